"""Whose page it is, and what can go wrong with what they send."""

import re
from functools import cache, cached_property

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import link_owner
from vetocore.deliberation.polls.serving import QuestionServer
from vetocore.deliberation.round.deadline import is_past_deadline
from vetocore.store.tables.members import Statement
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction


class Problem(Exception):
    """Something to tell a participant. The pages' catalogue words it, by its `key`."""

    def __init__(self, key: str, **values: int) -> None:
        super().__init__(key)
        self.key, self.values = key, values


class SharedReads:
    """What the visits within one transaction look up only once: a deliberation, its open poll and that poll's asker."""

    def __init__(self, tx: Transaction) -> None:
        self.deliberation = cache(tx.deliberations.get)
        self.open_poll = cache(tx.polls.open_in)
        self.askers: dict[int, QuestionServer] = {}


class Visit:
    """One person's link, within one transaction. Nothing here costs more in a larger group."""

    def __init__(self, context: Context, tx: Transaction, token: str, shared: SharedReads | None = None) -> None:
        shared, owner = shared or SharedReads(tx), link_owner(tx, token)
        self.context, self.tx = context, tx
        self.deliberation = shared.deliberation(owner.deliberation)
        self.voter, self.joined = owner.voter.number, owner.voter.joined
        self.name = None if owner.voter.is_unnamed else owner.voter.name
        self.poll = shared.open_poll(self.id)
        self._askers = shared.askers
        self.late = bool(self.deliberation.deadline) and is_past_deadline(tx, self.id)
        # What to tell the person about something that was kept all the same.
        self.remarks: list[Problem] = []

    @property
    def id(self) -> int:
        return self.deliberation.id

    @property
    def round(self) -> int:
        return self.deliberation.round

    @cached_property
    def statements(self) -> dict[int, Statement]:
        """Every statement by its number, whether or not it is on the list now."""
        return {statement.number: statement for statement in self.tx.statements.page(self.id)}

    def asker(self, poll: PollRow) -> QuestionServer:
        if poll.id not in self._askers:
            self._askers[poll.id] = QuestionServer(self.tx, poll)
        return self._askers[poll.id]

    def require_in_time(self) -> None:
        if self.late:
            raise Problem("late")


def number(text: str | None) -> int:
    """Read a whole number, or give 0 for anything else. Phones type the digits of their own script."""
    return int(text) if text and re.fullmatch(r"\d{1,15}", text) else 0


def number_pair(text: str) -> tuple[int, int]:
    first, _, second = text.partition(":")
    return number(first), number(second)


def checked_text(text: str) -> str:
    if len(text.encode(errors="replace")) > limits.TEXT_BYTES:
        raise Problem("too_long")
    try:
        return text and limits.check_text(text, "It")
    except VetocoreError:
        raise Problem("bad_text") from None
