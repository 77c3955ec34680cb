"""The mediator's whole loop, entered as a rule. Its first finalist is the winner."""

from vetocore.core.mediation.audiences import Audience, Dispute
from vetocore.core.mediation.describing import SMALL_GROUP
from vetocore.core.mediation.grouping import MOST_CAMPS
from vetocore.core.mediation.turns import MediationEffort
from vetocore.core.rules import Rule
from vetocore.llm.mediator import mediate_profile, mediation_cost
from vetocore.llm.ranker import TokenSizes
from vetocore.llm.rules import ModelRule, RuleInput
from vetocore.llm.session import Session
from vetocore.llm.settings import Cost

_EFFORT = MediationEffort(vetted=True)
# An estimate assumes that each audience is shown this many statements that it likes or dislikes.
_STATEMENTS_SHOWN = 6


class MediateRule(ModelRule):
    """One model drafts and screens, seeing only the sample. The evaluation's own judge then places its text."""

    async def __call__(self, session: Session, view: RuleInput, seed: int) -> str:
        sample = view.profile.subset(view.voters, view.statements)
        words = {k: view.personas[row] for k, row in enumerate(view.voters) if row in view.personas}
        outcome = await mediate_profile(session, sample, words, seed, _EFFORT)
        return outcome.finalists[0].text

    def cost(self, sizes: TokenSizes, voters: int, statements: int, all_statements: int) -> Cost:
        """The cost if it takes every step. It often stops sooner."""
        count = voters if voters <= SMALL_GROUP else MOST_CAMPS
        tokens = sizes.voter * voters / count + sizes.statement * min(statements, _STATEMENTS_SHOWN)
        # Four bytes of filler stand for each token.
        audience = Audience("", 1 / count, personas=["word" * round(tokens)])
        return mediation_cost(Dispute("", "camps", [audience] * count), _EFFORT)


MEDIATE = Rule(
    "mediate", "A model drafts, screens and redrafts for the sampled voters.", MediateRule("mediate"), "model"
)
