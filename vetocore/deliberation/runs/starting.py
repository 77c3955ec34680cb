"""Planning and starting veto runs."""

from collections import Counter
from dataclasses import asdict
from fractions import Fraction
from itertools import accumulate
from typing import Annotated

from pydantic import Field

from vetocore.core import limits
from vetocore.core.asking import planning
from vetocore.core.asking.planning import SampleBound
from vetocore.core.asking.veto_run import Query
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.exact import exact_epsilon, whole
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.jobs.managing import estimated, launch
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.paging import PAGE_TOKENS
from vetocore.deliberation.round.state import Group, load_group
from vetocore.deliberation.runs import progress as run_state
from vetocore.deliberation.simulation import writing
from vetocore.formats.validation import Count, Real, Ref, Seed
from vetocore.llm.settings import STATEMENT_TOKENS, Cost, tokens_in
from vetocore.llm.writer import Distribution, draw_cost
from vetocore.store.transaction import Row, Transaction

PerQuestion = Annotated[Count, Field(ge=2)]
QUESTION_TOKENS = 120  # What a question takes besides its statements.


def _per_question(query: Query, most: int | None, group: Group | None) -> int | None:
    """The fewest statements that a full question holds: the longest ones, as many as fit a result."""
    if query == "pairwise" or not (group and group.statements):
        return 2 if query == "pairwise" else most
    totals = accumulate(sorted(map(run_state.question_size, group.texts), reverse=True))
    fit = sum(total <= PAGE_TOKENS for total in totals)
    return max(2, min(fit, most or fit))


@use_case
def plan_run(
    desk: Desk,
    epsilon: Real | None = None,
    delta: Real = 0.05,
    *,
    budget: Count | None = None,
    query: Query = "min",
    bound: SampleBound = "tight",
    deliberation_id: Ref | None = None,
    max_statements: PerQuestion | None = None,
) -> Result:
    """What a sampled run for `epsilon` costs, or the ε that a `budget` of questions buys."""
    if (epsilon is not None and budget) or (epsilon is None and not budget and not deliberation_id):
        raise VetocoreError("Give either `epsilon` (with `delta`) or a `budget` of questions.")
    group = load_group(desk, deliberation_id) if deliberation_id else None
    listed = len(group.statements) if group and group.statements else None
    per_question = _per_question(query, max_statements, group)
    each = max(map(tokens_in, group.texts)) if group and listed else STATEMENT_TOKENS

    def cost(effort: planning.Effort) -> Result:
        shown = effort.statements_shown * (each + run_state.ENTRY_TOKENS)
        return asdict(effort) | {"tokens": shown + effort.questions * QUESTION_TOKENS}

    result: Result = {"query": query}
    notes = [
        "Questions and statements shown are upper limits: a run skips whatever earlier answers imply. "
        "Tokens follow from them."
    ]
    if budget:
        epsilon = planning.epsilon_for(planning.size_for_budget(budget, listed, per_question), delta, bound)
    if epsilon is not None:
        size = planning.sample_size(epsilon, delta, bound)
        result |= {"epsilon": epsilon, "delta": delta, "bound": bound, "sample_size": size}
        result |= cost(planning.sampled_effort(size, listed, per_question))
    if per_question is None:
        notes.append(
            "This takes any list to fit one question. Long ones are asked in parts; "
            "give `deliberation_id` to count those."
        )
    if group and listed and group.voters:
        result["whole_group"] = {"epsilon": 0} | cost(
            planning.whole_group_effort(len(group.voters), listed, per_question)
        )
        if result["whole_group"]["questions"] <= result.get("questions", 0):
            notes.append("Asking the whole group has the lower limit, and guarantees ε = 0.")
    elif epsilon is None and group:
        group.require()
    return result | {
        "notes": notes,
        "next_step": "Call start_run: with epsilon and delta to sample, or without to ask the whole group.",
    }


