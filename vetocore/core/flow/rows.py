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
BATCH_CELLS = 2_000_000


def blank(targets: int, voters: int, statements: int) -> NDArray[np.bool_]:
    """A table to fill and `pack`, padded to whole words."""
    return np.zeros((targets, voters, -(-statements // 64) * 64), bool)


def batch_size(voters: int, statements: int) -> int:
    """How many targets to take together: enough to spread NumPy's overhead, and few enough to stay in the cache."""
    return max(1, BATCH_CELLS // (voters * (statements + 64)))


def pack(allowed: NDArray[np.bool_]) -> Rows:
    targets, voters, statements = allowed.shape
    if statements % 64:
        padded = blank(targets, voters, statements)
        padded[:, :, :statements] = allowed
        allowed = padded
    return np.packbits(allowed.ravel(), bitorder="little").view("<u8").reshape(targets, voters, -1)


def allowed_to_any(rows: Rows, coalitions: NDArray[np.bool_], statements: int) -> NDArray[np.bool_]:
    """Targets x statements: whether some member of the target's coalition may send there."""
    words = np.zeros((len(rows), rows.shape[2]), "<u8")
    members = rows.reshape(-1, rows.shape[2]).compress(coalitions.ravel(), axis=0)
    sizes = np.count_nonzero(coalitions, axis=1)
    if len(members):
        words[sizes > 0] = np.bitwise_or.reduceat(members, (sizes.cumsum() - sizes)[sizes > 0])
    bits: Any = np.unpackbits(words.view(np.uint8), axis=1, count=statements, bitorder="little")
    return np.asarray(bits.view(bool))
