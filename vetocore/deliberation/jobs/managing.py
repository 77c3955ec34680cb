"""Starting, waiting for, cancelling and resuming jobs."""

import asyncio
import hashlib
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict
from typing import TYPE_CHECKING, Literal

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.jobs.running import KINDS, NO_MODEL, Job, require_model
from vetocore.deliberation.runs import progress as run_state
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Count, Ref
from vetocore.llm.session import Stopped
from vetocore.llm.settings import Cost, Model
from vetocore.store.transaction import Row, Transaction, now

if TYPE_CHECKING:
    from filelock import BaseFileLock

# A tool call's start, so that work done before its job counts toward the wait, and whom it tells of progress.
current_call: ContextVar[tuple[float, Callable[[Result], None]] | None] = ContextVar("current_call", default=None)


def _claim(desk: Desk, job: int) -> "BaseFileLock | None":
    """The job's lock, if nobody holds it. The system frees it when its process dies, so it shows who is alive."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{desk.db.path}-jobs/{job}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    return lock


def status_of(desk: Desk, row: Row) -> str:
    """Call this while writing, which keeps the probe from colliding with a real claim."""
    if row["status"] == "running" and (lock := _claim(desk, row["id"])):
        lock.release()
        return "cancelled" if row["cancel"] else "interrupted"
    return str(row["status"])


def note_crashes(desk: Desk, deliberation_id: str) -> None:
    """Mark the deliberation's jobs whose process has died."""
    with desk.db.read() as tx:
        running = tx.rows("jobs", deliberation=fetch(tx, "deliberations", deliberation_id)["id"], status="running")
    for job in running:
        with desk.db.write() as tx:
            tx.update("jobs", {"id": job["id"]}, status=status_of(desk, fetch(tx, "jobs", job["id"])))


def _start(desk: Desk, tx: Transaction, job: int, work: Callable[[], Result] | None = None) -> None:
    if not (lock := _claim(desk, job)):
        return
    if fetch(tx, "jobs", job)["status"] == "failed" and (last := tx.one("replies", job=job)):
        # The cause may have been mended, so the invalid replies so far no longer use up its attempts.
        tx.put("steps", {"job": job, "name": "forgiven"}, result=last["id"])
    tx.update("jobs", {"id": job}, status="running", cancel=0, message=None)
    row = fetch(tx, "jobs", job)

    def run() -> None:
        ending: Row
        try:
            ending = {"status": "done", "result": work() if work else asyncio.run(Job(desk, row).run())}
        except VetocoreError as error:
            ending = {"status": error.status if isinstance(error, Stopped) else "failed", "message": str(error)}
        except Exception as error:
            logging.getLogger("vetocore").error("Job j%s failed", job, exc_info=error)
            ending = {
                "status": "failed",
                "message": f"vetocore has a fault ({type(error).__name__}). Please report it.",
            }
        try:
            # If this write fails too, the job reads as interrupted, and resuming it finishes it.
            with suppress(VetocoreError), desk.db.write() as last:
                last.update("jobs", {"id": job}, **ending)
                lock.release()
        finally:
            lock.release()

    tx.after_commit.append(threading.Thread(target=run, name=f"job-{job}", daemon=True).start)


def _insert(tx: Transaction, kind: str, deliberation: int | None, fingerprint: str, estimate: Cost, budget: Row) -> int:
    costs = {"budget": budget, "estimate": asdict(estimate), "usage": asdict(Cost())}
    return tx.insert(
        "jobs", deliberation=deliberation, kind=kind, fingerprint=fingerprint, status="new", created_at=now(), **costs
    )


def _budget(model: Model, max_calls: int | None, max_tokens: int | None) -> Row:
    return {"max_calls": max_calls or model.max_calls, "max_tokens": max_tokens or model.max_tokens}


def enqueue(
    desk: Desk,
    tx: Transaction,
    kind: str,
    deliberation: int | None,
    arguments: Row,
    estimate: Cost,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
) -> int:
    """Start a job. A `shared` one joins its twin if that is running, so a repeated call pays nothing more."""
    model = require_model(desk)
    fingerprint = hashlib.sha256(dump_json([model.name, arguments]).encode()).hexdigest()
    budget = _budget(model, max_calls, max_tokens)
    twin = tx.one("jobs", deliberation=deliberation, kind=kind, fingerprint=fingerprint) if shared else None
    status = status_of(desk, twin) if twin else None
    # With no deliberation to share replies through, the twin itself is resumed.
    if twin and (deliberation is None or status == "running"):
        if status not in ("running", "done"):
            tx.update("jobs", {"id": twin["id"]}, budget=budget)
            _start(desk, tx, twin["id"])
        return int(twin["id"])
    job = _insert(tx, kind, deliberation, fingerprint, estimate, budget)
    tx.insert("steps", job=job, name="arguments", result=arguments)
    _start(desk, tx, job)
    return job


def estimated(desk: Desk, estimate: Cost, max_calls: int | None = None, max_tokens: int | None = None) -> Result:
    budget = _budget(desk.model or Model(), max_calls, max_tokens)
    return {
        "estimate": estimate.to_dict(desk.model),
        "budget": budget,
        "within_budget": estimate.calls <= budget["max_calls"] and estimate.tokens <= budget["max_tokens"],
        "notes": ["Nothing was sent. The estimate leaves out retries and a model's reasoning tokens."],
        "next_step": "Call again without estimate_only to go ahead." if desk.model else NO_MODEL,
    }


