"""Commands for what the organiser's page does. They work beside a running server, on the same database."""

from pathlib import Path
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import Result, print_json, say, say_notes
from vetocore.cli.paging import all_pages
from vetocore.cli.statement_files import statement_options, statements_in
from vetocore.cli.status import deadline_text
from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.deliberation.hosting.rounds import add_new
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.times import read_time


def _report(result: Result, as_json: bool, *lines: str) -> None:
    if as_json:
        print_json(result)
        return
    for line in lines:
        say(line)
    say_notes(result.get("notes", ()))


@click.command()
@click.argument("deliberation_id")
@click.option("--voter", "voters", multiple=True, help="A voter's id or name. Default: everyone.")
@click.option("--revoke", is_flag=True, help="End their links instead. The join link is replaced.")
@click.option("--csv", "path", metavar="FILE", help="Write the private links here, for a mail merge.")
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
@click.option("--join", is_flag=True, help="Instead, the one link that everybody shares.")
@click.option("--cap", type=click.IntRange(0, limits.VOTERS), help="The most people who may join; 0 for no limit.")
@click.option("--close/--reopen", "closed", default=None, help="Close or reopen the join link.")
@click.option("--names/--no-names", "ask_name", default=None, help="Whether joining asks for a name.")
@click.option("--organiser", is_flag=True, help="Instead, a link to the organiser's page.")
@options.as_json
@options.database
def links(
    deliberation_id: str, voters: Any, join: bool, organiser: bool, as_json: bool, db: Path | None, **rest: Any
) -> None:
    """Give each participant a private ballot link, or make the join link or the organiser's."""
    join = join or any(rest[name] is not None for name in ("cap", "closed", "ask_name"))
    if sum([join, organiser, bool(voters or rest["path"])]) > 1:
        raise VetocoreError("Ask for one kind of link at a time: private (--voter, --csv), --join or --organiser.")
    if join or organiser:
        rest["kind"] = "join" if join else "organiser"
    with Workspace(db, model=None) as workspace:
        result = all_pages(
            "links", lambda offset: workspace.ballot_links(deliberation_id, voters, offset=offset, **rest)
        )
    if "revoked" in result:
        lines = [f"Links revoked: {result['revoked']}."]
    elif "path" in result:
        lines = [f"Wrote {plural(result['total'], 'link')} to {result['path']}."]
    elif join:
        lines = [result["join_url"], f"Status: {result['status'].replace('_', ' ')}; {result['joined']:,} joined."]
    elif organiser:
        lines = [result["organiser_url"]]
    else:
        lines = [f"{link['url']} {link['voter_id']} {link['name']}" for link in result["links"]]
    _report(result, as_json, *lines)


@click.command()
@click.argument("deliberation_id")
@click.argument("texts", nargs=-1)
@statement_options
@options.as_json
@options.database
def add(deliberation_id: str, texts: tuple[str, ...], as_json: bool, db: Path | None, **source: Any) -> None:
    """Add statements, as TEXTS or from a file. Those already listed are left out."""
    notes: list[str] = []
    given = [*texts, *statements_in(notes, **source)]
    if not given:
        raise VetocoreError("Give the statements, each in quotation marks, or --statements FILE.")
    with Workspace(db, model=None) as workspace:
        added = add_new(workspace, deliberation_id, given)
    ids, similar = (added["statement_ids"], added["similar"]) if added else ([], [])
    lines = [f"Added {some(ids, 20)}." if ids else "All of them were listed already."]
    lines += [f"Likely copies, which `vetocore merge` can make one: {some(group, 12)}." for group in similar]
    _report({"statement_ids": ids, "similar": similar, "notes": notes}, as_json, *lines)


@click.command()
@click.argument("deliberation_id")
@click.argument("statement_ids", nargs=-1)
@click.option("--voter", "voters", multiple=True, help="A participant to remove, by id or name.")
@click.option("--restore", is_flag=True, help="Bring them back instead.")
@options.as_json
@options.database
def withdraw(
    deliberation_id: str, statement_ids: Any, voters: Any, restore: bool, as_json: bool, db: Path | None
) -> None:
    """Withdraw statements, or remove participants. The record stays."""
    if not (statement_ids or voters):
        raise VetocoreError("Name the statements, such as s3, or a participant with --voter.")
    with Workspace(db, model=None) as workspace:
        result: Result = workspace.withdraw(
            deliberation_id, statement_ids=statement_ids, voter_ids=voters, restore=restore
        )
    key = "restored" if restore else "withdrawn"
    _report(result, as_json, f"{key.capitalize()}: {some(result[key], 20) or 'nothing new'}.")


