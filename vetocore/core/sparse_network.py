"""Critical ε where most answers are missing: each target gets a small flow network of its own."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.exact import shares
from vetocore.core.flow.plain import solve_afresh
from vetocore.core.network import UNBLOCKED, Block, Bound
from vetocore.core.profile import Profile

# Rounding may keep a voter who is not needed, but never drops one, so only whole numbers decide ε.
ROUNDING = 1e-9


class SparseNetwork:
    """Builds and solves one target's network at a time.

    All who did not place a target may send to the same statements, so they act as one voter: the *rest*.
    """

    def __init__(self, profile: Profile, bound: Bound) -> None:
        self.profile, self.bound = profile, bound
        self.weights = np.array(profile.whole_weights, object)
        self.weight, self.mass = self.weights.sum(), sum(profile.whole_mass)
        self.capacity = [value * self.weight for value in profile.whole_mass]
        self.has_weight, self.has_mass = self.weights > 0, np.array(profile.whole_mass) > 0
        self.weight_shares, self.mass_shares = shares(profile.whole_weights), shares(profile.whole_mass)
        # Any k statements hold at least `least_mass[k]`.
        self.least_mass = np.append(0, np.sort(self.mass_shares).cumsum())
        self.ranked_counts = np.count_nonzero(profile.ranks >= 0, axis=1)

    def blocks(self, targets: list[int]) -> list[Block]:
        return [self._block(target) for target in stoppable(targets)]

    def _block(self, target: int) -> Block:
        placed, needed = self._voters(target)
        if self.bound == "lower" and not needed.any():
            return UNBLOCKED
        rows, above, not_above = self.profile.known_against(target, needed)
        rest = np.full(len(self.capacity), self.bound == "lower")
        rest[target] = True
        allowed = np.vstack([not_above if self.bound == "upper" else ~above, rest])
        supply = [weight * self.mass for weight in (*self.weights[rows], self.weight - self.weights[placed].sum())]
        unsent, coalition = solve_afresh(allowed, supply, self.capacity)
        if not unsent:
            return UNBLOCKED
        members = np.full(len(self.weights), coalition[-1])
        members[placed] = False
        members[rows] = coalition[:-1]
        preferred = ~allowed[coalition].any(axis=0)
        packed = np.packbits(members & self.has_weight).tobytes(), np.packbits(preferred & self.has_mass).tobytes()
        return Block(Fraction(unsent, self.weight * self.mass), *packed)

    def _voters(self, target: int) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The rows that placed the target, and a mark on each row that the strongest coalition could hold.

        Line the voters up, choosiest first. A coalition's ε is at most the weight up to its last member, less the mass
        that this member allows. So nobody is needed past the last for whom that reaches the ε of the rest alone.
        """
        placed, choices = self._choices(target)
        order = np.argsort(choices)
        line, choices = placed[order], choices[order]
        weight, rest_alone = self.weight_shares[line].cumsum(), 0.0
        if self.bound == "upper":
            rest = 1 - self.weight_shares[placed].sum()
            weight, rest_alone = weight + rest, max(0, rest - self.mass_shares[target])
        reaches = (weight - self.least_mass[choices] >= rest_alone - ROUNDING) & (choices < len(self.capacity))
        needed = np.zeros(len(self.weights), bool)
        needed[line[: np.flatnonzero(reaches).max(initial=-1) + 1]] = True
        return placed, needed

    def _choices(self, target: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows that placed the target, and to how many statements each may send."""
        own, paired = self.profile.ranks[:, target], self.profile.order_rows.get(target, [])
        ranked, orders = np.flatnonzero(own >= 0), [self.profile.orders[row] for row in paired]
        size = len(self.capacity)
        if self.bound == "upper":
            by_ranks = self.ranked_counts[ranked] - own[ranked]
            by_pairs = [order.not_above(target).bit_count() for order in orders]
        else:
            by_ranks = size - own[ranked]
            by_pairs = [size - order.above[target].bit_count() for order in orders]
        return np.append(ranked, np.array(paired, np.intp)), np.append(by_ranks, np.array(by_pairs, np.intp))
