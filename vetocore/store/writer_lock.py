"""The turn to write, which also keeps clear of SQLite's WAL-reset bug.

Before 3.51.3, a checkpoint that starts just as another connection's write resets the log can later skip committed
pages (https://sqlite.org/wal.html#walresetbug). SQLite checkpoints inside a commit, after giving up its own write lock.
So on those versions we hold a lock of ours, across processes, around every write and checkpoint.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import BaseFileLock

_FIXED_IN = (3, 51, 3)
_BACKPORTS = {(3, 44): 6, (3, 50): 7}
_POLL_SECONDS = 0.002
WAL_ADVICE = (
    "This SQLite has a rare bug that can lose data when two programs write at the same instant. vetocore's own "
    "processes avoid it by taking turns, so nothing needs changing unless another program writes to the database, "
    "an earlier vetocore included. In that case use a Python built with SQLite 3.51.3 or later."
)


def wal_is_safe(version: tuple[int, int, int] = sqlite3.sqlite_version_info) -> bool:
    """Whether this version of SQLite has the fix."""
    major, minor, patch = version
    if (major, minor) in _BACKPORTS:
        return patch >= _BACKPORTS[major, minor]
    return version >= _FIXED_IN


class WriterLock:
    """One writer at a time. The thread that holds it may take it again."""

    def __init__(self, database: Path) -> None:
        self._path = f"{database}-lock"
        # SQLite's own wait is a poll that can starve a writer, so this process's writers queue here.
        self.threads = threading.RLock()
        self._processes: BaseFileLock | None = None

    @contextmanager
    def held(self, seconds: float) -> Iterator[None]:
        """Raises TimeoutError if another process keeps it for that long."""
        with self.threads:
            if wal_is_safe():
                yield
                return
            if self._processes is None:
                from filelock import FileLock

                self._processes = FileLock(self._path, thread_local=False)
            with self._processes.acquire(seconds, _POLL_SECONDS):
                yield
