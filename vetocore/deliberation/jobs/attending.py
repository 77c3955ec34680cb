"""A call's interest in a job. The job stops when the last call that wants it is cancelled.

Cancelling the call, ending its session and pressing Ctrl-C all count. A job goes on while another call waits for it, or
once one has returned "still running". A dropped HTTP connection cancels only on MCP revision 2026-07-28.
"""

import logging
import time
from contextlib import suppress
from types import TracebackType
from typing import TYPE_CHECKING, Self

from vetocore.core.cancelling import Cancelled, uncancellable
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs import threads
from vetocore.deliberation.jobs.marks import Marks
from vetocore.store.transaction import Transaction

if TYPE_CHECKING:
    from filelock import BaseFileLock

_STOPPING = (
    "Stopping job j%s once the requests in flight are answered; Ctrl-C again gives those up. "
    "Its work is kept. Go on with: vetocore job j%s resume"
)
_GOES_ON = "Job j%s was not cancelled, as another call wants it. To stop it: vetocore job j%s cancel"


class Attendance:
    """Wraps both the transaction that starts or joins a job and the wait for it, so no cancel falls between them."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._job: int | None = None
        self._lock: BaseFileLock | None = None

    def attend(self, tx: Transaction, job: int) -> None:
        self._job, self._lock = job, Marks(self._context, job).add_waiter()
        tx.after_rollback.append(self._leave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        job = self._job
        if job is None:
            return
        try:
            # The job may have been deleted meanwhile, and the call's own outcome says more than that.
            with uncancellable(), suppress(VetocoreError):
                if isinstance(error, Cancelled | KeyboardInterrupt):
                    self._give_up(job, by_keyboard=isinstance(error, KeyboardInterrupt))
                else:
                    self._promise_if_running(job)
        finally:
            self._leave()

    def _leave(self) -> None:
        if self._lock:
            Marks.remove_waiter(self._lock)
        self._job = self._lock = None

    def _promise_if_running(self, job: int) -> None:
        with self._context.db.read() as tx:
            if find_job(tx, job).status == "running":
                Marks(self._context, job).promise()

    def _give_up(self, job: int, by_keyboard: bool) -> None:
        self._leave()
        marks = Marks(self._context, job)
        with self._context.db.write() as tx:
            if threads.status_of(self._context, find_job(tx, job)) != "running":
                return
            wanted = marks.is_wanted()
            if not wanted:
                marks.ask_to_stop()
                tx.jobs.ask_to_cancel(job)
        if not by_keyboard:
            return
        logging.getLogger("vetocore").warning(_GOES_ON if wanted else _STOPPING, job, job)
        # The process is likely to end now, and would take with it replies that are paid for.
        while self._is_stopping(job):
            time.sleep(0.05)

    def _is_stopping(self, job: int) -> bool:
        with self._context.db.write() as tx:
            row = find_job(tx, job)
            return row.cancel and threads.status_of(self._context, row) == "running"
