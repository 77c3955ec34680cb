"""Signs that a model is not really ranking, and how divisive a topic is, as the paper reports them."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from vetocore.llm.ranker import Ranking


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


def degeneracy(rankings: Sequence[Ranking], retries: int) -> Degeneracy:
    """`order_correlation` is the mean Spearman correlation between the order shown and the order given."""
    correlations = []
    for ranking in (ranking for ranking in rankings if len(ranking.tiers) > 1):
        place: dict[int, float] = {}
        for tier in ranking.tiers:
            place |= dict.fromkeys(tier, len(place) + (len(tier) - 1) / 2)
        correlations.append(np.corrcoef([place[j] for j in ranking.shown], np.arange(len(place)))[0, 1])
    unique = len({str(ranking.tiers) for ranking in rankings})
    correlation = round(float(np.mean(correlations)), 3) if correlations else None
    report: Degeneracy = {
        "rankings": len(rankings),
        "unique_rankings": unique,
        "order_correlation": correlation,
        "retries": retries,
    }
    if (
        len(rankings) > 2
        and len(rankings[0].shown) > 3
        and (abs(correlation or 0) > 0.5 or unique <= len(rankings) / 2)
    ):
        report["warning"] = "The rankings look degenerate: they repeat, or follow the order shown. Do not rely on them."
    return report


def polarization(rankings: Sequence[Ranking]) -> Polarization:
    ratings = np.array([rating for ranking in rankings for rating in (ranking.ratings or {}).values()])
    return {
        "mean_agreement": round(float(ratings.mean()), 3),
        "distance_from_neutral": round(abs(float(ratings.mean()) - 5), 3),
        "standard_deviation": round(float(ratings.std()), 3),
        "meaning": "On a scale of 0 to 10, a mean near 5 with a wide spread marks a polarizing topic.",
    }
