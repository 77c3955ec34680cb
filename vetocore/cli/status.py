"""`vetocore status`."""

from datetime import datetime
from pathlib import Path

import click

from vetocore.cli import options
from vetocore.cli.output import Result, print_json, say, say_step
from vetocore.cli.paging import all_pages
from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.hosting.progress import Progress, progress_of
from vetocore.deliberation.round.deadline import DeadlineState
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.times import time_text


def deadline_text(state: DeadlineState | None, unattended: bool) -> str:
    if not state:
        return "There is no deadline."
    text = f"Deadline: {time_text(datetime.fromisoformat(state['at']))}."
    return f"{text} The result is announced then." if unattended and not state["passed"] else text


def print_standing(poll: Result) -> None:
    """Print how an open poll stands: its leader, and what is proved of it."""
    say(poll["summary"])
    if "winner" in poll and poll["answered"]:
        say(poll["guarantee"], dim=True)
    if refuted := poll.get("refuted"):
        say(refuted["sentence"], bold=True)
        if "next" in refuted:
            say(refuted["next"]["text"], 2)
            say_step("To check that one", "confirm", poll["deliberation_id"])
    if "covers" in poll and poll["answered"]:
        say(poll["covers"], dim=True)


@click.command()
@click.argument("deliberation_id")
@click.argument("view", type=click.Choice(["statements", "voters", "critiques"]), required=False)
@click.option("--leader", is_flag=True, help="Also work out which statement leads the open poll.")
@options.as_json
@options.database
def status(deliberation_id: str, view: str | None, leader: bool, as_json: bool, db: Path | None) -> None:
    """Show how far a deliberation has come, or list its statements, voters or critiques."""
    if view and leader:
        raise VetocoreError("--leader is no part of a list. Leave one of them out.")
    with Workspace(db, model=None) as workspace:
        result = _listed(workspace, deliberation_id, view) if view else _summary(workspace, deliberation_id, leader)
    if as_json:
        print_json(result)
    elif view:
        for item in result[view]:
            say(_line(item))
        say(f"In all: {result['total']:,}.", dim=True)
    else:
        _print(result, result["progress"])


def _listed(workspace: Workspace, ref: str, view: str) -> Result:
    return all_pages(view, lambda offset: workspace.get_deliberation(ref, view, offset=offset))  # type: ignore[arg-type]


def _line(item: Result) -> str:
    state = "withdrawn" if item.get("withdrawn") else item.get("status", "current")
    mark = "" if state == "current" else f" ({state})"
    return f"{item.get('id') or item['voter_id']}{mark}: {item.get('text') or item['name']}"


def _summary(workspace: Workspace, ref: str, leader: bool) -> Result:
    summary: Result = workspace.get_deliberation(ref)
    with workspace.db.read() as tx:
        progress = progress_of(tx, int(summary["deliberation_id"][1:]))
    result = {**summary, "progress": progress}
    if leader and "poll_id" in progress:
        result["poll"] = workspace.manage_poll(progress["poll_id"])
    return result


def _print(result: Result, progress: Progress) -> None:
    ref = result["deliberation_id"]
    say(f"{ref}, round {progress['round']}: {result['topic']}", bold=True)
    say(f"{plural(result['voters'], 'voter')} and {plural(progress['statements'], 'statement')}.")
    if progress["stage"] == "rating":
        say(f"Rating: {progress['started']:,} have begun, and {progress['finished']:,} have finished.")
    elif progress["stage"] == "confirming":
        say(f"Comparing the leader: {progress['compared']:,} of the {progress['to_compare']:,} asked have compared.")
    elif progress["stage"] == "announced":
        say(result["result"].get("summary") or result["result"]["winner"]["text"])
        say(f"{plural(progress['critiques'], 'critique')}.")
    if "poll" in result:
        print_standing(result["poll"])
    if "join_link" in result:
        say(f"Join link: {result['join_link']['status'].replace('_', ' ')}.")
    if "deadline" in progress:
        say(deadline_text(progress["deadline"], progress["unattended"]))
    if progress["proposals_waiting"]:
        say_step(f"Waiting: {plural(progress['proposals_waiting'], 'proposal')}. To review", "proposals", ref)
    _print_next_step(ref, progress)


def _print_next_step(ref: str, progress: Progress) -> None:
    if progress["stage"] == "announced":
        say_step("For the report", "report", ref, "-o", "report.html", dim=True)
        say_step("To go on", "next-round", ref, dim=True)
    elif progress["stage"] == "confirming":
        say_step("Once most have compared", "announce", ref, dim=True)
    elif progress["statements"] < 2:
        say_step("There must be two statements to choose from. To add one", "add", ref, "TEXT", dim=True)
    elif progress["unattended"] and "deadline" in progress and not progress["deadline"]["passed"]:
        say_step("To announce it sooner", "announce", ref, dim=True)
    elif progress["unattended"] and "deadline" in progress:
        say_step("The deadline has brought no result. To announce it now", "announce", ref, dim=True)
    elif progress["stage"] == "rating":
        say_step("Once most have finished", "announce" if progress["one_visit"] else "confirm", ref, dim=True)
    else:
        say_step("To open a poll", "poll", ref, dim=True)
