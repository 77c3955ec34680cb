"""OpenAI's Batch API. Requests gather until every task is waiting, and go as one file."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.text import dump_json
from vetocore.llm.endpoint import Endpoint, Reply, explain, read_completion
from vetocore.llm.ledger import Ledger

if TYPE_CHECKING:
    from openai.types import Batch

# The API's limits for one file.
MOST_REQUESTS, MOST_BYTES = 50_000, 190_000_000
GATHER_SECONDS, LONGEST_POLL = 0.1, 60
_ENDED = ("completed", "failed", "expired", "cancelled")


@dataclass(frozen=True)
class _Request:
    key: str
    line: bytes
    tokens: int
    reply: asyncio.Future[Reply]


@dataclass(frozen=True)
class _Outcome:
    """A batch's replies by key, and the error for any request that it left unanswered."""

    replies: dict[str, Reply]
    failure: Exception


class Batches:
    """A batch is noted in the ledger before it is created, so one cut short by a crash is found and not paid twice."""

    def __init__(self, endpoint: Endpoint, ledger: Ledger) -> None:
        self._endpoint, self._ledger, self._client = endpoint, ledger, endpoint.client
        self._waiting: list[_Request] = []
        self._sender: asyncio.Task[None] | None = None
        self._recovery: asyncio.Task[None] | None = None

    async def recover(self) -> None:
        """Collect the batches that an earlier attempt left open. Every caller waits for the same one recovery."""
        if self._recovery is None:
            self._recovery = asyncio.create_task(self._recover())
        await self._recovery

    async def _recover(self) -> None:
        for tag, batch in self._ledger.batches().items():
            batch_id = batch.get("id") or await self._endpoint.call(partial(self._find, tag))
            if batch_id:
                await self._collect(batch_id, batch["tokens"])
        self._ledger.keep({}, {})

    async def _find(self, tag: str) -> str | None:
        async for batch in self._client.batches.list(limit=100):
            if (batch.metadata or {}).get("vetocore") == tag:
                return batch.id
        return None

    async def complete(self, key: str, request: dict[str, Any], tokens: int) -> Reply:
        line = dump_json({"custom_id": key, "method": "POST", "url": "/v1/chat/completions", "body": request})
        future: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._waiting.append(_Request(key, line.encode() + b"\n", tokens, future))
        if self._sender is None or self._sender.done():
            self._sender = asyncio.create_task(self._send_all())
        return await future

    async def _send_all(self) -> None:
        while self._waiting:
            await self._gather()
            requests = self._take_one_file()
            try:
                outcome = await self._send(requests)
            except Exception as error:
                outcome = _Outcome({}, error)
            for request in requests:
                if request.key in outcome.replies:
                    request.reply.set_result(outcome.replies[request.key])
                else:
                    request.reply.set_exception(outcome.failure)

    async def _gather(self) -> None:
        """Wait until no more requests arrive."""
        count = 0
        while count != len(self._waiting):
            count = len(self._waiting)
            await asyncio.sleep(GATHER_SECONDS)

    def _take_one_file(self) -> list[_Request]:
        """Remove as many waiting requests as one file holds, with any others that ask the same."""
        keys: set[str] = set()
        size = 0
        for request in self._waiting[:MOST_REQUESTS]:
            size += len(request.line)
            if size > MOST_BYTES and keys:
                break
            keys.add(request.key)
        taken = [request for request in self._waiting if request.key in keys]
        self._waiting = [request for request in self._waiting if request.key not in keys]
        return taken

    async def _send(self, requests: list[_Request]) -> _Outcome:
        if self._ledger.batches():
            raise VetocoreError("An earlier batch is still open. Resume the job to collect it.")
        lines = {request.key: request.line for request in requests}  # A file may hold each key only once.
        content = b"".join(lines.values())
        tokens = sum(request.tokens for request in requests) // len(requests)
        tag = secrets.token_hex(12)

        file = await self._endpoint.call(
            lambda: self._client.files.create(file=("requests.jsonl", content), purpose="batch")
        )
        self._ledger.keep({}, {tag: {"tokens": tokens}})
        batch = await self._endpoint.call(
            lambda: self._client.batches.create(
                input_file_id=file.id,
                endpoint="/v1/chat/completions",
                completion_window="24h",
                metadata={"vetocore": tag},
            ),
            repeatable=False,
        )
        self._ledger.keep({}, {tag: {"tokens": tokens, "id": batch.id}})
        return await self._collect(batch.id, tokens)

    async def _wait_for(self, batch_id: str) -> "Batch":
        wait = GATHER_SECONDS
        while True:
            batch = await self._endpoint.call(lambda: self._client.batches.retrieve(batch_id))
            if batch.status in _ENDED:
                return batch
            wait = min(wait * 2, LONGEST_POLL)
            await self._endpoint.sleep(wait)

    async def _lines_of(self, batch: "Batch") -> AsyncIterator[dict[str, Any]]:
        for file_id in (batch.output_file_id, batch.error_file_id):
            if file_id:
                file = await self._endpoint.call(partial(self._client.files.content, file_id))
                for line in file.content.splitlines():
                    yield json.loads(line)

    async def _collect(self, batch_id: str, tokens: int) -> _Outcome:
        """Wait for a batch and store its replies."""
        batch = await self._wait_for(batch_id)
        model = self._endpoint.model
        cause = ""
        if batch.errors and batch.errors.data:
            cause = clip(model.scrub(batch.errors.data[0].message or ""), 200)

        replies: dict[str, Reply] = {}
        async for line in self._lines_of(batch):
            response = line.get("response") or {}
            status = response.get("status_code", 500)
            if status == 200:
                replies[line["custom_id"]] = read_completion(response["body"], model, tokens)
            else:
                cause = explain(status, response.get("body") or line.get("error"), model) or cause
        self._ledger.keep(replies, {})
        message = f"The batch ended as '{batch.status}' with requests unanswered. {cause}"
        return _Outcome(replies, VetocoreError(message.strip()))
