"""Plain reads and writes. Table and column names come from our code; every value is a bound parameter."""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, ClassVar, Generic, TypeVar

from vetocore.core.cancelling import checkpoint, stoppable
from vetocore.formats.text import dump_json
from vetocore.store.schema import JSON_COLUMNS

R = TypeVar("R")
Values = Mapping[str, Any]


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def decode(text: str | None) -> Any:
    return None if text is None else json.loads(text)


def _encode(row: Values) -> list[Any]:
    return [dump_json(value) if key in JSON_COLUMNS and value is not None else value for key, value in row.items()]


def where_clause(conditions: Values) -> str:
    if not conditions:
        return ""
    return " WHERE " + " AND ".join(f"{column} IS ?" for column in conditions)


def given(**conditions: Any) -> dict[str, Any]:
    """The conditions that are not None."""
    return {column: value for column, value in conditions.items() if value is not None}


def _inserting(table: str, columns: Collection[str]) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


def insert(connection: sqlite3.Connection, table: str, row: Values) -> int:
    checkpoint()
    return connection.execute(_inserting(table, row), _encode(row)).lastrowid or 0


class Table(Generic[R]):
    """A table whose rows are read as the dataclass `row`, oldest first by the column `order`."""

    name: ClassVar[str]
    row: ClassVar[Any]
    order: ClassVar[str] = "rowid"
    _columns: ClassVar[str]
    _readers: ClassVar[list[tuple[int, Callable[[Any], Any]]]]

    def __init_subclass__(cls) -> None:
        if not hasattr(cls, "row"):
            return
        columns = fields(cls.row)
        cls._columns = ", ".join(column.name for column in columns)
        cls._readers = [(k, decode) for k, column in enumerate(columns) if column.name in JSON_COLUMNS]
        cls._readers += [(k, bool) for k, column in enumerate(columns) if column.type is bool]

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def _query(self, clauses: str, values: Iterable[Any]) -> list[R]:
        """The rows selected by these clauses, which follow the table's name."""
        rows = []
        records = self._connection.execute(f"SELECT {self._columns} FROM {self.name}{clauses}", list(values))
        with closing(records):  # Left open, it would keep the connection on this snapshot.
            for record in stoppable(records):
                cells = list(record)
                for k, read in self._readers:
                    cells[k] = read(cells[k])
                rows.append(self.row(*cells))
        return rows

    def _select(self, where: Values, *, newest: bool = False, limit: int = -1, offset: int = 0) -> list[R]:
        direction = "DESC" if newest else "ASC"
        clauses = f"{where_clause(where)} ORDER BY {self.order} {direction} LIMIT ? OFFSET ?"
        return self._query(clauses, [*where.values(), limit, offset])

    def _newest(self, **where: Any) -> R | None:
        rows = self._select(where, newest=True, limit=1)
        return rows[0] if rows else None

    def _only(self, **where: Any) -> R:
        """A row that is known to exist."""
        return self._select(where, limit=1)[0]

    def _number(self, sql: str, *values: Any) -> int:
        return int(self._connection.execute(sql, values).fetchone()[0])

    def _count(self, **where: Any) -> int:
        return self._number(f"SELECT count(*) FROM {self.name}{where_clause(where)}", *where.values())

    def _insert(self, **row: Any) -> int:
        return insert(self._connection, self.name, row)

    def _insert_all(self, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Several times faster than row by row. The cells are stored as they are, so JSON must be text already."""
        self._connection.executemany(_inserting(self.name, columns), stoppable(rows))

    def _update(self, where: Values, **changes: Any) -> int:
        sql = f"UPDATE {self.name} SET {', '.join(f'{column} = ?' for column in changes)}{where_clause(where)}"
        return self._connection.execute(sql, [*_encode(changes), *where.values()]).rowcount

    def _delete(self, **where: Any) -> int:
        return self._connection.execute(f"DELETE FROM {self.name}{where_clause(where)}", list(where.values())).rowcount

    def _put(self, key: Values, **row: Any) -> None:
        self._delete(**key)
        self._insert(**key, **row)


class NumberedTable(Table[R]):
    """A table whose rows are numbered from 1 within their deliberation."""

    order = "number"

    def get(self, deliberation: int, number: int) -> R:
        return self._only(deliberation=deliberation, number=number)

    def find(self, deliberation: int, number: int) -> R | None:
        return self._newest(deliberation=deliberation, number=number)

    def page(self, deliberation: int, offset: int = 0, limit: int = -1) -> list[R]:
        return self._select({"deliberation": deliberation}, offset=offset, limit=limit)

    def total(self, deliberation: int) -> int:
        return self._count(deliberation=deliberation)

    def last_number(self, deliberation: int) -> int:
        return self._number(f"SELECT coalesce(max(number), 0) FROM {self.name} WHERE deliberation = ?", deliberation)

    def _append(self, deliberation: int, rows: Iterable[Values]) -> list[int]:
        """Add rows under the deliberation's next numbers, and return those."""
        numbers = []
        for number, row in enumerate(rows, self.last_number(deliberation) + 1):
            self._insert(deliberation=deliberation, number=number, **row)
            numbers.append(number)
        return numbers

    def _append_all(self, deliberation: int, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """`_append` for many rows, with cells as `_insert_all` takes them."""
        numbered = enumerate(rows, self.last_number(deliberation) + 1)
        self._insert_all(("deliberation", "number", *columns), ((deliberation, n, *row) for n, row in numbered))
