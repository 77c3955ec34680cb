"""Running an experiment: write the statements, rank them, play the rules, and place the new texts."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from vetocore.core.coverage import source_counts
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.seeds import child_seed
from vetocore.evaluation.cases import Case
from vetocore.evaluation.experiment import Experiment, PaperDistribution
from vetocore.evaluation.judges import FunctionJudge, Judge
from vetocore.evaluation.model_trials import place_new_texts, play_model_rules
from vetocore.evaluation.notes import describe
from vetocore.evaluation.protocol import Contest, joined, with_outcomes
from vetocore.evaluation.results import Evaluation
from vetocore.llm import panel
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.writer import draw_statements


class _StatementList(NamedTuple):
    """One list of statements, which every population then ranks. Topics and repeats are numbered from 1."""

    topic_number: int
    topic: str
    distribution: PaperDistribution
    repeat: int


@dataclass
class ExperimentRun:
    """One run. Everything follows from the seed and the stored replies, so running it again resumes it."""

    experiment: Experiment
    session_of: Callable[[str], Session]
    judge: Judge
    executor: Executor | None = None
    _notes: list[str] = field(default_factory=list)
    _missing: list[NoAnswer] = field(default_factory=list)

    async def result(self) -> tuple[Evaluation, list[Case]]:
        """The evaluation and its profiles, in an order on which the order of the replies leaves no trace."""
        experiment, sampling = self.experiment, self.experiment.sampling
        cases = await self._profiles()
        if not cases:
            raise VetocoreError(f"The experiment gave no result. {self._missing[0]}")
        entries = {case.name: experiment.entries_for(case.profile.topic) for case in cases}
        preferences = self.judge.function if isinstance(self.judge, FunctionJudge) else None
        contest = Contest(cases, experiment.entrants, sampling, entries, preferences)
        outcomes = joined(
            contest.play_without_model(self.executor),
            await play_model_rules(cases, contest.model_entrants, sampling, self.session_of),
        )
        placements = await place_new_texts(cases, outcomes, self.judge)

        notes = sorted(self._notes)
        if not experiment.personas:
            notes.insert(0, panel.LABEL)
        if self._missing:
            notes.append(f"Left out for want of answers: {plural(len(self._missing), 'profile')}. {self._missing[0]}")
        provenance = contest.provenance()
        provenance["settings"] = experiment.record()
        outline = Evaluation([], describe(cases, sampling), notes, [], provenance)
        evaluation = with_outcomes(outline, cases, sampling, outcomes, placements)
        place = {entrant.name: k for k, entrant in enumerate(contest.entrants)}  # Other systems' entries come last.
        trials = sorted(evaluation.trials, key=lambda t: (t.file, t.repeat, place.get(t.rule, len(place)), t.rule))
        return replace(evaluation, trials=trials), cases

    async def _profiles(self) -> list[Case]:
        experiment = self.experiment
        lists = [
            _StatementList(number, topic, distribution, repeat)
            for number, topic in enumerate(experiment.topics, 1)
            for distribution in experiment.distributions
            for repeat in range(1, experiment.repeats + 1)
        ]
        to_rank = []
        written = await self.session_of(experiment.statement_writer).each(lists, self._write)
        for statements, texts in zip(lists, written, strict=True):
            for population in experiment.populations:
                if isinstance(texts, NoAnswer):
                    self._missing.append(texts)
                else:
                    to_rank.append((statements, texts, population))
        ranked = await self.judge.each(to_rank, lambda work: self._rank(*work))
        self._missing += [result for result in ranked if isinstance(result, NoAnswer)]
        return sorted((result for result in ranked if isinstance(result, Case)), key=lambda case: case.name)

    def _seed(self, statements: _StatementList) -> int:
        return child_seed(self.experiment.seed, statements.topic, statements.distribution, statements.repeat)

    async def _write(self, statements: _StatementList) -> list[str]:
        experiment = self.experiment
        session, brief = self.session_of(experiment.statement_writer), experiment.brief(statements.topic)
        seed = self._seed(statements)
        drawn = await draw_statements(session, brief, statements.distribution, experiment.statements, seed)
        return [statement.text for statement in drawn.draws]

    async def _rank(self, statements: _StatementList, texts: list[str], population: str) -> Case:
        experiment, seed = self.experiment, child_seed(self._seed(statements), population)
        voices = {row: {"persona": persona} for row, persona in enumerate(experiment.population(population, seed))}
        mass = Counter(texts)
        profile, warning = await self.judge.rank(statements.topic, voices, seed, list(mass))

        name = f"topic{statements.topic_number}-{population}-{statements.distribution}-{statements.repeat}"
        answered = source_counts(profile).get("model", 0)
        if len(texts) < experiment.statements or answered < experiment.voters:
            bound = "" if profile.complete else "; ε is an upper bound"
            self._notes.append(f"{name}: {len(texts)} statements were written and {answered} voters answered{bound}.")
        if warning:
            self._notes.append(f"{name}: {warning}")
        group = experiment.group(statements.topic, population, statements.distribution)
        return Case(name, group, profile.with_mass(mass.values()), voices, seed=seed)
