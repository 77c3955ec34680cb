"""Where a deliberation stands, and who has yet to answer."""

from collections import Counter
from collections.abc import Sequence
from typing import NotRequired, TypedDict, cast

from vetocore.core.errors import clip
from vetocore.core.figures import Figures, Named
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.joining import JoinState, join_state
from vetocore.deliberation.jobs import waiting
from vetocore.deliberation.jobs.waiting import JobReply
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import evidence, finalists, winner
from vetocore.deliberation.round.deadline import DeadlineState, deadline_state
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.formats.ballots import tiers_of
from vetocore.store.tables.answers import CastBallot
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.jobs import JobRow
from vetocore.store.tables.rounds import Round
from vetocore.store.tables.runs import Run
from vetocore.store.transaction import Transaction
from vetocore.wording.reply import VerdictDict, verdict_dict
from vetocore.wording.translator import translator


class NamedVoter(TypedDict):
    id: str
    name: str


class Waiting(TypedDict):
    """`voters` lists the first few."""

    count: int
    voters: list[NamedVoter]


class YetTo(TypedDict):
    rank: Waiting
    give_an_opinion: Waiting
    answer_the_poll: NotRequired[Waiting]
    judge_the_draft: NotRequired[Waiting]
    rank_the_rest: NotRequired[Waiting]
    critique: NotRequired[Waiting]


class RoundEntry(VerdictDict):
    round: int
    winner: Figures | Named
    bridge: NotRequired[Named]
    up_to_date: NotRequired[bool]


class RunEntry(TypedDict):
    run_id: str
    status: str
    questions_answered: int
    waiting_for: NotRequired[str]
    last_answered: NotRequired[str]


class PollEntry(TypedDict):
    poll_id: str
    round: int
    status: str


class JobEntry(JobReply):
    kind: str


class Summary(TypedDict):
    deliberation_id: str
    topic: str
    round: int
    rule: str
    voters: int
    statements: int
    ballots: dict[str, int]
    yet_to: YetTo
    result: NotRequired[RoundEntry]
    runs: list[RunEntry]
    polls: list[PollEntry]
    jobs: list[JobEntry]
    proposals_waiting: NotRequired[int]
    deadline: NotRequired[DeadlineState]
    join_link: NotRequired[JoinState]
    reading: NotRequired[list[str]]
    model: NotRequired[str]
    next_step: str


def summarize(context: Context, tx: Transaction, group: Group) -> Summary:
    ballots = {voter: row for voter, row in evidence.counted_ballots(tx, group.scope).items() if voter in group.voters}
    result = tx.rounds.find(group.id, group.round)
    jobs = tx.jobs.newest(group.id, 3)
    summary: Summary = {
        "deliberation_id": f"d{group.id}",
        "topic": group.row.topic,
        "round": group.round,
        "rule": group.row.rule,
        "voters": sum(voter.count for voter in group.voters.values()),
        "statements": len(group.statements),
        "ballots": dict(Counter(row.source for row in ballots.values())),
        "yet_to": _yet_to(tx, group, ballots, result),
        "runs": [_run_entry(tx, run) for run in tx.runs.newest(group.id, limit=5)],
        "polls": [
            PollEntry(poll_id=f"p{poll.id}", round=poll.round, status=poll.status)
            for poll in tx.polls.newest(group.id, limit=3)
        ],
        "jobs": [{**waiting.summary(context, job), "kind": job.kind} for job in jobs],
        "next_step": next_step(context, tx, group.id),
    }
    if result:
        entry = summary["result"] = round_entry(tx, group.row, result)
        entry["up_to_date"] = winner.is_current(tx, group.row, result)
    if proposals := tx.proposals.count_waiting(group.id):
        summary["proposals_waiting"] = proposals
    if deadline := deadline_state(tx, group.id):
        summary["deadline"] = deadline
    if invitation := tx.invitations.of(group.id):
        summary["join_link"] = join_state(tx, invitation)
    if group.row.reading:
        summary["reading"] = group.row.reading
    if context.model:
        summary["model"] = context.model.name
    if jobs and _can_go_on(jobs[0], group):
        summary["next_step"] = (
            f"Job j{jobs[0].id} is unfinished; manage_job goes on with it, paying for nothing twice. "
            f"Otherwise: {summary['next_step']}"
        )
    elif jobs and jobs[0].status == "cancelled" and jobs[0].round in (None, group.round):
        # A call that was cancelled never told its caller of the job.
        summary["next_step"] = (
            f"Job j{jobs[0].id} was cancelled. If the user wants it after all, manage_job resumes it, paying for "
            f"nothing twice. Otherwise: {summary['next_step']}"
        )
    return summary


