"""Calling a researcher's own functions, which may be async, and keeping their errors apart from ours."""

import asyncio
import inspect
import os
import threading
import traceback
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# How many calls of an async function are in flight at once.
AT_ONCE = 8
_NOTE = "It was raised by your "
_PACKAGE = Path(__file__).parent.parent


def is_ours(function: Callable[..., Any]) -> bool:
    return (getattr(function, "__module__", None) or "").startswith("vetocore.")


def is_async(function: Callable[..., Any]) -> bool:
    function = inspect.unwrap(function)
    return inspect.iscoroutinefunction(function) or inspect.iscoroutinefunction(type(function).__call__)


def bound(function: Callable[..., T], *values: Any, **offered: Any) -> Callable[[], T] | None:
    """A call with the values, and with whichever of `offered` the function names. None if it cannot take them."""
    signature = inspect.signature(function)
    taken = {name: value for name, value in offered.items() if name in signature.parameters}
    try:
        signature.bind(*values, **taken)
    except TypeError:
        return None
    return lambda: function(*values, **taken)


@cache
def _loop(process: int) -> asyncio.AbstractEventLoop:
    """One loop for all async functions in a process, so that a client that they keep stays valid.

    It has a thread of its own, since a notebook's thread is already running a loop.
    """
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="own-code", daemon=True).start()
    return loop


_starting = threading.Lock()


def start(work: Awaitable[T]) -> Future[T]:
    async def awaited() -> T:
        return await work

    with _starting:
        loop = _loop(os.getpid())
    return asyncio.run_coroutine_threadsafe(awaited(), loop)


def wait_for(work: Awaitable[T]) -> T:
    """Wait for async work from code that is not async."""
    future = start(work)
    try:
        return future.result()
    finally:
        future.cancel()


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Note on any error that the user's code raised it. The note also survives the trip from another process."""
    try:
        yield
    except Exception as error:
        error.add_note(f"{_NOTE}{what}.")
        raise


def is_from_own_code(error: BaseException) -> bool:
    return any(note.startswith(_NOTE) for note in getattr(error, "__notes__", ()))


def explained(error: BaseException) -> str:
    """An error of the user's code in words, with its traceback from where we called that code."""
    details = traceback.TracebackException.from_exception(error)
    frames = details.stack
    calls = [k for k, frame in enumerate(frames) if Path(frame.filename).parent == _PACKAGE / "evaluation"]
    del frames[: max(calls, default=-1) + 1]
    while frames and {"concurrent", "asyncio"} & set(Path(frames[0].filename).parts):
        del frames[0]
    return "Your code raised an error.\n" + "".join(details.format()).rstrip()
