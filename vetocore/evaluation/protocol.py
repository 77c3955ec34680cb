"""The paper's protocol: each rule sees a seeded subsample, and its winner is scored on the full profile."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Unpack

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.mass import MassKind
from vetocore.evaluation import own_code
from vetocore.evaluation.cases import Case, Personas, Profiles, Sampling, load_cases, parse_size, with_personas
from vetocore.evaluation.entrants import DEFAULT_MODEL, AnyRule, Entrant, entrants_of
from vetocore.evaluation.judges import FunctionJudge, Positions, PreferenceModel
from vetocore.evaluation.model_trials import Outcomes, place_new_texts, scored_text, unlisted_texts
from vetocore.evaluation.notes import describe, reading_notes, trial_notes
from vetocore.evaluation.playing import play
from vetocore.evaluation.provenance import Recipe, function_hash, function_record, profiles_hash, version
from vetocore.evaluation.results import Evaluation
from vetocore.evaluation.submissions import Submission, by_case, hand_in
from vetocore.evaluation.trials import FailedTrial, NewText, Trial, TrialOutcome
from vetocore.formats.options import ReadOptions
from vetocore.llm.session import NoAnswer

Placements = Mapping[str, Mapping[str, Positions | NoAnswer]]


@dataclass(frozen=True)
class Contest:
    """Which rules meet on which profiles and samples. `handed_in` holds other systems' winners, by the case's name."""

    cases: list[Case]
    entrants: list[Entrant]
    sampling: Sampling
    handed_in: Outcomes
    preferences: PreferenceModel | None = None

    @classmethod
    def of(
        cls,
        cases: Sequence[Case],
        rules: Iterable[AnyRule] | None,
        sample: str | tuple[int, int] | None,
        repeats: int | None,
        seed: int,
        winners: Iterable[Submission],
        preferences: PreferenceModel | None = None,
    ) -> "Contest":
        """Check a caller's arguments."""
        entrants = entrants_of(rules)
        size = parse_size(sample)
        if repeats is None:
            repeats = 4 if size else 1
        if not 1 <= repeats <= limits.REPEATS:
            raise VetocoreError(f"`repeats` must be from 1 to {limits.REPEATS:,}, not {repeats}.")
        for entrant in entrants:
            if entrant.model != DEFAULT_MODEL:
                raise VetocoreError(f"Only an experiment has named models. Leave out '@{entrant.model}', or run one.")

        # A file that is given twice is one profile, and must not count as two.
        cases = [replace(case, seed=seed) for case in {case.name: case for case in cases}.values()]
        submitted = by_case(winners, cases)
        systems = {item["rule"] for items in submitted.values() for item in items}
        names = [*(entrant.name for entrant in entrants), *systems]
        if not names:
            raise VetocoreError("Give `rules` or `winners`, each rule under a name of its own.")
        for name in names:
            if names.count(name) > 1:
                raise VetocoreError(
                    f"Two rules are called '{name}'. Give each a name of its own: in Python, "
                    "vetocore.Rule.of(function, 'its_name') names a function."
                )
        handed_in = {case.name: hand_in(case, submitted[case.name]) for case in cases}
        return cls(cases, entrants, Sampling(size, repeats, seed), handed_in, preferences)

    @property
    def names(self) -> list[str]:
        """Of every rule and system that takes part."""
        systems = (outcome.rule for own in self.handed_in.values() for outcome in own)
        return list(dict.fromkeys([*(entrant.name for entrant in self.entrants), *systems]))

    @property
    def model_entrants(self) -> list[Entrant]:
        return [entrant for entrant in self.entrants if entrant.needs_model]

    def play_without_model(self, executor: Executor | None = None) -> Outcomes:
        """The outcomes of the rules that need no model, and what was handed in."""
        entrants = [entrant for entrant in self.entrants if not entrant.needs_model]
        played = play(self.cases, entrants, self.sampling, executor)
        return {name: [*own, *self.handed_in[name]] for name, own in played.items()}

    def needs_model(self, outcomes: Outcomes) -> bool:
        """Whether a model must play a rule, or place a new text among these outcomes."""
        unplaced = any(unlisted_texts(case, outcomes[case.name]) for case in self.cases)
        return bool(self.model_entrants) or (unplaced and not self.preferences)

    def finish_without_model(self, outcomes: Outcomes) -> Evaluation:
        """Score the outcomes, with the preference model placing any new texts."""
        placements: Placements = {}
        if self.preferences:
            placements = own_code.wait_for(place_new_texts(self.cases, outcomes, FunctionJudge(self.preferences)))
        return with_outcomes(self.outline(), self.cases, self.sampling, outcomes, placements)

    def outline(self) -> Evaluation:
        """The evaluation before it has any trials: what it covers, how its files were read, and its provenance."""
        notes = reading_notes(self.cases)
        if self.preferences:
            notes.append("Any new text was placed in the voters' rankings by your preference model, and lost ties.")
        return Evaluation([], describe(self.cases, self.sampling), notes, [], self.provenance())

    def provenance(self) -> Recipe:
        size = self.sampling.size
        record: Recipe = {
            "version": version(),
            "seed": self.sampling.seed,
            "sample": f"{size[0]}x{size[1]}" if size else "all",
            "repeats": self.sampling.repeats,
            "profiles": profiles_hash(case.profile for case in self.cases),
        }
        functions = {entrant.name: entrant.rule.function for entrant in self.entrants}
        if own := [name for name, each in functions.items() if not own_code.is_ours(each)]:
            record["own_rules"] = {name: function_hash(functions[name]) for name in own}
        if self.preferences:
            record["preferences"] = function_record(self.preferences)
        return record


