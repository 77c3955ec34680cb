"""What a poll's answers prove about one statement's critical ε."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from vetocore.core.epsilon import critical_epsilon
from vetocore.core.estimate import estimate
from vetocore.core.flow.plain import solve_afresh
from vetocore.core.profile import Profile, require_profile

Mask = NDArray[np.bool_]
# The careful bound doubts "the leader is better" where the voter's fitted tastes give that less than this chance.
DOUBTED_BELOW = 0.3


@dataclass(frozen=True)
class ProvedBounds:
    """Exact bounds on the leader's ε that rest on the answers alone.

    Among those who answered it is from `at_least` to `answered`. Among everyone invited it is at most `invited`,
    whatever the absent think. While nobody with weight has answered, `answered` is `invited`.
    """

    answered: Fraction
    invited: Fraction
    at_least: Fraction


def proved_bounds(profile: Profile, leader: int) -> ProvedBounds:
    """Bound a statement's critical ε from above and below.

    Args:
        profile: The answers, with a row for everyone invited. A row with no answer is an absentee.
        leader: The statement's column.
    """
    require_profile(profile)
    present = _only(profile, np.array(profile.answer_counts) > 0)
    invited = critical_epsilon(profile, leader)
    upper = invited if present is profile else critical_epsilon(present, leader)
    return ProvedBounds(upper, invited, critical_epsilon(present, leader, "lower"))


def who_judged(profile: Profile, leader: int) -> Mask:
    """Mark the rows with weight that rated the statement in this column, or compared it with another."""
    judged = np.zeros(len(profile.ranks), bool)
    rows, above, not_above = profile.known_against(leader)
    judged[rows] = (above | not_above).sum(axis=1) > 1
    if profile.ratings is not None:
        judged |= ~np.isnan(profile.ratings[:, leader])
    judged &= np.array([weight > 0 for weight in profile.weights])
    return judged


def count_judges(profile: Profile, leader: int) -> int:
    """Count the people who rated the statement in this column, or compared it with another."""
    return sum(compress(profile.counts, who_judged(profile, leader)))


def judged_bound(profile: Profile, leader: int) -> Fraction:
    """Bound a statement's critical ε among those who judged it, or among everyone if nobody did."""
    return critical_epsilon(_only(profile, who_judged(profile, leader)), leader)


def careful_bound(profile: Profile, leader: int, seed: int = 0) -> Fraction:
    """Bound a statement's critical ε without the answers in its favour that look like slips.

    A proof asks until it hears a yes, so a lucky slip counts and an unlucky one is replaced. Leaving answers out can
    only raise a bound, so this one is still proved for people who never slip.

    Args:
        profile: The answers of those whom the bound is to cover.
        leader: The statement's column.
        seed: Seeds the fit of their tastes.
    """
    plausible = estimate(profile, seed).tastes.chance_by_taste(leader) >= DOUBTED_BELOW
    return unsent(known_edges(profile, leader) & plausible, profile.whole_weights, profile.whole_mass)[0]


def known_edges(profile: Profile, leader: int) -> Mask:
    """Rows x statements: where the voter is known to find the leader at least as good."""
    known = np.zeros(profile.ranks.shape, bool)
    rows, _, not_above = profile.known_against(leader)
    known[rows] = not_above
    known[:, leader] = True
    return known


def unsent(edges: Mask, weights: list[int], mass: list[int]) -> tuple[Fraction, Mask]:
    """Compute the exact bound if just these edges were known, and mark the rows of the coalition behind it."""
    all_weight, all_mass = sum(weights), sum(mass)
    supply, capacity = [weight * all_mass for weight in weights], [amount * all_weight for amount in mass]
    left_over, coalition = solve_afresh(edges, supply, capacity)
    return Fraction(left_over, all_weight * all_mass), coalition


def _only(profile: Profile, rows: Mask) -> Profile:
    """The profile with no weight on the other rows, unless that would leave none at all."""
    weights = tuple(weight if kept else 0 for weight, kept in zip(profile.weights, rows, strict=True))
    if weights == profile.weights or not any(weights):
        return profile
    return replace(profile, weights=weights)
