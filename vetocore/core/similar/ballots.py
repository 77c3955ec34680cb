"""Where voters put statements, in one form for rankings, ties, ratings and pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.exact import shares
from vetocore.core.profile import Profile

Floats = NDArray[np.float32]

FEWEST_VOTERS = 10
MOST_FULL_BALLOTS = 200
MOST_CELLS = 1_500_000
PAIR_CELLS_AT_ONCE = 300_000


@dataclass(frozen=True)
class BallotPlaces:
    """Where a sample of distinct ballots puts each statement, as tables of ballots x statements. NaN is no answer.

    `above` and `below` count the statements known to be above and below each. `place` runs from 0 for a voter's best,
    ties included, to 1 for their worst. Rows not `ranked` were pairs.
    """

    above: Floats
    below: Floats
    place: Floats
    answered: Floats
    weights: Floats
    ranked: NDArray[np.bool_]

    @classmethod
    def of(cls, profile: Profile) -> "BallotPlaces":
        rows, weights = _sample(profile)
        ranks, size = profile.ranks[rows], profile.statement_count
        cells = ranks + 1 + np.arange(len(rows), dtype=np.int32)[:, None] * (size + 1)
        tied = np.bincount(cells.ravel()).astype(np.float32)[cells]
        above = np.where(ranks < 0, np.float32("nan"), ranks)
        below = (ranks >= 0).sum(axis=1, keepdims=True, dtype=np.float32) - above - tied
        for k, row in stoppable(enumerate(rows)):
            if order := profile.orders.get(row):
                named = list(order.above)
                above[k, named] = [order.above[j].bit_count() for j in named]
                below[k, named] = [order.below[j].bit_count() for j in named]
        # Someone who ties everything tells nothing apart.
        blank = ~(above + below > 0)
        above[blank] = below[blank] = np.nan
        ranked = np.array([row not in profile.orders for row in rows])
        return cls(above, below, above / (above + below), (~blank).sum(axis=1, dtype=np.float32), weights, ranked)

    def agreement(self, first: Sequence[int], second: Sequence[int]) -> Floats:
        """For each pair, a cautious correlation of their places: 0 if one is regularly preferred, or few tell."""
        step = max(1, PAIR_CELLS_AT_ONCE // len(self.place))
        parts = [self._agreement(first[k : k + step], second[k : k + step]) for k in range(0, len(first), step)]
        return np.concatenate([np.zeros(0, np.float32), *parts])

    def _agreement(self, first: Sequence[int], second: Sequence[int]) -> Floats:
        one, other = self.place[:, first], self.place[:, second]
        both = ~np.isnan(one + other)
        one, other = np.where(both, one, 0), np.where(both, other, 0)
        weights = self.weights
        with np.errstate(divide="ignore", invalid="ignore"):
            total = weights @ both
            voters = total**2 / (weights**2 @ both)
            mean, other_mean = weights @ one / total, weights @ other / total
            spread = np.sqrt(weights @ one**2 / total - mean**2)
            other_spread = np.sqrt(weights @ other**2 / total - other_mean**2)
            correlation = (weights @ (one * other) / total - mean * other_mean) / (spread * other_spread)
            cautious = np.tanh(np.arctanh(correlation.clip(-0.99, 0.99)) - 2 / np.sqrt(voters - 3))
            # Two camps put neighbours in opposite orders, which shows as different means or spreads.
            regular = np.hypot(mean - other_mean, spread - other_spread)
            by_chance = 2 * np.sqrt(weights @ (one - other) ** 2 / total / voters)
        # Sharing everyone's first or last place is no sign: several voters must put both elsewhere.
        telling = np.minimum((both & (one + other < 2)).sum(axis=0), (one + other > 0).sum(axis=0))
        usable = (voters >= FEWEST_VOTERS) & (telling >= 5) & (regular <= 0.04 + by_chance)
        return np.where(usable, np.nan_to_num(cautious), 0).astype(np.float32)

    def keep_together(self, group: Sequence[int]) -> bool:
        """Whether nearly everyone who placed two of these put nothing else between them, and someone not last."""
        above = self.above[:, group]
        count = (~np.isnan(above)).sum(axis=1)
        rows = np.flatnonzero((count >= 2) & (self.answered > count))
        if not len(rows) or not (self.place[:, group][rows] < 1).any(axis=0).all():
            return False
        others = np.delete(self.above[rows], group, axis=1)
        best, worst = np.nanmin(above[rows], axis=1, keepdims=True), np.nanmax(above[rows], axis=1, keepdims=True)
        between = ((others > best) & (others < worst)).any(axis=1)
        # On a short scale nothing fits between, so the others that share their places must be few too.
        among = ((others >= best) & (others <= worst)).sum(axis=1)
        together = ~between & (2 * among <= self.answered[rows] - count[rows]) & (among <= count[rows])
        return bool(self.weights[rows] @ together >= 0.8 * self.weights[rows].sum())


def _sample(profile: Profile) -> tuple[list[int], Floats]:
    """Rows spread evenly by weight. Equal ballots are one, since a camp that votes as one is one piece of evidence."""
    share = shares(profile.whole_weights)
    most = MOST_CELLS // profile.statement_count
    if profile.complete:
        most = min(most, MOST_FULL_BALLOTS)
    if np.count_nonzero(share) > most:
        # Steps of the golden ratio fall in step with no pattern in the rows.
        points = (np.arange(most) + 0.5) * 0.6180339887498949 % 1
        share = np.bincount(np.searchsorted(share.cumsum(), points).clip(max=len(share) - 1)) / most
    first_with: dict[object, int] = {}
    weights: dict[int, float] = {}
    for row in np.flatnonzero(share).tolist():
        order = profile.orders.get(row)
        first = first_with.setdefault((order.pairs, order.ties) if order else profile.ranks[row].tobytes(), row)
        weights[first] = weights.get(first, 0) + share[row]
    return list(weights), np.array(list(weights.values()), np.float32)
