"""Doing the work of requests that arrive together in one go, on one thread."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# So that no batch keeps others from the database for long.
LARGEST = 100
STAND_STILL_SECONDS = 0.05


class Batches(Generic[Item, Result]):
    """Hands items to `work` in batches. Nothing waits for one to fill: it is whatever arrived during the one before."""

    def __init__(self, work: Callable[[Sequence[Item]], Sequence[Result]]) -> None:
        self._work = work
        self._thread = ThreadPoolExecutor(1, "batch")
        self._waiting: list[tuple[Item, asyncio.Future[Result]]] = []
        self._worker: asyncio.Task[None] | None = None

    async def submit(self, item: Item) -> Result:
        """Add an item to the next batch, and return its result. If the work raises, so does every call in its batch."""
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, future))
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._drain())
        # A request that is cancelled must not upset the others in its batch.
        return await asyncio.shield(future)

    async def _drain(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:LARGEST], self._waiting[LARGEST:]
            try:
                results = await self._run([item for item, _ in batch])
            except Exception as error:
                for _, future in batch:
                    future.set_exception(error)
            else:
                for (_, future), result in zip(batch, results, strict=True):
                    future.set_result(result)

    async def _run(self, items: list[Item]) -> Sequence[Result]:
        """Run a batch. The loop stands still for a quick one, as two busy threads would keep trading Python's lock."""
        running = self._thread.submit(self._work, items)
        wait([running], STAND_STILL_SECONDS)
        return await asyncio.wrap_future(running)
