"""Starting a mediation, and reading how it ended."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.mediation.candidates import FINALISTS
from vetocore.core.mediation.machine import Mediation
from vetocore.core.mediation.outcome import MediationFacts, RealResponse
from vetocore.core.mediation.turns import MediationEffort
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.jobs import threads
from vetocore.deliberation.jobs.running import JobKind
from vetocore.deliberation.jobs.starting import Launched, enqueue, launch
from vetocore.deliberation.mediating import assisting
from vetocore.deliberation.mediating.assisting import JudgedText, NextBrief
from vetocore.deliberation.mediating.concluding import Mediated, adopt_finalist, reply_to_mediation
from vetocore.deliberation.mediating.planning import MediationPlan, plan_mediation, recent_answers
from vetocore.deliberation.mediating.working import WITH_FUNCTIONS, WITH_MODEL
from vetocore.deliberation.round import evidence, finalists
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation.languages import language_name
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Name, Ref, as_object
from vetocore.llm.mediator import mediation_cost
from vetocore.llm.settings import Cost

MOST_STEPS = 100
_KINDS = (WITH_MODEL.name, WITH_FUNCTIONS.name)


@use_case
def mediate(
    context: Context,
    deliberation_id: Ref,
    steps: Count | None = None,
    drafts: Count | None = None,
    *,
    language: Name | None = None,
    reply: Many[Annotated[JudgedText, as_object("text")]] | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[Mediated | NextBrief]:
    """Draft, judge and redraft until every camp is predicted to accept, and add the best few for people to rate.

    Args:
        deliberation_id: It works from the opinions, the critiques of the last winner, and the latest answers.
        steps: The most times to redraft: by default 4, or 3 if the caller does the work.
        drafts: The drafts in each step: by default 6, or 4 if the caller does the work.
        language: The code of the language to write in, such as de. By default the last call's, or the group's own.
        reply: With no model, the drafts and predictions that the last brief asked for.
        estimate_only: Only say what it would cost at most.
        max_calls: The budget. It ends with finalists within it, unless retries use it up.

    Returns:
        The finalists with their predicted acceptance; or the job, if that is still running; or, if the workspace has
        neither a model nor a `writer` and `judge`, the next brief.
    """
    group = load_group(context, deliberation_id)
    if reply and not estimate_only:
        return assisting.go_on(context, group, reply)
    if not (steps or drafts or estimate_only) and (standing := _needs_no_redraft(context, group, language)):
        return standing
    if not language:
        language = _last_language(context, group)
    if not (context.can_mediate or estimate_only):
        if context.writer or context.judge:
            raise VetocoreError("With no model, give the workspace both a `writer` and a `judge`.")
        # Asking for the brief again need not repeat the settings.
        earlier = assisting.plan_under_way(context, group)
        effort = earlier.effort if earlier else MediationEffort(assisting.STEPS, assisting.DRAFTS, afresh=False)
        effort = replace(effort, steps=steps or effort.steps, drafts=drafts or effort.drafts)
        return assisting.begin(context, group, _plan(context, group, effort, language))
    kind, plan, cost = _job(context, group, steps, drafts, language, max_calls)
    arguments = {"plan": asdict(plan)}
    return launch(context, kind, group, arguments, cost, estimate_only=estimate_only, max_calls=max_calls, shared=True)


def _last_language(context: Context, group: Group) -> str | None:
    """The language asked of the mediation under way, or else of the one before."""
    with context.db.read() as tx:
        finished = finalists.latest(tx, group.id)
    last = assisting.plan_under_way(context, group) or finished
    return last.language if last else None


def _plan(context: Context, group: Group, effort: MediationEffort, language: str | None) -> MediationPlan:
    if effort.steps > MOST_STEPS or effort.drafts > limits.TRIED_TEXTS:
        raise VetocoreError(f"Keep `steps` to {MOST_STEPS}, and `drafts` to {limits.TRIED_TEXTS}.")
    limits.check_size(len(group.voters), len(group.statements) + FINALISTS)
    return plan_mediation(context, group, replace(effort, language=language_name(language)), language)


def _job(
    context: Context, group: Group, steps: int | None, drafts: int | None, language: str | None, max_calls: int | None
) -> tuple[JobKind[Mediated], MediationPlan, Cost]:
    """The kind of job, its plan, and the most that it costs."""
    with_model = context.writer is None or context.judge is None
    budget = max_calls or (context.model.max_calls if context.model and with_model else None)
    effort = MediationEffort(
        steps or MediationEffort.steps, drafts or MediationEffort.drafts, budget, vetted=with_model
    )
    plan = _plan(context, group, effort, language)
    Mediation(plan.dispute, plan.effort)  # It refuses a budget that is too small, before anything is spent.
    cost = mediation_cost(plan.dispute, plan.effort)
    return (WITH_MODEL, plan, cost) if with_model else (WITH_FUNCTIONS, plan, Cost(cost.calls))


def _last_received(context: Context, group: Group, facts: MediationFacts) -> tuple[MediationFacts, RealResponse | None]:
    """The mediation as people last received it, if enough have said."""
    for state in recent_answers(context, group):
        received, response = finalists.as_received(state, facts, group.row.seed)
        if response:
            return received, response
    return facts, None


def _needs_no_redraft(context: Context, group: Group, language: str | None) -> Mediated | None:
    """The last mediation, if this round accepts a finalist, or has begun to accept the first with no objection."""
    with context.db.read() as tx:
        facts, criticised = finalists.latest(tx, group.id), finalists.open_to_critique(tx, group.row)
        if not facts or facts.statements[0] not in group.statements or not group.ready:
            return None
        stances = tx.stances.in_round(group.id, group.round)
        has_critiques = bool(
            criticised
            and criticised.statement in facts.statements
            and evidence.critiques_of(tx, group.id, *criticised, group.voters)
        )
    facts, response = finalists.as_received(load_state(context, group.id), facts, group.row.seed)
    draft = facts.statements[0]
    if response and response.verdict == "common_ground":
        adopt_finalist(context, group, draft)
        reply = reply_to_mediation(context, group.id, facts, language, response)
        if has_critiques or response.share < 1:
            reply["next_step"] += " To redraft for those who still object, call mediate with `steps`."
        return reply
    replies = {each.voter: each.accepts for each in stances if each.statement == draft}
    nobody_objects = all(replies.values()) and not has_critiques
    if replies and nobody_objects and (response is None or response.verdict == "unknown"):
        reply = reply_to_mediation(context, group.id, facts, language)
        reply["next_step"] = (
            f"{len(replies)} of {len(group.voters)} have accepted it and nobody has objected, but that is too few for "
            "a verdict. Relay the others' replies, and call mediate again. To redraft now, give `steps`."
        )
        return reply
    return None


def start_mediation(context: Context, deliberation_id: str, language: str | None = None) -> str:
    """Start a mediation as a job, or join the one that is running, without waiting. It needs `context.can_mediate`.

    Returns:
        The job's id. `mediation_status` says how it goes.
    """
    status = mediation_status(context, deliberation_id)
    if status.running and status.job_id:
        return status.job_id
    group = load_group(context, deliberation_id)
    kind, plan, cost = _job(context, group, None, None, language, None)
    with context.db.write() as tx:
        return f"j{enqueue(context, tx, kind, group, {'plan': asdict(plan)}, cost, shared=True)}"


@dataclass(frozen=True)
class MediationStatus:
    """Where a deliberation's mediation stands.

    Attributes:
        job_id: The latest job that mediates this round, if any.
        running: Whether that job is at work.
        problem: Why that job stopped before its end, if it did. Starting again reuses what it paid for.
        result: The last mediation that finished, in any round. It is `predicted` until people have rated it.
        awaits_people: Whether its finalists are in this round, and no winner has been chosen since they were added.
    """

    job_id: str | None
    running: bool
    problem: str | None
    result: Mediated | None
    awaits_people: bool


def mediation_status(context: Context, deliberation_id: str, language: str | None = None) -> MediationStatus:
    """Read how a deliberation's mediation is going, or how it ended, worded in `language`."""
    threads.note_crashes(context, deliberation_id)
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        jobs = [job for job in tx.jobs.newest(row.id, -1) if job.kind in _KINDS and job.round == row.round]
        facts, awaits_people = finalists.latest(tx, row.id), bool(finalists.awaiting_people(tx, row))
    result = None
    if facts:
        facts, response = _last_received(context, load_group(context, row.id), facts)
        result = reply_to_mediation(context, row.id, facts, language, response)
    if not jobs:
        return MediationStatus(None, False, None, result, awaits_people)
    job = jobs[0]
    problem = None if job.status in ("running", "done") else job.message or "The mediation was interrupted."
    return MediationStatus(f"j{job.id}", job.status == "running", problem, result, awaits_people)
