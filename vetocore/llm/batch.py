"""OpenAI's Batch API. Requests gather until every task is waiting, and go as one file."""

import asyncio
import json
import secrets
from functools import partial
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.text import dump_json
from vetocore.llm.endpoint import Endpoint, Reply, explain, read_completion
from vetocore.llm.ledger import Ledger

# The API's limits for one file.
MOST_REQUESTS, MOST_BYTES = 50_000, 190_000_000
GATHER_SECONDS, LONGEST_POLL = 0.1, 60


class Batches:
    """A batch is noted in the ledger before it is created, so one cut short by a crash is found and not paid twice."""

    def __init__(self, endpoint: Endpoint, ledger: Ledger) -> None:
        self._endpoint, self._ledger, self._client = endpoint, ledger, endpoint.client
        self._waiting: list[tuple[str, bytes, int, asyncio.Future[Reply]]] = []
        self._sender: asyncio.Task[None] | None = None
        self._recovery: asyncio.Task[None] | None = None

    async def recover(self) -> None:
        self._recovery = self._recovery or asyncio.create_task(self._recover())
        await self._recovery

    async def _recover(self) -> None:
        for tag, batch in self._ledger.batches().items():
            if batch_id := batch.get("id") or await self._endpoint.call(partial(self._find, tag)):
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
        self._waiting.append((key, line.encode() + b"\n", tokens, future))
        if self._sender is None or self._sender.done():
            self._sender = asyncio.create_task(self._send_all())
        return await future

    async def _send_all(self) -> None:
        while self._waiting:
            count = 0
            while count != len(self._waiting):
                count = len(self._waiting)
                await asyncio.sleep(GATHER_SECONDS)
            lines: dict[str, bytes] = {}
            size = 0
            for key, line, _, _ in self._waiting[:MOST_REQUESTS]:
                if (size := size + len(line)) > MOST_BYTES and lines:
                    break
                lines[key] = line
            taken = [entry for entry in self._waiting if entry[0] in lines]
            self._waiting = [entry for entry in self._waiting if entry[0] not in lines]
            try:
                replies, failure = await self._send(
                    b"".join(lines.values()), sum(entry[2] for entry in taken) // len(taken)
                )
            except Exception as error:
                replies, failure = {}, error
            for key, _, _, future in taken:
                if key in replies:
                    future.set_result(replies[key])
                else:
                    future.set_exception(failure)

    async def _send(self, content: bytes, tokens: int) -> tuple[dict[str, Reply], Exception]:
        call, tag = self._endpoint.call, secrets.token_hex(12)
        if self._ledger.batches():
            raise VetocoreError("An earlier batch is still open. Resume the job to collect it.")
        file = await call(lambda: self._client.files.create(file=("requests.jsonl", content), purpose="batch"))
        self._ledger.keep({}, {tag: {"tokens": tokens}})
        batch = await call(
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

    async def _collect(self, batch_id: str, tokens: int) -> tuple[dict[str, Reply], Exception]:
        """Wait for a batch and store its replies. The error is for any request that it left unanswered."""
        call, model, wait = self._endpoint.call, self._endpoint.model, GATHER_SECONDS
        ended = ("completed", "failed", "expired", "cancelled")
        while (batch := await call(lambda: self._client.batches.retrieve(batch_id))).status not in ended:
            await self._endpoint.sleep(wait := min(wait * 2, LONGEST_POLL))
        replies: dict[str, Reply] = {}
        cause = clip(model.scrub(batch.errors.data[0].message or ""), 200) if batch.errors and batch.errors.data else ""
        for file_id in filter(None, (batch.output_file_id, batch.error_file_id)):
            content = await call(partial(self._client.files.content, file_id))
            for line in map(json.loads, content.content.splitlines()):
                response = line.get("response") or {}
                if response.get("status_code") == 200:
                    replies[line["custom_id"]] = read_completion(response["body"], model, tokens)
                else:
                    cause = (
                        explain(response.get("status_code", 500), response.get("body") or line.get("error"), model)
                        or cause
                    )
        self._ledger.keep(replies, {})
        return replies, VetocoreError(f"The batch ended as '{batch.status}' with requests unanswered. {cause}".strip())
