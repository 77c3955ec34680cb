"""Giving a poll's questions to an assistant that relays them."""

import re
from typing import Annotated, TypedDict

from vetocore.core import limits
from vetocore.core.asking.policy import shown_order
from vetocore.core.errors import VetocoreError
from vetocore.core.figures import Named
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll, statement_ids_of
from vetocore.deliberation.polls.fitting import keep_up
from vetocore.deliberation.polls.serving import QuestionServer
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref, at_most
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.transaction import Transaction

RATINGS_ENDED = "Poll p{} has fixed its leader, which ended the ratings. Call manage_poll with action reopen first."


class QuestionEntry(TypedDict):
    question_id: str
    voter_id: str
    kind: str
    statement_ids: list[str]


class Questions(TypedDict):
    """The questions to ask now. `statements` gives the text of each one asked about."""

    poll_id: str
    status: str
    questions: list[QuestionEntry]
    statements: list[Named]
    next_step: str


@use_case
def poll_questions(
    context: Context,
    poll_id: Ref,
    voter_ids: Annotated[Many[Ref], at_most(limits.POLL_BATCH)],
    *,
    all_ratings: bool = False,
    more: bool = False,
) -> Questions:
    """Get each voter's next question, if they have one now. It stays the same until it is answered or skipped.

    Args:
        poll_id: The poll.
        voter_ids: The voters who are there to answer, by id or name.
        all_ratings: Give every rating that a voter has left at once. Comparisons still come one at a time.
        more: Give voters who have finished up to `per_person` more statements to rate.

    Returns:
        The questions, and the text of each statement in them.
    """
    if not voter_ids:
        raise VetocoreError("`voter_ids` is empty. Name the voters who are there to answer.")
    with context.db.read() as tx:
        poll = find_poll(tx, poll_id)
        voters = voter_numbers(tx, poll, voter_ids)
    if more and poll.status == "confirming":
        raise VetocoreError(RATINGS_ENDED.format(poll.id))
    fitting = keep_up(context, poll, len(voters))
    result = _serve(context, poll.id, voters, fitting, all_ratings, more)
    if not result["questions"] and len(voters) > 1 and poll.status == "confirming":
        # A plan from all the answers so far may still have a use for these voters.
        result = _serve(context, poll.id, voters, keep_up(context, poll, len(voters), exact=True), all_ratings, more)
    return result


def voter_numbers(tx: Transaction, poll: PollRow, refs: list[str]) -> list[int]:
    """Find the numbers of these voters, leaving out any who were withdrawn."""
    numbers = []
    for ref in refs:
        voter = tx.voters.find(poll.deliberation, int(ref[1:])) if re.fullmatch(r"v[1-9][0-9]{0,14}", ref) else None
        if not voter:
            return Group.load(tx, poll.deliberation).named_voters(refs)
        if not voter.withdrawn:  # They have nothing to answer, which need not stop the others.
            numbers.append(voter.number)
    return list(dict.fromkeys(numbers))


def _serve(
    context: Context, poll_id: int, voters: list[int], fitting: bool, all_ratings: bool, more: bool
) -> Questions:
    with context.db.write() as tx:
        poll = find_poll(tx, poll_id)
        server = QuestionServer(tx, poll)
        questions: list[PollQuestion] = []
        for voter in voters:
            if more:
                server.rate_more(voter)
            questions += server.all_for(voter) if all_ratings else filter(None, [server.next_for(voter)])
        numbers = dict.fromkeys(number for question in questions for number in shown_order(question, poll.seed))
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
            "Pass what they say to answer_poll, or skip if they cannot say. Never answer for someone who is absent."
        )
    if poll.status == "rating" and poll.one_visit:
        return "These voters are done. Once enough have answered, call manage_poll with action close."
    if poll.status == "rating":
        return "These voters are done for now. Once enough have answered, call manage_poll with action confirm."
    if poll.status == "closed":
        return "The poll is closed. manage_poll gives its result."
    if fitting:
        return "The next comparisons are being planned. Ask again shortly."
    return "The proof needs nothing more from these voters. Call manage_poll with action status, or close."


def entry_of(poll: PollRow, question: PollQuestion) -> QuestionEntry:
    return {
        "question_id": f"pq{question.id}",
        "voter_id": f"v{question.voter}",
        "kind": question.kind,
        "statement_ids": statement_ids_of(shown_order(question, poll.seed)),
    }
