"""Join links, organisers' links, the statements that participants propose, and what a webhook has been told."""

from dataclasses import dataclass
from typing import Literal

from vetocore.store.sql import NumberedTable, Table

# One that was corrected or taken back is `dropped`. Its row stays, so that its number never names another text.
ProposalStatus = Literal["pending", "approved", "rejected", "merged", "dropped"]


@dataclass(frozen=True, slots=True)
class Invitation:
    """A deliberation's join link. `cap` is the most people who can come through it.

    `code` is its short form, for typing. It has one only once the room's screen has shown it.
    """

    deliberation: int
    token: str
    closed: bool
    cap: int | None
    asks_name: bool
    code: str | None = None


class Invitations(Table[Invitation]):
    name, row = "join_links", Invitation

    def find(self, token: str) -> Invitation | None:
        return self._newest(token=token)

    def with_code(self, code: str) -> Invitation | None:
        return self._newest(code=code)

    def of(self, deliberation: int) -> Invitation | None:
        return self._newest(deliberation=deliberation)

    def put(self, link: Invitation) -> None:
        key = {"deliberation": link.deliberation}
        self._put(key, token=link.token, closed=link.closed, cap=link.cap, asks_name=link.asks_name, code=link.code)


@dataclass(frozen=True, slots=True)
class OrganiserLink:
    deliberation: int


class OrganiserLinks(Table[OrganiserLink]):
    name, row = "organiser_links", OrganiserLink

    def add(self, token_hash: str, deliberation: int) -> None:
        self._insert(token_hash=token_hash, deliberation=deliberation)

    def find(self, token_hash: str) -> OrganiserLink | None:
        return self._newest(token_hash=token_hash)

    def revoke(self, deliberation: int) -> int:
        """End a deliberation's organiser's links, and return how many there were."""
        return self._delete(deliberation=deliberation)


@dataclass(frozen=True, slots=True)
class Proposal:
    """A text that a participant sent through their link.

    `statement` is what it became or was merged into. It `corrects` an approved proposal, by that one's number.
    `reason` is what the organiser said in rejecting it.
    """

    number: int
    round: int
    voter: int
    text: str
    status: ProposalStatus
    statement: int | None
    corrects: int | None
    reason: str | None


_WAITING = (
    " WHERE deliberation = ? AND status = 'pending' AND NOT "
    "(SELECT withdrawn FROM voters v WHERE v.deliberation = proposals.deliberation AND v.number = proposals.voter)"
)


class Proposals(NumberedTable[Proposal]):
    name, row = "proposals", Proposal

    def add(self, deliberation: int, round_: int, voter: int, text: str, corrects: int | None) -> Proposal:
        row = {"round": round_, "voter": voter, "text": text, "status": "pending", "corrects": corrects}
        (number,) = self._append(deliberation, [row])
        return self.get(deliberation, number)

    def of_voter(self, deliberation: int, voter: int, round_: int) -> list[Proposal]:
        """A voter's proposals of this round, and any still pending from an earlier one."""
        clauses = (
            " WHERE deliberation = ? AND voter = ? AND status != 'dropped' AND (round = ? OR status = 'pending')"
            " ORDER BY +number"  # The plus keeps SQLite to the voter's index.
        )
        return self._query(clauses, [deliberation, voter, round_])

    def waiting(self, deliberation: int) -> list[Proposal]:
        """The pending proposals of current voters."""
        return self._query(f"{_WAITING} ORDER BY number", [deliberation])

    def set_aside(self, deliberation: int, round_: int) -> list[Proposal]:
        """The proposals rejected or merged in this round."""
        clauses = " WHERE deliberation = ? AND round = ? AND status IN ('rejected', 'merged') ORDER BY number"
        return self._query(clauses, [deliberation, round_])

    def count_waiting(self, deliberation: int) -> int:
        return self._number(f"SELECT count(*) FROM proposals{_WAITING}", deliberation)

    def settle(
        self,
        deliberation: int,
        number: int,
        round_: int,
        status: ProposalStatus,
        statement: int | None,
        reason: str | None = None,
    ) -> None:
        """Record the decision on a proposal, and the round in which it was made."""
        key = {"deliberation": deliberation, "number": number}
        self._update(key, round=round_, status=status, statement=statement, reason=reason)

    def set_text_of_approved(self, deliberation: int, statement: int, text: str) -> None:
        """Give the proposals that became this statement its new wording."""
        self._update({"deliberation": deliberation, "statement": statement, "status": "approved"}, text=text)

    def drop(self, deliberation: int, number: int) -> None:
        self._update({"deliberation": deliberation, "number": number}, status="dropped", text="")


@dataclass(frozen=True, slots=True)
class WebhookCursor:
    """The number of the last event in a deliberation's transcript that the webhook has dealt with."""

    event: int


class WebhookCursors(Table[WebhookCursor]):
    name, row = "webhook_cursors", WebhookCursor

    def of(self, deliberation: int) -> int | None:
        cursor = self._newest(deliberation=deliberation)
        return cursor.event if cursor else None

    def put(self, deliberation: int, event: int) -> None:
        self._put({"deliberation": deliberation}, event=event)

    def behind(self, only: int | None) -> list[int]:
        """The deliberations that have a link for participants, and events past their cursor."""
        sql = (
            "SELECT id FROM deliberations d WHERE id = coalesce(?, id) "
            "AND (EXISTS (SELECT 1 FROM join_links WHERE deliberation = d.id) "
            "OR EXISTS (SELECT 1 FROM links WHERE deliberation = d.id)) "
            "AND (SELECT max(number) FROM events WHERE deliberation = d.id) "
            "> coalesce((SELECT event FROM webhook_cursors WHERE deliberation = d.id), 0)"
        )
        return [id_ for (id_,) in self._connection.execute(sql, [only])]
