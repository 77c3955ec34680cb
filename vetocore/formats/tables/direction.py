"""Turning a question's cells into numbers, settling whether low or high is best, and what blanks mean."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.ballots import fold
from vetocore.formats.native import unlisted_note
from vetocore.formats.tables.cells import Value, parse_value
from vetocore.formats.tables.table import Column, Table

Values = NDArray[np.float64]
_GOOD_END = r"(most|best|top|highest|first|favou?rite)"
_ONE_IS_BEST = (
    rf"\b1 ?(=|is|being|for|as|-|:)? ?(the |your )?{_GOOD_END}|\b(most|best)\b[^.]{{0,30}} to (least|worst)\b"
)
_OWN_SCALE = r"\b(best|worst|better|worse|least|higher|lower|highest|lowest|being)\b|\d.*(=|\bmost\b|\btop\b)"


@dataclass(frozen=True)
class Numbers:
    """A rows x columns table with NaN for no answer. `kind` is as in `Value`, or "labelled" for "1 - Best"."""

    values: Values
    kind: str


def _refuse(table: Table, column: Column, cell: str, problem: str) -> VetocoreError:
    row = table.rows[column.cells.index(cell)]
    return VetocoreError(f"Row {row}, column '{clip(column.heading)}' holds '{clip(cell)}', {problem}")


def read_numbers(table: Table, columns: list[Column]) -> Numbers:
    parsed: dict[str, Value] = {}
    kinds: Counter[str] = Counter()
    for column in columns:
        for cell, count in column.values.items():
            if not (value := parse_value(cell)):
                advice = "Correct it, count it as no answer with `blank`, or leave the column out with `ignore`."
                raise _refuse(table, column, cell, f"which is not a number, a place or a known scale word. {advice}")
            parsed[cell] = value
            kinds[value.kind] += count
    words = [value for value in parsed.values() if value.kind == "word"]
    if kinds.keys() == {"word", "number"} and all(word.code is not None for word in words):
        return _end_labelled(table, columns, parsed)
    kind = "place" if kinds.keys() == {"place", "number"} else max(kinds, key=kinds.__getitem__, default="number")
    marks = {value.mark for value in parsed.values()}
    for column in columns:
        for cell in column.values:
            value = parsed[cell]
            if value.kind != kind and (kind, value.kind) != ("place", "number"):
                raise _refuse(table, column, cell, "which is on another scale than the rest. Use one scale.")
            if (value.mark == ",?" and "," not in marks) or (value.mark == ".?" and "," in marks):
                raise _refuse(table, column, cell, "which could be a decimal or thousands. Write it as 1.234 or 1234.")
    labelled = kind == "number" and any(value.code is not None for value in parsed.values())
    return Numbers(
        _lookup(table, columns, {c: value.number for c, value in parsed.items()}), "labelled" if labelled else kind
    )


def _lookup(table: Table, columns: list[Column], number: dict[str, float]) -> Values:
    values = np.empty((len(table.rows), len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = [number.get(cell, np.nan) for cell in column.cells]
    return values


def _end_labelled(table: Table, columns: list[Column], parsed: dict[str, Value]) -> Numbers:
    """A scale such as "1 - Strongly disagree", 2, 3, 4, "5 - Strongly agree". Its words give the direction."""
    codes = {cell: value.number if value.code is None else value.code for cell, value in parsed.items()}
    middle = (min(codes.values()) + max(codes.values())) / 2
    trend = sum(value.number * (codes[cell] - middle) for cell, value in parsed.items() if value.kind == "word")
    values = _lookup(table, columns, codes)
    return Numbers(values if trend >= 0 else 2 * middle - values, "word" if trend else "labelled")


def _low_is_best(table: Table, numbers: Numbers, wording: str) -> bool:
    """Settle the direction from the option, the cells or the question's wording, and say how. Otherwise refuse."""
    words = fold(wording).replace("_", " ").strip()
    ranked = re.search(r"\brank(s|ed|ing)?\b|^(place|position)$", words)
    rated = re.search(r"\b(rate|ratings?|scores?|stars)\b|^(points|utility)$", words)
    # Qualtrics numbers a scale's choices in the order shown, and a question may spell out any scale it likes.
    plain = numbers.kind == "number" and not re.search(_OWN_SCALE, words) and not (table.qualtrics and not ranked)
    if numbers.kind == "word":
        low, why = False, "the cells are words on a scale"
    elif best := table.options.get("best"):
        low, why = best == "low", "as set by `best`"
    elif numbers.kind == "place":
        low, why = True, "the cells name places"
    elif numbers.kind == "number" and re.search(_ONE_IS_BEST, words) and not rated:
        low, why = True, "the heading says so; `best` changes this"
    elif plain and bool(ranked) != bool(rated):
        low, why = bool(ranked), f"the heading says '{(ranked or rated or [''])[0]}'; `best` changes this"
    elif plain and _look_like_places(numbers.values):
        low, why = True, "assumed, since the rows count 1, 2, 3…; if they are points, set `best` to high"
    else:
        raise VetocoreError(
            "The file does not settle whether low or high numbers are best. "
            "Set `best` to low (ranks, where 1 is best) or high (ratings)."
        )
    end = "agreement" if numbers.kind == "word" else "the lowest number" if low else "the highest number"
    table.notes.append(f"Direction: {end} is best ({why}).")
    return low


