"""The wire: one chat completion, with back-off, and a message of its own for each way it can fail."""

import asyncio
import math
import random
import re
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.text import dump_json
from vetocore.llm.settings import Model, tokens_in

T = TypeVar("T")
TRIES, TRIES_UNREACHED = 6, 3
FIRST_WAIT, LONGEST_WAIT = 0.5, 120


@dataclass(frozen=True)
class Reply:
    """`problem` is set when the model refused or was cut off."""

    content: str
    problem: str | None
    input_tokens: int
    output_tokens: int


def read_completion(completion: Any, model: Model, request_tokens: int) -> Reply:
    try:
        choice = completion["choices"][0]
        refusal = choice["message"].get("refusal")
        content = choice["message"].get("content") or ""
        content = model.scrub(content).encode(errors="replace").decode()  # A lone surrogate could not be stored.
        usage = completion.get("usage") or {}
        input_tokens = int(usage.get("prompt_tokens") or request_tokens)
        output_tokens = int(usage.get("completion_tokens") or tokens_in(content))
    except (KeyError, IndexError, TypeError, AttributeError, ValueError):
        raise VetocoreError(
            "The endpoint's reply is not a chat completion. Check OPENAI_BASE_URL; it usually ends in /v1."
        ) from None
    problem = None
    if refusal or choice.get("finish_reason") == "content_filter":
        problem = "The model refused to answer. Reword the topic or the persona, or use another model."
    elif choice.get("finish_reason") == "length":
        problem = (
            "The model's reply was cut off at its length limit. Raise VETOCORE_MAX_OUTPUT_TOKENS or its context size."
        )
    return Reply(content, problem, input_tokens, output_tokens)


def explain(status: int, body: Any, model: Model) -> str | None:
    """The message for a failure that waiting will not cure."""
    text = model.scrub(body if isinstance(body, str) else dump_json(body))
    if status == 402 or re.search(r"insufficient_quota|billing_hard_limit|exceeded your current quota", text):
        return "The account's quota is exhausted. Add credit or raise its limit."
    if re.search(r"(?i)model_not_found|model.{0,80}(not found|does not exist)|(unknown|invalid) model", text):
        return f"The endpoint does not know the model '{model.name}'. Set VETOCORE_MODEL to one it serves."
    if status in (401, 403):
        return f"The endpoint rejected the API key (HTTP {status}). Check OPENAI_API_KEY."
    if status == 413 or re.search(r"(?i)context.{0,20}(length|size|window)|prompt is too long", text):
        return (
            "The prompt overflows the model's context. "
            "Use fewer or shorter statements, the pairwise `method`, or a larger model."
        )
    if status == 404:
        return (
            "The endpoint has no such route (HTTP 404). "
            "Check OPENAI_BASE_URL, which usually ends in /v1, and VETOCORE_MODEL."
        )
    if status < 500 and status not in (408, 409, 429):
        message = body.get("message") if isinstance(body, dict) else None
        said = clip(model.scrub(str(message or text)), 200)
        return f"The endpoint refused the request (HTTP {status}): {said} Check the model settings."
    return None


def _retry_after(headers: Mapping[str, str]) -> float | None:
    """The seconds that the endpoint asks us to wait, given as milliseconds, as seconds or as a date."""
    readings: list[tuple[str, Callable[[str], float]]] = [
        ("retry-after-ms", lambda value: float(value) / 1000),
        ("retry-after", float),
        ("retry-after", lambda value: parsedate_to_datetime(value).timestamp() - time.time()),
    ]
    for header, read in readings:
        try:
            seconds = read(headers[header])
        except (KeyError, ValueError):
            continue
        if math.isfinite(seconds):
            return max(0.0, seconds)
    return None


class Endpoint:
    """`check` raises when the work should stop; it is called during every wait."""

    def __init__(self, model: Model, check: Callable[[], None]) -> None:
        import openai

        self.model, self._check = model, check
        # Local servers need no key, but the client insists on one. Retries are ours, so that all calls pause together.
        self.client = openai.AsyncOpenAI(
            api_key=model.api_key or "none", base_url=model.base_url, timeout=model.timeout, max_retries=0
        )
        self._quiet_until = 0.0

    async def complete(self, request: dict[str, Any], request_tokens: int) -> Reply:
        response = await self.call(lambda: self.client.chat.completions.with_raw_response.create(**request))
        try:
            completion = response.http_response.json()
        except ValueError:
            completion = None
        return read_completion(completion, self.model, request_tokens)

    async def sleep(self, seconds: float) -> None:
        """Wait this long, and for any pause that the endpoint has asked of all calls."""
        end = time.monotonic() + seconds
        while (left := max(end, self._quiet_until) - time.monotonic()) > 0:
            await asyncio.sleep(min(left, 0.5))
            self._check()

    async def call(self, send: Callable[[], Awaitable[T]], repeatable: bool = True) -> T:
        """A request that is not `repeatable` is sent again only when the endpoint plainly turned it away."""
        import openai

        tries, wait = 0, 0.0
        while True:
            await self.sleep(wait)
            wait = FIRST_WAIT * 2**tries * random.uniform(0.75, 1.25)
            tries += 1
            most_tries = TRIES_UNREACHED if repeatable else 1
            try:
                return await asyncio.wait_for(send(), self.model.timeout * 2)
            except (openai.APITimeoutError, TimeoutError):
                failure = (
                    f"The model timed out after {self.model.timeout:g} s. "
                    "Raise VETOCORE_TIMEOUT or lower VETOCORE_CONCURRENCY."
                )
            except openai.APIConnectionError:
                failure = "Cannot connect to the model's endpoint. Check OPENAI_BASE_URL and that it is running."
            except openai.APIStatusError as error:
                lasting = explain(error.status_code, error.body, self.model)
                if lasting:
                    raise VetocoreError(lasting) from None
                if error.status_code == 429:
                    failure = "The endpoint's rate limit was hit. Lower VETOCORE_CONCURRENCY, or try again later."
                    most_tries = TRIES
                else:
                    failure = f"The endpoint keeps failing (HTTP {error.status_code}). Try again later."
                    most_tries = TRIES if repeatable else 1
                asked = _retry_after(error.response.headers)
                if asked is not None:
                    self._pause_all(asked, failure)
                    wait = 0
            if tries >= most_tries:
                raise VetocoreError(failure)

    def _pause_all(self, seconds: float, failure: str) -> None:
        if seconds > LONGEST_WAIT:
            raise VetocoreError(f"{failure} It asks for a wait of {seconds:.0f} s.") from None
        self._quiet_until = max(self._quiet_until, time.monotonic() + seconds)
