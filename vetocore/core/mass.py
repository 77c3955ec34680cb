"""Ways to give statements their mass."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.exact import Exact, Number, integers, shares, whole

MassKind = Literal["given", "uniform", "utility", "authors"]


class Author(NamedTuple):
    """Someone who proposed a statement. They need not be among a profile's voters.

    `weight` is in average voters of the whole group, so it is the same in any subset of them.
    """

    id: str
    weight: Exact


def mass_from_draws(draws: Iterable[Hashable], statements: Sequence[Hashable]) -> list[int]:
    """How often each statement was drawn. One that was never drawn has mass 0."""
    counts = Counter(draws)
    if strangers := counts.keys() - set(statements):
        raise unknown("statement", strangers.pop(), map(str, statements))
    return [counts[statement] for statement in statements]


def average_weight(weights: Sequence[Exact], counts: Sequence[int]) -> Fraction:
    """Per person with any weight. Authors' weights are divided by it, so that their unit cannot change a result."""
    people = sum(count for weight, count in zip(weights, counts, strict=True) if weight)
    return Fraction(sum(weights), people) if people else Fraction(1)


def shared_by_authors(mass: Sequence[Exact], authors: Sequence[Sequence[Author]]) -> list[Exact]:
    """Each author's weight, split evenly over their statements. One with no author, or no mass, keeps its mass."""
    written = Counter(author for amount, own in zip(mass, authors, strict=True) if amount for author in own)
    shared: list[Exact] = []
    for amount, own in zip(mass, authors, strict=True):
        if amount and own:
            shared.append(sum(Fraction(author.weight, written[author]) for author in own))
        else:
            shared.append(amount)
    return shared


def utility_mixture(utilities: NDArray[Any] | None, weights: Sequence[Exact]) -> list[Number]:
    """Each voter spreads their weight over the statements in proportion to their utilities."""
    if utilities is None or not (np.isfinite(utilities) & (utilities >= 0)).all() or not utilities.any(axis=1).all():
        raise VetocoreError(
            "Mass by utility needs every voter to rate every statement, with no rating below 0 and one above 0. "
            "Complete the ratings, or use another `mass`."
        )
    totals = utilities.sum(axis=1)
    weight, distinct = whole(weights), np.unique(totals)
    # Exact fractions are practical for the usual case, a short scale of whole numbers.
    if len(distinct) > 1000 or totals.max() > 10**6 or (utilities % 1).any():
        return list(shares(weight) @ (utilities / totals[:, None]))
    mass, scaled = np.zeros(utilities.shape[1], object), integers(weight, int(totals.max()))
    for total in distinct:
        rows = totals == total
        mass += (scaled[rows] @ utilities[rows].astype(np.int64)).astype(object) * Fraction(1, int(total) * sum(weight))
    return list(mass)
