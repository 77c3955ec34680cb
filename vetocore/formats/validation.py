"""Checks on arguments and JSON files: forgiving about how a value is sent, strict about what it means."""

from collections.abc import Callable, Iterable, Sized
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.text import load_json

T = TypeVar("T")
STRICT = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True)


def from_json(value: Any) -> Any:
    """Parse a list or an object that came as a string of JSON, as some clients send it. Anything else is kept."""
    return load_json(value) if isinstance(value, str) and value.lstrip().startswith(("[", "{")) else value


def _as_list(value: Any) -> Any:
    value = from_json(value)
    return [value] if isinstance(value, str | int | dict) else value


def at_most(limit: int) -> BeforeValidator:
    """Limit the length of a `Many`. A longer list is refused before any of its items is looked at."""

    def counted(value: Any) -> Any:
        value = _as_list(value)
        if isinstance(value, Sized) and len(value) > limit:
            raise ValueError(f"{len(value):,} items is past the limit of {limit:,} in one call. Send fewer.")
        return value

    return BeforeValidator(counted)


def as_object(key: str) -> BeforeValidator:
    """Accept an object, its JSON, or a bare value for its main key. Null or "" counts as left out."""

    def convert(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith('{"'):
            value = load_json(value)
        if isinstance(value, dict):
            return {name: item for name, item in value.items() if item is not None and (item != "" or name == key)}
        return {key: value} if isinstance(value, str | int | float) else value

    return BeforeValidator(convert)


def _text(limit: int) -> AfterValidator:
    return AfterValidator(lambda text: limits.check_text(text, "The text", limit))


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Give a number, not true or false.")
    return value


def _whole_number_as_text(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Many = Annotated[list[T], BeforeValidator(_as_list)]
Text = Annotated[str, _text(limits.TEXT_BYTES)]
Name = Annotated[str, _text(limits.NAME_BYTES)]
Topic = Annotated[str, _text(limits.TOPIC_BYTES)]
Ref = Annotated[str, BeforeValidator(_whole_number_as_text), _text(limits.TEXT_BYTES)]
Real = Annotated[float, BeforeValidator(_not_bool)]
Count = Annotated[int, Field(ge=1, le=10**12), BeforeValidator(_not_bool)]
Offset = Annotated[int, Field(ge=0, le=10**12)]
Seed = Annotated[int, Field(ge=-(2**63), lt=2**63)]


def check(adapter: TypeAdapter[T], value: Any, where: str = "") -> T:
    """Validate a value and return it, or raise one error that begins with `where` and says how to mend it."""
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        raise VetocoreError(where + _explain(error, lambda: adapter.json_schema())) from None


def _explain(error: ValidationError, schema: Callable[[], dict[str, Any]]) -> str:
    problems = error.errors(include_url=False)
    # A misspelt name also leaves the real one missing; the misspelling is the cause.
    first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    path = first["loc"]
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{clip(part)}" for part in path).lstrip(".")
    if first["type"] == "extra_forbidden":
        known = _fields(schema(), path[:-1])
        close = get_close_matches(clip(path[-1]), known, n=1)
        hint = f" Did you mean `{close[0]}`?" if close else ""
        return f"Unknown argument '{name}'.{hint} It takes: {some(known, 30)}."
    if first["type"] == "missing":
        return f"`{name}` is required. Add it."
    subject = f"`{name}`: " if name else ""
    if first["type"] == "value_error":
        return subject + first["msg"].removeprefix("Value error, ")
    return f"{subject}{first['msg']}, not {clip(repr(first['input']))}."


def _fields(schema: dict[str, Any], path: Iterable[int | str]) -> list[str]:
    """The names that the object at this path takes."""

    def resolve(node: dict[str, Any]) -> dict[str, Any]:
        node = node.get("anyOf", [node])[0]
        return dict(schema["$defs"][node["$ref"].rpartition("/")[2]]) if "$ref" in node else node

    node = resolve(schema)
    for part in path:
        inner = node.get("items") if isinstance(part, int) else node.get("properties", {}).get(part)
        node = resolve(inner or node.get("additionalProperties") or {})
    return list(node.get("properties", {}))
