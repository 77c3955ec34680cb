"""What the answers prove about the leader, and whether they refute it."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from vetocore.core.epsilon import critical_epsilon
from vetocore.core.estimate import Estimate
from vetocore.core.estimate.choice import candidates
from vetocore.core.profile import Profile, require_profile

# An ε this small does not refute a leader.
MARGIN = Fraction(1, 50)
# The estimate clearly prefers a statement that leads by this many standard deviations.
CLEARLY = 2.0


@dataclass(frozen=True)
class ProvedBounds:
    """Exact bounds on the leader's ε that rest on the answers alone.

    Among those who answered it is from `at_least` to `answered`. Among everyone invited it is at most `invited`,
    whatever the absent think. While nobody with weight has answered, `answered` is `invited`.
    """

    answered: Fraction
    invited: Fraction
    at_least: Fraction


@dataclass(frozen=True)
class Refutation:
    """Why the leader should give way, and the statement to try next, if any other has been judged.

    "blocked" is proved: a coalition blocks the leader by at least `at_least`. "overtaken" is only an estimate.
    """

    reason: Literal["blocked", "overtaken"]
    at_least: Fraction
    next: int | None


def proved_bounds(profile: Profile, leader: int) -> ProvedBounds:
    """The bounds, from a profile with a row for everyone invited. A row with no rating or answer is an absentee."""
    require_profile(profile)
    present = _without_absentees(profile)
    invited = critical_epsilon(profile, leader)
    upper = invited if present is profile else critical_epsilon(present, leader)
    return ProvedBounds(upper, invited, critical_epsilon(present, leader, "lower"))


def _without_absentees(profile: Profile) -> Profile:
    """The profile with no weight on the absent, unless that would leave none at all."""
    weights = tuple(
        weight if count else 0 for weight, count in zip(profile.weights, profile.answer_counts, strict=True)
    )
    if weights == profile.weights or not any(weights):
        return profile
    return replace(profile, weights=weights)


def refutation(leader: int, bounds: ProvedBounds, found: Estimate, margin: Fraction = MARGIN) -> Refutation | None:
    """Whether the answers refute the leader. `bounds` and `found` come from the same answers.

    A leader proved to be within `margin` of unblocked stands, whatever the estimate says.
    """
    if bounds.answered <= margin:
        return None
    rivals = [j for j in np.flatnonzero(found.judged).tolist() if j != leader]
    enough_answers = candidates(found.tastes.profile)
    best = max(rivals, key=lambda j: (enough_answers[j], found.merit[j]), default=None)
    if bounds.at_least > margin:
        return Refutation("blocked", bounds.at_least, best)
    if best is None or not enough_answers[best]:
        return None
    lead = found.merit[best] - found.merit[leader]
    less_blocked = found.epsilon[leader] - found.epsilon[best] > margin
    if less_blocked and lead > CLEARLY * np.hypot(found.merit_spread[best], found.merit_spread[leader]):
        return Refutation("overtaken", bounds.at_least, best)
    return None
