"""Making links: a private one for each voter, one that everybody shares, or the organiser's."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.files import allowed_target
from vetocore.deliberation.hosting.joining import JoinState, join_link_of, join_state, new_join_token
from vetocore.deliberation.hosting.links import issue_link, issue_organiser_link, new_token
from vetocore.deliberation.hosting.reach import Reach, link_base, reachable
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.paging import Paged, page, rows_to_read
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.tables import write_csv
from vetocore.formats.text import write_file
from vetocore.formats.validation import Count, Many, Offset, Ref, Text
from vetocore.store.tables.members import Voter
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice

_SEND = "Send each person their own link, privately. get_deliberation shows who has yet to answer."


class LinkEntry(TypedDict):
    voter_id: str
    name: str
    url: str


class LinksIssued(Paged):
    """Private links, as one of `links`, `csv` and `path`. The pages of `csv` join up to one file."""

    links: NotRequired[list[LinkEntry]]
    csv: NotRequired[str]
    path: NotRequired[str]
    reachable: Reach
    notes: list[str]


class Revoked(TypedDict):
    revoked: int
    next_step: str


class JoinLinkIssued(JoinState):
    """The join link, and the screen for a projector that shows it."""

    join_url: str
    screen_url: str
    reachable: Reach
    notes: list[str]
    next_step: str


class OrganiserLinkIssued(TypedDict):
    organiser_url: str
    reachable: Reach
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
) -> LinksIssued | Revoked | JoinLinkIssued | OrganiserLinkIssued:
    """Make links on which people take part, or change or end them.

    Args:
        deliberation_id: The deliberation.
        voter_ids: Whose private links. By default, every real voter's.
        revoke: End the earlier links of this kind, which otherwise keep working. The join link is replaced.
        offset: The position of the first private link to make.
        limit: The most private links to make.
        kind: A `private` link for each voter, the `join` link that all share, or the `organiser`'s page.
        cap: The most people who may join; 0 for no limit.
        closed: Whether the join link is closed.
        ask_name: Whether joining asks for a name.
        csv: Give the private links as a table.
        path: Write that table to this file.
        overwrite: Replace the file if it exists.

    Returns:
        The links, with who can open them as `reachable`; or how many were revoked.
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
            raise VetocoreError(f"d{deliberation} has no real voters to give links to. {advice('add_voters_or_join')}")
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


def _reach_note(reach: Reach) -> str:
    """Who can open the links, and the one thing that lets more people do so."""
    if reach == "nobody":
        return f"Nobody can open these links yet, because nothing serves the pages. {advice('serve_pages')}"
    return {
        "this_computer": "Only this computer can open these links. For phones, start the server with `--lan`.",
        "this_network": (
            "Only people on the server's network can open these links. For others, start the server with "
            "`--public-url`, behind a tunnel or proxy."
        ),
        "public": "Anyone on the internet who has one of these links can open it, while the server runs.",
    }[reach]


def _if_reachable(reach: Reach, step: str) -> str:
    """The step that hands links out, unless those who get them could not open them."""
    if reach in ("nobody", "this_computer"):
        return "Do not hand links out yet: tell the user what `notes` says, and ask again once that is done."
    return step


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
    reach = reachable(context, tx)
    notes, step = [_reach_note(reach)], _if_reachable(reach, _SEND)
    result: LinksIssued = {"total": measured.total, "reachable": reach, "notes": notes, "next_step": step}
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
    reach = reachable(context, tx)
    notes = ["Whoever has this file can answer as anyone in it.", _reach_note(reach)]
    step = _if_reachable(reach, _SEND)
    return {"path": str(target), "total": len(voters), "reachable": reach, "notes": notes, "next_step": step}


def _joining(
    context: Context,
    tx: Transaction,
    deliberation: int,
    revoke: bool,
    cap: int | None,
    closed: bool | None,
    ask_name: bool | None,
) -> JoinLinkIssued:
    before = link = join_link_of(tx, deliberation)
    notes = ["Anyone who has this link can join. It cannot stop someone from joining twice."]
    if revoke:
        link = replace(link, token=new_join_token(), code=None)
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
    reach = reachable(context, tx)
    if state["status"] != "open":
        step = "Nobody can join now. Those who have joined keep their places."
    else:
        share = "Share it with the group." if tx.polls.open_in(deliberation) else "Call start_poll, then share it."
        if not tx.deliberations.get(deliberation).unattended:
            share += " What they propose waits for approval: see moderate."
        step = _if_reachable(reach, share)
    url = f"{link_base(context, tx)}/j/{link.token}"
    notes.append(_reach_note(reach))
    return {
        "join_url": url,
        "screen_url": f"{url}/screen",
        **state,
        "reachable": reach,
        "notes": notes,
        "next_step": step,
    }


def _organising(context: Context, tx: Transaction, deliberation: int, revoke: bool) -> OrganiserLinkIssued | Revoked:
    if revoke:
        revoked = tx.organiser_links.revoke(deliberation)
        tx.transcript.log(deliberation, "organiser's links revoked", count=revoked)
        return {"revoked": revoked, "next_step": "Call ballot_links again for a new one."}
    tx.transcript.log(deliberation, "organiser's link issued")
    reach = reachable(context, tx)
    return {
        "organiser_url": f"{link_base(context, tx)}/o/{issue_organiser_link(tx, deliberation)}",
        "reachable": reach,
        "notes": [
            "Whoever has this link can run the deliberation, and see who takes part.",
            _reach_note(reach),
        ],
        "next_step": "Give it to the organiser alone.",
    }
