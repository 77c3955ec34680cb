"""Asking a model within a budget: every reply is stored, checked, and retried a bounded number of times."""

import asyncio
import hashlib
import re
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import asynccontextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from vetocore import prompts
from vetocore.core.errors import VetocoreError
from vetocore.formats.text import dump_json, load_json
from vetocore.llm.batch import Batches
from vetocore.llm.endpoint import Endpoint, Reply
from vetocore.llm.ledger import Ledger
from vetocore.llm.settings import Model, tokens_in

T = TypeVar("T")
R = TypeVar("R")


class Stopped(VetocoreError):
    """The work reached its budget or was cancelled. `status` says which."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class NoAnswer(VetocoreError):
    """The model gave no valid reply to one question. Other questions go on."""


@dataclass(frozen=True)
class Task:
    """One question. Users' text goes only in `data`. `label` tells apart draws that would otherwise look the same."""

    name: str
    label: object
    data: dict[str, Any]
    properties: dict[str, Any]
    values: dict[str, Any]


def schema_object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}


class Session:
    """`slots` bounds the calls in flight, across all the sessions that share it."""

    def __init__(
        self, model: Model, ledger: Ledger, budget: Mapping[str, int], slots: threading.Semaphore, batch: bool = False
    ) -> None:
        self.model, self.retries = model, 0
        self._ledger, self._budget, self._slots = ledger, budget, slots
        self._batches = Batches(self._endpoint, ledger) if batch else None
        self._queue = asyncio.Semaphore(model.concurrency)
        self._calls_out = self._tokens_out = 0
        self._halt: BaseException | None = None

    @cached_property
    def _endpoint(self) -> Endpoint:
        return Endpoint(self.model, self._check)

    async def close(self) -> None:
        if "_endpoint" in vars(self):
            await self._endpoint.client.close()

    def _check(self) -> None:
        if self._ledger.cancelled():
            raise Stopped("cancelled", "The job was cancelled.")
        if self._halt and not isinstance(self._halt, Stopped):
            raise self._halt

    async def each(self, items: Iterable[T], work: Callable[[T], Awaitable[R]]) -> list[R | NoAnswer]:
        """Work on all items at once. After a failure, calls in flight still finish: they are paid for."""
        todo = list(items)
        waiting, results = iter(enumerate(todo)), dict[int, R | NoAnswer]()

        async def worker() -> None:
            for k, item in waiting:
                try:
                    results[k] = await work(item)
                except NoAnswer as error:
                    results[k] = error
                except Exception as error:
                    self._halt = self._halt or error
                if self._halt:
                    return

        workers = len(todo) if self._batches else min(len(todo), 8 * self.model.concurrency)
        await asyncio.gather(*(worker() for _ in range(workers)))
        if self._halt:
            raise self._halt
        return [results[k] for k in range(len(todo))]

    async def all(self, items: Iterable[T], work: Callable[[T], Awaitable[R]]) -> list[R]:
        """As `each`, where one missing answer spoils the whole."""
        answers = []
        for result in await self.each(items, work):
            if isinstance(result, NoAnswer):
                raise result
            answers.append(result)
        return answers

    async def ask(self, task: Task, read: Callable[[dict[str, Any]], T]) -> T:
        """`read` turns the reply into an answer, or raises ValueError to say what is wrong with it."""
        request = self._request(task)
        # A valid reply stays valid under another length limit.
        same = {name: value for name, value in request.items() if name != "max_completion_tokens"}
        key = hashlib.sha256(dump_json([str(task.label), same]).encode()).hexdigest()
        if self._batches:
            await self._batches.recover()
        stored, failures, problem = self._ledger.replies(key), 0, ""
        while stored or failures < self.model.attempts:
            reply, own = stored.pop(0) if stored else (await self._send(key, request), True)
            try:
                if not reply.problem:
                    answer = read(_json_object(reply.content))
                    self.retries += failures
                    return answer
                problem = reply.problem
            except ValueError as error:
                problem = f"The model's reply was invalid ({error}). Try a stronger model, or fewer statements."
            failures += own
        self.retries += failures - 1
        raise NoAnswer(problem)

    def _request(self, task: Task) -> dict[str, Any]:
        instructions = prompts.render(task.name, self.model.prompts, **task.values)
        # With "<" escaped, no text inside can close the tag; JSON's quoting keeps one statement from posing as two.
        data = dump_json(task.data).replace("<", "\\u003c")
        schema = {"name": task.name, "strict": True, "schema": schema_object(task.properties)}
        optional = {
            "max_completion_tokens": self.model.max_output_tokens,
            "temperature": self.model.temperature,
            "reasoning_effort": self.model.reasoning_effort,
        }
        return {
            "model": self.model.name,
            "messages": [
                {"role": "system", "content": prompts.render("frame", self.model.prompts, task=instructions)},
                {"role": "user", "content": f"<data>{data}</data>"},
            ],
            "response_format": {"type": "json_schema", "json_schema": schema},
        } | {name: value for name, value in optional.items() if value is not None}

    @asynccontextmanager
    async def _slot(self) -> AsyncIterator[None]:
        async with self._queue:
            while not self._slots.acquire(blocking=False):  # Held by another job's thread.
                await asyncio.sleep(0.01)
            try:
                yield
            finally:
                self._slots.release()

    async def _send(self, key: str, request: dict[str, Any]) -> Reply:
        tokens = sum(tokens_in(message["content"]) for message in request["messages"])
        async with nullcontext() if self._batches else self._slot():
            self._check()
            if self._halt:
                raise self._halt
            spent = self._ledger.spent()
            expected = tokens + spent.output_tokens // max(spent.calls, 1)
            if spent.calls + self._calls_out >= self._budget["max_calls"]:
                raise Stopped("over_budget", f"Stopped at the budget of {self._budget['max_calls']:,} calls.")
            if spent.tokens + self._tokens_out + expected > self._budget["max_tokens"]:
                raise Stopped("over_budget", f"Stopped at the budget of {self._budget['max_tokens']:,} tokens.")
            self._calls_out, self._tokens_out = self._calls_out + 1, self._tokens_out + expected
            try:
                if self._batches:
                    return await self._batches.complete(key, request, tokens)
                reply = await self._endpoint.complete(request, tokens)
                self._ledger.keep({key: reply})
                return reply
            finally:
                self._calls_out, self._tokens_out = self._calls_out - 1, self._tokens_out - expected


def _json_object(content: str) -> dict[str, Any]:
    """Servers that do not enforce the schema may wrap the object in a code fence, or think aloud before it."""
    text = re.sub(r"(?s)\A\s*<think>.*?</think>", "", content).strip()
    try:
        value = load_json(text.removeprefix("```json").strip("`"))
    except VetocoreError:
        value = None
    if not isinstance(value, dict):
        raise ValueError("it is not a JSON object")
    return value
