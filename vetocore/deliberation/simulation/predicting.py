"""Having the model predict voters' ballots."""

from collections.abc import Collection
from typing import TypedDict

from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs.running import Job, job_kind, require_round
from vetocore.deliberation.round import evidence, recording
from vetocore.deliberation.round.evidence import Preferences
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.state import State
from vetocore.deliberation.simulation.assignment import (
    Assignment,
    Elicited,
    assignment,
    crowd_of,
    report_on,
    sizes_of,
)
from vetocore.formats.ballots import Ballot, tiers_ballot
from vetocore.llm.crowd import Crowd
from vetocore.llm.degeneracy import degeneracy, polarization
from vetocore.llm.ranker import Method, VoterRanking
from vetocore.llm.settings import Cost
from vetocore.store.transaction import Transaction


class _KeptRanking(TypedDict):
    tiers: list[list[int]]
    shown: list[int]
    ratings: list[tuple[int, int]]


def needing_prediction(tx: Transaction, group: Group, voters: Collection[int]) -> list[int]:
    """A prediction would not count beside a voter's own answers, so none is paid for."""
    counted = evidence.preferences(tx, group.scope, set(voters))
    return [voter for voter in voters if voter not in counted or counted[voter].source == "model"]


def _as_ballot(ranking: VoterRanking, numbers: list[int]) -> Ballot:
    if ranking.ratings:
        return {"ratings": [[numbers[j], rating] for j, rating in ranking.ratings.items()]}
    return tiers_ballot([numbers[j] for j in tier] for tier in ranking.tiers)


async def predict(
    job: Job, task: Assignment, method: Method, store: bool = True, in_passing: bool = False
) -> tuple[dict[int, Ballot], Elicited]:
    """The task's voters' ballots, and a report on them."""
    crowd = crowd_of(job, task)
    numbers = [number for number, _ in task["statements"]]
    texts = [text for _, text in task["statements"]]
    ballots: dict[int, Ballot] = {}

    async def rank(voter: int) -> VoterRanking:
        kept: _KeptRanking | None = job.done(f"ballot {voter}")
        if kept:
            ranking = VoterRanking(kept["tiers"], kept["shown"], dict(kept["ratings"]))
        else:
            ranking = await crowd.stand_in(voter).rank(texts, method)
        ballots[voter] = _as_ballot(ranking, numbers)

        def keep(tx: Transaction) -> _KeptRanking:
            own = {voter: ballots[voter]}
            recording.record_ballots(tx, job.deliberation, task["round"], own, "model", method, job.session.model.name)
            return {"tiers": ranking.tiers, "shown": ranking.shown, "ratings": list((ranking.ratings or {}).items())}

        if store and not kept:
            job.once(f"ballot {voter}", keep)
        return ranking

    results = await job.session.each(crowd.voices, rank)
    rankings = [result for result in results if isinstance(result, VoterRanking)]
    report = report_on(job, list(crowd.voices), results, in_passing)
    report["method"] = method
    report["degeneracy"] = degeneracy(rankings, job.session.retries)
    if method == "agreement" and rankings:
        report["polarization"] = polarization(rankings)
    return ballots, report


@job_kind("elicit_preferences")
async def rank_all(job: Job, task: Assignment, method: Method) -> Elicited:
    return (await predict(job, task, method))[1]


def unranked(context: Context, state: State) -> tuple[Assignment, Cost]:
    """The voters who need a ranking before a text can be placed in it."""
    group = state.group
    voters = [
        number
        for row, number in enumerate(group.voters)
        if number in group.voices and state.profile.ranks[row].min() < 0
    ]
    with context.db.read() as tx:
        voters = needing_prediction(tx, group, voters)
    return assignment(group, voters), sizes_of(group).rank(len(group.statements)) * len(voters)


async def ranked_state(job: Job, task: Assignment, store: bool) -> tuple[State, Crowd]:
    """The deliberation with the missing rankings predicted. Unless they are stored, it is left as it was."""
    predicted: dict[int, Ballot] = {}
    if task["voices"]:
        predicted, _ = await predict(job, task, "iterative", store, in_passing=True)
    with job.context.db.read() as tx:
        require_round(tx, find_job(tx, job.id))
        group = Group.load(tx, job.deliberation)
        counted = evidence.preferences(tx, group.scope)
        if not store:
            for voter in needing_prediction(tx, group, predicted):
                counted[voter] = Preferences(predicted[voter], "model")
    return State(group, group.profile(counted)), Crowd(job.session, task["topic"], group.voices_by_row, task["seed"])
