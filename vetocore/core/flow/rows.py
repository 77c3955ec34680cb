"""What solvers take and give: for a batch of targets, each voter's allowed statements as bits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Targets x voters x words. Statement j is bit j % 64 of word j // 64.
Rows = NDArray[np.uint64]
# Each target's unsent weight, and a targets x voters table of its coalition.
Cuts = tuple[list[int], NDArray[np.bool_]]
Solver = Callable[[Rows], Cuts]
BATCH_CELLS, BATCH_TARGETS = 4_000_000, 50


def padded(statements: int) -> int:
    """The width of a row of whole words."""
    return -(-statements // 64) * 64


def batch_size(voters: int, statements: int) -> int:
    """How many targets to take together: enough to spread NumPy's overhead, and few enough to stay in the cache."""
    return min(max(1, BATCH_CELLS // (voters * (statements + 64))), BATCH_TARGETS)


def pack(allowed: NDArray[np.bool_]) -> Rows:
    """Pack a targets x voters x statements table into bits."""
    targets, voters, statements = allowed.shape
    table = np.empty((targets, voters, padded(statements)), bool)
    table[:, :, :statements] = allowed
    return pack_padded(table, statements)


def pack_padded(table: NDArray[np.bool_], statements: int) -> Rows:
    """As `pack`, ignoring whatever stands past the statements."""
    rows = np.packbits(table.ravel(), bitorder="little").view("<u8").reshape(*table.shape[:2], -1)
    if statements % 64:
        rows[:, :, -1] &= np.uint64(2 ** (statements % 64) - 1)
    return rows


def allowed_to_any(rows: Rows, coalitions: NDArray[np.bool_], statements: int) -> NDArray[np.bool_]:
    """Targets x statements: whether some member of the target's coalition may send there."""
    words = np.zeros((len(rows), rows.shape[2]), "<u8")
    members = rows.reshape(-1, rows.shape[2]).compress(coalitions.ravel(), axis=0)
    sizes = np.count_nonzero(coalitions, axis=1)
    if len(members):
        words[sizes > 0] = np.bitwise_or.reduceat(members, (sizes.cumsum() - sizes)[sizes > 0])
    bits: Any = np.unpackbits(words.view(np.uint8), axis=1, count=statements, bitorder="little")
    return np.asarray(bits.view(bool))


def as_bytes(table: NDArray[Any]) -> list[bytes]:
    """Each row's bytes."""
    return list(np.ascontiguousarray(table).view(f"V{table.shape[1] * table.itemsize}").ravel().tolist())
