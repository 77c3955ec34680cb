"""The use case that starts a veto run, on the listed statements or on some that a model draws."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import exact_epsilon
from vetocore.core.notices import notice
from vetocore.core.runs import planning
from vetocore.core.runs.planning import SampleBound
from vetocore.core.runs.veto_run import Query
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import Launched, estimated, launch
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.runs.facts import add_notice
from vetocore.deliberation.runs.planning import PerQuestion
from vetocore.deliberation.runs.result import RunStep
from vetocore.deliberation.runs.starting import begin_run
from vetocore.deliberation.simulation import writing
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Real, Ref, Seed
from vetocore.llm.settings import Cost
from vetocore.llm.writer import Distribution, draw_cost
from vetocore.store.tables.runs import Terms


@use_case
def start_run(
    context: Context,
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
) -> Launched[RunStep]:
    """Start a run, and return its first question. With `draw`, the model writes the sampled statements first."""
    if (delta is not None and epsilon is None) or (draw and delta is None):
        raise VetocoreError(
            "A sampled run needs both `epsilon` and `delta`. Leave out both, and `draw`, to ask the whole group."
        )
    size = None if delta is None else planning.sample_size(epsilon or 0, delta, bound)
    terms: Terms = {
        "query": query,
        "epsilon": str(exact_epsilon(epsilon or 0)),
        "delta": delta,
        "bound": bound,
        "seed": seed,
        "most": 2 if query == "pairwise" else max_statements,
        "sample_size": size,
        "distribution": None,
    }
    if draw and size:
        return _launch_draws(context, load_group(context, deliberation_id), terms, draw, size, estimate_only, max_calls)
    if estimate_only:
        load_group(context, deliberation_id).require()
        estimate = estimated(context, Cost())
        estimate["notes"].append("plan_run counts the questions that the voters would be asked.")
        return estimate
    with context.db.write() as tx:
        return begin_run(context, tx, Group.load(tx, deliberation_id), terms)


def _launch_draws(
    context: Context,
    group: Group,
    terms: Terms,
    method: Distribution,
    size: int,
    estimate_only: bool,
    max_calls: int | None,
) -> Launched[RunStep]:
    group.require(statements=False)
    limits.check_size(len(group.voters), len(group.statements) + size)
    brief = writing.make_brief(context, group, method)
    cost = draw_cost(brief, method, size, independent=True)
    if not estimate_only and not estimated(context, cost, max_calls)["within_budget"]:
        raise VetocoreError(
            f"Drawing takes about {cost.calls:,} calls and {cost.tokens:,} tokens, which is past the budget, so "
            "nothing was sent. Raise `epsilon`, or the budget (`max_calls`, VETOCORE_MAX_TOKENS)."
        )
    arguments = {"terms": terms, "method": method, "brief": asdict(brief), "authors": list(group.voices)}
    return launch(context, _draw_and_begin, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls)


@job_kind("start_run")
async def _draw_and_begin(
    job: Job, terms: Terms, method: Distribution, brief: dict[str, Any], authors: list[int]
) -> RunStep:
    drawn = await writing.draw(job, brief, authors, method, terms["sample_size"] or 0, independent=True)
    numbers = [int(id_[1:]) for id_ in drawn["statement_ids"]]
    terms["distribution"] = f"{job.session.model.name}, {method}"
    terms["sample_size"] = len(numbers)
    if drawn["missing"]:
        reached = planning.epsilon_for(len(numbers), terms["delta"] or 0, terms["bound"])
        terms["epsilon"] = str(exact_epsilon(reached))
        add_notice(terms, notice("run_draws_failed", count=drawn["missing"]))
    return job.once(
        "run", lambda tx: begin_run(job.context, tx, Group.load(tx, job.deliberation), terms, Counter(numbers))
    )
