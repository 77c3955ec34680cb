"""Starting a poll."""

from typing import TypedDict

from vetocore.core import limits
from vetocore.core.asking.steering import FOLLOW_UP, PER_PERSON
from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.context import Context
from vetocore.deliberation.round.deadline import deadline_notes
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Offset, Ref, Seed
from vetocore.store.tables.polls import Guide, PollRow
from vetocore.store.transaction import Transaction


class PollStarted(TypedDict):
    poll_id: str
    deliberation_id: str
    status: str
    per_person: int
    follow_up: int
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
) -> PollStarted:
    """Open a poll, in which each voter rates at most `per_person` statements and later compares `follow_up` pairs."""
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
            poll = open_poll(tx, group, per_person, follow_up, seed)
        elif (poll.per_person, poll.follow_up) == (per_person, follow_up) and seed in (None, poll.seed):
            notes.append("This poll was already open, and goes on.")
        else:
            raise VetocoreError(f"Poll p{poll.id} is open, with other settings. Close it with manage_poll first.")
    notes.append(
        f"Each voter rates up to {plural(poll.per_person, 'statement')}, at any time. "
        "Voters and statements may still join or be withdrawn."
    )
    notes.append(
        "Statements with an `author` share that person's weight, so writing more gains nothing. The others keep their "
        "own mass."
    )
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
        "seed": poll.seed,
        "mass": poll.mass,
        "notes": notes,
        "next_step": step,
    }


def open_poll(tx: Transaction, group: Group, per_person: int, follow_up: int, seed: int | None) -> PollRow:
    seed = group.row.seed if seed is None else seed
    poll = tx.polls.add(group.id, group.round, per_person, follow_up, seed, "authors")
    tx.guides.put(poll.id, Guide(0, group.row.answer_revision, [], began=group.row.answer_revision))
    tx.transcript.log(group.id, "poll started", per_person=per_person, follow_up=follow_up, seed=seed)
    return poll
