"""An experiment's design: topics x populations x statement distributions x rules x repeats, and who plays what."""

import random
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, TypeAdapter

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, unknown
from vetocore.evaluation.cases import Sampling, parse_size
from vetocore.evaluation.entrants import DEFAULT_MODEL, Entrant, entrants_of
from vetocore.evaluation.model_trials import cost_of_playing, texts_written
from vetocore.evaluation.provenance import short_hash
from vetocore.evaluation.roles import Cast, ModelSettings, Role, is_same_model
from vetocore.evaluation.trials import NewText
from vetocore.formats.personas import read_personas
from vetocore.formats.text import decode, dump_json, read_bytes
from vetocore.formats.validation import STRICT, Count, Many, Name, Seed, Text, Topic, check
from vetocore.llm import panel
from vetocore.llm.ranker import Insertion, Method, TokenSizes
from vetocore.llm.rules import model_rule
from vetocore.llm.settings import Cost, Model
from vetocore.llm.writer import WriterInput, draw_cost

PaperDistribution = Literal["persona", "blind", "deliberation", "persona_deliberation"]
_SOME = Field(min_length=1)


class Entry(BaseModel):
    """A text that another system wrote for a topic."""

    model_config = STRICT
    rule: Name
    topic: Topic
    text: Text


class Experiment(BaseModel):
    """The keys of an experiment's file, which docs/evaluation.md explains.

    A population is "uniform", a preset or a keyword. `personas` replaces the built-in panel. `writer`, `judge` and
    `mediators` name tables of `models`, or the workspace's own model as "default".
    """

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
    models: dict[Name, ModelSettings] = {}
    writer: Name | None = None
    judge: Name = DEFAULT_MODEL
    mediators: Many[Name] = []
    self_judging: bool = False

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
        """What the statements' writer is told. Authors come from all the personas, whichever population votes."""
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
    def sampling(self) -> Sampling:
        return Sampling(parse_size(self.sample), self.subsamples, self.seed)

    @property
    def entrants(self) -> list[Entrant]:
        return entrants_of(self.rules, self.mediators)

    @property
    def statement_writer(self) -> str:
        return self.writer or self.judge

    def entries_for(self, topic: str) -> list[NewText]:
        repeats: Counter[str] = Counter()
        texts = []
        for entry in self.entries:
            if entry.topic == topic:
                repeats[entry.rule] += 1
                texts.append(NewText(entry.rule, entry.text, repeats[entry.rule]))
        return texts

    def parts(self, own_preferences: bool = False) -> dict[str, list[str]]:
        """What each model that is used has to do. With `own_preferences`, none of them judges."""
        parts = defaultdict(list, {self.statement_writer: ["writer"]})
        if not own_preferences:
            parts[self.judge].append("judge")
        for alias in dict.fromkeys(entrant.model for entrant in self.entrants if entrant.needs_model):
            parts[alias].append("mediator")
        return dict(parts)

    def cast(self, default: Model | None, own_preferences: bool = False) -> Cast:
        """The models at work. Their keys may be missing, since an estimate needs none."""
        cast = {}
        for alias, parts in self.parts(own_preferences).items():
            if settings := self.models.get(alias):
                batch = self.batch if settings.batch is None else settings.batch
                cast[alias] = Role(settings.to_model(default), parts, batch)
            else:
                cast[alias] = Role(default or Model(), parts, self.batch)
        if self.models and not self.self_judging and (judged := self.judged_by_their_writer(cast)):
            raise VetocoreError(
                f"The judge '{self.judge}' is the model that writes for {judged[0]}, and would judge its own text. "
                "Name another `judge`, or set `self_judging` to true."
            )
        return cast

    def judged_by_their_writer(self, cast: Cast, same: Callable[[Model, Model], bool] = is_same_model) -> list[str]:
        """The rules whose texts are written by the `same` model as the judge."""
        judges = [role.model for role in cast.values() if "judge" in role.parts]
        writers = [entrant for entrant in self.entrants if entrant.needs_model and model_rule(entrant.rule).writes]
        return [each.name for each in writers if judges and same(cast[each.model].model, judges[0])]

    def estimate(self, own_preferences: bool = False) -> dict[str, Cost]:
        """By model, what it should cost with nothing stored. Texts that the user's own rules write are left out."""
        sizes, sampling, entrants = TokenSizes(), self.sampling, self.entrants
        costs = dict.fromkeys(self.parts(own_preferences), Cost())
        profiles = len(self.populations) * self.repeats
        for topic, distribution in product(self.topics, self.distributions):
            costs[self.statement_writer] += draw_cost(self.brief(topic), distribution, self.statements) * self.repeats
            for entrant in entrants:
                if entrant.needs_model:
                    playing = cost_of_playing(entrant, sampling, sizes, self.voters, self.statements)
                    costs[entrant.model] += playing * profiles
            if not own_preferences:
                one_voter = sizes.rank(self.statements, self.method)
                if new := len(self.entries_for(topic)) + texts_written(entrants, sampling):
                    one_voter += sizes.insert(self.statements, new, self.insertion)
                costs[self.judge] += one_voter * (self.voters * profiles)
        return costs

    def record(self) -> dict[str, Any]:
        """The design, for a result's provenance. The personas and entries stand there as hashes."""
        record = self.model_dump(exclude={"models", "batch"})
        for name in ("personas", "entries"):
            record[name] = short_hash(dump_json(record[name])) if record[name] else None
        return record


def load_experiment(config: str | Path | dict[str, Any]) -> Experiment:
    """Read and check an experiment: a TOML file, or the same keys in a dict. Paths in a file are relative to it."""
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
    for name in ("topics", "populations", "distributions", "rules", "mediators"):
        setattr(experiment, name, list(dict.fromkeys(getattr(experiment, name))))
    parse_size(experiment.sample)
    _check_models(experiment, folder)
    names = [entrant.name for entrant in experiment.entrants]
    for entry in experiment.entries:
        if entry.rule in names:
            raise VetocoreError(f"An entry is named '{entry.rule}', like one of the rules. Give it a name of its own.")
        if entry.topic not in experiment.topics:
            raise unknown("topic in `entries`", entry.topic, experiment.topics)
    for name in experiment.populations:
        experiment.population(name, 0)  # Refuse one that cannot be filled before anything is paid for.
    return experiment


def _check_models(experiment: Experiment, folder: Path) -> None:
    for alias, settings in experiment.models.items():
        if alias == DEFAULT_MODEL or "@" in alias:
            raise VetocoreError(f"A model cannot be called '{alias}'. Choose a name with no @, other than 'default'.")
        if settings.prompts:
            prompts = (folder / settings.prompts).absolute()
            if not prompts.is_dir():
                raise VetocoreError(f"The `prompts` of '{alias}' must be a folder, and {clip(prompts, 200)} is none.")
            settings.prompts = str(prompts)
    known = [*experiment.models, DEFAULT_MODEL]
    for alias in (*experiment.parts(), *experiment.mediators):
        if alias not in known:
            raise unknown("model", alias, known)
    if experiment.mediators and not any(entrant.needs_model for entrant in experiment.entrants):
        raise VetocoreError("The `mediators` have nothing to play. Add a model rule, such as synthesize, to `rules`.")
    if experiment.models and experiment.parts().keys() == {DEFAULT_MODEL}:
        raise VetocoreError("None of the `models` has a role. Name them in `writer`, `judge` or `mediators`.")
