"""Serving a poll's questions. Nothing here reads the whole group, so it is as quick for 10,000 voters as for ten."""

import re
from typing import Annotated, TypedDict

from vetocore.core import limits
from vetocore.core.asking.comparisons import next_to_compare
from vetocore.core.asking.steering import next_to_rate
from vetocore.core.errors import VetocoreError
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll, statement_ids_of
from vetocore.deliberation.polls.guiding import keep_up
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref, at_most
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.tables.rounds import Named
from vetocore.store.transaction import Transaction


class QuestionEntry(TypedDict):
    question_id: str
    voter_id: str
    kind: str
    statement_ids: list[str]


class Questions(TypedDict):
    """`statements` gives the text of each one asked about."""

    poll_id: str
    status: str
    questions: list[QuestionEntry]
    statements: list[Named]
    next_step: str


@use_case
def poll_questions(
    context: Context, poll_id: Ref, voter_ids: Annotated[Many[Ref], at_most(limits.POLL_BATCH)]
) -> Questions:
    """Each voter's next question, if they have one now. Asking again gives the same one until it is answered."""
    if not voter_ids:
        raise VetocoreError("`voter_ids` is empty. Name the voters who are there to answer.")
    with context.db.read() as tx:
        poll = find_poll(tx, poll_id)
        voters = _numbers(tx, poll, voter_ids)
    fitting = keep_up(context, poll, len(voters))
    result = _serve(context, poll.id, voters, fitting)
    if not result["questions"] and len(voters) > 1 and poll.status == "confirming":
        # A plan from all the answers so far may still have a use for these voters.
        result = _serve(context, poll.id, voters, keep_up(context, poll, len(voters), exact=True))
    return result


def _numbers(tx: Transaction, poll: PollRow, refs: list[str]) -> list[int]:
    numbers = []
    for ref in refs:
        voter = tx.voters.find(poll.deliberation, int(ref[1:])) if re.fullmatch(r"v[1-9][0-9]{0,14}", ref) else None
        if not voter:
            return Group.load(tx, poll.deliberation).named_voters(refs)
        if not voter.withdrawn:  # They have nothing to answer, which need not stop the others.
            numbers.append(voter.number)
    return list(dict.fromkeys(numbers))


def _serve(context: Context, poll_id: int, voters: list[int], fitting: bool) -> Questions:
    with context.db.write() as tx:
        poll = find_poll(tx, poll_id)
        asker = Asker(tx, poll)
        questions = [question for question in map(asker.next_for, voters) if question]
        numbers = dict.fromkeys(number for question in questions for number in shown_in(poll, question))
        statements = [Named(id=f"s{n}", text=tx.statements.get(poll.deliberation, n).text) for n in numbers]
    return {
        "poll_id": f"p{poll.id}",
        "status": poll.status,
        "questions": [entry_of(poll, question) for question in questions],
        "statements": statements,
        "next_step": _next_step(poll, bool(questions), fitting),
    }


def _next_step(poll: PollRow, any_questions: bool, fitting: bool) -> str:
    if any_questions:
        return (
            "Ask each voter: to rate the statement from 1 (worst) to 5 (best), or which of two they like LESS. "
            "Pass what they say to answer_poll, and never answer for someone who is absent."
        )
    if poll.status == "rating":
        return "These voters are done for now. Once enough have answered, call manage_poll with action confirm."
    if poll.status == "closed":
        return "The poll is closed. manage_poll gives its result."
    if fitting:
        return "The next comparisons are being planned. Ask again shortly."
    return "The proof needs nothing more from these voters. Call manage_poll with action status, or close."


def shown_in(poll: PollRow, question: PollQuestion) -> list[int]:
    """People favour what they read first, so the leader comes first for half of them."""
    if not question.leader:
        return [question.statement]
    if child_seed(poll.seed, "side", question.voter, question.statement) % 2:
        return [question.statement, question.leader]
    return [question.leader, question.statement]


def entry_of(poll: PollRow, question: PollQuestion) -> QuestionEntry:
    return {
        "question_id": f"pq{question.id}",
        "voter_id": f"v{question.voter}",
        "kind": question.kind,
        "statement_ids": statement_ids_of(shown_in(poll, question)),
    }


class Asker:
    """Chooses questions within one transaction, spreading them over the voters that it serves."""

    def __init__(self, tx: Transaction, poll: PollRow) -> None:
        self._tx, self._poll = tx, poll
        self._guide = tx.guides.of(poll.id)
        shown = tx.poll_questions.times_shown(poll)
        self._numbers, self._times_shown = list(shown), list(shown.values())
        self._position = {number: j for j, number in enumerate(self._numbers)}

    @property
    def ratings_each(self) -> int:
        return min(self._poll.per_person, len(self._numbers))

    def next_for(self, voter: int) -> PollQuestion | None:
        if self._poll.status == "closed":
            return None
        own = self._live_questions(voter)
        for question in own:
            # Once comparisons begin, a rating already on someone's screen is taken but not asked for again.
            if question.status == "undone" or (question.status == "open" and question.leader == self._poll.leader):
                return question
        if self._poll.status == "rating":
            return self._new_rating(voter, own)
        return self._new_comparison(voter, own)

    def all_for(self, voter: int) -> list[PollQuestion]:
        """Every rating that the voter has left, at once, or else their next comparison."""
        first = self.next_for(voter)
        if not first or self._poll.status != "rating":
            return [first] if first else []
        own = self._live_questions(voter)
        while more := self._new_rating(voter, own):
            own.append(more)
        return [question for question in own if question.waiting]

    def _live_questions(self, voter: int) -> list[PollQuestion]:
        """Those waiting about a statement that has gone, or about an earlier leader, lapse here."""
        live = []
        for question in self._tx.poll_questions.of_voter(self._poll.id, voter):
            lapsed = question.statement not in self._position or question.leader not in (None, self._poll.leader)
            if question.waiting and lapsed:
                self._tx.poll_questions.set_status(question.id, "void")
            elif question.status != "void":
                live.append(question)
        return live

    def _new_rating(self, voter: int, own: list[PollQuestion]) -> PollQuestion | None:
        poll = self._poll
        if not own and evidence.has_ranked_all(self._tx, poll.deliberation, poll.round, voter, self._position.keys()):
            return None
        rated = [question.statement for question in own if question.kind == "rate"]
        positions = [self._position[number] for number in rated if number in self._position]
        # Ratings of statements that have gone were still taps.
        allowance = poll.per_person - (len(rated) - len(positions))
        contenders = [self._position[number] for number in self._guide.contenders if number in self._position]
        chosen = next_to_rate(
            contenders, self._times_shown, positions, allowance, child_seed(poll.seed, "voter", voter)
        )
        if chosen is None:
            return None
        self._times_shown[chosen] += 1
        return self._tx.poll_questions.add(poll, voter, self._numbers[chosen])

    def _new_comparison(self, voter: int, own: list[PollQuestion]) -> PollQuestion | None:
        poll = self._poll
        part = self._tx.proof_plans.of(poll.id, voter)
        if not part or self._guide.leader != poll.leader:
            return None
        won = {each.statement: each.answer == each.statement for each in own if each.leader == poll.leader}
        rivals = [number for number in part.rivals if number in self._position]
        rival = next_to_compare(rivals, part.needed, won, poll.follow_up - len(won))
        return None if rival is None else self._tx.poll_questions.add(poll, voter, rival, poll.leader)
