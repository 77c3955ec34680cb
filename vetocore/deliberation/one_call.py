"""From a topic to a statement in one call."""

from dataclasses import asdict, replace
from typing import Annotated, Any, NotRequired, TypedDict, cast

from pydantic import WithJsonSchema, with_config

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Unlisted
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.selection import check_rule_fits
from vetocore.deliberation.choosing.choice import Choice, Undecided, choose
from vetocore.deliberation.context import Context
from vetocore.deliberation.deleting import delete_deliberation, deleted_on_failure
from vetocore.deliberation.group import unanswered
from vetocore.deliberation.group.adding import (
    NewStatement,
    StatementIn,
    VoterIn,
    as_voters,
    insert_deliberation,
    insert_statements,
    insert_voters,
    same_text,
)
from vetocore.deliberation.ids import statement_ids_of, voter_ids_of
from vetocore.deliberation.jobs.attending import Attendance
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.jobs.starting import Launched, enqueue, estimated
from vetocore.deliberation.jobs.waiting import wait_for
from vetocore.deliberation.mediating import starting as mediating
from vetocore.deliberation.mediating.assisting import NextBrief
from vetocore.deliberation.mediating.concluding import Mediated
from vetocore.deliberation.round import evidence, recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.stances import record_stances
from vetocore.deliberation.round.state import load_state
from vetocore.deliberation.simulation import writing
from vetocore.deliberation.simulation.assignment import Assignment, assignment, sizes_of
from vetocore.deliberation.simulation.languages import language_name, nearest_translator
from vetocore.deliberation.simulation.predicting import needing_prediction, predict
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import BallotIn, Source, parse_ballot, parse_stances
from vetocore.formats.validation import STRICT, Count, Many, Name, Seed, Topic, as_object
from vetocore.llm.degeneracy import Degeneracy
from vetocore.llm.panel import persona_panel
from vetocore.llm.settings import Cost, CostDict
from vetocore.llm.writer import draw_cost
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered
from vetocore.wording.translator import translator

DEFAULT_SIZE = 20


@with_config(STRICT)
class VoterWithBallot(VoterIn, BallotIn, total=False):
    pass


class CommonGround(Choice):
    status: NotRequired[str]
    cost: NotRequired[CostDict]
    degeneracy: NotRequired[Degeneracy]


class NeedsInput(TypedDict):
    deliberation_id: str
    status: str
    voter_ids: list[str]
    statement_ids: list[str]
    next_step: str


