"""A deliberation's rows, out of the database and back in. Links, jobs and stored replies stay behind."""

import sqlite3
from collections.abc import Mapping
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.store import sql
from vetocore.store.schema import JSON_COLUMNS
from vetocore.store.transaction import Transaction

Row = dict[str, Any]

# How a deliberation of an earlier format is hosted.
_HOSTING_DEFAULTS = {"unattended": 0, "deadline_done": 0, "language": None, "proposal_length": None}
# In an order that satisfies the foreign keys. This is a file format: a release may add columns, and drop none.
TABLES = {
    "deliberations": (
        "topic",
        "rule",
        "seed",
        "round",
        "revision",
        "answer_revision",
        "reading",
        "created_at",
        "deadline",
        "latest_joins",
        "out_of_five",
        *_HOSTING_DEFAULTS,
    ),
    "voters": ("number", "name", "weight", "count", "persona", "synthetic", "withdrawn", "joined"),
    "statements": ("number", "text", "mass", "round", "status", "merged_into"),
    "draws": ("number", "statement", "round", "source", "method", "model", "voter", "independent"),
    "ballots": ("number", "round", "voter", "source", "method", "model", "ballot"),
    "comments": ("number", "round", "voter", "source", "kind", "statement", "text"),
    "runs": ("round", "revision", "status", "version", "answered", "terms", "result"),
    "plans": ("run", "plan"),
    "queries": ("run", "voter", "shown", "status", "least", "source"),
    "rounds": ("number", "run", "result", "closing"),
    "events": ("number", "at", "kind", "run", "detail"),
    "polls": ("round", "status", "per_person", "follow_up", "seed", "mass", "leader", "result", "one_visit"),
    "poll_questions": ("poll", "voter", "statement", "leader", "status", "answer", "source", "skipped"),
    "proposals": ("number", "round", "voter", "text", "status", "statement", "corrects", "reason"),
    "stances": ("number", "round", "voter", "source", "statement", "accepts"),
    "mediations": ("number", "round", "plan", "turns", "result"),
}
# What a file of an earlier format lacks.
_DEFAULTS = {
    "answer_revision": 0,
    "merged_into": None,
    "deadline": None,
    "joined": 0,
    "one_visit": 0,
    "skipped": 0,
    "latest_joins": 0,
    "out_of_five": 0,
    "reason": None,
    **_HOSTING_DEFAULTS,
}
_TABLES_OF_2 = ("polls", "poll_questions", "proposals")
_TABLES_OF_3 = ("stances", "mediations")
# The columns that refer to a row's id. Ids belong to one database, so a record numbers those rows from 1.
REFERENCES = {"run": "runs", "poll": "polls"}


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
    record = {table: _rows(tx, table, columns, deliberation) for table, columns in TABLES.items()}
    for column, target in REFERENCES.items():
        numbers = {row["id"]: k for k, row in enumerate(_rows(tx, target, ("id",), deliberation), 1)}
        for table, columns in TABLES.items():
            for row in record[table] if column in columns else ():
                row[column] = numbers.get(row[column])
    return record


def version_of(record: Mapping[str, list[Row]]) -> int:
    """The earliest format that holds all of it."""
    has_facts = any("facts" in (row["result"] or {}) for row in record["rounds"] + record["polls"])
    has_settings = any(record["deliberations"][0][column] for column in (*_HOSTING_DEFAULTS, "out_of_five"))
    has_reasons = any(proposal["reason"] for proposal in record["proposals"])
    if has_settings or has_reasons:
        return 3
    one_visit = any(poll["one_visit"] for poll in record["polls"])
    skips = any(question["skipped"] for question in record["poll_questions"])
    if has_facts or one_visit or skips or any(record[table] for table in _TABLES_OF_3):
        return 3
    has_authors = any(draw["method"] == "proposed" for draw in record["draws"])
    ever_merged = any(event["kind"] == "merged" for event in record["events"])
    hosted = record["deliberations"][0]["deadline"] or any(voter["joined"] for voter in record["voters"])
    return 2 if has_authors or ever_merged or hosted or any(record[table] for table in _TABLES_OF_2) else 1


def restore(tx: Transaction, record: Mapping[str, Any]) -> int:
    """Store a record as a new deliberation, and return its id."""
    ids: dict[str, dict[int | None, int | None]] = {target: {None: None} for target in REFERENCES.values()}
    deliberation = 0
    try:
        for table, columns in TABLES.items():
            for given in record.get(table, ()) if table in _TABLES_OF_2 + _TABLES_OF_3 else record[table]:
                row = {column: given[column] if column in given else _DEFAULTS[column] for column in columns}
                if table == "deliberations":
                    deliberation = sql.insert(tx.connection, table, row)
                    continue
                for column in REFERENCES.keys() & row.keys():
                    row[column] = ids[REFERENCES[column]][row[column]]
                new_id = sql.insert(tx.connection, table, {"deliberation": deliberation, **row})
                if table in ids:
                    ids[table][len(ids[table])] = new_id
    except (sqlite3.IntegrityError, sqlite3.ProgrammingError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise VetocoreError(f"The file's record is damaged ({clip(error)}). Export it again.") from None
    return deliberation
