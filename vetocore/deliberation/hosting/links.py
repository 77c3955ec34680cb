"""Private links, of voters and organisers. Only a hash of each token is stored, so the database gives none away."""

import hashlib
import secrets
from dataclasses import dataclass

from vetocore.deliberation.context import Context
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction

DEFAULT_PORT = 8765


class NoSuchLink(Exception):
    """The token is wrong or revoked. Which of the two is never said."""


def new_token() -> str:
    return secrets.token_urlsafe(24)


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class LinkOwner:
    deliberation: Deliberation
    voter: Voter

    @property
    def joined(self) -> bool:
        """Whether they came through the join link."""
        return self.voter.joined


def link_owner(tx: Transaction, token: str) -> LinkOwner:
    """Whom a private link stands for, without reading the rest of the group."""
    link = tx.links.find(_hash(token))
    if not link:
        raise NoSuchLink
    return LinkOwner(tx.deliberations.get(link.deliberation), tx.voters.get(link.deliberation, link.voter))


def issue_link(tx: Transaction, deliberation: int, voter: int) -> str:
    """A new private token."""
    token = new_token()
    tx.links.add(_hash(token), deliberation, voter)
    return token


def remember_base(context: Context, url: str) -> None:
    """Note where the pages are served, for a stdio server or a command on the same database."""
    context.link_base = url
    with context.db.write() as tx:
        tx.settings.put("link_base", url)


def link_base(context: Context, tx: Transaction) -> str:
    return context.link_base or tx.settings.value("link_base") or f"http://127.0.0.1:{DEFAULT_PORT}"


def issue_organiser_link(tx: Transaction, deliberation: int) -> str:
    token = new_token()
    tx.organiser_links.add(_hash(token), deliberation)
    return token


def open_organiser_link(tx: Transaction, token: str) -> Deliberation:
    """Organisers' tokens have a table of their own, so no other kind can pass for one."""
    link = tx.organiser_links.find(_hash(token))
    if not link:
        raise NoSuchLink
    return tx.deliberations.get(link.deliberation)
