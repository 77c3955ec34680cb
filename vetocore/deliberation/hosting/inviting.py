"""Making links: a private one for each voter, one that everybody shares, or the organiser's."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Context
from vetocore.deliberation.files import allowed_target
from vetocore.deliberation.hosting.joining import JoinState, join_link_of, join_state, new_join_token
from vetocore.deliberation.hosting.links import issue_link, issue_organiser_link, link_base, new_token
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.paging import Paged, page, rows_to_read
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.tables import write_csv
from vetocore.formats.text import write_file
from vetocore.formats.validation import Count, Many, Offset, Ref, Text
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction

_SEND = "Send each person their own link, privately. get_deliberation shows who has yet to answer."


class LinkEntry(TypedDict):
    voter_id: str
    name: str
    url: str


class LinksIssued(Paged):
    """It has one of `links`, `csv` and `path`. The pages of `csv` join up to one file."""

    links: NotRequired[list[LinkEntry]]
    csv: NotRequired[str]
    path: NotRequired[str]
    notes: list[str]


class Revoked(TypedDict):
    revoked: int
    next_step: str


class Joining(JoinState):
    join_url: str
    notes: list[str]
    next_step: str


class Organising(TypedDict):
    organiser_url: str
    notes: list[str]
    next_step: str


@use_case
def ballot_links(
    context: Context,
    deliberation_id: Ref,
    voter_ids: Many[Ref] | None = None,
    *,
    revoke: bool = False,
    offset: Offset = 0,
    limit: Count | None = None,
    kind: Literal["private", "join", "organiser"] = "private",
    cap: Offset | None = None,
    closed: bool | None = None,
    ask_name: bool | None = None,
    csv: bool = False,
    path: Text | None = None,
    overwrite: bool = False,
) -> LinksIssued | Revoked | Joining | Organising:
    """Make links of one `kind`. Earlier ones keep working until `revoke` ends them; it replaces the join link.

    `cap` (0 for none), `closed` and `ask_name` change the join link. `csv` or `path` gives private links as a table.
    """
    if kind != "join" and (cap or closed or ask_name):
        raise VetocoreError("`cap`, `closed` and `ask_name` are for the join link. Set `kind` to join.")
    if cap and cap > limits.VOTERS:
        raise VetocoreError(f"`cap` is past the limit of {limits.VOTERS:,} voters. Lower it, or give 0 for no cap.")
    if kind != "private" and (voter_ids or csv or path):
        raise VetocoreError("`voter_ids`, `csv` and `path` are for private links. Leave them out, or `kind`.")
    if revoke and (csv or path):
        raise VetocoreError("Revoking makes no links to list. Leave out `csv` and `path`, and ask again afterwards.")
    with context.db.write() as tx:
        deliberation = find_deliberation(tx, deliberation_id).id
        if kind == "join":
            return _joining(context, tx, deliberation, revoke, cap, closed, ask_name)
        if kind == "organiser":
            return _organising(context, tx, deliberation, revoke)
        if voter_ids:
            group = Group.load(tx, deliberation)
            voters = [group.voters[number] for number in group.named_voters(voter_ids)]
        else:
            roster = _roster(context, tx, deliberation)
            voters = roster.everyone if revoke else roster.real
        if revoke:
            revoked = sum(tx.links.revoke(deliberation, voter.number) for voter in voters)
            tx.transcript.log(deliberation, "links revoked", count=revoked)
            return {"revoked": revoked, "next_step": "Their answers are kept. Call ballot_links again for new links."}
        if not voters:
            raise VetocoreError(
                f"d{deliberation} has no real voters to give links to. Call add_voters first, or set `kind` to join."
            )
        if path:
            return _to_file(context, tx, deliberation, voters, path, overwrite)
        return _listed(context, tx, deliberation, voters, offset, limit, csv)


@dataclass(frozen=True)
class _Roster:
    """The current voters, and those of them who are not synthetic personas."""

    everyone: list[Voter]
    real: list[Voter]


def _roster(context: Context, tx: Transaction, deliberation: int) -> _Roster:
    """Read the voters, or take them from the page before: reading them for each would cost their number squared."""
    cache, revision = context.caches.of(_Roster, 1), tx.deliberations.get(deliberation).revision
    if kept := cache.get(deliberation, revision):
        return kept
    everyone = [voter for voter in tx.voters.page(deliberation) if not voter.withdrawn]
    return cache.put(deliberation, _Roster(everyone, [voter for voter in everyone if not voter.synthetic]), revision)


def _server_notes(context: Context) -> list[str]:
    if context.link_base:
        return []
    database = clip(os.fspath(context.db.path), 300)
    return [f"The links work while `vetocore serve --http --db {database}` runs, or `vetocore host` on that database."]


def _entry(voter: Voter, base: str, token: str) -> LinkEntry:
    return {"voter_id": f"v{voter.number}", "name": voter.name, "url": f"{base}/b/{token}"}


def _issue(context: Context, tx: Transaction, deliberation: int, voters: list[Voter]) -> list[LinkEntry]:
    base = link_base(context, tx)
    tx.transcript.log(deliberation, "links issued", count=len(voters))
    return [_entry(voter, base, issue_link(tx, deliberation, voter.number)) for voter in voters]


def _listed(
    context: Context, tx: Transaction, deliberation: int, voters: list[Voter], offset: int, limit: int | None, csv: bool
) -> LinksIssued:
    # Only the links that fit the page are issued, so it is measured with tokens that open nothing.
    base, candidates = link_base(context, tx), voters[offset : offset + rows_to_read(limit)]
    measured = page(candidates, lambda voter: _entry(voter, base, new_token()), offset, limit, len(voters))
    entries = _issue(context, tx, deliberation, candidates[: len(measured.items)])
    result: LinksIssued = {"total": measured.total, "notes": _server_notes(context), "next_step": _SEND}
    if measured.next_offset is not None:
        result["next_offset"] = measured.next_offset
        result["next_step"] += f" For more, call again with offset={measured.next_offset}."
    if not csv:
        result["links"] = entries
        return result
    table = write_csv([dict(entry) for entry in entries]) if entries else ""
    result["csv"] = table.partition("\n")[2] if offset else table
    return result


def _to_file(
    context: Context, tx: Transaction, deliberation: int, voters: list[Voter], path: str, overwrite: bool
) -> LinksIssued:
    target = allowed_target(context, path, overwrite)
    write_file(target, write_csv([dict(entry) for entry in _issue(context, tx, deliberation, voters)]))
    if target.is_file():
        with suppress(OSError):  # Not every file system has permissions.
            target.chmod(0o600)
    notes = ["Whoever has this file can answer as anyone in it.", *_server_notes(context)]
    return {"path": str(target), "total": len(voters), "notes": notes, "next_step": _SEND}


def _joining(
    context: Context,
    tx: Transaction,
    deliberation: int,
    revoke: bool,
    cap: int | None,
    closed: bool | None,
    ask_name: bool | None,
) -> Joining:
    before = link = join_link_of(tx, deliberation)
    notes = ["Anyone who has this link can join. It cannot stop someone from joining twice."]
    if revoke:
        link = replace(link, token=new_join_token())
        notes.append("The earlier join link no longer works. Those who came through it keep their places.")
    if cap is not None:
        link = replace(link, cap=cap or None)
    if closed is not None:
        link = replace(link, closed=closed)
    if ask_name is not None:
        link = replace(link, asks_name=ask_name)
    if link != before:
        tx.invitations.put(link)
        tx.transcript.log(deliberation, "join link changed", closed=link.closed, cap=link.cap or 0, replaced=revoke)
    state = join_state(tx, link)
    if state["status"] != "open":
        step = "Nobody can join now. Those who have joined keep their places."
    elif tx.polls.open_in(deliberation):
        step = "Share it with the group. What they propose waits for approval: see moderate."
    else:
        step = "Call start_poll, and share it with the group. What they propose waits for approval: see moderate."
    url = f"{link_base(context, tx)}/j/{link.token}"
    return {"join_url": url, **state, "notes": notes + _server_notes(context), "next_step": step}


def _organising(context: Context, tx: Transaction, deliberation: int, revoke: bool) -> Organising | Revoked:
    if revoke:
        revoked = tx.organiser_links.revoke(deliberation)
        tx.transcript.log(deliberation, "organiser's links revoked", count=revoked)
        return {"revoked": revoked, "next_step": "Call ballot_links again for a new one."}
    tx.transcript.log(deliberation, "organiser's link issued")
    return {
        "organiser_url": f"{link_base(context, tx)}/o/{issue_organiser_link(tx, deliberation)}",
        "notes": ["Whoever has this link can run the deliberation, and see who takes part.", *_server_notes(context)],
        "next_step": "Give it to the organiser alone.",
    }
