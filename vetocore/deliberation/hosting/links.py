"""Private links, of voters and organisers. Only a hash of each token is stored, so the database gives none away."""

import hashlib
import secrets
from dataclasses import dataclass

from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction


class NoSuchLink(Exception):
    """The token is wrong or revoked. Which of the two is never said."""


def new_token() -> str:
    return secrets.token_urlsafe(24)


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class LinkOwner:
    """The voter whom a private link stands for, and the id of their deliberation."""

    deliberation: int
    voter: Voter


def link_owner(tx: Transaction, token: str) -> LinkOwner:
    """Whom a private link stands for, without reading the rest of the group."""
    link = tx.links.find(_hash(token))
    if not link:
        raise NoSuchLink
    return LinkOwner(link.deliberation, tx.voters.get(link.deliberation, link.voter))


def link_works(tx: Transaction, token: str) -> bool:
    """Whether a private link still opens a voter's page."""
    return tx.links.find(_hash(token)) is not None


def issue_link(tx: Transaction, deliberation: int, voter: int) -> str:
    """Make a private link for a voter, and return its token."""
    token = new_token()
    tx.links.add(_hash(token), deliberation, voter)
    return token


def issue_organiser_link(tx: Transaction, deliberation: int) -> str:
    """Make a link to the organiser's page, and return its token."""
    token = new_token()
    tx.organiser_links.add(_hash(token), deliberation)
    return token


def open_organiser_link(tx: Transaction, token: str) -> Deliberation:
    """Find the deliberation that an organiser's link opens.

    Their tokens have a table of their own, so no other kind can pass for one.
    """
    link = tx.organiser_links.find(_hash(token))
    if not link:
        raise NoSuchLink
    return tx.deliberations.get(link.deliberation)
