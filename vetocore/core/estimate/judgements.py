"""The plain counts behind an estimate: who judged each statement, and how many agreed."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate.memo import remembered
from vetocore.core.exact import shares
from vetocore.core.profile import Profile
from vetocore.core.rating_scales import rating_scale

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Judgements:
    """By statement, counting people with a weight above 0. `agree` and `disagree` need a scale that says so.

    `seen_share` is the weight that judged a statement, out of the weight that judged any. That is `answered_share` of
    the whole group's, and `answered` people. `compared` is the share of its comparisons that are known, by weight.
    """

    seen: Counts
    agree: Counts | None
    disagree: Counts | None
    seen_share: NDArray[np.float64]
    answered: int
    answered_share: float
    compared: NDArray[np.float64]
    cells: int

    @property
    def judged(self) -> NDArray[np.bool_]:
        return self.seen > 0

    @cached_property
    def well_judged(self) -> NDArray[np.bool_]:
        """Judged by half of those who answered, or by more than a handful: 5 to 20, as the usual count grows."""
        handful = np.clip(np.median(self.seen) / 4, 5, 20)
        return np.asarray((self.seen_share >= 0.5 - 1e-9) | (self.seen >= handful))

    @cached_property
    def missing(self) -> float:
        """Among those who answered, about what share of their answers is missing. Half the answers settle a quarter
        of the comparisons."""
        known = self.compared.mean() / (self.answered_share or 1)
        return float(1 - np.sqrt(min(1, round(known, 12))))

    @cached_property
    def nearly_complete(self) -> bool:
        """Whether the whole group is short of at most a tenth of its answers or, if it is tiny, about two."""
        return bool(1 - np.sqrt(self.compared.mean()) <= max(0.1, 2 / self.cells))


def judgements(profile: Profile) -> Judgements:
    """Count who judged each statement, and how many agreed."""
    return remembered(profile, "judgements", lambda: _count(profile))


def centres_on_one(profile: Profile) -> bool:
    """Whether the answers are comparisons alone, and far more of them than chance would give are about one statement.

    Confirming a leader leaves such answers. They are no fair sample of anyone's tastes.
    """
    size = profile.statement_count
    if size < 4 or profile.ratings is not None or (profile.ranks >= 0).any() or judgements(profile).nearly_complete:
        return False
    named = Counter(j for order in profile.orders.values() for pair in order.pairs for j in pair)
    pairs = named.total() // 2
    if pairs < 10:
        return False
    return max(named.values()) >= pairs * min(1, max(1 / 3, 6 / size))


def _count(profile: Profile) -> Judgements:
    weight = shares(profile.whole_weights)
    people = np.where(np.array(profile.whole_weights) > 0, profile.counts, 0)
    judged = judged_cells(profile)
    answered = judged.any(axis=1)
    answered_share = float(weight[answered].sum())

    def total(table: NDArray[np.bool_]) -> Counts:
        return np.asarray(np.einsum("i,ij->j", people, table))

    agree = disagree = None
    if profile.ratings is not None and (scale := rating_scale(profile)):
        agree, disagree = total(profile.ratings > scale.middle), total(profile.ratings < scale.middle)
    seen_share = np.einsum("i,ij->j", weight, judged) / (answered_share or 1)
    return Judgements(
        seen=total(judged),
        agree=agree,
        disagree=disagree,
        seen_share=seen_share,
        answered=int(people[answered].sum()),
        answered_share=answered_share,
        compared=_compared(profile, weight),
        cells=max(1, int(people.sum())) * profile.statement_count,
    )


def _compared(profile: Profile, weight: NDArray[np.float64]) -> NDArray[np.float64]:
    if profile.statement_count == 1:
        return np.ones(1)
    ranked = profile.ranks >= 0
    known = np.einsum("i,ij->j", weight * (ranked.sum(axis=1) - 1), ranked)
    for j, rows in profile.order_rows.items():
        orders = [profile.orders[row] for row in rows]
        known[j] += weight[rows] @ [(order.above[j] | order.not_above(j)).bit_count() - 1 for order in orders]
    return np.asarray(np.minimum(known / (profile.statement_count - 1), 1))


def judged_cells(profile: Profile) -> NDArray[np.bool_]:
    """Rows x statements: rated, or compared with another. A ranking of one says nothing, nor does a cycle."""
    judged = profile.ranks >= 0
    if profile.statement_count > 1:
        judged[judged.sum(axis=1) == 1] = False
    for row, order in profile.orders.items():
        judged[row, [j for j, above in order.above.items() if above or order.not_above(j) != 1 << j]] = True
    if profile.ratings is not None:
        judged |= ~np.isnan(profile.ratings)
    return judged
