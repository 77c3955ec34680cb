"""A look at a file, its columns and how it would be read, for someone who must check that or settle the rest."""

import re
from contextlib import suppress
from itertools import islice
from typing import NotRequired

from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats import registry
from vetocore.formats.format import File, Format, OpenedFile
from vetocore.formats.native import NothingToScore
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.reader import open_file, read_opened
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.reading import open_table, read_ballots, with_voters_in_rows
from vetocore.formats.tables.table import FileTable
from vetocore.formats.text import masked
from vetocore.formats.unread import refuse_if_unread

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
_MOST_COLUMNS, _MOST_STATEMENTS, _MOST_LINES = 40, 12, 8


class ColumnSummary(TypedDict):
    """A column in brief. `holds` says what its values look like, and `role` what the reading made of them."""

    heading: str
    holds: str
    samples: list[str]
    role: str


def describe_columns(rows: list[Row], options: ReadOptions) -> list[ColumnSummary]:
    """Describe each column, whether or not the table can be read. There are none if it has no rows to show."""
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
    """Open the table with the options if they fit the file, and failing that, with fewer demands on it."""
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


class Suggestion(TypedDict):
    """A whole set of options that read the file, and what that reading is."""

    options: ReadOptions
    meaning: str


class Preview(TypedDict):
    """A file's `reading` or `refusal`. A table shows its `columns`; other text, if refused, its `first_lines`."""

    format: NotRequired[str]
    columns: NotRequired[list[ColumnSummary]]
    more_columns: NotRequired[int]
    first_lines: NotRequired[list[str]]
    voters: NotRequired[int]
    statements: NotRequired[int]
    first_statements: NotRequired[list[str]]
    reading: NotRequired[list[str]]
    refusal: NotRequired[str]
    suggestions: NotRequired[list[Suggestion]]


def preview_file(file: File, options: ReadOptions) -> Preview:
    opened = open_file(file, options)
    preview = _outcome(opened)
    with suppress(VetocoreError):  # The refusal then says why there is no more to show.
        _add_columns(preview, opened, registry.identify(opened))
    if "refusal" in preview and "columns" not in preview:
        with suppress(VetocoreError):
            refuse_if_unread(opened)
            preview["first_lines"] = _first_lines(opened.head)
    return preview


def _outcome(opened: OpenedFile) -> Preview:
    try:
        profile = read_opened(opened)
    except Unsettled as error:
        offers = zip(error.suggestions, error.meanings, strict=True)
        suggestions = [Suggestion(options=options, meaning=meaning) for options, meaning in offers]
        return {"refusal": error.problem, "suggestions": suggestions}
    except VetocoreError as error:
        if isinstance(error, NothingToScore) and "record" in error.document:
            reading = ["This is the export of a deliberation that has no ballots to score yet."]
            return {"voters": 0, "statements": 0, "first_statements": [], "reading": reading}
        return {"refusal": str(error), "suggestions": []}
    return {
        "voters": profile.voter_count,
        "statements": profile.statement_count,
        "first_statements": [clip(text, 80) for text in profile.texts[:_MOST_STATEMENTS]],
        "reading": list(profile.reading),
    }


def _add_columns(preview: Preview, opened: OpenedFile, format_: Format) -> None:
    preview["format"] = format_.name
    columns = describe_columns(opened.rows, opened.options) if format_.is_tabular else []
    if format_ is not registry.ANY_TABLE:  # The roles are those in a plain table, not in this format.
        for column in columns:
            column["role"] = ""
    if columns:
        preview["columns"] = columns[:_MOST_COLUMNS]
    if len(columns) > _MOST_COLUMNS:
        preview["more_columns"] = len(columns) - _MOST_COLUMNS


def _first_lines(text: str) -> list[str]:
    lines = [line[:1_000] for line in text.split("\n") if line.strip()][:_MOST_LINES]
    return [clip(re.sub(r"[^@\s,;]{1,64}@[^@\s,;]+", "…@…", line), 200) for line in lines]
