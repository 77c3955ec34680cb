"""Reading a pandas DataFrame's numbers, gaps and labels, without importing pandas."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip


def is_frame(value: object) -> bool:
    return all(hasattr(value, name) for name in ("columns", "index", "iloc"))


def frame_numbers(frame: Any, name: str) -> NDArray[np.float64]:
    """The frame's cells, with NaN for every kind of gap."""
    limits.check_size(*frame.shape)
    table = np.empty(frame.shape)
    for j, label in enumerate(frame.columns):
        column = frame.iloc[:, j]
        answered = column.notna().to_numpy()
        table[:, j] = np.nan
        try:
            table[answered, j] = column[answered].astype(float)
        except (TypeError, ValueError, OverflowError):
            raise VetocoreError(
                f"In `{name}`, the column '{clip(label)}' does not hold numbers. If it names the voters, make it the "
                "index with set_index; otherwise drop it."
            ) from None
    return table


def labels(table: Any, axis: str) -> tuple[str, ...]:
    """The labels of a frame's "index" or "columns", unless they only count from 0. Other tables have none."""
    if not is_frame(table):
        return ()
    given = list(getattr(table, axis))
    if list(map(str, given)) == list(map(str, range(len(given)))):
        return ()
    return tuple(" / ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in given)


def labelled_like(table: Any, values: NDArray[np.float64]) -> Any:
    """The values with the table's labels, if it is a frame."""
    return type(table)(values, index=table.index, columns=table.columns) if is_frame(table) else values


def aligned(values: Any, table: Any, axis: str) -> Any:
    """Weights or masses in the frame's order, if they are a Series with its labels. Others are left as they are."""
    if is_frame(table) and hasattr(values, "reindex"):
        order = getattr(table, axis)
        if values.index.is_unique and order.is_unique and set(values.index) == set(order):
            return list(values.reindex(order))
    return values
