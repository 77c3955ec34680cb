"""The paper's whole experiment with a model: topics x populations x statement distributions x rules x repeats."""

import random
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, TypeAdapter

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, unknown
from vetocore.core.rules import get_rule
from vetocore.core.scores import source_counts
from vetocore.core.seeds import child_seed
from vetocore.evaluation.model_trials import ModelTrials
from vetocore.evaluation.protocol import Case, describe, parse_size
from vetocore.evaluation.results import Evaluation, Trial
from vetocore.formats.personas import read_personas
from vetocore.formats.text import decode, read_bytes
from vetocore.formats.validation import STRICT, Count, Many, Name, Seed, Text, Topic, check
from vetocore.llm import panel
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import degeneracy
from vetocore.llm.ranker import Insertion, Method, Sizes
from vetocore.llm.session import NoAnswer, Session
from vetocore.llm.settings import Cost
from vetocore.llm.writer import Brief, draw_cost, draw_statements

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

    def brief(self, topic: str) -> Brief:
        """Authors come from all the personas, whichever population votes."""
        return Brief(topic, [{"persona": persona} for persona in self.personas], [1] * len(self.personas))

    @property
    def model_trials(self) -> ModelTrials:
        rules = [rule for rule in map(get_rule, self.rules) if rule.kind == "model"]
        return ModelTrials(rules, parse_size(self.sample), self.subsamples, self.seed, self.insertion)

    def entries_for(self, topic: str) -> list[tuple[str, str]]:
        return [(entry.rule, entry.text) for entry in self.entries if entry.topic == topic]

    def estimate(self) -> Cost:
        sizes, total = Sizes(), Cost()
        for topic, distribution in product(self.topics, self.distributions):
            cell = sizes.rank(self.statements, self.method) * self.voters
            cell += self.model_trials.cost(sizes, self.voters, self.statements, len(self.entries_for(topic)))
            total += draw_cost(self.brief(topic), distribution, self.statements) + cell * len(self.populations)
        return total * self.repeats


def load_experiment(config: str | Path | dict[str, Any]) -> Experiment:
    """From a TOML file, or the same keys in a dict. A `personas` path is relative to the file."""
    folder = Path()
    if not isinstance(config, dict):
        path, folder = Path(config), Path(config).parent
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
        experiment.population(name, 0)
    return experiment


@dataclass
class Findings:
    cases: list[Case] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


async def run_experiment(session: Session, experiment: Experiment) -> tuple[Evaluation, list[Case]]:
    """Everything follows from the seed and the stored replies, so running it again resumes it."""
    found, plain = Findings(), [rule for rule in map(get_rule, experiment.rules) if rule.kind != "model"]

    async def one_draw(item: tuple[int, PaperDistribution, int]) -> None:
        number, distribution, repeat = item
        topic = experiment.topics[number]
        seed = child_seed(experiment.seed, topic, distribution, repeat)
        drawn = await draw_statements(session, experiment.brief(topic), distribution, experiment.statements, seed)
        mass = Counter(draw.text for draw in drawn.draws)

        async def one_population(name: str) -> None:
            group = " / ".join(
                [
                    topic,
                    *[name] * (len(experiment.populations) > 1),
                    *[distribution] * (len(experiment.distributions) > 1),
                ]
            )
            own, label = child_seed(seed, name), f"topic{number + 1}-{name}-{distribution}-{repeat}"
            crowd = Crowd(
                session, topic, {i: {"persona": p} for i, p in enumerate(experiment.population(name, own))}, own
            )
            profile, rankings = await crowd.profile(experiment.voters, list(mass), experiment.method)
            case = Case(label, group, profile.with_mass(mass.values()))
            found.cases.append(case)
            if drawn.failures or len(rankings) < experiment.voters:
                counted = f"{len(drawn.draws)} statements were written and {len(rankings)} voters answered"
                found.notes.append(f"{label}: {counted}{'' if profile.complete else '; ε is an upper bound'}.")
            if warning := degeneracy(rankings, 0).get("warning"):
                found.notes.append(f"{label}: {warning}")
            found.trials += case.run(plain, parse_size(experiment.sample), experiment.subsamples, experiment.seed)
            trials, notes = await experiment.model_trials.run(case, crowd, experiment.entries_for(topic))
            found.trials += trials
            found.notes += notes

        await session.all(experiment.populations, one_population)

    items = product(range(len(experiment.topics)), experiment.distributions, range(1, experiment.repeats + 1))
    failed = [str(result) for result in await session.each(items, one_draw) if isinstance(result, NoAnswer)]
    if not found.trials:
        raise VetocoreError(f"The experiment gave no result. {[*failed, *found.notes][0]}")
    order = {rule: k for k, rule in enumerate(experiment.rules)}
    trials = sorted(
        found.trials, key=lambda trial: (trial.file, trial.repeat, order.get(trial.rule, len(order)), trial.rule)
    )
    sources = sum((Counter(source_counts(case.profile)) for case in found.cases), Counter[str]())
    covers = describe(len(found.cases), parse_size(experiment.sample), experiment.subsamples, experiment.seed, sources)
    notes = [panel.LABEL] * (not experiment.personas) + sorted(found.notes)
    notes += [f"Profiles of {plural(len(failed), 'draw')} are missing. {cause}" for cause in failed[:1]]
    return Evaluation(trials, covers, notes), sorted(found.cases, key=lambda case: case.name)
