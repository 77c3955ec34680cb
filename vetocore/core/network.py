"""A profile as a flow network, and its cuts as the objections that prove critical ε."""

from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vetocore.core.bitsets import to_masks
from vetocore.core.cancelling import in_threads, stoppable
from vetocore.core.flow import choice, rows
from vetocore.core.flow.plain import PlainSolver
from vetocore.core.profile import Profile, Ranks

Bound = Literal["upper", "lower"]


class Block(NamedTuple):
    """A statement's critical ε, with the rows and columns that prove it (packed as bits; none at 0)."""

    epsilon: Fraction
    rows: bytes = b""
    columns: bytes = b""


UNBLOCKED = Block(Fraction(0))


class Network:
    """The flow network of a whole profile, which gives the critical ε of any of its statements.

    Equal ballots are merged, weight and mass are on one scale, and the best liked statements come last.
    """

    def __init__(self, profile: Profile, bound: Bound) -> None:
        self.profile, self.bound = profile, bound
        kept, self.merged_into, weights = merge_ballots(profile)
        ranks = profile.ranks if len(kept) == len(profile.ranks) else profile.ranks[kept]
        self.statements = ranks.sum(axis=0).argsort()[::-1]
        self.column_of = self.statements.argsort()
        # Comparing is quickest on rows of whole words. What falls in the padding is cleared once they are packed.
        self.padded: Ranks = ranks.take(np.resize(self.statements, rows.padded(len(self.statements))), axis=1)
        self.ranks = self.padded[:, : len(self.statements)]
        weight, mass = sum(weights), sum(profile.whole_mass)
        self.supply = [value * mass for value in weights]
        self.capacity = [profile.whole_mass[j] * weight for j in self.statements.tolist()]
        self.total = weight * mass
        self.has_weight = np.array(profile.whole_weights, bool)
        self.has_mass = np.array(profile.whole_mass, bool)

    def blocks(self, targets: list[int]) -> list[Block]:
        solver, threads = choice.choose(self.ranks, self.supply, self.capacity, len(targets))
        if isinstance(solver, PlainSolver):
            choice.compiler.note_work(len(self.ranks) * len(targets))
        if threads == 1:
            return self._solve(solver, targets)
        found = [UNBLOCKED] * len(targets)
        for k, part in enumerate(in_threads(lambda k: self._solve(solver, targets[k::threads]), range(threads))):
            found[k::threads] = part
        return found

    def _solve(self, solver: rows.Solver, targets: list[int]) -> list[Block]:
        size = rows.batch_size(*self.ranks.shape)
        table = np.empty((min(size, len(targets)), *self.padded.shape), bool)
        found = []
        for first in stoppable(range(0, len(targets), size)):
            batch = targets[first : first + size]
            self._allow(batch, table[: len(batch)])
            allowed = rows.pack_padded(table[: len(batch)], len(self.capacity))
            unsent, coalitions = solver(allowed)
            if not any(unsent):
                found += [UNBLOCKED] * len(batch)
                continue
            reached = rows.allowed_to_any(allowed, coalitions, len(self.capacity))
            voters = rows.as_bytes(np.packbits(coalitions.take(self.merged_into, axis=1) & self.has_weight, axis=1))
            preferred = rows.as_bytes(np.packbits(~reached.take(self.column_of, axis=1) & self.has_mass, axis=1))
            for amount, *proof in zip(unsent, voters, preferred, strict=True):
                found.append(Block(Fraction(amount, self.total), *proof) if amount else UNBLOCKED)
        return found

    def _allow(self, targets: list[int], allowed: NDArray[np.bool_]) -> None:
        """For each target, mark the statements that each voter counts as not preferred to it."""
        columns, size = self.column_of[targets], len(self.capacity)
        own = self.ranks.T[columns][:, :, None]
        if self.profile.complete and size > 1:
            np.greater_equal(self.padded, own, out=allowed)
        elif self.bound == "upper":
            np.greater_equal(self.padded, np.where(own < 0, np.int16(size), own), out=allowed)
            allowed[np.arange(len(targets)), :, columns] = True
        else:
            # Read without a sign, "no answer" is below every place.
            np.greater_equal(self.padded.view(np.uint16), np.maximum(own, 0).view(np.uint16), out=allowed)
        if self.profile.orders:
            for target, of_target in zip(targets, allowed, strict=True):
                self._allow_by_pairs(target, of_target)

    def _allow_by_pairs(self, target: int, allowed: NDArray[np.bool_]) -> None:
        paired, size = self.profile.order_rows.get(target, []), len(self.capacity)
        orders = [self.profile.orders[row] for row in paired]
        if self.bound == "upper":
            masks = to_masks([order.not_above(target) for order in orders], size)
        else:
            masks = ~to_masks([order.above[target] for order in orders], size)
        allowed[self.merged_into[paired], :size] = masks.take(self.statements, axis=1)


def merge_ballots(profile: Profile) -> tuple[list[int], NDArray[np.intp], list[int]]:
    """The first row of each distinct ballot, each row's place in that list, and the summed weights."""
    ballots: list[bytes | int] = [*rows.as_bytes(profile.ranks)]
    for row in profile.orders:
        ballots[row] = row
    if len(set(ballots)) == len(ballots):
        return list(range(len(ballots))), np.arange(len(ballots)), list(profile.whole_weights)
    seen: dict[object, int] = {}
    kept: list[int] = []
    weights: list[int] = []
    into = []
    for row, (ballot, weight) in enumerate(zip(ballots, profile.whole_weights, strict=True)):
        place = seen.setdefault(ballot, len(kept))
        if place == len(kept):
            kept.append(row)
            weights.append(0)
        weights[place] += weight
        into.append(place)
    return kept, np.array(into), weights
