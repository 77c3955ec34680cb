"""The figures behind a result, for the end of the report: ε, the other rules, the objection and every statement."""

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.judgements import judgements
from vetocore.core.exact import shares
from vetocore.core.result import singles_out
from vetocore.core.rules import list_rules
from vetocore.core.selection import affordable, decide
from vetocore.report.blocks import Block, Bullets, Folded, Grid, Paragraph, Subheading
from vetocore.results.flooding import Flooding
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement, best_first
from vetocore.wording.claims import objection_sentence
from vetocore.wording.notices import paragraph
from vetocore.wording.text import epsilon_range, shorten
from vetocore.wording.translator import Translator

# A statement that is named again is cut to this many characters.
REMINDER = 200


def figures(view: Overview, flooding: Flooding, names: bool, t: Translator) -> list[Block]:
    """Every part that applies to this result."""
    parts = [
        _places(view, names, t),
        _objection(view, names, t),
        _other_rules(view, t),
        _by_consensus(view, names, t),
        _merges(view, t),
        _copies(view, flooding, t),
    ]
    return [block for part in parts for block in part]


def _named(statement: ScoredStatement, length: int = REMINDER) -> str:
    return f"{statement.id}: {shorten(statement.text, length)}"


def _epsilon(statement: ScoredStatement, t: Translator) -> str:
    return epsilon_range(statement.epsilon_min, statement.epsilon, t("report_between"))


def _places(view: Overview, names: bool, t: Translator) -> list[Block]:
    """The share of the group that puts the winner in each band of places. A tie counts at its best place.

    Nothing where there are ratings, or unless most ranked every statement and two bands hold someone. Without `names`,
    no band holds too few people to show.
    """
    profile, size = view.profile, view.profile.statement_count
    place = np.where(profile.ranks.min(axis=1) >= 0, profile.ranks[:, view.position], -1)
    weight, counts = shares(profile.whole_weights), np.array(profile.counts)
    if view.acceptance.scale or weight[place >= 0].sum() <= 0.5:
        return []

    def too_few(band: list[int]) -> bool:
        return not names and 0 < counts[np.isin(place, band)].sum() < limits.SMALLEST_CAMP

    bands: list[list[int]] = []
    for part in np.array_split(np.arange(size), min(size, 10)):
        if bands and too_few(bands[-1]):
            bands[-1] += part.tolist()
        else:
            bands.append(part.tolist())
    while len(bands) > 1 and too_few(bands[-1]):
        bands[-2:] = [bands[-2] + bands[-1]]
    if sum(weight[np.isin(place, band)].any() for band in bands) == 1:
        return []
    labelled = [("–".join(map(str, sorted({band[0] + 1, band[-1] + 1}))), np.isin(place, band)) for band in bands]
    labelled.append((t("report_no_ranking"), place < 0))
    rows = [[label, t("bar_place", place=round(float(weight[own].sum()), 12))] for label, own in labelled if own.any()]
    return [Subheading(t("report_places")), Grid([t("report_place"), t("report_share")], rows)]


def _objection(view: Overview, names: bool, t: Translator) -> list[Block]:
    pick = view.majority
    objection = pick.proved_objection if pick else None
    if not pick or not objection or (singles_out(view.with_a_say, objection.voter_count) and not names):
        return []
    people = view.profile.names or view.profile.voter_ids
    text = paragraph(
        t("report_objectors", id=pick.id, voters=objection.voter_count),
        objection_sentence(objection.to_dict(0), t, view.claim.coverage),
        t("report_objectors_named", names=", ".join(people[row] for row in objection.voters)) if names else "",
    )
    preferred = Bullets([_named(view.scores[j]) for j in objection.statements])
    folded = Folded(t("report_preferred", count=len(objection.statements)), preferred)
    return [Subheading(t("report_objection")), Paragraph(text), folded]


def _other_rules(view: Overview, t: Translator) -> list[Block]:
    """Nothing if many answers are missing, as the rules would then mostly reward whatever was shown most."""
    profile = view.profile
    if profile.statement_count == 1 or not (profile.complete or judgements(profile).nearly_complete):
        return []
    chosen: dict[int, list[str]] = {}
    for rule in list_rules():
        if rule.kind != "model" and rule.name != "random" and affordable(profile, rule):
            position, outcome = decide(profile, rule, view.seed, insist=True)
            name, tied = rule.name.replace("_", " "), len(outcome.tied)
            chosen.setdefault(position, []).append(t("report_rule_tied", rule=name, count=tied) if tied > 1 else name)
    rows = [[_named(view.scores[j]), ", ".join(rules), _epsilon(view.scores[j], t)] for j, rules in chosen.items()]
    header = [t("report_statement"), t("report_rules_column"), t("report_critical")]
    return [Subheading(t("report_rules")), Grid(header, rows)]


def _by_consensus(view: Overview, names: bool, t: Translator) -> list[Block]:
    """The top of Polis's ranking, and our winner wherever it stands."""
    found = view.camps(anonymous=not names)
    if not found or found.consensus is None:
        return []
    values = found.consensus
    ordered = sorted(view.scores, key=lambda statement: -values[statement.index])
    rows = [
        [_named(statement), str(rank), f"{values[statement.index]:.2f}"]
        for rank, statement in enumerate(ordered, 1)
        if rank <= 3 or statement is view.winner
    ]
    header = [t("report_statement"), t("report_polis_rank"), t("report_polis_score")]
    return [Subheading(t("report_polis")), Paragraph(t("report_polis_about")), Grid(header, rows)]


def _merges(view: Overview, t: Translator) -> list[Block]:
    sentences = [
        t(
            "report_stands_for",
            id=each.id,
            text=each.text,
            others=", ".join(t.format("{:quote}", text) for text in texts),
        )
        for each in view.scores
        if (texts := view.profile.merged_into(each.index))
    ]
    return [Folded(t("report_merged"), Bullets(sentences))] if sentences else []


def _copies(view: Overview, flooding: Flooding, t: Translator) -> list[Block]:
    sets = [
        ", ".join([*(view.scores[j].id for j in rest), _named(view.scores[first])]) for first, *rest in flooding.copies
    ]
    return [Folded(t("report_copies"), Bullets(sets))] if sets else []


def every_statement(view: Overview, t: Translator, with_figures: bool) -> Folded:
    """The whole list: with figures, the chosen one and then the best."""
    title = t("report_all", count=len(view.scores))
    if not with_figures:
        return Folded(title, Bullets([_named(each, limits.TEXT_BYTES) for each in view.scores]))
    suffix, said = "" if view.profile.complete else "_estimated", view.acceptance.overall
    header = [t("report_statement"), t(f"report_critical{suffix}"), t(f"report_average{suffix}")]
    rows = []
    for each in sorted(best_first(view.scores), key=lambda statement: statement is not view.winner):
        epsilon, judged = _epsilon(each, t), int(said.judged[each.index])
        if each.epsilon_estimate is not None:
            epsilon = f"{each.epsilon_estimate:.2f} ({epsilon})"
        rows.append([_named(each, limits.TEXT_BYTES), epsilon, t("bar_place", place=view.place(each))])
        if view.acceptance.is_known:
            rows[-1].append(
                t("report_of", part=judged - int(said.disagree[each.index]), whole=judged) if judged else ""
            )
    return Folded(title, Grid(header + [t("report_accepted_by")] * view.acceptance.is_known, rows))
