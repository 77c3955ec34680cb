"""A look at a file and at how it would be read, for someone who must check that or settle the rest."""

import re
from contextlib import suppress
from typing import NotRequired

from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats import registry
from vetocore.formats.format import File, Format, OpenedFile
from vetocore.formats.native import NothingToScore
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.reader import open_file, read_opened
from vetocore.formats.tables.summary import ColumnSummary, describe_columns
from vetocore.formats.unread import refuse_if_unread

_MOST_COLUMNS, _MOST_STATEMENTS, _MOST_LINES = 40, 12, 8


class Suggestion(TypedDict):
    """`options` are complete, and were tried."""

    options: ReadOptions
    meaning: str


class Preview(TypedDict):
    """It has a `refusal` or a `reading`. A table shows its `columns`; other text, if refused, its `first_lines`."""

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
