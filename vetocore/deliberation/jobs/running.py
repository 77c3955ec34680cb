"""A running job. It runs again from the top when resumed, reusing its stored replies and finished steps.

A job stored in database format 1 keeps its finished steps, rankings, ratings and comparisons, and asks again for the
rest.
"""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

from vetocore.core.cancelling import uncancellable
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.round import winner
from vetocore.llm.replies import Reply
from vetocore.llm.session import Session
from vetocore.llm.settings import Cost, Model
from vetocore.store.tables.jobs import JobRow, Usage
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import offers

R = TypeVar("R")
T = TypeVar("T")


def no_model() -> str:
    """What to do about a step that needs a model, when there is none."""
    yourself = "give find_common_ground statements that cover the range of real views, and each voter's ranking"
    if offers("add_statements"):
        yourself = (
            "write statements that cover the range of real views and call add_statements; rank them as each voter "
            'would and call submit_preferences with source "model". Or give find_common_ground the statements and the '
            "rankings in one call"
        )
    return (
        f"No model is configured, so nothing was sent anywhere. Do this step yourself: {yourself}. "
        "To use a model, the user sets OPENAI_API_KEY or OPENAI_BASE_URL for the server, and runs `vetocore doctor`."
    )


@dataclass(frozen=True)
class JobKind(Generic[R]):
    """Work with the result R. Unless it `outlives_round`, it is refused once the round it began in has closed.

    Work with its `own_models` names them in its arguments, and does without the workspace's.
    """

    name: str
    work: Callable[..., Awaitable[R]]
    outlives_round: bool
    own_models: bool


KINDS: dict[str, JobKind[Any]] = {}


def job_kind(
    name: str, outlives_round: bool = False, own_models: bool = False
) -> Callable[[Callable[..., Awaitable[R]]], JobKind[R]]:
    """Stored jobs name their kind and arguments, so both are part of the database's format."""

    def register(work: Callable[..., Awaitable[R]]) -> JobKind[R]:
        KINDS[name] = JobKind(name, work, outlives_round, own_models)
        return KINDS[name]

    return register


def require_model(context: Context) -> Model:
    if context.model is None:
        raise VetocoreError(no_model())
    return context.model


def budget_model(context: Context, kind: JobKind[Any]) -> Model:
    """The model whose settings give a job its default budget."""
    if kind.own_models:
        return context.model or Model()
    return require_model(context)


def require_round(tx: Transaction, row: JobRow) -> None:
    if row.deliberation and row.round:
        winner.require_open(tx.deliberations.get(row.deliberation), row.round)


def usage_of(cost: Cost) -> Usage:
    return {"calls": cost.calls, "input_tokens": cost.input_tokens, "output_tokens": cost.output_tokens}


class Job:
    """A running job, and the ledger of its session. `deliberation` is 0 if it belongs to none."""

    def __init__(self, context: Context, row: JobRow) -> None:
        self.context = context
        self.id = row.id
        self.deliberation = row.deliberation or 0
        self.round = row.round
        self.batch = False
        self._row = row
        self._spent = Cost(**row.usage)

    @cached_property
    def session(self) -> Session:
        budget = cast(Mapping[str, int], self._row.budget)
        return Session(
            require_model(self.context), self, budget, self.context.slots, self.context.endpoint_state, self.batch
        )

    def once(self, name: str, step: Callable[[Transaction], T]) -> T:
        """Do a step and store its result together, so that it takes effect exactly once."""
        with self.context.db.write() as tx:
            require_round(tx, find_job(tx, self.id))
            if not tx.steps.find(self.id, name):
                tx.steps.put(self.id, name, step(tx))
            return cast(T, tx.steps.result(self.id, name))

    def done(self, name: str) -> Any:
        """A finished step's result, or None. Work that leads to a step is skipped once it is done."""
        with self.context.db.read() as tx:
            return tx.steps.result(self.id, name)

    @cached_property
    def _forgiven(self) -> int:
        return int(self.done("forgiven") or 0)

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        with self.context.db.read() as tx:
            rows = tx.replies.to_request(key, self._row.deliberation)
        return [(Reply(**row.reply), row.job == self.id and row.id > self._forgiven) for row in rows]

    def keep(self, replies: Mapping[str, Reply], batches: dict[str, Any] | None = None) -> None:
        spent = sum((Cost(1, reply.input_tokens, reply.output_tokens) for reply in replies.values()), self._spent)
        with uncancellable(), self.context.db.write() as tx:  # They are paid for.
            find_job(tx, self.id)
            for key, reply in replies.items():
                tx.replies.add(self.id, key, asdict(reply))
            tx.jobs.set_usage(self.id, usage_of(spent))
            if batches is not None:
                tx.steps.put(self.id, "batches", batches)
        self._spent = spent

    def batches(self) -> dict[str, Any]:
        return dict(self.done("batches") or {})

    def spent(self) -> Cost:
        return self._spent

    def cancelled(self) -> bool:
        """Asked before each call to the model. A job whose round has closed stops here too."""
        with self.context.db.read() as tx:
            row = tx.jobs.find(self.id)
            if row is None:
                return True
            require_round(tx, row)
            return row.cancel

    async def run(self) -> object:
        try:
            return await KINDS[self._row.kind].work(self, **self.done("arguments"))
        finally:
            if "session" in vars(self):
                await self.session.close()
