"""Ballot links. Only a hash of each token is stored, so the database cannot give one away."""

import hashlib
import os
import secrets

from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.paging import page
from vetocore.deliberation.round.state import Group
from vetocore.formats.validation import Count, Many, Offset, Ref
from vetocore.store.transaction import Row, Transaction

DEFAULT_PORT = 8765


def _hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def find_link(tx: Transaction, token: str) -> Row | None:
    return tx.one("links", token_hash=_hash(token))


def remember_base(desk: Desk, url: str) -> None:
    """Note where the pages are served, for a stdio server or a command on the same database."""
    desk.link_base = url
    with desk.db.write() as tx:
        tx.put("settings", {"name": "link_base"}, value=url)


@use_case
def ballot_links(
    desk: Desk,
    deliberation_id: Ref,
    voter_ids: Many[Ref] | None = None,
    *,
    revoke: bool = False,
    offset: Offset = 0,
    limit: Count | None = None,
) -> Result:
    """Give each voter a private link. Earlier links keep working until `revoke` ends all of a voter's."""
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        voters = list(dict.fromkeys(map(group.voter, voter_ids))) if voter_ids else list(group.voters)
        if revoke:
            revoked = sum(tx.delete("links", deliberation=group.id, voter=voter) for voter in voters)
            tx.log(group.id, "links revoked", count=revoked)
            return {"revoked": revoked, "next_step": "Their answers are kept. Call ballot_links again for new links."}
        voters = [voter for voter in voters if voter_ids or not group.voters[voter]["synthetic"]]
        if not voters:
            raise VetocoreError(f"d{group.id} has no real voters to give links to. Call add_voters first.")
        served = desk.link_base or (tx.one("settings", name="link_base") or {}).get("value")
        base = served or f"http://127.0.0.1:{DEFAULT_PORT}"

        def link(voter: int) -> Result:
            url = f"{base}/b/{secrets.token_urlsafe(24)}"
            return {"voter_id": f"v{voter}", "name": group.voters[voter]["name"], "url": url}

        listed = page("links", voters, link, offset, limit)
        for item in listed["links"]:
            token = item["url"].rpartition("/")[2]
            tx.insert("links", token_hash=_hash(token), deliberation=group.id, voter=int(item["voter_id"][1:]))
        tx.log(group.id, "links issued", count=len(listed["links"]))
    notes = (
        []
        if desk.link_base
        else [f"The links work while `vetocore serve --http --db {clip(os.fspath(desk.db.path), 300)}` runs."]
    )
    step = "Send each person their own link, privately. get_deliberation shows who has yet to answer."
    return listed | {"notes": notes, "next_step": f"{step} {listed.get('next_step', '')}".strip()}
