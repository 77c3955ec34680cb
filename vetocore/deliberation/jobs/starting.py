"""Pricing a job, and starting it."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias, TypedDict, TypeVar, cast

from vetocore.core.cancelling import Cancellation
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import deliberations_named, find_deliberation, find_job
from vetocore.deliberation.jobs import threads
from vetocore.deliberation.jobs.attending import Attendance
from vetocore.deliberation.jobs.marks import Marks
from vetocore.deliberation.jobs.running import JobKind, budget_model, no_model, usage_of
from vetocore.deliberation.jobs.waiting import STILL_RUNNING, JobReply, summary, wait_for
from vetocore.deliberation.round.group import Group
from vetocore.formats.text import dump_json
from vetocore.llm.settings import Cost, CostDict, Model
from vetocore.store.tables.jobs import Budget
from vetocore.store.transaction import Transaction

R = TypeVar("R")
_GO_AHEAD = "Call again without estimate_only to go ahead."


class CostEstimate(TypedDict):
    estimate: CostDict
    budget: Budget
    within_budget: bool
    notes: list[str]
    next_step: str


# What a call that may start a job returns: its result, the job while it has none, or only its price.
Launched: TypeAlias = R | JobReply | CostEstimate


def budget_of(model: Model, max_calls: int | None, max_tokens: int | None) -> Budget:
    return {"max_calls": max_calls or model.max_calls, "max_tokens": max_tokens or model.max_tokens}


def estimated(
    context: Context, cost: Cost, max_calls: int | None = None, max_tokens: int | None = None
) -> CostEstimate:
    budget = budget_of(context.model or Model(), max_calls, max_tokens)
    if not cost.calls:
        note, step = "Nothing was done. This needs no model, so it costs no tokens.", _GO_AHEAD
    else:
        note = "Nothing was sent. The estimate leaves out retries and a model's reasoning tokens."
        step = _GO_AHEAD if context.model else no_model()
    return {
        "estimate": cost.to_dict(context.model),
        "budget": budget,
        "within_budget": cost.calls <= budget["max_calls"] and cost.tokens <= budget["max_tokens"],
        "notes": [note],
        "next_step": step,
    }


def enqueue(
    context: Context,
    tx: Transaction,
    kind: JobKind[R],
    group: Group | None,
    arguments: Mapping[str, object],
    cost: Cost,
    *,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
) -> int:
    """Start a job. A `shared` one joins its twin if that is running, so a repeated call pays nothing more."""
    model = budget_model(context, kind)
    deliberation = group.id if group else None
    fingerprint = hashlib.sha256(dump_json([model.name, arguments]).encode()).hexdigest()
    budget = budget_of(model, max_calls, max_tokens)
    twin = tx.jobs.twin(deliberation, kind.name, fingerprint) if shared else None
    if twin:
        status = threads.status_of(context, twin)
        if status == "running":
            threads.keep_going(context, tx, twin)
            return twin.id
        # A stopped evaluation is resumed. A finished one is worked out afresh from the stored replies, since a rule of
        # the user's may have changed.
        if deliberation is None and status != "done":
            tx.jobs.set_budget(twin.id, budget)
            threads.start(context, tx, twin.id)
            return twin.id
    job = tx.jobs.add(
        kind.name,
        deliberation=deliberation,
        round_=group.round if group and not kind.outlives_round else None,
        fingerprint=fingerprint,
        budget=budget,
        estimate=usage_of(cost),
    )
    tx.steps.put(job, "arguments", arguments)
    threads.start(context, tx, job)
    return job


def launch(
    context: Context,
    kind: JobKind[R],
    group: Group | None,
    arguments: Mapping[str, object],
    cost: Cost,
    *,
    estimate_only: bool = False,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
    subjects: Iterable[int] = (),
) -> Launched[R]:
    """The job's result, or its id if it is not done in time. `subjects` are other deliberations whose data it holds."""
    if estimate_only:
        return estimated(context, cost, max_calls, max_tokens)
    with Attendance(context) as attendance:
        with context.db.write() as tx:
            job = enqueue(
                context, tx, kind, group, arguments, cost, max_calls=max_calls, max_tokens=max_tokens, shared=shared
            )
            attendance.attend(tx, job)
            _tie(tx, job, subjects)
        return cast("Launched[R]", wait_for(context, job))


def _tie(tx: Transaction, job: int, subjects: Iterable[int]) -> None:
    """Have the job deleted with any of these deliberations. One that is gone already refuses it."""
    tx.jobs.add_subjects(job, [find_deliberation(tx, subject).id for subject in subjects])


def adopt(
    context: Context,
    tool: str,
    arguments: Mapping[str, object],
    finish: Callable[[], Mapping[str, object]],
    cancellation: Cancellation,
) -> JobReply:
    """Make a job of a call that needs no model and is taking too long.

    `finish` waits for its result, and `cancellation` stops it.
    """

    def work() -> Mapping[str, object]:
        result = finish()
        with context.db.write() as tx:
            _tie(tx, job, deliberations_named(tx, result))
        return result

    with context.db.write() as tx:
        job = tx.jobs.add(f"call {tool}")
        _tie(tx, job, deliberations_named(tx, arguments))
        threads.start(context, tx, job, work)
        marks = Marks(context, job)
        marks.promise()
        cancellation.elsewhere = marks.asked_to_stop
        reply = summary(context, find_job(tx, job))
    reply["next_step"] = STILL_RUNNING
    return reply
