"""A deliberation built in memory, where it keeps nobody waiting, and then copied into the database."""

import sqlite3
from pathlib import Path

from vetocore.core.cancelling import checkpoint, stoppable
from vetocore.store import schema
from vetocore.store.record import REFERENCES, TABLES
from vetocore.store.transaction import Transaction

# Their rows have ids of the database's own. The others' are numbered within their deliberation.
_WITH_IDS = ("deliberations", "runs", "queries", "polls", "poll_questions")
# Index pages that leave the cache are written to the log again and again.
_CACHE_KILOBYTES = 256_000


class Draft:
    """`tx` sees an empty database of its own, with every constraint. It takes one deliberation."""

    def __init__(self) -> None:
        import sqlite_utils

        self._connection = sqlite3.connect(":memory:", isolation_level=None)
        self._connection.executescript("".join(schema.MIGRATIONS))
        self._connection.execute("PRAGMA foreign_keys = ON")
        self._connection.execute("BEGIN")
        self.tx = Transaction(sqlite_utils.Database(self._connection, execute_plugins=False))

    def close(self) -> None:
        self._connection.close()

    def copy_into(self, path: Path, patience: float) -> int:
        """In one transaction, with no row passing through Python. Returns the deliberation's id there."""
        execute = self._connection.execute
        execute("COMMIT")
        execute("PRAGMA foreign_keys = OFF")  # Every row was checked as it came in.
        execute(f"PRAGMA busy_timeout = {int(patience * 1000)}")
        execute("ATTACH ? AS stored", [str(path)])
        execute("PRAGMA stored.synchronous = NORMAL")
        execute("PRAGMA stored.secure_delete = ON")
        execute(f"PRAGMA stored.cache_size = -{_CACHE_KILOBYTES}")
        execute("BEGIN IMMEDIATE")
        schema.check_marks(schema.APPLICATION_ID, execute("PRAGMA stored.user_version").fetchone()[0], 0, path)
        last_ids = dict.fromkeys(_WITH_IDS, 0)
        last_ids.update(execute("SELECT name, seq FROM stored.sqlite_sequence"))
        for table in stoppable(TABLES):
            execute(_copying(table), last_ids)
        checkpoint(look_now=True)
        execute("COMMIT")
        return last_ids["deliberations"] + 1


def _copying(table: str) -> str:
    """A draft's ids start from 1, so each moves up by the last id that its table has given out."""
    values = {column: column for column in TABLES[table]}
    for column in values.keys() & REFERENCES.keys():
        values[column] = f"{column} + :{REFERENCES[column]}"
    if table in _WITH_IDS:
        values["id"] = f"id + :{table}"
    if table != "deliberations":
        values["deliberation"] = "deliberation + :deliberations"
    return (
        f"INSERT INTO stored.{table} ({', '.join(values)}) "
        f"SELECT {', '.join(values.values())} FROM main.{table} ORDER BY rowid"
    )
