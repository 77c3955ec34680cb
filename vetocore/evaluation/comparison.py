"""The paired difference of two rules."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TypedDict, cast

from vetocore.core.errors import VetocoreError, plural, unknown
from vetocore.evaluation.inference import estimate_mean
from vetocore.evaluation.trials import FailedTrial, Trial, split

# With fewer units on which the rules differ, the rare large differences are mostly unseen.
FEW_DIFFERENCES = 10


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


@dataclass(frozen=True)
class RuleComparison:
    """Two rules on the same samples of the same profiles, as `Evaluation.compare` gives them.

    Attributes:
        a: The first rule.
        b: The second rule.
        difference: The mean ε of `a` less that of `b`. Below 0, `a` did better.
        standard_error: Its standard error, clustered by profile. This and the next two are None for a single pair.
        interval: Its 95% interval.
        p_value: Two-sided, against no difference. It is under 0.05 when an interval with any width leaves out 0.
        pairs: How many pairs of trials were compared.
        profiles: How many profiles they come from.
        notes: What limits the comparison.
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

    def __str__(self) -> str:
        text = f"Mean ε of {self.a} less {self.b}: {self.difference:+.4f}"
        if self.interval and self.p_value is not None:
            p_value = "p < 0.001" if self.p_value < 0.001 else f"p = {self.p_value:.3f}"
            text += f" (95% interval {self.interval[0]:+.4f} to {self.interval[1]:+.4f}, {p_value})"
        counts = f"{plural(self.pairs, 'pair')} of trials on {plural(self.profiles, 'profile')}"
        return " ".join([f"{text}, from {counts}.", *self.notes])

    def to_dict(self) -> RuleComparisonDict:
        """As JSON."""
        lists = {"interval": self.interval and list(self.interval), "notes": list(self.notes)}
        return cast(RuleComparisonDict, asdict(self) | lists)


def compare_rules(trials: Sequence[Trial], failures: Sequence[FailedTrial], a: str, b: str) -> RuleComparison:
    by_rule, failed = split(trials, "rule"), split(failures, "rule")
    for rule in (a, b):
        if rule not in by_rule and rule not in failed:
            raise unknown("rule", rule, [*by_rule, *failed])
    of_a, of_b = (split(by_rule.get(rule, ()), "file") for rule in (a, b))
    failed_on = {(failure.rule, failure.file) for failure in failures}

    clusters = []
    for file in of_a:
        first, second = ({trial.repeat: trial.epsilon for trial in own.get(file, ())} for own in (of_a, of_b))
        # A text that was handed in once for a profile meets the other rule on every sample.
        if len(first) == 1 and (a, file) not in failed_on:
            first = dict.fromkeys(second, *first.values())
        elif len(second) == 1 and (b, file) not in failed_on:
            second = dict.fromkeys(first, *second.values())
        if differences := [first[repeat] - second[repeat] for repeat in first if repeat in second]:
            clusters.append(differences)
    if not clusters:
        raise VetocoreError(f"'{a}' and '{b}' have no trial in common, so they cannot be compared. Choose others.")

    found = estimate_mean(clusters)
    interval = found.interval and (max(-1.0, found.interval[0]), min(1.0, found.interval[1]))
    notes = _limits(clusters)
    if found.standard_error == 0 and found.mean:
        notes.append("The difference never varied, so the interval has no width. Go by the p-value.")
    for rule in dict.fromkeys((a, b)):
        if rule in failed:
            notes.append(f"It leaves out {plural(len(failed[rule]), 'trial')} that {rule} failed.")
    pairs = sum(map(len, clusters))
    return RuleComparison(
        a, b, found.mean, found.standard_error, interval, found.p_value, pairs, len(clusters), tuple(notes)
    )


def _limits(clusters: list[list[float]]) -> list[str]:
    if len(clusters) == 1:
        return ["It holds for samples of this profile, and says nothing of other profiles."]
    differing = sum(any(cluster) for cluster in clusters)
    if differing < FEW_DIFFERENCES:
        return [f"The rules differ on {plural(differing, 'profile')}, so the interval may be too narrow."]
    return []