def launch(
    desk: Desk,
    kind: str,
    deliberation: int | None,
    arguments: Row,
    estimate: Cost,
    estimate_only: bool = False,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
) -> Result:
    """The job's result, or its id if it is not done in time."""
    if estimate_only:
        return estimated(desk, estimate, max_calls, max_tokens)
    with desk.db.write() as tx:
        job = enqueue(desk, tx, kind, deliberation, arguments, estimate, max_calls, max_tokens, shared)
    return wait_for(desk, job)


def adopt(desk: Desk, tool: str, finish: Callable[[], Result]) -> Result:
    """Make a job of a call that needs no model and is taking too long. `finish` waits for its result."""
    with desk.db.write() as tx:
        job = _insert(tx, f"call {tool}", None, "", Cost(), {})
        _start(desk, tx, job, finish)
        return summary(desk, fetch(tx, "jobs", job)) | {"next_step": _WAIT}


_WAIT = "It is still running. Call manage_job with this job_id to wait for the result."


def summary(desk: Desk, row: Row, status: str | None = None) -> Result:
    status = status or row["status"]
    result: Result = {"job_id": f"j{row['id']}", "status": status, "job_status": status}
    if row["deliberation"]:
        result["deliberation_id"] = f"d{row['deliberation']}"
    if row["budget"]:
        result |= {
            "cost": Cost(**row["usage"]).to_dict(desk.model),
            "estimate": Cost(**row["estimate"]).to_dict(desk.model),
        }
    return result


def wait_for(desk: Desk, job: int, seconds: float | None = None) -> Result:
    limit = desk.wait if seconds is None else min(seconds, seconds if desk.wait is None else desk.wait)
    began, watcher = current_call.get() or (time.monotonic(), desk.on_progress)
    pause, checked = 0.005, time.monotonic()
    while True:
        probe = time.monotonic() - checked > 2
        with desk.db.write() if probe else desk.db.read() as tx:
            row = fetch(tx, "jobs", job)
            status, checked = (status_of(desk, row), time.monotonic()) if probe else (row["status"], checked)
        state = summary(desk, row, status)
        if watcher:
            watcher(state)
        if status != "running" or (limit is not None and time.monotonic() - began >= limit):
            return _reply(desk, row, state)
        time.sleep(pause := min(pause * 1.5, 0.05))


def _reply(desk: Desk, row: Row, state: Result) -> Result:
    """The job's result, or what to do about its having none. `state` is its summary."""
    job, status = row["id"], state["status"]
    if status == "done":
        result = state | dict(row["result"])
        if "run_id" not in result:
            return result
        with desk.db.read() as tx:  # The run may have moved on since, and its status says more than the job's.
            kept = {
                key: value
                for key, value in result.items()
                if key in ("notes", "seed", "sample_size", "questions_at_most")
            }
            return state | run_state.show(tx, fetch(tx, "runs", result["run_id"])) | kept
    of = f" of d{row['deliberation']}" if row["deliberation"] else ""
    resume = f"Its work is kept: call manage_job with job_id j{job} and action resume"
    if status == "failed":
        raise VetocoreError(
            row["message"] + (f" Job j{job}{of} stopped. {resume} once that is fixed." if row["budget"] else "")
        )
    advice = {"running": _WAIT, "over_budget": f"{resume} to spend more, if the user agrees."}.get(
        status, f"{resume} to go on."
    )
    return state | ({"message": row["message"]} if row["message"] else {}) | {"next_step": advice}


@use_case
def manage_job(
    desk: Desk,
    job_id: Ref,
    action: Literal["wait", "status", "cancel", "resume"] = "wait",
    *,
    max_calls: Count | None = None,
    max_tokens: Count | None = None,
) -> Result:
    """Wait for a job, look at it, cancel it, or resume it. Waiting resumes one that a crash cut short."""
    with desk.db.write() as tx:
        row = fetch(tx, "jobs", job_id)
        status, key, more = status_of(desk, row), {"id": row["id"]}, max_calls or max_tokens
        if row["kind"] not in KINDS and status != "done":
            if status == "interrupted":
                raise VetocoreError(f"j{row['id']} was cut short. It cost nothing: {row['kind']} again.")
            if action == "cancel":
                raise VetocoreError(
                    f"j{row['id']} is a computation that costs nothing and cannot be stopped. Ignore its result."
                )
        elif action == "cancel" and status != "done":
            tx.update("jobs", key, cancel=1, status="running" if status == "running" else "cancelled")
        elif status not in ("running", "done") and (
            action == "resume" or (action == "wait" and (more or status == "interrupted"))
        ):
            model, spent, budget = require_model(desk), Cost(**row["usage"]), row["budget"]
            if more or status == "over_budget":
                budget = _budget(model, max_calls, max_tokens)
                budget["max_calls"] += spent.calls
                budget["max_tokens"] += spent.tokens
            tx.update("jobs", key, budget=budget)
            _start(desk, tx, row["id"])
        elif status != row["status"]:
            tx.update("jobs", key, status=status)
    return wait_for(desk, row["id"], {"status": 0, "cancel": 5}.get(action))
