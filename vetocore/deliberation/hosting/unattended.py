"""Announcing the result of an unattended deliberation once its deadline has passed."""

from contextlib import suppress

from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting import rounds
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.transaction import Transaction

NO_RESULT_EVENT = "no result at the deadline"


def overdue(context: Context) -> list[Deliberation]:
    """The unattended deliberations whose deadline has passed, however long ago, and has not been acted on."""
    with context.db.read() as tx:
        return tx.deliberations.overdue()


def announce_at_deadline(context: Context, deliberation: Deliberation) -> None:
    """Announce what the answers choose. If they are too few, the poll stays open for a later deadline.

    The deadline is marked as acted on only afterwards, so a process that dies halfway leaves the work to the next.
    """
    with context.db.read() as tx:
        if deliberation not in tx.deliberations.overdue():
            return  # It has changed while others were announced, and is looked at afresh next time.
        poll = tx.polls.open_in(deliberation.id)
        announced = tx.rounds.find(deliberation.id, deliberation.round)
    with suppress(rounds.TooFewAnswers):
        if poll:
            rounds.announce(context, f"p{poll.id}")
        elif not announced:
            rounds.choose_now(context, f"d{deliberation.id}")
    with context.db.write() as tx:
        is_first = tx.deliberations.mark_deadline_done(deliberation.id, deliberation.deadline)
        if is_first and not tx.rounds.find(deliberation.id, deliberation.round):
            tx.transcript.log(deliberation.id, NO_RESULT_EVENT)


def brought_no_result(tx: Transaction, deliberation: int) -> bool:
    """Whether the latest deadline found too few answers to announce."""
    return tx.transcript.last_of(deliberation, NO_RESULT_EVENT) > tx.transcript.last_of(deliberation, "deadline set")
