"""The thread that runs a job, and the file lock that shows whether it is alive."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk
from vetocore.deliberation.ids import find_deliberation, find_job
from vetocore.deliberation.jobs.running import Job, require_round
from vetocore.llm.session import Stopped
from vetocore.store.tables.jobs import JobRow, JobStatus
from vetocore.store.transaction import Transaction

if TYPE_CHECKING:
    from filelock import BaseFileLock


def _claim(desk: Desk, job: int) -> "BaseFileLock | None":
    """The job's lock, if nobody holds it. The system frees it when its process dies, so it shows who is alive."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{desk.db.path}-jobs/{job}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    return lock


def status_of(desk: Desk, row: JobRow) -> JobStatus:
    """Call this while writing, which keeps the probe from colliding with a real claim."""
    if row.status == "running" and (lock := _claim(desk, row.id)):
        lock.release()
        return "cancelled" if row.cancel else "interrupted"
    return row.status


def note_crashes(desk: Desk, deliberation_id: str) -> None:
    """Mark the deliberation's jobs whose process has died."""
    with desk.db.read() as tx:
        running = tx.jobs.running(find_deliberation(tx, deliberation_id).id)
    for job in running:
        with desk.db.write() as tx:
            tx.jobs.set_status(job.id, status_of(desk, find_job(tx, job.id)))


def start(desk: Desk, tx: Transaction, job: int, work: Callable[[], object] | None = None) -> None:
    """Run the job once the transaction commits. `work` stands in for a stored kind."""
    row = find_job(tx, job)
    require_round(tx, row)
    lock = _claim(desk, job)
    if not lock:
        return
    if row.status == "failed" and (last := tx.replies.last_of(job)):
        # The cause may have been mended, so the invalid replies so far no longer use up its attempts.
        tx.steps.put(job, "forgiven", last.id)
    tx.jobs.begin(job)
    task = work or (lambda: asyncio.run(Job(desk, row).run()))
    thread = threading.Thread(target=_run, args=(desk, job, task, lock), name=f"job-{job}", daemon=True)
    tx.after_commit.append(thread.start)


def _run(desk: Desk, job: int, work: Callable[[], object], lock: "BaseFileLock") -> None:
    status: JobStatus = "failed"
    message = result = None
    try:
        result, status = work(), "done"
    except Stopped as stop:
        message = str(stop)
        status = "cancelled" if stop.status == "cancelled" else "over_budget"
    except VetocoreError as error:
        message = str(error)
    except Exception as error:
        logging.getLogger("vetocore").error("Job j%s failed", job, exc_info=error)
        message = f"vetocore has a fault ({type(error).__name__}). Please report it."
    try:
        # If this write fails too, the job reads as interrupted, and resuming it finishes it.
        with suppress(VetocoreError), desk.db.write() as tx:
            tx.jobs.end(job, status, message, result)
            lock.release()
    finally:
        lock.release()