@use_case
def start_run(
    desk: Desk,
    deliberation_id: Ref,
    query: Query = "min",
    *,
    epsilon: Real | None = None,
    delta: Real | None = None,
    seed: Seed | None = None,
    bound: SampleBound = "tight",
    max_statements: PerQuestion | None = None,
    draw: Distribution | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Start a run, and return its first question. With `draw`, the model writes the sampled statements first."""
    if (delta is not None and epsilon is None) or (draw and delta is None):
        raise VetocoreError(
            "A sampled run needs both `epsilon` and `delta`. Leave out both, and `draw`, to ask the whole group."
        )
    size = None if delta is None else planning.sample_size(epsilon or 0, delta, bound)
    terms: Row = {
        "query": query,
        "epsilon": str(exact_epsilon(epsilon or 0)),
        "delta": delta,
        "bound": bound,
        "seed": seed,
    }
    terms |= {
        "most": 2 if query == "pairwise" else max_statements,
        "sample_size": size,
        "distribution": None,
        "restated": "",
    }
    if draw and size:
        group = load_group(desk, deliberation_id)
        group.require(statements=False)
        limits.check_size(len(group.voters), len(group.statements) + size)
        brief = writing.make_brief(desk, group, draw)
        arguments = {"terms": terms, "method": draw, "brief": asdict(brief), "authors": list(group.voices)}
        cost = draw_cost(brief, draw, size, independent=True)
        if not (estimate_only or estimated(desk, cost, max_calls)["within_budget"]):
            raise VetocoreError(
                f"Drawing takes about {cost.calls:,} calls and {cost.tokens:,} tokens, which is past the budget, so "
                "nothing was sent. Raise `epsilon`, or the budget (`max_calls`, VETOCORE_MAX_TOKENS)."
            )
        return launch(desk, "start_run", group.id, arguments, cost, estimate_only, max_calls)
    if estimate_only:
        return estimated(desk, Cost())
    with desk.db.write() as tx:
        return _begin(desk, tx, Group.load(tx, deliberation_id), terms)


@job_kind("start_run")
async def _draw_and_begin(job: Job, terms: Row, method: Distribution, brief: Row, authors: list[int]) -> Result:
    drawn = await writing.draw(job, brief, authors, method, terms["sample_size"], independent=True)
    numbers = [int(id_[1:]) for id_ in drawn["statement_ids"]]
    terms = terms | {"distribution": f"{job.session.model.name}, {method}", "sample_size": len(numbers)}
    if drawn["missing"]:
        terms["epsilon"] = str(exact_epsilon(planning.epsilon_for(len(numbers), terms["delta"], terms["bound"])))
        terms["restated"] = f"ε is above the one asked for, since {plural(drawn['missing'], 'draw')} failed."
    return job.once("run", lambda tx: _begin(job.desk, tx, Group.load(tx, job.deliberation), terms, Counter(numbers)))


def _begin(desk: Desk, tx: Transaction, group: Group, terms: Row, drawn: Counter[int] | None = None) -> Result:
    group.require()
    if drawn and not drawn.keys() <= group.statements.keys():
        raise VetocoreError("Some of the drawn statements were withdrawn before the run began. Call start_run again.")
    if terms["seed"] is None:
        terms["seed"] = child_seed(group.row["seed"], "run", tx.count("runs", deliberation=group.id))
    for earlier in tx.rows("runs", deliberation=group.id, status="asking"):
        if earlier["revision"] != group.row["revision"]:
            run_state.close_run(tx, earlier, "a newer run covers the group as it has changed since.")
    # A prediction stands in for a persona, but a real person is asked.
    ballots = {
        voter: row["number"]
        for voter, row in tx.ballots(group.id, group.round).items()
        if row["source"] != "model" or group.voters.get(voter, {}).get("persona")
    }
    statements = sorted(drawn or group.statements)
    mass = [drawn[number] for number in statements] if drawn else whole(group.mass)
    counts = [voter["count"] for voter in group.voters.values()]
    plan = run_state.Plan(
        list(group.voters), whole(group.weights), counts, statements, mass, [], list(map(ballots.get, group.voters)), {}
    )
    plan.draw(terms, terms["seed"], mass if drawn else None)
    about: Row = {"deliberation": group.id, "round": group.round, "revision": group.row["revision"]}
    run = tx.insert("runs", **about, status="asking", terms=terms | {"label": group.label()})
    tx.insert("plans", run=run, deliberation=group.id, plan=asdict(plan))
    said = {
        "query": terms["query"],
        "epsilon": float(Fraction(terms["epsilon"])),
        "delta": terms["delta"],
        "seed": terms["seed"],
    }
    tx.log(group.id, "run started", run, **said)
    per_question = _per_question(terms["query"], terms["most"], group)
    effort = planning.whole_group_effort(len(plan.voters), len(statements), per_question)
    extra: Result = {"seed": terms["seed"]}
    if size := terms["sample_size"]:
        effort, extra["sample_size"] = planning.sampled_effort(size, len(plan.schedule["order"]), per_question), size
    return (
        run_state.show(tx, run_state.advance(desk, tx, fetch(tx, "runs", run)))
        | extra
        | {"questions_at_most": effort.questions}
    )
