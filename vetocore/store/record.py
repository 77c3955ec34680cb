"""A deliberation's rows, out of the database and back in. Links, jobs and stored replies stay behind."""

import sqlite3
from collections.abc import Mapping
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.store import sql
from vetocore.store.schema import JSON_COLUMNS
from vetocore.store.transaction import Transaction

Row = dict[str, Any]

# In an order that satisfies the foreign keys. This is a file format: a release may add columns, and drop none.
TABLES = {
    "deliberations": ("topic", "rule", "seed", "round", "revision", "answer_revision", "reading", "created_at"),
    "voters": ("number", "name", "weight", "count", "persona", "synthetic", "withdrawn"),
    "statements": ("number", "text", "mass", "round", "status"),
    "draws": ("number", "statement", "round", "source", "method", "model", "voter", "independent"),
    "ballots": ("number", "round", "voter", "source", "method", "model", "ballot"),
    "comments": ("number", "round", "voter", "source", "kind", "statement", "text"),
    "runs": ("round", "revision", "status", "version", "answered", "terms", "result"),
    "plans": ("run", "plan"),
    "queries": ("run", "voter", "shown", "status", "least", "source"),
    "rounds": ("number", "run", "result", "closing"),
    "events": ("number", "at", "kind", "run", "detail"),
}
# What a file of format 1 lacks.
_DEFAULTS = {"answer_revision": 0}


def _rows(tx: Transaction, table: str, columns: tuple[str, ...], deliberation: int) -> list[Row]:
    owner = "id" if table == "deliberations" else "deliberation"
    order = "number" if "number" in columns else "rowid"
    query = f"SELECT {', '.join(columns)} FROM {table} WHERE {owner} = ? ORDER BY {order}"
    rows = [dict(zip(columns, cells, strict=True)) for cells in tx.connection.execute(query, [deliberation])]
    for column in JSON_COLUMNS.intersection(columns):
        for row in rows:
            row[column] = sql.decode(row[column])
    return rows


def dump(tx: Transaction, deliberation: int) -> dict[str, list[Row]]:
    """Runs are numbered from 1 here, since their ids belong to one database."""
    run_numbers = {run["id"]: k for k, run in enumerate(_rows(tx, "runs", ("id",), deliberation), 1)}
    record = {}
    for table, columns in TABLES.items():
        record[table] = _rows(tx, table, columns, deliberation)
        if "run" in columns:
            for row in record[table]:
                row["run"] = run_numbers.get(row["run"])
    return record


def restore(tx: Transaction, record: Mapping[str, Any]) -> int:
    """Store a record as a new deliberation, and return its id."""
    run_ids: dict[int | None, int | None] = {None: None}
    deliberation = 0
    try:
        for table, columns in TABLES.items():
            for given in record[table]:
                row = {column: given[column] if column in given else _DEFAULTS[column] for column in columns}
                if table == "deliberations":
                    deliberation = sql.insert(tx.connection, table, row)
                    continue
                if "run" in row:
                    row["run"] = run_ids[row["run"]]
                new_id = sql.insert(tx.connection, table, {"deliberation": deliberation, **row})
                if table == "runs":
                    run_ids[len(run_ids)] = new_id
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise VetocoreError(f"The file's record is damaged ({clip(error)}). Export it again.") from None
    return deliberation
