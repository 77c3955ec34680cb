"""Asking a model within a budget: every reply is stored, checked, and retried a bounded number of times."""

import asyncio
import hashlib
import re
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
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
    """One question. Users' text goes only in `data`. `label` tells apart draws that would otherwise look the same.

    `name` is the prompt's template, and `values` fill it in. `properties` is the schema of each field of the reply.
    """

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
        self.model = model
        self.retries = 0
        self._ledger, self._budget, self._slots = ledger, budget, slots
        self._batches = Batches(self._endpoint, ledger) if batch else None
        self._queue = asyncio.Semaphore(model.concurrency)
        # Calls in flight count against the budget before their cost is known.
        self._calls_in_flight = 0
        self._tokens_in_flight = 0
        # The first failure. Once there is one, no new call starts.
        self._halt: BaseException | None = None

    @cached_property
    def _endpoint(self) -> Endpoint:
        return Endpoint(self.model, self._check)

    async def close(self) -> None:
        if "_endpoint" in vars(self):
            await self._endpoint.client.close()

    def _check(self) -> None:
        """Raise if a call that is waiting should give up. One that the budget already allowed goes on."""
        if self._ledger.cancelled():
            raise Stopped("cancelled", "The job was cancelled.")
        if self._halt and not isinstance(self._halt, Stopped):
            raise self._halt

    async def each(self, items: Iterable[T], work: Callable[[T], Awaitable[R]]) -> list[R | NoAnswer]:
        """Work on all items at once. After a failure, calls in flight still finish: they are paid for."""
        todo = list(items)
        waiting = enumerate(todo)  # The workers share it, so each item is taken once.
        results: dict[int, R | NoAnswer] = {}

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
        key = _key(task, request)
        if self._batches:
            await self._batches.recover()
        stored = self._ledger.replies(key)
        failures, problem = 0, ""
        while stored or failures < self.model.attempts:
            if stored:
                reply, is_attempt = stored.pop(0)
            else:
                reply, is_attempt = await self._send(key, request), True
            try:
                answer = _read_reply(reply, read)
            except NoAnswer as error:
                problem = str(error)
                if is_attempt:
                    failures += 1
            else:
                self.retries += failures
                return answer
        self.retries += failures - 1
        raise NoAnswer(problem)

    def _request(self, task: Task) -> dict[str, Any]:
        instructions = prompts.render(task.name, self.model.prompts, **task.values)
        # With "<" escaped, no text inside can close the tag; JSON's quoting keeps one statement from posing as two.
        data = dump_json(task.data).replace("<", "\\u003c")
        schema = {"name": task.name, "strict": True, "schema": schema_object(task.properties)}
        request: dict[str, Any] = {
            "model": self.model.name,
            "messages": [
                {"role": "system", "content": prompts.render("frame", self.model.prompts, task=instructions)},
                {"role": "user", "content": f"<data>{data}</data>"},
            ],
            "response_format": {"type": "json_schema", "json_schema": schema},
        }
        if self.model.max_output_tokens is not None:
            request["max_completion_tokens"] = self.model.max_output_tokens
        if self.model.temperature is not None:
            request["temperature"] = self.model.temperature
        if self.model.reasoning_effort is not None:
            request["reasoning_effort"] = self.model.reasoning_effort
        return request

    @asynccontextmanager
    async def _slot(self) -> AsyncIterator[None]:
        async with self._queue:
            while not self._slots.acquire(blocking=False):  # Held by another job's thread.
                await asyncio.sleep(0.01)
            try:
                yield
            finally:
                self._slots.release()

    @contextmanager
    def _within_budget(self, request_tokens: int) -> Iterator[None]:
        """Hold one call's share of the budget while it is in flight, or raise if it may not start."""
        self._check()
        if self._halt:
            raise self._halt
        spent = self._ledger.spent()
        mean_reply = spent.output_tokens // max(spent.calls, 1)
        expected = request_tokens + mean_reply
        if spent.calls + self._calls_in_flight >= self._budget["max_calls"]:
            raise Stopped("over_budget", f"Stopped at the budget of {self._budget['max_calls']:,} calls.")
        if spent.tokens + self._tokens_in_flight + expected > self._budget["max_tokens"]:
            raise Stopped("over_budget", f"Stopped at the budget of {self._budget['max_tokens']:,} tokens.")
        self._calls_in_flight += 1
        self._tokens_in_flight += expected
        try:
            yield
        finally:
            self._calls_in_flight -= 1
            self._tokens_in_flight -= expected

    async def _send(self, key: str, request: dict[str, Any]) -> Reply:
        tokens = sum(tokens_in(message["content"]) for message in request["messages"])
        if self._batches:
            with self._within_budget(tokens):
                return await self._batches.complete(key, request, tokens)
        async with self._slot():
            with self._within_budget(tokens):
                reply = await self._endpoint.complete(request, tokens)
                self._ledger.keep({key: reply})
                return reply


def _key(task: Task, request: dict[str, Any]) -> str:
    """What a reply is stored under. Any change to a request, even to the order of its keys, loses stored replies."""
    # A valid reply stays valid under another length limit.
    lasting = {name: value for name, value in request.items() if name != "max_completion_tokens"}
    return hashlib.sha256(dump_json([str(task.label), lasting]).encode()).hexdigest()


def _read_reply(reply: Reply, read: Callable[[dict[str, Any]], T]) -> T:
    if reply.problem:
        raise NoAnswer(reply.problem)
    try:
        return read(_json_object(reply.content))
    except ValueError as error:
        raise NoAnswer(f"The model's reply was invalid ({error}). Try a stronger model, or fewer statements.") from None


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
