"""Commands that take a deliberation through a round."""

from pathlib import Path
from typing import Any, cast

import click

from vetocore.cli import options
from vetocore.cli.console import is_interactive
from vetocore.cli.output import Result, finished, print_json, progress_bar, say, say_notes, say_step
from vetocore.cli.results import print_reply
from vetocore.cli.statement_files import statement_options, statements_in
from vetocore.cli.status import print_standing
from vetocore.core.asking.steering import FOLLOW_UP, PER_PERSON
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.deliberation.hosting import rounds
from vetocore.deliberation.polls.managing import PollState
from vetocore.deliberation.polls.starting import reopen_ratings
from vetocore.deliberation.workspace import Workspace
from vetocore.wording.translator import translator


@click.command()
@click.argument("deliberation_id")
@click.option("--per-person", type=int, help=f"The most ratings that one person gives. Default: {PER_PERSON}.")
@click.option("--follow-up", type=int, help=f"The most comparisons that one person makes. Default: {FOLLOW_UP}.")
@click.option("--one-visit", is_flag=True, help="Ask for each person's comparisons straight after their ratings.")
@options.as_json
@options.database
def poll(deliberation_id: str, as_json: bool, db: Path | None, **settings: Any) -> None:
    """Open a poll, in which each person rates a few statements."""
    with Workspace(db, model=None) as workspace:
        result = workspace.start_poll(deliberation_id, **settings)
    if as_json:
        print_json(result)
    else:
        then = "announce" if result["one_visit"] else "confirm"
        say_step(f"Poll {result['poll_id']} is open. Once most have finished", then, result["deliberation_id"])
        say_notes(result["notes"])


@click.command()
@click.argument("deliberation_id")
@click.argument("statement_id", required=False)
@options.as_json
@options.database
def confirm(deliberation_id: str, statement_id: str | None, as_json: bool, db: Path | None) -> None:
    """End the ratings, and check the leader (or this statement) with comparisons. If it was refuted, check the next."""
    with Workspace(db, model=None) as workspace:
        poll_id = rounds.current_poll(workspace, deliberation_id)
        result: Result = workspace.manage_poll(poll_id, "confirm", statement_id=statement_id)
    if result["status"] != "confirming":
        raise VetocoreError("Too few have answered for any statement to lead. Wait for more answers.")
    if as_json:
        print_json(result)
    else:
        print_standing(result)
        say_notes(result["notes"])
        when = "Once most have compared" if result.get("comparisons_wanted") else "No comparison is needed"
        say_step(when, "announce", result["deliberation_id"])


@click.command()
@click.argument("deliberation_id")
@options.as_json
@options.database
def reopen(deliberation_id: str, as_json: bool, db: Path | None) -> None:
    """Reopen the ratings that `confirm` ended. Every answer is kept."""
    with Workspace(db, model=None) as workspace:
        poll_id = rounds.current_poll(workspace, deliberation_id)
        reopen_ratings(workspace, poll_id)
    if as_json:
        print_json({"poll_id": poll_id, "status": "rating"})
    else:
        say(f"Poll {poll_id} takes ratings again.")


@click.command()
@click.argument("deliberation_id")
@options.as_json
@options.language
@options.method
@options.database
def announce(deliberation_id: str, as_json: bool, language: str | None, method: bool, db: Path | None) -> None:
    """Close the poll, and show its winner to the participants."""
    with Workspace(db, model=None) as workspace:
        poll_id = rounds.current_poll(workspace, deliberation_id)
        if is_interactive() and not as_json:
            _ask_before_announcing(workspace.manage_poll(poll_id))
        translator(language)  # An unknown language is refused before anything is announced.
        rounds.announce(workspace, poll_id)
        result: Result = workspace.manage_poll(poll_id, language=language)
        if "winner" not in result:
            raise VetocoreError(f"{result['summary']} Open another with `vetocore poll`.")
        _print(workspace, result, as_json, language, method)


def _ask_before_announcing(standing: Result) -> None:
    """Stop unless the organiser agrees, if the leader is not common ground."""
    if standing["status"] == "closed" or not rounds.lacks_common_ground(cast(PollState, standing)):
        return
    words = translator()
    say(standing["winner"]["text"], bold=True)
    say(words(f"org_verdict_{standing['verdict']}"))
    if "bridge" in standing:
        say(f"{words('org_bridge')} {standing['bridge']['text']}")
    click.confirm(words("org_warn_verdict_title"), abort=True)


@click.command()
@click.argument("deliberation_id")
@click.option("--rule", help="Default: the deliberation's own.")
@options.mass
@click.option("--preview", is_flag=True, help="Do not announce it.")
@options.as_json
@options.language
@options.method
@options.database
def select(deliberation_id: str, as_json: bool, method: bool, db: Path | None, **settings: Any) -> None:
    """Choose a winner from the rankings and other answers so far, and show it to the participants."""
    with Workspace(db) as workspace:
        with progress_bar(workspace):
            result = finished(workspace.select_statement(deliberation_id, **settings))
        _print(workspace, result, as_json, settings["language"], method)


def _print(workspace: Workspace, result: Result, as_json: bool, language: str | None, method: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print_reply(workspace, result, language, method)


@click.command("next-round")
@click.argument("deliberation_id")
@click.option("--keep", multiple=True, help="A statement to keep beside the winner. Default: the short list.")
@click.option("--add", multiple=True, help="A new statement. Repeat for each.")
@statement_options
@click.option("--approve", multiple=True, help="A waiting proposal to put on the new ballot.")
@options.as_json
@options.database
def next_round(
    deliberation_id: str, keep: Any, add: Any, approve: Any, as_json: bool, db: Path | None, **source: Any
) -> None:
    """Close the round, and open the next one's poll."""
    notes: list[str] = []
    texts = [*add, *statements_in(notes, **source)]
    with Workspace(db, model=None) as workspace:
        result = rounds.next_poll(workspace, deliberation_id, keep=keep or None, add=texts, approve=approve)
    result["notes"] += notes
    if as_json:
        print_json(result)
    else:
        ids = result["statement_ids"]
        say(f"Round {result['round']} has begun, with a poll on {plural(len(ids), 'statement')}: {some(ids, 20)}.")
        say_notes(result["notes"])
