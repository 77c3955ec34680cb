"""The plain counts behind an estimate: who judged each statement, and how many agreed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.exact import shares
from vetocore.core.profile import Profile

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Judgements:
    """By statement, counting people with a weight above 0. `agree` and `disagree` need a scale that says so.

    `seen_share` is the weight that judged a statement, out of the weight that judged any. That is `answered_share` of
    the whole group's, and `answered` people.
    """

    seen: Counts
    agree: Counts | None
    disagree: Counts | None
    seen_share: NDArray[np.float64]
    answered: int
    answered_share: float

    @property
    def judged(self) -> NDArray[np.bool_]:
        return self.seen > 0


def judgements(profile: Profile) -> Judgements:
    if "judgements" not in profile.memo:
        profile.memo["judgements"] = _count(profile)
    found: Judgements = profile.memo["judgements"]
    return found


def _count(profile: Profile) -> Judgements:
    weight = shares(profile.whole_weights)
    people = np.where(np.array(profile.whole_weights) > 0, profile.counts, 0)
    judged = _judged(profile)
    answered = judged.any(axis=1)
    answered_share = float(weight[answered].sum())

    def total(table: NDArray[np.bool_]) -> Counts:
        return np.asarray(np.einsum("i,ij->j", people, table))

    agree = disagree = None
    if profile.ratings is not None and (middle := _middle_of_scale(profile, profile.ratings)) is not None:
        agree, disagree = total(profile.ratings > middle), total(profile.ratings < middle)
    seen_share = np.einsum("i,ij->j", weight, judged) / (answered_share or 1)
    return Judgements(total(judged), agree, disagree, seen_share, int(people[answered].sum()), answered_share)


def _judged(profile: Profile) -> NDArray[np.bool_]:
    """Rows x statements: rated, or compared with another. A ranking of one says nothing, nor does a cycle."""
    judged = profile.ranks >= 0
    if profile.statement_count > 1:
        judged[judged.sum(axis=1) == 1] = False
    for row, order in profile.orders.items():
        judged[row, [j for j, above in order.above.items() if above or order.not_above(j) != 1 << j]] = True
    if profile.ratings is not None:
        judged |= ~np.isnan(profile.ratings)
    return judged


def _middle_of_scale(profile: Profile, ratings: NDArray[np.float64]) -> int | None:
    """The rating between agreeing and disagreeing, if the scale is plainly -1 to 1 or 1 to 5."""
    rated = ~np.isnan(ratings)
    values = set(np.unique(ratings[rated]).tolist())
    if -1 in values and values <= {-1, 0, 1}:
        return 0
    if not values or not values <= {1, 2, 3, 4, 5}:
        return None
    # Only a poll gives ratings beside pairs, and its scale is 1 to 5 whichever ratings were used.
    if rated[list(profile.orders)].any():
        return 3
    # Points for places, such as 5 for the best of five, never repeat within a ballot.
    repeats = any(((ratings == value).sum(axis=1) > 1).any() for value in values)
    return 3 if repeats and {1, 5} <= values else None
