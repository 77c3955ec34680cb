"""Tables with a row per statement: ballots in columns, or totals and no ballots at all."""

import re

import numpy as np

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.cells import parse_value
from vetocore.formats.tables.columns import SCALES, Column, look_like_a_scale, share_values
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.headings import MAIL, PEOPLE, ROW_ID, THINGS, VOTER
from vetocore.formats.tables.numbers import Values, look_like_places, sample_numbers
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.ticks import judge_lists
from vetocore.formats.tables.wording import keyword
from vetocore.formats.tables.words import ORDINAL, PLACE_WORD, plain

TOTALS = "This table seems to hold totals for each grade, not ballots. Export each voter's own answers."
_STATEMENTS = rf"{THINGS}(s|e|en|es)?(id|text|name|title)?(\w*{PEOPLE}s?)?"
_A_VOTER = rf"({PEOPLE}|ballot|response|v|p|r)\d+|{PEOPLE}[a-z]"
_A_TOTAL = (
    rf"(total|number|num|n|first|final|avg|average|mean|median|percent|pct)?(of)?({ORDINAL})?(choice|place|preference)?"
    r"(votes?|counts?|points|score|rating|rank|share|percent(age)?|wins|losses|total|mean|average|median|sd|stddev|"
    r"stimmen|anteil|voix|votos|prozent|cost|round\d+)|(dis)?agrees"
)


def lies_sideways(table: FileTable) -> bool:
    """Whether each column is a voter. Asks if there are signs of it that do not settle it."""
    labels = _labels(table)
    if labels is None or (labels.named(ROW_ID) and labels.kind == "number"):
        return False
    others = [column for column in table.columns if column is not labels and column.sample]
    answers = [column for column in others if not column.about_the_response or column.named(_A_VOTER)]
    if labels.kind == "list" and judge_lists(labels) == "ranking":
        return False
    if _holds_places(labels, answers):
        return True
    rated = [column for column in answers if column.kind in SCALES]
    _check_not_counts(table, labels, rated)
    if labels.kind in (*SCALES, "date", "mail", "list") and not labels.named(_STATEMENTS):
        return False
    says_statements = labels.named(_STATEMENTS)
    if (
        says_statements
        and table.find(f"{VOTER}|{MAIL}|timestamp", besides=(labels,))
        and table.columns[0] is not labels
    ):
        return False
    _check_not_totals(table, labels, rated)
    if len(rated) < 2:
        return False
    says_voters = all(column.named(_A_VOTER) or "@" in column.heading for column in rated)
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
        raise AmbiguousFile(
            "This table seems to have a row per statement and a column per voter. If so, set `transpose`. "
            "If each row is a voter, set `layout` to wide.",
            [Fix({"transpose": True}, "each column is a voter")],
        )
    return False


def _labels(table: FileTable) -> Column | None:
    """The column that would name the rows' statements or places: the first, or the next after one that numbers them."""
    columns = table.columns[:2]
    if len(columns) == 2 and columns[0].kind == "number" and columns[1].named(_STATEMENTS):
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


def _is_a_total(column: Column) -> bool:
    return column.named(_A_TOTAL) or _is_a_grade(column.heading)


def _is_a_grade(label: str) -> bool:
    """Whether a label is a scale word or a place. "High" and "Low" are not, being as often the statements."""
    value = parse_value(label)
    is_word = value is not None and value.kind == "word" and value.family != "high"
    return is_word or bool(re.fullmatch(rf"{ORDINAL}( ?{PLACE_WORD})?", plain(label)))


def _common_sum(counts: Values) -> float:
    """Give the sum that every row has, as counts of one group's answers do. 0 if there is none."""
    sums = counts.sum(axis=1)
    is_percent = bool((abs(sums - 100) <= 1.5).all())
    if len(counts) < 2 or counts.min() < 0 or not (is_percent or (np.ptp(sums) == 0 and not (counts % 1).any())):
        return 0
    return 100 if is_percent else float(sums[0])


