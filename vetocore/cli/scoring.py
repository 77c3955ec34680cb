"""Commands on one file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import (
    finished,
    print_json,
    print_table,
    progress_bar,
    say,
    say_notes,
)
from vetocore.cli.results import print_result
from vetocore.core.errors import NoWinnerYet, clip, some
from vetocore.core.profile import Profile
from vetocore.core.result import Result
from vetocore.core.rules import DEFAULT_RULE, Rule, list_rules
from vetocore.deliberation.choosing.shown import facts_behind
from vetocore.deliberation.deleting import deleted_on_failure
from vetocore.deliberation.exchange.exporting import scores_csv
from vetocore.deliberation.jobs.running import require_model
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.reader import changes_in_writing, read_profile, write_profile
from vetocore.formats.registry import written_endings
from vetocore.formats.text import check_target, write_file
from vetocore.results import scores
from vetocore.results.selection import select
from vetocore.wording.claims import mass_note
from vetocore.wording.notices import said
from vetocore.wording.reply import selection_dict
from vetocore.wording.text import epsilon_range
from vetocore.wording.translator import translator

_PLACES = "An average place of 100% is everyone's first choice, and 0% everyone's last."


@click.command()
@click.argument("file")
@options.as_json
@click.option("--csv", "csv_path", type=click.Path(), help="Also write the scores to this CSV file.")
@options.mass
@options.reading
def score(file: str, as_json: bool, csv_path: str | None, mass: str, **reading: Any) -> None:
    """Give every statement in a file its critical ε."""
    check_target(csv_path, file)
    profile = read_profile(file, **options.given(reading)).with_mass(mass)
    scored, covers = scores.score(profile), scores.coverage(profile)
    notes = said(scores.caveats(profile, scored))
    covers = f"{covers} {mass_note(profile.mass_kind)}".strip()
    if csv_path:
        write_file(csv_path, scores_csv(scored, covers))
    if as_json:
        statements = [statement.to_dict() for statement in scored]
        print_json(
            {
                "voters": profile.voter_count,
                "statements": statements,
                "covers": covers,
                "notes": notes,
                "reading": profile.reading,
            }
        )
        return
    _print_scores(scores.best_first(scored))
    say()
    for statement in scores.best_first(scored):
        if objection := statement.certain_objection or statement.objection:
            say(f"{statement.id}: {objection.sentence} ({some(objection.statement_ids)})")
    say(f"ε 0 means that no coalition can block the statement. {_PLACES} {covers}")
    say_notes([*notes, *profile.reading])


def _print_scores(scored: list[scores.ScoredStatement]) -> None:
    header = ["Id", "Critical ε", "Average place"]
    if scored[0].epsilon_estimate is not None:
        header += ["Estimated ε", "Est. place", "Seen"]
    rows = [[*header, "Statement"]]
    for s in scored:
        row = [s.id, epsilon_range(s.epsilon_min, s.epsilon), f"{s.support:.0%}"]
        if s.epsilon_estimate is not None:
            row += [f"{s.epsilon_estimate:.2f}", f"{s.support_estimate:.0%}", f"{s.seen:,}"]
        rows.append([*row, clip(s.text, 90)])
    print_table(rows, wraps=len(header))


@click.command()
@click.argument("file")
@click.option("--rule", default=DEFAULT_RULE, show_default=True, help="One from `vetocore rules`, or FILE.py:FUNCTION.")
@options.seed
@click.option("--epsilon", type=float, help="Confine the rule to this ε-core.")
@options.as_json
@options.language
@options.method
@options.mass
@options.database
@options.reading
def find(
    file: str,
    rule: str,
    seed: int,
    epsilon: float | None,
    as_json: bool,
    language: str | None,
    method: bool,
    mass: Any,
    db: Path | None,
    **reading: Any,
) -> None:
    """Choose the statement in a file that its voters can live with."""
    chosen = options.load_rule(rule)
    if chosen.kind == "model":
        with Workspace(db) as workspace, progress_bar(workspace):
            require_model(workspace)
            imported = workspace.import_file(file, options=options.given(reading))
            ref, how_read = imported["deliberation_id"], imported["reading"]
            with deleted_on_failure(workspace, ref):
                reply = finished(
                    workspace.select_statement(ref, rule, seed, epsilon=epsilon, mass=mass, language=language)
                )
            facts = facts_behind(workspace, ref, reply)
    else:
        profile = read_profile(file, **options.given(reading)).with_mass(mass)
        (facts, reply), how_read = _choose(profile, chosen, seed, epsilon, language), list(profile.reading)
    if as_json:
        print_json({**reply, "reading": how_read})
    else:
        print_result(facts, reply, language, method)
        say_notes(how_read)


def _choose(
    profile: Profile, rule: Rule, seed: int, epsilon: float | None, language: str | None
) -> tuple[Result | None, Mapping[str, Any]]:
    """The facts, if there is a winner, and the same as JSON."""
    t = translator(language)
    try:
        facts = select(profile, rule, seed, epsilon=epsilon).facts
    except NoWinnerYet as early:
        return None, {
            "status": "no_winner_yet",
            "verdict": "unknown",
            "headline": t("headline_no_winner"),
            "summary": t("headline_no_winner") if t.is_translation else str(early),
            "ask_about": early.ask_about,
            "covers": scores.coverage(profile),
            "notes": said(scores.caveats(profile)),
        }
    return facts, selection_dict(facts, t)


@click.command(help=f"Write a file's ballots in the format that OUT ends in: {written_endings()}.")
@click.argument("file")
@click.argument("out")
@options.reading
def convert(file: str, out: str, **reading: Any) -> None:
    check_target(out, file)
    profile = read_profile(file, **options.given(reading))
    write_profile(profile, out)
    say(f"Wrote {out}.")
    say_notes([*changes_in_writing(profile, out), *profile.reading])


@click.command()
def rules() -> None:
    """List the voting rules."""
    print_table(
        [["Rule", "Kind", "What it does"], *([rule.name, rule.kind, rule.description] for rule in list_rules())],
        wraps=2,
    )
