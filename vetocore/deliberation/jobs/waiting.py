"""Waiting for a job, and saying where it stands."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NotRequired, TypedDict

from vetocore.core.cancelling import checkpoint
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job, find_run
from vetocore.deliberation.jobs.running import KINDS, require_round
from vetocore.deliberation.jobs.threads import status_of
from vetocore.deliberation.runs.result import show
from vetocore.llm.settings import Cost, CostDict
from vetocore.store.tables.jobs import JobRow
from vetocore.wording.advice import advice

STILL_RUNNING = "It is still running. Call manage_job with this job_id to wait for the result."
PROBE_SECONDS = 2


class JobReply(TypedDict):
    """Where a job stands. Once it is done, its result's keys stand beside these."""

    job_id: str
    status: str
    job_status: str
    deliberation_id: NotRequired[str]
    cost: NotRequired[CostDict]
    estimate: NotRequired[CostDict]
    message: NotRequired[str]
    next_step: NotRequired[str]


# A tool call's start, so that work done before its job counts toward the wait, and whom it tells of progress.
current_call: ContextVar[tuple[float, Callable[[JobReply], None]] | None] = ContextVar("current_call", default=None)


def summary(context: Context, row: JobRow, status: str | None = None) -> JobReply:
    status = status or row.status
    reply: JobReply = {"job_id": f"j{row.id}", "status": status, "job_status": status}
    if row.deliberation:
        reply["deliberation_id"] = f"d{row.deliberation}"
    if row.budget:
        priced_by = None if row.kind in KINDS and KINDS[row.kind].own_models else context.model
        reply["cost"] = Cost(**row.usage).to_dict(priced_by)
        reply["estimate"] = Cost(**row.estimate).to_dict(priced_by)
    return reply


def wait_for(context: Context, job: int, seconds: float | None = None) -> Any:
    """A `JobReply`, with the job's result if it ends in time."""
    limit = min((value for value in (seconds, context.wait) if value is not None), default=float("inf"))
    began, watcher = current_call.get() or (time.monotonic(), context.on_progress)
    pause, probed = 0.005, time.monotonic()
    while True:
        checkpoint()
        if time.monotonic() - probed > PROBE_SECONDS:
            with context.db.write() as tx:
                row = find_job(tx, job)
                reply = summary(context, row, status_of(context, row))
            probed = time.monotonic()
        else:
            with context.db.read() as tx:
                row = find_job(tx, job)
            reply = summary(context, row)
        if watcher:
            watcher(reply)
        if reply["status"] == "done":
            return _with_result(context, reply, row.result or {})
        if reply["status"] != "running" or time.monotonic() - began >= limit:
            return _with_advice(context, reply, row)
        pause = min(pause * 1.5, 0.05)
        time.sleep(pause)


def _with_result(context: Context, reply: JobReply, result: dict[str, Any]) -> dict[str, Any]:
    if "run_id" not in result:
        return {**reply, **result}
    # The run may have moved on since, and its status says more than the job's.
    kept: dict[str, Any] = {
        key: result[key] for key in ("notes", "seed", "sample_size", "questions_at_most") if key in result
    }
    with context.db.read() as tx:
        return {**reply, **show(tx, find_run(tx, result["run_id"])), **kept}


def _with_advice(context: Context, reply: JobReply, row: JobRow) -> JobReply:
    """What to do about a job that has no result."""
    resume = f"Its work is kept: call manage_job with job_id j{row.id} and action resume"
    if reply["status"] == "failed":
        with context.db.read() as tx:
            require_round(tx, row)
        if not row.budget:
            raise VetocoreError(row.message)
        of = f" of d{row.deliberation}" if row.deliberation else ""
        raise VetocoreError(f"{row.message} Job j{row.id}{of} stopped. {advice('resume_job', job=f'j{row.id}')}")
    if row.message:
        reply["message"] = row.message
    if reply["status"] == "running":
        reply["next_step"] = STILL_RUNNING
    elif not row.budget:
        reply["next_step"] = f"It cost nothing, and stored nothing after it was stopped. If needed, {row.kind} again."
    elif reply["status"] == "over_budget":
        reply["next_step"] = f"{resume} to spend more, if the user agrees."
    else:
        reply["next_step"] = f"{resume} to go on."
    return reply
