"""Taking a poll's answers and skips, changing them, and taking them back."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypedDict

import typing_extensions
from pydantic import BeforeValidator, Field, with_config

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll, find_poll_question
from vetocore.deliberation.polls.questions import RATINGS_ENDED, QuestionEntry, entry_of, voter_numbers
from vetocore.deliberation.round import evidence, recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.answering import chosen_among, statement_among
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Ratings, Source
from vetocore.formats.validation import STRICT, Many, Real, Ref, as_object, at_most, from_json
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import if_offered

STARS = (1, 2, 3, 4, 5)


@with_config(STRICT)
class AnswerIn(typing_extensions.TypedDict, total=False):
    question_id: Ref
    voter_id: Annotated[Ref, Field(description="With any ratings, unasked")]
    rating: Annotated[Real, Field(description="1 (worst) to 5 (best)")]
    ratings: Annotated[Ratings, Field(description="Instead of rating")]
    least_preferred: Annotated[Ref, Field(description="For a comparison")]
    skip: bool


def _lone_rating(value: Any) -> Any:
    """Among ballots, [4] would rate s1. Here it can only mean the statement asked about."""
    if not isinstance(value, dict) or "rating" in value or not value.get("question_id"):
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
    skipped: int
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
    """Record answers to a poll's questions. All are kept, or none. Repeating one is harmless.

    Args:
        poll_id: The poll.
        answers: Each has a `question_id` with a `rating`, a `least_preferred` or `skip`. Or it has a `voter_id` with
            `ratings` of any statements, which need no question and replace that voter's earlier ones.
        source: Who gave the answers: the person, the agent for them, or a model.

    Returns:
        How many answers were `recorded`, and how many questions `skipped`.
    """
    if not answers:
        raise VetocoreError("`answers` is empty. Give at least one.")
    recorded = skipped = 0
    with context.db.write() as tx:
        poll = find_poll(tx, poll_id)
        group = cache(lambda: Group.load(tx, poll.deliberation))
        for given in answers:
            if "question_id" not in given:
                recorded += _rate_unasked(tx, poll, group, given, source)
                continue
            question = find_poll_question(tx, given["question_id"])
            if question.poll != poll.id:
                raise VetocoreError(f"pq{question.id} belongs to p{question.poll}. Give that as `poll_id`.")
            if "voter_id" in given and voter_numbers(tx, poll, [given["voter_id"]]) != [question.voter]:
                raise VetocoreError(f"pq{question.id} is for v{question.voter}. Correct `voter_id`, or leave it out.")
            value = _value(tx, question, given)
            apply_poll_answer(tx, poll, question, value, source)
            recorded, skipped = recorded + (value is not None), skipped + (value is None)
    return {
        "poll_id": f"p{poll.id}",
        "recorded": recorded,
        "skipped": skipped,
        "source": source,
        "next_step": "Call poll_questions for their next questions.",
    }


def _value(tx: Transaction, question: PollQuestion, given: AnswerIn) -> int | None:
    """The rating, the number of the statement liked less, or None for a skip."""
    name, keys = f"pq{question.id}", given.keys() - {"question_id", "voter_id", "skip"}
    if given.get("skip"):
        if keys:
            raise VetocoreError(f"{name} has both an answer and `skip`. Give one of them.")
        return None
    if question.leader:
        if keys != {"least_preferred"}:
            raise VetocoreError(f"{name} compares two statements. Give only `least_preferred`.")
        return chosen_among(
            tx, question.deliberation, [question.leader, question.statement], given["least_preferred"], name
        )
    if keys == {"rating"}:
        return _stars(given["rating"], name)
    if keys != {"ratings"} or len(given["ratings"]) != 1:
        raise VetocoreError(
            f"{name} asks for one rating, of s{question.statement}. Give only `rating`; or, for several ratings, "
            "give `voter_id` in place of `question_id`."
        )
    (item,) = given["ratings"]
    if statement_among(tx, question.deliberation, [question.statement], item["statement_id"]) is None:
        raise VetocoreError(f"{name} is about s{question.statement}, not '{clip(item['statement_id'])}'. Rate that.")
    return _stars(item["rating"], name)


def _stars(rating: float, name: str) -> int:
    if rating not in STARS:
        raise VetocoreError(f"The rating for {name} must be a whole number from 1 (worst) to 5 (best), not {rating:g}.")
    return int(rating)


def _rate_unasked(tx: Transaction, poll: PollRow, group: Callable[[], Group], given: AnswerIn, source: str) -> int:
    """Record one voter's ratings of statements that they need not have been asked about. Returns how many."""
    if given.keys() - {"skip"} != {"voter_id", "ratings"} or given.get("skip") or not given["ratings"]:
        raise VetocoreError("Give each answer its `question_id` from poll_questions, or else `voter_id` and `ratings`.")
    voter = group().voter(given["voter_id"])
    own = tx.poll_questions.of_voter(poll.id, voter)
    asked = {question.statement: question for question in own if not question.leader and question.status != "void"}
    ratings: dict[int, int] = {}
    for item in given["ratings"]:
        statement = group().statement(item["statement_id"])
        if statement in ratings:
            raise VetocoreError(f"v{voter} rates s{statement} twice. Give one rating of it.")
        ratings[statement] = _stars(item["rating"], f"s{statement}")
    for statement, rating in ratings.items():
        if statement not in asked and poll.status == "confirming":
            raise VetocoreError(RATINGS_ENDED.format(poll.id))
        question = asked.get(statement) or tx.poll_questions.add(poll, voter, statement)
        apply_poll_answer(tx, poll, question, rating, source, change=True)
    return len(ratings)