@click.command()
@click.argument("deliberation_id")
@click.argument("statement_ids", nargs=-1, required=True)
@click.option("--undo", is_flag=True, help="Part them again.")
@options.as_json
@options.database
def merge(deliberation_id: str, statement_ids: Any, undo: bool, as_json: bool, db: Path | None) -> None:
    """Make statements one proposal, with the first one's text. Every answer is kept."""
    with Workspace(db, model=None) as workspace:
        result: Result = workspace.merge_statements(deliberation_id, statement_ids, undo=undo)
    key = "restored" if undo else "merged"
    _report(result, as_json, f"{key.capitalize()}: {some(result[key], 20) or 'nothing new'}.")


@click.command()
@click.argument("deliberation_id")
@click.argument("statement_id")
@click.argument("text")
@options.as_json
@options.database
def mend(deliberation_id: str, statement_id: str, text: str, as_json: bool, db: Path | None) -> None:
    """Mend a typo in a statement. Its answers are kept, and the transcript has both wordings."""
    with Workspace(db, model=None) as workspace:
        result = workspace.moderate(deliberation_id, mend=statement_id, text=text)
    _report({"mended": statement_id, "notes": result["notes"]}, as_json)


@click.command()
@click.argument("deliberation_id")
@click.option("--approve", multiple=True, help="A proposal to put on the ballot, such as pr1. Repeat for each.")
@click.option("--reject", multiple=True, help="A proposal to turn down.")
@click.option("--reason", help="What to tell the proposers of those.")
@click.option("--merge", multiple=True, help="A proposal that the statement --into already says.")
@click.option("--into", help="That statement's id.")
@options.as_json
@options.database
def proposals(deliberation_id: str, as_json: bool, db: Path | None, **decisions: Any) -> None:
    """List the proposals that wait for approval, or decide on them."""
    with Workspace(db, model=None) as workspace:
        decided = workspace.moderate(deliberation_id, **decisions)
        waiting = all_pages("proposals", lambda offset: workspace.moderate(deliberation_id, offset=offset))
    result = {**decided, "proposals": waiting["proposals"], "next_step": waiting["next_step"]}
    result.pop("next_offset", None)
    lines = [f"{each['proposal_id']} is now {each['statement_id']}." for each in decided["approved"]]
    lines += [f"{id_} is rejected." for id_ in decided["rejected"]]
    lines += [f"{id_} is merged." for id_ in decided["merged"]]
    lines.append(f"Waiting: {plural(len(waiting['proposals']), 'proposal')}.")
    for each in waiting["proposals"]:
        about = [each["voter_id"], each["name"]]
        if "corrects" in each:
            about.append(f"corrects {each['corrects']}")
        if each["similar"]:
            about.append(f"like {' and '.join(each['similar'])}")
        lines.append(f"{each['proposal_id']} ({', '.join(about)}): {each['text']}")
    _report(result, as_json, *lines)


@click.command()
@click.argument("deliberation_id")
@click.argument("when", nargs=-1)
@click.option(
    "--unattended/--attended", default=None, help="Whether proposals are listed at once, and the deadline announces."
)
@options.as_json
@options.database
def deadline(
    deliberation_id: str, when: tuple[str, ...], unattended: bool | None, as_json: bool, db: Path | None
) -> None:
    """Show or set the deadline. WHEN is 2030-06-01 18:00 (in this computer's zone, or add one), 2h, now, or none."""
    text = " ".join(when)
    if text and text.lower() != "none":
        text = read_time(text, "local").isoformat()
    with Workspace(db, model=None) as workspace:
        result = workspace.moderate(deliberation_id, deadline=text, unattended=unattended)
    state = result.get("deadline")
    is_unattended = result.get("unattended", False)
    shown = {"deadline": state, "unattended": is_unattended, "notes": result["notes"]}
    _report(shown, as_json, deadline_text(state, is_unattended))
