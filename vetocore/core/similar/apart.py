"""Whether voters keep two statements far apart, which no likeness of wording can outweigh."""

from collections.abc import Sequence

import numpy as np

from vetocore.core.estimate.places import places_from
from vetocore.core.profile import Profile
from vetocore.core.similar.ballots import PAIR_CELLS_AT_ONCE, BallotPlaces, Floats

# A voter keeps two statements apart if this share of the other statements lies between them.
FAR = 0.33
FEWEST_BALLOTS = 3


def share_apart(ballots: BallotPlaces, group: Sequence[int], pairs: Sequence[tuple[int, int]]) -> list[float]:
    """For each pair within the group, the share that keeps it apart, of the weight that placed both; 0 if few did."""
    places, weights = _among_outsiders(ballots, list(group)), ballots.weights
    column = {statement: k for k, statement in enumerate(group)}
    step = max(1, PAIR_CELLS_AT_ONCE // len(places))
    found: list[float] = []
    for start in range(0, len(pairs), step):
        first, second = np.array([(column[a], column[b]) for a, b in pairs[start : start + step]]).T
        gap = np.abs(places[:, first] - places[:, second])
        both = ~np.isnan(gap)
        placed = weights @ both
        enough = (both.sum(axis=0) >= FEWEST_BALLOTS) | (placed >= weights.sum() / 2)
        found += np.where(enough, weights @ (gap >= FAR) / np.maximum(placed, 1e-30), 0).tolist()
    return found


def _among_outsiders(ballots: BallotPlaces, group: list[int]) -> Floats:
    """Each member's place, from 0 to 1, among the statements outside the group. A tie counts half.

    Other members do not count, or the two ends of a long flood would seem far apart.
    """
    if len(group) == ballots.place.shape[1]:
        return ballots.place[:, group]
    answered = ballots.answered[:, None]
    middle = (ballots.above[:, group] + answered - 1 - ballots.below[:, group]) / 2
    inner = Profile.from_ranks(np.nan_to_num(middle, nan=np.inf)).ranks
    members_above = (1 - places_from(inner)) * (len(group) - 1)
    outsiders = answered - (~np.isnan(middle)).sum(axis=1, keepdims=True)
    return np.asarray((middle - members_above) / np.where(outsiders > 0, outsiders, np.nan), np.float32)
