"""Takes out of a call's arguments what a client put there without meaning it.

Under OpenAI's strict schemas every argument is required and none may be null. A model then sends 0, false, "" or []
for what it would have left out. From any other caller, `weight: 0` or `closed: false` is a choice. So the call as a
whole decides: placeholders are dropped only from one that was filled in.
"""

from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.text import check_nesting
from vetocore.formats.validation import Many, check
from vetocore.tools.input_schema import LITERAL, UNSET, Schema, optional_fields

# n8n adds these to every call. It also adds `action`, which some tools have, so that is known by its value.
_N8N_ARGUMENTS = ("toolCallId", "sessionId", "chatInput")
_N8N_ACTION = ("action", "sendMessage")
_NAMES: TypeAdapter[list[str]] = TypeAdapter(Many[str])


def meant_arguments(sent: dict[str, Any], schema: Schema) -> dict[str, Any]:
    """Drop a call's placeholders, and the arguments that its client added.

    Args:
        sent: The arguments as they arrived.
        schema: The tool's input schema.

    Returns:
        The arguments for the use case. Required and unknown ones are all still there, for it to check.
    """
    check_nesting(sent)
    arguments = {name: v for name, v in sent.items() if name not in _N8N_ARGUMENTS and (name, v) != _N8N_ACTION}
    literal = None
    if _is_filled_in(arguments, schema):
        literal = _literal_names(arguments.get(LITERAL) or [], schema)
    if LITERAL in schema["properties"]:
        arguments.pop(LITERAL, None)
    return dict(_cleaned(arguments, schema, literal))


def _is_filled_in(arguments: dict[str, Any], schema: Schema) -> bool:
    """Whether the caller gave arguments only because it had to."""
    if LITERAL not in schema["properties"]:
        return _gives_every_field(arguments, schema)
    if arguments.get(LITERAL) is not None:
        return True
    # A program may well give every other argument and mean its 0. It then sends null, or has no use for "" or [].
    if not _gives_every_field({**arguments, LITERAL: []}, schema):
        return False
    values = list(_values_in(arguments))
    return None not in values and ("" in values or [] in values)


def _gives_every_field(value: Any, schema: Schema) -> bool:
    if isinstance(value, list) and "items" in schema:
        return all(_gives_every_field(item, schema["items"]) for item in value)
    if isinstance(value, dict) and "properties" in schema:
        return all(name in value and _gives_every_field(value[name], f) for name, f in schema["properties"].items())
    return True


def _values_in(value: Any) -> Iterator[Any]:
    """The value, and every value inside it."""
    yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _values_in(item)


def _literal_names(value: Any, schema: Schema) -> set[str]:
    """The fields that keep their 0 or false. Naming an argument that has neither is harmless."""
    names = set(check(_NAMES, value, f"`{LITERAL}`: ")) - {""}
    optional = list(optional_fields(schema))
    takes = [name for name, field in optional if field["type"] in ("integer", "number", "boolean")]
    if misspelt := sorted(names - dict(optional).keys() - schema["properties"].keys()):
        raise VetocoreError(f"`{LITERAL}` has the unknown name '{clip(misspelt[0])}'. It takes: {some(takes, 30)}.")
    for name in sorted(names.intersection(schema["properties"])):
        inner = [each for each, _ in optional_fields(schema["properties"][name]) if each in takes]
        if inner and names.isdisjoint(inner):
            raise VetocoreError(
                f"`{LITERAL}` cannot tell which 0 in `{name}` you mean. Name the field ({some(inner)}), or none."
            )
    return names.intersection(takes)


def _cleaned(value: Any, schema: Schema, literal: set[str] | None) -> Any:
    """The value without what stands for "left out". `literal` is None unless the call was filled in."""
    if isinstance(value, list) and "properties" in schema.get("items", {}):
        items = [_cleaned(item, schema["items"], literal) for item in value]
        return items if literal is None else [item for item in items if not _is_placeholder(item, schema["items"])]
    if not isinstance(value, dict) or "properties" not in schema:
        return value
    kept = {}
    for name, item in value.items():
        field = schema["properties"].get(name)
        if field is None:
            kept[name] = item
            continue
        item = _cleaned(item, field, literal)
        padding = literal is not None and name not in literal and _is_placeholder(item, field)
        if name in schema.get("required", ()) or not (padding or _is_unset(item, field)):
            kept[name] = item
    return kept


def _is_unset(value: Any, schema: Schema) -> bool:
    """Whether this means "left out", whoever sends it."""
    return value is None or (value == UNSET and UNSET in schema.get("enum", ()))


def _is_placeholder(value: Any, schema: Schema) -> bool:
    """Whether this is what a model sends when it has nothing to say. An unknown field never is."""
    if isinstance(value, dict):
        fields = schema.get("properties", {})
        return all(name in fields and _is_placeholder(item, fields[name]) for name, item in value.items())
    if isinstance(value, list):
        return all(item == "" for item in value)  # In a list, a 0 was put there on purpose.
    return value in (0, "") or _is_unset(value, schema)
