"""The one call that has the model answer for voters, whatever the question."""

from dataclasses import dataclass
from typing import Any, Literal

from vetocore.core.errors import VetocoreError, plural, some
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll, find_run, voter_ids_of
from vetocore.deliberation.jobs.running import JobKind, require_model
from vetocore.deliberation.jobs.starting import Launched, launch
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.result import RunStep
from vetocore.deliberation.simulation.assignment import Elicited, assignment, sizes_of
from vetocore.deliberation.simulation.commenting import Critiqued, comment_all
from vetocore.deliberation.simulation.poll_answers import answer_for_personas, poll_cost
from vetocore.deliberation.simulation.predicting import needing_prediction, rank_all
from vetocore.deliberation.simulation.run_answers import answer_run, run_cost
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Ref, Seed
from vetocore.llm.ranker import Method
from vetocore.llm.settings import Cost
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered

COMMENT_TOKENS = 80


@dataclass(frozen=True)
class _Work:
    """A job's kind, whom it answers for, its other arguments, and its cost."""

    kind: JobKind[Any]
    voters: list[int]
    arguments: dict[str, object]
    cost: Cost


@use_case
def elicit_preferences(
    context: Context,
    deliberation_id: Ref,
    method: Literal[Method, "opinion", "critique"] = "iterative",
    *,
    voter_ids: Many[Ref] | None = None,
    run_id: Ref | None = None,
    poll_id: Ref | None = None,
    steps: Count | None = None,
    seed: Seed | None = None,
    estimate_only: bool = False,
    max_calls: Count | None = None,
) -> Launched[Elicited | RunStep]:
    """Have the model answer for voters with a persona or an opinion. A voter's own answer always overrides it."""
    if not estimate_only:
        require_model(context)
    if steps and not run_id:
        raise VetocoreError("`steps` counts a run's questions. Give `run_id` too.")
    if run_id and poll_id:
        raise VetocoreError("Give either `run_id` or `poll_id`.")
    with context.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        voters = _described_voters(group, voter_ids)
        if run_id:
            run = find_run(tx, run_id, group.id)
            cost = run_cost(tx, run, sizes_of(group), steps)
            work = _Work(answer_run, voters if voter_ids else _personas(group), {"run": run.id, "steps": steps}, cost)
        elif poll_id:
            work = _poll_answers(group, find_poll(tx, poll_id, group.id), voters if voter_ids else None)
        elif method == "opinion":
            work = _opinions(group, voters)
        elif method == "critique":
            work = _critiques(tx, group, voters)
        else:
            work = _ballots(tx, group, voters, method)
        if not work.voters:
            note = (
                f"Nothing was asked: {plural(len(group.voices), 'voter')} could be simulated, and those chosen "
                "have answered already."
            )
            return Elicited(answered=0, missing=[], notes=[note], next_step=next_step(context, tx, group.id))
    arguments = {"task": assignment(group, work.voters, seed), **work.arguments}
    return launch(
        context, work.kind, group, arguments, work.cost, estimate_only=estimate_only, max_calls=max_calls, shared=True
    )


def _described_voters(group: Group, refs: list[str] | None) -> list[int]:
    voters = group.named_voters(refs) if refs else list(group.voices)
    silent = [voter for voter in voters if voter not in group.voices]
    if silent or not voters:
        who = some(voter_ids_of(silent)) if silent else "any voter"
        raise VetocoreError(
            f"The model has no persona or opinion for {who}. "
            "Relay an opinion with submit_preferences, or call add_voters with a `panel`."
        )
    return voters


def _personas(group: Group) -> list[int]:
    """Questions are for people to answer themselves, unless the group has no personas at all."""
    return [voter for voter, voice in group.voices.items() if "persona" in voice] or list(group.voices)


def _poll_answers(group: Group, poll: PollRow, named: list[int] | None) -> _Work:
    if poll.status == "closed":
        another = if_offered("start_poll", "Call start_poll for a new one.", "Starting another")
        raise VetocoreError(f"Poll p{poll.id} is closed. {another}")
    voters = named or [voter for voter, voice in group.voices.items() if "persona" in voice]
    if not voters:
        raise VetocoreError(
            "The model answers a poll for personas, and there are none. It would use up a real person's questions, so "
            "to have it answer for someone all the same, name them in `voter_ids`."
        )
    cost = poll_cost(poll, len(group.statements), sizes_of(group), len(voters))
    return _Work(answer_for_personas, voters, {"poll": poll.id}, cost)


def _opinions(group: Group, voters: list[int]) -> _Work:
    voters = [voter for voter in voters if "opinion" not in group.voices[voter]]
    return _Work(comment_all, voters, {"winner": None}, sizes_of(group).call(0, COMMENT_TOKENS) * len(voters))


def _critiques(tx: Transaction, group: Group, voters: list[int]) -> _Work:
    result = winner.to_critique(tx, group.id)
    given = evidence.critiques(tx, result, group.voters)
    voters = [voter for voter in voters if voter not in given]
    about = Critiqued(round=result.number, number=result.winner, text=result.result["winner"]["text"])
    return _Work(comment_all, voters, {"winner": about}, sizes_of(group).call(1, COMMENT_TOKENS) * len(voters))


def _ballots(tx: Transaction, group: Group, voters: list[int], method: Method) -> _Work:
    group.require()
    voters = needing_prediction(tx, group, voters)
    cost = sizes_of(group).rank(len(group.statements), method) * len(voters)
    return _Work(rank_all, voters, {"method": method}, cost)