def apply_poll_answer(
    tx: Transaction, poll: PollRow, question: PollQuestion, answer: int | None, source: str, change: bool = False
) -> None:
    """Store one answer, or raise and store nothing.

    Args:
        tx: A transaction that writes.
        poll: The question's poll.
        question: The question, as it is stored now.
        answer: The rating, the number of the statement liked less, or None to skip the question.
        source: Who gave it. It replaces the answer of a less direct source.
        change: Replace an equally direct source's answer too.
    """
    name = f"pq{question.id}"
    if answer is None and question.skipped:
        return
    if answer is not None and question.answer == answer:
        if poll.status != "closed" and evidence.corrects_label(question.source, source):
            recording.record_poll_answer(tx, question, answer, source)
        return
    if poll.status == "closed":
        raise VetocoreError(f"Poll p{poll.id} is closed, so nothing new was counted. Start a new poll.")
    if question.status == "void":
        raise VetocoreError(
            f"{name} has lapsed. Leave it out, and call poll_questions for v{question.voter}'s next one."
        )
    if tx.voters.get(poll.deliberation, question.voter).withdrawn:
        raise VetocoreError(f"{name} is for v{question.voter}, who was withdrawn. Leave it out, or restore them.")
    replaces = evidence.overrides(source, question.source) or (change and source == question.source)
    if question.status == "answered" and not replaces:
        earlier = f"s{question.answer}" if question.leader else question.answer
        raise VetocoreError(f"{name} was already answered with {earlier}. To change that, call undo_answer first.")
    if answer is None:
        recording.skip_poll_question(tx, question, source)
    else:
        recording.record_poll_answer(tx, question, answer, source)


def undo_poll_answer(tx: Transaction, question: PollQuestion) -> Reopened:
    """Take back an answer or a skip, and open the question again. The voter's other answers stand."""
    poll = tx.polls.get(question.poll)
    if poll.status == "closed":
        raise VetocoreError(f"Poll p{poll.id} is closed, so the answer to pq{question.id} stands.")
    if question.status not in ("answered", "undone") and not question.skipped:
        raise VetocoreError(f"pq{question.id} has no answer to undo.")
    if not question.waiting:
        recording.undo_poll_answer(tx, question)
    return {
        **entry_of(poll, question),
        "poll_id": f"p{poll.id}",
        "status": poll.status,
        "answers_undone": int(not question.waiting),
        "next_step": "The question is open again. "
        + if_offered("answer_poll", "Pass the new answer to answer_poll.", "Answering it"),
    }
