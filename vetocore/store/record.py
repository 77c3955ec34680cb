"""A deliberation's rows, out of the database and back in. Links, jobs and stored replies stay behind."""

import sqlite3
from collections.abc import Mapping
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.store.transaction import Row, Transaction

# In an order that satisfies the foreign keys. This is a file format: a release may add columns, and drop none.
TABLES = {
    "deliberations": ("topic", "rule", "seed", "round", "revision", "reading", "created_at"),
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


def dump(tx: Transaction, deliberation: int) -> dict[str, list[Row]]:
    """Runs are numbered from 1 here, since their ids belong to one database."""
    runs = {run["id"]: k for k, run in enumerate(tx.rows("runs", deliberation=deliberation), 1)}
    return {
        table: [
            {column: runs.get(row["run"]) if column == "run" else row[column] for column in columns}
            for row in (
                tx.rows(table, id=deliberation)
                if table == "deliberations"
                else tx.rows(table, deliberation=deliberation)
            )
        ]
        for table, columns in TABLES.items()
    }


def restore(tx: Transaction, record: Mapping[str, Any]) -> int:
    runs: dict[int | None, int | None] = {None: None}
    deliberation = 0
    try:
        for table, columns in TABLES.items():
            for given in record[table]:
                row = {column: runs[given["run"]] if column == "run" else given[column] for column in columns}
                if table == "deliberations":
                    deliberation = tx.insert(table, **row)
                elif table == "runs":
                    runs[len(runs)] = tx.insert(table, deliberation=deliberation, **row)
                else:
                    tx.insert(table, deliberation=deliberation, **row)
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise VetocoreError(f"The file's record is damaged ({clip(error)}). Export it again.") from None
    return deliberation
