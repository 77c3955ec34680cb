"""What an evaluation says of its own scope: whom it covers, how the files were read, and what failed."""

from collections import Counter
from collections.abc import Sequence

from vetocore.core.coverage import source_counts
from vetocore.core.errors import plural, some
from vetocore.evaluation.cases import Case, Sampling
from vetocore.evaluation.trials import FailedTrial, Trial, split
from vetocore.formats.example import without_example
from vetocore.wording.claims import mass_note
from vetocore.wording.coverage import describe_sources
from vetocore.wording.translator import translator

_MOST_NOTES, _MOST_EXAMPLES = 20, 3


def describe(cases: Sequence[Case], sampling: Sampling) -> str:
    """Which profiles and samples the figures cover, and who gave the preferences."""
    size, repeats, seed = sampling.size, sampling.repeats, sampling.seed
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
        + "".join(dict.fromkeys(case.label for case in cases))
    )


def trial_notes(trials: Sequence[Trial], failures: Sequence[FailedTrial]) -> list[str]:
    """Which rules failed, which new texts some voters did not place, and where an interval rests on one profile."""
    notes = []
    scored = Counter(trial.rule for trial in trials)
    for rule, own in split(failures, "rule").items():
        rest = ", so its figures cover only the rest" if scored[rule] else ""
        total = plural(len(own) + scored[rule], "trial")
        notes.append(f"{rule} gave no winner in {len(own):,} of {total}{rest}. The first cause: {own[0].reason}")
    if unsure := sum(trial.winner == "new" and trial.epsilon > trial.epsilon_min for trial in trials):
        notes.append(f"In {plural(unsure, 'trial')}, answers on a new text are missing, so its ε is an upper bound.")
    groups = split(trials, "group").values()
    if any(len(split(own, "file")) == 1 and max(trial.repeat for trial in own) > 1 for own in groups):
        notes.append("Where a row covers one profile, its interval is over that profile's samples only.")
    return notes


def reading_notes(cases: Sequence[Case]) -> list[str]:
    """How the files were read, and whether answers are missing. With several files, each note says of how many."""
    several = len(cases) > 1
    counts: Counter[str] = Counter()
    for case in cases:
        # A reading's size and example are the file's own, and of no use in a count.
        counts.update(without_example(case.profile.reading[1:]) if several else case.profile.reading)
        if not case.profile.complete:
            counts["Answers are missing, so ε is its upper bound; mean_min is the lower."] += 1
        if case.mass == "authors" and not any(case.profile.authors):
            counts[translator()("note_no_authors")] += 1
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
