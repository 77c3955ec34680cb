"""`vetocore host`."""

import json
import os
import re
import shlex
import socket
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, cast

import click

from vetocore.cli import listening, options
from vetocore.cli.console import is_interactive
from vetocore.cli.output import say, say_notes
from vetocore.cli.statement_files import statement_options, statements_in
from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.hosting import settings
from vetocore.deliberation.hosting.inviting import OrganiserLinkIssued
from vetocore.deliberation.hosting.links import new_token
from vetocore.deliberation.hosting.reach import DEFAULT_PORT, Reach, reach_of, serving_at
from vetocore.deliberation.hosting.starting import HostingOptions, create_hosted, open_to_group
from vetocore.deliberation.hosting.webhook import Webhook, check_webhook_url
from vetocore.deliberation.ids import NotFound, find_deliberation
from vetocore.deliberation.round.deadline import deadline_notes, deadline_of
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.times import is_wait, read_time, time_text
from vetocore.llm.settings import Model
from vetocore.wording.text import printable
from vetocore.wording.translator import translator


class HostStarted(TypedDict, total=False):
    """What the command prints. With no topic it has a `start_url`, and nothing about a deliberation."""

    join_url: str
    screen_url: str
    organiser_url: str
    start_url: str
    deliberation_id: str
    statements: int
    listening_on: str
    reach: str
    reachable: Reach
    again: str
    notes: list[str]


