"""A table's columns in brief, for someone who must decide how to read it."""

from contextlib import suppress
from itertools import islice

from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.reading import open_table, read_ballots, with_voters_in_rows
from vetocore.formats.tables.table import FileTable
from vetocore.formats.text import masked

_HOLDS = {
    "blank": "nothing",
    "date": "dates or times",
    "mail": "e-mail addresses",
    "place": "places",
    "word": "words on a scale",
    "numbered": "numbered labels",
    "list": "lists",
}
# A column with this few different values shows them all, since `scale` needs every word.
_FEW = 9


class ColumnSummary(TypedDict):
    """`holds` says what the values look like, and `role` what the reading made of them."""

    heading: str
    holds: str
    samples: list[str]
    role: str


def describe_columns(rows: list[Row], options: ReadOptions) -> list[ColumnSummary]:
    """Each column, whether or not the table can be read. There are none if it has no rows to show."""
    table = _opened(rows, options)
    if table is None:
        return []
    otherwise = "not settled"
    with suppress(VetocoreError):
        table = with_voters_in_rows(table)
        read_ballots(table)
        otherwise = "left out"
    ignored = [column for column in table.roles if column not in table.columns]
    return [
        ColumnSummary(
            heading=masked(column.heading),
            holds=_holds(column),
            samples=[clip(masked(cell)) for cell in islice(column.values, _FEW if _is_few_words(column) else 3)],
            role=table.roles.get(column, "left out" if column.about_the_response else otherwise),
        )
        for column in table.columns + ignored
    ]


def _opened(rows: list[Row], options: ReadOptions) -> FileTable | None:
    """With the options if they fit the file, and failing that, with fewer demands on it."""
    attempts: list[ReadOptions] = [options, {}, {"header_row": 0}]
    for attempt in attempts:
        with suppress(VetocoreError):
            return open_table(rows, attempt, [])
    return None


def _is_few_words(column: Column) -> bool:
    return (
        column.kind in ("word", "text")
        and len(column.values) <= _FEW
        and not column.about_the_response
        and not column.is_free_text
    )


def _holds(column: Column) -> str:
    if column.kind == "number":
        numbers = [value.number for value in map(column.value, column.values) if value and value.kind == "number"]
        return f"numbers from {min(numbers):g} to {max(numbers):g}"
    if column.kind == "text":
        return f"text, {len(column.values):,} different"
    return _HOLDS[column.kind]
