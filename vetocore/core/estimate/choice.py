"""Choosing on an estimate: who may win, when it is too early to say, and what a majority would pick."""

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import NoWinnerYet, plural, some
from vetocore.core.estimate.completion import Completion
from vetocore.core.estimate.estimates import Z_90, estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.profile import Profile
from vetocore.core.rules.classical import schulze_winners

# Fewer people than this cannot speak for a group, unless they gave this share of all that it could answer,
# and judged half of the statements.
FEW_PEOPLE = 5
FEW_SHARE = 0.1
MOST_TO_ASK = 8
MAJORITY_CONTENDERS = 100


def require_answers(profile: Profile) -> None:
    """Refuse to choose by any rule if nobody, or hardly anybody, has answered."""
    counts = judgements(profile)
    if counts.answered >= FEW_PEOPLE:
        return
    most_judged = 2 * counts.judged.sum() >= profile.statement_count
    if most_judged and counts.answered_share * (1 - counts.missing) >= FEW_SHARE - 1e-9:
        return
    ids = [profile.ids[j] for j in np.argsort(counts.seen, kind="stable")[:MOST_TO_ASK]]
    if counts.answered:
        reason = f"the few answers so far come from {counts.answered} of {plural(profile.voter_count, 'voter')}"
    elif not any(profile.answer_counts):
        reason = "nobody has answered"
    else:
        reason = "nobody with a weight above 0 has rated a statement, or compared two without contradiction"
    raise NoWinnerYet(f"There is no winner yet: {reason}. Collect more answers, starting with {some(ids)}.", ids)


def require_leader(profile: Profile, seed: int) -> None:
    """Refuse to choose on the estimate if most statements, its leader among them, have hardly been judged."""
    counts, guess = judgements(profile), estimate(profile, seed)
    leader = int(np.where(counts.judged, guess.merit, -np.inf).argmax())
    if counts.well_judged[leader] or 2 * counts.well_judged.sum() >= counts.judged.sum():
        return
    optimistic_merit = guess.merit + 2 * guess.merit_spread
    optimistic_merit[leader] = np.inf
    ids = [profile.ids[j] for j in _top(optimistic_merit, ~counts.well_judged, MOST_TO_ASK)]
    raise NoWinnerYet(
        f"There is no winner yet: most statements have too few answers, and the most promising one was judged by only "
        f"{plural(int(counts.seen[leader]), 'voter')}. Ask more of the group about {some(ids)}.",
        ids,
    )


def candidates(profile: Profile) -> NDArray[np.bool_]:
    """The statements that an estimate may put first."""
    counts = judgements(profile)
    if counts.well_judged.any():
        return counts.well_judged
    return counts.judged


def estimated_majority(profile: Profile, seed: int) -> list[int]:
    """Estimate what a majority would pick, by Schulze's rule.

    Known margins would not do: they grow with how often two statements were shown.

    Returns:
        Positions: the winners on the estimated margins, then every candidate that the answers cannot separate from
        them, nearest first. That is a twin, or one whose margin against a winner has 0 in its 90% interval.
    """
    guess = estimate(profile, seed)
    among = np.sort(_top(guess.support, candidates(profile), MAJORITY_CONTENDERS))
    draws = range(0, len(guess.tastes.panel.draws), 2)
    drawn = np.array([Completion(guess.tastes, k).margins(among) for k in draws])
    margins = drawn.mean(axis=0).round(9)
    winners = schulze_winners(margins)
    close = (np.abs(margins) < Z_90 * drawn.std(axis=0).round(9))[winners].any(axis=0)
    close |= np.isin(among, [twin for k in winners for twin in guess.tastes.twins.of(among[k])])
    nearest_first = _top(-margins[winners].min(axis=0), close, len(among)).tolist()
    return [int(among[k]) for k in dict.fromkeys([*winners, *nearest_first])]


def _top(values: NDArray[np.float64], allowed: NDArray[np.bool_], most: int) -> NDArray[np.intp]:
    order = np.argsort(-values, kind="stable")
    return order[allowed[order]][:most]
