"""Reading and writing rows. Table and column names come from our code; every value is a bound parameter."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from vetocore.formats.text import dump_json
from vetocore.store.schema import JSON_COLUMNS

if TYPE_CHECKING:
    import sqlite_utils

Row = dict[str, Any]
# A person's own answer overrides the agent's, and that overrides a model's prediction. Then the latest counts.
_PRECEDENCE = "source = 'person' DESC, source != 'model' DESC, number DESC"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _encode(row: Mapping[str, Any]) -> list[Any]:
    return [dump_json(value) if key in JSON_COLUMNS and value is not None else value for key, value in row.items()]


def _where(conditions: Mapping[str, Any]) -> str:
    return " WHERE " + " AND ".join(f"{column} IS ?" for column in conditions) if conditions else ""


class Transaction:
    def __init__(self, db: "sqlite_utils.Database") -> None:
        self._db = db
        self.after_commit: list[Callable[[], object]] = []

    def attempt(self) -> AbstractContextManager[object]:
        """A part of the transaction that is undone alone if it raises."""
        return self._db.atomic()

    def _query(self, sql: str, values: Iterable[Any]) -> Iterator[Row]:
        cursor = self._db.execute(sql, list(values))
        names = [column[0] for column in cursor.description]
        encoded = JSON_COLUMNS.intersection(names)
        for record in cursor.fetchall():
            row = dict(zip(names, record, strict=True))
            for name in encoded:
                row[name] = None if row[name] is None else json.loads(row[name])
            yield row

    def rows(self, table: str, /, *, newest: bool = False, limit: int = -1, offset: int = 0, **where: Any) -> list[Row]:
        """Matching rows, oldest first unless `newest`."""
        key = "number" if table in ("voters", "statements", "events") else "rowid"
        sql = f"SELECT * FROM {table}{_where(where)} ORDER BY {key}{' DESC' * newest} LIMIT ? OFFSET ?"
        return list(self._query(sql, [*where.values(), limit, offset]))

    def one(self, table: str, /, **where: Any) -> Row | None:
        """The newest matching row."""
        return next(iter(self.rows(table, newest=True, limit=1, **where)), None)

    def count(self, table: str, /, **where: Any) -> int:
        return int(self._db.execute(f"SELECT count(*) FROM {table}{_where(where)}", list(where.values())).fetchone()[0])

    def tally(self, table: str, column: str, /, **where: Any) -> dict[Any, int]:
        sql = f"SELECT {column}, count(*) FROM {table}{_where(where)} GROUP BY 1"
        return dict(self._db.execute(sql, list(where.values())).fetchall())

    def insert(self, table: str, /, **row: Any) -> int:
        sql = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        return self._db.execute(sql, _encode(row)).lastrowid or 0

    def put(self, table: str, key: Mapping[str, Any], /, **row: Any) -> None:
        self.delete(table, **key)
        self.insert(table, **key, **row)

    def update(self, table: str, where: Mapping[str, Any], /, **changes: Any) -> int:
        sql = f"UPDATE {table} SET {', '.join(f'{column} = ?' for column in changes)}{_where(where)}"
        return self._db.execute(sql, [*_encode(changes), *where.values()]).rowcount

    def delete(self, table: str, /, **where: Any) -> int:
        return self._db.execute(f"DELETE FROM {table}{_where(where)}", list(where.values())).rowcount

    def last_number(self, table: str, deliberation: int) -> int:
        sql = f"SELECT coalesce(max(number), 0) FROM {table} WHERE deliberation = ?"
        return int(self._db.execute(sql, [deliberation]).fetchone()[0])

    def append(self, table: str, deliberation: int, rows: Iterable[Mapping[str, Any]]) -> list[int]:
        """Add rows under the deliberation's next numbers, and return those."""
        numbers = []
        for number, row in enumerate(rows, self.last_number(table, deliberation) + 1):
            self.insert(table, deliberation=deliberation, number=number, **row)
            numbers.append(number)
        return numbers

    def log(self, deliberation: int, kind: str, run: int | None = None, /, **detail: Any) -> None:
        """Add to the transcript. Every change does, so its length is the deliberation's version."""
        self.append("events", deliberation, [{"at": now(), "kind": kind, "run": run, "detail": detail}])

    def revise(self, deliberation: int) -> None:
        """Mark that the voters, statements or ballots changed, which dates every earlier result."""
        self._db.execute("UPDATE deliberations SET revision = revision + 1 WHERE id = ?", [deliberation])

    def _counting(self, table: str, where: Mapping[str, Any], through: int | None = None) -> Iterator[Row]:
        inner = (
            f"SELECT rowid AS row, row_number() OVER (PARTITION BY voter ORDER BY {_PRECEDENCE}) AS place FROM {table}"
        )
        sql = (
            f"SELECT * FROM {table} WHERE rowid IN (SELECT row FROM ({inner}{_where(where)} AND number <= ?) "
            "WHERE place = 1)"
        )
        return self._query(sql, [*where.values(), 2**62 if through is None else through])

    def ballots(self, deliberation: int, round_: int, through: int | None = None, **where: Any) -> dict[int, Row]:
        """Each voter's ballot that counts in this round, among those numbered up to `through`."""
        rows = self._counting("ballots", {"deliberation": deliberation, "round": round_, **where}, through)
        return {row["voter"]: row for row in rows}

    def comments(self, deliberation: int, kind: str, **where: Any) -> dict[int, Row]:
        """Each voter's opinion or critique that counts."""
        return {
            row["voter"]: row
            for row in self._counting("comments", {"deliberation": deliberation, "kind": kind, **where})
        }

    def replies(self, key: str, job: int, deliberation: int | None) -> list[Row]:
        """What a model has said to this request, in this job or another of its deliberation."""
        sql = (
            "SELECT replies.id, job, reply FROM replies JOIN jobs ON jobs.id = job "
            "WHERE key = ? AND (job = ? OR deliberation = ?) ORDER BY replies.id"
        )
        return list(self._query(sql, [key, job, deliberation]))

    def voters_with_ballots(self, deliberation: int, round_: int) -> int:
        sql = (
            "SELECT count(*) FROM voters v WHERE deliberation = ? AND NOT withdrawn AND EXISTS "
            "(SELECT 1 FROM ballots b WHERE b.deliberation = v.deliberation AND b.voter = v.number AND b.round = ?)"
        )
        return int(self._db.execute(sql, [deliberation, round_]).fetchone()[0])
