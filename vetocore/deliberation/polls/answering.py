"""Taking a poll's answers, and taking them back."""

from typing import Annotated, Any, Required, TypedDict

import typing_extensions
from pydantic import BeforeValidator, Field, with_config

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll, find_poll_question
from vetocore.deliberation.polls.questions import QuestionEntry, entry_of
from vetocore.deliberation.round import evidence
from vetocore.deliberation.runs.answering import chosen_among, statement_among
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Ratings, Source
from vetocore.formats.validation import STRICT, Many, Real, Ref, as_object, at_most, from_json
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.transaction import Transaction

STARS = (1, 2, 3, 4, 5)


@with_config(STRICT)
class AnswerIn(typing_extensions.TypedDict, total=False):
    question_id: Required[Ref]
    rating: Annotated[Real, Field(description="1 (worst) to 5 (best)")]
    ratings: Annotated[Ratings, Field(description="Instead of rating")]
    least_preferred: Annotated[Ref, Field(description="For a comparison")]


def _lone_rating(value: Any) -> Any:
    """Among ballots, [4] would rate s1. Here it can only mean the statement asked about."""
    if not isinstance(value, dict) or "rating" in value:
        return value
    ratings = from_json(value.get("ratings"))
    if isinstance(ratings, list) and len(ratings) == 1:
        ratings = ratings[0]
    if not isinstance(ratings, int | float):
        return value
    return {**{key: item for key, item in value.items() if key != "ratings"}, "rating": ratings}


Answer = Annotated[AnswerIn, BeforeValidator(_lone_rating), as_object("question_id")]


class PollAnswered(TypedDict):
    poll_id: str
    recorded: int
    source: str
    next_step: str


class Reopened(QuestionEntry):
    poll_id: str
    status: str
    answers_undone: int
    next_step: str


@use_case
def answer_poll(
    context: Context,
    poll_id: Ref,
    answers: Annotated[Many[Answer], at_most(limits.POLL_BATCH)],
    *,
    source: Source = "agent",
) -> PollAnswered:
    """Record answers to a poll's questions. All are kept, or none. Repeating one is harmless."""
    if not answers:
        raise VetocoreError("`answers` is empty. Give at least one.")
    with context.db.write() as tx:
        poll = find_poll(tx, poll_id)
        for given in answers:
            question = find_poll_question(tx, given["question_id"])
            if question.poll != poll.id:
                raise VetocoreError(f"pq{question.id} belongs to p{question.poll}. Give that as `poll_id`.")
            apply_poll_answer(tx, poll, question, _value(tx, question, given), source)
    return {
        "poll_id": f"p{poll.id}",
        "recorded": len(answers),
        "source": source,
        "next_step": "Call poll_questions for their next questions.",
    }


def _value(tx: Transaction, question: PollQuestion, given: AnswerIn) -> int:
    """The rating, or the number of the statement liked less."""
    name, keys = f"pq{question.id}", given.keys() - {"question_id"}
    if question.leader:
        if keys != {"least_preferred"}:
            raise VetocoreError(f"{name} compares two statements. Give only `least_preferred`.")
        return chosen_among(
            tx, question.deliberation, [question.leader, question.statement], given["least_preferred"], name
        )
    if keys == {"rating"}:
        rating = given["rating"]
    elif keys == {"ratings"} and len(given["ratings"]) == 1:
        (item,) = given["ratings"]
        if statement_among(tx, question.deliberation, [question.statement], item["statement_id"]) is None:
            raise VetocoreError(
                f"{name} is about s{question.statement}, not '{clip(item['statement_id'])}'. Rate that."
            )
        rating = item["rating"]
    else:
        raise VetocoreError(f"{name} asks for one rating, of s{question.statement}. Give only `rating`.")
    if rating not in STARS:
        raise VetocoreError(f"The rating for {name} must be a whole number from 1 (worst) to 5 (best), not {rating:g}.")
    return int(rating)


def apply_poll_answer(tx: Transaction, poll: PollRow, question: PollQuestion, answer: int, source: str) -> None:
    name = f"pq{question.id}"
    if question.status == "answered" and question.answer == answer:
        if poll.status != "closed" and evidence.corrects_label(question.source, source):
            evidence.record_poll_answer(tx, question, answer, source)
        return
    if poll.status == "closed":
        raise VetocoreError(f"Poll p{poll.id} is closed, so the answer to {name} was not counted. Start a new poll.")
    if question.status == "void":
        raise VetocoreError(
            f"{name} has lapsed. Leave it out, and call poll_questions for v{question.voter}'s next one."
        )
    if tx.voters.get(poll.deliberation, question.voter).withdrawn:
        raise VetocoreError(f"{name} is for v{question.voter}, who was withdrawn. Leave it out, or restore them.")
    if question.status == "answered" and not evidence.overrides(source, question.source):
        earlier = f"s{question.answer}" if question.leader else question.answer
        raise VetocoreError(f"{name} was already answered with {earlier}. To change that, call undo_answer first.")
    evidence.record_poll_answer(tx, question, answer, source)


def undo_poll_answer(tx: Transaction, question: PollQuestion) -> Reopened:
    """Open the question again. The voter's other answers do not build on it, so they stand."""
    poll = tx.polls.get(question.poll)
    if poll.status == "closed":
        raise VetocoreError(f"Poll p{poll.id} is closed, so the answer to pq{question.id} stands.")
    if question.status not in ("answered", "undone"):
        raise VetocoreError(f"pq{question.id} has no answer to undo.")
    if question.status == "answered":
        evidence.undo_poll_answer(tx, question)
    return {
        **entry_of(poll, question),
        "poll_id": f"p{poll.id}",
        "status": poll.status,
        "answers_undone": int(question.status == "answered"),
        "next_step": "The question is open again. Pass the new answer to answer_poll.",
    }
