"""From a topic to a statement in one call."""

from dataclasses import asdict
from typing import Annotated, Any

from pydantic import WithJsonSchema, with_config

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Unlisted
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.deliberation.choosing.selecting import choose
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.group.adding import (
    StatementIn,
    VoterIn,
    insert_deliberation,
    insert_statements,
    insert_voters,
    same_text,
)
from vetocore.deliberation.group.preferences import insert_ballots
from vetocore.deliberation.jobs import managing as jobs
from vetocore.deliberation.jobs.running import Job, job_kind
from vetocore.deliberation.round import winner as outcome
from vetocore.deliberation.round.state import Group, load_state
from vetocore.deliberation.simulation import writing
from vetocore.deliberation.simulation.predicting import assignment, needing_prediction, rank_all, sizes_of
from vetocore.formats.ballots import BallotIn, Source, parse_ballot
from vetocore.formats.validation import STRICT, Count, Many, Name, Seed, Topic, as_object
from vetocore.llm.panel import persona_panel
from vetocore.llm.settings import Cost
from vetocore.llm.writer import draw_cost
from vetocore.store.transaction import Row, Transaction

DEFAULT_SIZE = 20


@with_config(STRICT)
class VoterWithBallot(VoterIn, BallotIn, total=False):
    pass


class _Estimated(Exception):
    """Rolls back the deliberation that was set up only to be priced."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost


def _set_up(
    tx: Transaction, deliberation: int, statements: list[Any], voters: list[Any], source: str, unlisted: Unlisted
) -> None:
    numbers = insert_voters(tx, deliberation, voters, source)
    insert_statements(tx, deliberation, statements, source=source, method="given")
    group = Group.load(tx, deliberation)
    parsed = {
        n: parse_ballot(voter, group.statement, unlisted, group.voters[n]["name"])
        for n, voter in zip(numbers, voters, strict=True)
    }
    ballots = {number: ballot for number, ballot in parsed.items() if ballot}
    if ballots and len({same_text(item["text"]) for item in statements}) < len(statements):
        raise VetocoreError(
            "`statements` repeats a text, which would shift the ids that rankings use. "
            "List it once, with a larger `mass`."
        )
    insert_ballots(tx, deliberation, group.round, ballots, source)


def _do_it_yourself(group: Group) -> str:
    steps = ["call add_voters with the real participants, or about 10 varied personas that you make up"] * (
        not group.voters
    )
    steps += ["write 10 or so statements that span the views, and call add_statements"] * (not group.statements)
    steps += [
        'call submit_preferences with each voter\'s ranking (source "model" if you imagine it, and tell the user so)'
    ]
    listed = "; ".join(f"({k}) {step}" for k, step in enumerate([*steps, "call select_statement"], 1))
    return f"No model is configured, so nothing was sent anywhere. Do these steps yourself on d{group.id}: {listed}."


@use_case
def find_common_ground(
    desk: Desk,
    topic: Topic,
    statements: Many[Annotated[StatementIn, as_object("text"), WithJsonSchema({"type": "string"})]] | None = None,
    voters: Many[Annotated[VoterWithBallot, as_object("name")]] | None = None,
    *,
    source: Source = "agent",
    unlisted: Unlisted = "last",
    rule: Name = DEFAULT_RULE,
    seed: Seed = 0,
    panel: Count = DEFAULT_SIZE,
    count: Count = DEFAULT_SIZE,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Result:
    """Find the statement a group can live with.

    The model supplies what is left out: `panel` voters, `count` statements, rankings.
    """
    if get_rule(rule).kind == "model":
        raise VetocoreError(f"A model plays '{rule}'. Use another `rule` here, then call select_statement with it.")
    limits.check_size(len(voters) if voters else panel, len(statements) if statements else count)
    job = None
    try:
        with desk.db.write() as tx:
            deliberation = insert_deliberation(tx, topic, rule, seed)
            _set_up(tx, deliberation, statements or [], voters or [], source, unlisted)
            if not voters and (desk.model or estimate_only):
                insert_voters(
                    tx, deliberation, [{"persona": p} for p in persona_panel(panel, seed)], "model", synthetic=True
                )
            group = Group.load(tx, deliberation)
            group.require(bool(group.voters), bool(statements))
            predicted, method = needing_prediction(tx, group, list(group.voices)), writing.default_method(group)
            answered, brief = tx.voters_with_ballots(deliberation, 1), writing.brief_of(group, method)
            cost = sizes_of(group).rank(len(group.statements) or count) * len(predicted)
            cost += Cost() if statements or not predicted else draw_cost(brief, method, count)
            if estimate_only:
                raise _Estimated(cost)
            if desk.model and predicted:
                draws = (
                    None
                    if statements
                    else {"brief": asdict(brief), "authors": list(group.voices), "method": method, "count": count}
                )
                job = jobs.enqueue(
                    desk, tx, "find_common_ground", deliberation, {"draws": draws, "voters": predicted}, cost, max_calls
                )
            elif desk.model and not answered:
                raise VetocoreError(
                    "Give each voter a `ranking`, `opinion` or `persona`, or leave `voters` out for a synthetic panel."
                )
    except _Estimated as estimate:
        return jobs.estimated(desk, estimate.cost, max_calls)
    if job:
        return jobs.wait_for(desk, job)
    if not answered:
        ids = {"voter_ids": [f"v{n}" for n in group.voters], "statement_ids": [f"s{n}" for n in group.statements]}
        return {
            "deliberation_id": f"d{deliberation}",
            "status": "needs_input",
            **ids,
            "next_step": _do_it_yourself(group),
        }
    return {"status": "done"} | _conclude(desk, deliberation) | {"cost": Cost().to_dict(None)}


def _conclude(desk: Desk, deliberation: int) -> Result:
    state = load_state(desk, deliberation)
    return outcome.announce(desk, state, choose(desk, state, state.group.row["rule"], state.group.row["seed"]))


@job_kind("find_common_ground")
async def _find(job: Job, draws: Row | None, voters: list[int]) -> Result:
    drawn = await writing.draw(job, **draws) if draws else {"notes": []}

    def fix_task(tx: Transaction) -> Row:
        group = Group.load(tx, job.deliberation)
        group.require()
        return assignment(group, [voter for voter in voters if voter in group.voices])

    ranked = await rank_all(job, job.once("task", fix_task), "iterative")
    result = _conclude(job.desk, job.deliberation)
    notes = [*ranked["notes"], *drawn["notes"], *filter(None, [ranked["degeneracy"].get("warning")]), *result["notes"]]
    return result | {"degeneracy": ranked["degeneracy"], "notes": notes}
