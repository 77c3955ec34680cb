"""A poll through a link: one question at a time. Nothing here reads the whole group."""

from dataclasses import dataclass
from typing import Literal

from vetocore.deliberation.participants.visit import Problem, Visit
from vetocore.deliberation.polls.answering import STARS, apply_poll_answer, undo_poll_answer
from vetocore.deliberation.polls.questions import shown_in
from vetocore.store.tables.members import Statement
from vetocore.store.tables.polls import PollQuestion, PollRow


@dataclass(frozen=True)
class PollStep:
    """The `question` to answer now, if there is one, with `done` of `total` of its kind behind the person.

    For comparisons, `total` is only a limit. `last` is the answer that they can undo.
    """

    poll: PollRow
    question: PollQuestion | None
    statements: list[Statement]
    done: int
    total: int
    last: PollQuestion | None
    has_answered: bool


def next_step(visit: Visit, poll: PollRow) -> PollStep:
    """It may store a new question, so the transaction must be one that writes."""
    tx = visit.tx
    answered = tx.poll_questions.answered_in(poll.id, visit.voter)
    if visit.late:
        return PollStep(poll, None, [], 0, 0, None, bool(answered))
    asker = visit.asker(poll)
    question = asker.next_for(visit.voter)
    last = next(
        (each for each in reversed(answered) if each.source == "person" and _can_reopen(visit, poll, each)), None
    )
    if question is None:
        return PollStep(poll, None, [], 0, 0, last, bool(answered))
    done = sum(each.leader == question.leader for each in answered)
    total = poll.follow_up if question.leader else asker.ratings_each
    statements = [tx.statements.get(visit.id, number) for number in shown_in(poll, question)]
    # Ratings of statements that have since gone can put a person past the total.
    return PollStep(poll, question, statements, done, max(total, done + 1), last, bool(answered))


def _can_reopen(visit: Visit, poll: PollRow, question: PollQuestion) -> bool:
    """Otherwise it would lapse, and the answer be lost without the question being asked again."""
    if question.leader not in (None, poll.leader):
        return False
    return visit.tx.statements.get(visit.id, question.statement).status == "current"


def _own_question(visit: Visit, question_id: int) -> tuple[PollRow, PollQuestion]:
    question = visit.tx.poll_questions.find(question_id)
    if not question or (question.deliberation, question.voter) != (visit.id, visit.voter):
        raise Problem("stale_question")
    if visit.poll and visit.poll.id == question.poll:
        return visit.poll, question
    return visit.tx.polls.get(question.poll), question


def tap(visit: Visit, question_id: int, answer: int) -> Literal["tap", "changed"]:
    """The same answer again changes nothing. Another, from the back button or an old tab, replaces the first.

    It writes nothing if it raises a `Problem`.
    """
    poll, question = _own_question(visit, question_id)
    if answer not in ((question.leader, question.statement) if question.leader else STARS):
        raise Problem("stale_question")
    if (question.source, question.answer) == ("person", answer):
        return "tap"
    if poll.status == "closed":
        raise Problem("poll_closed")
    if question.status == "void":
        raise Problem("stale_question")
    visit.require_in_time()
    changed = question.source == "person"
    if changed:
        undo_poll_answer(visit.tx, question)
        poll, question = _own_question(visit, question_id)
    apply_poll_answer(visit.tx, poll, question, answer, "person")
    return "changed" if changed else "tap"


def undo_tap(visit: Visit, question_id: int, answer: int) -> None:
    """The page names the answer that it showed, so that an old tab cannot take back a newer one."""
    poll, question = _own_question(visit, question_id)
    if question.status == "undone":
        return
    visit.require_in_time()
    is_that_answer = (question.source, question.answer) == ("person", answer)
    if poll.status == "closed" or not is_that_answer or not _can_reopen(visit, poll, question):
        raise Problem("cannot_undo")
    undo_poll_answer(visit.tx, question)
