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
    unattended: bool
    one_visit: bool
    deadline: NotRequired[DeadlineState]


def progress_of(tx: Transaction, deliberation: int) -> Progress:
    """Count who has joined, rated and compared in the current round."""
    row = tx.deliberations.get(deliberation)
    round_, voters = row.round, tx.voters.current_numbers(deliberation)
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
        "unattended": row.unattended,
        "one_visit": False,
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
            progress["one_visit"] = poll.one_visit
        if poll.status == "confirming" and poll.leader:
            compared = voters & tx.poll_questions.voters_who_compared(poll.id, poll.leader)
            planned = voters & tx.proof_plans.voters(poll.id)
            progress["compared"], progress["to_compare"] = len(compared), len(compared | planned)
    return progress


def _who_has_rated(tx: Transaction, poll: PollRow) -> tuple[set[int], set[int]]:
    """Who has begun rating, and who has finished. A poll asks nothing of someone who has ranked everything."""
    statements = tx.poll_questions.times_shown(poll).keys()
    rated = tx.poll_questions.ratings_by_voter(poll.id)
    finished = {
        voter
        for voter, (given, of_current) in rated.items()
        if given >= poll.per_person or of_current >= len(statements)
    }
    if poll.one_visit:
        # Whoever rated all there was when they came has finished, whatever has been proposed since.
        finished |= rated.keys() - tx.poll_questions.voters_with_waiting_rating(poll.id)
    finished |= evidence.who_ranked_all(tx, poll.deliberation, poll.round, statements)
    return rated.keys() | finished, finished
