"""OpenAI's Batch API. Requests gather until every task is waiting, and go as one file."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.text import dump_json
from vetocore.llm.endpoint import Endpoint
from vetocore.llm.failures import ContentFlagged, QueueFull, TemporaryFailure, diagnose, error_inside
from vetocore.llm.ledger import Ledger
from vetocore.llm.replies import FILTERED, Reply, read_completion

if TYPE_CHECKING:
    from openai.types import Batch

# The API's limits for one file.
MOST_REQUESTS, MOST_BYTES = 50_000, 190_000_000
GATHER_SECONDS, LONGEST_POLL = 0.1, 60
# How many batches a request goes in, while its failures are temporary.
TRIES = 3
# Our count of tokens is an estimate, so a batch fills only this much of the account's cap.
SHARE_OF_CAP = 0.8
_ENDED = ("completed", "failed", "expired", "cancelled")


@dataclass(frozen=True)
class _Request:
    key: str
    line: bytes
    tokens: int
    reply: asyncio.Future[Reply]


@dataclass(frozen=True)
class _BatchResult:
    """A batch's replies by key, the errors of single requests, and the error for any other left unanswered."""

    replies: dict[str, Reply]
    errors: dict[str, VetocoreError]
    failure: Exception


def _no_room(refusal: QueueFull, request: _Request) -> VetocoreError:
    """Why a request was refused on its own. Waiting helps only if it would fit an empty queue."""
    if refusal.cap and request.tokens > refusal.cap:
        return VetocoreError(
            f"One call of about {request.tokens:,} tokens is past the account's cap of {refusal.cap:,} for batches. "
            "Raise the cap, or set batch = false."
        )
    return refusal


class BatchQueue:
    """Gathers a session's requests into batches, sends them and hands back the replies.

    A batch is noted in the ledger before it is created, so one cut short by a crash is found and not paid twice.
    """

    def __init__(self, endpoint: Endpoint, ledger: Ledger) -> None:
        self._endpoint, self._ledger, self._client = endpoint, ledger, endpoint.client
        self._waiting: list[_Request] = []
        self._most_tokens = float("inf")  # In one batch. Only a refusal tells.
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
        for _ in range(TRIES - 1):
            with suppress(TemporaryFailure):
                return await self._enqueue(key, request, tokens)
        return await self._enqueue(key, request, tokens)

    async def _enqueue(self, key: str, request: dict[str, Any], tokens: int) -> Reply:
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
            except TemporaryFailure as error:  # The endpoint has had its tries, and the batch may still be open.
                outcome = _BatchResult({}, {}, VetocoreError(str(error)))
            except Exception as error:
                outcome = _BatchResult({}, {}, error)
            if isinstance(outcome.failure, QueueFull) and len({request.key for request in requests}) > 1:
                self._make_room(outcome.failure, requests)
                continue
            if isinstance(outcome.failure, QueueFull):
                outcome = _BatchResult({}, {}, _no_room(outcome.failure, requests[0]))
            for request in requests:
                if request.key in outcome.replies:
                    request.reply.set_result(outcome.replies[request.key])
                else:
                    request.reply.set_exception(outcome.errors.get(request.key, outcome.failure))

    def _make_room(self, refusal: QueueFull, requests: list[_Request]) -> None:
        """Put the requests back, to go in smaller batches, one after another."""
        sent = sum(request.tokens for request in requests)
        if refusal.cap and SHARE_OF_CAP * refusal.cap < sent:
            self._most_tokens = SHARE_OF_CAP * refusal.cap
        else:
            self._most_tokens = min(self._most_tokens, sent) / 2
        self._waiting = requests + self._waiting

    async def _gather(self) -> None:
        """Wait until no more requests arrive."""
        count = 0
        while count != len(self._waiting):
            count = len(self._waiting)
            await asyncio.sleep(GATHER_SECONDS)

    def _take_one_file(self) -> list[_Request]:
        """Remove as many waiting requests as one file holds, with any others that ask the same."""
        keys: set[str] = set()
        size = tokens = 0
        for request in self._waiting[:MOST_REQUESTS]:
            size += len(request.line)
            tokens += request.tokens
            if keys and (size > MOST_BYTES or tokens > self._most_tokens):
                break
            keys.add(request.key)
        taken = [request for request in self._waiting if request.key in keys]
        self._waiting = [request for request in self._waiting if request.key not in keys]
        return taken

    async def _send(self, requests: list[_Request]) -> _BatchResult:
        if self._ledger.batches():
            raise VetocoreError("An earlier batch is still open. Resume the job to collect it.")
        lines = {request.key: request.line for request in requests}  # A file may hold each key only once.
        content = b"".join(lines.values())
        tokens = sum(request.tokens for request in requests) // len(requests)
        tag = secrets.token_hex(12)

        file = await self._endpoint.call(
            lambda: self._client.files.create(file=("requests.jsonl", content), purpose="batch"), patience=2
        )
        self._ledger.keep({}, {tag: {"tokens": tokens}})
        try:
            batch = await self._endpoint.call(
                lambda: self._client.batches.create(
                    input_file_id=file.id,
                    endpoint="/v1/chat/completions",
                    completion_window="24h",
                    metadata={"vetocore": tag},
                ),
                repeatable=False,
            )
        except QueueFull:
            self._ledger.keep({}, {})  # It was plainly not created.
            raise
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
                file = await self._endpoint.call(partial(self._client.files.content, file_id), patience=2)
                for line in file.content.splitlines():
                    yield json.loads(line)

    async def _collect(self, batch_id: str, tokens: int) -> _BatchResult:
        """Wait for a batch and store its replies."""
        batch = await self._wait_for(batch_id)
        model = self._endpoint.model
        replies: dict[str, Reply] = {}
        errors: dict[str, VetocoreError] = {}
        async for line in self._lines_of(batch):
            key, response = line["custom_id"], line.get("response") or {}
            status, body = response.get("status_code", 500), response.get("body") or line.get("error")
            if status == 200:
                status, body = error_inside(body) or (status, body)
            if status == 200:
                # The Batch API refuses a prompt that is too long, and never cuts one.
                replies[key] = replace(read_completion(body, model, tokens), prompt_cut=False)
            elif response:  # A line without one never ran, and shares the batch's fate.
                errors[key] = diagnose(status, body, {}, model)
                if isinstance(errors[key], ContentFlagged):
                    replies[key] = FILTERED
        self._ledger.keep(replies, {})
        return _BatchResult(replies, errors, self._failure_of(batch))

    def _failure_of(self, batch: "Batch") -> VetocoreError:
        cause = ""
        if batch.errors and batch.errors.data:
            error = batch.errors.data[0]
            cause = self._endpoint.model.scrub(error.message or "")
            if error.code == "token_limit_exceeded":
                return QueueFull(cause)
        return VetocoreError(
            f"The batch ended as '{batch.status}' with requests unanswered. {clip(cause, 200)}".strip()
        )
