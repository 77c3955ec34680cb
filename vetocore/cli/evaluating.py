"""Commands that compare rules."""

from pathlib import Path
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import cost_text, print_json, print_table, progress_bar, say, say_notes
from vetocore.core.errors import VetocoreError
from vetocore.core.rules.registry import add_rule
from vetocore.deliberation.simulation.evaluating import run_with_model
from vetocore.deliberation.workspace import Workspace
from vetocore.evaluation.protocol import Protocol, load_cases, read_winners
from vetocore.evaluation.results import Evaluation, check_suffix
from vetocore.formats.reader import write_profile
from vetocore.formats.text import check_target

outs = click.option(
    "-o",
    "--out",
    "outs",
    multiple=True,
    help="Also write .csv, .json (with every trial), .tex, or a plot as .png, .svg or .pdf.",
)


def _deliver(evaluation: Evaluation, outs: tuple[str, ...], as_json: bool, **extra: Any) -> None:
    for out in outs:
        evaluation.save(out)
    if as_json:
        print_json(evaluation.to_dict() | extra)
        return
    table = evaluation.table()
    print_table(table if len(evaluation.groups) > 1 else [row[1:] for row in table])
    if winners := evaluation.winners:
        say()
        rows = [[each["rule"], each["id"], str(each["times"]), each["text"]] for each in winners]
        print_table([["Rule", "Winner", "Times", "Statement"], *rows], wraps=3)
    say()
    say("Mean ε is how far a rule's winners are from unblocked: 0 is best. Welfare is their average place, 0 to 1.")
    say(evaluation.covers)
    say_notes(evaluation.notes)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--rules", help="Names or FILE.py:FUNCTION, with commas between. Default: all that need no model.")
@click.option("--sample", help="What each rule sees, as voters x statements, such as 20x20. Default: everything.")
@click.option("--repeats", type=int, help="Trials per file. Default: 4 with --sample, else 1.")
@options.seed
@click.option("--winners", help="A CSV or JSON file of what other systems chose.")
@options.mass
@outs
@options.as_json
@options.max_calls
@options.max_tokens
@options.database
@options.reading
def evaluate(
    files: tuple[str, ...],
    rules: str | None,
    sample: str | None,
    repeats: int | None,
    seed: int,
    winners: str | None,
    mass: str,
    outs: tuple[str, ...],
    as_json: bool,
    max_calls: int | None,
    max_tokens: int | None,
    db: Path | None,
    **reading: Any,
) -> None:
    """Compare voting rules on files or folders, by the paper's protocol. Files are grouped by folder."""
    for out in outs:
        check_suffix(out)
        check_target(out, *files, *filter(None, [winners]))
    chosen = None if rules is None else [options.load_rule(name) for name in rules.split(",") if name.strip()]
    cases = load_cases(files, options.given(reading), mass=mass, besides=[winners] if winners else [])
    for out in outs:
        check_target(out, *(case.path for case in cases if case.path))
    protocol = Protocol.of(cases, chosen, sample, repeats, seed, read_winners(winners) if winners else ())
    if protocol.needs_model(cases):
        with Workspace(db) as workspace, progress_bar(workspace):
            evaluation = run_with_model(workspace, protocol, cases, max_calls, max_tokens)
    else:
        evaluation = protocol.run(cases)
    _deliver(evaluation, outs, as_json)


@click.command()
@click.argument("config")
@click.option(
    "--rule",
    "rules",
    multiple=True,
    help="FILE.py:FUNCTION, so that the config can list that function among its rules.",
)
@options.estimate
@options.max_calls
@options.max_tokens
@outs
@click.option(
    "--profiles",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder to write each profile to.",
)
@options.as_json
@options.database
def experiment(
    config: str,
    rules: tuple[str, ...],
    estimate: bool,
    outs: tuple[str, ...],
    profiles: Path | None,
    as_json: bool,
    db: Path | None,
    **budget: Any,
) -> None:
    """Run the experiment in a TOML file with a model. Run it again to resume."""
    for out in outs:
        check_suffix(out)
        check_target(out)
    for rule in rules:
        add_rule(options.load_rule(rule))
    with Workspace(db) as workspace, progress_bar(workspace):
        plan = workspace.estimate_experiment(config, **budget)
        summary = f"About {cost_text(plan['estimate'])}, leaving out retries and reasoning tokens."
        if estimate:
            print_json(plan) if as_json else say(summary)
            return
        if not workspace.model:
            raise VetocoreError("No model is configured. Set OPENAI_API_KEY, or OPENAI_BASE_URL and VETOCORE_MODEL.")
        if not plan["within_budget"] and not any(budget.values()):
            raise VetocoreError(
                f"{summary} That is past the default budget, so nothing was sent. Set `max_calls` and `max_tokens`."
            )
        study = workspace.run_experiment(config, **budget)
    for name, profile in study.profiles.items() if profiles else ():
        write_profile(profile, f"{profiles}/{name}.json")
    _deliver(study.evaluation, outs, as_json, cost=study.cost)
    if not as_json:
        say(f"Cost: {cost_text(study.cost)}.")
