"""A tool's input schema, from its use case's signature: flat enough for every major client, and safe to fill in."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from vetocore.deliberation.use_case import arguments_of

Schema = dict[str, Any]
# The first value of an optional enum that has no default. It means the same as leaving the argument out.
UNSET = "unset"
# The argument in which a client that must give every argument names those whose 0 or false it means.
LITERAL = "literal"
_KEPT = ("type", "description", "enum", "default", "items", "properties", "required")


def input_schema(function: Callable[..., Any]) -> Schema:
    """Build the schema of a use case's arguments.

    Args:
        function: A use case.

    Returns:
        A JSON schema without references, unions or constants, which some clients refuse. The use case still checks
        everything. It has the argument `literal` if 0 or false can be a choice.
    """
    full = arguments_of(function).json_schema()
    schema = _inline(full, full.get("$defs", {}))
    for name, parameter in list(inspect.signature(function).parameters.items())[1:]:
        if parameter.default is not parameter.empty:
            schema["properties"][name]["default"] = parameter.default
    optional = [field for _, field in optional_fields(schema)]
    if any(map(_zero_is_a_choice, optional)):
        schema["properties"][LITERAL] = {"type": "array", "items": {"type": "string"}}
    for field in optional:
        # A model that must pick a value takes the first, so the first must choose nothing.
        if "enum" in field:
            first = field.get("default") or UNSET
            field["enum"] = [first, *(value for value in field["enum"] if value != first)]
    return _trimmed(schema)


def optional_fields(schema: Schema) -> Iterator[tuple[str, Schema]]:
    """The name and schema of each argument, and each field at any depth, that may be left out."""
    if "items" in schema:
        yield from optional_fields(schema["items"])
    for name, field in schema.get("properties", {}).items():
        if name not in schema.get("required", ()):
            yield name, field
        yield from optional_fields(field)


def _zero_is_a_choice(field: Schema) -> bool:
    """Whether 0 or false is a valid value that may differ from leaving the field out."""
    if field["type"] == "boolean":
        return field.get("default", False) is not False
    if field["type"] in ("integer", "number"):
        return field.get("default") != 0 and field.get("minimum", 0) <= 0
    return False


def _inline(node: Schema, definitions: Schema) -> Schema:
    """A copy with each reference written out, and each union replaced by its first member."""
    if "anyOf" in node:
        outer = {key: value for key, value in node.items() if key != "anyOf"}
        return _inline({**node["anyOf"][0], **outer}, definitions)
    if "$ref" in node:
        # A class's docstring is for our readers, so it is not taken over.
        merged = {**definitions[node["$ref"].rpartition("/")[2]], "description": None, **node}
        kept = {key: value for key, value in merged.items() if key != "$ref" and value is not None}
        return _inline(kept, definitions)
    return _map_children(node, lambda child: _inline(child, definitions))


def _trimmed(node: Schema) -> Schema:
    """A copy with only the keywords that a model needs. An empty default goes without saying."""
    kept = {key: node[key] for key in _KEPT if key in node and (key != "default" or node[key])}
    return _map_children(kept, _trimmed)


def _map_children(node: Schema, change: Callable[[Schema], Schema]) -> Schema:
    copy = dict(node)
    if "items" in node:
        copy["items"] = change(node["items"])
    if "properties" in node:
        copy["properties"] = {name: change(field) for name, field in node["properties"].items()}
    return copy
