"""Finding the columns of places in a table that is known to have them, whatever its headings."""

from dataclasses import replace
from itertools import takewhile

from vetocore.formats.tables.columns import SCALES, Column, overlap, vocabulary_of
from vetocore.formats.tables.place_columns import find_places
from vetocore.formats.tables.question import SplitHeading, SurveyQuestion, shared_words
from vetocore.formats.tables.table import FileTable


def stated_places(table: FileTable, headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    """Headings that number the places count, and otherwise the order of the columns does."""
    questions = []
    if table.options.get("header_row") != 0:
        questions = [q for q in find_places(headings, forced=True) if len(q.columns) > 1 or q.name]
    if table.chosen and [set(question.columns) for question in questions] != [set(table.chosen)]:
        return [_in_order(table.chosen, headings)]
    if questions:
        return questions
    columns = [column for column in headings if column.values]
    for run in _sharing_statements(columns, headings):
        # If all agree on the first place or the last, its column shares nothing with the others.
        start, end = columns.index(run[0]), columns.index(run[-1])
        beside = [*takewhile(_is_agreed, reversed(columns[:start])), *takewhile(_is_agreed, columns[end + 1 :])]
        unsure = [
            column
            for column in beside
            if (column.kind in SCALES) == (run[0].kind in SCALES) and headings[column].grid == headings[run[0]].grid
        ]
        if table.options.get("header_row") != 0 and all(_headed_alike(column, run[0]) for column in unsure):
            run, unsure = sorted(run + unsure, key=columns.index), []
        questions.append(replace(_in_order(run, headings), unsure=unsure))
    # With one column or a voter or two, nothing need recur.
    if not questions and columns and (len(table.rows) < 3 or len(columns) == 1):
        return [_in_order(columns, headings)]
    return questions


def _headed_alike(column: Column, other: Column) -> bool:
    return any(shared_words([column.heading, other.heading])) or len(column.heading) == len(other.heading) < 4


def _is_agreed(column: Column) -> bool:
    return len(column.values) == 1


def _in_order(columns: list[Column], headings: dict[Column, SplitHeading]) -> SurveyQuestion:
    labels = [headings[column].item for column in columns]
    return SurveyQuestion(headings[columns[0]].question, "places", columns, labels, list(range(1, len(columns) + 1)))


def _sharing_statements(columns: list[Column], headings: dict[Column, SplitHeading]) -> list[list[Column]]:
    """Runs of columns that draw on one set of statements, as ids and precincts do not."""
    runs: list[list[Column]] = []
    for k, column in enumerate(columns):
        grid = headings[column].grid
        others = [c for c in columns[max(k - 5, 0) : k + 6] if c is not column and headings[c].grid == grid]
        if not overlap(column, vocabulary_of(others)):
            continue
        # Places between two others may share nothing with them, where few people voted.
        between = columns[columns.index(runs[-1][-1]) + 1 : k] if runs else []
        if runs and headings[runs[-1][-1]].grid == grid and all(len(c.values) < 3 for c in between):
            runs[-1] += [*between, column]
        else:
            runs.append([column])
    runs = [run for run in runs if len(run) > 1]
    return [run for run in runs if any(column.kind not in SCALES for column in run)] or runs
