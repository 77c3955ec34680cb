"""Commands that check a model against real answers."""

from pathlib import Path
from typing import Any, get_args

import click

from vetocore.cli import options
from vetocore.cli.evaluating import preferences
from vetocore.cli.output import Result, cost_text, print_json, print_table, progress_bar, say, say_notes
from vetocore.cli.own_functions import own_function, own_tracebacks
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.workspace import Workspace
from vetocore.evaluation.provenance import one_line
from vetocore.llm.ranker import Insertion


def _checked(db: Path | None, check: Any, file: str, estimate: bool, as_json: bool, **settings: Any) -> Result | None:
    """The result of a check, if it is still to be printed."""
    with Workspace(db) as workspace, progress_bar(workspace):
        if not (workspace.model or estimate or settings.get("preferences")):
            raise VetocoreError("No model is configured. Set OPENAI_API_KEY, or OPENAI_BASE_URL and VETOCORE_MODEL.")
        result: Result = check(workspace, file, estimate_only=estimate, **options.given(settings))
    if as_json:
        print_json(result)
    elif estimate:
        say(f"About {cost_text(result['estimate'])}, leaving out retries and reasoning tokens.")
    else:
        return result
    return None


def _say_scope(result: Result) -> None:
    say(result["covers"])
    say_notes([*result["notes"], one_line(result["provenance"])])
    if "cost" in result:
        say(f"Cost: {cost_text(result['cost'])}.")


@click.command("check-stand-in")
@click.argument("file")
@click.option("--voters", type=int, help="The most people to test on. Default: 50.")
@click.option("--statements", type=int, help="The most statements to use, the most answered first. Default: 20.")
@click.option("--hide", type=float, help="The share of each person's answers to hide. Default: 0.3.")
@options.seed
@preferences
@options.estimate
@options.max_calls
@options.max_tokens
@options.as_json
@options.database
@options.reading
@own_tracebacks()
def check_stand_in(db: Path | None, preferences: str | None, **settings: Any) -> None:
    """Check the model as a stand-in for real people: hide some of their answers, and have it predict them."""
    function = own_function(preferences) if preferences else None
    result = _checked(db, Workspace.check_stand_in, preferences=function, **settings)
    if result is None:
        return
    rows = [["Predicted by", "Accuracy", "Mean error in ε", "Largest"]]
    for key, label in (("model", "The model"), ("group_average", "The group's average")):
        own = result[key]
        rows.append(
            [label, f"{own['accuracy']:.1%}", f"{own['epsilon_error']:.4f}", f"{own['largest_epsilon_error']:.4f}"]
        )
    print_table(rows)
    say()
    say(_verdict(result))
    say(f"Accuracy is the share of {result['comparisons']:,} hidden comparisons that came out right; a guess gets 50%.")
    _say_scope(result)


def _verdict(result: Result) -> str:
    gain = f"The model's gain over the group's average is {result['gain'] * 100:+.1f} points"
    if result["gain_interval"] is None:
        return f"{gain}."
    low, high = result["gain_interval"]
    verdict = "so this does not show that it knows these people any better"
    if low > 0:
        verdict = "so it knows these people better than that"
    elif high < 0:
        verdict = "so the average is the better stand-in"
    return f"{gain} (95% interval {low * 100:+.1f} to {high * 100:+.1f}), {verdict}."


@click.command("check-insertion")
@click.argument("file")
@click.option(
    "--method",
    "methods",
    type=click.Choice(get_args(Insertion)),
    multiple=True,
    help="How to insert. Repeatable. Default: iterative.",
)
@click.option("--voters", type=int, help="The most voters to test on. Default: 100.")
@click.option("--statements", type=int, help="How many statements to take out, one at a time. Default: 10.")
@options.seed
@options.estimate
@options.max_calls
@options.max_tokens
@options.as_json
@options.database
@options.reading
def check_insertion(db: Path | None, **settings: Any) -> None:
    """Run the paper's test of insertion: take a statement out of each ranking, and have the model put it back."""
    result = _checked(db, Workspace.check_insertion, **settings)
    if result is None:
        return
    rows = [["Method", "Tests", "Failed", "Mean error", "Mean absolute error", "Correlation"]]
    for method, own in result["methods"].items():
        figures = [own[key] for key in ("mean_error", "mean_absolute_error", "correlation")]
        rows.append(
            [method, str(own["tests"]), str(own["failed"]), *("–" if x is None else f"{x:.2f}" for x in figures)]
        )
    print_table(rows)
    say()
    say("Errors are in places. Below 0, the model put statements lower than they were.")
    _say_scope(result)
