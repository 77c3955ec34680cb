"""A table's columns in brief, for someone who must decide how to read it."""

import re
from contextlib import suppress
from itertools import islice

from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.questions import choose_question, kind_of
from vetocore.formats.tables.table import make_table


class ColumnSummary(TypedDict):
    """`holds` says what the values look like, and `role` what the reading made of them."""

    heading: str
    holds: str
    samples: list[str]
    role: str


def describe_columns(rows: list[Row], options: ReadOptions) -> list[ColumnSummary]:
    """Each column, whether or not the table can be read. There are none if it has no header and rows to show."""
    try:
        table = make_table(rows, options, [])
    except VetocoreError:
        return []
    answers = []
    with suppress(VetocoreError):
        answers = choose_question(table).columns
    return [
        ColumnSummary(
            heading=_masked(column.heading),
            holds=kind_of(column),
            samples=[clip(_masked(cell)) for cell in islice(column.values, 3)],
            role="answers" if column in answers else "other",
        )
        for column in table.columns
    ]


def _masked(text: str) -> str:
    return re.sub(r"[^@\s]{1,64}@[^@\s]+", "…@…", text)
