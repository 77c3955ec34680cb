"""Each statement's estimated ε and support, and the merit that a choice maximises.

Merit is the estimated support, less one standard deviation of it, less the costs of ε below. The interval reaches
`Z_90` standard deviations of the draws each way, and then an allowance for missing answers and absent voters.
`EPSILON_COST`, that allowance and `tastes.ORDER_NOISE` were tuned on the populations in benchmarks/estimate.py, with
other seeds than it reports.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate.answers import Floats
from vetocore.core.estimate.completion import Completion
from vetocore.core.estimate.judgements import judgements
from vetocore.core.estimate.memo import remembered
from vetocore.core.estimate.tastes import Tastes, fit
from vetocore.core.notebook import estimate_html
from vetocore.core.profile import Profile, require_profile
from vetocore.core.seeds import check_seed

# An ε of 0.01 costs as much merit as 12 points of support.
EPSILON_COST = 12
# A statement that is blocked in every draw, however slightly, gives way to those that may not be.
BLOCKED_COST = 1
Z_90 = 1.645
# Set so that intervals hold the truth on the populations in benchmarks/estimate.py, with other seeds than it reports.
MISFIT, MISFIT_GROWTH = 0.04, 0.1
# Every statement is scored on the first draws, and only the leading ones on the rest.
FEWEST_DRAWS = 3
FIRST_SCORINGS = 600
CONTENDERS = 24
SEEDS_KEPT = 2


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Estimated figures, as arrays by statement. They are a model's guesses: no guarantee rests on them.

    Attributes:
        epsilon: The estimated critical ε, among those who answered.
        epsilon_low: The low end of its 90% interval.
        epsilon_high: The high end.
        support: The estimated average place, from 0 (everyone's last) to 1 (everyone's first).
        merit: What a veto rule maximises: support, less its uncertainty and a cost for ε.
        merit_spread: The standard deviation of merit.
        judged: Whether someone with weight has rated or compared the statement.
        tastes: The fitted model.
    """

    epsilon: Floats
    epsilon_low: Floats
    epsilon_high: Floats
    support: Floats
    merit: Floats
    merit_spread: Floats
    judged: NDArray[np.bool_]
    tastes: Tastes

    def __repr__(self) -> str:
        return f"<Estimate for {len(self.epsilon)} statements>"

    def _repr_html_(self) -> str:
        return estimate_html(self)


def estimate(profile: Profile, seed: int = 0) -> Estimate:
    """Estimate every statement's critical ε and support, by filling the missing answers from a model of tastes.

    Args:
        profile: The answers, complete or not.
        seed: The same seed gives the same estimate.

    Returns:
        The figures by statement, for those who answered. On a large profile they come from a sample of it.
    """
    require_profile(profile)
    check_seed(seed)
    return remembered(profile, "estimates", lambda: estimate_from(fit(profile, seed)), seed, SEEDS_KEPT)


def estimate_from(tastes: Tastes) -> Estimate:
    """Score the completions that these tastes give, and sum them up."""
    epsilons, supports = _score_draws(tastes)
    epsilon, spread = np.nanmean(epsilons, axis=0), np.nanstd(epsilons, axis=0)
    support = supports.mean(axis=0)
    reach = Z_90 * spread + _allowance(tastes.profile, epsilon)
    low, high = np.maximum(epsilon - reach, 0), np.minimum(epsilon + reach, 1)
    always_blocked = np.nanmin(epsilons, axis=0) > 0
    support_spread, merit_spread = supports.std(axis=0), np.nanstd(supports - EPSILON_COST * epsilons, axis=0)
    for twins in tastes.twins.sets:
        # What was drawn for one twin could as well have been drawn for another.
        merit_spread[twins] = np.nanstd(supports[:, twins] - EPSILON_COST * epsilons[:, twins])
        epsilon[twins], support_spread[twins] = epsilon[twins].mean(), support_spread[twins].mean()
        low[twins], high[twins] = low[twins].min(), high[twins].max()
        always_blocked[twins] = always_blocked[twins].all()
    # Taking off the spread keeps a statement from leading on a few lucky answers.
    merit = support - support_spread - EPSILON_COST * epsilon - BLOCKED_COST * always_blocked
    judged = judgements(tastes.profile).judged
    return Estimate(epsilon, low, high, support, merit.round(12), merit_spread, judged, tastes)


def _allowance(profile: Profile, epsilon: Floats) -> Floats:
    """Extra width for the intervals: the model may be wrong, and those who did not answer may differ by chance."""
    counts = judgements(profile)
    if not counts.answered:
        return np.ones_like(epsilon)
    absent = max(0, round(1 - counts.answered_share, 12))
    by_chance = Z_90 * np.sqrt(absent / (4 * counts.answered))
    return np.asarray(np.hypot(counts.missing * (MISFIT + MISFIT_GROWTH * np.sqrt(epsilon)), by_chance))


def _score_draws(tastes: Tastes) -> tuple[Floats, Floats]:
    """Score every draw. Returns two tables of draws x statements: ε (NaN where it was skipped) and support."""
    draws, size = len(tastes.panel.draws), tastes.profile.statement_count
    epsilons, supports = np.full((draws, size), np.nan), np.empty((draws, size))
    # The first draws are spread over the chain, as neighbours are alike.
    first = np.unique(np.linspace(0, draws - 1, max(FEWEST_DRAWS, FIRST_SCORINGS // size)).astype(int))
    targets = np.arange(size)
    for done, k in enumerate([*first, *np.setdiff1d(np.arange(draws), first)]):
        if done >= len(first):
            merit_so_far = np.nanmean(supports[first], axis=0) - EPSILON_COST * np.nanmean(epsilons, axis=0)
            targets = np.argsort(-merit_so_far, kind="stable")[:CONTENDERS]
        completion = Completion(tastes, int(k))
        epsilons[k, targets], supports[k] = completion.epsilons(targets), completion.supports()
    return epsilons, supports
