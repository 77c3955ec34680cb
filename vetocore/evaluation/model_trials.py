"""Trials that need a model: its voting rules, and placing new texts in the voters' rankings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from vetocore.core.rules import Rule
from vetocore.core.sampling import Subsample
from vetocore.core.seeds import child_seed
from vetocore.evaluation.cases import Case, Sample, Size
from vetocore.evaluation.results import Trial
from vetocore.llm.crowd import Crowd
from vetocore.llm.ranker import Insertion, TokenSizes
from vetocore.llm.rules import RuleInput, model_rule
from vetocore.llm.session import NoAnswer
from vetocore.llm.settings import Cost
from vetocore.results.scores import score


@dataclass(frozen=True)
class _NewText:
    """A winner that is not in the profile, with the part that its rule saw, if it saw any."""

    rule: str
    text: str
    repeat: int = 1
    part: Subsample | None = None


@dataclass(frozen=True)
class ModelTrials:
    rules: Sequence[Rule]
    size: Size
    repeats: int
    seed: int
    insertion: Insertion = "iterative"

    def new_texts(self, entries: int) -> int:
        return entries + self.repeats * sum(model_rule(rule).writes for rule in self.rules)

    def cost(self, sizes: TokenSizes, voters: int, statements: int, entries: int) -> Cost:
        seen_voters, seen_statements = voters, statements
        if self.size:
            seen_voters = min(voters, self.size[0])
            seen_statements = min(statements, self.size[1])
        total = Cost()
        for rule in self.rules:
            total += model_rule(rule).cost(sizes, seen_voters, seen_statements, statements) * self.repeats
        new = self.new_texts(entries)
        if new:
            total += sizes.insert(statements, new, self.insertion) * voters
        return total

    async def run(self, case: Case, crowd: Crowd, entries: Sequence[tuple[str, str]]) -> tuple[list[Trial], list[str]]:
        """Trials, and notes on those that failed. `entries` are other systems' names and texts."""
        questions = list(product(case.samples(self.size, self.repeats, self.seed), self.rules))

        async def choose(question: tuple[Sample, Rule]) -> int | str:
            sample, rule = question
            view = RuleInput(case.profile, sample.part.voters, sample.part.statements, crowd.voices)
            return await model_rule(rule)(crowd.session, view, child_seed(sample.seed, crowd.seed, rule.name))

        choices = await crowd.session.each(questions, choose)
        trials, notes = [], []
        new_texts = [_NewText(rule, text) for rule, text in entries]
        for (sample, rule), choice in zip(questions, choices, strict=True):
            if isinstance(choice, NoAnswer):
                notes.append(f"{case.name}: {rule.name} has no trial {sample.repeat}. {choice}")
            elif isinstance(choice, str):
                new_texts.append(_NewText(rule.name, choice, sample.repeat, sample.part))
            else:
                (winner,) = score(case.profile, [choice], estimates=False)
                trials.append(case.trial(sample.repeat, rule.name, winner, sample.part))
        if new_texts:
            try:
                trials += await self._place(case, crowd, new_texts)
            except NoAnswer as error:
                notes.append(f"{case.name}: its new texts have no trials. {error}")
        return trials, notes

    async def _place(self, case: Case, crowd: Crowd, new_texts: Sequence[_NewText]) -> list[Trial]:
        scored = await crowd.newcomers(case.profile, [new.text for new in new_texts], self.insertion)
        return [
            case.trial(new.repeat, new.rule, replace(statement, id="new"), new.part)
            for new, (statement, _) in zip(new_texts, scored, strict=True)
        ]
