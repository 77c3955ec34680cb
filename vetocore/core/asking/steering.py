"""Which statements a poll shows: the contenders, which a slow fit picks now and then, and the least shown."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from vetocore.core.estimate import Estimate, estimate
from vetocore.core.estimate.choice import candidates
from vetocore.core.orders import Pair, close
from vetocore.core.profile import Profile, require_profile

# By default, each person gives this many ratings and at most this many comparisons.
PER_PERSON, FOLLOW_UP = 12, 3
# Of twelve ratings, five go to contenders.
CONTENDER_SHARE = 5 / 12
FEWEST_CONTENDERS, MOST_CONTENDERS = 5, 10
# A statement contends if its merit, raised by this many standard deviations, would lead.
OPTIMISM = 2.0
# Each contender is this much less likely to be shown than the one before it.
FADING = 0.7


@dataclass(frozen=True)
class Steering:
    """`contenders` are positions: the leader, then those most likely to overtake it. None before any answer."""

    contenders: list[int]


def steer(profile: Profile, seed: int = 0) -> Steering:
    """Fit the answers so far, and pick the contenders. This is slow: call it when `refit_due`."""
    require_profile(profile)
    if not any(profile.answer_counts):
        return Steering([])
    found = estimate(profile, seed)
    leader, judged = leader_of(found), np.flatnonzero(found.judged)
    if leader is None:
        return Steering([])
    hope = found.merit + OPTIMISM * found.merit_spread
    rivals = [j for j in judged[np.argsort(-hope[judged], kind="stable")].tolist() if j != leader]
    in_reach = int((hope[rivals] >= found.merit[leader]).sum())
    count = min(max(in_reach + 1, FEWEST_CONTENDERS), MOST_CONTENDERS)
    return Steering([leader, *rivals][:count])


def leader_of(found: Estimate) -> int | None:
    """The statement with the most merit, of those with enough answers to be chosen."""
    among = np.flatnonzero(candidates(found.tastes.profile))
    return int(among[found.merit[among].argmax()]) if len(among) else None


def refit_due(answers_at_last_fit: int, answers_now: int, voters: int, per_person: int) -> bool:
    """Whether to `steer` again: about nine times in a full poll of any size, most of them early."""
    step = max(voters * per_person / 16, 0.3 * answers_at_last_fit, 1)
    return abs(answers_now - answers_at_last_fit) >= step


def next_to_rate(
    contenders: Sequence[int], times_shown: ArrayLike, rated: Collection[int], per_person: int, seed: int
) -> int | None:
    """The statement that one voter should rate now, or None when they are done. This is fast.

    `times_shown` counts open questions too, which spreads out voters who ask at once. `seed` is the voter's own.
    """
    shown, seen = np.array(times_shown, float), set(rated)
    if len(seen) >= min(per_person, len(shown)):
        return None
    rng = np.random.default_rng([seed % 2**64, len(seen)])
    unseen = [j for j in contenders if j not in seen]
    # Contenders keep their share at every step, so a visit that stops early holds both kinds.
    if unseen and len(contenders) - len(unseen) < ceil((len(seen) + 1) * CONTENDER_SHARE - 1e-9):
        if unseen[0] == contenders[0]:  # A rating of the leader is also most of its proof.
            return int(unseen[0])
        return int(unseen[(rng.geometric(1 - FADING) - 1) % len(unseen)])
    shown[list(seen)] = np.inf
    least = np.flatnonzero(shown == shown.min())
    return int(least[rng.integers(len(least))])


def rating_pairs(ratings: Mapping[int, float]) -> list[Pair]:
    """The (better, worse) pairs that one voter's ratings give. Equal ratings leave the order unknown."""
    return [(a, b) for a in ratings for b in ratings if ratings[a] > ratings[b]]


def with_ratings(profile: Profile, ratings: Mapping[int, Mapping[int, float]]) -> Profile:
    """A blank profile with these rows' ratings, by position. Bounds read only the pairs that they give."""
    table, orders = np.full(profile.ranks.shape, np.nan), {}
    for row, given in ratings.items():
        table[row, list(given)] = list(given.values())
        if pairs := rating_pairs(given):
            orders[row] = close(pairs)
    return replace(profile, ratings=table).with_orders(orders)