def _check_not_counts(table: FileTable, labels: Column, rated: list[Column]) -> None:
    """Refuse a table that counts how many people gave each statement each grade, whichever way it lies."""
    if len(rated) < 2 or any(c.kind != "number" or c.named(_A_VOTER) for c in rated) or labels.kind in ("date", "mail"):
        return
    counts = np.nan_to_num(sample_numbers(rated))
    # Rankings have equal sums too, since they hold the same numbers in different orders.
    if any(len(np.unique(np.sort(each, axis=1), axis=0)) == 1 for each in (counts, counts.T)):
        return
    headings, is_voter = [column.heading for column in rated], labels.named(VOTER)
    across = _common_sum(counts) if len(rated) > 2 else 0
    down = _common_sum(counts.T) if len(counts) > 2 and not labels.named(_STATEMENTS) else 0
    is_sure = any(2 * sum(map(_is_a_grade, names)) > len(names) > 3 for names in (headings, labels.cells))
    if across and not is_voter:
        is_sure |= labels.named(_STATEMENTS) or look_like_a_scale(headings) or all(map(str.isdecimal, headings))
    if down and not is_voter:
        is_sure |= keyword(labels.heading) is not None or (labels.kind != "number" and look_like_a_scale(labels.cells))
    # With no sign in the words, the sums must be hard to put down to chance.
    total = (across or down) if min(counts.shape) > 2 and (counts.min() == 0 or counts.max() > 5) else 0
    if not is_sure and (not total or is_voter or table.title or any(map(keyword, headings))):
        return
    may_be_shared_out = total in (10, 100) or (labels.heading and (total < 10 or total % 5 == 0))
    if not is_sure and may_be_shared_out and "best" in table.options:
        table.note(f"Each row was read as a voter. Its sums are all {total:g}, so check that these are not totals.")
    elif not is_voter or labels.named("name"):
        raise VetocoreError(f"{TOTALS} If each row is in fact a voter, set `layout` to wide.")


def _check_not_totals(table: FileTable, labels: Column, rated: list[Column]) -> None:
    numbers = [column for column in table.columns if column.kind in SCALES and column is not labels]
    totals = [c for c in numbers if c.kind == "number" and (_is_a_total(c) or "%" in c.heading)]
    is_matrix = len(rated) > 1 and {fold(column.heading) for column in rated} == labels.vocabulary
    is_matrix = is_matrix and len({"".join(c.cells[k : k + 1]) for k, c in enumerate(rated)}) == 1  # The diagonal.
    says_statements = labels.named(_STATEMENTS)
    if not says_statements:
        # Places can hold numbered statements, and a voter's row can have a total.
        totals = [column for column in totals if not re.match(ORDINAL, plain(column.heading))]
        if labels.named(VOTER) and not labels.named("name"):
            totals = []
    are_totals = 2 * len(totals) > len(numbers) and (says_statements or len(totals) == len(numbers) > 1)
    shares = [column for column in numbers if all(cell.endswith("%") for cell in column.sample)]
    if len(shares) < len(numbers) and len(table.rows) > 1 and any(abs(sum(c.numbers) - 100) < 1.5 for c in shares):
        are_totals = True
    if is_matrix or (are_totals and not any(column.kind in ("list", "word") for column in table.columns[1:])):
        raise VetocoreError(
            f"This table seems to hold totals for each of '{clip(labels.heading)}' "
            f"({some(column.heading for column in totals or rated)}), not ballots. Export each voter's own answers."
        )


def transposed(table: FileTable) -> list[Row]:
    """The rows of the table with its columns as the voters, each numbered as its column is."""
    labels = _labels(table) or table.columns[0]
    others = [column for column in table.columns[table.columns.index(labels) + 1 :] if column.values]
    voters = [column for column in others if column.named(_A_VOTER) or not column.about_the_response]
    if any(column.kind in SCALES for column in voters):
        voters = [
            column
            for column in voters
            if not column.is_free_text and not (_is_a_total(column) or column.named("description"))
        ]
    if aside := [column.heading for column in others if column not in voters]:
        table.notes.append(f"Left out: columns that are no voters ({some(aside, 12, 40)}).")
    table.notes.append("Transposed: each column of the file is a voter, and is called a row here.")
    headings = labels.cells
    if labels.named(PLACE_WORD) and labels.kind == "number":
        headings = [f"Rank {cell}" for cell in headings]
    rows = [(table.columns.index(column) + 1, [column.heading, *column.cells]) for column in voters]
    return [(1, ["Voter", *headings]), *rows]
