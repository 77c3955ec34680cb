"""The paper's protocol: each rule sees a seeded subsample, and its winner is scored on the full profile."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.mass import NO_AUTHORS, MassKind, mass_note
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule, get_rule, list_rules
from vetocore.evaluation.cases import Case, Size, load_cases
from vetocore.evaluation.results import Evaluation, Trial
from vetocore.evaluation.submissions import HandedIn, Submission, Submissions, by_case, hand_in, read_winners
from vetocore.formats.example import without_example
from vetocore.formats.options import ReadOptions
from vetocore.results.scores import describe_sources, source_counts

# The protocol, with all that a caller needs to set one up.
__all__ = [
    "AnyRule",
    "Case",
    "Protocol",
    "Submission",
    "Submissions",
    "describe",
    "evaluate",
    "load_cases",
    "parse_size",
    "read_winners",
]

AnyRule = str | Rule | Callable[..., Any]
_MOST_NOTES, _MOST_EXAMPLES = 20, 3


def parse_size(sample: str | tuple[int, int] | None) -> Size:
    if sample is None or sample == "all":
        return None
    text = "x".join(map(str, sample)) if isinstance(sample, tuple | list) else str(sample)
    match = re.fullmatch(r"\s*([1-9]\d{0,11})\s*[xX×]\s*([1-9]\d{0,11})\s*", text)
    if not match:
        raise VetocoreError(f"`sample` must be voters x statements, such as 20x20, or 'all'; not '{clip(sample)}'.")
    return int(match[1]), int(match[2])


def _chosen_rules(rules: Iterable[AnyRule] | None) -> list[Rule]:
    """By default, all that need no model."""
    if rules is None:
        return [rule for rule in list_rules() if rule.kind != "model"]
    if isinstance(rules, str):
        return [get_rule(rules)]
    return [get_rule(rule) for rule in dict.fromkeys(rules)]


def _notes(cases: Sequence[Case]) -> list[str]:
    """How the files were read, and whether answers are missing. With several files, each note says of how many."""
    several = len(cases) > 1
    counts: Counter[str] = Counter()
    for case in cases:
        # A reading's size and example are the file's own, and of no use in a count.
        counts.update(without_example(case.profile.reading[1:]) if several else case.profile.reading)
        if not case.profile.complete:
            counts["Answers are missing, so ε is its upper bound; mean_min is the lower."] += 1
        if case.mass == "authors" and not any(case.profile.authors):
            counts[NO_AUTHORS] += 1
    if not several:
        return [*counts, *_folder_notes(cases)]
    notes = [f"{plural(count, 'file')}: {note}" for note, count in counts.most_common(_MOST_NOTES)]
    if len(counts) > _MOST_NOTES:
        notes.append(
            f"{len(counts) - _MOST_NOTES} rarer notes are not shown. `vetocore inspect FILE` has a file's own."
        )
    return [*notes, *_examples(cases), *_folder_notes(cases)]


def _examples(cases: Sequence[Case]) -> list[str]:
    """One ballot for each way in which files were read."""
    by_layout: dict[str, str] = {}
    for case in cases:
        reading = case.profile.reading
        for example in set(reading).difference(without_example(reading)):
            by_layout.setdefault(reading[1], f"{case.name}: {example}")
    return list(by_layout.values())[:_MOST_EXAMPLES]


def _folder_notes(cases: Sequence[Case]) -> list[str]:
    notes = []
    if others := [name for names in dict.fromkeys(case.passed_over for case in cases) for name in names]:
        notes.append(f"Left out: {plural(len(others), 'file')} with no ballots that we read ({some(others, 3)}).")
    stems = Counter(case.path.with_suffix("") for case in cases if case.path and case.path.suffix)
    if twins := [stem.name for stem, count in stems.items() if count > 1]:
        notes.append(
            f"Some files differ only in their ending ({some(twins, 3)}). If these hold the same ballots, those count "
            "twice: name the files of one kind instead."
        )
    return notes


@dataclass(frozen=True)
class Protocol:
    rules: list[Rule]
    model_rules: list[Rule]
    size: Size
    repeats: int
    seed: int
    handed_in: dict[str, HandedIn]

    @classmethod
    def of(
        cls,
        cases: Sequence[Case],
        rules: Iterable[AnyRule] | None,
        sample: str | tuple[int, int] | None,
        repeats: int | None,
        seed: int,
        winners: Iterable[Submission],
    ) -> "Protocol":
        chosen = _chosen_rules(rules)
        size = parse_size(sample)
        if repeats is None:
            repeats = 4 if size else 1
        if not 1 <= repeats <= limits.REPEATS:
            raise VetocoreError(f"`repeats` must be from 1 to {limits.REPEATS:,}, not {repeats}.")

        submitted = by_case(winners, cases)
        systems = {item["rule"] for items in submitted.values() for item in items}
        names = [*(rule.name for rule in chosen), *systems]
        if not names or len(set(names)) < len(names):
            raise VetocoreError("Give `rules` or `winners`, each rule under a name of its own.")
        return cls(
            rules=[rule for rule in chosen if rule.kind != "model"],
            model_rules=[rule for rule in chosen if rule.kind == "model"],
            size=size,
            repeats=repeats,
            seed=seed,
            handed_in={case.name: hand_in(case, submitted[case.name]) for case in cases},
        )

    def unplaced(self, case: Case) -> list[tuple[str, str]]:
        """The rule and text of each new statement handed in without positions."""
        return self.handed_in[case.name].unplaced

    def needs_model(self, cases: Sequence[Case]) -> bool:
        return bool(self.model_rules) or any(self.unplaced(case) for case in cases)

    def run(self, cases: Sequence[Case], with_model: bool = False) -> Evaluation:
        """The trials that need no model. Unless the caller will do the others, there must be none."""
        if self.needs_model(cases) and not with_model:
            raise VetocoreError("Model rules, and texts without `positions`, need a model. Use Workspace.evaluate.")
        trials: list[Trial] = []
        for case in cases:
            trials += case.run(self.rules, self.size, self.repeats, self.seed)
            trials += self.handed_in[case.name].trials
        labels = "".join(dict.fromkeys(case.label for case in cases))
        covers = describe(cases, self.size, self.repeats, self.seed) + labels
        return Evaluation(trials, covers, _notes(cases))


def evaluate(
    profiles: Iterable[str | Path | Profile] | Mapping[str, Profile],
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    mass: MassKind = "given",
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """Compare rules on files, folders or profiles. Files are grouped by folder; a mapping's keys are read as paths.

    A rule is a name or a function of a `Profile`. `repeats` is 4 with a `sample`, and otherwise 1.
    """
    cases = load_cases(profiles, options, mass=mass)
    return Protocol.of(cases, rules, sample, repeats, seed, winners).run(cases)


def describe(cases: Sequence[Case], size: Size, repeats: int, seed: int) -> str:
    sources: Counter[str] = Counter()
    for case in cases:
        sources.update(source_counts(case.profile))
    saw = f"a sample of up to {size[0]} voters and {size[1]} statements" if size else "everything"
    masses = filter(None, (mass_note(case.profile.mass_kind) for case in cases))
    return (
        f"Covers {plural(len(cases), 'profile')}, {plural(repeats, 'trial')} each. "
        f"Each rule saw {saw}; its winner was scored on the full profile. "
        f"Seed {seed} drew the samples and broke ties. {describe_sources(sources)}"
        + "".join(f" {note}" for note in dict.fromkeys(masses))
    )
