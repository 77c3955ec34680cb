"""Choosing comparisons for someone who has just finished rating, and whom no fit has seen yet.

A fit leaves a small summary of the group's tastes, and a price on each statement. From those and the visitor's own
ratings, their comparisons are chosen without reading anyone else's answers. None of it enters a bound.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.asking.bounds import known_edges, who_judged
from vetocore.core.asking.transport import prices
from vetocore.core.estimate import estimate
from vetocore.core.exact import shares
from vetocore.core.profile import Profile

# The summary keeps this many directions in which tastes differ, found from at most this many voters.
FACTORS, MOST_VOTERS = 3, 500
# How far a liking strays from what the summary predicts, in standard deviations of all likings.
NOISE = 0.5
# What an edge that is not known costs when statements are priced. It caps a price at about 4.
UNKNOWN_COST = 0.6
# A rival's score is its price, plus this times the logarithm of the leader's chance against it.
CAUTION = 2.0


@dataclass(frozen=True)
class RivalGuide:
    """What choosing a visitor's comparisons with `leader` needs, in plain lists that can be stored as JSON.

    Attributes:
        leader: The number of the leader of the moment.
        statements: The numbers of the statements that had mass at the fit, and the leader's.
        tastes: For each of them, the mean liking and then its loading on each factor.
        prices: For each of them, 0 if the proof is shortest of voters who prefer the leader to it, and else less.
        likings: The liking that each rating from 1 to 5 stands for.
    """

    leader: int
    statements: list[int]
    tastes: list[list[float]]
    prices: list[float]
    likings: list[float]

    @cached_property
    def table(self) -> NDArray[np.float64]:
        """A row for each statement: its price, and then its `tastes`."""
        return np.column_stack([self.prices, self.tastes])


def rival_guide(profile: Profile, leader: int, numbers: list[int], seed: int) -> RivalGuide:
    """Summarise the answers so far for `next_rival`. This is slow.

    Args:
        profile: The answers of those who came.
        leader: The column of the leader of the moment.
        numbers: The number of the statement in each column.
        seed: Seeds the fit.
    """
    tastes = estimate(profile, seed).tastes
    likings = tastes.likings()[:: -(-len(profile.ranks) // MOST_VOTERS)].astype(float)
    mean = likings.mean(axis=0)
    _, sizes, directions = np.linalg.svd(likings - mean, full_matrices=False)
    loadings = directions[:FACTORS].T * sizes[:FACTORS] / np.sqrt(len(likings))

    columns = [j for j, mass in enumerate(profile.mass) if mass or j == leader]
    judges, price = who_judged(profile, leader), np.zeros(len(columns))
    if judges.any():
        cost = np.where(known_edges(profile, leader)[judges][:, columns], 0, UNKNOWN_COST).astype(np.float32)
        mass = shares(profile.whole_mass)[columns]
        price = prices(cost, shares(profile.whole_weights)[judges], mass)
    scale = tastes.panel.scale
    levels = np.interp(range(1, 6), scale.values, scale.middles) if len(scale.values) else np.zeros(5)
    return RivalGuide(
        numbers[leader],
        [numbers[j] for j in columns],
        np.column_stack([mean, loadings])[columns].round(2).tolist(),
        price.round(2).tolist(),
        levels.round(2).tolist(),
    )


def next_rival(guide: RivalGuide, ratings: Mapping[int, int], allowed: Collection[int], seed: int) -> int | None:
    """Choose the statement that one visitor should compare with the leader. This is fast.

    It is one that the proof is short of, and that the visitor probably likes less than the leader.

    Args:
        guide: What the last fit found.
        ratings: The visitor's ratings, by statement number.
        allowed: The statements whose order against the leader they have not settled.
        seed: The visitor's own, so that like visitors spread over the statements.

    Returns:
        The statement's number, or None if none is worth asking about.
    """
    options = np.array([k for k, number in enumerate(guide.statements) if number in allowed])
    if not len(options):
        return None
    price, mean, loadings = guide.table[:, 0], guide.table[:, 1], guide.table[:, 2:]
    rated = [k for k, number in enumerate(guide.statements) if number in ratings]
    given = np.array([guide.likings[ratings[guide.statements[k]] - 1] for k in rated])
    # The visitor's place on each factor, by ridge regression.
    seen = loadings[rated]
    place = np.linalg.solve(seen.T @ seen + NOISE**2 * np.eye(seen.shape[1]), seen.T @ (given - mean[rated]))
    liking = mean + loadings @ place
    lead = liking[guide.statements.index(guide.leader)] - liking[options]
    log_chance = -np.logaddexp(0, -2.5 * lead / NOISE)
    luck = np.random.default_rng(seed).gumbel(size=len(price))[options]
    scores = price[options] + CAUTION * log_chance + luck
    return guide.statements[int(options[scores.argmax()])]