def _look_like_places(values: Values) -> bool:
    """No row repeats a number or passes the count of statements, and most rows run 1, 2, 3 with no gap."""
    ordered, places = np.sort(values, axis=1), np.arange(1, values.shape[1] + 1)
    blank = np.isnan(ordered)
    possible = (blank | np.isin(ordered, places)).all() and not (np.diff(ordered, axis=1) == 0).any()
    return bool(possible and np.mean((blank | (ordered == places)).all(axis=1)) > 0.5)


def from_numbers(table: Table, numbers: Numbers, wording: str, texts: list[str], rows: list[int]) -> Profile:
    """`rows` gives the table's row behind each row of the numbers."""
    values = numbers.values
    low = _low_is_best(table, numbers, wording)
    unseen = (values == -99) | (low & (values < 0)) if table.qualtrics else np.zeros(values.shape, bool)
    if unseen.any():
        table.notes.append(f"{plural(int(unseen.sum()), 'cell')} with a negative Qualtrics code count as unanswered.")
    values[unseen] = np.nan
    if len(odd := np.argwhere(_suspect(values, low, "best" in table.options))):
        i, j = odd[0]
        raise VetocoreError(
            f"Row {table.rows[rows[i]]} gives '{clip(texts[j])}' {values[i, j]:g}, which is off the scale of the rest. "
            "If it means no answer, set `blank`; if that is no statement, use `ignore`; otherwise correct it."
        )
    fill_unlisted(table, values, "last" if low else "unknown", low, unseen)
    return Profile.from_ranks(values, texts=texts) if low else Profile.from_ratings(values, texts=texts)


def _suspect(values: Values, low: bool, told: bool) -> NDArray[np.bool_]:
    """Cells that look like a code for "no answer", which would otherwise become someone's favourite."""
    codes = np.isin(abs(values), (99, 999, 9999))
    suspect: NDArray[np.bool_] = codes & (not (abs(values[~codes]) > 11).any() and values.shape[1] < 99)
    if low and not told:
        from_zero = ((values == 0).sum(axis=1) == ~np.isnan(values).all(axis=1)).all()
        suspect |= (values < (0 if from_zero else 1)) | (values > values.shape[1])
    return suspect


def fill_unlisted(
    table: Table, values: Values, default: Unlisted, low: bool, unseen: NDArray[np.bool_] | bool = False
) -> None:
    blank = np.isnan(values)
    unlisted = blank & ~blank.all(axis=1, keepdims=True) & np.logical_not(unseen)
    if unlisted.any():
        table.notes.append(unlisted_note(meaning := table.options.get("unlisted", default)))
        if meaning == "last":
            values[unlisted] = np.nanmax(values) + 1 if low else np.nanmin(values) - 1
