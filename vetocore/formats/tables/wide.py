"""Checking and reading a question with a column per statement."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix, ReadOptions
from vetocore.formats.tables import wording as words
from vetocore.formats.tables.cells import FACTS, parse_value
from vetocore.formats.tables.columns import SAMPLE, SCALES, Column, look_like_a_scale, rows_seldom_repeat, vocabulary_of
from vetocore.formats.tables.direction import ask_for_direction, from_numbers
from vetocore.formats.tables.headings import VOTER, WEIGHT
from vetocore.formats.tables.lists import signs_of_ticks
from vetocore.formats.tables.numbers import ask_for_scale, look_like_places, read_numbers, sample_numbers
from vetocore.formats.tables.question import SurveyQuestion, references, shared_words
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.words import ORDINAL, plain

_KEYWORD_ALONE = re.compile(r"\W*(rank(ing)?|rating|score|points|stars|rang|punkte)( (of|for))?\W*")
_INSTRUCTION = re.compile(r"(please |how )|(rank|rate|score|give)\b|.*\b(rating|score|rank) (of|for)\b|.*[?:=]|.*\d")


def read_wide(table: FileTable, question: SurveyQuestion) -> Profile:
    limits.check_size(len(table.rows), len(question.columns))
    _check_header(table, question)
    if not any(column.family for column in question.columns):
        raise _unknown_words(question)
    if twins := [label for label, count in Counter(map(fold, question.labels)).items() if count > 1]:
        raise VetocoreError(f"Two columns are headed '{clip(twins[0])}'. Rename or remove one.")
    _check_unsure(table, question)
    if not question.is_grid and not table.qualtrics:
        question = _with_set_aside(table, question)
    if "layout" not in table.options:
        _check_not_marks(question)
    table.notes.append(f"Layout: a column per statement ({some(question.labels, 12, 40)}).")
    numbers = read_numbers(table, question.columns)
    return from_numbers(table, numbers, _wording(table, question), question.labels, list(range(len(table.rows))))


def _check_header(table: FileTable, question: SurveyQuestion) -> None:
    if "header_row" in table.options or any(c.named(VOTER) or not c.heading for c in table.columns):
        return
    if all((value := parse_value(label)) and value.kind in SCALES for label in question.labels):
        wide: ReadOptions = {"header_row": 0, "layout": "wide"}
        if len(question.columns) < len(table.columns):
            wide["columns"] = [f"Column {k}" for k, c in enumerate(table.columns, 1) if c in question.columns]
        fixes = [Fix(wide, "there is no header, and each column is a statement")]
        if question.columns[0].kind == "number" and rows_seldom_repeat(question.columns):
            fixes.append(Fix({"header_row": 0, "layout": "places"}, "there is no header, and each column is a place"))
        raise AmbiguousFile(
            "The first row holds answers, not headings. Add a header above it, or set `header_row`.", fixes
        )


def _unknown_words(question: SurveyQuestion) -> AmbiguousFile:
    """Ask about cells that are ticks, words on an unknown scale, or statements under places in another language."""
    headed = some((f"'{clip(label, 40)}'" for label in question.labels), 4)
    problem = f"The answers under {headed} are not numbers, places or known scale words."
    if len(vocabulary_of(question.columns)) == 1:
        mark = next(cell for column in question.columns for cell in column.values)
        problem = f"Every answer under {headed} is '{clip(mark)}'. If it ticks what people want, set `scale` to it."
        return AmbiguousFile(problem, [Fix({"scale": [mark]}, "a tick is better than a blank")])
    labels = [plain(label) for label in question.labels]
    are_alike = any(shared_words(labels)) and all(len(label.split()) < 3 for label in labels)
    are_alike = are_alike or all(re.search(r"\d", label) for label in labels)
    if are_alike and rows_seldom_repeat(question.columns) and not look_like_a_scale(vocabulary_of(question.columns)):
        fix = Fix({"layout": "places", "columns": references(question.columns)}, "the columns are places, best first")
        rows = zip(*(column.cells[:SAMPLE] for column in question.columns), strict=True)
        may_be_ticks = signs_of_ticks([cell for cell in row if cell] for row in rows)
        problem += " They may be statements, which `layout` places takes as ranked, or words on a scale."
        return ask_for_scale(problem, question.columns, [] if may_be_ticks else [fix])
    return ask_for_scale(problem, question.columns)


def _with(table: FileTable, question: SurveyQuestion, more: list[Column]) -> list[str]:
    return references([column for column in table.columns if column in question.columns or column in more])


def _check_unsure(table: FileTable, question: SurveyQuestion) -> None:
    if not (unsure := question.unsure):
        return
    table.roles |= dict.fromkeys(unsure, "unsettled")
    named = some(f"'{clip(column.heading)}'" for column in unsure)
    problem = f"Column {named} is answered differently from the statements beside it, but could be one."
    fixes = []
    # Leaving out what is plainly a statement would settle nothing.
    is_graded = any(
        c.family not in ("", "number", *FACTS) or look_like_a_scale(c.values) for c in unsure if c.kind != "number"
    )
    first, last = (table.columns.index(question.columns[k]) for k in (0, -1))
    is_graded = is_graded or any(first < table.columns.index(c) < last and c.kind == "word" for c in unsure)
    if not is_graded and not shared_words([column.heading for column in (*unsure, *question.columns)])[0]:
        fixes.append(Fix({"ignore": references(unsure)}, "it is no statement"))
    if all(column.kind == "word" and column.family not in FACTS for column in (*unsure, *question.columns)):
        fixes.append(Fix({"columns": _with(table, question, unsure)}, "it is one, and the scales' steps match"))
    advice = "If so, name all the statements with `columns`, and any words with `scale`. If not, `ignore` it."
    raise AmbiguousFile(f"{problem} {advice}", fixes)


def _with_set_aside(table: FileTable, question: SurveyQuestion) -> SurveyQuestion:
    """Take back a column headed "Time" or "Voter ID" if it sits among the statements, answered as they are."""

    def could_be_one(column: Column) -> bool:
        is_weight = column.heading == table.options.get("weight")
        return column.about_the_response and bool(column.heading) and column.kind in SCALES and not is_weight

    first, last = (table.columns.index(question.columns[k]) for k in (0, -1))
    among = list(filter(could_be_one, table.columns[first:last]))
    beside = [*takewhile(could_be_one, reversed(table.columns[:first]))]
    beside += takewhile(could_be_one, table.columns[last + 1 :])
    sure = [column for column in among + beside if _is_answered_alike(column, question.columns)]
    unsure = [column for column in among if column.may_be_a_statement]
    unsure += [column for column in beside if _fits_the_scale(column, question.columns)]
    if not (doubtful := list(dict.fromkeys(sure + unsure))):
        return question
    if sure == doubtful and len(table.rows) > 1 and all(column.may_be_a_statement for column in sure):
        table.roles |= dict.fromkeys(sure, "statement")
        columns = [column for column in table.columns if column in question.columns or column in sure]
        return replace(question, columns=columns, labels=[column.heading for column in columns])
    table.roles |= dict.fromkeys(doubtful, "unsettled")
    fixes = [Fix({"columns": _with(table, question, doubtful)}, "it is a statement")]
    if not sure:
        fixes.append(Fix({"ignore": references(doubtful)}, "it is none"))
    raise AmbiguousFile(
        f"Column {some(repr(clip(column.heading)) for column in doubtful)} could be a statement, or describe the "
        "voter. Name the statements with `columns`, or set `ignore` or `weight`.",
        fixes,
    )


def _is_answered_alike(column: Column, others: list[Column]) -> bool:
    """Whether a column has the others' words, or the numbers that their rankings lack."""
    if column.family != "number":
        return column.family == others[0].family and column.family not in FACTS
    return look_like_places(sample_numbers([column, *others])) and not look_like_places(sample_numbers(others))