class _Estimated(Exception):
    """Rolls back the deliberation that was set up only to be priced."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost


@use_case
def find_common_ground(
    context: Context,
    topic: Topic,
    statements: Many[Annotated[StatementIn, as_object("text"), WithJsonSchema({"type": "string"})]] | None = None,
    voters: Many[Annotated[VoterWithBallot, as_object("name")]] | None = None,
    *,
    mediate: bool = False,
    source: Source = "agent",
    opinion_source: Source | None = None,
    unlisted: Unlisted = "last",
    rule: Name = DEFAULT_RULE,
    seed: Seed = 0,
    panel: Count = DEFAULT_SIZE,
    count: Count = DEFAULT_SIZE,
    language: Name | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[CommonGround | Undecided | NeedsInput | Mediated | NextBrief]:
    """Find the statement a group can live with.

    The model supplies what is left out: `panel` voters, `count` statements, rankings. With `mediate`, it instead
    drafts a compromise from the voters' words and answers, unless they already accept a listed statement. `source`
    says who gave the ballots, and also the opinions unless `opinion_source` does.
    """
    if context.model or mediate:
        language_name(language)  # A model can write in languages that the catalogue lacks.
    else:
        translator(language)
    if get_rule(rule).kind == "model":
        raise VetocoreError(f"A model plays '{rule}'. Use another `rule` here, then call select_statement with it.")
    size = len(statements) if statements else count
    limits.check_size(len(voters) if voters else panel, size)
    check_rule_fits(get_rule(rule), size)
    request = unanswered.Request(topic, rule, seed, voters or [], statements or [], opinion_source)

    def set_up(tx: Transaction, priced_only: bool) -> Group:
        deliberation = None if priced_only else unanswered.find(tx, request)
        deliberation = deliberation or insert_deliberation(tx, topic, rule, seed)
        if not voters and (context.model or priced_only):
            insert_voters(tx, deliberation, as_voters(persona_panel(panel, seed)), "model", synthetic=True)
        return _set_up(tx, deliberation, statements or [], voters or [], source, opinion_source, unlisted)

    if mediate and (_has_views(voters) if voters else context.model or estimate_only):
        with context.db.write() as tx:
            group = set_up(tx, estimate_only)
        return _mediate(context, group, language, estimate_only, max_calls)
    with Attendance(context) as attendance:
        job = None
        try:
            with context.db.write() as tx:
                group = set_up(tx, estimate_only)
                answered = evidence.has_answers(tx, group.id, group.round)
                predicted = needing_prediction(tx, group, group.voices)
                draws, cost = _model_work(group, len(predicted), count, language)
                if estimate_only:
                    raise _Estimated(cost)
                if context.model and predicted:
                    job = enqueue(
                        context,
                        tx,
                        _find,
                        group,
                        {"draws": draws, "voters": predicted, "language": language},
                        cost,
                        max_calls=max_calls,
                    )
                    attendance.attend(tx, job)
                elif context.model and not answered:
                    raise VetocoreError(
                        "Give each voter a `ranking`, `opinion` or `persona`, "
                        "or leave `voters` out for a synthetic panel."
                    )
                elif not answered:
                    unanswered.mark(tx, group.id, request, opinion_source or source)
        except _Estimated as estimate:
            return estimated(context, estimate.cost, max_calls)
        if job:
            return cast(CommonGround, wait_for(context, job))
    if not answered:
        return _needs_input(group)
    with deleted_on_failure(context, group.id):
        result = _choose(context, group.id, language)
    result.setdefault("status", "done")
    result["cost"] = Cost().to_dict(None)
    return result


def _has_views(voters: list[VoterWithBallot]) -> bool:
    return any(value for voter in voters for key, value in voter.items() if key not in ("name", "weight"))


def _mediate(
    context: Context, group: Group, language: str | None, estimate_only: bool, max_calls: int | None
) -> Launched[CommonGround | Mediated | NextBrief]:
    """Mediate a new deliberation, starting from what its answers choose, if it has any."""
    ref = f"d{group.id}"
    with deleted_on_failure(context, group.id):
        with context.db.read() as tx:
            answered = evidence.has_answers(tx, group.id, group.round)
        if answered and not estimate_only:
            chosen = _choose(context, group.id, language)
            if chosen["verdict"] == "common_ground":
                chosen["status"], chosen["cost"] = "done", Cost().to_dict(None)
                return chosen
        result = mediating.mediate(context, ref, language=language, estimate_only=estimate_only, max_calls=max_calls)
    if estimate_only:
        delete_deliberation(context, ref)
    return result


def _set_up(
    tx: Transaction,
    deliberation: int,
    statements: list[StatementIn],
    voters: list[VoterWithBallot],
    source: str,
    opinion_source: str | None,
    unlisted: Unlisted,
) -> Group:
    """Store what the call gave. A deliberation that was waiting for this call has some of it already."""
    numbers = sorted(tx.voters.current_numbers(deliberation))[: len(voters)]
    if not numbers:
        numbers = insert_voters(tx, deliberation, voters, opinion_source or source)
    elif opinion_source:
        opinions = [(n, voter["opinion"]) for n, voter in zip(numbers, voters, strict=True) if "opinion" in voter]
        recording.record_comments(tx, deliberation, 1, opinions, opinion_source)
    group = Group.load(tx, deliberation)
    if not group.statements:
        insert_statements(tx, group, [NewStatement.of(item, group) for item in statements], source, "given")
    group = Group.load(tx, deliberation)
    ballots, stances = {}, {}
    for number, voter in zip(numbers, voters, strict=True):
        if ballot := parse_ballot(voter, group.statement, unlisted, group.voters[number].name):
            ballots[number] = ballot
        if said := parse_stances(voter, group.statement, group.voters[number].name):
            stances[number] = said
    if (ballots or stances) and len({same_text(item["text"]) for item in statements}) < len(statements):
        raise VetocoreError(
            "`statements` repeats a text, which would shift the ids that rankings use. "
            "List it once, with a larger `mass`."
        )
    group.require(voters=bool(group.voters), statements=bool(statements))
    recording.record_ballots(tx, deliberation, group.round, ballots, source)
    record_stances(tx, deliberation, group.round, stances, source)
    return group


def _model_work(group: Group, rankings: int, count: int, language: str | None) -> tuple[dict[str, object] | None, Cost]:
    """What to draw, if there are no statements yet, and the cost of that and of the rankings."""
    cost = sizes_of(group).rank(len(group.statements) or count) * rankings
    if group.statements or not rankings:
        return None, cost
    method = writing.default_method(group)
    brief = replace(writing.brief_of(group, method), language=language_name(language))
    draws = {"brief": asdict(brief), "authors": list(group.voices), "method": method, "count": count}
    return draws, cost + draw_cost(brief, method, count)


def _needs_input(group: Group) -> NeedsInput:
    """What the caller must supply, and how to keep its own picture of the group from deciding the result."""
    if group.statements:
        statements = "the same ones"
    else:
        statements = (
            "about 10 that you write, in the user's language and with no invented facts: each main camp's own "
            "position, and several different compromises, with no near-copies"
        )
    if group.voters:
        voters = 'the same ones, answering as their words suggest; if those words are real, set opinion_source "person"'
    else:
        voters = (
            "about 10 personas that cover the views people really hold, in roughly their real shares, including "
            "minorities, the undecided and views you disagree with. Let each go by their own interests, and do not "
            "steer toward a compromise"
        )
    instead = ""
    if group.opinions:
        instead = f"To draft a compromise from these opinions, which is usually best, call mediate on d{group.id}. Or: "
    real_people = if_offered(
        "add_voters",
        f"To ask real people instead, go on with d{group.id}: add what it lacks with add_voters and add_statements, "
        f"then call {if_offered('start_poll', 'start_poll, or ')}submit_preferences and select_statement.",
        "Asking real people by link or in a poll",
    )
    return {
        "deliberation_id": f"d{group.id}",
        "status": "needs_input",
        "voter_ids": voter_ids_of(group.voters),
        "statement_ids": statement_ids_of(group.statements),
        "next_step": (
            f"No model is configured, so nothing was sent anywhere. {instead}"
            "Call find_common_ground again with this topic, "
            f'source "model", `statements` ({statements}) and `voters` ({voters}). Each voter needs a `ranking` of '
            'all the statements, best first, such as ["s2", "s1", "s3"], where s1 is the first listed, with the ids '
            "that they could and could not live with as `accepts` and `rejects`; or else `ratings` of them all, from 1 "
            "to 5. Rankings alone cannot show whether there is common ground. Tell the user that you imagined these "
            f"preferences. {real_people}"
        ),
    }


def _choose(context: Context, deliberation: int, language: str | None) -> CommonGround:
    """With too few answers, this has the keys of `Undecided` in place of a choice."""
    state, shown = load_state(context, deliberation, 1), nearest_translator(language).code
    return cast(CommonGround, choose(context, state, state.group.row.rule, state.group.row.seed, language=shown))


@job_kind("find_common_ground")
async def _find(job: Job, draws: dict[str, Any] | None, voters: list[int], language: str | None = None) -> CommonGround:
    draw_notes = (await writing.draw(job, **draws))["notes"] if draws else []

    def fix_task(tx: Transaction) -> Assignment:
        group = Group.load(tx, job.deliberation)
        group.require()
        return assignment(group, [voter for voter in voters if voter in group.voices])

    _, ranked = await predict(job, job.once("task", fix_task), "iterative")
    notes = ranked["notes"] + draw_notes
    if warning := ranked["degeneracy"].get("warning"):
        notes.append(warning)
    result = _choose(job.context, job.deliberation, language)
    result["degeneracy"] = ranked["degeneracy"]
    result["notes"] = notes + result.get("notes", [])
    return result
