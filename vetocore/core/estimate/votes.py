"""Agree, pass and disagree votes, counted for a part of the group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vetocore.core.estimate.answers import Floats, Indices
from vetocore.core.profile import Profile

# Two sides oppose each other if they do so on this many statements, each by this many standard errors.
CONTESTED = 3
CLEARLY = 4


@dataclass(frozen=True, eq=False)
class Votes:
    """People, by statement. `seen` includes those who passed."""

    agree: Indices
    disagree: Indices
    seen: Indices


def has_votes(profile: Profile) -> bool:
    """Whether the answers are votes of 1, 0 and -1, so that "agreed" is what people said."""
    if profile.ratings is None:
        return False
    given = profile.ratings[~np.isnan(profile.ratings)]
    return bool((given == -1).any() and np.isin(given, (-1, 0, 1)).all())


def count_votes(profile: Profile, rows: Indices) -> Votes:
    assert profile.ratings is not None
    ratings, people = profile.ratings[rows], np.array(profile.counts)[rows]
    return Votes(*(np.einsum("i,ij->j", people, cast) for cast in (ratings > 0, ratings < 0, ~np.isnan(ratings))))


def take_opposite_sides(one: Votes, other: Votes) -> bool:
    """Whether, on several statements, most of one side agreed and most of the other disagreed."""
    opposite = np.zeros(len(one.seen), bool)
    for backers, critics in ((one, other), (other, one)):
        opposite |= (2 * backers.agree > backers.seen) & (2 * critics.disagree > critics.seen)
    first, second = np.maximum(one.seen, 1), np.maximum(other.seen, 1)
    gap = np.abs((one.agree - one.disagree) / first - (other.agree - other.disagree) / second)
    clear = gap >= CLEARLY * np.sqrt(1 / first + 1 / second)
    return int((opposite & clear).sum()) >= CONTESTED


def group_informed_consensus(votes: Sequence[Votes]) -> Floats:
    """Polis's measure: the product over the camps of (agreed + 1) / (seen + 2)."""
    return np.asarray(np.prod([(camp.agree + 1) / (camp.seen + 2) for camp in votes], axis=0))
