"""What changes to a deliberation mean for its open poll."""

from collections.abc import Set

from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice
from vetocore.wording.notices import paragraph
from vetocore.wording.polls import WhyNoWinner, closed_without_winner
from vetocore.wording.translator import translator


def close_unfinished(tx: Transaction, poll: PollRow, why: WhyNoWinner) -> None:
    """Close a poll without choosing a winner."""
    result = {
        "status": "closed",
        "summary": closed_without_winner(translator(), why),
        "no_winner": why,
        "next_step": "Call start_poll for a new one.",
    }
    tx.polls.close(poll.id, result)
    tx.transcript.log(poll.deliberation, "poll closed", why=why.replace("_", " "))


def after_withdrawal(tx: Transaction, deliberation: int, statements: Set[int]) -> list[str]:
    """Reopen the ratings if the fixed leader is among these withdrawn statements. Returns notes for the caller."""
    poll = tx.polls.open_in(deliberation)
    if not poll or poll.leader not in statements:
        return []
    tx.polls.set_leader(poll.id, None)
    return [paragraph(f"s{poll.leader} was the leader of poll p{poll.id}.", advice("fix_another_leader"))]
