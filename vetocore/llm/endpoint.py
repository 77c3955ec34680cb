"""The wire: one chat completion, with back-off for the failures that waiting may cure."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from vetocore.core.errors import VetocoreError
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.failures import ContentFlagged, TemporaryFailure, diagnose, error_inside
from vetocore.llm.pace import ConcurrencyLimiter
from vetocore.llm.replies import FILTERED, Reply, read_completion
from vetocore.llm.settings import Model

T = TypeVar("T")
TRIES, TRIES_UNREACHED = 6, 3
FIRST_WAIT, LONGEST_WAIT = 0.5, 120


class _Unreached(TemporaryFailure):
    """No reply came at all."""


class Endpoint:
    """Sends requests to one model, and retries them. `check` is called during every wait, and raises to stop it."""

    def __init__(self, model: Model, endpoint_state: EndpointState, check: Callable[[], None]) -> None:
        import openai

        self.model, self._endpoint_state, self._check = model, endpoint_state, check
        self.pace = ConcurrencyLimiter(model, endpoint_state)
        # Local servers need no key, but the client insists on one. Retries and timeouts are ours, since they depend on
        # how the other calls fare.
        self.client = openai.AsyncOpenAI(
            api_key=model.api_key or "none", base_url=model.base_url, timeout=None, max_retries=0
        )
        self._quiet_until = 0.0

    async def complete(self, request: dict[str, Any], request_tokens: int) -> Reply:
        async def send() -> Reply:
            response = await self.client.chat.completions.with_raw_response.create(**request)
            try:
                completion = response.http_response.json()
            except ValueError:
                completion = None
            if error := error_inside(completion):
                raise diagnose(*error, response.headers, self.model)
            return read_completion(completion, self.model, request_tokens)

        try:
            return await self.call(send)
        except ContentFlagged:
            return FILTERED

    async def sleep(self, seconds: float) -> None:
        """Wait this long, and for any pause that the endpoint has asked of all calls."""
        end = time.monotonic() + seconds
        while (left := max(end, self._quiet_until) - time.monotonic()) > 0:
            await asyncio.sleep(min(left, 0.5))
            self._check()

    async def call(self, send: Callable[[], Awaitable[T]], repeatable: bool = True, patience: float = 1) -> T:
        """Make a request, and try again after a failure that waiting may cure.

        One that is not `repeatable` is sent again only when the endpoint plainly turned it away. `patience` multiplies
        the timeout.
        """
        tries, failed_at = 0, time.monotonic()
        while True:
            try:
                return await self._try(send, self.model.timeout * patience)
            except TemporaryFailure as failure:
                if failure.busy and self._endpoint_state.last_reply > failed_at:
                    tries = 0  # Others get through, so this one's turn will come.
                tries, failed_at = tries + 1, time.monotonic()
                if failure.wait is not None and failure.wait > LONGEST_WAIT:
                    raise VetocoreError(f"{failure} It asks for a wait of {failure.wait:.0f} s.") from None
                if tries >= _most_tries(failure, repeatable):
                    raise
                if failure.wait is None:
                    await self.sleep(FIRST_WAIT * 2 ** (tries - 1) * random.uniform(0.75, 1.25))
                else:
                    self._quiet_until = max(self._quiet_until, failed_at + failure.wait)

    async def _try(self, send: Callable[[], Awaitable[T]], timeout: float) -> T:
        async with self.pace.place():
            await self.sleep(0)
            if self.pace.limit < self.model.concurrency:  # It may have waited long for its place.
                self._check()
            began = time.monotonic()
            try:
                result = await self._explained(send, timeout)
            except TemporaryFailure as failure:
                if failure.busy:
                    self.pace.halve(began)
                raise
            self.pace.note_reply(began)
            return result

    async def _explained(self, send: Callable[[], Awaitable[T]], timeout: float) -> T:
        import openai

        try:
            return await self.pace.wait_for(send, timeout)
        except (openai.APITimeoutError, TimeoutError):
            raise _Unreached(f"The model timed out after {timeout:g} s. Raise VETOCORE_TIMEOUT.") from None
        except openai.APIConnectionError:
            raise _Unreached(
                "Cannot connect to the model's endpoint. Check OPENAI_BASE_URL and that it is running."
            ) from None
        except openai.APIStatusError as error:
            raise diagnose(error.status_code, error.body, error.response.headers, self.model) from None


def _most_tries(failure: TemporaryFailure, repeatable: bool) -> int:
    if failure.busy:
        return TRIES
    if not repeatable:
        return 1
    return TRIES_UNREACHED if isinstance(failure, _Unreached) else TRIES
