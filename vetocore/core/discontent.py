"""Who is least content with a statement, and what they would rather have."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate import estimate
from vetocore.core.estimate.places import places_from
from vetocore.core.exact import shares
from vetocore.core.profile import Profile

# The least content are the bottom third by weight, with all who place it as low as any of those, unless that
# would make them more than half.
LEAST_CONTENT_SHARE = 1 / 3
CITED = 3


@dataclass(frozen=True)
class DiscontentVoter:
    """`place` runs from 0 (their last) to 1 (their first). `prefers` holds the best that they are known to prefer."""

    row: int
    place: float
    estimated: bool
    prefers: list[int]


@dataclass(frozen=True)
class Discontent:
    """`members` is least content first. `preferred` pairs statements with how many of those people prefer each."""

    members: list[DiscontentVoter]
    people: int
    preferred: list[tuple[int, int]]


def discontent(profile: Profile, target: int, seed: int = 0) -> Discontent:
    """It counts only people who are known to prefer something else, so nobody is called discontent on a guess."""
    above, _ = profile.compare(target)
    weights = shares(profile.whole_weights)
    rows = np.flatnonzero(above.any(axis=1) & (weights > 0))
    if not len(rows):
        return Discontent([], 0, [])
    places, estimated = _places(profile, rows, seed)
    order = np.argsort(places[:, target], kind="stable")
    answered = weights[np.array(profile.answer_counts) > 0].sum()
    enough = int(np.searchsorted(weights[rows[order]].cumsum(), LEAST_CONTENT_SHARE * answered - 1e-9))
    highest = places[order[min(enough, len(order) - 1)], target]
    chosen, lower = order[places[order, target] <= highest], order[places[order, target] < highest]
    if len(lower) and weights[rows[chosen]].sum() > answered / 2 + 1e-9:
        chosen = lower

    members = []
    for k in stoppable(chosen.tolist()):
        better = np.flatnonzero(above[rows[k]])
        best = better[np.argsort(-places[k, better], kind="stable")[:CITED]]
        members.append(DiscontentVoter(int(rows[k]), float(places[k, target]), bool(estimated[k]), best.tolist()))
    counts = np.array(profile.counts)[rows[chosen]]
    preferring = counts @ above[rows[chosen]]
    # Of those that equally many prefer, the ones that they place highest come first.
    ranked = np.lexsort((-(counts @ places[chosen]), -preferring))[:CITED]
    preferred = [(j, int(preferring[j])) for j in ranked.tolist() if preferring[j]]
    return Discontent(members, int(counts.sum()), preferred)


def _places(profile: Profile, rows: NDArray[np.intp], seed: int) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """These rows' places for every statement, and which rows needed an estimate."""
    ranks = profile.ranks[rows]
    estimated = ranks.min(axis=1) < 0
    if estimated.any():
        likings = estimate(profile, seed).tastes.likings()[rows[estimated]]
        ranks[estimated] = Profile.from_ranks(-likings).ranks
    return places_from(ranks), estimated
