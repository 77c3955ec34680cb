"""Critical ε and the cores, decided in whole numbers."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vetocore.core import flow
from vetocore.core.bitsets import to_masks
from vetocore.core.errors import unknown
from vetocore.core.exact import Number, exact_epsilon
from vetocore.core.profile import Profile, Ranks, require_profile

Bound = Literal["upper", "lower"]
# Cells x targets. Below this the plain solver is done before numba has loaded.
COMPILE_ABOVE = 10**8
# With less than this share of the cells answered, each target gets a small network of its own.
SPARSE_BELOW = 0.3


@dataclass(frozen=True)
class Block:
    """A statement's critical ε, with the rows and columns that prove it (packed as bits; none at 0)."""

    epsilon: Fraction
    rows: bytes = b""
    columns: bytes = b""


def critical_epsilons(profile: Profile, bound: Bound = "upper") -> NDArray[np.float64]:
    """Every statement's critical ε, in statement order. Where answers are missing, the bound asked for."""
    require_profile(profile)
    return np.array([float(block.epsilon) for block in blocks(profile, range(profile.statement_count), bound)])


def critical_epsilon(profile: Profile, statement: int | str, bound: Bound = "upper") -> Fraction:
    """One statement's exact critical ε. Give its id, or its position from 0."""
    return blocks(profile, [profile.position(statement)], bound)[0].epsilon


def epsilon_core(profile: Profile, epsilon: Number = 0, bound: Bound = "upper") -> list[int]:
    """The positions of the statements whose critical ε is at most `epsilon`.

    With answers missing, the upper bound gives those surely in the core and the lower those that may be.
    """
    limit = exact_epsilon(epsilon)
    return [
        j for j, block in enumerate(blocks(profile, range(profile.statement_count), bound)) if block.epsilon <= limit
    ]


def veto_core(profile: Profile) -> list[int]:
    """The classical proportional veto core: ε = 0 with equal mass on every statement."""
    return epsilon_core(profile.with_mass("uniform"))


def blocks(profile: Profile, targets: Iterable[int], bound: Bound = "upper") -> list[Block]:
    if bound not in ("upper", "lower"):
        raise unknown("bound", bound, ["upper", "lower"])
    if not (wanted := list(targets)):
        return []
    if not profile.complete and sum(profile.answer_counts) < SPARSE_BELOW * profile.ranks.size:
        return _sparse_blocks(profile, wanted, bound)
    network = _Network(profile, bound)
    start = flow.greedy_start(network.ranks, network.supply, network.capacity)
    if network.ranks.size * len(wanted) >= COMPILE_ABOVE and network.total < 2**62:
        with suppress(ImportError):
            from vetocore.core import flow_fast

            fast, workers = flow_fast.Solver(start), min(os.cpu_count() or 1, 4)
            found = [Block(Fraction(0))] * len(wanted)
            with ThreadPoolExecutor(workers) as pool:
                parts = pool.map(lambda k: list(network.solve(fast, wanted[k::workers])), range(workers))
                for k, part in enumerate(parts):
                    found[k::workers] = part
            return found
    return list(network.solve(flow.Solver(start), wanted))


def _sparse_blocks(profile: Profile, targets: list[int], bound: Bound) -> list[Block]:
    """All who did not place a target may send to the same statements, so they act as one voter."""
    weights, mass = np.array(profile.whole_weights, object), profile.whole_mass
    weight, total_mass = weights.sum(), sum(mass)
    capacity = [value * weight for value in mass]
    has_weight, has_mass = weights > 0, np.array(mass) > 0
    found = []
    for target in targets:
        placed, above, not_above = profile.known_against(target)
        rest = np.full(len(mass), bound == "lower")
        rest[target] = True
        allowed = np.vstack([not_above if bound == "upper" else ~above, rest])
        supply = np.append(weights[placed], np.array([weight - weights[placed].sum()], object)) * total_mass
        unsent, coalition = flow.solve_afresh(allowed, supply.tolist(), capacity)
        if not unsent:
            found.append(Block(Fraction(0)))
            continue
        rows = np.full(len(weights), coalition[-1])
        rows[placed] = coalition[:-1]
        columns = ~allowed[coalition].any(axis=0) & has_mass
        packed = np.packbits(rows & has_weight).tobytes(), np.packbits(columns).tobytes()
        found.append(Block(Fraction(unsent, weight * total_mass), *packed))
    return found


class _Network:
    """A profile with equal ballots merged, and weight and mass on one scale."""

    def __init__(self, profile: Profile, bound: Bound) -> None:
        self.profile, self.bound = profile, bound
        kept, self.merged_into, weights = merge_ballots(profile)
        self.ranks: Ranks = profile.ranks if len(kept) == len(profile.ranks) else profile.ranks[kept]
        weight, mass = sum(weights), sum(profile.whole_mass)
        self.supply = [value * mass for value in weights]
        self.capacity = [value * weight for value in profile.whole_mass]
        self.total = weight * mass
        self.has_weight = np.array(profile.whole_weights) > 0
        self.has_mass = np.array(profile.whole_mass) > 0

    def solve(self, solver: Callable[[NDArray[np.bool_]], flow.Cut], targets: list[int]) -> Iterator[Block]:
        allowed = np.empty(self.ranks.shape, bool)
        for target in targets:
            self._allow(target, allowed)
            unsent, coalition = solver(allowed)
            if not unsent:
                yield Block(Fraction(0))
                continue
            rows = coalition[self.merged_into] & self.has_weight
            columns = ~allowed[coalition].any(axis=0) & self.has_mass
            yield Block(Fraction(unsent, self.total), np.packbits(rows).tobytes(), np.packbits(columns).tobytes())

    def _allow(self, target: int, allowed: NDArray[np.bool_]) -> None:
        """Mark the statements that each voter counts as not preferred to the target."""
        own, size = self.ranks[:, [target]], self.ranks.shape[1]
        paired = self.profile.order_rows.get(target, [])
        rows, orders = self.merged_into[paired], [self.profile.orders[row] for row in paired]
        if self.bound == "upper":
            np.greater_equal(self.ranks, np.where(own < 0, np.int16(size), own), out=allowed)
            allowed[:, target] = True
            allowed[rows] = to_masks([order.not_above(target) for order in orders], size)
        else:
            # Read without a sign, "no answer" is below every place.
            np.greater_equal(self.ranks.view(np.uint16), np.maximum(own, 0).view(np.uint16), out=allowed)
            allowed[rows] = ~to_masks([order.above[target] for order in orders], size)


def merge_ballots(profile: Profile) -> tuple[list[int], NDArray[np.intp], list[int]]:
    """The first row of each distinct ballot, each row's place in that list, and the summed weights."""
    seen: dict[object, int] = {}
    kept: list[int] = []
    weights: list[int] = []
    into = []
    for row, (ranks, weight) in enumerate(zip(profile.ranks, profile.whole_weights, strict=True)):
        place = seen.setdefault(row if row in profile.orders else ranks.tobytes(), len(kept))
        if place == len(kept):
            kept.append(row)
            weights.append(0)
        weights[place] += weight
        into.append(place)
    return kept, np.array(into), weights
