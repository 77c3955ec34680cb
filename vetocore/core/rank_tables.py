"""Turning a caller's table or names into the ranks that a profile holds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.frames import frame_numbers, is_frame

UNKNOWN = -1
Ranks = NDArray[np.int16]


class ColumnIndex(dict[Hashable, int]):
    """Each statement's column, by the caller's name for it."""

    def __init__(self, statements: Sequence[Hashable]) -> None:
        super().__init__((name, j) for j, name in enumerate(statements))
        if len(self) != len(statements):
            raise VetocoreError("`statements` names one statement twice. List it once, and give it more mass.")

    def __missing__(self, name: Hashable) -> int:
        raise unknown("statement", name, map(str, self))


def checked_table(values: ArrayLike, name: str) -> NDArray[Any]:
    """The values as a voters x statements array of numbers. `name` is the argument that they came in."""
    advice = f"Give `{name}` as a table of numbers: one row per voter, one column per statement, at least one of each."
    if is_frame(values):
        values = frame_numbers(values, name)
    try:
        table = (
            np.ma.filled(values.astype(float), np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        )
        if table.ndim == 2:
            limits.check_size(*table.shape)
        if table.dtype.kind not in "iuf":
            table = table.astype(float)
    except VetocoreError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise VetocoreError(advice) from None
    if table.ndim != 2 or not table.size:
        raise VetocoreError(advice)
    return table


def to_ranks(table: NDArray[Any]) -> Ranks:
    """Replace each value with the number of smaller ones in its row."""
    rows, columns = table.shape
    places = np.empty((rows, columns), np.int16)
    positions = np.arange(columns, dtype=np.int16)
    step = max(1, 200_000 // columns)
    for start in stoppable(range(0, rows, step)):
        block = table[start : start + step]
        order = block.argsort(axis=1)
        ordered = np.take_along_axis(block, order, axis=1)
        first = np.zeros(block.shape, np.int16)
        first[:, 1:] = (ordered[:, 1:] != ordered[:, :-1]) * positions[1:]
        first = np.maximum.accumulate(first, axis=1)
        first[ordered != ordered] = UNKNOWN
        np.put_along_axis(places[start : start + step], order, first, axis=1)
    return places