def _can_go_on(job: JobRow, group: Group) -> bool:
    return job.status in ("running", "interrupted", "over_budget") and job.round in (None, group.round)


def _yet_to(tx: Transaction, group: Group, ballots: dict[int, CastBallot], result: Round | None) -> YetTo:
    def waiting_for(numbers: Sequence[int]) -> Waiting:
        first = [NamedVoter(id=f"v{n}", name=clip(group.voters[n].name, 30)) for n in numbers[:15]]
        return {"count": len(numbers), "voters": first}

    unranked, partly_ranked = [], []
    for number, voter in group.voters.items():
        row = ballots.get(number)
        # A persona's prediction is its answer; a person's is only a placeholder.
        if row is None or (row.source == "model" and not voter.persona):
            unranked.append(number)
        elif row.source != "model" and "pairs" not in row.ballot:
            ranked = {statement for tier in tiers_of(row.ballot) for statement in tier}
            if group.statements.keys() - ranked:
                partly_ranked.append(number)
    asked_instead = tx.polls.open_in(group.id) or (result and (result.run or result.result["rule"] == POLL_RULE))
    draft = _draft_to_judge(tx, group)
    yet_to: YetTo = {
        "rank": waiting_for([] if asked_instead or (draft and not ballots) else unranked),
        "give_an_opinion": waiting_for([number for number in group.voters if number not in group.voices]),
    }
    if poll := tx.polls.open_in(group.id):
        came = tx.poll_questions.voters_who_answered(poll.id)
        yet_to["answer_the_poll"] = waiting_for([number for number in group.voters if number not in came])
    elif draft:
        replied = tx.stances.voters_on(group.id, group.round, draft)
        replied |= {voter for voter, row in ballots.items() if draft in dict(row.ballot.get("ratings", ()))}
        yet_to["judge_the_draft"] = waiting_for([number for number in group.voters if number not in replied])
    if partly_ranked:
        yet_to["rank_the_rest"] = waiting_for(partly_ranked)
    if result:
        critiques = evidence.critiques(tx, result, group.voters)
        yet_to["critique"] = waiting_for([number for number in group.voters if number not in critiques])
    return yet_to


def _draft_to_judge(tx: Transaction, group: Group) -> int | None:
    """The first finalist of this round's mediation, while it is on the list."""
    facts = finalists.of_round(tx, group.id, group.round)
    return facts.statements[0] if facts and facts.statements[0] in group.statements else None


def _run_entry(tx: Transaction, run: Run) -> RunEntry:
    entry: RunEntry = {"run_id": f"r{run.id}", "status": run.status, "questions_answered": run.answered}
    if query := tx.queries.open_in(run.id):
        entry["waiting_for"] = f"v{query.voter}"
    if last := tx.queries.last_answered_in(run.id):
        entry["last_answered"] = f"q{last.id}"
    return entry


def round_entry(tx: Transaction, deliberation: Deliberation, row: Round) -> RoundEntry:
    """A round's result in brief, as it stands now."""
    result = winner.announced(tx, deliberation, row)
    scored = result.figures["winner"] if result.figures else row.result["winner"]
    figures = {key: value for key, value in scored.items() if "objection" not in key}
    figures |= {"id": result.winner.id, "text": result.winner.text}
    entry = cast(RoundEntry, {"round": row.number, "winner": figures, **verdict_dict(result, translator())})
    if "mass" in row.result:
        entry["mass"] = row.result["mass"]
    if result.bridge:
        entry["bridge"] = {"id": result.bridge.statement.id, "text": result.bridge.statement.text}
    return entry
