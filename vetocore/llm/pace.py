"""How many calls go at once, and how long each is waited for.

A late reply or a rate limit halves the concurrency, a timeout lowers it to 1, and quick replies raise it again.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.settings import Model

T = TypeVar("T")
# A refusal comes at once, so the first call of a kind need not be waited for to its end.
HEAD_START = 2.0


class ConcurrencyLimiter:
    """Bounds the calls in flight. `limit` falls when they queue up at the endpoint, and climbs while they do not."""

    def __init__(self, model: Model, endpoint_state: EndpointState) -> None:
        self.limit = model.concurrency
        self._model, self._endpoint_state = model, endpoint_state
        self._in_flight = 0
        self._quick_replies = 0
        self._lowered_at = float("-inf")
        self._freed = asyncio.Event()
        self._firsts: dict[str, asyncio.Event] = {}

    @asynccontextmanager
    async def first_of_its_kind_ahead(self, kind: str) -> AsyncIterator[None]:
        """Let one call find out what the endpoint refuses, before all the others try the same."""
        if kind in self._endpoint_state.answered:
            yield
        elif kind in self._firsts:
            await self._firsts[kind].wait()
            yield
        else:
            first = self._firsts[kind] = asyncio.Event()
            asyncio.get_running_loop().call_later(HEAD_START, first.set)
            try:
                yield
            finally:
                first.set()

    @asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        while self._in_flight >= self.limit:
            self._freed.clear()
            await self._freed.wait()
        self._in_flight += 1
        try:
            yield
        finally:
            self._in_flight -= 1
            self._freed.set()

    async def wait_for(self, send: Callable[[], Awaitable[T]], timeout: float) -> T:
        """Send a call and wait for it. The timeout runs from the endpoint's last reply to anyone.

        While it answers others, this call is in its queue, and to send it again would only lengthen that.
        """
        began = time.monotonic()
        latest = began + timeout * self._model.concurrency
        call = asyncio.ensure_future(send())
        try:
            while not call.done():
                left = min(max(began, self._endpoint_state.last_reply) + timeout, latest) - time.monotonic()
                if left <= 0:
                    self._lower(1, began)
                    raise TimeoutError
                await asyncio.wait([call], timeout=left)
        finally:
            call.cancel()
        return call.result()

    def note_reply(self, began: float) -> None:
        self._endpoint_state.last_reply = time.monotonic()
        taken = self._endpoint_state.last_reply - began
        if taken > self._model.timeout:
            self.halve(began)
        elif taken < self._model.timeout / 4 and self.limit < self._model.concurrency:
            self._quick_replies += 1
            if self._quick_replies >= self.limit:
                self.limit += 1
                self._quick_replies = 0

    def halve(self, began: float) -> None:
        self._lower(max(1, self.limit // 2), began)

    def _lower(self, limit: int, began: float) -> None:
        """Calls that began before the last change say nothing about it."""
        if began > self._lowered_at:
            self.limit, self._lowered_at, self._quick_replies = limit, time.monotonic(), 0
