"""The thread that runs a job, and whether it is alive."""

import asyncio
import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from vetocore.core.cancelling import Cancellation, Cancelled, cancellable, uncancellable
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_job
from vetocore.deliberation.jobs.marks import Marks
from vetocore.deliberation.jobs.running import KINDS, Job, require_round
from vetocore.llm.session import Stopped
from vetocore.store.tables.jobs import JobRow, JobStatus
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import offering_the_same

if TYPE_CHECKING:
    from filelock import BaseFileLock


def status_of(context: Context, row: JobRow) -> JobStatus:
    """Call this while writing, which keeps the probe from colliding with a real claim."""
    if row.status == "running" and (lock := Marks(context, row.id).claim()):
        lock.release()
        return "cancelled" if row.cancel else "interrupted"
    return row.status


def note_crashes(context: Context, deliberation_id: str) -> None:
    """Mark the deliberation's jobs whose process has died."""
    with context.db.read() as tx:
        running = tx.jobs.running(find_deliberation(tx, deliberation_id).id)
    for job in running:
        with context.db.write() as tx:
            tx.jobs.set_status(job.id, status_of(context, find_job(tx, job.id)))


def start(context: Context, tx: Transaction, job: int, work: Callable[[], object] | None = None) -> None:
    """Run the job once the transaction commits. `work` stands in for a stored kind."""
    row = find_job(tx, job)
    require_round(tx, row)
    marks = Marks(context, job)
    lock = marks.claim()
    if not lock:
        return
    tx.after_rollback.append(lock.release)
    if row.status == "failed" and (last := tx.replies.last_of(job)):
        # The cause may have been mended, so the invalid replies so far no longer use up its attempts.
        tx.steps.put(job, "forgiven", last.id)
    marks.clear()
    tx.jobs.begin(job)
    task = offering_the_same(work or partial(_run_stored, context, job))
    thread = threading.Thread(target=_run, args=(context, job, task, lock), name=f"job-{job}", daemon=True)
    tx.after_commit.append(thread.start)


def keep_going(context: Context, tx: Transaction, row: JobRow) -> None:
    """Take back the cancelling of a running job, which may still be waiting for its requests in flight."""
    if row.cancel:
        tx.jobs.begin(row.id)
        Marks(context, row.id).clear()


def _run_stored(context: Context, job: int) -> object:
    with context.db.read() as tx:
        row = find_job(tx, job)
    with cancellable(Cancellation(Marks(context, job).asked_to_stop)):
        return asyncio.run(Job(context, row).run())


def _run(context: Context, job: int, work: Callable[[], object], lock: "BaseFileLock") -> None:
    marks = Marks(context, job)
    try:
        while True:
            status, message, result = _outcome(job, work)
            with uncancellable(), context.db.write() as tx:
                row = tx.jobs.find(job)
                if status == "cancelled" and row and row.kind in KINDS and not (row.cancel or marks.asked_to_stop()):
                    continue  # It was resumed while it was stopping.
                tx.jobs.end(job, status, message, result)
                marks.clear()
                lock.release()
                return
    except VetocoreError:
        pass  # The write failed. The job reads as interrupted, and resuming it finishes it.
    finally:
        lock.release()


def _outcome(job: int, work: Callable[[], object]) -> tuple[JobStatus, str | None, object]:
    """The status, message and result."""
    try:
        return "done", None, work()
    except Cancelled:
        return "cancelled", "The job was cancelled.", None
    except Stopped as stop:
        return "cancelled" if stop.status == "cancelled" else "over_budget", str(stop), None
    except VetocoreError as error:
        return "failed", str(error), None
    except Exception as error:
        logging.getLogger("vetocore").error("Job j%s failed", job, exc_info=error)
        return "failed", f"vetocore has a fault ({type(error).__name__}). Please report it.", None
