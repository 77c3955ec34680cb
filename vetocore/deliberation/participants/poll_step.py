"""A poll through a link: one question at a time. Nothing here reads the whole group.

Each function takes a visit whose transaction writes, and writes nothing if it raises a `Problem`.
"""

from dataclasses import dataclass
from typing import Literal

from vetocore.core.asking.policy import shown_order
from vetocore.deliberation.participants.visit import Problem, Visit
from vetocore.deliberation.polls.answering import STARS, apply_poll_answer, undo_poll_answer
from vetocore.store.tables.members import Statement
from vetocore.store.tables.polls import PollQuestion, PollRow


@dataclass(frozen=True)
class PollStep:
    """Where one person stands in a poll.

    Attributes:
        poll: The poll.
        question: What to answer now, if anything.
        statements: The question's statements, in the order to show them.
        done: How many questions of its kind are behind the person.
        total: How many there are of its kind. For comparisons this is only a limit.
        last: The latest answer or skip that they can undo.
        has_answered: Whether they have answered or skipped anything, and so have something to review.
        unseen: When there is no question, how many statements `rate_more` could still show them.
    """

    poll: PollRow
    question: PollQuestion | None
    statements: list[Statement]
    done: int
    total: int
    last: PollQuestion | None
    has_answered: bool
    unseen: int = 0


@dataclass(frozen=True)
class GivenAnswer:
    """A `question` that the person answered or skipped, with its `statements` in the order shown."""

    question: PollQuestion
    statements: list[Statement]


def next_step(visit: Visit, poll: PollRow) -> PollStep:
    """Find the person's next question, storing a new one if none is waiting."""
    server = visit.asker(poll)
    own = server.asked(visit.voter)
    behind = [each for each in own if not each.waiting]
    if visit.late:
        return PollStep(poll, None, [], 0, 0, None, bool(behind))
    question = server.next_for(visit.voter, own)
    # Any other would lapse once taken back, and be lost without being asked again.
    last = next((each for each in reversed(behind) if each.source == "person" and server.can_ask(each)), None)
    if question is None:
        return PollStep(poll, None, [], 0, 0, last, bool(behind), server.unseen(visit.voter, own))
    done, total = server.progress(own, question.leader)
    # Ratings of statements that have since gone can put a person past the total.
    return PollStep(poll, question, _statements(visit, poll, question), done, max(total, done + 1), last, bool(behind))


def given_answers(visit: Visit, poll: PollRow) -> list[GivenAnswer]:
    """List what the person has answered or skipped about current statements, oldest first.

    `tap` and `skip` change any of them. A model's guesses are left out.
    """
    own = visit.tx.poll_questions.of_voter(poll.id, visit.voter)
    given = [GivenAnswer(each, _statements(visit, poll, each)) for each in own if each.source in ("person", "agent")]
    return [each for each in given if all(statement.status == "current" for statement in each.statements)]


def tap(visit: Visit, question_id: int, answer: int) -> Literal["tap", "changed"]:
    """Store a rating, or the number of the statement liked less, in place of any earlier answer to that question.

    Returns:
        "changed" if it replaced another answer of the person's own, and else "tap".
    """
    poll, question = _own_question(visit, question_id)
    if answer not in ((question.leader, question.statement) if question.leader else STARS):
        raise Problem("stale_question")
    return _store(visit, poll, question, answer)


def skip(visit: Visit, question_id: int) -> Literal["tap", "changed"]:
    """Pass over a rating or a comparison, taking back any earlier answer to it. Returns what `tap` does."""
    return _store(visit, *_own_question(visit, question_id), None)


def rate_more(visit: Visit) -> None:
    """Give a person who has finished more statements to rate. Asking twice gives them no more than once."""
    if visit.poll is None:
        raise Problem("poll_closed")
    visit.require_in_time()
    visit.asker(visit.poll).rate_more(visit.voter)


def undo_tap(visit: Visit, question_id: int, answer: int) -> None:
    """Take back an answer, or with 0 a skip. The page names what it showed, so an old tab cannot undo a newer one."""
    poll, question = _own_question(visit, question_id)
    if question.status == "undone":
        return
    visit.require_in_time()
    is_that_answer = (question.source, question.answer or 0) == ("person", answer)
    if poll.status == "closed" or not is_that_answer or not visit.asker(poll).can_ask(question):
        raise Problem("cannot_undo")
    undo_poll_answer(visit.tx, question)


def _store(visit: Visit, poll: PollRow, question: PollQuestion, answer: int | None) -> Literal["tap", "changed"]:
    if (question.source, question.answer) == ("person", answer):
        return "tap"
    if poll.status == "closed":
        raise Problem("poll_closed")
    if question.status == "void":
        raise Problem("stale_question")
    visit.require_in_time()
    apply_poll_answer(visit.tx, poll, question, answer, "person", change=True)
    return "changed" if question.source == "person" else "tap"


def _own_question(visit: Visit, question_id: int) -> tuple[PollRow, PollQuestion]:
    question = visit.tx.poll_questions.find(question_id)
    if not question or (question.deliberation, question.voter) != (visit.id, visit.voter):
        raise Problem("stale_question")
    if visit.poll and visit.poll.id == question.poll:
        return visit.poll, question
    return visit.tx.polls.get(question.poll), question


def _statements(visit: Visit, poll: PollRow, question: PollQuestion) -> list[Statement]:
    return [visit.tx.statements.get(visit.id, number) for number in shown_order(question, poll.seed)]
