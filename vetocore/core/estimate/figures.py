"""What a scored statement gains where answers are missing."""

from typing import TypedDict

import numpy as np

from vetocore.core.estimate.estimates import estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.profile import Profile

# More digits would claim a precision that an estimate does not have.
DIGITS = 3


class Estimated(TypedDict, total=False):
    epsilon_estimate: float
    epsilon_interval: tuple[float, float]
    support_estimate: float
    seen: int
    agree: int
    disagree: int
    standing: tuple[int, float]


def estimated(profile: Profile, seed: int, j: int, low: float, high: float, support: float) -> Estimated:
    """The figures of statement j, kept within what is proved: ε from `low` to `high`, and the known `support`."""
    guess, counts = estimate(profile, seed), judgements(profile)

    def epsilon(value: float) -> float:
        return min(max(round(float(value), DIGITS), low), high)

    leeway = (1 - counts.compared[j]) / 2
    figures: Estimated = {
        "epsilon_estimate": epsilon(guess.epsilon[j]),
        "epsilon_interval": (epsilon(guess.epsilon_low[j]), epsilon(guess.epsilon_high[j])),
        "support_estimate": float(np.clip(round(guess.support[j], DIGITS), support - leeway, support + leeway)),
        "seen": int(counts.seen[j]),
    }
    if counts.agree is not None and counts.disagree is not None:
        figures["agree"], figures["disagree"] = int(counts.agree[j]), int(counts.disagree[j])

    # The order in which a veto rule would choose.
    if not counts.judged[j]:
        figures["standing"] = (3, -float(guess.merit[j]))
    elif counts.nearly_complete and not high:
        figures["standing"] = (0, -support)
    else:
        figures["standing"] = (1 if counts.well_judged[j] else 2, -float(guess.merit[j]))
    return figures
