"""The deadline. It binds only those who come by link, and is checked when they do, so nothing runs at that moment."""

from datetime import UTC, datetime

from vetocore.core.errors import VetocoreError
from vetocore.store.transaction import Transaction


class PastDeadline(VetocoreError):
    """Links take no more joins, answers or proposals."""


def deadline_of(tx: Transaction, deliberation: int) -> datetime | None:
    """In the time zone in which the organiser gave it."""
    stored = tx.deliberations.get(deliberation).deadline
    return datetime.fromisoformat(stored) if stored else None


def is_past_deadline(tx: Transaction, deliberation: int) -> bool:
    """If so, links take no joins, ratings, comparisons, rankings or proposals. Critiques of the result still come."""
    deadline = deadline_of(tx, deliberation)
    return deadline is not None and deadline <= datetime.now(UTC)


def require_in_time(tx: Transaction, deliberation: int) -> None:
    if is_past_deadline(tx, deliberation):
        raise PastDeadline("The deadline has passed. Ask the organiser to move it.")