@click.command()
@click.argument("topic", required=False)
@statement_options
@click.option("--cap", type=click.IntRange(0, limits.VOTERS), help="The most people who may join; 0 for no limit.")
@click.option("--names/--no-names", default=None, help="Whether joining asks for a name. Default: it does.")
@click.option("--deadline", help="A time such as '2030-06-01 18:00', in this computer's zone, or a wait such as 2h.")
@click.option(
    "--unattended/--attended",
    default=None,
    help="List proposals at once, and announce the result at the deadline. Default: you do both.",
)
@click.option("--language", help="The language in which the pages open, such as de. Default: each browser's.")
@click.option(
    "--proposal-length",
    type=int,
    help=f"The most characters in a proposal; 0 for no limit. Default: {settings.USUAL_PROPOSAL_LENGTH}.",
)
@click.option(
    "--resume/--new",
    default=None,
    help="If a deliberation has this topic, go on with it or start another. Default: ask, if there is a terminal.",
)
@listening.lan
@click.option("--host", "interface", help="Instead of --lan, the address to listen on. Default: 127.0.0.1.")
@click.option("--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, help="Default: 8765; 0 takes a free one.")
@click.option("--public-url", help="The address of a proxy or tunnel that passes requests on to this server.")
@listening.webhook
@options.as_json
@options.database
def host(
    topic: str | None,
    resume: bool | None,
    lan: bool,
    interface: str | None,
    port: int,
    public_url: str | None,
    webhook: str | None,
    as_json: bool,
    db: Path | None,
    **asked: Any,
) -> None:
    """Start a poll, and serve its join link and organiser's page.

    Give an id such as d1 as TOPIC to go on with it. With no TOPIC, start or resume one on a web page.
    """
    from vetocore.server import network
    from vetocore.server.guard import Access

    # All that can be refused is checked first, so that a failed start leaves no deliberation behind.
    notes: list[str] = []
    wanted = _checked_options(notes, **asked)
    if topic is not None:
        topic = limits.check_text(topic, "The topic", limits.TOPIC_BYTES)
    elif wanted != HostingOptions(unattended=wanted.unattended, language=wanted.language):
        raise VetocoreError(
            "Those options are for one deliberation. Give its topic or its id, or set them on the page."
        )
    if webhook:
        check_webhook_url(webhook)
    access = Access(listening.interface_for(lan, interface), public_url=public_url, pages_only=True)
    model = _model_if_any(notes)
    with network.listen(access.host, port) as listener, Workspace(db, model=model, folders=[]) as workspace:
        base = network.base_of(access.host, listener, public_url)
        deliberation = _find_or_create(workspace, topic, resume, not as_json, notes) if topic else None
        if deliberation and topic != f"d{deliberation}" and is_wait(asked["deadline"] or ""):
            wanted = _keeping_the_deadline(workspace, deliberation, wanted, notes)
        with serving_at(workspace, base), suppress(KeyboardInterrupt):
            from vetocore.server.http import serve_pages
            from vetocore.web.organiser.start import StartPage

            start_page = None
            if deliberation:
                started = _open(workspace, deliberation, wanted, notes)
            else:
                start_page = StartPage(workspace, new_token(), wanted)
                started = {"start_url": f"{base}{start_page.path}"}
            started |= {
                "listening_on": network.url_of(access.host, listener),
                "reach": network.reach(listener.getsockname()[0], public_url),
                "reachable": reach_of(base),
                "again": _again(deliberation, listener, lan, interface, public_url, db),
                "notes": notes,
            }
            if as_json:
                click.echo(json.dumps(started))
            else:
                _print(started, public_url)
            hook = Webhook(workspace, webhook, deliberation) if webhook else None
            serve_pages(workspace, access, listener, hook, start_page)


def _checked_options(
    notes: list[str],
    cap: int | None,
    names: bool | None,
    deadline: str | None,
    unattended: bool | None,
    language: str | None,
    proposal_length: int | None,
    **source: Any,
) -> HostingOptions:
    if deadline and deadline != "none":
        deadline = read_time(deadline, "local").isoformat()
    settings.check_proposal_length(proposal_length or 0)
    language = translator(language).code if language else None
    return HostingOptions(statements_in(notes, **source), deadline, unattended, language, proposal_length, cap, names)


def _model_if_any(notes: list[str]) -> Model | None:
    """The model that the environment names. Only the mediator needs one, so a wrong setting stops nothing else."""
    try:
        return Model.from_env()
    except VetocoreError as error:
        notes.append(f"The organiser's page will not offer the mediator. {error}")
        return None


def _find_or_create(workspace: Workspace, topic: str, resume: bool | None, may_ask: bool, notes: list[str]) -> int:
    """The id of the deliberation that TOPIC means. Where nobody can be asked, a repeated topic starts another."""
    with workspace.db.read() as tx:
        if re.fullmatch(r"d[0-9]+", topic):
            try:
                return find_deliberation(tx, topic).id
            except NotFound:
                raise VetocoreError(
                    f"{workspace.db.path} has no deliberation {topic}. Check --db, or see `vetocore list`."
                ) from None
        earlier = tx.deliberations.with_topic(topic)
        people = tx.voters.count_current(earlier.id) if earlier else 0
    if earlier and resume is None:
        found = f"d{earlier.id}, begun on {earlier.created_at[:10]}, has this topic and {plural(people, 'voter')}."
        if may_ask and is_interactive():
            resume = click.confirm(f"{found} Go on with it?", default=True)
        else:
            notes.append(f"{found} This is a second one. To resume the first instead, give d{earlier.id} as the topic.")
    return earlier.id if earlier and resume else create_hosted(workspace, topic)


def _keeping_the_deadline(
    workspace: Workspace, deliberation: int, wanted: HostingOptions, notes: list[str]
) -> HostingOptions:
    """The options without their wait if there is a deadline already, which a repeated command would else put off."""
    with workspace.db.read() as tx:
        deadline = deadline_of(tx, deliberation)
    if deadline is None:
        return wanted
    notes.append(f"It keeps its deadline, {time_text(deadline)}. To move that, use `vetocore deadline`.")
    return replace(wanted, deadline=None)


def _open(workspace: Workspace, deliberation: int, wanted: HostingOptions, notes: list[str]) -> HostStarted:
    joining = open_to_group(workspace, deliberation, wanted)
    organising = cast(OrganiserLinkIssued, workspace.ballot_links(f"d{deliberation}", kind="organiser"))
    with workspace.db.read() as tx:
        row, statements = tx.deliberations.get(deliberation), tx.statements.count_current(deliberation)
        is_overdue = row in tx.deliberations.overdue()
        if wanted.deadline:
            notes += deadline_notes(tx, deliberation)
    if joining["status"] != "open":
        notes.append(f"Nobody can join now ({joining['status'].replace('_', ' ')}). See the organiser's page.")
    if row.unattended and is_overdue:
        notes.append(f"The deadline has passed, so the result is announced now. See `vetocore status d{row.id}`.")
    elif row.unattended:
        notes += settings.unattended_notes(row, is_served=True)
    return {
        "join_url": joining["join_url"],
        "screen_url": joining["screen_url"],
        "organiser_url": organising["organiser_url"],
        "deliberation_id": f"d{deliberation}",
        "statements": statements,
    }


def _again(
    deliberation: int | None,
    listener: socket.socket,
    lan: bool,
    interface: str | None,
    public_url: str | None,
    db: Path | None,
) -> str:
    """The command that serves the same links. It leaves out the webhook, whose address is a secret."""
    words, port = ["vetocore", "host"], listener.getsockname()[1]
    if deliberation:
        words.append(f"d{deliberation}")
    if lan:
        words.append("--lan")
    if port != DEFAULT_PORT:
        words += ["--port", str(port)]
    for flag, value in (("--host", interface), ("--public-url", public_url), ("--db", db)):
        if value:
            words += [flag, str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _print(started: HostStarted, public_url: str | None) -> None:
    from vetocore.cli.qr import print_qr

    # Not wrapped, so that a link can be copied in one piece.
    if "start_url" in started:
        click.secho(f"Start or resume here (keep it to yourself): {printable(started['start_url'])}", bold=True)
    else:
        click.secho(f"Join link: {printable(started['join_url'])}", bold=True)
        print_qr(started["join_url"])
        click.secho(f"Organiser's link (keep it to yourself): {printable(started['organiser_url'])}", bold=True)
        say("For a projector, add /screen to the join link.")
    say()
    say(started["reach"])
    if public_url:
        say(f"This server listens on {started['listening_on']}.")
    if "statements" in started:
        say(f"{started['deliberation_id']} has {plural(started['statements'], 'statement')}.")
    say_notes(started["notes"])
    click.echo(f"Ctrl-C stops the server. To go on later, with the same links: {printable(started['again'])}")
