"""The paper's whole experiment with a model: topics x populations x statement distributions x rules x repeats."""

import random
import tomllib
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, unknown
from vetocore.core.rules import get_rule
from vetocore.core.seeds import child_seed
from vetocore.evaluation.cases import Case
from vetocore.evaluation.model_trials import ModelTrials
from vetocore.evaluation.protocol import describe, parse_size
from vetocore.evaluation.results import Evaluation, Trial
from vetocore.formats.personas import read_personas
from vetocore.formats.text import decode, read_bytes
from vetocore.formats.validation import STRICT, Count, Many, Name, Seed, Text, Topic, check
from vetocore.llm import panel
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import degeneracy
from vetocore.llm.ranker import Insertion, Method, TokenSizes
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import Cost
from vetocore.llm.writer import Drawn, WriterInput, draw_cost, draw_statements

PaperDistribution = Literal["persona", "blind", "deliberation", "persona_deliberation"]
_SOME = Field(min_length=1)


class Entry(BaseModel):
    """A text that another system wrote for a topic."""

    model_config = STRICT
    rule: Name
    topic: Topic
    text: Text


class Experiment(BaseModel):
    """A population is "uniform", a preset or a keyword. `personas` replaces the built-in panel."""

    model_config = STRICT
    topics: Annotated[Many[Topic], _SOME]
    populations: Annotated[Many[Name], _SOME] = ["uniform"]
    distributions: Annotated[Many[PaperDistribution], _SOME] = ["persona"]
    rules: Annotated[Many[Name], _SOME] = ["veto_by_consumption", "borda", "schulze", "irv", "plurality", "random"]
    repeats: Annotated[Count, Field(le=limits.REPEATS)] = 1
    voters: Count = 100
    statements: Count = 100
    sample: str = "20x20"
    subsamples: Annotated[Count, Field(le=limits.REPEATS)] = 4
    method: Method = "iterative"
    insertion: Insertion = "iterative"
    personas: list[Text] = []
    field: Name = "ideology"
    entries: list[Entry] = []
    seed: Seed = 0
    batch: bool = False

    def population(self, name: str, seed: int) -> list[str]:
        keywords = [] if name == "uniform" else [name]
        if not self.personas:
            return panel.persona_panel(self.voters, seed, keywords, self.field)
        pool = list(panel.matching(self.personas, keywords, self.field))
        if len(pool) < self.voters:
            raise VetocoreError(
                f"Population '{name}' has {len(pool)} personas, fewer than `voters`. Lower that, or check `field`."
            )
        return random.Random(seed).sample(pool, self.voters)

    def brief(self, topic: str) -> WriterInput:
        """Authors come from all the personas, whichever population votes."""
        return WriterInput(topic, [{"persona": persona} for persona in self.personas], [1] * len(self.personas))

    def group(self, topic: str, population: str, distribution: str) -> str:
        """The topic, and whatever else varies."""
        parts = [topic]
        if len(self.populations) > 1:
            parts.append(population)
        if len(self.distributions) > 1:
            parts.append(distribution)
        return " / ".join(parts)

    @property
    def model_trials(self) -> ModelTrials:
        rules = [rule for rule in map(get_rule, self.rules) if rule.kind == "model"]
        return ModelTrials(rules, parse_size(self.sample), self.subsamples, self.seed, self.insertion)

    def entries_for(self, topic: str) -> list[tuple[str, str]]:
        return [(entry.rule, entry.text) for entry in self.entries if entry.topic == topic]

    def estimate(self) -> Cost:
        sizes, model_trials = TokenSizes(), self.model_trials
        ranking = sizes.rank(self.statements, self.method) * self.voters
        total = Cost()
        for topic, distribution in product(self.topics, self.distributions):
            trials = model_trials.cost(sizes, self.voters, self.statements, len(self.entries_for(topic)))
            total += draw_cost(self.brief(topic), distribution, self.statements)
            total += (ranking + trials) * len(self.populations)
        return total * self.repeats


def load_experiment(config: str | Path | dict[str, Any]) -> Experiment:
    """From a TOML file, or the same keys in a dict. A `personas` path is relative to the file."""
    folder = Path()
    if not isinstance(config, dict):
        path = Path(config)
        folder = path.parent
        try:
            config = tomllib.loads(decode(read_bytes(path), None, []))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise VetocoreError(f"{path.name} is not valid TOML: {error}. Correct it there.") from None
    if isinstance(config.get("personas"), str):
        config = config | {"personas": read_personas(folder / config["personas"])}
    experiment = check(TypeAdapter(Experiment), config, "In the experiment: ")
    limits.check_size(experiment.voters, experiment.statements)
    for name in ("topics", "populations", "distributions", "rules"):
        setattr(experiment, name, list(dict.fromkeys(getattr(experiment, name))))
    for entry in experiment.entries:
        if entry.rule in experiment.rules:
            raise VetocoreError(f"An entry is named '{entry.rule}', like one of the rules. Give it a name of its own.")
        if entry.topic not in experiment.topics:
            raise unknown("topic in `entries`", entry.topic, experiment.topics)
    for name in experiment.populations:
        experiment.population(name, 0)  # Refuse one that cannot be filled before anything is paid for.
    return experiment


