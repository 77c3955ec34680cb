"""Stopping long work when its caller gives up. Outside `cancellable`, a checkpoint does nothing.

A checkpoint raises, so code around one must store a value in a cache only once it is whole.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
LOOK_SECONDS = 0.05


class Cancelled(Exception):
    """Not a VetocoreError, so that nothing takes it for bad input and tries another way."""


class Cancellation:
    """Any thread may `request` it. `elsewhere` says whether another process has, and is asked only now and then."""

    def __init__(self, elsewhere: Callable[[], bool] | None = None) -> None:
        self.elsewhere = elsewhere
        self._requested = False
        self._next_look = 0.0

    def request(self) -> None:
        self._requested = True

    def is_requested(self, look_now: bool = False) -> bool:
        if self.elsewhere and (look_now or time.monotonic() >= self._next_look):
            self._next_look = time.monotonic() + LOOK_SECONDS
            if self.elsewhere():
                self._requested = True
        return self._requested


_current: ContextVar[Cancellation | None] = ContextVar("cancellation", default=None)


@contextmanager
def cancellable(cancellation: Cancellation | None) -> Iterator[None]:
    token = _current.set(cancellation)
    try:
        yield
    finally:
        _current.reset(token)


def uncancellable() -> AbstractContextManager[None]:
    """For what must happen even so: keeping a paid reply, or tidying up."""
    return cancellable(None)


def checkpoint(look_now: bool = False) -> None:
    """Raise if the work was cancelled. Set `look_now` just before something that cannot be taken back."""
    cancellation = _current.get()
    if cancellation is not None and cancellation.is_requested(look_now):
        raise Cancelled


def stoppable(items: Iterable[T]) -> Iterable[T]:
    """The items, with a checkpoint before each."""
    cancellation = _current.get()
    return items if cancellation is None else _until(cancellation, items)


def _until(cancellation: Cancellation, items: Iterable[T]) -> Iterator[T]:
    for item in items:
        if cancellation.is_requested():
            raise Cancelled
        yield item


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """A thread for each item. They stop when this one is cancelled, or interrupted by Ctrl-C."""
    outer = _current.get()
    inner = Cancellation(outer.is_requested if outer else None)

    def run(item: T) -> R:
        with cancellable(inner):
            return work(item)

    with ThreadPoolExecutor(len(items)) as pool:
        try:
            return list(pool.map(run, items))
        finally:
            inner.request()
