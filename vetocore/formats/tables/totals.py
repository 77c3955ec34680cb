"""Telling ballots from totals, such as how many people gave each statement each grade."""

import re

import numpy as np

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.tables.cells import parse_value
from vetocore.formats.tables.columns import SCALES, Column, look_like_a_scale
from vetocore.formats.tables.headings import A_VOTER, PEOPLE, STATEMENTS, VOTER
from vetocore.formats.tables.numbers import Values, look_like_places, sample_numbers
from vetocore.formats.tables.question import shared_words
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.wording import keyword
from vetocore.formats.tables.words import ORDINAL, PLACE_WORD, plain, squeeze

TOTALS = "This table seems to hold totals for each grade, not ballots. Export each voter's own answers."
_A_TOTAL = (
    rf"(total|number|num|n|first|final|avg|average|mean|median|percent|pct)?(of)?({ORDINAL})?(choice|place|preference)?"
    r"(votes?|counts?|points|score|rating|rank|share|percent(age)?|wins|losses|total|mean|average|median|sd|stddev|"
    r"stimmen|anteil|voix|votos|prozent|cost|round\d+)|(dis)?agrees"
)
_MOST_GRADES = 11


def is_a_total(column: Column) -> bool:
    return column.named(_A_TOTAL) or _is_a_grade(column.heading)


def _is_a_grade(label: str) -> bool:
    """Whether a label is a scale word or a place. "High" and "Low" are not, being as often the statements."""
    value = parse_value(label)
    is_word = value is not None and value.kind == "word" and value.family != "high"
    return is_word or bool(re.fullmatch(rf"{ORDINAL}( ?{PLACE_WORD})?", plain(label)))


def totals_refusal() -> VetocoreError:
    return VetocoreError(
        f"{TOTALS} If each row is in fact a voter, set `layout` to wide; if each column is, set `transpose`."
    )


def check_not_counts(table: FileTable, labels: Column, rated: list[Column]) -> None:
    """Refuse a table that counts how many people gave each statement each grade, whichever way it lies.

    Points that voters share out have equal sums too. Where only the sums speak, the table is read with a warning,
    and `may_hold_totals` keeps later questions from suggesting a way to read it.
    """
    rated = [column for column in rated if not column.named(_A_TOTAL)]
    if len(rated) < 2 or any(c.kind != "number" or c.named(A_VOTER) for c in rated) or not _could_be_tallied(labels):
        return
    counts, headings = np.nan_to_num(sample_numbers(rated)), [column.heading for column in rated]
    # Rankings have equal sums too, since they hold the same numbers in different orders.
    if any(len(np.unique(np.sort(each, axis=1), axis=0)) == 1 for each in (counts, counts.T)):
        return
    if any(2 * sum(map(_is_a_grade, names)) > len(names) > 3 for names in (headings, labels.cells)):
        raise totals_refusal()
    if labels.named(VOTER):
        return
    # The grades may run across or down. Each row of these tables would be one statement's counts.
    across = counts if len(rated) > 2 else counts[:0]
    down = counts.T if len(counts) > 2 and not labels.named(STATEMENTS) else counts[:0]
    if _common_sum(across) and labels.named(STATEMENTS):
        raise totals_refusal()
    if any(map(keyword, headings)):
        return
    if _common_sum(down) and keyword(labels.heading):
        raise totals_refusal()
    # A few ratings from 1 to 5 often have equal sums by chance.
    if counts.min() > 0 and counts.max() <= 5:
        return
    if _are_surely_counts(table, labels, headings, across, down):
        raise totals_refusal()
    if _sums_are_close(across) or _sums_are_close(down):
        why = "their sums are equal or nearly so"
    elif sum(len(set(column[column > 100])) > 1 for column in counts.T) > 1 and not (counts % 1).any():
        why = "many of them pass 100"
    else:
        return
    if not look_like_places(sample_numbers(rated), extra=len(table.columns)):
        table.may_hold_totals = True
        table.note(f"These numbers may be totals and not ballots, since {why}. Check that each row is one voter.")


def _could_be_tallied(labels: Column) -> bool:
    """Whether a first column could name statements or grades. It may also name voters, or hold their answers."""
    if labels.kind in ("date", "mail") or (labels.named(VOTER) and not labels.named("name")):
        return False
    if all(map(str.isdecimal, labels.sample)) and not labels.named(STATEMENTS):
        return set(np.diff(labels.numbers)) in ({1}, {-1})
    return labels.named(STATEMENTS) or not all(re.fullmatch(rf"{PEOPLE}\d+", squeeze(cell)) for cell in labels.sample)


def _are_surely_counts(table: FileTable, labels: Column, headings: list[str], across: Values, down: Values) -> bool:
    """Whether equal sums come with something like a scale, or cannot be put down to points that voters shared out."""
    if _common_sum(across) and (look_like_a_scale(headings) or all(map(str.isdecimal, headings))):
        return True
    if _common_sum(down) and labels.kind != "number" and look_like_a_scale(labels.cells):
        return True
    if table.title or min(len(across), len(headings)) < 3:
        return False
    could_be_grades = len(headings) <= _MOST_GRADES and not shared_words(headings)[0]
    total = _common_sum(down) or (_common_sum(across) if could_be_grades else 0)
    may_be_shared_out = "best" in table.options and (total <= 10 or total % 5 == 0)
    return bool(total) and not may_be_shared_out


def _common_sum(counts: Values) -> float:
    """Give the sum that every row has, as counts of one group's answers do. 0 if there is none."""
    if len(counts) < 2 or counts.min() < 0:
        return 0
    sums = counts.sum(axis=1)
    if (abs(sums - 100) <= 1.5).all():
        return 100
    return float(sums[0]) if np.ptp(sums) == 0 and not (counts % 1).any() else 0


def _sums_are_close(counts: Values) -> bool:
    """Whether the rows' sums vary far less than their cells would make them, as when a few people skip a question."""
    if len(counts) < 2 or counts.min() < 0 or (len(counts) < 3 and counts.max() <= 10):
        return False
    if _common_sum(counts):
        return True
    sums = counts.sum(axis=1)
    is_telling = not (counts % 1).any() and (len(counts) > 3 or counts.max() > 10)
    return bool(is_telling and np.ptp(sums) <= sums.max() / 5 and sums.var() < counts.var(axis=0).sum() / 10)


def check_not_totals(table: FileTable, labels: Column, rated: list[Column]) -> None:
    """Refuse results: votes, shares or scores for each statement, or a matrix of pairwise wins."""
    numbers = [column for column in table.columns if column.kind in SCALES and column is not labels]
    totals = [c for c in numbers if c.kind == "number" and (is_a_total(c) or "%" in c.heading)]
    is_matrix = len(rated) > 1 and {fold(column.heading) for column in rated} == labels.vocabulary
    is_matrix = is_matrix and len({"".join(c.cells[k : k + 1]) for k, c in enumerate(rated)}) == 1  # The diagonal.
    says_statements = labels.named(STATEMENTS)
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