class _Draw(NamedTuple):
    """One list of statements, which every population then ranks. Topics and repeats are numbered from 1."""

    topic_number: int
    topic: str
    distribution: PaperDistribution
    repeat: int


class _Runner:
    """Works on all the draws at once, and gathers what they find in the order it arrives."""

    def __init__(self, session: Session, experiment: Experiment) -> None:
        self._session, self._experiment = session, experiment
        self._size = parse_size(experiment.sample)
        self._plain_rules = [rule for rule in map(get_rule, experiment.rules) if rule.kind != "model"]
        self._model_trials = experiment.model_trials
        self.cases: list[Case] = []
        self._trials: list[Trial] = []
        self._notes: list[str] = []

    async def run_draw(self, draw: _Draw) -> None:
        experiment = self._experiment
        seed = child_seed(experiment.seed, draw.topic, draw.distribution, draw.repeat)
        brief = experiment.brief(draw.topic)
        drawn = await draw_statements(self._session, brief, draw.distribution, experiment.statements, seed)
        await self._session.all(
            experiment.populations, lambda name: self._run_population(draw, drawn, name, child_seed(seed, name))
        )

    async def _run_population(self, draw: _Draw, drawn: Drawn, population: str, seed: int) -> None:
        experiment = self._experiment
        voices = {row: {"persona": persona} for row, persona in enumerate(experiment.population(population, seed))}
        crowd = Crowd(self._session, draw.topic, voices, seed)
        mass = Counter(statement.text for statement in drawn.draws)
        profile, rankings = await crowd.profile(experiment.voters, list(mass), experiment.method)

        name = f"topic{draw.topic_number}-{population}-{draw.distribution}-{draw.repeat}"
        case = Case(name, experiment.group(draw.topic, population, draw.distribution), profile.with_mass(mass.values()))
        self.cases.append(case)
        if drawn.failures or len(rankings) < experiment.voters:
            note = f"{len(drawn.draws)} statements were written and {len(rankings)} voters answered"
            if not profile.complete:
                note += "; ε is an upper bound"
            self._notes.append(f"{name}: {note}.")
        signs = degeneracy(rankings, retries=0)
        if "warning" in signs:
            self._notes.append(f"{name}: {signs['warning']}")

        self._trials += case.run(self._plain_rules, self._size, experiment.subsamples, experiment.seed)
        trials, notes = await self._model_trials.run(case, crowd, experiment.entries_for(draw.topic))
        self._trials += trials
        self._notes += notes

    def evaluation(self, failures: list[str]) -> Evaluation:
        """What was found, sorted so that the order of the replies leaves no trace. `failures` are of whole draws."""
        experiment = self._experiment
        if not self._trials:
            causes = failures + self._notes
            raise VetocoreError(f"The experiment gave no result. {causes[0]}")
        place = {rule: k for k, rule in enumerate(experiment.rules)}  # Other systems' entries come after these.
        trials = sorted(
            self._trials, key=lambda trial: (trial.file, trial.repeat, place.get(trial.rule, len(place)), trial.rule)
        )
        notes = sorted(self._notes)
        if not experiment.personas:
            notes.insert(0, panel.LABEL)
        if failures:
            notes.append(f"Profiles of {plural(len(failures), 'draw')} are missing. {failures[0]}")
        return Evaluation(trials, describe(self.cases, self._size, experiment.subsamples, experiment.seed), notes)


async def run_experiment(session: Session, experiment: Experiment) -> tuple[Evaluation, list[Case]]:
    """Everything follows from the seed and the stored replies, so running it again resumes it."""
    draws = [
        _Draw(number, topic, distribution, repeat)
        for number, topic in enumerate(experiment.topics, 1)
        for distribution in experiment.distributions
        for repeat in range(1, experiment.repeats + 1)
    ]
    runner = _Runner(session, experiment)
    results = await session.each(draws, runner.run_draw)
    failures = [str(result) for result in results if isinstance(result, NoAnswer)]
    return runner.evaluation(failures), sorted(runner.cases, key=lambda case: case.name)
