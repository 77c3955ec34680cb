"""Commands on stored deliberations."""

import re
import sys
from pathlib import Path
from typing import Any, get_args

import click

from vetocore.cli import options
from vetocore.cli.mediating import print_how_to_go_on, print_mediation
from vetocore.cli.output import (
    Result,
    cost_text,
    finished,
    next_command,
    print_json,
    print_table,
    progress_bar,
    say,
    say_notes,
)
from vetocore.cli.paging import all_pages
from vetocore.cli.results import print_reply
from vetocore.core.errors import VetocoreError
from vetocore.core.rules import DEFAULT_RULE
from vetocore.deliberation.exchange.exporting import Format
from vetocore.deliberation.one_call import DEFAULT_SIZE
from vetocore.deliberation.simulation.languages import nearest_translator
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.personas import read_personas
from vetocore.formats.reader import read_profile
from vetocore.formats.registry import WRITTEN_ENDINGS
from vetocore.formats.text import check_target, write_file
from vetocore.report.report import make_report
from vetocore.wording.text import printable


def _print_result(workspace: Workspace, result: Result, as_json: bool, language: str | None, method: bool) -> None:
    if "finalists" in result and not as_json:
        print_mediation(result)
        print_how_to_go_on(workspace, result)
    elif as_json or "runners_up" not in result:
        print_json(result)
    else:
        print_reply(workspace, result, nearest_translator(language).code if language else None, method)
        cost = f"Cost: {cost_text(result['cost'])}. " if "cost" in result else ""
        say(f"{cost}For the full report: {next_command('report', result['deliberation_id'], '-o', 'report.html')}")


@click.command()
@click.argument("topic")
@click.option("--opinion", "opinions", multiple=True, help="One participant's opinion. Repeat for each.")
@click.option("--opinions", "opinions_file", help="A file of opinions, one to a line or paragraph.")
@click.option("--personas", help="A file of personas to use as voters.")
@click.option(
    "--statement", "statements", multiple=True, help="A candidate statement. By default the model writes them."
)
@click.option("--panel", default=DEFAULT_SIZE, show_default=True, help="Synthetic voters, if you give none.")
@click.option(
    "--mediate", is_flag=True, help="Draft and redraft a compromise, in place of choosing among first drafts."
)
@click.option("--count", default=DEFAULT_SIZE, show_default=True, help="Statements for the model to write.")
@options.seed
@options.estimate
@options.max_calls
@options.as_json
@options.language
@options.method
@options.database
def ask(
    topic: str,
    opinions: tuple[str, ...],
    opinions_file: str | None,
    personas: str | None,
    statements: Any,
    estimate: bool,
    as_json: bool,
    method: bool,
    db: Path | None,
    **rest: Any,
) -> None:
    """Go from a topic to a statement, with a model writing statements and simulating voters."""
    voters: list[Any] = [
        {"opinion": text} for text in (*opinions, *(read_personas(opinions_file) if opinions_file else ()))
    ]
    voters += [{"persona": text} for text in read_personas(personas)] if personas else []
    with Workspace(db) as workspace, progress_bar(workspace):
        if not (workspace.model or estimate):
            raise VetocoreError(
                "No model is configured, so nothing was sent. "
                "Set OPENAI_API_KEY, or OPENAI_BASE_URL and VETOCORE_MODEL. "
                "With rankings in a file, `vetocore find FILE` needs no model."
            )
        result = finished(workspace.find_common_ground(topic, statements, voters, estimate_only=estimate, **rest))
    if estimate and not as_json:
        say(f"About {cost_text(result['estimate'])}. {result['notes'][0]}")
    else:
        with Workspace(db, model=None) as workspace:
            _print_result(workspace, result, as_json, rest["language"], method)


@click.command()
@click.argument("job_id")
@click.argument("action", type=click.Choice(["wait", "status", "cancel", "resume"]), default="wait")
@options.max_calls
@options.max_tokens
@options.as_json
@options.language
@options.method
@options.database
def job(
    job_id: str, action: Any, as_json: bool, language: str | None, method: bool, db: Path | None, **budget: Any
) -> None:
    """Wait for a job, see its status, cancel it or resume it."""
    with Workspace(db) as workspace, progress_bar(workspace):
        result = workspace.manage_job(job_id, action, **budget)
    with Workspace(db, model=None) as workspace:
        _print_result(
            workspace, finished(result) if action in ("wait", "resume") else result, as_json, language, method
        )


