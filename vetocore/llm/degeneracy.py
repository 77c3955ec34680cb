"""Signs that a model is not really ranking, and how divisive a topic is, as the paper reports them."""

import math
from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from vetocore.llm.ranker import VoterRanking


class Degeneracy(TypedDict):
    rankings: int
    unique_rankings: int
    order_correlation: float | None
    retries: int
    warning: NotRequired[str]


class Polarization(TypedDict):
    mean_agreement: float
    distance_from_neutral: float
    standard_deviation: float
    meaning: str


def _order_correlation(ranking: VoterRanking) -> float:
    """Spearman's correlation between the order shown and the order given. Tied statements share their mean place."""
    place: dict[int, float] = {}
    for tier in ranking.tiers:
        mean_place = len(place) + (len(tier) - 1) / 2
        place.update(dict.fromkeys(tier, mean_place))
    given = [place[j] for j in ranking.shown]
    return float(np.corrcoef(given, np.arange(len(given)))[0, 1])


def _suspect_correlation(count: int, size: int) -> float:
    """A half, or more where a few short rankings could average that by chance."""
    standard_error = 1 / math.sqrt(count * (size - 1))
    return max(0.5, 2.5 * standard_error)


def _unique_by_chance(count: int, size: int) -> int:
    """How many of `count` random rankings differ, on average. Four statements have only 24 orders."""
    chance = 1 / math.factorial(size)
    return round(sum((1 - chance) ** earlier for earlier in range(count)))


def degeneracy(rankings: Sequence[VoterRanking], retries: int) -> Degeneracy:
    """Look for rankings that repeat or follow the order shown.

    `order_correlation` is the mean over the rankings that are not one big tie.
    """
    correlations = [_order_correlation(ranking) for ranking in rankings if len(ranking.tiers) > 1]
    correlation = round(float(np.mean(correlations)), 3) if correlations else None
    unique = len({str(ranking.tiers) for ranking in rankings})
    report: Degeneracy = {
        "rankings": len(rankings),
        "unique_rankings": unique,
        "order_correlation": correlation,
        "retries": retries,
    }
    if len(rankings) < 3 or len(rankings[0].shown) < 4:  # Too few to tell.
        return report
    size = len(rankings[0].shown)
    follow_the_order = correlation is not None and abs(correlation) > _suspect_correlation(len(correlations), size)
    repeat = unique <= _unique_by_chance(len(rankings), size) / 2
    if follow_the_order or repeat:
        report["warning"] = "The rankings look degenerate: they repeat, or follow the order shown. Do not rely on them."
    return report


def polarization(rankings: Sequence[VoterRanking]) -> Polarization:
    ratings = np.array([rating for ranking in rankings for rating in (ranking.ratings or {}).values()])
    mean = float(ratings.mean())
    return {
        "mean_agreement": round(mean, 3),
        "distance_from_neutral": round(abs(mean - 5), 3),
        "standard_deviation": round(float(ratings.std()), 3),
        "meaning": "On a scale of 0 to 10, a mean near 5 with a wide spread marks a polarizing topic.",
    }
