"""What a veto run would cost."""

from itertools import accumulate
from typing import Annotated, TypedDict, cast

from pydantic import Field

from vetocore.core.asking.steering import FOLLOW_UP, PER_PERSON
from vetocore.core.errors import VetocoreError
from vetocore.core.runs import planning
from vetocore.core.runs.planning import Effort, SampleBound
from vetocore.core.runs.veto_run import Query
from vetocore.deliberation.context import Context
from vetocore.deliberation.paging import PAGE_TOKENS
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.runs.machine import ENTRY_TOKENS, question_size
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Real, Ref
from vetocore.llm.settings import STATEMENT_TOKENS, tokens_in
from vetocore.wording.advice import if_offered

PerQuestion = Annotated[Count, Field(ge=2)]
QUESTION_TOKENS = 120  # What a question takes besides its statements.


class RunCost(TypedDict, total=False):
    epsilon: float
    questions: int
    statements_shown: int
    tokens: int
    taps_per_person: float


class PollCost(TypedDict):
    """At most."""

    ratings_per_person: int
    comparisons_per_person: int
    taps_per_person: int


class RunPlan(RunCost, total=False):
    """The cost of a sampled run, and beside it those of asking the `whole_group` and of a `poll`."""

    query: str
    delta: float
    bound: str
    sample_size: int
    whole_group: RunCost
    poll: PollCost
    notes: list[str]
    next_step: str


def per_question(query: Query, most: int | None, group: Group | None) -> int | None:
    """The fewest statements that a full question holds: the longest ones, as many as fit a result."""
    if query == "pairwise":
        return 2
    if not (group and group.statements):
        return most
    totals = accumulate(sorted(map(question_size, group.texts), reverse=True))
    fit = sum(total <= PAGE_TOKENS for total in totals)
    return max(2, min(fit, most or fit))


def _cost(epsilon: float, effort: Effort, statement_tokens: int) -> RunCost:
    shown = effort.statements_shown * (statement_tokens + ENTRY_TOKENS)
    return {
        "epsilon": epsilon,
        "questions": effort.questions,
        "statements_shown": effort.statements_shown,
        "tokens": shown + effort.questions * QUESTION_TOKENS,
    }


@use_case
def plan_run(
    context: Context,
    epsilon: Real | None = None,
    delta: Real = 0.05,
    *,
    budget: Count | None = None,
    query: Query = "min",
    bound: SampleBound = "tight",
    deliberation_id: Ref | None = None,
    max_statements: PerQuestion | None = None,
) -> RunPlan:
    """What a sampled run for `epsilon` costs, or the ε that a `budget` of questions buys."""
    if (epsilon is not None and budget) or (epsilon is None and not budget and not deliberation_id):
        raise VetocoreError("Give either `epsilon` (with `delta`) or a `budget` of questions.")
    group = load_group(context, deliberation_id) if deliberation_id else None
    listed, statement_tokens = None, STATEMENT_TOKENS
    if group and group.statements:
        listed, statement_tokens = len(group.statements), max(map(tokens_in, group.texts))
    each = per_question(query, max_statements, group)
    plan: RunPlan = {"query": query}
    notes = [
        "Questions and statements shown are upper limits: a run skips whatever earlier answers imply. "
        "Tokens follow from them."
    ]
    if budget:
        epsilon = planning.epsilon_for(planning.size_for_budget(budget, listed, each), delta, bound)
    if epsilon is not None:
        size = planning.sample_size(epsilon, delta, bound)
        plan.update({"delta": delta, "bound": bound, "sample_size": size})
        plan.update(cast(RunPlan, _cost(epsilon, planning.sampled_effort(size, listed, each), statement_tokens)))
    if each is None:
        notes.append(
            "This takes any list to fit one question. Long ones are asked in parts; "
            "give `deliberation_id` to count those."
        )
    if group and listed and group.voters:
        effort = planning.whole_group_effort(len(group.voters), listed, each)
        plan["whole_group"] = _cost(0, effort, statement_tokens)
        if effort.questions <= plan.get("questions", 0):
            notes.append("Asking the whole group has the lower limit, and guarantees ε = 0.")
    elif group and epsilon is None:
        group.require()
    plan["notes"] = notes + _compare_with_a_poll(plan, len(group.voters) if group else 0, listed)
    plan["next_step"] = "Call start_run: with epsilon and delta to sample, or without to ask the whole group."
    plan["next_step"] += if_offered("start_poll", " For real people who are not all there together, call start_poll.")
    return plan


def _compare_with_a_poll(plan: RunPlan, voters: int, statements: int | None) -> list[str]:
    """Add the taps that each takes, and return notes on the difference."""
    ratings = min(PER_PERSON, statements or PER_PERSON)
    taps = ratings + FOLLOW_UP
    plan["poll"] = {"ratings_per_person": ratings, "comparisons_per_person": FOLLOW_UP, "taps_per_person": taps}
    costs: list[RunCost] = [plan, plan.get("whole_group", {})]
    for cost in costs:
        if voters and "questions" in cost:
            cost["taps_per_person"] = round(cost["questions"] / voters, 1)
    return [
        "A run goes one person at a time: each question waits for the one before, so it stalls at every absentee, and "
        f"a tap can mean reading every statement. A poll takes at most {taps} taps a person, all at once, and nobody "
        "waits; its bound is known only afterwards."
    ]
