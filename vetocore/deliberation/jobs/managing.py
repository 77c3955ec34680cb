"""Waiting for, cancelling and resuming a job."""

from typing import Literal

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs import threads
from vetocore.deliberation.jobs.running import KINDS, require_model
from vetocore.deliberation.jobs.starting import budget_of
from vetocore.deliberation.jobs.waiting import JobReply, wait_for
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Ref
from vetocore.llm.settings import Cost
from vetocore.store.tables.jobs import JobRow
from vetocore.store.transaction import Transaction

_WAIT_SECONDS = {"status": 0, "cancel": 5}


@use_case
def manage_job(
    desk: Desk,
    job_id: Ref,
    action: Literal["wait", "status", "cancel", "resume"] = "wait",
    *,
    max_calls: Count | None = None,
    max_tokens: Count | None = None,
) -> JobReply:
    """Wait for a job, look at it, cancel it, or resume it. Waiting resumes one that a crash cut short."""
    with desk.db.write() as tx:
        row = find_job(tx, job_id)
        status = threads.status_of(desk, row)
        stopped = status not in ("running", "done")
        worth_resuming = bool(max_calls or max_tokens) or status == "interrupted"
        if row.kind not in KINDS and status != "done":
            _check_computation(row, status, action)
        elif action == "cancel" and status != "done":
            tx.jobs.ask_to_cancel(row.id)
            if stopped:
                tx.jobs.set_status(row.id, "cancelled")
        elif stopped and (action == "resume" or (action == "wait" and worth_resuming)):
            _resume(desk, tx, row, max_calls, max_tokens)
        elif status != row.status:
            tx.jobs.set_status(row.id, status)
    reply: JobReply = wait_for(desk, row.id, _WAIT_SECONDS.get(action))
    return reply


def _check_computation(row: JobRow, status: str, action: str) -> None:
    """A call that became a job only by being slow can be neither resumed nor stopped."""
    if status == "interrupted":
        raise VetocoreError(f"j{row.id} was cut short. It cost nothing: {row.kind} again.")
    if action == "cancel":
        raise VetocoreError(f"j{row.id} is a computation that costs nothing and cannot be stopped. Ignore its result.")


def _resume(desk: Desk, tx: Transaction, row: JobRow, max_calls: int | None, max_tokens: int | None) -> None:
    model = require_model(desk)
    if max_calls or max_tokens or row.status == "over_budget":
        budget, spent = budget_of(model, max_calls, max_tokens), Cost(**row.usage)
        budget["max_calls"] += spent.calls
        budget["max_tokens"] += spent.tokens
        tx.jobs.set_budget(row.id, budget)
    threads.start(desk, tx, row.id)
