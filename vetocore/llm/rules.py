"""The paper's LLM voting rules. Each returns a position in the full profile, or a new text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.core.rules.registry import Rule, add_rule, get_rule
from vetocore.formats.ballots import tiers_by
from vetocore.llm.codes import Codes
from vetocore.llm.panel import panel_persona
from vetocore.llm.ranker import CHOICE_TOKENS, PLACE_TOKENS, TokenSizes
from vetocore.llm.screen import Screen
from vetocore.llm.session import Session
from vetocore.llm.settings import STATEMENT_TOKENS, Cost
from vetocore.llm.tasks import Task
from vetocore.llm.writer import write_one

_SEE_NO_STATEMENTS = ("blind", "random_insertion")


@dataclass(frozen=True)
class RuleInput:
    """The rows and columns of a profile that a rule may see, and the descriptions of its voters by row.

    If it is `confined`, even a rule that otherwise sees every statement sees only these.
    """

    profile: Profile
    voters: Sequence[int]
    statements: Sequence[int]
    personas: Mapping[int, dict[str, str]]
    confined: bool = False

    def rankings(self, codes: Codes) -> list[str]:
        """Each voter's ranking of the coded statements, such as "BCDF > GHJK = LMNP". Silent voters are left out."""
        rankings = []
        for voter in self.voters:
            ranks = self.profile.ranks[voter]
            places = {j: ranks[j] for j in codes.order if ranks[j] >= 0}
            if places:
                tiers = [" = ".join(codes.code[j] for j in tier) for tier in tiers_by(places)]
                rankings.append(" > ".join(tiers))
        return rankings


@dataclass(frozen=True)
class ModelRule:
    """A rule in which a model picks or writes the winner.

    `extra` is what it sees of the voters: "rankings", "personas" or nothing.
    """

    base: str
    extra: str = ""

    @property
    def writes(self) -> bool:
        return self.base not in ("select", "full")

    @property
    def sees_all_statements(self) -> bool:
        return self.base == "full"

    async def __call__(self, session: Session, view: RuleInput, seed: int) -> int | str:
        profile = view.profile
        data: dict[str, Any] = {"topic": profile.topic}
        if self.base == "random_insertion":
            data["voter"] = {"persona": panel_persona(seed)}
        if self.base in _SEE_NO_STATEMENTS:
            return await write_one(session, data, seed)

        shown = range(profile.statement_count) if self.sees_all_statements and not view.confined else view.statements
        codes = Codes(profile.texts, shown, seed)
        data["statements"] = codes.statements
        if self.extra == "rankings":
            data["rankings"] = view.rankings(codes)
        if self.extra == "personas":
            data["voters"] = [view.personas[i] for i in view.voters if i in view.personas]
        if self.extra and not (data.get("rankings") or data.get("voters")):
            raise VetocoreError(
                f"This rule shows the model the voters' {self.extra}, and there are none. Use '{self.base}'."
            )

        async def ask(shown: dict[str, Any]) -> int | str:
            if self.writes:
                return await write_one(session, shown, seed)
            values = {"count": len(codes.order), "rankings": "rankings" in shown, "voters": "voters" in shown}
            task = Task("choose", seed, shown, {"choice": codes.schema}, values)
            return await session.ask(task, lambda reply: codes.read_one(reply.get("choice")))

        screen = Screen(session)
        picked = await screen.ask(data, ask)
        if screen.refused:
            session.note("The rule was not shown the voters whose descriptions the endpoint's content filter refused.")
        return picked

    def cost(self, sizes: TokenSizes, voters: int, statements: int, all_statements: int) -> Cost:
        shown = statements
        if self.base == "full":
            shown = all_statements
        elif self.base in _SEE_NO_STATEMENTS:
            shown = 0
        per_voter = 0.0
        if self.extra == "rankings":
            per_voter = PLACE_TOKENS * shown
        elif self.extra == "personas":
            per_voter = sizes.voter
        reply_tokens = STATEMENT_TOKENS if self.writes else CHOICE_TOKENS
        return sizes.call(shown, reply_tokens) + Cost(input_tokens=round(per_voter * voters))


def model_rule(rule: str | Rule) -> ModelRule:
    return cast(ModelRule, get_rule(rule).function)


def _register() -> None:
    add_rule(Rule("blind", "A model writes a statement from the topic alone.", ModelRule("blind"), "model"))
    for base, does in (
        ("synthesize", "writes a new statement from the sampled statements"),
        ("select", "picks among the sampled statements"),
        ("full", "picks among all the statements"),
    ):
        add_rule(Rule(base, f"A model {does}.", ModelRule(base), "model"))
        for extra in ("rankings", "personas"):
            description = f"As {base}, seeing the sampled voters' {extra}."
            add_rule(Rule(f"{base}+{extra}", description, ModelRule(base, extra), "model"))
    description = "A statement from a random panel persona, scored as a newcomer. A baseline."
    add_rule(Rule("random_insertion", description, ModelRule("random_insertion"), "model"))


_register()