def _fits_the_scale(column: Column, others: list[Column]) -> bool:
    if not column.may_be_a_statement or column.named(WEIGHT + "|no|nr|row|index") or column.vocabulary == {"no"}:
        return False
    values = sample_numbers(others)
    if look_like_places(values):
        return False
    if look_like_places(values, extra=3, gaps=True):
        return column.family == "number" and all(1 <= number <= len(others) + 3 for number in column.numbers)
    return column.vocabulary <= vocabulary_of(others)


def _check_not_marks(question: SurveyQuestion) -> None:
    """Refuse numbers that only mark a column: each box's own number, or a 1 for each statement in each place."""
    if all(column.vocabulary <= {str(k)} for k, column in enumerate(question.columns, 1)):
        ticked = ~np.isnan(sample_numbers(question.columns))
        if (ticked[:, 1:] & ~ticked[:, :-1]).any():
            raise VetocoreError(
                "Each column holds only its own number, so these are ticked boxes and not ranks. Write 1 for each tick."
            )
    if len(question.columns) < 4 or not all(column.vocabulary <= {"0", "1"} for column in question.columns):
        return
    names = Counter(re.sub(rf"\b{ORDINAL}\b|(?<![a-z\d])\d+", "", plain(label)) for label in question.labels)
    if len(names) > 1 and min(names.values()) > 1 and np.nanmean(sample_numbers(question.columns)) <= 0.5:
        raise VetocoreError(
            "This table seems to have a column of marks for each statement in each place, which is not supported. "
            "Export it with a column per place or per statement."
        )


def _wording(table: FileTable, question: SurveyQuestion) -> str:
    """What the voters were asked. Words that the statements merely share, as in "the tax rate", are not part of it."""
    start, end = shared_words(question.labels)
    parts = [question.name] if question.is_grid else []
    if _KEYWORD_ALONE.fullmatch(plain(start)) or _INSTRUCTION.match(plain(start)):
        parts.append(start)
    # "Rate cut" and "Rate rise" may be statements that were ranked.
    if plain(start) == "rate" and "best" not in table.options and look_like_places(sample_numbers(question.columns)):
        raise ask_for_direction()
    if _KEYWORD_ALONE.fullmatch(plain(end)) or re.search(r"[(=]", end):
        parts.append(end)
    # One heading may explain the scale for all, or each may explain its own.
    explained = {label[label.find("(") + 1 :] for label in question.labels if re.search(r"\d ?=|= ?\d", label)}
    verdicts = {words.best_end_of_numbers(label, 1, max(question.columns[0].numbers, default=1)) for label in explained}
    if {"low", "high"} <= verdicts:
        raise VetocoreError("The headings describe scales that run opposite ways. Put the statements on one scale.")
    if explained and "=" not in start + end:
        parts.append(min(explained))
    return "; ".join(parts)
