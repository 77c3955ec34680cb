"""The deadline. It binds only those who come by link, and is checked when they do."""

from datetime import UTC, datetime
from typing import TypedDict

from vetocore.core.errors import VetocoreError
from vetocore.formats.times import read_time
from vetocore.store.transaction import Transaction


class PastDeadline(VetocoreError):
    """Links take no more joins, answers or proposals."""


class DeadlineState(TypedDict):
    at: str
    passed: bool


def deadline_of(tx: Transaction, deliberation: int) -> datetime | None:
    """The deadline, if there is one, in the time zone in which the organiser gave it."""
    stored = tx.deliberations.get(deliberation).deadline
    return datetime.fromisoformat(stored) if stored else None


def is_past_deadline(tx: Transaction, deliberation: int) -> bool:
    """Whether links have stopped taking joins, answers and proposals. Critiques of the result still come."""
    deadline = deadline_of(tx, deliberation)
    return deadline is not None and deadline <= datetime.now(UTC)


def require_in_time(tx: Transaction, deliberation: int) -> None:
    if is_past_deadline(tx, deliberation):
        raise PastDeadline("The deadline has passed. Ask the organiser to move it.")


def set_deadline(tx: Transaction, deliberation: int, when: str) -> None:
    """Set the deadline to a time or a wait. `none` clears it."""
    at = None if when.lower() == "none" else read_time(when).isoformat()
    tx.deliberations.set_deadline(deliberation, at)
    tx.transcript.log(deliberation, "deadline set", deadline=at or "none")


def deadline_state(tx: Transaction, deliberation: int) -> DeadlineState | None:
    deadline = deadline_of(tx, deliberation)
    return {"at": deadline.isoformat(), "passed": is_past_deadline(tx, deliberation)} if deadline else None


def deadline_notes(tx: Transaction, deliberation: int) -> list[str]:
    if not is_past_deadline(tx, deliberation):
        return []
    return ["The deadline has passed, so links take no joins, ratings or comparisons until it is moved or cleared."]
