"""Functions that the user names on the command line, as FILE.py:FUNCTION or MODULE:FUNCTION."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from vetocore.cli.options import load_rule
from vetocore.core.errors import VetocoreError
from vetocore.core.rules import Rule
from vetocore.evaluation import own_code
from vetocore.evaluation.entrants import IN_CORE, Entrant, entrant_of, in_core


class NamedFunction:
    """The user's function. Another process gets only its name, and loads it for itself."""

    def __init__(self, reference: str) -> None:
        self._function: Callable[..., Any] = load_rule(reference).function
        functools.update_wrapper(self, self._function, updated=())
        self._reference = reference

    def __call__(self, *values: Any, **named: Any) -> Any:
        return self._function(*values, **named)

    def __reduce__(self) -> tuple[Any, ...]:
        return _loaded_once, (self._reference,)


@functools.cache
def _loaded_once(reference: str) -> NamedFunction:
    return NamedFunction(reference)


@contextmanager
def own_tracebacks() -> Iterator[None]:
    """Make an error of the user's code the command's message, with their part of the traceback."""
    try:
        yield
    except Exception as error:
        if not own_code.is_from_own_code(error):
            raise
        raise VetocoreError(own_code.explained(error)) from None


def own_function(reference: str) -> NamedFunction:
    if ":" not in reference:
        raise VetocoreError(f"Name your function as FILE.py:FUNCTION, not '{reference}'.")
    return NamedFunction(reference.strip())


def load_entrant(name: str) -> Entrant:
    """A rule of ours or of the user's, which the ending _in_core confines to the core."""
    name = name.strip()
    if ":" not in name:
        return entrant_of(name)
    try:
        return Entrant(Rule.of(NamedFunction(name)))
    except VetocoreError:
        if not name.endswith(IN_CORE):
            raise
    return in_core(NamedFunction(name.removesuffix(IN_CORE)))
