"""Turning a question's cells into numbers, and settling whether low or high is best."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.ballots import fold
from vetocore.formats.cells import Value, parse_value
from vetocore.formats.table import Column, Table


@dataclass(frozen=True)
class Numbers:
    """A rows x columns table with NaN for no answer. `kind` is as in `Value`."""

    values: NDArray[np.float64]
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
                advice = "Correct or empty the cell, or leave the column out with `ignore`."
                raise _refuse(
                    table, column, cell, f"which is not a number, a place or an agree/disagree word. {advice}"
                )
            parsed[cell] = value
            kinds[value.kind] += count
    kind = "place" if kinds.keys() == {"place", "number"} else max(kinds, key=kinds.__getitem__, default="number")
    marks = {value.mark for value in parsed.values()}
    for column in columns:
        for cell in column.values:
            value = parsed[cell]
            if value.kind != kind and (kind, value.kind) != ("place", "number"):
                raise _refuse(table, column, cell, "which is on another scale than the rest. Use one scale.")
            if (value.mark == ",?" and "," not in marks) or (value.mark == ".?" and "," in marks):
                raise _refuse(table, column, cell, "which could be a decimal or thousands. Write it as 1.234 or 1234.")
    number = {cell: value.number for cell, value in parsed.items()}
    values = np.empty((len(table.rows), len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = [number.get(cell, np.nan) for cell in column.cells]
    return Numbers(values, kind)


def low_is_best(table: Table, numbers: Numbers, wording: str) -> bool:
    """Settle the direction from the option, the cells or the question's wording, and say how. Otherwise refuse."""
    words = fold(wording).replace("_", " ")
    ranked = re.search(r"\b(rank(s|ed|ing)?|place|position|order)\b", words)
    rated = re.search(r"\b(rate|ratings?|scores?|points|stars|utility|agree(ment)?)\b", words)
    # A question that spells out its own scale may well reverse the usual one.
    explained = re.search(r"\d", words) and re.search(r"\b(best|worst|least|most|highest|lowest|top|being)\b|=", words)
    if numbers.kind == "word":
        low, why = False, "the cells are words on a scale"
    elif best := table.options.get("best"):
        low, why = best == "low", "as set by `best`"
    elif numbers.kind == "place":
        low, why = True, "the cells name places"
    elif numbers.kind == "number" and not explained and bool(ranked) != bool(rated):
        low, why = bool(ranked), f"the heading says '{(ranked or rated or [''])[0]}'; `best` changes this"
    elif numbers.kind == "number" and not explained and _look_like_places(numbers.values):
        low, why = True, "assumed, since the rows count 1, 2, 3…; if they are points, set `best` to high"
    else:
        raise VetocoreError(
            "The file does not settle whether low or high numbers are best. "
            "Set `best` to low (ranks, where 1 is best) or high (ratings)."
        )
    meaning = (
        "agreement is best" if numbers.kind == "word" else f"{'the lowest' if low else 'the highest'} number is best"
    )
    table.notes.append(f"Direction: {meaning} ({why}).")
    return low


def _look_like_places(values: NDArray[np.float64]) -> bool:
    """No row repeats a number or passes the count of statements, and most rows run 1, 2, 3 with no gap."""
    ordered, places = np.sort(values, axis=1), np.arange(1, values.shape[1] + 1)
    blank = np.isnan(ordered)
    possible = (blank | np.isin(ordered, places)).all() and not (np.diff(ordered, axis=1) == 0).any()
    return bool(possible and np.mean((blank | (ordered == places)).all(axis=1)) > 0.5)
