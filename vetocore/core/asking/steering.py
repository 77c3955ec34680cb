"""Which statements a poll shows: the contenders, which a slow fit picks now and then, and the least shown."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from vetocore.core.asking.poll_data import PollData
from vetocore.core.estimate import estimate
from vetocore.core.orders import Pair, close
from vetocore.core.profile import Profile

# By default, each person gives this many ratings and at most this many comparisons.
PER_PERSON, FOLLOW_UP = 12, 3
# Of twelve ratings, five go to contenders.
CONTENDER_SHARE = 5 / 12
FEWEST_CONTENDERS, MOST_CONTENDERS = 5, 10
# A statement contends if its merit, raised by this many standard deviations, would lead.
OPTIMISM = 2.0
# Each contender is this much less likely to be shown than the one before it.
FADING = 0.7
# A statement counts as late while it has been shown less than this share of the average.
LATE_BELOW = 1 / 3
# A statement that may bridge the camps contends until this many of each have rated it.
SURE_OF_A_CAMP = 20


def contenders(profile: Profile, leader: int, seed: int, eligible: Sequence[int]) -> list[int]:
    """List the columns that deserve extra ratings: the leader, then the `eligible` most likely to overtake it."""
    found = estimate(profile, seed)
    judged = np.intersect1d(np.flatnonzero(found.judged), eligible)
    hope = found.merit + OPTIMISM * found.merit_spread
    rivals = [j for j in judged[np.argsort(-hope[judged], kind="stable")].tolist() if j != leader]
    in_reach = int((hope[rivals] >= found.merit[leader]).sum())
    count = min(max(in_reach + 1, FEWEST_CONTENDERS), MOST_CONTENDERS)
    return [leader, *rivals][:count]


def possible_bridge(data: PollData) -> int | None:
    """Find the column that every camp seems likeliest to accept, if more ratings are needed to be sure of it."""
    best = int(data.lowest_acceptance.argmax())
    unsure = min(said.judged[best] for said in data.by_camp) < SURE_OF_A_CAMP
    return best if unsure and data.lowest_acceptance[best] > 0.5 else None


def refit_due(answers_at_last_fit: int, answers_now: int, voters: int, per_person: int) -> bool:
    """Whether to fit the ratings again: about nine times in a full poll of any size, most of them early."""
    step = max(voters * per_person / 16, 0.3 * answers_at_last_fit, 1)
    return abs(answers_now - answers_at_last_fit) >= step


def next_to_rate(
    contenders: Sequence[int],
    times_shown: ArrayLike,
    rated: Collection[int],
    per_person: int,
    seed: int,
    extra: int = 0,
) -> int | None:
    """Choose the statement that one voter should rate now. This is fast.

    Args:
        contenders: Their positions, leader first.
        times_shown: By position. It counts open questions too, which spreads out voters who ask at once.
        rated: The positions that this voter has been shown.
        per_person: How many statements make one visit.
        seed: The voter's own.
        extra: How many more than that this voter may be shown, or fewer if it is negative.

    Returns:
        The statement's position, or None when they are done.
    """
    seen = set(rated)
    shown = np.array(times_shown, float)
    turns_left = per_person + extra - len(seen)
    if turns_left <= 0 or len(seen) == len(shown):
        return None
    rng = np.random.default_rng([seed % 2**64, len(seen)])
    late_below = LATE_BELOW * shown.sum() / len(shown)
    shown[list(seen)] = np.inf
    fewest = shown.min()
    # Statements that joined late go first, but leave half of the visit to the usual mix.
    catching_up = fewest < late_below and turns_left > per_person // 2
    unseen = [j for j in contenders if j not in seen]
    # Contenders keep their share at every step, so a visit that stops early holds both kinds.
    behind_share = len(contenders) - len(unseen) < ceil((len(seen) + 1) * CONTENDER_SHARE - 1e-9)
    if unseen and not catching_up:
        if unseen[0] == contenders[0]:  # A rating of the leader is also most of its proof.
            return int(unseen[0])
        if behind_share:
            return int(unseen[(rng.geometric(1 - FADING) - 1) % len(unseen)])
    least = np.flatnonzero(shown == fewest)
    return int(least[rng.integers(len(least))])


def rating_pairs(ratings: Mapping[int, float]) -> list[Pair]:
    """List the (better, worse) pairs that one voter's ratings give. Equal ratings leave the order unknown."""
    return [(a, b) for a in ratings for b in ratings if ratings[a] > ratings[b]]


def with_ratings(profile: Profile, ratings: Mapping[int, Mapping[int, float]]) -> Profile:
    """Fill a blank profile with these rows' ratings, by position. Bounds read only the pairs that they give."""
    table, orders = np.full(profile.ranks.shape, np.nan), {}
    for row, given in ratings.items():
        table[row, list(given)] = list(given.values())
        if pairs := rating_pairs(given):
            orders[row] = close(pairs)
    return replace(profile, ratings=table).with_orders(orders)
