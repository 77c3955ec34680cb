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

from vetocore.cli.advice import for_commands
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.estimate.figures import estimate_text
from vetocore.deliberation.context import Context
from vetocore.report.render import epsilon_text
from vetocore.wording.text import printable, whole_percent

# A use case's result, as it is printed.
Result = Mapping[str, Any]
MOST_LISTED = 5
# How a failed job's message tells an assistant to go on.
_RESUME_BY_TOOL = re.compile(r"call manage_job with job_id (j\d+) and action resume once that is fixed\.$")


def with_flags(message: str, command: click.Command | None = None) -> str:
    """The message with each `option` as the command's flag, and with commands in place of tools."""
    message = for_commands(message)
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


def _figures(statement: Result) -> str:
    text = f"ε {epsilon_text(statement['epsilon_min'], statement['epsilon'])}"
    if "support_estimate" in statement:
        return text
    return f"{text}, average place {statement['support']:.0%}"


def print_statement(heading: str, statement: Result, colour: str | None = None) -> None:
    say(f"{heading}: {statement['id']} ({_figures(statement)})", bold=True, fg=colour)
    say(statement["text"], 2)
    if "epsilon_estimate" in statement:
        say(estimate_text(statement), 2)
    for key in ("certain_objection", "objection"):
        if objection := statement.get(key):
            more = ", …" * (objection["statement_count"] > 12)
            say(f"Objection: {objection['sentence']} ({', '.join(objection['statement_ids'][:12])}{more})", 2)


def print_plainly(result: Result) -> None:
    """The summary, the camps and the short list."""
    say(result["summary"])
    if len(result["groups"]) > 1:
        say()
        say("Who wanted what", underline=True)
        for group in result["groups"]:
            private = ", too few to show to participants" if group.get("too_small_to_show") else ""
            say(f"{group['name']} ({group['people']:,}{private}) likes best: {group['favourite_text']}", 2)
    if len(result["shortlist"]) > 1 and "agreed" in result["shortlist"][0]:
        say()
        say("The common ground: what most voters of every camp agreed with", underline=True)
        for statement in result["shortlist"]:
            say(f"{statement['text']} ({whole_percent(statement['agreed'])} where agreement was lowest)", 2)
    elif len(result["shortlist"]) > 1:
        say()
        if result.get("unblocked_estimate", 0) > result["unblocked"]:
            count = f"an estimated {plural(result['unblocked_estimate'], 'statement')}"
        else:
            count = plural(result["unblocked"], "statement")
        say(f"The common ground: {count} that nobody can block", underline=True)
        for statement in result["shortlist"]:
            say(f"{statement['text']} (average place {whole_percent(statement['support'])})", 2)


def print_choice(result: Result) -> None:
    if result.get("status") == "no_winner_yet":
        say(result["summary"], bold=True)
        say(result["covers"])
        say_notes(result.get("notes", ()))
        return
    if "groups" in result:
        print_plainly(result)
        say()
        say("For those who want the method", underline=True)
    print_statement(f"Winner by {result['rule']}", result["winner"], "green")
    say(result["guarantee"], 2)
    if len(result["tied"]) > 1:
        say(f"Tied for first: {', '.join(result['tied'][:30])}{', …' * (len(result['tied']) > 30)}.", 2)
    if pick := result.get("majority_pick"):
        say()
        if pick["id"] == result["winner"]["id"]:
            say("A majority rule (Schulze) picks the same statement.")
        else:
            print_statement("A majority rule (Schulze) picks", pick, "yellow")
    for statement in result.get("runners_up", ()):
        say()
        print_statement("Runner-up", statement)
    say()
    for ids in result.get("similar", [])[:MOST_LISTED]:
        say(f"Likely copies: {some(ids, 12)}.")
    if len(result.get("similar", [])) > MOST_LISTED:
        say(f"There are {len(result['similar']):,} such sets; --json lists them all.")
    if "groups" not in result:
        say(result["covers"])
    say_notes(result.get("notes", ()))


def cost_text(cost: Result) -> str:
    price = f", costing {cost['price']:g} at your prices" if "price" in cost else ""
    return f"{plural(cost['calls'], 'call')} and {cost['tokens']:,} tokens{price}"


def shell_line(words: Sequence[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def next_command(*arguments: str) -> str:
    """A command to suggest. It repeats --db, since the same id means something else in another database."""
    words = ["vetocore", *arguments]
    context = click.get_current_context(silent=True)
    if context and context.params.get("db"):
        words += ["--db", str(context.params["db"])]
    return shell_line(words)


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
    """Show a job's estimate and progress on standard error. Nothing is shown if no job starts.

    If the job fails, its error names the command that resumes it, in place of the tool.
    """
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
        yield
    except VetocoreError as error:
        advice = _RESUME_BY_TOOL.search(str(error))
        if not advice:
            raise
        cause = str(error)[: advice.start()]
        raise VetocoreError(f"{cause}once that is fixed, run {next_command('job', advice[1], 'resume')}") from None
    finally:
        if bar.tasks:
            bar.stop()
