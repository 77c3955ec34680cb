"""Commands that compare rules."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import cost_text, print_json, print_table, progress_bar, say, say_notes
from vetocore.cli.own_functions import load_entrant, own_function, own_tracebacks
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.rules.registry import Rule, add_rule
from vetocore.deliberation.simulation.evaluating import checked_pair, finish_with_model
from vetocore.deliberation.simulation.experimenting import NOTHING_STORED, Study, make_folder
from vetocore.deliberation.workspace import Workspace
from vetocore.evaluation.cases import load_cases
from vetocore.evaluation.experiment import load_experiment
from vetocore.evaluation.protocol import Contest
from vetocore.evaluation.provenance import one_line
from vetocore.evaluation.results import Evaluation, check_suffix
from vetocore.evaluation.submissions import read_winners
from vetocore.evaluation.tables import BOUNDS_NOTE, READING_ORDER, has_bounds
from vetocore.formats.text import check_target, write_file

outs = click.option(
    "-o",
    "--out",
    "outs",
    multiple=True,
    help="Also write .csv, .json (with every trial), .tex, or a plot as .png, .svg or .pdf.",
)
trials = click.option("--trials", help="Also write every trial to this CSV file.")
compare = click.option("--compare", multiple=True, help="Two rules, as A,B: give their paired difference. Repeatable.")
jobs = click.option("--jobs", type=click.IntRange(1, 60), default=1, help="Play the rules in this many processes.")
preferences = click.option(
    "--preferences", help="FILE.py:FUNCTION of a persona and texts, which scores them in the voters' place."
)


@dataclass(frozen=True)
class _Delivery:
    """What the user asked to have printed and written."""

    outs: tuple[str, ...]
    trials: str | None
    compare: tuple[str, ...]
    as_json: bool

    def check_targets(self, *inputs: str | Path) -> None:
        for out in self.outs:
            check_suffix(out)
        if self.trials and not self.trials.lower().endswith(".csv"):
            raise VetocoreError("`trials` writes CSV, so end it in .csv. For JSON with every trial, use `out`.")
        if self.trials and Path(self.trials) in map(Path, self.outs):
            raise VetocoreError("`trials` and `out` name the same file. Give each its own.")
        for target in (*self.outs, self.trials):
            check_target(target, *inputs)

    def pairs(self, names: Sequence[str]) -> list[list[str]]:
        return [checked_pair([name.strip() for name in pair.split(",")], names) for pair in self.compare]

    def deliver(self, evaluation: Evaluation, pairs: list[list[str]], **extra: Any) -> None:
        for out in self.outs:
            evaluation.save(out)
        if self.trials:
            write_file(self.trials, evaluation.to_csv(trials=True))
        if self.as_json:
            if pairs:
                extra["comparisons"] = [evaluation.compare(*pair).to_dict() for pair in pairs]
            print_json(evaluation.to_dict() | extra)
            return
        _print_tables(evaluation)
        for pair in pairs:
            say()
            say(str(evaluation.compare(*pair)))
        say()
        say("Mean ε is how far a rule's winners are from unblocked: 0 is best. Welfare is their average place, 0 to 1.")
        say(evaluation.covers)
        say_notes([*evaluation.notes, one_line(evaluation.provenance)])


def _print_tables(evaluation: Evaluation) -> None:
    """A table for each group, since a topic beside every row would not fit a screen."""
    columns = [key for key in READING_ORDER if key != "failure_rate" or evaluation.failures]
    header, *body = evaluation.table(columns)
    rules = len({each.rule for each in evaluation.trials} | {each.rule for each in evaluation.failures})
    by_group: dict[str, list[list[str]]] = {}
    for group, *cells in body[:-rules]:
        by_group.setdefault(group, []).append(cells)
    for group, rows in by_group.items():
        say(group, bold=True)
        print_table([header[1:], *rows])
        say()
    if by_group:
        say("All together", bold=True)
    print_table([row[1:] for row in (header, *body[-rules:])])
    if has_bounds(evaluation.rows()):
        say(BOUNDS_NOTE)
    if winners := evaluation.winners:
        say()
        rows = [[each["rule"], each["id"], str(each["times"]), each["text"]] for each in winners]
        print_table([["Rule", "Winner", "Times", "Statement"], *rows], wraps=3)


@contextmanager
def _processes(count: int) -> Iterator[Executor | None]:
    if count == 1:
        yield None
        return
    # Not forked, since this process may have threads.
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        yield pool


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--rules",
    help="Names or FILE.py:FUNCTION, with commas between; the ending _in_core confines one to the core. "
    "Default: all that need no model.",
)
@click.option("--sample", help="What each rule sees, as voters x statements, such as 20x20. Default: everything.")
@click.option("--repeats", type=int, help="Trials per file. Default: 4 with --sample, else 1.")
@options.seed
@click.option("--winners", help="A CSV or JSON file of what other systems chose.")
@preferences
@options.mass
@compare
@jobs
@outs
@trials
@options.as_json
@options.max_calls
@options.max_tokens
@options.database
@options.reading
@own_tracebacks()
def evaluate(
    files: tuple[str, ...],
    rules: str | None,
    sample: str | None,
    repeats: int | None,
    seed: int,
    winners: str | None,
    preferences: str | None,
    mass: str,
    compare: tuple[str, ...],
    jobs: int,
    outs: tuple[str, ...],
    trials: str | None,
    as_json: bool,
    max_calls: int | None,
    max_tokens: int | None,
    db: Path | None,
    **reading: Any,
) -> None:
    """Compare voting rules on files or folders, by the paper's protocol. Files are grouped by folder."""
    delivery = _Delivery(outs, trials, compare, as_json)
    delivery.check_targets(*files, *filter(None, [winners]))
    chosen = None if rules is None else [load_entrant(name) for name in rules.split(",") if name.strip()]
    cases = load_cases(files, options.given(reading), mass=mass, besides=[winners] if winners else [])
    delivery.check_targets(*(case.path for case in cases if case.path))
    submitted = read_winners(winners) if winners else ()
    contest = Contest.of(
        cases, chosen, sample, repeats, seed, submitted, own_function(preferences) if preferences else None
    )
    pairs = delivery.pairs(contest.names)
    with _processes(jobs) as executor:
        outcomes = contest.play_without_model(executor)
    if not contest.needs_model(outcomes):
        delivery.deliver(contest.finish_without_model(outcomes), pairs)
        return
    with Workspace(db) as workspace, progress_bar(workspace):
        evaluation, cost = finish_with_model(workspace, contest, outcomes, max_calls, max_tokens)
    delivery.deliver(evaluation, pairs, cost=cost)
    if not as_json:
        say(f"Cost: {cost_text(cost)}.")


