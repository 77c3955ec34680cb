"""Rules that choose from the core. They take complete profiles; `selection` deals with missing answers."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import checkpoint
from vetocore.core.epsilon import blocks, epsilon_core
from vetocore.core.exact import shares
from vetocore.core.network import merge_ballots
from vetocore.core.profile import Profile, Ranks
from vetocore.core.rules.registry import Outcome, veto_rule
from vetocore.core.runs.schedule import whole_group
from vetocore.core.runs.veto_run import VetoRun
from vetocore.core.tallies import best, is_strict, net_wins


def _by_support(profile: Profile, tied: list[int]) -> Outcome:
    return Outcome(tied, best(net_wins(profile), tied) if len(tied) > 1 else None)


@veto_rule
def veto_by_consumption(profile: Profile) -> Outcome:
    """All voters eat their least liked remaining statement at once; the last one left wins. The default."""
    kept, _, weights = merge_ballots(profile)
    ranks, mass = profile.ranks[kept], profile.whole_mass
    last = _consume(ranks, shares(weights), shares(mass), 1e-12)
    # Every ε is a multiple of 1 / (weight x mass). Only on a very fine scale could rounding hide one.
    if sum(weights) * sum(mass) > 10**7 and any(block.epsilon for block in blocks(profile, last)):
        speed, amount = (np.array([Fraction(value) for value in values]) for values in (weights, mass))
        last = _consume(ranks, speed, amount, 0)
    return _by_support(profile, last)


def _consume(ranks: Ranks, speed: NDArray[Any], amount: NDArray[Any], slack: float) -> list[int]:
    """The statements eaten last. Works on floats or on fractions."""
    voters, size = ranks.shape
    strict = is_strict(ranks)
    eaten = np.zeros(size, np.int16)  # -1 once gone: or-ed onto ranks, it hides the statement.
    plate = np.zeros(voters, np.intp)  # With no ties, the statement each voter is eating.
    tier = np.zeros((size, 0 if strict else voters), speed.dtype)  # With ties, 1 for each that they are eating.
    tier_size = np.ones(voters, speed.dtype)
    hungry = np.arange(voters)
    while True:
        checkpoint()
        left = ranks[hungry] | eaten
        if strict:
            plate[hungry], rate = left.argmax(axis=1), np.zeros(size, speed.dtype)
            np.add.at(rate, plate, speed)
        else:
            lowest = (left == left.max(axis=1, keepdims=True)).view(np.uint8)
            tier[:, hungry], tier_size[hungry] = lowest.T, lowest.sum(axis=1)
            rate = tier @ (speed / tier_size)
        served = np.flatnonzero(rate)
        time = amount[served] / rate[served]
        step = time.min()
        amount[served] -= rate[served] * step
        gone = served[time <= step + slack]
        eaten[gone] = -1
        if eaten.all():
            return list(gone.tolist())
        if not strict:
            tier_size -= tier[gone].sum(axis=0)
            tier[gone] = 0
        hungry = np.flatnonzero(eaten[plate] if strict else tier_size == 0)


@veto_rule
def vote_by_veto(profile: Profile, seed: int, epsilon: Fraction) -> Outcome:
    """Voters in seeded order each strike their share of the mass from the bottom; with `epsilon`, the γ-veto."""
    run = VetoRun(whole_group(profile.whole_weights, profile.whole_mass, seed, epsilon), known=profile)
    return _by_support(profile, run.survivors)


@veto_rule
def borda_in_core(profile: Profile, epsilon: Fraction) -> list[int]:
    """The highest Borda score among the statements in the core."""
    return best(net_wins(profile), epsilon_core(profile, epsilon))
