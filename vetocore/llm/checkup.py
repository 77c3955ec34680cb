"""Trying an endpoint as a job would, with nothing stored and no user's text."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass

from vetocore.core.errors import VetocoreError
from vetocore.llm.dialect import Dialect
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.ledger import OpenBatch
from vetocore.llm.ranker import StandIn
from vetocore.llm.replies import Reply
from vetocore.llm.session import Session
from vetocore.llm.settings import Cost, Model
from vetocore.llm.window import ContextProbe, try_length

# Past the 4,096 that local servers often default to, and enough to rank 20 statements at once.
CONTEXT_TRIED = 5_000
_BUDGET = {"max_calls": 10, "max_tokens": 100_000}
_TOPIC = "When should the library close?"
_VOTER = {"opinion": "I work all day and can only study late at night."}
_STATEMENTS = ("Close at noon.", "Close at six in the evening.", "Stay open until midnight.")


@dataclass(frozen=True)
class Checkup:
    """How an endpoint did. `context` is what became of a long prompt, or the error that kept us from knowing."""

    seconds: float
    retries: int
    sensible: bool
    dialect: Dialect
    context: ContextProbe | VetocoreError
    cost: Cost


class _Tally:
    """A ledger that keeps only the cost."""

    def __init__(self) -> None:
        self._spent = Cost()

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        return []

    def keep(self, replies: Mapping[str, Reply], batches: dict[str, OpenBatch] | None = None) -> None:
        for reply in replies.values():
            self._spent += Cost(1, reply.input_tokens, reply.output_tokens)

    def batches(self) -> dict[str, OpenBatch]:
        return {}

    def spent(self) -> Cost:
        return self._spent

    def cancelled(self) -> bool:
        return False


async def check_endpoint(model: Model) -> Checkup:
    """Have the model rank three statements and read a long prompt. If it cannot rank, raise what a job would."""
    tally, endpoint_state = _Tally(), EndpointState()
    session = Session(model, tally, _BUDGET, threading.Semaphore(), endpoint_state)
    try:
        began = time.monotonic()
        ranking = await StandIn(session, _TOPIC, _VOTER, seed=0).rank(_STATEMENTS)
        seconds, dialect = time.monotonic() - began, endpoint_state.dialect
        context: ContextProbe | VetocoreError
        try:
            context = await try_length(session.send_check, CONTEXT_TRIED)
        except VetocoreError as error:
            context = error
    finally:
        await session.close()
    sensible = ranking.order[0] == len(_STATEMENTS) - 1
    return Checkup(seconds, session.retries, sensible, dialect, context, tally.spent())
