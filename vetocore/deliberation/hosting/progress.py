"""How far a round has come, from counts alone. No model is fitted, so a page may ask every few seconds."""

from typing import Literal, NotRequired, TypedDict

from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.deadline import DeadlineState, deadline_state
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction

Stage = Literal["no_poll", "rating", "confirming", "announced"]


class Progress(TypedDict):
    """Counts of current voters. `to_compare` were asked to check the leader, and `compared` of them have begun."""

    round: int
    stage: Stage
    poll_id: NotRequired[str]
    people: int
    statements: int
    started: int
    finished: int
    to_compare: int
    compared: int
    critiques: int
    proposals_waiting: int
    deadline: NotRequired[DeadlineState]


def progress_of(tx: Transaction, deliberation: int) -> Progress:
    round_ = tx.deliberations.get(deliberation).round
    voters = tx.voters.current_numbers(deliberation)
    progress: Progress = {
        "round": round_,
        "stage": "no_poll",
        "people": len(voters),
        "statements": tx.statements.count_current(deliberation),
        "started": 0,
        "finished": 0,
        "to_compare": 0,
        "compared": 0,
        "critiques": 0,
        "proposals_waiting": tx.proposals.count_waiting(deliberation),
    }
    if deadline := deadline_state(tx, deliberation):
        progress["deadline"] = deadline
    if result := tx.rounds.find(deliberation, round_):
        progress["stage"] = "announced"
        progress["critiques"] = len(evidence.critiques(tx, result, voters))
    for poll in tx.polls.newest(deliberation, round_, limit=1):
        started, finished = _who_has_rated(tx, poll)
        progress["started"], progress["finished"] = len(voters & started), len(voters & finished)
        if poll.status != "closed":
            progress["stage"], progress["poll_id"] = poll.status, f"p{poll.id}"
        if poll.status == "confirming" and poll.leader:
            compared = voters & tx.poll_questions.voters_who_compared(poll.id, poll.leader)
            planned = voters & tx.proof_plans.voters(poll.id)
            progress["compared"], progress["to_compare"] = len(compared), len(compared | planned)
    return progress


def _who_has_rated(tx: Transaction, poll: PollRow) -> tuple[set[int], set[int]]:
    """Those who have begun, and those who have finished. A poll asks nothing of someone who has ranked everything."""
    statements = tx.poll_questions.times_shown(poll).keys()
    rated = tx.poll_questions.ratings_by_voter(poll.id)
    finished = {
        voter
        for voter, (given, of_current) in rated.items()
        if given >= poll.per_person or of_current >= len(statements)
    }
    finished |= evidence.who_ranked_all(tx, poll.deliberation, poll.round, statements)
    return rated.keys() | finished, finished
