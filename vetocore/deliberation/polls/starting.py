"""Starting a poll, and starting its ratings again."""

from dataclasses import asdict
from typing import TypedDict

from vetocore.core import limits
from vetocore.core.asking.poll_data import PollTerms
from vetocore.core.asking.steering import FOLLOW_UP, PER_PERSON
from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_poll
from vetocore.deliberation.round.deadline import deadline_notes
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Offset, Ref, Seed
from vetocore.store.tables.polls import PollFitCache, PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice


class PollStarted(TypedDict):
    poll_id: str
    deliberation_id: str
    status: str
    per_person: int
    follow_up: int
    one_visit: bool
    seed: int
    mass: str
    notes: list[str]
    next_step: str


@use_case
def start_poll(
    context: Context,
    deliberation_id: Ref,
    per_person: Count = PER_PERSON,
    follow_up: Offset = FOLLOW_UP,
    *,
    seed: Seed | None = None,
    one_visit: bool = False,
) -> PollStarted:
    """Open a poll, in which each voter rates at most `per_person` statements and later compares `follow_up` pairs.

    Args:
        deliberation_id: The deliberation, which has at most one open poll.
        per_person: The most statements that a voter rates, unless they ask for more.
        follow_up: The most comparisons that a voter makes with a leader.
        seed: By default the deliberation's.
        one_visit: Ask each voter's comparisons straight after their ratings, against the leader of the moment.

    Returns:
        The poll's id and settings. Repeating the call returns the poll that is already open.
    """
    if per_person < 2:
        raise VetocoreError("One rating says nothing about a voter's order. Set `per_person` to 2 or more.")
    if max(per_person, follow_up) > limits.POLL_QUESTIONS:
        raise VetocoreError(
            f"A poll asks a few questions each. Keep `per_person` and `follow_up` to {limits.POLL_QUESTIONS}."
        )
    with context.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        notes = deadline_notes(tx, group.id)
        announced = tx.rounds.find(group.id, group.round)
        poll = tx.polls.open_in(group.id)
        if poll is None:
            poll = _open_poll(
                tx, group, PollTerms(per_person, follow_up, group.row.seed if seed is None else seed, one_visit)
            )
        elif (
            (poll.per_person, poll.follow_up) == (per_person, follow_up)
            and seed in (None, poll.seed)
            and (poll.one_visit or not one_visit)
        ):
            notes.append("This poll was already open, and goes on.")
        else:
            raise VetocoreError(f"Poll p{poll.id} is open, with other settings. {advice('close_poll')}")
    notes.append(
        f"Each voter rates up to {plural(poll.per_person, 'statement')}, at any time. "
        "Voters and statements may still join or be withdrawn."
    )
    if poll.one_visit:
        notes.append(
            "A voter's comparisons follow their ratings at once, so the poll can be closed without confirming."
        )
    notes.append(advice("authors_share"))
    step = "Call poll_questions for the voters who are there, and answer_poll with what they say."
    if not group.voters:
        step = f"Call add_voters. Then: {step}"
    elif len(group.statements) < 2:
        step = f"Call add_statements. Then: {step}"
    elif announced and announced.result.get("simulated") and poll.status == "rating":
        step = f"To check only the winner chosen on predictions, call manage_poll with action confirm first. {step}"
    return {
        "poll_id": f"p{poll.id}",
        "deliberation_id": f"d{group.id}",
        "status": poll.status,
        "per_person": poll.per_person,
        "follow_up": poll.follow_up,
        "one_visit": poll.one_visit,
        "seed": poll.seed,
        "mass": poll.mass,
        "notes": notes,
        "next_step": step,
    }


def _open_poll(tx: Transaction, group: Group, terms: PollTerms) -> PollRow:
    poll = tx.polls.add(group.id, group.round, terms, "authors")
    tx.poll_fits.put(poll.id, PollFitCache(0, group.row.answer_revision, [], began=group.row.answer_revision))
    tx.transcript.log(group.id, "poll started", **asdict(terms))
    return poll


def reopen_ratings(context: Context, poll_id: str) -> PollRow:
    """Let go of a poll's fixed leader, so that people rate again. Every answer given so far still counts."""
    with context.db.write() as tx:
        poll = find_poll(tx, poll_id)
        if poll.status == "closed":
            raise VetocoreError(f"Poll p{poll.id} is closed. Start a new one; the answers so far still count.")
        if poll.leader:
            tx.polls.set_leader(poll.id, None)
            tx.transcript.log(poll.deliberation, "poll's ratings reopened")
        return tx.polls.get(poll.id)
