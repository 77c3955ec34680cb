"""Reading a pandas DataFrame's numbers, gaps and labels, without importing pandas."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, some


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
    """The labels of a frame's "index" or "columns", unless they only count from 0. Other tables have none.

    A blank label gives way to the id of its voter or statement.
    """
    given = all_labels(table, axis)
    if _count_from_zero(given):
        return ()
    letter = "v" if axis == "index" else "s"
    return tuple(label if label.strip() else f"{letter}{k}" for k, label in enumerate(given, 1))


def all_labels(table: Any, axis: str) -> tuple[str, ...]:
    """As `labels`, even if they only count from 0."""
    return _as_text(getattr(table, axis)) if is_frame(table) else ()


def _as_text(given: Iterable[Any]) -> tuple[str, ...]:
    return tuple(" / ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in given)


def _count_from_zero(given: tuple[str, ...]) -> bool:
    return given == _as_text(range(len(given)))


def labelled_like(table: Any, values: NDArray[np.float64]) -> Any:
    """The values with the table's labels, if it is a frame."""
    return type(table)(values, index=table.index, columns=table.columns) if is_frame(table) else values


def aligned(values: Any, name: str, *labelings: Sequence[str], strict: bool = False) -> Any:
    """A Series as a list, in the order of whichever labeling it shares most labels with. Other values are left alone.

    It goes by position if its index only counts from 0, or if there is no labeling. Labels that do not match are an
    error if `strict`. Otherwise their values fill the gaps in order, with a warning, since programs rely on a result.
    """
    if is_frame(values) or not hasattr(values, "reindex"):
        return values
    own = _as_text(values.index)
    by_label = dict(zip(own, values, strict=True))
    order = tuple(max(filter(None, labelings), key=lambda each: len(by_label.keys() & each), default=()))
    if not order or own == order or _count_from_zero(own):
        return list(values)
    missing, unique = [label for label in order if label not in by_label], len(by_label) == len(own)
    if unique and not missing:
        return [by_label[label] for label in order]

    problem = f"`{name}` is a Series " + (f"with no label {some(missing, 3)}" if missing else "that repeats a label")
    advice = "Correct its index, or give a list to go by position."
    if strict or len(own) != len(order):
        raise VetocoreError(f"{problem}. {advice}")
    if not unique or len(set(order)) < len(order):
        warnings.warn(f"{problem}, so it was taken by position. {advice}", stacklevel=3)
        return list(values)
    wanted = set(order)
    spare = [label for label in own if label not in wanted]
    warnings.warn(f"{problem}, so {some(spare, 3)} stood in, in that order. {advice}", stacklevel=3)
    by_label |= {gap: by_label[label] for gap, label in zip(missing, spare, strict=True)}
    return [by_label[label] for label in order]
