"""The public interface as data, and the pages made from it. Run this file to rewrite both."""

import dataclasses
import inspect
import json

import click
import tour
from support import ROOT

import vetocore
from vetocore.cli import main
from vetocore.formats import registry
from vetocore.server.app import Server
from vetocore.server.http import page_routes
from vetocore.tools import TOOLS
from vetocore.wording.toolsets import sets_with

SNAPSHOT = ROOT / "tests" / "compat" / "interface.json"
RESULT_KEYS = ROOT / "tests" / "compat" / "results.json"
# Members that other packages of ours use, and that the manual does not promise.
INTERNAL = {"whole_weights", "whole_mass", "with_orders", "orders", "compare", "equal_voters", "answer_counts"}
INTERNAL |= {"allow", "apply", "of", "function", "scrub", "label", "proved"}
NOTICE = "<!-- Written by tests/snapshots.py. -->"
TABLE_NOTICE = "<!-- This table is written by tests/snapshots.py. -->"


def _signature(function):
    """Each parameter's position (None if keyword-only) and default; those without a default are required."""
    parameters = list(inspect.signature(function).parameters.values())
    if parameters and parameters[0].name == "context":  # A use case's first parameter is the Workspace itself.
        parameters[0] = parameters[0].replace(name="self")
    return {
        "properties": {
            p.name: {"position": k if p.kind == p.POSITIONAL_OR_KEYWORD else None}
            | ({} if p.default is p.empty else {"default": repr(p.default)})
            for k, p in enumerate(parameters)
        },
        "required": [p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD],
    }