def joined(first: Outcomes, second: Outcomes) -> Outcomes:
    return {name: [*own, *second[name]] for name, own in first.items()}


def with_outcomes(
    evaluation: Evaluation, cases: Sequence[Case], sampling: Sampling, outcomes: Outcomes, placements: Placements
) -> Evaluation:
    """The evaluation with these outcomes added as trials and failures, and with notes on them."""
    finished: list[TrialOutcome] = [*evaluation.trials, *evaluation.failures]
    for case in cases:
        for outcome in outcomes[case.name]:
            if isinstance(outcome, NewText):
                outcome = scored_text(case, sampling, outcome, placements.get(case.name, {}).get(outcome.text))
            finished.append(outcome)
    trials = [outcome for outcome in finished if isinstance(outcome, Trial)]
    failures = [outcome for outcome in finished if isinstance(outcome, FailedTrial)]
    if not trials:
        raise VetocoreError(f"No trial gave a result. {failures[0].rule} failed: {failures[0].reason}")
    return replace(evaluation, trials=trials, failures=failures, notes=evaluation.notes + trial_notes(trials, failures))


def evaluate(
    profiles: Profiles,
    rules: Iterable[AnyRule] | None = None,
    *,
    sample: str | tuple[int, int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    winners: Iterable[Submission] = (),
    mass: MassKind = "given",
    personas: Personas | None = None,
    preferences: PreferenceModel | None = None,
    executor: Executor | None = None,
    **options: Unpack[ReadOptions],
) -> Evaluation:
    """Compare rules by the paper's protocol: each sees a sample, and its winner is scored on the full profile.

    Args:
        profiles: Files, folders or profiles. Files are grouped by folder, and a mapping's keys are read as paths.
        rules: Names, or functions of a `Profile` as `register_rule` describes. By default, all that need no model.
        sample: What each rule sees, as voters x statements, such as "20x20". By default it sees everything.
        repeats: The number of samples of each profile: 4 with a `sample`, and otherwise 1.
        seed: Draws the samples and breaks ties.
        winners: What other systems chose, each with `file`, `rule`, and a `winner` or a `text`.
        mass: Measures every profile with "uniform", "utility" or "authors" mass in place of its own.
        personas: A text for each ballot, or such a list for each profile by name, in place of those in the files.
        preferences: A function of a persona and a list of texts that scores each text, higher being better. It places
            new texts in the voters' rankings.
        executor: Spreads the trials over processes or a cluster. The result is the same.
        **options: How to read the files, as in `read_profile`.

    Returns:
        The trials, with their statistics, tables and plot.
    """
    cases = with_personas(load_cases(profiles, options, mass=mass), personas)
    contest = Contest.of(cases, rules, sample, repeats, seed, winners, preferences)
    if contest.needs_model(contest.handed_in):
        raise VetocoreError("Model rules, and texts without `positions`, need a model. Use Workspace.evaluate.")
    outcomes = contest.play_without_model(executor)
    for case in contest.cases if not preferences else ():
        for text in unlisted_texts(case, outcomes[case.name]):
            raise VetocoreError(
                f"A rule returned '{clip(text)}', which is not a statement of {case.name}. To score it as a new text, "
                "give `preferences`, or use Workspace.evaluate with a model."
            )
    return contest.finish_without_model(outcomes)
