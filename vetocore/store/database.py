"""Connections and transactions."""

import logging
import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path, PurePath
from typing import TYPE_CHECKING
from urllib.parse import quote

from vetocore.core.cancelling import checkpoint
from vetocore.core.errors import VetocoreError
from vetocore.store import schema
from vetocore.store.draft import Draft
from vetocore.store.transaction import Transaction
from vetocore.store.writer_lock import WriterLock

if TYPE_CHECKING:
    import sqlite_utils

BUSY_SECONDS = 30
# A larger file would slow the start; damage in one is reported when it is met.
CHECK_UP_TO_BYTES = 64_000_000
_MARKS = (
    "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, "
    "pragma_user_version"
)
_CAUSES = {
    "SQLITE_FULL": "the disk is full. Free some space and try again",
    "SQLITE_IOERR": "the disk is full or failing. Free some space and try again",
    "SQLITE_READONLY": "it is read-only. Make it and its folder writable, or choose another with --db",
    "SQLITE_CANTOPEN": "it cannot be opened. Check that it is a file in a writable folder, or choose another with --db",
    "SQLITE_CORRUPT": "it is corrupt. Restore a backup, or choose another with --db",
    "SQLITE_NOTADB": "it is not a database. Choose another with --db",
    "SQLITE_BUSY": "another program has kept it locked. Close that program and try again",
    "SQLITE_PROTOCOL": "its drive does not keep SQLite's locks. Choose a file on a local disk with --db",
}
_ON_A_SHARE = (
    "The database %s is on a network share, where using it from two machines can corrupt it. "
    "Choose a file on a local disk with --db."
)


def default_path() -> Path:
    from platformdirs import user_data_path

    return Path(os.environ.get("VETOCORE_DB") or user_data_path("vetocore", appauthor=False) / "vetocore.db")


def is_share(path: PurePath) -> bool:
    r"""Whether this is a Windows path to another host, such as \\server\share, and not to a drive letter."""
    return bool(path.drive) and not path.drive.endswith(":")


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a URI that names a host, so a Windows share (//server/share) goes into the path."""
    text = path.as_posix()
    if not text.startswith("/"):
        text = f"/{text}"  # A drive letter.
    return "file://" + quote(os.fsencode(text), safe="/:")


class Database:
    """A SQLite file that many threads and processes may share. One that is not ours is refused untouched."""

    def __init__(self, path: str | Path | None = None) -> None:
        self.path = Path(os.path.expanduser(default_path() if path is None else path)).absolute()
        self._idle: list[sqlite_utils.Database] = []
        self._closed = False
        self._writer = WriterLock(self.path)
        if is_share(self.path):
            logging.getLogger("vetocore").warning(_ON_A_SHARE, self.path)
        with self._explained():
            if self.path.exists():
                self._inspect()

    def close(self) -> None:
        self._closed = True
        while db := self._take_idle():
            db.close()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        with self._transaction("BEGIN") as tx:
            yield tx

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        # IMMEDIATE: under WAL, a read that turns into a write fails at once if another writer got in between.
        with self._turn_to_write(), self._transaction("BEGIN IMMEDIATE") as tx:
            yield tx
            checkpoint(look_now=True)  # Cancelled work stores nothing more.

    def add_whole(self, build: Callable[[Transaction], object]) -> int:
        """Store the one deliberation that `build` makes, and return its id. Other writers wait only for the copying."""
        with self.read():
            pass  # This makes or migrates the file, or refuses it before the work.
        with closing(Draft()) as draft:
            build(draft.tx)
            with self._turn_to_write():
                checkpoint(look_now=True)
                return draft.copy_into(self.path, BUSY_SECONDS)

    def wipe_log(self) -> None:
        """Empty the write-ahead log, which still holds the bytes of deleted rows. It waits for readers to finish."""
        with self._turn_to_write():
            db = self._take_idle() or self._connect()
            try:
                db.conn.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
            finally:
                self._idle.append(db)

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        with self._explained(), ExitStack() as stack:
            try:
                stack.enter_context(self._writer.held(BUSY_SECONDS))
            except TimeoutError:
                raise self._refusal("SQLITE_BUSY") from None
            yield

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Transaction]:
        with self._explained():
            db = self._take_idle() or self._connect()
            tx = Transaction(db)
            try:
                db.conn.execute(begin)
                # A newer release may have migrated the file since this connection opened.
                schema.check_marks(
                    schema.APPLICATION_ID, db.conn.execute("PRAGMA user_version").fetchone()[0], 0, self.path
                )
                yield tx
                db.commit()
            except BaseException:
                for action in tx.after_rollback:
                    action()
                raise
            finally:
                db.rollback()
                self._idle.append(db)
                if self._closed:
                    self.close()
        for action in tx.after_commit:
            action()

    def _take_idle(self) -> "sqlite_utils.Database | None":
        try:
            return self._idle.pop()
        except IndexError:
            return None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            name = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
            if name not in _CAUSES:
                raise
            raise self._refusal(name) from None
        except OSError as error:
            raise VetocoreError(f"Cannot use {self.path}: {error.strerror}. Choose another with --db.") from None

    def _refusal(self, cause: str) -> VetocoreError:
        return VetocoreError(f"Cannot use the database {self.path}: {_CAUSES[cause]}. Nothing was changed.")

    def _inspect(self) -> None:
        # Closing a writable connection would fold a leftover log into the file; a read-only one would leave a new log.
        mode = "ro" if Path(f"{self.path}-wal").exists() else "rw"
        with closing(
            sqlite3.connect(f"{sqlite_uri(self.path)}?mode={mode}", timeout=BUSY_SECONDS, uri=True)
        ) as connection:
            schema.check_marks(*connection.execute(_MARKS).fetchone(), self.path)  # type: ignore[call-arg]
            small = self.path.stat().st_size <= CHECK_UP_TO_BYTES
            if small and connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise self._refusal("SQLITE_CORRUPT")

    def _connect(self) -> "sqlite_utils.Database":
        import sqlite_utils

        with self._writer.threads if not self.path.exists() else nullcontext():
            if not self.path.exists():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.path.touch(0o600)  # It will hold people's opinions.
        connection = sqlite3.connect(self.path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            db = sqlite_utils.Database(connection, execute_plugins=False)
            application_id, version, tables = db.execute(_MARKS).fetchone()
            schema.check_marks(application_id, version, tables, self.path)
            _enable_wal(db)
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA synchronous = NORMAL")
            db.execute("PRAGMA secure_delete = ON")
            if version < len(schema.MIGRATIONS):
                with self._turn_to_write():
                    db.execute("BEGIN IMMEDIATE")
                    schema.migrate(db)
                    db.commit()
        except BaseException:
            connection.close()
            raise
        return db


def _enable_wal(db: "sqlite_utils.Database") -> None:
    # SQLite does not wait for this switch when two connections race to make it.
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            return db.enable_wal()
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
