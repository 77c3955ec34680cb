"""Join links, organisers' links, and the statements that participants propose."""

from dataclasses import dataclass
from typing import Literal

from vetocore.store.sql import NumberedTable, Table

# One that was corrected or taken back is `dropped`. Its row stays, so that its number never names another text.
ProposalStatus = Literal["pending", "approved", "rejected", "merged", "dropped"]


@dataclass(frozen=True, slots=True)
class Invitation:
    """A deliberation's join link. `cap` is the most people who can come through it."""

    deliberation: int
    token: str
    closed: bool
    cap: int | None
    asks_name: bool


class Invitations(Table[Invitation]):
    name, row = "join_links", Invitation

    def find(self, token: str) -> Invitation | None:
        return self._newest(token=token)

    def of(self, deliberation: int) -> Invitation | None:
        return self._newest(deliberation=deliberation)

    def put(self, link: Invitation) -> None:
        key = {"deliberation": link.deliberation}
        self._put(key, token=link.token, closed=link.closed, cap=link.cap, asks_name=link.asks_name)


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
        """Returns how many there were."""
        return self._delete(deliberation=deliberation)


@dataclass(frozen=True, slots=True)
class Proposal:
    """`statement` is what it became or was merged into. It `corrects` an approved proposal, by that one's number."""

    number: int
    round: int
    voter: int
    text: str
    status: ProposalStatus
    statement: int | None
    corrects: int | None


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
        """Those of this round, and any still pending from an earlier one."""
        clauses = (
            " WHERE deliberation = ? AND voter = ? AND status != 'dropped' AND (round = ? OR status = 'pending')"
            " ORDER BY +number"  # The plus keeps SQLite to the voter's index.
        )
        return self._query(clauses, [deliberation, voter, round_])

    def waiting(self, deliberation: int) -> list[Proposal]:
        """The pending ones of current voters."""
        return self._query(f"{_WAITING} ORDER BY number", [deliberation])

    def set_aside(self, deliberation: int, round_: int) -> list[Proposal]:
        clauses = " WHERE deliberation = ? AND round = ? AND status IN ('rejected', 'merged') ORDER BY number"
        return self._query(clauses, [deliberation, round_])

    def count_waiting(self, deliberation: int) -> int:
        return self._number(f"SELECT count(*) FROM proposals{_WAITING}", deliberation)

    def settle(
        self, deliberation: int, number: int, round_: int, status: ProposalStatus, statement: int | None
    ) -> None:
        self._update({"deliberation": deliberation, "number": number}, round=round_, status=status, statement=statement)

    def drop(self, deliberation: int, number: int) -> None:
        self._update({"deliberation": deliberation, "number": number}, status="dropped", text="")