@click.command("list")
@options.as_json
@options.database
def list_(as_json: bool, db: Path | None) -> None:
    """List the stored deliberations."""
    with Workspace(db, model=None) as workspace:
        found = all_pages("deliberations", lambda offset: workspace.list_deliberations(offset=offset))["deliberations"]
    if as_json:
        print_json({"deliberations": found})
    else:
        rows = [[item["deliberation_id"], str(item["round"]), item["created_at"][:10], item["topic"]] for item in found]
        print_table([["Id", "Round", "Created", "Topic"], *rows], wraps=3)


@click.command()
@click.argument("target")
@click.option(
    "-o", "--out", help="Write .html, .md, or the chart as .png or .svg. Default: print the Markdown summary."
)
@click.option("--names", is_flag=True, help="Name the voters, show small camps and quote critiques.")
@click.option("--round", "round_", type=int, help="For a deliberation. Default: the latest with answers.")
@click.option("--rule", help="For a file: the rule that chooses.")
@options.seed
@options.language
@options.database
@options.reading
def report(
    target: str,
    out: str | None,
    names: bool,
    round_: int | None,
    rule: str | None,
    seed: int,
    language: str | None,
    db: Path | None,
    **reading: Any,
) -> None:
    """Explain which statement won and why. TARGET is a deliberation's id or a file."""
    check_target(out, target)
    if (suffix := Path(out or "summary.md").suffix.lower()) not in (".html", ".htm", ".md", ".png", ".svg"):
        raise VetocoreError(f"Cannot tell what to write to {out}. End it in .html, .md, .png or .svg.")
    if re.fullmatch(r"d\d+", target) and not Path(target).exists():
        if rule or seed or options.given(reading):
            raise VetocoreError(
                "A deliberation's report shows its own winner. Leave out --rule, --seed and the options for files."
            )
        with Workspace(db, model=None) as workspace:
            made = workspace.report(target, names=names, round=round_, language=language)
    elif round_ is not None:
        raise VetocoreError("A file's report has no rounds. Leave out --round, or import the file and give its id.")
    else:
        profile = read_profile(target, **options.given(reading))
        made = make_report(profile, rule or DEFAULT_RULE, seed, names=names, language=language)
    _deliver(made.markdown() if suffix == ".md" else made.html() if "htm" in suffix else made.chart(suffix[1:]), out)


def _deliver(content: str | bytes, out: str | None) -> None:
    if out:
        write_file(out, content)
        say(f"Wrote {out}.")
    elif isinstance(content, bytes):
        click.echo(content, nl=False)
    elif sys.stdout.isatty():
        click.echo(printable(content), nl=False)
    else:
        # The same bytes as in a file, whatever the system's encoding and line ends.
        click.echo(content.encode(), nl=False)


@click.command("import")
@click.argument("file")
@click.option("--topic", help="Default: the file's title.")
@options.as_json
@options.database
@options.reading
def import_(file: str, topic: str | None, as_json: bool, db: Path | None, **reading: Any) -> None:
    """Make a deliberation from a file, or restore an exported one."""
    with Workspace(db, model=None) as workspace:
        result = workspace.import_file(file, topic=topic, options=options.given(reading))
    if as_json:
        print_json(result)
    else:
        say(f"Imported as {result['deliberation_id']}.")
        say_notes([*result["reading"], *result["notes"]])


@click.command()
@click.argument("deliberation_id")
@click.option(
    "--format", "format_", type=click.Choice(get_args(Format)), help="Default: by the ending of --out, else json."
)
@click.option("-o", "--out", help="Write here. Default: print.")
@options.language
@options.database
def export(deliberation_id: str, format_: Any, out: str | None, language: str | None, db: Path | None) -> None:
    """Write a whole deliberation as JSON, its ballots in another format, or its scores as CSV."""
    endings = {"csv": "csv", "html": "html", "md": "markdown", **WRITTEN_ENDINGS}
    format_ = format_ or endings.get(Path(out or "").suffix.lower()[1:], "json")
    with Workspace(db, model=None) as workspace:
        check_target(out, workspace.db.path)
        _deliver(workspace.export(deliberation_id, format_, language=language), out)
