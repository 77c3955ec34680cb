"""A tool's output schema, from the type that its use case returns.

It has no references. Of a union of objects it lists every key, and requires those that all have.
"""

from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NotRequired, Required, Union, get_args, get_origin, get_type_hints

from typing_extensions import is_typeddict

from vetocore.deliberation.jobs.waiting import JobReply
from vetocore.tools.input_schema import Schema

_PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}


def output_schema(result: Any) -> Schema:
    """The JSON schema of a result type. No key is required at the top, since any slow call returns a job instead."""
    properties = _schema(result | JobReply)["properties"]
    return {"type": "object", "properties": {**properties, "cut_short": {"type": "string"}}}


@cache
def _schema(hint: Any) -> Schema:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return {}
    if hint in _PLAIN:
        return {"type": _PLAIN[hint]}
    if is_typeddict(hint):
        properties = {key: _schema(value) for key, value in get_type_hints(hint).items()}
        return _object(properties, [key for key in properties if key in hint.__required_keys__])
    if origin is Literal:
        return {"type": _PLAIN[type(arguments[0])]}  # A later release may add values.
    if origin in (NotRequired, Required):
        return _schema(arguments[0])
    if origin in (list, tuple):
        return {"type": "array", "items": _schema(arguments[0])}
    if origin is dict:
        return {"type": "object", "additionalProperties": _schema(arguments[1])}
    if origin in (Union, UnionType):
        return _either([_schema(argument) for argument in arguments])
    raise TypeError(f"A result cannot hold {hint}.")


def _object(properties: dict[str, Schema], required: list[str]) -> Schema:
    schema: Schema = {"type": "object", "properties": properties}
    if required:
        schema["required"] = required
    return schema


def _either(schemas: list[Schema]) -> Schema:
    distinct = [schema for k, schema in enumerate(schemas) if schema not in schemas[:k]]
    if len(distinct) == 1:
        return distinct[0]
    if all("items" in schema for schema in distinct):
        return {"type": "array", "items": _either([schema["items"] for schema in distinct])}
    if not all("properties" in schema for schema in distinct):
        return {"anyOf": distinct}
    properties = {}
    for key in dict.fromkeys(key for schema in distinct for key in schema["properties"]):
        properties[key] = _either([schema["properties"][key] for schema in distinct if key in schema["properties"]])
    return _object(properties, [key for key in properties if all(key in each.get("required", ()) for each in distinct)])
