"""Writing a deliberation out: its report, its ballots, its scores, or all of it."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypedDict

from vetocore.deliberation.context import Context
from vetocore.deliberation.exchange.reporting import report
from vetocore.deliberation.files import allowed_target
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.paging import PAGE_TOKENS, fitting
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.use_case import use_case
from vetocore.formats import native
from vetocore.formats.registry import WRITERS
from vetocore.formats.tables import write_csv
from vetocore.formats.text import dump_json, write_file
from vetocore.formats.validation import Count, Name, Offset, Ref, Text
from vetocore.report.report import Report
from vetocore.results.scores import ScoredStatement
from vetocore.store import record
from vetocore.store.results import from_stored
from vetocore.wording.claims import mass_note
from vetocore.wording.reply import selection_dict, verdict_dict
from vetocore.wording.translator import translator

if TYPE_CHECKING:
    Format = str
else:
    Format = Literal["markdown", "html", *WRITERS, "csv"]


class Exported(TypedDict):
    format: str
    characters: int
    path: NotRequired[str]
    content: NotRequired[str]
    next_offset: NotRequired[int]
    resource: NotRequired[str]
    chart_png: NotRequired[str]
    next_step: str


def scores_csv(scored: list[ScoredStatement], covers: str) -> str:
    rows = []
    for statement in scored:
        plain = {key: getattr(statement, key) for key in ("id", "text", "epsilon", "epsilon_min", "support")}
        objection = statement.objection.sentence if statement.objection else ""
        rows.append({**plain, "objection": objection, "covers": covers, **_estimate_columns(statement)})
    return write_csv(rows)


def _estimate_columns(statement: ScoredStatement) -> dict[str, object]:
    if statement.epsilon_interval is None:
        return {}
    low, high = statement.epsilon_interval
    return {
        "epsilon_estimate": statement.epsilon_estimate,
        "epsilon_interval_low": low,
        "epsilon_interval_high": high,
        "support_estimate": statement.support_estimate,
        "seen": statement.seen,
        "agree": statement.agree,
        "disagree": statement.disagree,
    }


def _written(made: Report, format: Format) -> str:
    return made.html() if format == "html" else made.markdown()


def _in_words(stored: Mapping[str, Any], topic: str) -> dict[str, Any]:
    """The keys that a round's result had in formats 1 and 2, for programs that read them. Its facts overrule them."""
    if "facts" not in stored:
        return {}
    result = from_stored(stored, topic)
    said: Mapping[str, Any] = (selection_dict if result.figures else verdict_dict)(result, translator())
    keys = ("winner", "summary", "guarantee", "covers", "change", "majority_pick")
    covered = result.claim.coverage
    invited = {"invited": covered.invited} if result.claim.basis == "poll" else {}
    return {key: said[key] for key in keys if key in said} | {"sources": dict(covered.sources), **invited}


def _whole(context: Context, deliberation_id: str) -> str:
    with context.db.read() as tx:
        group = Group.load(tx, deliberation_id)
        preferences, rows = evidence.preferences(tx, group.scope), record.dump(tx, group.id)
    version = record.version_of(rows)
    for row in rows["rounds"]:
        row["result"] |= _in_words(row["result"], group.row.topic)
    if group.ready:
        document = native.write_document(group.profile(preferences), version)
    else:
        document = native.empty_document(group.row.topic)
    return dump_json({**document, "version": version, "record": rows})


@use_case
def export(
    context: Context,
    deliberation_id: Ref,
    format: Format = "json",
    *,
    names: bool = False,
    round: Count | None = None,
    language: Name | None = None,
) -> str:
    """A report, the whole deliberation as JSON, its scores as CSV, or its ballots in another format."""
    if format == "json":
        return _whole(context, deliberation_id)
    if format in ("markdown", "html"):
        return _written(report(context, deliberation_id, names=names, round=round, language=language), format)
    state = reported_state(context, deliberation_id, round)
    if format == "csv":
        return scores_csv(state.scores, f"{state.about['covers']} {mass_note(state.profile.mass_kind)}".strip())
    profile = state.profile
    # These formats need equal mass. The winner's or the given will do, since they hold ballots alone.
    if profile.mass_kind != "given" and len(set(profile.mass)) > 1:
        profile = replace(profile, mass=state.group.mass)
    return WRITERS[format](profile, None)


@use_case
def export_report(
    context: Context,
    deliberation_id: Ref,
    format: Format = "markdown",
    *,
    names: bool = False,
    round: Count | None = None,
    path: Text | None = None,
    overwrite: bool = False,
    offset: Offset = 0,
    language: Name | None = None,
) -> Exported:
    """As `export`, written to `path` or returned in pages. A report's first page brings its chart as `chart_png`."""
    target = allowed_target(context, path, overwrite) if path else None
    made = None
    if format in ("markdown", "html"):
        made = report(context, deliberation_id, names=names, round=round, language=language)
        text = _written(made, format)
    else:
        text = export(context, deliberation_id, format, round=round)
    result: Exported = {"format": format, "characters": len(text), "next_step": "Give it to the user."}
    if target:
        write_file(target, text)
        result["path"] = str(target)
    else:
        result["content"] = fitting(text[offset:], PAGE_TOKENS)
        end = offset + len(result["content"])
        if end < len(text):
            result["next_offset"] = end
            result["next_step"] = f"For more, call again with offset={end}; or give a `path`."
    if made and not (names or round or language):  # The resources show only the default report.
        with context.db.read() as tx:
            uri = f"vetocore://deliberations/d{find_deliberation(tx, deliberation_id).id}/report"
        result["resource"] = f"{uri}.html" if format == "html" else uri
    if made and not offset:
        result["chart_png"] = base64.b64encode(made.chart()).decode()
    return result
