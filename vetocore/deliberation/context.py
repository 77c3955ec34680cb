"""What every use case works with, and the wrapper that checks its arguments."""

import inspect
import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from functools import cache, wraps
from os.path import expanduser
from pathlib import Path
from typing import Any, Generic, Literal, NotRequired, TypeVar, cast, get_type_hints

from pydantic import TypeAdapter, with_config
from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.validation import STRICT, check
from vetocore.llm.settings import Model
from vetocore.store.database import Database
from vetocore.store.transaction import Row, Transaction

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
Result = dict[str, Any]
_KINDS = {
    "deliberations": ("deliberation", "list_deliberations shows those there are"),
    "runs": ("run", "get_deliberation lists a deliberation's runs"),
    "queries": ("query", "next_query gives the open one"),
    "jobs": ("job", "get_deliberation lists a deliberation's jobs"),
}


class NotFound(VetocoreError):
    """No row has this id."""


class Recent(Generic[T]):
    """The few values used last. A value is taken out while in use, so no two threads hold one."""

    def __init__(self, size: int) -> None:
        self._size, self._values, self._lock = size, OrderedDict[Hashable, T](), threading.Lock()

    def take(self, key: Hashable) -> T | None:
        with self._lock:
            return self._values.pop(key, None)

    def keep(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._values[key] = value
            while len(self._values) > self._size:
                self._values.popitem(last=False)
        return value


class Desk:
    """A database, a model if there is one, and the folders that calls may touch."""

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        model: Model | Literal["env"] | None = "env",
        folders: Iterable[str | Path] | None = None,
        wait: float | None = None,
    ) -> None:
        self.db = Database(path)
        self.model = Model.from_env() if isinstance(model, str) else model
        self.folders = None if folders is None else [Path(expanduser(folder)).resolve() for folder in folders]
        self.wait = wait
        self.on_progress: Callable[[Result], None] | None = None
        self.link_base: str | None = None
        self.slots = threading.Semaphore(self.model.concurrency if self.model else 1)
        self.states, self.machines = Recent[Any](3), Recent[Any](64)

    def allow(self, path: str | Path) -> Path:
        """The path with links resolved, if calls may touch it."""
        path = Path(expanduser(path))
        if self.folders is None:
            return path
        if not self.folders:
            raise VetocoreError(
                "This server does not touch files. Pass the content itself; on stdio, the user can instead start it "
                "with `vetocore serve --allow FOLDER`."
            )
        try:
            full = (self.folders[0] / path).resolve()
        except (OSError, ValueError, RuntimeError):
            raise VetocoreError(f"'{clip(path)}' is not a usable path. Check it.") from None
        if not any(full.is_relative_to(folder) for folder in self.folders):
            raise VetocoreError(
                f"{clip(path, 200)} is outside the allowed folders: {some(self.folders, 5, 200)}. Use a path in one."
            )
        return full


def fetch(tx: Transaction, table: str, ref: str | int) -> Row:
    """The row with an id such as "d3". The bare number will do."""
    kind, advice = _KINDS[table]
    match = re.fullmatch(rf"{kind[0]}?([0-9]{{1,15}})", str(ref).lower())
    if not (row := match and tx.one(table, id=int(match[1]))):
        raise NotFound(f"There is no {kind} '{clip(ref)}'. Its id looks like {kind[0]}1; {advice}.")
    return row


@cache
def arguments_of(function: Callable[..., Any]) -> TypeAdapter[Any]:
    """A validator for a use case's arguments, made from its signature."""
    hints, parameters = (
        get_type_hints(function, include_extras=True),
        list(inspect.signature(function).parameters.values()),
    )
    fields = {p.name: hints[p.name] if p.default is p.empty else NotRequired[hints[p.name]] for p in parameters[1:]}
    return TypeAdapter(with_config(STRICT)(cast(Any, TypedDict)(function.__name__, fields)))


def use_case(function: F) -> F:
    """Check the arguments, the same way for the library and the tools. None or "" counts as left out."""
    names = list(inspect.signature(function).parameters)[1:]

    @wraps(function)
    def checked(desk: Desk, /, *values: Any, **named: Any) -> Any:
        if len(values) > len(names) or named.keys() & set(names[: len(values)]):
            raise TypeError(f"{function.__name__}() got too many values; it takes {', '.join(names)}")
        given = dict(zip(names, values, strict=False)) | named
        given = {
            k: str(v) if isinstance(v, Path) else v for k, v in given.items() if k not in names or not _left_out(v)
        }
        return function(desk, **check(arguments_of(checked), given))

    return cast(F, checked)


def _left_out(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)
