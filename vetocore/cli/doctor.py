"""`vetocore doctor`."""

import asyncio
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

import click

from vetocore.cli import options
from vetocore.cli.output import say, shell_line
from vetocore.core.errors import VetocoreError, plural
from vetocore.llm.checkup import CONTEXT_TRIED, Checkup, check_endpoint
from vetocore.llm.failures import RAISE_THE_CONTEXT
from vetocore.llm.settings import Model
from vetocore.store.database import Database, is_share
from vetocore.store.writer_lock import WAL_ADVICE, wal_is_safe
from vetocore.wording.text import printable

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}
_NOT_FOR_A_CLIENT = ("VETOCORE_TOKEN", "VETOCORE_DB", "VETOCORE_TOOLSETS")


@dataclass(frozen=True)
class _Check:
    """vetocore works in spite of a warning, but not of a problem."""

    level: Literal["ok", "warning", "problem"]
    text: str


@click.command()
@options.database
def doctor(db: Path | None) -> None:
    """Check the database and the model, and print a client's set-up.

    A configured model gets a short ranking and 5,000 tokens of filler. Nothing is created or changed.
    """
    problems = 0
    for subject, checks in (("Database", _database(db)), ("SQLite", _sqlite()), ("Model", _model())):
        say(subject, bold=True)
        for check in checks:
            say(f"{check.level}: {check.text}", 2, fg=_COLOURS[check.level])
            if check.level == "problem":
                problems += 1
    _print_set_up(db or os.environ.get("VETOCORE_DB"))
    if problems:
        raise VetocoreError(f"Found {plural(problems, 'problem')}. Each says above what to change.")


def _database(given: Path | None) -> Iterator[_Check]:
    try:
        path = Database(given).path  # It inspects the file, and connects only when first used.
    except VetocoreError as error:
        yield _Check("problem", str(error))
        return
    folder = next((parent for parent in path.parents if parent.exists()), path.parent)
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        yield _Check("problem", f"{folder} is not a folder that you can write to. Choose another database with --db.")
    elif not path.exists():
        yield _Check("ok", f"{path} will be created when it is first needed.")
    elif not os.access(path, os.W_OK):
        yield _Check("problem", f"{path} is read-only. Make it writable, or choose another with --db.")
    elif is_share(path):
        yield _Check("warning", f"{path} is on a network share. Choose a file on a local disk with --db.")
    else:
        yield _Check("ok", f"{path} can be used.")


def _sqlite() -> Iterator[_Check]:
    if wal_is_safe():
        yield _Check("ok", "This version does not have the WAL-reset bug.")
    else:
        yield _Check("warning", WAL_ADVICE)


def _model() -> Iterator[_Check]:
    try:
        model = Model.from_env()
        if model is None:
            yield _Check(
                "ok",
                "None is configured, so nothing is sent anywhere, and an assistant does the writing. "
                "To use one, set OPENAI_API_KEY, or OPENAI_BASE_URL and VETOCORE_MODEL.",
            )
            return
        found = asyncio.run(check_endpoint(model))
    except VetocoreError as error:
        yield _Check("problem", str(error))
        return
    host = urlsplit(model.base_url).hostname if model.base_url else "OpenAI"
    yield _Check("ok", f"{model.name} at {host} ranked three statements in {found.seconds:.1f} s.")
    effort = "" if found.dialect.takes_effort else ", and no reasoning effort"
    yield _Check("ok", f"It takes {found.dialect.form.value}{effort}.")
    if found.retries or not found.sensible:
        fault = "needed more than one try for" if found.retries else "got wrong"
        yield _Check("warning", f"It {fault} an easy ranking. Set VETOCORE_MODEL to a stronger model.")
    if found.seconds > model.timeout / 4:
        yield _Check("warning", "Real prompts are much longer, and may time out. Raise VETOCORE_TIMEOUT.")
    yield _context(found)
    yield _Check("ok", f"This check took {plural(found.cost.calls, 'call')} and {found.cost.tokens:,} tokens.")


def _context(found: Checkup) -> _Check:
    context, prompt = found.context, f"a prompt of {CONTEXT_TRIED:,} tokens"
    in_parts = f"Rankings will go in parts, which takes more calls. {RAISE_THE_CONTEXT} to 16,384 or more."
    if isinstance(context, VetocoreError):
        return _Check("warning", f"It failed on {prompt}. {context}")
    if context.cut_to:
        return _Check("warning", f"It silently cut {prompt} to {context.cut_to:,}. {in_parts}")
    if context.refused:
        return _Check("warning", f"It has no room for {prompt}. {in_parts}")
    if context.no_count:
        return _Check(
            "warning",
            "It does not count a prompt's tokens, so a cut prompt would go unnoticed. "
            "Make sure that its context holds 16,384 or more.",
        )
    return _Check("ok", f"It read {prompt} whole.")


def _command() -> list[str]:
    """How to start this very installation, from any folder and with any PATH."""
    script = Path(sys.executable).with_name("vetocore.exe" if os.name == "nt" else "vetocore")
    if script.is_file():
        return [str(script)]
    return [sys.executable, "-m", "vetocore"]


def _print_set_up(db: Path | str | None) -> None:
    command = [*_command(), "serve", "--toolsets", "chat"]
    if db:
        command += ["--db", os.path.abspath(os.path.expanduser(db))]
    say("Claude Code", bold=True)
    click.echo(printable(f"  claude mcp add vetocore -- {shell_line(command)}"))
    say("Claude Desktop and Cursor", bold=True)
    click.echo("  " + json.dumps({"mcpServers": {"vetocore": {"command": command[0], "args": command[1:]}}}))
    say("That offers the small set of tools for a chat. For more, change chat to hosting, research or all.")
    names = [name for name in sorted(os.environ) if name.startswith(("OPENAI_", "VETOCORE_")) and os.environ[name]]
    names = [name for name in names if name not in _NOT_FOR_A_CLIENT]
    if names:
        say(f"A client may not see this shell's settings. Copy these to the server's env there: {', '.join(names)}.")
