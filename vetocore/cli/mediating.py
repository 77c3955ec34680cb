"""`vetocore mediate`."""

import re
from pathlib import Path
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import Result, cost_text, finished, print_json, progress_bar, say, say_notes, say_step
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.deleting import deleted_on_failure
from vetocore.deliberation.workspace import Workspace
from vetocore.wording.text import whole_percent


@click.command()
@click.argument("target")
@click.option("--topic", help="For a file: the question to settle. Default: the file's title.")
@click.option("--steps", type=click.IntRange(1), help="The most times to redraft. Default: 4.")
@click.option("--drafts", type=click.IntRange(1), help="Drafts in each step. Default: 6.")
@click.option("--language", help="The language to write in, such as de. Default: the group's own.")
@options.estimate
@options.max_calls
@options.as_json
@options.database
@options.reading
def mediate(
    target: str,
    topic: str | None,
    steps: int | None,
    drafts: int | None,
    language: str | None,
    estimate: bool,
    max_calls: int | None,
    as_json: bool,
    db: Path | None,
    **reading: Any,
) -> None:
    """Have a model draft until every camp is predicted to accept. TARGET is a deliberation's id or a file."""
    is_stored = bool(re.fullmatch(r"d\d+", target)) and not Path(target).exists()
    if is_stored and (topic or options.given(reading)):
        raise VetocoreError("A deliberation has its topic and answers already. Leave out the options for files.")
    with Workspace(db) as workspace:
        if not (workspace.model or estimate):
            raise VetocoreError(
                "No model is configured, so nothing was sent. Set OPENAI_API_KEY, or OPENAI_BASE_URL and "
                "VETOCORE_MODEL. Without a key, a chat assistant can mediate through `vetocore serve`."
            )

        def run(deliberation_id: str) -> Result:
            with progress_bar(workspace):
                return workspace.mediate(
                    deliberation_id, steps, drafts, language=language, estimate_only=estimate, max_calls=max_calls
                )

        if is_stored:
            result = run(target)
        else:
            imported = workspace.import_file(target, topic=topic, options=options.given(reading))["deliberation_id"]
            with deleted_on_failure(workspace, imported):
                result = run(imported)
            if estimate:
                workspace.delete_deliberation(imported)
        if as_json:
            print_json(finished(result))
        elif estimate:
            say(f"At most about {cost_text(result['estimate'])}. {result['notes'][0]}")
        else:
            print_mediation(finished(result))
            print_how_to_go_on(workspace, result)


def print_mediation(result: Result) -> None:
    """The summary, and each finalist with its predicted acceptance."""
    say(result["headline"], bold=True)
    say(result["summary"].removeprefix(result["headline"]))
    for finalist in result["finalists"]:
        say()
        say(f"{finalist['id']}: {finalist['text']}", bold=finalist is result["finalists"][0])
        if "change" in finalist:
            say(finalist["change"], 2, dim=True)
        shares = (f"{group['name']} {whole_percent(group['acceptance'])}" for group in finalist["groups"])
        say(f"Predicted acceptance: {', '.join(shares)}", 2)


def print_how_to_go_on(workspace: Workspace, result: Result) -> None:
    """The notes, the cost, and the command that puts the finalists to people."""
    say()
    say_notes(result["notes"])
    if "cost" in result:
        say(f"Cost: {cost_text(result['cost'])}.", dim=True)
    ref = result["deliberation_id"]
    if not result["predicted"]:
        return
    if "result" in workspace.get_deliberation(ref):
        say_step("For a short poll of these beside the last winner", "next-round", ref)
    else:
        say_step("To have people rate these", "poll", ref)
