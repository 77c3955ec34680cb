"""Selecting a round's winner."""

from typing import cast

from vetocore.core.errors import VetocoreError
from vetocore.core.mass import MassKind
from vetocore.core.rules import get_rule
from vetocore.deliberation.choosing.choice import Choice, Undecided, choose
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.starting import Launched, estimated
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation.model_rules import select_by_model
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Name, Real, Ref, Seed
from vetocore.llm.settings import Cost
from vetocore.wording.translator import translator


@use_case
def select_statement(
    context: Context,
    deliberation_id: Ref,
    rule: Name | None = None,
    seed: Seed | None = None,
    *,
    epsilon: Real | None = None,
    mass: MassKind = "given",
    preview: bool = False,
    language: Name | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[Choice | Undecided]:
    """Choose a statement, and make it the round's winner unless `preview`.

    `epsilon` confines the rule to the ε-core.
    """
    translator(language)
    state = load_state(context, deliberation_id).with_mass(mass)
    rule = rule or state.group.row.rule
    if seed is None:
        seed = state.group.row.seed
    if get_rule(rule).kind == "model":
        if epsilon is not None or mass != "given":
            raise VetocoreError(f"A model plays '{rule}', so `epsilon` and `mass` do not apply. Leave them out.")
        return select_by_model(context, state, rule, seed, preview, estimate_only, max_calls, language)
    if estimate_only:
        return estimated(context, Cost())
    result = choose(context, state, rule, seed, epsilon, preview, language)
    if mass != state.profile.mass_kind and "notes" in result:
        cast(Choice, result)["notes"].append(translator()("note_no_authors"))
    return result
