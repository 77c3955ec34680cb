"""Who vetoes when, and how much: all the chance in a run, drawn before its first question."""

import random
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

from vetocore.core.seeds import child_seed, shuffled


@dataclass(frozen=True)
class Schedule:
    """Each turn is a voter and the amount they strike. `capacity` is what each statement withstands.

    `order` lists the statements in play, in the seeded order that shows them and breaks ties.
    """

    turns: list[tuple[int, int]]
    capacity: list[int]
    order: list[int]


def whole_group(weights: Sequence[int], mass: Sequence[int], seed: int, epsilon: Fraction = Fraction(0)) -> Schedule:
    """The γ-veto: every voter in seeded order strikes (1 - ε) times their weight of the mass."""
    per_weight = sum(mass) * (epsilon.denominator - epsilon.numerator)
    per_mass = sum(weights) * epsilon.denominator
    voters = shuffled(range(len(weights)), child_seed(seed, "voters"))
    return Schedule(
        [(voter, weights[voter] * per_weight) for voter in voters],
        [value * per_mass for value in mass],
        shuffled(range(len(mass)), child_seed(seed, "statements")),
    )


def sampled(weights: Sequence[int], copies: Sequence[int], seed: int) -> Schedule:
    """The paper's algorithm on these draws of statements: one voter drawn by weight for all copies but one."""
    voters = draw(weights, sum(copies) - 1, child_seed(seed, "voters"))
    order = shuffled((j for j, count in enumerate(copies) if count), child_seed(seed, "statements"))
    return Schedule([(voter, 1) for voter in voters], list(copies), order)


def draw(weights: Sequence[int], count: int, seed: int) -> list[int]:
    """Independent draws of a position, by weight."""
    ends, generator = list(accumulate(weights)), random.Random(seed)
    return [bisect(ends, generator.randrange(ends[-1])) for _ in range(count)]


def share_out(weights: Sequence[int], count: int, seed: int) -> list[int]:
    """`count` positions in a seeded order, each as often as its share of the weight, rounded up or down by lot."""
    generator = random.Random(seed)
    order = generator.sample(range(len(weights)), len(weights))
    ends = list(accumulate(weights[position] * count for position in order))
    total = sum(weights)
    start = generator.randrange(total)
    chosen = [order[bisect(ends, start + k * total)] for k in range(count)]
    return generator.sample(chosen, count)


def draw_copies(mass: Sequence[int], count: int, seed: int) -> list[int]:
    """How often each statement comes up in `count` independent draws."""
    copies = Counter(draw(mass, count, child_seed(seed, "draws")))
    return [copies[j] for j in range(len(mass))]
