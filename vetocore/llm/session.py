"""Asking a model within a budget: every reply is stored, checked, and retried a bounded number of times."""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from vetocore.core.errors import VetocoreError, plural
from vetocore.llm.batch import BatchQueue
from vetocore.llm.dialect import Dialect
from vetocore.llm.endpoint import Endpoint
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.failures import TooLong, Unsupported
from vetocore.llm.ledger import Ledger
from vetocore.llm.replies import CUT_OFF, InvalidReply, Reply, find_answer
from vetocore.llm.settings import Model
from vetocore.llm.tasks import Prompt, Task
from vetocore.llm.window import ContextWindow, cut_error, in_doubt

T = TypeVar("T")
R = TypeVar("R")
# Enough for every step down that a dialect has.
MOST_REFUSALS = 6
CHECK_REPLY_TOKENS = 256


class Stopped(VetocoreError):
    """The work reached its budget or was cancelled. `status` says which."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status


class NoAnswer(VetocoreError):
    """The model gave no valid reply to one question. Other questions go on."""


class Filtered(NoAnswer):
    """A content filter kept the question from the model."""


class _BadReply(NoAnswer):
    """A reply that cannot be used. `for_the_model` is what a retry says was wrong, if anything."""

    def __init__(self, message: str, for_the_model: str | None) -> None:
        super().__init__(message)
        self.for_the_model = for_the_model


@dataclass
class SharedWork:
    """What the sessions of one job have in common, so that they keep to one budget and stop together.

    Calls in flight count against the budget before their cost is known. `halt` is the first failure: once there is
    one, no new call starts.
    """

    calls_in_flight: int = 0
    tokens_in_flight: int = 0
    halt: BaseException | None = None
    notes: list[str] = field(default_factory=list)


class Session:
    """Asks one model questions for one job, reusing the replies in `ledger` and keeping within `budget`.

    `slots` bounds the calls in flight, across all the sessions that share it and `endpoint_state`. A job with several
    models gives their sessions one `shared`. `notes` says where the work had to depart from its method.
    """

    def __init__(
        self,
        model: Model,
        ledger: Ledger,
        budget: Mapping[str, int],
        slots: threading.Semaphore,
        endpoint_state: EndpointState,
        batch: bool = False,
        shared: SharedWork | None = None,
    ) -> None:
        self.model = model
        self.retries = 0
        self._shared = shared or SharedWork()
        self.notes = self._shared.notes
        self._ledger, self._budget, self._slots, self._endpoint_state = ledger, budget, slots, endpoint_state
        self._window = ContextWindow(self.send_check)
        self._batches = BatchQueue(self._endpoint, ledger) if batch else None
        self._queue = asyncio.Semaphore(model.concurrency)

    @cached_property
    def _endpoint(self) -> Endpoint:
        return Endpoint(self.model, self._endpoint_state, self._check)

    async def close(self) -> None:
        if "_endpoint" in vars(self):
            await self._endpoint.client.close()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _check(self) -> None:
        """Raise if a call that is waiting should give up. One that the budget already allowed goes on."""
        if self._ledger.cancelled():
            raise Stopped("cancelled", "The job was cancelled.")
        if self._shared.halt and not isinstance(self._shared.halt, Stopped):
            raise self._shared.halt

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
                    self._shared.halt = self._shared.halt or error
                if self._shared.halt:
                    return

        workers = len(todo) if self._batches else min(len(todo), 8 * self.model.concurrency)
        await asyncio.gather(*(worker() for _ in range(workers)))
        if self._shared.halt:
            raise self._shared.halt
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
        """Get a valid answer to one question, from a stored reply or by asking up to `attempts` times.

        `read` turns the reply into an answer, or raises ValueError to say what is wrong with it.
        """
        prompt = next_prompt = Prompt.of(task, self.model)
        key = prompt.key(self.model)
        stored = await self._stored(key, prompt)
        failures, problem = 0, ""
        while stored or failures < self.model.attempts:
            if stored:
                reply, is_attempt = stored.pop(0)
            else:
                reply, is_attempt = await self._send(key, next_prompt), True
            if reply.filtered and is_attempt:  # The same words would be refused again.
                raise Filtered(reply.problem)
            try:
                answer = _read_reply(reply, task, read)
            except _BadReply as error:
                problem = str(error)
                if error.for_the_model:
                    next_prompt = prompt.adding("retry", self.model, fault=error.for_the_model)
                if is_attempt:
                    failures += 1
            else:
                self.retries += failures
                return answer
        self.retries += failures - 1
        raise NoAnswer(problem)

    async def passes_filter(self, task: Task) -> bool:
        prompt = self._check_prompt(task)
        key = prompt.key(self.model)
        for reply, is_attempt in await self._stored(key, prompt):
            if is_attempt or not reply.filtered:
                return not reply.filtered
        return not (await self._send(key, prompt)).filtered

    async def send_check(self, task: Task) -> Reply:
        """A test of the context. It is counted, but takes the slot and the budget of the call that it is about."""
        prompt = self._check_prompt(task)
        key = prompt.key(self.model)
        reply = await self._complete(key, prompt)
        self._ledger.keep({key: reply})
        return reply

    def _check_prompt(self, task: Task) -> Prompt:
        return replace(Prompt.of(task, self.model), reply_limit=CHECK_REPLY_TOKENS)

    async def _stored(self, key: str, prompt: Prompt) -> list[tuple[Reply, bool]]:
        """The stored replies to a prompt. One in doubt is left out, since the server's context may have changed."""
        if self._batches:
            await self._batches.recover()
        return [
            (reply, is_attempt)
            for reply, is_attempt in self._ledger.replies(key)
            if not reply.prompt_cut and not in_doubt(reply, prompt.tokens)
        ]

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
        if self._shared.halt:
            raise self._shared.halt
        spent = self._ledger.spent()
        mean_reply = spent.output_tokens // max(spent.calls, 1)
        expected = request_tokens + mean_reply
        if spent.calls + self._shared.calls_in_flight >= self._budget["max_calls"]:
            raise Stopped("over_budget", f"Stopped at the budget of {plural(self._budget['max_calls'], 'call')}.")
        if spent.tokens + self._shared.tokens_in_flight + expected > self._budget["max_tokens"]:
            raise Stopped("over_budget", f"Stopped at the budget of {self._budget['max_tokens']:,} tokens.")
        self._shared.calls_in_flight += 1
        self._shared.tokens_in_flight += expected
        try:
            yield
        finally:
            self._shared.calls_in_flight -= 1
            self._shared.tokens_in_flight -= expected

    async def _send(self, key: str, prompt: Prompt) -> Reply:
        """One stored reply, from a model that saw the whole prompt."""
        try:
            if self._batches:
                self._window.require_room(prompt.tokens)
                with self._within_budget(prompt.tokens):
                    return await self._complete(key, prompt)
            async with self._slot(), self._endpoint.pace.first_of_its_kind_ahead(prompt.task.name):
                self._window.require_room(prompt.tokens)
                with self._within_budget(prompt.tokens):
                    return await self._send_now(key, prompt)
        except TooLong as error:
            self._window.note_too_long(prompt.tokens, error)
            raise

    async def _send_now(self, key: str, prompt: Prompt) -> Reply:
        reply = await self._complete(key, prompt)
        try:
            reply = replace(reply, prompt_cut=await self._window.was_cut(reply, prompt.tokens))
        finally:
            self._ledger.keep({key: reply})
        if reply.prompt_cut:
            raise cut_error(reply)
        return reply

    async def _complete(self, key: str, prompt: Prompt) -> Reply:
        """Send the prompt in the endpoint's dialect, stepping down from one that it refuses."""
        endpoint_state, refusals = self._endpoint_state, 0
        while True:
            dialect = endpoint_state.dialect
            request = dialect.request(prompt, self.model)
            try:
                if self._batches:
                    return await self._batches.complete(key, request, prompt.tokens)
                reply = await self._endpoint.complete(request, prompt.tokens)
            except Unsupported as refusal:
                refusals += 1
                following = dialect.after_refusal(refusal.said, prompt, self.model)
                if following is None or refusals > MOST_REFUSALS:
                    endpoint_state.dialect = Dialect()  # No step helped, so the cause was something else.
                    raise
                if endpoint_state.dialect == dialect:  # Otherwise another call has taken the step already.
                    endpoint_state.dialect = following
            else:
                endpoint_state.answered.add(prompt.task.name)
                return reply


def _read_reply(reply: Reply, task: Task, read: Callable[[dict[str, Any]], T]) -> T:
    if reply.problem:
        raise _BadReply(reply.problem, "it was too long, and was cut off" if reply.problem == CUT_OFF else None)
    try:
        return read(find_answer(reply.content, task.properties))
    except ValueError as error:
        fault = str(error).rstrip(".")
        writes = "text" in task.properties or "statements" in task.properties
        advice = "Try a stronger model." if writes else "Try a stronger model, or fewer statements."
        message = f"The model's reply was invalid ({fault}). {advice}"
        raise _BadReply(message, f"{fault} ({error.detail})" if isinstance(error, InvalidReply) else fault) from None
