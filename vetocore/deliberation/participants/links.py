"""Ballot links. Only a hash of each token is stored, so the database cannot give one away."""

import hashlib
import os
import secrets
from dataclasses import dataclass
from typing import TypedDict

from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.paging import Paged, page
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Count, Many, Offset, Ref
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction

DEFAULT_PORT = 8765


class NoSuchLink(Exception):
    """The token is wrong or revoked. Which of the two is never said."""


class LinkEntry(TypedDict):
    voter_id: str
    name: str
    url: str


class Links(Paged):
    links: list[LinkEntry]
    notes: list[str]


class Revoked(TypedDict):
    revoked: int
    next_step: str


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
    token = secrets.token_urlsafe(24)
    tx.links.add(_hash(token), deliberation, voter)
    return token


def open_link(tx: Transaction, token: str) -> tuple[Group, int]:
    """The group and the voter that a token stands for."""
    link = tx.links.find(_hash(token))
    if not link:
        raise NoSuchLink
    return Group.load(tx, link.deliberation), link.voter


def remember_base(desk: Desk, url: str) -> None:
    """Note where the pages are served, for a stdio server or a command on the same database."""
    desk.link_base = url
    with desk.db.write() as tx:
        tx.settings.put("link_base", url)


@use_case
def ballot_links(
    desk: Desk,
    deliberation_id: Ref,
    voter_ids: Many[Ref] | None = None,
    *,
    revoke: bool = False,
    offset: Offset = 0,
    limit: Count | None = None,
) -> Links | Revoked:
    """Give each voter a private link. Earlier links keep working until `revoke` ends all of a voter's."""
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        voters = group.named_voters(voter_ids) if voter_ids else list(group.voters)
        if revoke:
            revoked = sum(tx.links.revoke(group.id, voter) for voter in voters)
            tx.transcript.log(group.id, "links revoked", count=revoked)
            return {"revoked": revoked, "next_step": "Their answers are kept. Call ballot_links again for new links."}
        if not voter_ids:
            voters = [voter for voter in voters if not group.voters[voter].synthetic]
        if not voters:
            raise VetocoreError(f"d{group.id} has no real voters to give links to. Call add_voters first.")
        base = desk.link_base or tx.settings.value("link_base") or f"http://127.0.0.1:{DEFAULT_PORT}"

        def link(voter: int) -> LinkEntry:
            url = f"{base}/b/{secrets.token_urlsafe(24)}"
            return {"voter_id": f"v{voter}", "name": group.voters[voter].name, "url": url}

        listed = page(voters, link, offset, limit)
        for voter, entry in zip(voters[offset:], listed.items, strict=False):
            tx.links.add(_hash(entry["url"].rpartition("/")[2]), group.id, voter)
        tx.transcript.log(group.id, "links issued", count=len(listed.items))
    notes = []
    if not desk.link_base:
        notes.append(f"The links work while `vetocore serve --http --db {clip(os.fspath(desk.db.path), 300)}` runs.")
    result: Links = {"links": listed.items, "notes": notes, **listed.footer("")}
    step = "Send each person their own link, privately. get_deliberation shows who has yet to answer."
    result["next_step"] = f"{step} {result['next_step']}".strip()
    return result
