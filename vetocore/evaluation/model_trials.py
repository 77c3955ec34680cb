"""Trials that need a model: its voting rules, and placing new texts in the voters' rankings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from vetocore.core.rules import Rule
from vetocore.core.sampling import Subsample
from vetocore.core.scores import score
from vetocore.core.seeds import child_seed
from vetocore.evaluation.protocol import Case, Size
from vetocore.evaluation.results import Trial
from vetocore.llm.crowd import Crowd
from vetocore.llm.ranker import Insertion, Sizes
from vetocore.llm.rules import View, model_rule
from vetocore.llm.session import NoAnswer
from vetocore.llm.settings import Cost


@dataclass(frozen=True)
class ModelTrials:
    rules: Sequence[Rule]
    size: Size
    repeats: int
    seed: int
    insertion: Insertion = "iterative"

    def new_texts(self, entries: int) -> int:
        return entries + self.repeats * sum(model_rule(rule).writes for rule in self.rules)

    def cost(self, sizes: Sizes, voters: int, statements: int, entries: int) -> Cost:
        seen = map(min, self.size or (voters, statements), (voters, statements))
        shape = (*seen, statements)
        total = sum((model_rule(rule).cost(sizes, *shape) for rule in self.rules), Cost()) * self.repeats
        new = self.new_texts(entries)
        return total + sizes.insert(statements, new, self.insertion) * voters if new else total

    async def run(self, case: Case, crowd: Crowd, entries: Sequence[tuple[str, str]]) -> tuple[list[Trial], list[str]]:
        """Trials, and notes on those that failed. `entries` are other systems' names and texts."""
        asks = [(rule, *sample) for sample in case.samples(self.size, self.repeats, self.seed) for rule in self.rules]

        async def ask(k: int) -> int | str:
            rule, _, seed, part = asks[k]
            view = View(case.profile, part.voters, part.statements, crowd.voices)
            return await model_rule(rule)(crowd.session, view, child_seed(seed, crowd.seed, rule.name))

        trials, notes = [], []
        written: list[tuple[int, str, Subsample | None, str]] = [(1, name, None, text) for name, text in entries]
        for (rule, repeat, _, part), choice in zip(asks, await crowd.session.each(range(len(asks)), ask), strict=True):
            if isinstance(choice, NoAnswer):
                notes.append(f"{case.name}: {rule.name} has no trial {repeat}. {choice}")
            elif isinstance(choice, str):
                written.append((repeat, rule.name, part, choice))
            else:
                trials.append(case.trial(repeat, rule.name, score(case.profile, [choice])[0], part))
        try:
            scored = (
                await crowd.newcomers(case.profile, [text for *_, text in written], self.insertion) if written else []
            )
        except NoAnswer as error:
            return trials, [*notes, f"{case.name}: its new texts have no trials. {error}"]
        for (repeat, name, seen, _), (statement, _) in zip(written, scored, strict=True):
            trials.append(case.trial(repeat, name, replace(statement, id="new"), seen))
        return trials, notes
