"""The model's context window, and noticing a server that cuts a prompt to fit it and says nothing.

We do not have the server's tokenizer, so a count of prompt tokens that looks wrong proves nothing: the script, a cache
or a made-up count could explain it. It only prompts a test, with filler of a known least length. A server that cuts
reports the same count for every prompt that is too long.
"""

import asyncio
import random
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from vetocore.llm.failures import TOO_LONG_ADVICE, Refused, TemporaryFailure, TooLong
from vetocore.llm.replies import Reply
from vetocore.llm.tasks import Task, check_task

# No usable context is smaller.
SMALLEST = 400
# Ollama keeps half of its context, so the filler must pass twice the count in doubt.
FILLER_FACTOR = 2.5
_WORDS = ("river", "table", "green", "house", "paper", "light", "music", "water")

Send = Callable[[Task], Awaitable[Reply]]


def _is_low(counted: int, estimated: int) -> bool:
    return SMALLEST <= counted < 0.7 * estimated


def _is_round(counted: int, step: int) -> bool:
    """Whether it is a size that someone would choose, give or take the few tokens that a server keeps or spares."""
    return counted >= 999 and (counted + 1) % step <= 4


def in_doubt(reply: Reply, estimated: int) -> bool:
    """Whether an unchecked reply may be to a cut prompt, of about `estimated` tokens."""
    counted = reply.input_tokens
    if reply.prompt_cut is not None:
        return False
    return _is_low(counted, estimated) or _is_round(counted, 512) or _is_round(counted, 1000)


@dataclass(frozen=True)
class ContextProbe:
    """What an endpoint did with a long prompt: `cut_to` some tokens, `refused` it, or gave `no_count` worth reading."""

    cut_to: int | None = None
    refused: bool = False
    no_count: bool = False


def _filler(words: int) -> Task:
    """A prompt of at least one token a word. The order is new each time, so that no cache holds it."""
    return check_task("filler", [" ".join(random.choices(_WORDS, k=words))])


async def try_length(send: Send, words: int) -> ContextProbe:
    try:
        long = await send(_filler(words))
    except TooLong:
        return ContextProbe(refused=True)
    if long.filtered:
        raise Refused(long.problem)
    if long.prompt_cut is not None or long.input_tokens < SMALLEST:
        return ContextProbe(no_count=True)
    if long.input_tokens >= words:
        return ContextProbe()
    short = await send(_filler(1))
    if short.input_tokens == long.input_tokens:
        return ContextProbe(no_count=True)
    return ContextProbe(cut_to=long.input_tokens)


class ContextWindow:
    """What one job has found out about how much the model can read.

    The next job starts afresh, since the user may have raised the context meanwhile.
    """

    def __init__(self, send: Send) -> None:
        self._send = send
        self._testing = asyncio.Lock()
        self._cut_to: int | None = None
        self._trusted_up_to = 0.0  # Counts up to this one need no more tests.
        self._untestable = False
        self._shortest_refused: tuple[int, str] | None = None

    def require_room(self, estimated: int) -> None:
        """Raise if a prompt no longer than this one did not fit."""
        if self._shortest_refused and estimated >= self._shortest_refused[0]:
            raise TooLong(self._shortest_refused[1])

    def note_too_long(self, estimated: int, error: TooLong) -> None:
        if not self._shortest_refused or estimated < self._shortest_refused[0]:
            self._shortest_refused = (estimated, str(error))

    async def was_cut(self, reply: Reply, estimated: int) -> bool | None:
        """Whether the model saw only part of the prompt.

        None if the reply looks whole but could not be tested, so that it is not trusted again later.
        """
        counted = reply.input_tokens
        if in_doubt(reply, estimated):
            async with self._testing:
                await self._test(counted)
        if reply.prompt_cut is not None:
            return reply.prompt_cut
        if self._cut_to:
            leeway = self._cut_to / 10 if _is_low(counted, estimated) else 4
            return abs(counted - self._cut_to) <= leeway
        if not self._untestable:
            return False
        if counted < estimated and _is_round(counted, 512):
            return True
        return None

    async def _test(self, counted: int) -> None:
        if counted <= self._trusted_up_to or self._untestable:
            return
        try:
            finding = await try_length(self._send, round(counted * FILLER_FACTOR))
        except (TemporaryFailure, Refused):
            self._untestable = True
            return
        self._cut_to = finding.cut_to
        self._trusted_up_to = counted * 1.2 if finding == ContextProbe() else float("inf")


def cut_error(reply: Reply) -> TooLong:
    return TooLong(
        f"The endpoint cut the prompt to {reply.input_tokens:,} tokens without saying so, and its reply was not used. "
        f"{TOO_LONG_ADVICE}"
    )
