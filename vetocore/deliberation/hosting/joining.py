"""Joining through the link that everybody shares. Nothing here reads the whole group."""

import re
import secrets
from dataclasses import dataclass, replace
from typing import NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import NoSuchLink, issue_link
from vetocore.deliberation.round import recording
from vetocore.deliberation.round.deadline import is_past_deadline
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.hosting import Invitation
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction

# None of these is easily taken for another from across a room.
_CODE_LETTERS, CODE_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 8
# Control characters, and those that reverse the text that follows.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LIKE_AN_ID = re.compile(r"(v|voter )?\d+|.*\(v\d+\)", re.IGNORECASE)


@dataclass(frozen=True)
class JoinLinkStatus:
    """Whether a deliberation's join link admits people now, and if not, why."""

    deliberation: Deliberation
    closed: bool
    full: bool
    past_deadline: bool
    asks_name: bool
    has_result: bool

    @property
    def admits(self) -> bool:
        return not (self.closed or self.full or self.past_deadline)


class CannotJoin(VetocoreError):
    """The join link admits nobody now. `link` says why."""

    def __init__(self, link: JoinLinkStatus) -> None:
        if link.closed:
            reason = "This link is closed."
        elif link.full:
            reason = "The group is full."
        else:
            reason = "The deadline has passed."
        super().__init__(f"{reason} Ask the organiser to let you in.")
        self.link = link


class BadName(VetocoreError):
    """The name is too long to store."""


def find_invitation(tx: Transaction, token: str) -> Invitation:
    """The stored join link with this token. Raises `NoSuchLink` if there is none."""
    invitation = tx.invitations.find(token) if token.isascii() else None
    if not invitation:
        raise NoSuchLink
    return invitation


def open_join_link(tx: Transaction, token: str) -> JoinLinkStatus:
    """See whether a join link admits people. It changes nothing, so a link preview or a mail scanner may call it."""
    return state_of(tx, find_invitation(tx, token))


def state_of(tx: Transaction, invitation: Invitation) -> JoinLinkStatus:
    deliberation = tx.deliberations.get(invitation.deliberation)
    return JoinLinkStatus(
        deliberation,
        closed=invitation.closed,
        full=_is_full(tx, invitation),
        past_deadline=is_past_deadline(tx, invitation.deliberation),
        asks_name=invitation.asks_name,
        has_result=bool(tx.rounds.find(deliberation.id, deliberation.round)),
    )


class JoinState(TypedDict):
    """The join link's settings. `status` is open, closed, full or past_deadline."""

    status: str
    joined: int
    cap: NotRequired[int]
    asks_name: bool


def join_state(tx: Transaction, invitation: Invitation) -> JoinState:
    """The join link's state, as a tool's result gives it."""
    link = state_of(tx, invitation)
    reasons = {"closed": link.closed, "full": link.full, "past_deadline": link.past_deadline}
    state: JoinState = {
        "status": next((reason for reason, holds in reasons.items() if holds), "open"),
        "joined": tx.voters.count_joined(invitation.deliberation),
        "asks_name": invitation.asks_name,
    }
    if invitation.cap:
        state["cap"] = invitation.cap
    return state


def _is_full(tx: Transaction, invitation: Invitation) -> bool:
    """Whether one more would pass the cap or a limit. Rows are counted only once their numbers come near one."""
    deliberation = invitation.deliberation
    voters = tx.voters.last_number(deliberation)
    if invitation.cap and voters >= invitation.cap and tx.voters.count_joined(deliberation) >= invitation.cap:
        return True
    if _fits(voters + 1, tx.statements.last_number(deliberation)):
        return False
    return not _fits(tx.voters.count_current(deliberation) + 1, tx.statements.count_current(deliberation))


def _fits(voters: int, statements: int) -> bool:
    return voters <= limits.VOTERS and voters * statements <= limits.CELLS


def join(context: Context, token: str, name: str = "") -> str:
    """Make a new voter, and return the token of their private link. The name may be left empty."""
    with context.db.write() as tx:
        link = open_join_link(tx, token)
        if not link.admits:
            raise CannotJoin(link)
        deliberation = link.deliberation.id
        number = tx.voters.last_number(deliberation) + 1
        name = _own_name(tx, deliberation, number, name if link.asks_name else "")
        tx.voters.add(deliberation, [Voter(number, name, "1", 1, None, synthetic=False, joined=True)])
        tx.transcript.log(deliberation, "voter joined", voter_id=f"v{number}")
        recording.group_changed(tx, deliberation, by_joining=True)
        return issue_link(tx, deliberation, number)


def _own_name(tx: Transaction, deliberation: int, number: int, typed: str) -> str:
    """The name to store. Callers refer to voters by name, so one that could mean somebody else gets the id added."""
    name = " ".join(_UNPRINTABLE.sub(" ", typed).split())
    if not name:
        return f"Voter {number}"
    try:
        if _LIKE_AN_ID.fullmatch(name) or tx.voters.has_name(deliberation, limits.check_text(name, "The name")):
            name = f"{name} (v{number})"
        return limits.check_text(name, "The name", limits.NAME_BYTES)
    except VetocoreError as error:
        raise BadName(str(error)) from None


def join_link_of(tx: Transaction, deliberation: int) -> Invitation:
    """The deliberation's join link, made now if it has none.

    Its token is stored as it is: it is meant for a poster, must be shown again, and gives away nobody's answers.
    """
    invitation = tx.invitations.of(deliberation)
    if invitation is None:
        invitation = Invitation(deliberation, new_join_token(), closed=False, cap=None, asks_name=True)
        tx.invitations.put(invitation)
        tx.transcript.log(deliberation, "join link made")
    return invitation


def new_join_token() -> str:
    """A token of 128 bits, which keeps the QR code coarse enough to scan from across a room."""
    return secrets.token_urlsafe(16)


def short_code(context: Context, token: str) -> str:
    """The short form of a join link, such as kqmw-trab, made now if it has none.

    At about 40 bits it is far weaker than the link, so a link gets one only once a room needs to type it.
    """
    with context.db.read() as tx:
        code = find_invitation(tx, token).code
    while not code:
        with context.db.write() as tx:
            invitation = find_invitation(tx, token)
            code, drawn = invitation.code, "".join(secrets.choice(_CODE_LETTERS) for _ in range(CODE_LENGTH))
            if not code and not tx.invitations.with_code(drawn):
                tx.invitations.put(replace(invitation, code=drawn))
                code = drawn
    return f"{code[: CODE_LENGTH // 2]}-{code[CODE_LENGTH // 2 :]}"


def token_for_code(tx: Transaction, typed: str) -> str | None:
    """The token of the join link with this short form, however its case and hyphen were typed."""
    code = re.sub(r"[-\s/]", "", typed).lower()
    invitation = tx.invitations.with_code(code) if len(code) == CODE_LENGTH and code.isascii() else None
    return invitation.token if invitation else None
