"""The public interface as data, and the pages made from it. Run this file to rewrite both."""

import dataclasses
import inspect
import json
import tempfile
from collections import Counter, defaultdict
from itertools import groupby

import click
import tour
from support import ROOT, run

import vetocore
from vetocore.cli import main
from vetocore.formats import registry
from vetocore.server.app import Server
from vetocore.server.http import page_routes
from vetocore.tools import TOOLS
from vetocore.wording.toolsets import TOOLSETS, sets_with

SNAPSHOT = ROOT / "tests" / "compat" / "interface.json"
RESULT_KEYS = ROOT / "tests" / "compat" / "results.json"
# Members that other packages of ours use, and that the manual does not promise.
INTERNAL = {"whole_weights", "whole_mass", "with_orders", "orders", "compare", "equal_voters", "answer_counts"}
INTERNAL |= {"allow", "apply", "of", "function", "scrub", "label", "proved"}
NOTICE = "<!-- Written by tests/snapshots.py. -->"
TABLE_NOTICE = "<!-- This table is written by tests/snapshots.py. -->"
TOOLS_INTRODUCTION = """\
These are the tools that an assistant can call. A server offers them all, unless its owner
[chooses sets](chat.md#sets-of-tools). Required arguments are in bold, `?` marks an optional field, and
[shared arguments](#shared-arguments) are explained once.

Each tool is also a method of `vetocore.Workspace`. The methods lack `ask_user`, which
[needs a client](chat.md#asking-the-user). They also lack the argument `literal` and the value `unset`, which serve
[clients with strict schemas](remote.md#strict-schemas)."""
TOOL_EXAMPLE = """\
{"topic": "Lunch", "statements": ["Soup", "Salad", "Pie"],
 "voters": [{"ratings": {"s1": 5, "s2": 4, "s3": 1}}, {"ratings": {"s1": 1, "s2": 4, "s3": 5}}]}"""
COMMANDS_INTRODUCTION = """\
Run each command as `vetocore COMMAND`. It exits with 0, or else with one message that says what went wrong.
[Shared options](#shared-options) are explained once, at the end. Here is the start of one command's output:"""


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
        return ", ".join(f"`{value}`" for value in schema["enum"])
    if "properties" in schema:
        return (
            "{"
            + ", ".join(name + "?" * (name not in schema.get("required", ())) for name in schema["properties"])
            + "}"
        )
    return f"list of {_kind(schema['items'])}" if "items" in schema else schema["type"]


def _shared(items_by_owner):
    """Of the (name, text) items, the commonest text for each name, if several owners have it."""
    shared = {}
    for (name, text), count in Counter(item for items in items_by_owner for item in items).most_common():
        if count > 1:
            shared.setdefault(name, text)
    return dict(sorted(shared.items()))


def _arguments(tool):
    """Each argument's name, with its type and notes."""
    for name, about in tool.definition()["inputSchema"]["properties"].items():
        notes = [about.get("description"), f"Default: {about['default']}" if "default" in about else None]
        said = ". ".join(filter(None, notes))
        yield name, f"({_kind(about)}): {said}." if said else f"({_kind(about)})"


def _tool_entry(name, tool, shared):
    required = tool.definition()["inputSchema"].get("required", ())
    own, common = [], []
    for argument, text in _arguments(tool):
        label = f"**`{argument}`**" if argument in required else f"`{argument}`"
        if shared.get(argument) == text:
            common.append(label)
        else:
            own.append(f"- {label} {text}")
    return [f"### {name}", tool.description, "\n".join(own), f"Shared: {', '.join(common)}." if common else ""]


def _tool_example():
    with tempfile.TemporaryDirectory() as folder, vetocore.Workspace(f"{folder}/example.db", model=None) as workspace:
        result = workspace.find_common_ground(**json.loads(TOOL_EXAMPLE))
    return [
        "For example, `find_common_ground` takes these arguments:",
        f"```json\n{TOOL_EXAMPLE}\n```",
        f"Its result has the `winner` “{result['winner']['text']}”, and this `headline`:",
        f"```text\n{result['headline']}\n```",
    ]


def _page(paragraphs):
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def tools_page():
    """Tools are grouped by the sets that offer them, and arguments that several share are explained once."""
    shared = _shared(map(_arguments, TOOLS.values()))
    parts = ["# Tools", NOTICE, TOOLS_INTRODUCTION, *_tool_example()]
    parts += ["## Shared arguments", "\n".join(f"- `{name}` {text}" for name, text in shared.items())]
    by_sets = defaultdict(list)
    for name, tool in TOOLS.items():
        by_sets[tuple(sets_with(name))] += _tool_entry(name, tool, shared)
    for sets, entries in by_sets.items():
        where = "every set" if len(sets) == len(TOOLSETS) else " and ".join(f"`{each}`" for each in sets)
        parts += [f"## Tools in {where}", *entries]

    parts.append("## Rules")
    for kind, rules in groupby(vetocore.list_rules(), lambda rule: rule.kind):
        parts += [f"### {kind.title()} rules", "\n".join(f"- `{rule.name}`: {rule.description}" for rule in rules)]
    server = Server(None)
    offered = [f"- `{item.uri_template}`: {item.description}" for item in server._resource_manager.list_templates()]
    offered += [f"- Prompt `{item.name}`: {item.description}" for item in server._prompt_manager.list_prompts()]
    return _page([*parts, "## Resources and prompts", "\n".join(offered)])


def _options(command):
    """Each option's flags, with its choices and its help."""
    for option in command.params:
        if isinstance(option, click.Option):
            flags = "/".join([*option.opts, *option.secondary_opts])
            choices = f" (`{'|'.join(option.type.choices)}`)" if isinstance(option.type, click.Choice) else ""
            yield f"`{flags}`", f"{choices}: {option.help}"


def _option_list(options):
    return "\n".join(f"- {flags}{text}" for flags, text in options)


def commands_page():
    """Options that several commands share are explained once."""
    for_files = list(_options(main.commands["convert"]))
    options = {
        name: [option for option in _options(command) if option not in for_files]
        for name, command in main.commands.items()
    }
    shared = _shared(options.values())
    printed = [line.rstrip() for line in run("score", ROOT / "examples" / "survey.csv").splitlines()[:3]]
    parts = ["# Commands", NOTICE, COMMANDS_INTRODUCTION]
    parts.append("\n".join(["```console", "$ vetocore score examples/survey.csv", *printed, "```"]))
    for name, command in main.commands.items():
        usage = command.collect_usage_pieces(click.Context(command))[1:]
        own = [(flags, text) for flags, text in options[name] if shared.get(flags) != text]
        common = [flags for flags, text in options[name] if shared.get(flags) == text]
        if for_files[0] in _options(command):
            common.append("[file options](#file-options)")
        parts += [" ".join(["##", name, *usage]), " ".join(command.help.split()), _option_list(own)]
        parts.append(f"Shared: {', '.join(common)}." if common else "")
    parts += ["## Shared options", _option_list(shared.items())]
    file_flags = ", ".join(flags for flags, _ in for_files)
    parts += ["## File options", f"These say how to read a file, and [Files](files.md) explains them: {file_flags}."]
    return _page(parts)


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
