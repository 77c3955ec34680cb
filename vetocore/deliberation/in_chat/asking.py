"""What one voter has to answer now: in a poll, in a run, or as a ranking."""

from dataclasses import dataclass
from typing import Literal, TypedDict

from vetocore.core.asking.policy import shown_order
from vetocore.core.errors import VetocoreError
from vetocore.core.figures import Named
from vetocore.core.seeds import child_seed, shuffled
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll, find_run
from vetocore.deliberation.polls.fitting import keep_up
from vetocore.deliberation.polls.serving import QuestionServer
from vetocore.deliberation.round.group import Group
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction

# Past this many voters, the user types their name instead of picking it.
MOST_NAMES = 200


@dataclass(frozen=True)
class Seat:
    """Who answers, and in what. `subject` is a poll's id, a run's, or the deliberation's for a ranking."""

    deliberation: int
    subject: str
    voter: int


class ChatQuestion(TypedDict):
    """A question for the user. `rate` shows one statement, `least` asks for the least liked, `rank` orders all."""

    id: str
    kind: Literal["rate", "least", "rank"]
    statements: list[Named]


class Turn(TypedDict, total=False):
    """What to ask one voter now, or a `message` on why nothing. `undo` is the latest answer that can be taken back."""

    subject: str
    topic: str
    voter_id: str
    voter_name: str
    questions: list[ChatQuestion]
    message: str
    undo: str
    rated: int
    to_rate: int
    ranked_before: bool


class Asked(TypedDict):
    """What the agent learns of it: how many answers the user gave, and not what they were."""

    deliberation_id: str
    voter_id: str
    status: str
    recorded: int
    notes: list[str]
    next_step: str


class Name(TypedDict):
    id: str
    name: str


def take_seat(context: Context, kind: str, ref: str, voter: str) -> Seat:
    """Find who answers, and in what. `kind` is the name of the argument that held `ref`."""
    with context.db.read() as tx:
        if kind == "poll_id":
            poll = find_poll(tx, ref)
            deliberation, subject = poll.deliberation, f"p{poll.id}"
        elif kind == "run_id":
            run = find_run(tx, ref)
            deliberation, subject = run.deliberation, f"r{run.id}"
        else:
            deliberation = find_deliberation(tx, ref).id
            subject = f"d{deliberation}"
        return Seat(deliberation, subject, Group.load(tx, deliberation).voter(voter))


def seat_in(context: Context, deliberation: int, subject: str | None, voter: str) -> Seat:
    """Seat a voter in `subject`: by default the open poll, or else the open run, or else a ranking."""
    if not subject:
        with context.db.read() as tx:
            poll, runs = tx.polls.open_in(deliberation), tx.runs.asking(deliberation)
        if poll:
            subject = f"p{poll.id}"
        elif runs:
            subject = f"r{runs[-1].id}"
        else:
            subject = f"d{deliberation}"
    kind = {"p": "poll_id", "r": "run_id"}.get(subject[0], "deliberation_id")
    seat = take_seat(context, kind, subject, voter)
    if seat.deliberation != deliberation:
        raise VetocoreError(f"{seat.subject} is not part of d{deliberation}. Ask the assistant to show it.")
    return seat


def names_in(context: Context, deliberation: int) -> list[Name] | None:
    """The voters whom the user could be, or None if they are too many to list."""
    with context.db.read() as tx:
        if tx.voters.count_current(deliberation) > MOST_NAMES:
            return None
        voters = Group.load(tx, deliberation).voters.values()
    return [Name(id=f"v{voter.number}", name=voter.name) for voter in voters if not voter.synthetic]


def turn_of(context: Context, seat: Seat, together: bool = False) -> Turn:
    """Find what to ask now. With `together`, a poll gives all the ratings left, and not one at a time."""
    if seat.subject.startswith("p"):
        with context.db.read() as tx:
            poll = find_poll(tx, seat.subject)
        keep_up(context, poll, 1)
    with context.db.write() as tx:
        topic = find_deliberation(tx, seat.deliberation).topic
        voter = tx.voters.get(seat.deliberation, seat.voter)
        turn = Turn(subject=seat.subject, topic=topic, voter_id=f"v{seat.voter}", voter_name=voter.name, questions=[])
        if voter.withdrawn:
            turn["message"] = "This voter no longer takes part."
        elif seat.subject.startswith("p"):
            turn.update(_in_poll(tx, seat, find_poll(tx, seat.subject), together))
        elif seat.subject.startswith("r"):
            turn.update(_in_run(tx, seat))
        else:
            turn.update(_ranking(tx, seat))
    return turn


def _named(tx: Transaction, seat: Seat, numbers: list[int]) -> list[Named]:
    return [Named(id=f"s{number}", text=tx.statements.get(seat.deliberation, number).text) for number in numbers]


def _in_poll(tx: Transaction, seat: Seat, poll: PollRow, together: bool) -> Turn:
    if poll.status == "closed":
        return Turn(message="The poll is closed.")
    server = QuestionServer(tx, poll)
    waiting = server.all_for(seat.voter) if together else [server.next_for(seat.voter)]
    turn = Turn(questions=[])
    for question in filter(None, waiting):
        statements = _named(tx, seat, shown_order(question, poll.seed))
        kind: Literal["rate", "least"] = "least" if question.leader else "rate"
        turn["questions"].append(ChatQuestion(id=f"pq{question.id}", kind=kind, statements=statements))
    own = server.asked(seat.voter)
    turn["rated"], turn["to_rate"] = server.progress(own)
    for each in own:
        # Any other would lapse once taken back, and could not be given again.
        if each.source == "person" and server.can_ask(each):
            turn["undo"] = f"pq{each.id}"
    if not turn["questions"]:
        may_follow = "" if poll.one_visit else " A few comparisons may follow."
        turn["message"] = f"There is nothing more to answer now.{may_follow}"
    return turn


def _in_run(tx: Transaction, seat: Seat) -> Turn:
    run = find_run(tx, seat.subject)
    if run.status == "closed" or run.round != find_deliberation(tx, seat.deliberation).round:
        return Turn(message="These questions are closed.")
    turn = Turn()
    for each in tx.queries.answered_in(run.id, seat.voter):
        if each.source == "person":
            turn["undo"] = f"q{each.id}"
    query = tx.queries.open_in(run.id)
    if not query:
        turn["message"] = "All the questions are answered."
    elif query.voter != seat.voter:
        turn["message"] = "It is someone else's turn."
    else:
        turn["questions"] = [ChatQuestion(id=f"q{query.id}", kind="least", statements=_named(tx, seat, query.shown))]
    return turn


def ranking_id(round_: int) -> str:
    return f"ranking{round_}"


def _ranking(tx: Transaction, seat: Seat) -> Turn:
    group = Group.load(tx, seat.deliberation)
    if len(group.statements) < 2:
        return Turn(message="There are not yet two statements to rank.")
    # Each person gets their own order, so that no statement gains from being shown first.
    order = shuffled(group.statements, child_seed(group.row.seed, "page", seat.voter))
    statements = [Named(id=f"s{number}", text=group.statements[number].text) for number in order]
    earlier = tx.ballots.latest_by_source(group.id, group.round, voter=seat.voter)
    return Turn(
        questions=[ChatQuestion(id=ranking_id(group.round), kind="rank", statements=statements)],
        ranked_before=any(row.source == "person" for row in earlier),
    )
