"""The cut for many voters and few statements, found by trying every set of statements.

The voters who may send only within a set are left with whatever they have beyond its capacity. The largest such
surplus is the weight that cannot be sent, and the sets that reach it all contain the smallest one.
"""

import numpy as np

from vetocore.core.flow.rows import Cuts, Rows

SETS_PER_VOTER = 16


def worthwhile(voters: int, statements: int) -> bool:
    """Whether trying every set is quicker than a flow, at this size."""
    return statements <= 20 and 2**statements <= SETS_PER_VOTER * voters


class SubsetSolver:
    """Finds each target's cut by trying every set of statements. Totals must fit 64 bits."""

    def __init__(self, supply: list[int], capacity: list[int]) -> None:
        self.supply, self.capacity = np.array(supply, np.int64), capacity

    def __call__(self, rows: Rows) -> Cuts:
        allowed, size = rows[:, :, 0].astype(np.intp), len(self.capacity)
        surplus = np.zeros((len(rows), 2**size), np.int64)
        for of_target, sets in zip(surplus, allowed, strict=True):
            np.add.at(of_target, sets, self.supply)
        surplus[:, 1 << np.arange(size)] -= self.capacity
        # Sum over subsets, one statement at a time: a set with it also holds all that the set without it does.
        for statement in range(size):
            halves = surplus.reshape(-1, 2, 2**statement)
            halves[:, 1] += halves[:, 0]
        smallest = surplus.argmax(axis=1)[:, None]
        coalitions = (allowed & ~smallest == 0) & (self.supply > 0)
        return surplus.max(axis=1).tolist(), coalitions
