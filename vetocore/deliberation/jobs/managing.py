"""Waiting for, cancelling and resuming a job."""

from typing import Literal

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs import threads
from vetocore.deliberation.jobs.attending import Attendance
from vetocore.deliberation.jobs.marks import Marks
from vetocore.deliberation.jobs.running import KINDS, budget_model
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
    context: Context,
    job_id: Ref,
    action: Literal["wait", "status", "cancel", "resume"] = "wait",
    *,
    max_calls: Count | None = None,
    max_tokens: Count | None = None,
) -> JobReply:
    """Wait for a job, look at it, cancel it, or resume it. Waiting resumes one that a crash cut short."""
    if action == "cancel":
        _ask_to_stop(context, job_id)
    with Attendance(context) as attendance:
        with context.db.write() as tx:
            row = find_job(tx, job_id)
            status = threads.status_of(context, row)
            stopped = status not in ("running", "done")
            worth_resuming = bool(max_calls or max_tokens) or status == "interrupted"
            if action == "cancel" and status != "done":
                tx.jobs.ask_to_cancel(row.id)
                if stopped:
                    tx.jobs.set_status(row.id, "cancelled")
            elif row.kind not in KINDS:
                _check_computation(row, status, action)
            elif stopped and (action == "resume" or (action == "wait" and worth_resuming)):
                _resume(context, tx, row, max_calls, max_tokens)
            elif status == "running" and action == "resume" and row.cancel:
                _raise_budget(context, tx, row, max_calls, max_tokens)
                threads.keep_going(context, tx, row)
            elif status != row.status:
                tx.jobs.set_status(row.id, status)
            if action in ("wait", "resume"):
                attendance.attend(tx, row.id)
        reply: JobReply = wait_for(context, row.id, _WAIT_SECONDS.get(action))
        return reply


def _ask_to_stop(context: Context, job_id: str) -> None:
    """Before waiting for the turn to write, which an import keeps until it stops."""
    with context.db.read() as tx:
        row = find_job(tx, job_id)
    if row.status == "running":
        Marks(context, row.id).ask_to_stop()


def _check_computation(row: JobRow, status: str, action: str) -> None:
    """A call that became a job only by being slow cannot be resumed."""
    if status == "interrupted" or (status == "cancelled" and action == "resume"):
        raise VetocoreError(f"j{row.id} was cut short. It cost nothing: {row.kind} again.")


def _resume(context: Context, tx: Transaction, row: JobRow, max_calls: int | None, max_tokens: int | None) -> None:
    _raise_budget(context, tx, row, max_calls, max_tokens)
    threads.start(context, tx, row.id)


def _raise_budget(
    context: Context, tx: Transaction, row: JobRow, max_calls: int | None, max_tokens: int | None
) -> None:
    model = budget_model(context, KINDS[row.kind])
    if max_calls or max_tokens or row.status == "over_budget":
        budget, spent = budget_of(model, max_calls, max_tokens), Cost(**row.usage)
        budget["max_calls"] += spent.calls
        budget["max_tokens"] += spent.tokens
        tx.jobs.set_budget(row.id, budget)
