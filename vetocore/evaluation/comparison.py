"""The paired difference of two rules.

Trials are paired by profile and sample, and a sample on which either rule failed is left out. A text that was handed in
once for a profile is paired with each of the other rule's trials there. When answers are missing, the interval reaches
beyond both bounds of the difference, and the p-value is that of the bound nearer to 0.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import TypedDict, cast

from vetocore.core.errors import VetocoreError, plural, unknown
from vetocore.evaluation.inference import estimate_mean
from vetocore.evaluation.trials import FailedTrial, Trial, split

# With fewer units on which the rules differ, the rare large differences are mostly unseen.
FEW_DIFFERENCES = 10
_Pair = tuple[Trial, Trial]


class RuleComparisonDict(TypedDict):
    a: str
    b: str
    difference: float
    standard_error: float | None
    interval: list[float] | None
    p_value: float | None
    pairs: int
    profiles: int
    notes: list[str]
    bounds: list[float] | None


@dataclass(frozen=True)
class RuleComparison:
    """Two rules on the same samples of the same profiles, as `Evaluation.compare` gives them.

    Attributes:
        a: The first rule.
        b: The second rule.
        difference: The mean ε of `a` less that of `b`. Below 0, `a` did better. If there are `bounds`, go by those:
            this is then only the difference of two upper bounds.
        standard_error: Its standard error, clustered by profile. It is None for a single pair.
        interval: The true difference's 95% interval, which allows for any `bounds`. None if nothing varied.
        p_value: Two-sided, against no difference, and under 0.05 when the interval leaves out 0. None if nothing
            varied, or if the `bounds` leave open which rule did better.
            Rules that always tie get 1, and the interval (0, 0).
        pairs: How many pairs of trials were compared.
        profiles: How many profiles they come from.
        notes: What limits the comparison.
        bounds: Where answers are missing, the least and the most that the true difference can be.
    """

    a: str
    b: str
    difference: float
    standard_error: float | None
    interval: tuple[float, float] | None
    p_value: float | None
    pairs: int
    profiles: int
    notes: tuple[str, ...]
    bounds: tuple[float, float] | None = None

    def __str__(self) -> str:
        size = f"between {self.bounds[0]:+.4f} and {self.bounds[1]:+.4f}" if self.bounds else f"{self.difference:+.4f}"
        text = f"Mean ε of {self.a} less {self.b}: {size}"
        if self.interval and self.interval[0] < self.interval[1] and self.p_value is not None:
            p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
            text += f" (95% interval {self.interval[0]:+.4f} to {self.interval[1]:+.4f}, {p_value})"
        counts = f"{plural(self.pairs, 'pair')} of trials on {plural(self.profiles, 'profile')}"
        return " ".join([f"{text}, from {counts}.", *self.notes])

    def to_dict(self) -> RuleComparisonDict:
        """As JSON."""
        lists = {name: list(value) for name, value in vars(self).items() if isinstance(value, tuple)}
        return cast(RuleComparisonDict, asdict(self) | lists)


def compare_rules(trials: Sequence[Trial], failures: Sequence[FailedTrial], a: str, b: str) -> RuleComparison:
    by_rule, failed = split(trials, "rule"), split(failures, "rule")
    for rule in (a, b):
        if rule not in by_rule and rule not in failed:
            raise unknown("rule", rule, [*by_rule, *failed])
    paired = _paired(trials, failures, a, b)
    if not paired:
        raise VetocoreError(f"'{a}' and '{b}' have no trial in common, so they cannot be compared. Choose others.")
    pairs = [pair for own in paired for pair in own]
    differences = [[first.epsilon - second.epsilon for first, second in own] for own in paired]
    found = estimate_mean(differences)
    # On complete ballots these two are the same as `found`.
    least = estimate_mean([[_least_difference(first, second) for first, second in own] for own in paired])
    most = estimate_mean([[0 - _least_difference(second, first) for first, second in own] for own in paired])

    notes, bounds, interval = [], None, None
    if least.interval and most.interval and (least.standard_error or most.standard_error):
        interval = (max(-1.0, least.interval[0]), min(1.0, most.interval[1]))
    if least.mean < most.mean:
        bounds = (least.mean, most.mean)
        notes.append(_bounds_note(pairs))
    if bounds and least.mean <= 0 <= most.mean:
        p_value = None
        notes.append("These bounds do not show that either rule is better.")
    else:
        p_value = least.p_value if least.mean > 0 else most.p_value
        if p_value is None:
            notes.append("The difference never varied, so there is nothing to test.")
        else:
            notes += _limits(differences)
    if not bounds and found.standard_error == 0 and found.mean == 0:
        interval, p_value = (0.0, 0.0), 1.0  # Programs read numbers here, and these claim no difference.
    if len(paired) == 1:
        notes.append("It holds for samples of this profile, and says nothing of other profiles.")
    for rule in dict.fromkeys((a, b)):
        if rule in failed:
            notes.append(f"It leaves out {plural(len(failed[rule]), 'trial')} that {rule} failed.")
    return RuleComparison(
        a, b, found.mean, found.standard_error, interval, p_value, len(pairs), len(paired), tuple(notes), bounds
    )


def _paired(trials: Sequence[Trial], failures: Sequence[FailedTrial], a: str, b: str) -> list[list[_Pair]]:
    """For each profile, the two rules' trials on the same samples."""
    by_rule = split(trials, "rule")
    of_a, of_b = (split(by_rule.get(rule, ()), "file") for rule in (a, b))
    failed_on = {(failure.rule, failure.file) for failure in failures}
    paired = []
    for file in of_a:
        first, second = ({trial.repeat: trial for trial in own.get(file, ())} for own in (of_a, of_b))
        # A text that was handed in once for a profile meets the other rule on every sample.
        if len(first) == 1 and (a, file) not in failed_on:
            first = dict.fromkeys(second, *first.values())
        elif len(second) == 1 and (b, file) not in failed_on:
            second = dict.fromkeys(first, *second.values())
        if pairs := [(first[repeat], second[repeat]) for repeat in first if repeat in second]:
            paired.append(pairs)
    return paired


def _least_difference(first: Trial, second: Trial) -> float:
    """The least that the first winner's ε less the second's can be, whatever the missing answers are."""
    if first.winner == second.winner != "new":
        return first.epsilon - second.epsilon
    return first.epsilon_min - second.epsilon


def _bounds_note(pairs: Sequence[_Pair]) -> str:
    ranges = []
    for own in zip(*pairs, strict=True):
        lower, upper = fmean(trial.epsilon_min for trial in own), fmean(trial.epsilon for trial in own)
        ranges.append(f"{lower:.4f} to {upper:.4f} for {own[0].rule}")
    return f"Answers are missing, so mean ε has only a lower and an upper bound: {', and '.join(ranges)}."


def _limits(differences: list[list[float]]) -> list[str]:
    differing = sum(any(own) for own in differences)
    if len(differences) > 1 and differing < FEW_DIFFERENCES:
        return [f"The rules differ on {plural(differing, 'profile')}, so the interval may be too narrow."]
    return []