@click.command()
@click.argument("config")
@click.option(
    "--rule",
    "rules",
    multiple=True,
    help="FILE.py:FUNCTION, so that the config can list that function among its rules.",
)
@preferences
@options.estimate
@options.max_calls
@options.max_tokens
@compare
@jobs
@outs
@trials
@click.option(
    "--profiles",
    type=click.Path(file_okay=False, path_type=Path),
    help="A folder to write each profile to, with its personas.",
)
@options.as_json
@options.database
def experiment(
    config: str,
    rules: tuple[str, ...],
    preferences: str | None,
    estimate: bool,
    compare: tuple[str, ...],
    jobs: int,
    outs: tuple[str, ...],
    trials: str | None,
    profiles: Path | None,
    as_json: bool,
    db: Path | None,
    **budget: Any,
) -> None:
    """Run the experiment in a TOML file. Run it again to resume or extend it: only new questions are paid for."""
    delivery = _Delivery(outs, trials, compare, as_json)
    delivery.check_targets()
    for rule in rules:
        add_rule(Rule.of(own_function(rule)))
    function = own_function(preferences) if preferences else None
    design = load_experiment(config)
    pairs = delivery.pairs([*(entrant.name for entrant in design.entrants), *(entry.rule for entry in design.entries)])
    with Workspace(db) as workspace, progress_bar(workspace), _processes(jobs) as executor:
        plan = workspace.estimate_experiment(config, preferences=function, **budget)
        summary = f"Up to about {cost_text(plan['estimate'])}, leaving out retries and reasoning tokens."
        if estimate:
            print_json(plan) if as_json else say(f"{summary} {NOTHING_STORED}")
            return
        if not workspace.model and not design.models:
            raise VetocoreError("No model is configured. Set OPENAI_API_KEY, or OPENAI_BASE_URL and VETOCORE_MODEL.")
        if not plan["within_budget"] and not any(budget.values()):
            raise VetocoreError(
                f"{summary} That is past the default budget, so nothing was sent. Set `max_calls` and `max_tokens`."
            )
        if profiles:
            make_folder(profiles)  # Before anything is paid for.
        study = workspace.run_experiment(config, preferences=function, executor=executor, **budget)
    if profiles:
        study.save_profiles(profiles)
    delivery.deliver(study.evaluation, pairs, cost=study.cost, cost_by_model=study.cost_by_model, reused=study.reused)
    if not as_json:
        _say_cost(study)


def _say_cost(study: Study) -> None:
    reused = f" Stored replies answered {plural(study.reused, 'more question')}." if study.reused else ""
    say(f"Cost: {cost_text(study.cost)}.{reused}")
    for alias, cost in study.cost_by_model.items() if len(study.cost_by_model) > 1 else ():
        if cost["calls"]:
            say(f"{alias}: {cost_text(cost)}.", 2)
