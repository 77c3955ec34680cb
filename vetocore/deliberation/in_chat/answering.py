"""Storing what the user answered themselves. The messages here are for them, not for an agent."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll, find_poll_question, find_query
from vetocore.deliberation.in_chat.asking import Seat, ranking_id
from vetocore.deliberation.polls.answering import STARS, apply_poll_answer, undo_poll_answer
from vetocore.deliberation.round import recording
from vetocore.deliberation.runs.answering import apply_answer, undo_run_answer
from vetocore.formats.ballots import tiers_ballot, tiers_by
from vetocore.store.tables.polls import PollQuestion
from vetocore.store.tables.runs import Query
from vetocore.store.transaction import Transaction

# A rating, the id of the statement liked least, or each statement's place from 1. In a poll, also `SKIP`.
Answer = str | dict[str, int]
SKIP = "skip"
NOT_OFFERED = "That is not one of the choices, so it was not counted."
TOO_LATE = "That question was closed or answered meanwhile, so this answer was not counted."


@dataclass
class SavedAnswers:
    """How many answers were stored, and what to tell the person of the others."""

    count: int = 0
    problems: list[str] = field(default_factory=list)


def save(context: Context, seat: Seat, answers: Mapping[str, Answer]) -> SavedAnswers:
    """Store answers, by question id, as the person's own. One that cannot be taken does not cost them the others."""
    saved = SavedAnswers()
    with context.db.write() as tx:
        for question_id, answer in answers.items():
            try:
                with tx.attempt():
                    _save_one(context, tx, seat, question_id, answer)
                saved.count += 1
            except VetocoreError as error:
                saved.problems.append(str(error))
    return saved


def undo(context: Context, seat: Seat, question_id: str) -> None:
    with context.db.write() as tx, _reworded("That answer can no longer be taken back."):
        if seat.subject.startswith("p"):
            undo_poll_answer(tx, _own_question(tx, seat, question_id))
        else:
            undo_run_answer(context, tx, _own_query(tx, seat, question_id))


@contextmanager
def _reworded(message: str) -> Iterator[None]:
    """The usual errors tell an agent which tool to call, which is no help to a person."""
    try:
        yield
    except VetocoreError:
        raise VetocoreError(message) from None


def _own_question(tx: Transaction, seat: Seat, question_id: str) -> PollQuestion:
    question = find_poll_question(tx, question_id)
    if (f"p{question.poll}", question.voter) != (seat.subject, seat.voter):
        raise VetocoreError("That question is someone else's.")
    return question


def _own_query(tx: Transaction, seat: Seat, question_id: str) -> Query:
    query = find_query(tx, question_id)
    if (f"r{query.run}", query.voter) != (seat.subject, seat.voter):
        raise VetocoreError("That question is someone else's.")
    return query


def _chosen(answer: Answer, choices: Mapping[str, int]) -> int:
    if not isinstance(answer, str) or answer not in choices:
        raise VetocoreError(NOT_OFFERED)
    return choices[answer]


def _save_one(context: Context, tx: Transaction, seat: Seat, question_id: str, answer: Answer) -> None:
    if seat.subject.startswith("p"):
        question = _own_question(tx, seat, question_id)
        if answer == SKIP:
            value = None
        elif question.leader:
            value = _chosen(answer, {f"s{number}": number for number in (question.leader, question.statement)})
        else:
            value = _chosen(answer, {str(stars): stars for stars in STARS})
        with _reworded(TOO_LATE):
            apply_poll_answer(tx, find_poll(tx, seat.subject), question, value, "person")
    elif seat.subject.startswith("r"):
        query = _own_query(tx, seat, question_id)
        least = _chosen(answer, {f"s{number}": number for number in query.shown})
        with _reworded(TOO_LATE):
            apply_answer(context, tx, query, f"s{least}", "person")
    else:
        _save_ranking(tx, seat, question_id, answer)


def _save_ranking(tx: Transaction, seat: Seat, question_id: str, places: Answer) -> None:
    """It names only the statements that were shown, so one added meanwhile stays unanswered."""
    round_ = find_deliberation(tx, seat.deliberation).round
    if question_id != ranking_id(round_):
        raise VetocoreError("That round ended meanwhile, so this ranking was not counted.")
    if tx.voters.get(seat.deliberation, seat.voter).withdrawn:
        raise VetocoreError("This voter no longer takes part, so the ranking was not counted.")
    if isinstance(places, str) or len(places) < 2:
        raise VetocoreError("A ranking needs at least two statements, so this one was not counted.")
    known = {f"s{statement.number}": statement.number for statement in tx.statements.page(seat.deliberation)}
    by_number = {_chosen(id_, known): place for id_, place in places.items()}
    ballot = tiers_ballot(tiers_by(dict(sorted(by_number.items()))))
    recording.record_ballots(tx, seat.deliberation, round_, {seat.voter: ballot}, "person", "chat")
