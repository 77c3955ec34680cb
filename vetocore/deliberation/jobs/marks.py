"""What processes tell each other about a running job, as files beside the database.

Files, since the system frees a file's lock when its process dies, and since the work that is to be stopped may be
holding the database's write lock.
"""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vetocore.deliberation.context import Context

if TYPE_CHECKING:
    from filelock import BaseFileLock


def _claim(path: Path) -> "BaseFileLock | None":
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    return lock


def _remove(path: Path) -> None:
    with suppress(OSError):  # Windows refuses while another process looks at it.
        path.unlink()


class Marks:
    def __init__(self, context: Context, job: int) -> None:
        self._folder, self._job = Path(f"{context.db.path}-jobs"), job
        self._stop, self._promise = self._folder / f"{job}.stop", self._folder / f"{job}.promised"
        self._waiters = self._folder / "waiting"

    def claim(self) -> "BaseFileLock | None":
        """The job's lock, if nobody holds it. Whoever runs the job does."""
        return _claim(self._folder / f"{self._job}.lock")

    def ask_to_stop(self) -> None:
        with suppress(OSError):  # The row's own flag still stops a model's calls.
            self._stop.touch()

    def asked_to_stop(self) -> bool:
        return self._stop.exists()

    def promise(self) -> None:
        """A caller was told that the job goes on, and may come back for its result."""
        with suppress(OSError):
            self._promise.touch()

    def clear(self) -> None:
        _remove(self._stop)
        _remove(self._promise)

    def add_waiter(self) -> "BaseFileLock | None":
        return _claim(self._waiters / f"{self._job}.{secrets.token_hex(8)}")

    @staticmethod
    def remove_waiter(lock: "BaseFileLock") -> None:
        lock.release()
        _remove(Path(lock.lock_file))

    def is_wanted(self) -> bool:
        """Whether it was promised to a caller, or one that is alive waits for it. Call this while writing."""
        for path in self._waiters.glob(f"{self._job}.*"):
            lock = _claim(path)
            if lock is None:
                return True
            self.remove_waiter(lock)
        # Last, as a waiter makes its promise before it leaves.
        return self._promise.exists()
