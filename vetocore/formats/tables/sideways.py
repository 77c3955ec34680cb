"""Tables with a row per statement and a column per voter."""

import numpy as np

from vetocore.core.errors import some
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.cells import parse_value
from vetocore.formats.tables.columns import SCALES, Column, share_values
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.headings import A_VOTER, MAIL, PEOPLE, ROW_ID, STATEMENTS, VOTER
from vetocore.formats.tables.numbers import look_like_places, sample_numbers
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.ticks import judge_lists
from vetocore.formats.tables.totals import check_not_counts, check_not_totals, is_a_total, totals_refusal
from vetocore.formats.tables.words import PLACE_WORD


def lies_sideways(table: FileTable) -> bool:
    """Whether each column is a voter. Asks if there are signs of it that do not settle it."""
    labels = _labels(table)
    if labels is None or (labels.named(ROW_ID) and labels.kind == "number"):
        return False
    others = [column for column in table.columns if column is not labels and column.sample]
    answers = [column for column in others if not column.about_the_response or column.named(A_VOTER)]
    if labels.kind == "list" and judge_lists(labels) == "ranking":
        return False
    if _holds_places(labels, answers):
        return True
    rated = [column for column in answers if column.kind in SCALES]
    check_not_counts(table, labels, rated)
    if labels.kind in (*SCALES, "date", "mail", "list") and not labels.named(STATEMENTS):
        return False
    says_statements = labels.named(STATEMENTS)
    if (
        says_statements
        and table.find(f"{VOTER}|{MAIL}|timestamp", besides=(labels,))
        and table.columns[0] is not labels
    ):
        return False
    check_not_totals(table, labels, rated)
    if len(rated) < 2:
        return False
    says_voters = all(column.named(A_VOTER) or "@" in column.heading for column in rated)
    values = sample_numbers(rated)
    across, down = look_like_places(values), look_like_places(values.T) and not np.isnan(values).all(axis=0).any()
    if (says_statements and says_voters) or ((says_statements or says_voters) and down and not across):
        return True
    if labels.named(VOTER) and not labels.named("name"):
        return False
    # Statements are sentences more often than voters' names are.
    is_wordy = all(len(cell.split()) > 3 for cell in labels.sample) and all(len(c.heading.split()) < 3 for c in rated)
    counts_down = down and not across and len(values) > 2 and values.size > 8
    counts_down = counts_down and not any(column.numbers for column in answers if column not in rated)
    says_people = says_voters and (not across or all(column.named(rf"{PEOPLE}\w+") for column in rated))
    if says_statements or says_people or counts_down or (is_wordy and not across and len(values) > 1):
        if table.may_hold_totals and not counts_down:
            raise totals_refusal()
        raise AmbiguousFile(
            "This table seems to have a row per statement and a column per voter. If so, set `transpose`. "
            "If each row is a voter, set `layout` to wide.",
            [Fix({"transpose": True}, "each column is a voter")],
        )
    return False


def _labels(table: FileTable) -> Column | None:
    """The column that would name the rows' statements or places: the first, or the next after one that numbers them."""
    columns = table.columns[:2]
    if len(columns) == 2 and columns[0].kind == "number" and columns[1].named(STATEMENTS):
        columns = columns[1:]
    if not columns or "" in columns[0].counts or len(columns[0].counts) < len(table.rows):
        return None
    return columns[0]


def _holds_places(labels: Column, answers: list[Column]) -> bool:
    """Whether there is a row per place, and in each column a voter's statements."""
    if len(answers) < 2 or any(column.kind in SCALES or len(column.counts) < len(column.sample) for column in answers):
        return False
    says_places = labels.kind == "place" or labels.named(PLACE_WORD)
    counts_up = [value and value.number for value in map(parse_value, labels.cells)] == list(
        range(1, len(labels.cells) + 1)
    )
    return says_places and counts_up and share_values(answers)


def transposed(table: FileTable) -> list[Row]:
    """The rows of the table with its columns as the voters, each numbered as its column is."""
    labels = _labels(table) or table.columns[0]
    others = [column for column in table.columns[table.columns.index(labels) + 1 :] if column.values]
    voters = [column for column in others if column.named(A_VOTER) or not column.about_the_response]
    if any(column.kind in SCALES for column in voters):
        voters = [
            column
            for column in voters
            if not column.is_free_text and not (is_a_total(column) or column.named("description"))
        ]
    if aside := [column.heading for column in others if column not in voters]:
        table.notes.append(f"Left out: columns that are no voters ({some(aside, 12, 40)}).")
    table.notes.append("Transposed: each column of the file is a voter, and is called a row here.")
    headings = labels.cells
    if labels.named(PLACE_WORD) and labels.kind == "number":
        headings = [f"Rank {cell}" for cell in headings]
    rows = [(table.columns.index(column) + 1, [column.heading, *column.cells]) for column in voters]
    return [(1, ["Voter", *headings]), *rows]
