"""Made-up groups whose true preferences are known. Ranks count from 0, and lower is better."""

import numpy as np

from benchmarks.common import two_camps


def polarized(voters, statements, seed=0):
    """Two loose camps of 60% and 40%, with statements scattered all around them."""
    return two_camps(voters, statements, seed)


def lopsided(voters, statements, seed=0):
    """Two tight camps of 70% and 30%, with statements strung between them. The best mean rank is blocked."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(0, 0.15, (2, voters, 1))
    x += rng.choice([1, -1], (voters, 1), p=[0.7, 0.3])
    across, up = rng.uniform(-1, 1, statements), rng.normal(0, 0.2, statements)
    ranks = np.empty((voters, statements), np.int16)
    for start in range(0, voters, 500):
        distance = np.hypot(x[start : start + 500] - across, y[start : start + 500] - up)
        ranks[start : start + 500] = (distance + rng.gumbel(0, 0.05, distance.shape)).argsort(axis=1).argsort(axis=1)
    return ranks


def stars(ranks, seed=0):
    """Ratings from 1 to 5 that follow the ranks: about a fifth of the list each, but some voters are harsher."""
    # A stream of its own, or a population made with the same seed would tie harshness to opinion.
    rng = np.random.default_rng([seed, 1])
    voters, statements = ranks.shape
    liking = 1 - ranks / (statements - 1)
    harshness = rng.normal(0, 0.08, (voters, 1))
    ratings = np.ones(ranks.shape, np.int8)
    for step in (0.2, 0.4, 0.6, 0.8):
        ratings += liking > step + harshness + rng.normal(0, 0.05, (voters, 1))
    return ratings
