"""What changes to a deliberation mean for its open poll."""

from collections.abc import Set

from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice
from vetocore.wording.notices import paragraph


def close_unfinished(tx: Transaction, poll: PollRow, why: str) -> None:
    result = {
        "status": "closed",
        "summary": f"This poll was closed with no winner: {why}",
        "next_step": "Call start_poll for a new one.",
    }
    tx.polls.close(poll.id, result)
    tx.transcript.log(poll.deliberation, "poll closed", why=why)


def after_withdrawal(tx: Transaction, deliberation: int, statements: Set[int]) -> list[str]:
    """Returns notes for the caller."""
    poll = tx.polls.open_in(deliberation)
    if not poll or poll.leader not in statements:
        return []
    tx.polls.set_leader(poll.id, None)
    return [paragraph(f"s{poll.leader} was the leader of poll p{poll.id}.", advice("fix_another_leader"))]
