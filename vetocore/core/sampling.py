"""The paper's protocol shows a rule a random part of a profile."""

import random
from bisect import bisect
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile


@dataclass(frozen=True)
class Subsample:
    """A random part of a profile, as `subsample` draws it.

    Attributes:
        profile: The part itself.
        voters: The positions of its rows in the whole.
        statements: The positions of its columns in the whole.
    """

    profile: Profile
    voters: list[int]
    statements: list[int]


def subsample(profile: Profile, voters: int, statements: int, seed: int = 0) -> Subsample:
    """Draw a random part of a profile, evenly and without replacement. What is drawn keeps its weight and mass.

    Args:
        profile: The whole.
        voters: How many people to draw. A row that stands for many can be drawn that many times.
        statements: How many statements to draw, among those with mass.
        seed: The same seed gives the same part.

    Returns:
        The part, and where it lies in the whole. Asking for more than there are takes all.
    """
    if voters < 1 or statements < 1:
        raise VetocoreError("A `sample` needs at least one voter and one statement, such as 20x20.")
    generator = random.Random(seed)
    ends = list(
        accumulate(count if weight else 0 for count, weight in zip(profile.counts, profile.weights, strict=True))
    )
    if voters >= ends[-1]:
        drawn = Counter({row: count for row, count in enumerate(profile.counts) if profile.weights[row]})
    else:
        drawn = Counter(bisect(ends, person) for person in generator.sample(range(ends[-1]), voters))
    with_mass = [j for j, mass in enumerate(profile.mass) if mass]
    rows, columns = sorted(drawn), sorted(generator.sample(with_mass, min(statements, len(with_mass))))
    weights = tuple(Fraction(profile.weights[row]) * drawn[row] / profile.counts[row] for row in rows)
    part = replace(profile.subset(rows, columns), weights=weights, counts=tuple(drawn[row] for row in rows))
    return Subsample(part, rows, columns)
