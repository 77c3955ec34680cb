"""Scoring texts from outside the list, at mass 0."""

from typing import Annotated, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.figures import ScoredDict
from vetocore.deliberation.choosing.choice import FEW_IDS
from vetocore.deliberation.choosing.what_if import Guess, WhatIf, what_if
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import Launched, estimated, launch
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation.assignment import Assignment, sizes_of
from vetocore.deliberation.simulation.auditing import Audit, launch_audit
from vetocore.deliberation.simulation.predicting import ranked_state, unranked
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Real, Ref, Text, as_object, at_most
from vetocore.llm.ranker import Insertion
from vetocore.llm.settings import Cost
from vetocore.llm.writer import Distribution
from vetocore.wording.advice import if_offered

PLACED = "A model predicted where each voter would place the new text, so this score is simulated."


class Tried(TypedDict):
    statements: list[ScoredDict]
    covers: str
    simulated: bool
    method: str
    notes: list[str]
    next_step: str


def require_voices(group: Group) -> None:
    if not group.voices:
        by_hand = " Or give try_statements your `guesses`, or call add_statements with mass 0 and have voters rank it."
        raise VetocoreError(
            "A model can place a new text only for voters with a persona or an opinion, and there are none. "
            f"Relay their opinions with submit_preferences.{if_offered('try_statements', by_hand)}"
        )


def _texts_of(group: Group, texts: list[str]) -> list[str]:
    """A listed statement may be given by its id."""
    require_voices(group)
    by_id = {f"s{number}": item.text for number, item in group.statements.items()}
    return [by_id.get(text, text) for text in texts]


@use_case
def try_statements(
    context: Context,
    deliberation_id: Ref,
    texts: Many[Text],
    method: Insertion = "iterative",
    *,
    guesses: Annotated[Many[Annotated[Guess, as_object("voter_id")]], at_most(limits.VOTERS)] | None = None,
    audit: Count | None = None,
    draw: Distribution | None = None,
    delta: Real = 0.05,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[Tried | Audit | WhatIf]:
    """Score new texts at mass 0, without adding them.

    The model places them in each voter's ranking, unless the caller gives its own `guesses`. With `audit`, their ε is
    bounded on that many fresh draws instead.
    """
    if not 1 <= len(texts) <= limits.TRIED_TEXTS:
        raise VetocoreError(f"Give from 1 to {limits.TRIED_TEXTS} `texts` in one call.")
    if draw and not audit:
        raise VetocoreError("`draw` names an audit's distribution. Give `audit` too.")
    if guesses is not None and not guesses:
        raise VetocoreError(
            "`guesses` is empty. Give a guess for at least one voter, or leave it out to ask the model."
        )
    if guesses and audit:
        raise VetocoreError("An `audit` needs the model. Leave out either it or `guesses`.")
    if guesses:
        if estimate_only:
            return estimated(context, Cost())
        return what_if(load_state(context, deliberation_id).require_answers(), texts, guesses)
    if not context.model and not estimate_only:
        raise VetocoreError(
            "No model is configured, so nothing was sent anywhere. Give your own `guesses` of where each voter would "
            "place the texts, for a what-if."
        )
    if audit:
        group = load_group(context, deliberation_id)
        return launch_audit(context, group, _texts_of(group, texts), audit, draw, delta, estimate_only, max_calls)
    state = load_state(context, deliberation_id)
    group = state.group
    texts = _texts_of(group, texts)
    task, cost = unranked(context, state)
    cost += sizes_of(group).insert(len(group.statements), len(texts), method) * len(group.voices)
    arguments = {"task": task, "texts": texts, "method": method}
    return launch(context, _try, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls, shared=True)


@job_kind("try_statements")
async def _try(job: Job, task: Assignment, texts: list[str], method: Insertion) -> Tried:
    state, crowd = await ranked_state(job, task, store=False)
    scored = await crowd.newcomers(state.profile, texts, method)
    _, extended = scored[0]
    notes = [PLACED, *job.session.notes]
    if missing := int((extended.ranks[:, -1] < 0).sum()):
        notes.append(f"{plural(missing, 'voter')} could not be simulated, so ε is given as bounds.")
    return {
        "statements": [statement.to_dict(FEW_IDS) for statement, _ in scored],
        "covers": state.about["covers"],
        "simulated": True,
        "method": method,
        "notes": notes,
        "next_step": "Nothing was added. To put one in the running, call add_statements.",
    }
