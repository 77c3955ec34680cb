"""The wrapper that checks a use case's arguments, the same way for the library and the tools."""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, NotRequired, TypeVar, cast, get_type_hints

from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from vetocore.deliberation.context import Context
from vetocore.formats.validation import STRICT, check

F = TypeVar("F", bound=Callable[..., Any])


@cache
def arguments_of(function: Callable[..., Any]) -> TypeAdapter[Any]:
    """A validator for a use case's arguments, made from its signature."""
    hints = get_type_hints(function, include_extras=True)
    _, *parameters = inspect.signature(function).parameters.values()
    fields = {p.name: hints[p.name] if p.default is p.empty else NotRequired[hints[p.name]] for p in parameters}
    return TypeAdapter(with_config(STRICT)(cast(Any, TypedDict)(function.__name__, fields)))


def use_case(function: F) -> F:
    """Decorate a function that takes a `Context` first, to check its arguments. None or "" counts as left out."""
    names = list(inspect.signature(function).parameters)[1:]

    @wraps(function)
    def checked(context: Context, /, *values: Any, **named: Any) -> Any:
        if len(values) > len(names) or named.keys() & set(names[: len(values)]):
            raise TypeError(f"{function.__name__}() got too many values; it takes {', '.join(names)}")
        given = {}
        for name, value in [*zip(names, values, strict=False), *named.items()]:
            if name in names and _left_out(value):
                continue
            given[name] = str(value) if isinstance(value, Path) else value
        return function(context, **check(arguments_of(checked), given))

    return cast(F, checked)


def _left_out(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)
