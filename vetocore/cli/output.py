"""Printing. Users' text never reaches the terminal as markup or control codes."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from vetocore.core.errors import VetocoreError, plural
from vetocore.deliberation.context import Context
from vetocore.wording.advice import advising
from vetocore.wording.text import printable

# A use case's result, as it is printed.
Result = Mapping[str, Any]


def with_flags(message: str, command: click.Command | None = None) -> str:
    """The message with each `option` as the command's flag."""
    context = click.get_current_context(silent=True)
    command = command or (context.command if context else None)
    flags = {flag for parameter in (command.params if command else ()) for flag in parameter.opts}
    return re.sub(r"`(\w+)`", lambda m: flag if (flag := "--" + m[1].replace("_", "-")) in flags else m[0], message)


def say(text: str = "", indent: int = 0, **style: Any) -> None:
    line, margin = printable(" ".join(text.split())), " " * indent
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    click.secho(
        textwrap.fill(line, width, initial_indent=margin, subsequent_indent=margin, break_long_words=False), **style
    )


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        if text := with_flags(note):
            say(text, dim=True)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def print_table(rows: Sequence[Sequence[str]], wraps: int | None = None) -> None:
    """The first row is the header. Only the column `wraps` gives way on a narrow screen."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = [Column(name, no_wrap=k != wraps, overflow="fold") for k, name in enumerate(rows[0])]
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*(Text(printable(" ".join(cell.split()))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 120 if wraps is not None else 400).print(table)


def cost_text(cost: Result) -> str:
    price = f", costing {cost['price']:g} at your prices" if "price" in cost else ""
    return f"{plural(cost['calls'], 'call')} and {cost['tokens']:,} tokens{price}"


def shell_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def next_command(*arguments: str) -> str:
    """A command to suggest. It repeats --db, since the same id means something else in another database."""
    return shell_line(["vetocore", *arguments, *_database_flag()])


def _database_flag() -> list[str]:
    context = click.get_current_context(silent=True)
    return ["--db", str(context.params["db"])] if context and context.params.get("db") else []


def say_step(lead: str, *arguments: str, **style: Any) -> None:
    """Not wrapped, so that the command can be copied in one piece."""
    click.secho(printable(f"{lead}: {next_command(*arguments)}"), **style)


def finished(result: Result) -> Result:
    """A job's result, if it got to the end."""
    if result.get("status") in ("over_budget", "cancelled", "interrupted"):
        command = next_command("job", result["job_id"], "resume")
        raise VetocoreError(f"{result.get('message', 'The job stopped.')} Its work is kept; go on with: {command}")
    return result


@contextmanager
def progress_bar(context: Context) -> Iterator[None]:
    """Show a job's estimate and progress on standard error. Nothing is shown if no job starts."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    bar = Progress(
        "Model calls",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    )

    def update(state: Result) -> None:
        if "cost" not in state:
            return
        if not bar.tasks:
            click.echo(f"Job {state['job_id']}: about {cost_text(state['estimate'])}.", err=True)
            bar.add_task("")
            bar.start()
        calls = state["cost"]["calls"]
        total = max(calls, state["estimate"]["calls"]) if state["status"] != "done" else calls
        bar.update(bar.task_ids[0], completed=calls, total=total)

    context.on_progress = update
    try:
        with advising("terminal", shell_line(_database_flag())):
            yield
    finally:
        if bar.tasks:
            bar.stop()
