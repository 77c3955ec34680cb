"""`vetocore host`."""

import json
import os
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import click

from vetocore.cli import options
from vetocore.cli.output import say, say_notes
from vetocore.cli.statement_files import statement_options, statements_in
from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.hosting.inviting import Joining, Organising
from vetocore.deliberation.hosting.links import DEFAULT_PORT, remember_base
from vetocore.deliberation.hosting.progress import progress_of
from vetocore.deliberation.hosting.rounds import add_new, poll_as_before
from vetocore.deliberation.ids import NotFound, find_deliberation
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.times import read_time
from vetocore.wording.text import printable


@click.command()
@click.argument("topic")
@statement_options
@click.option("--cap", type=click.IntRange(0, limits.VOTERS), help="The most people who may join; 0 for no limit.")
@click.option("--names/--no-names", default=None, help="Whether joining asks for a name. Default: it does.")
@click.option("--deadline", help="A time such as '2030-06-01 18:00', in this computer's zone, or a wait such as 2h.")
@click.option("--lan", is_flag=True, help="Let others on the local network reach the links.")
@click.option("--host", "interface", help="Instead of --lan, the address to listen on. Default: 127.0.0.1.")
@click.option("--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, help="Default: 8765; 0 takes a free one.")
@click.option("--public-url", help="The address of a proxy or tunnel that passes requests on to this server.")
@options.as_json
@options.database
def host(
    topic: str,
    cap: int | None,
    names: bool | None,
    deadline: str | None,
    lan: bool,
    interface: str | None,
    port: int,
    public_url: str | None,
    as_json: bool,
    db: Path | None,
    **source: Any,
) -> None:
    """Start a poll, and serve its join link and organiser's page. Give an id such as d1 as TOPIC to go on with it."""
    from vetocore.server import network
    from vetocore.server.guard import Access

    if lan and interface:
        raise VetocoreError("--lan finds the address that --host gives. Use one of them.")
    # All that can be refused is checked first, so that a failed start leaves no deliberation behind.
    topic = limits.check_text(topic, "The topic", limits.TOPIC_BYTES)
    notes: list[str] = []
    texts = statements_in(notes, **source)
    if deadline and deadline != "none":
        deadline = read_time(deadline, "local").isoformat()
    access = Access(network.lan_address() if lan else interface or "127.0.0.1", public_url=public_url, pages_only=True)
    with network.listen(access.host, port) as listener, Workspace(db, model=None, folders=[]) as workspace:
        shown_host = access.host
        if access.host in network.EVERY_INTERFACE and not public_url:
            shown_host = network.lan_address()
        ref = _find_or_create(workspace, topic)
        remember_base(workspace, (public_url or network.url_of(shown_host, listener)).rstrip("/"))
        add_new(workspace, ref, texts)
        if deadline:
            notes += workspace.moderate(ref, deadline=deadline)["notes"]
        joining = cast(Joining, workspace.ballot_links(ref, kind="join", cap=cap, ask_name=names))
        if joining["status"] != "open":
            notes.append(f"Nobody can join now ({joining['status'].replace('_', ' ')}). See the organiser's page.")
        started = {
            "join_url": joining["join_url"],
            "organiser_url": cast(Organising, workspace.ballot_links(ref, kind="organiser"))["organiser_url"],
            "deliberation_id": ref,
            "statements": _open_poll(workspace, ref),
            "listening_on": network.url_of(access.host, listener),
            "reach": network.reach(listener.getsockname()[0], public_url),
            "again": _again(ref, listener.getsockname()[1], lan, interface, public_url, db),
            "notes": notes,
        }
        if as_json:
            click.echo(json.dumps(started))
        else:
            _print(started, public_url)
        with suppress(KeyboardInterrupt):
            from vetocore.server.http import serve_pages

            serve_pages(workspace, access, listener)


def _find_or_create(workspace: Workspace, topic: str) -> str:
    if not re.fullmatch(r"d[0-9]+", topic):
        return workspace.create_deliberation(topic)["deliberation_id"]
    with workspace.db.read() as tx:
        try:
            return f"d{find_deliberation(tx, topic).id}"
        except NotFound:
            raise VetocoreError(
                f"{workspace.db.path} has no deliberation {topic}. Check --db, or see `vetocore list`."
            ) from None


def _open_poll(workspace: Workspace, ref: str) -> int:
    """Unless the round has one, or a result. Returns the number of statements."""
    with workspace.db.read() as tx:
        progress = progress_of(tx, int(ref[1:]))
    if progress["stage"] == "no_poll":
        poll_as_before(workspace, int(ref[1:]))
    return progress["statements"]


def _again(ref: str, port: int, lan: bool, interface: str | None, public_url: str | None, db: Path | None) -> str:
    """The command that serves the same links."""
    words = ["vetocore", "host", ref]
    if lan:
        words.append("--lan")
    if port != DEFAULT_PORT:
        words += ["--port", str(port)]
    for flag, value in (("--host", interface), ("--public-url", public_url), ("--db", db)):
        if value:
            words += [flag, str(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _print(started: dict[str, Any], public_url: str | None) -> None:
    from vetocore.cli.qr import print_qr

    # Not wrapped, so that a link can be copied in one piece.
    click.secho(f"Join link: {printable(started['join_url'])}", bold=True)
    print_qr(started["join_url"])
    click.secho(f"Organiser's link (keep it to yourself): {printable(started['organiser_url'])}", bold=True)
    say()
    say(started["reach"])
    if public_url:
        say(f"This server listens on {started['listening_on']}.")
    say(f"{started['deliberation_id']} has {plural(started['statements'], 'statement')}. People can propose more.")
    say_notes(started["notes"])
    click.echo(f"Ctrl-C stops the server. To go on later, with the same links: {printable(started['again'])}")
