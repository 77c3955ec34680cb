"""Reports and exports of a deliberation."""

import base64
from os.path import exists
from typing import Any, Literal

from vetocore.core.errors import VetocoreError
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.scores import ScoredStatement
from vetocore.core.selection import decide
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.group.preferences import critiques_of
from vetocore.deliberation.paging import PAGE_TOKENS, fitting
from vetocore.deliberation.round.state import Group, State, load_state
from vetocore.formats import native
from vetocore.formats.grid import write_csv
from vetocore.formats.preflib import write_preflib
from vetocore.formats.text import dump_json, write_file
from vetocore.formats.validation import Count, Offset, Ref, Text
from vetocore.report.report import Report
from vetocore.store import record

Format = Literal["markdown", "html", "json", "preflib", "csv"]


def scores_csv(scored: list[ScoredStatement], covers: str) -> str:
    def row(statement: ScoredStatement) -> dict[str, Any]:
        plain = {key: getattr(statement, key) for key in ("id", "text", "epsilon", "epsilon_min", "support")}
        return plain | {"objection": statement.objection.sentence if statement.objection else "", "covers": covers}

    return write_csv([row(statement) for statement in scored])


@use_case
def report(desk: Desk, deliberation_id: Ref, *, names: bool = False, round: Count | None = None) -> Report:
    """The report on a round: by default the current one or, until it has answers, the one before."""
    state = _reported_state(desk, deliberation_id, round)
    group, rounds = state.group, []
    with desk.db.read() as tx:
        for number in range(1, group.round + 1):
            if row := tx.one("rounds", deliberation=group.id, number=number):
                said = [c | {"name": group.voters[v]["name"]} for v, c in critiques_of(tx, group, row).items()]
                rounds.append({"round": number, "change": None, "critiques": said, "run": row["run"]} | row["result"])
    current = rounds[-1] if rounds and rounds[-1]["round"] == group.round else None
    notes, proved = [], None
    if current and current["winner"]["id"] in state.profile.ids:
        winner, rule, seed = state.profile.ids.index(current["winner"]["id"]), current["rule"], current["seed"]
        if current["revision"] != group.row["revision"]:
            notes.append(
                "The group or its ballots changed after this statement was chosen. "
                "The figures here are the current ones."
            )
        else:
            state, proved = (
                state.with_mass(current.get("mass", "given")),
                current["guarantee"] if current["run"] else None,
            )
    else:
        rule = group.row["rule"] if get_rule(group.row["rule"]).kind != "model" else DEFAULT_RULE
        winner = decide(state.profile, get_rule(rule), seed := group.row["seed"])[0]
        notes.append("This round has no announced winner yet. This is what its answers so far would choose.")
    return Report(
        state.profile, state.scores, state.scores[winner], rule, seed, rounds, notes, names, state.label, proved
    )


def _reported_state(desk: Desk, deliberation_id: str, round_: int | None) -> State:
    with desk.db.read() as tx:
        row = fetch(tx, "deliberations", deliberation_id)
        of, now = {"deliberation": row["id"]}, row["round"]
        answers = sum(run["answered"] for run in tx.rows("runs", **of, round=now)) + tx.count(
            "ballots", **of, round=now
        )
        begun = now == 1 or answers or tx.count("rounds", **of, number=now)
    return load_state(desk, row["id"], round_ or (None if begun else now - 1)).require_answers()


def _written(made: Report, format: Format) -> str:
    return made.html() if format == "html" else made.markdown()


def _whole(desk: Desk, deliberation_id: str) -> str:
    with desk.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        ballots, rows = group.preferences(tx), record.dump(tx, group.id)
    empty = {
        "format": native.FORMAT,
        "version": native.VERSION,
        "topic": group.row["topic"],
        "statements": [],
        "voters": [],
    }
    return dump_json((native.write_document(group.profile(ballots)) if group.ready else empty) | {"record": rows})


@use_case
def export(
    desk: Desk, deliberation_id: Ref, format: Format = "json", *, names: bool = False, round: Count | None = None
) -> str:
    """A report, the whole deliberation as JSON, its ballots as PrefLib, or its scores as CSV."""
    if format == "json":
        return _whole(desk, deliberation_id)
    if format in ("markdown", "html"):
        return _written(report(desk, deliberation_id, names=names, round=round), format)
    state = _reported_state(desk, deliberation_id, round)
    return scores_csv(state.scores, state.about["covers"]) if format == "csv" else write_preflib(state.profile)


@use_case
def export_report(
    desk: Desk,
    deliberation_id: Ref,
    format: Format = "markdown",
    *,
    names: bool = False,
    round: Count | None = None,
    path: Text | None = None,
    overwrite: bool = False,
    offset: Offset = 0,
) -> Result:
    """As `export`, written to `path` or returned in pages. A report's first page brings its chart as `chart_png`."""
    target = desk.allow(path) if path else None
    if target and exists(target) and target.name.startswith(desk.db.path.name):
        raise VetocoreError(f"{target} is named as part of the database. Choose another `path`.")
    if target and exists(target) and not overwrite:
        raise VetocoreError(f"{target} exists. Choose another `path`, or set `overwrite`.")
    made = report(desk, deliberation_id, names=names, round=round) if format in ("markdown", "html") else None
    text = _written(made, format) if made else export(desk, deliberation_id, format, round=round)
    result: Result = {"format": format, "characters": len(text), "next_step": "Give it to the user."}
    if target:
        write_file(target, text)
        result["path"] = str(target)
    else:
        result["content"] = fitting(text[offset:], PAGE_TOKENS)
        if (end := offset + len(result["content"])) < len(text):
            result |= {"next_offset": end, "next_step": f"For more, call again with offset={end}; or give a `path`."}
    if made and not (names or round):  # The resources show only the default report.
        with desk.db.read() as tx:
            uri = f"vetocore://deliberations/d{fetch(tx, 'deliberations', deliberation_id)['id']}/report"
        result["resource"] = uri + ".html" * (format == "html")
    if made and not offset:
        result["chart_png"] = base64.b64encode(made.chart()).decode()
    return result