def _public(value):
    if not inspect.isclass(value):
        return _signature(value)
    members = {field.name: {} for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else {}
    for name in dir(value):
        if not issubclass(value, Exception):
            members[name] = (
                _signature(member) if callable(member := getattr(value, name, None)) and name[0] != "_" else {}
            )
    made = {"__init__": _signature(value)} if value in (vetocore.Model, vetocore.Workspace) else {}
    return {name: member for name, member in members.items() if name[0] != "_" and name not in INTERNAL} | made


def _undescribed(schema):
    if not isinstance(schema, dict):
        return schema
    return {key: _undescribed(value) for key, value in schema.items() if key != "description"}


def interface():
    server = Server(None)
    flags = {
        name: {
            "properties": {flag: {} for p in command.params for flag in p.opts},
            "required": [p.name for p in command.params if p.required],
        }
        for name, command in main.commands.items()
    }
    return {
        "library": {name: _public(getattr(vetocore, name)) for name in vetocore.__all__},
        "tools": {name: _undescribed(tool.definition()["inputSchema"]) for name, tool in TOOLS.items()},
        "commands": flags,
        "rules": [rule.name for rule in vetocore.list_rules()],
        "resources": [template.uri_template for template in server._resource_manager.list_templates()],
        "prompts": [prompt.name for prompt in server._prompt_manager.list_prompts()],
        "routes": ["/mcp", *(route.path for route in page_routes(None))],
    }


def breaks(old, new, path=""):
    """What a program written against `old` would miss in `new`."""
    if isinstance(old, dict) and isinstance(new, dict):
        added = set(new.get("required", ())) - set(old.get("required", ()))
        yield from (f"{path}/{name} is now required" for name in added)
        for key in old.keys() - {"required"}:
            yield from breaks(old[key], new[key], f"{path}/{key}") if key in new else [f"{path}/{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list):
        yield from (f"{path}/{item} is gone" for item in old if item not in new)
    elif old is not None and old != new:
        yield f"{path} changed"


def _kind(schema):
    if "enum" in schema:
        return " / ".join(f"`{value}`" for value in schema["enum"])
    if "properties" in schema:
        return (
            "{"
            + ", ".join(name + "?" * (name not in schema.get("required", ())) for name in schema["properties"])
            + "}"
        )
    return f"list of {_kind(schema['items'])}" if "items" in schema else schema["type"]


def tools_page():
    lines = [
        "# Tools",
        "",
        NOTICE,
        "",
        "Each is also a method of `vetocore.Workspace`, with the same arguments but for `ask_user`, which",
        "[needs a client](chat.md#asking-the-user). Only tools have the argument `literal` and the value `unset`, for",
        "[clients that must give every argument](remote.md#strict-schemas). Required arguments are in bold.",
        "A server offers every tool, unless its owner [chooses sets](chat.md#sets-of-tools).",
    ]
    for name, tool in TOOLS.items():
        schema = tool.definition()["inputSchema"]
        sets = ", ".join(f"`{each}`" for each in sets_with(name))
        lines += ["", f"## {name}", "", tool.description, "", f"Sets: {sets}."]
        lines += ["", "| Argument | Type | Notes |", "|---|---|---|"]
        for argument, about in schema["properties"].items():
            notes = [about.get("description"), f"Default: {about['default']}" if "default" in about else None]
            label = f"**{argument}**" if argument in schema.get("required", ()) else argument
            lines.append(f"| {label} | {_kind(about)} | {'. '.join(filter(None, notes))} |")
    lines += ["", "## Rules", "", "| Rule | Kind | What it does |", "|---|---|---|"]
    lines += [f"| `{rule.name}` | {rule.kind} | {rule.description} |" for rule in vetocore.list_rules()]
    server = Server(None)
    lines += ["", "## Resources and prompts", "", "| Name | What it is |", "|---|---|"]
    lines += [f"| `{item.uri_template}` | {item.description} |" for item in server._resource_manager.list_templates()]
    lines += [f"| Prompt `{item.name}` | {item.description} |" for item in server._prompt_manager.list_prompts()]
    return "\n".join(lines) + "\n"


def commands_page():
    """Options that many commands share are listed once."""
    shared = {p.name: p for p in main.commands["convert"].params if isinstance(p, click.Option)}

    def table(options):
        return [
            "",
            "| Option | Meaning |",
            "|---|---|",
            *(f"| `{', '.join(p.opts)}` | {p.help} |" for p in options),
        ] * bool(options)

    lines = ["# Commands", "", NOTICE, "", "A command exits 0, or non-zero with one message."]
    for name, command in main.commands.items():
        usage = " ".join(command.collect_usage_pieces(click.Context(command))[1:])
        lines += ["", f"## vetocore {name} {usage}".strip(), "", command.help]
        lines[-1] += " It takes the [options for files](files.md#tables-csv-tsv-and-xlsx)." * any(
            p.name == "best" for p in command.params
        )
        lines += table([p for p in command.params if isinstance(p, click.Option) and p.name not in shared])
    return "\n".join(lines) + "\n"


def files_page():
    """The page as written, with its table of formats made anew."""
    rows = ["| Format | Endings | Holds | Unlisted statements | Written |", "|---|---|---|---|---|"]
    for format_ in registry.LISTED:
        endings = " ".join(f"`.{ending}`" for ending in format_.endings)
        title = format_.title[0].upper() + format_.title[1:] if format_.name != "json" else format_.title
        written = f"`{format_.name}`" if format_.write else ""
        rows.append(f"| {title} | {endings} | {format_.about} | {format_.unlisted} | {written} |")
    before, _, rest = (ROOT / "docs" / "files.md").read_text("utf-8").partition(TABLE_NOTICE)
    after = rest.lstrip("\n").partition("\n\n")[2]
    return "\n\n".join([before + TABLE_NOTICE, "\n".join(rows), after])


def as_text(snapshot):
    return json.dumps(snapshot, indent=1, sort_keys=True) + "\n"


def generated():
    return {
        ROOT / "docs" / "tools.md": tools_page(),
        ROOT / "docs" / "commands.md": commands_page(),
        ROOT / "docs" / "files.md": files_page(),
        SNAPSHOT: as_text(interface()),
    }


if __name__ == "__main__":
    keys = tour.result_keys()
    for path, current in ((SNAPSHOT, interface()), (RESULT_KEYS, keys)):
        if path.exists() and (broken := list(breaks(json.loads(path.read_text()), current))):
            raise SystemExit("This would break callers:\n" + "\n".join(broken))
    for path, text in (generated() | {RESULT_KEYS: as_text(keys)}).items():
        path.write_text(text, "utf-8")
