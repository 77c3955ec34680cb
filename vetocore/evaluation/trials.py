"""What one rule did on one sample, and the statistics of many such trials."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypedDict, TypeVar

import numpy as np

from vetocore.evaluation.inference import estimate_mean

T = TypeVar("T")


@dataclass(frozen=True)
class Trial:
    """One rule's winner on one sample, scored on the full profile.

    Attributes:
        file: The profile's name.
        group: Its folder or, in an experiment, its topic.
        repeat: Which of the profile's samples the rule saw, from 1. Every rule sees the same ones.
        rule: The rule's name.
        winner: The winner's id, or "new" for a text that is not in the profile.
        text: The winner's text.
        epsilon: Its critical ε or, where answers are missing, the upper bound.
        epsilon_min: The lower bound.
        welfare: Its average place, from 0 (everyone's last) to 1 (everyone's first).
        tied_count: How many statements the rule tied for first.
        voter_ids: The voters in the sample. It is empty if the rule saw everything.
        statement_ids: The statements in the sample, likewise.
    """

    file: str
    group: str
    repeat: int
    rule: str
    winner: str
    text: str
    epsilon: float
    epsilon_min: float
    welfare: float
    tied_count: int = 1
    voter_ids: list[str] = field(default_factory=list)
    statement_ids: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FailedTrial:
    """A trial that gave no winner to score, and why."""

    file: str
    group: str
    repeat: int
    rule: str
    reason: str


@dataclass(frozen=True)
class NewText:
    """A winner that is not in the profile, and has yet to be placed in the voters' rankings.

    It is `sampled` if its rule saw that repeat's sample, and `confined` if it may win only unblocked.
    """

    rule: str
    text: str
    repeat: int = 1
    sampled: bool = False
    confined: bool = False


TrialOutcome = Trial | FailedTrial | NewText


class RuleStatistics(TypedDict):
    """Figures on the critical ε of one rule's winners. All but the failures cover only the trials with a winner."""

    trials: int
    mean: float
    standard_error: float | None
    p99: float
    share_below_0_01: float
    welfare: float
    mean_min: float
    share_tied: float
    interval: list[float] | None
    profiles: int
    failed: int
    failure_rate: float


def split(items: Iterable[T], attribute: str) -> dict[str, list[T]]:
    """The items by the value of one attribute, in the order of first appearance."""
    parts = defaultdict(list)
    for item in items:
        parts[getattr(item, attribute)].append(item)
    return dict(parts)


def statistics_by_rule(trials: Iterable[Trial], failures: Iterable[FailedTrial]) -> dict[str, RuleStatistics]:
    failed = split(failures, "rule")
    return {rule: _statistics(own, len(failed.get(rule, ()))) for rule, own in split(trials, "rule").items()}


def _statistics(trials: Sequence[Trial], failed: int) -> RuleStatistics:
    by_profile = [[trial.epsilon for trial in own] for own in split(trials, "file").values()]
    found = estimate_mean(by_profile)
    interval = None
    # Where every profile has the same mean, an interval of no width would claim a certainty that we do not have.
    if found.interval and found.standard_error:
        interval = [max(0.0, found.interval[0]), min(1.0, found.interval[1])]
    epsilon = np.array([trial.epsilon for trial in trials])
    return {
        "trials": len(trials),
        "mean": float(epsilon.mean()),
        "standard_error": found.standard_error,
        "p99": float(np.percentile(epsilon, 99)),
        "share_below_0_01": float((epsilon < 0.01).mean()),
        "welfare": float(np.mean([trial.welfare for trial in trials])),
        "mean_min": float(np.mean([trial.epsilon_min for trial in trials])),
        "share_tied": float(np.mean([trial.tied_count > 1 for trial in trials])),
        "interval": interval,
        "profiles": len(by_profile),
        "failed": failed,
        "failure_rate": failed / (failed + len(trials)),
    }
