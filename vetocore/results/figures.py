"""A selection's figures as JSON, for the facilitator."""

from typing import cast

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import clip
from vetocore.core.estimate.camps import Camp
from vetocore.core.figures import Difference, GroupDict, MajorityPick, SelectionFigures, Shortlisted
from vetocore.results.flooding import Flooding
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement, best_first, brief, facts_of

FAVOURITES, RUNNERS_UP = 3, 3
# Lengths of texts, in characters.
SHORT, FULLER, RUNNER_UP, LONG = 120, 400, 700, 2_000


def selection_figures(view: Overview, flooding: Flooding, most_ids: int | None) -> SelectionFigures:
    """`most_ids` cuts each objection's lists short."""
    ids = view.profile.ids
    others = [statement for statement in best_first(view.scores) if statement.index != view.position]
    figures: SelectionFigures = {
        "winner": facts_of(view.winner, most_ids),
        "tied": [ids[j] for j in view.tied],
        "groups": groups(view),
        "unblocked": view.unblocked,
        "shortlist": [_shortlisted(view, statement) for statement in view.shortlist],
        "runners_up": [brief(statement, RUNNER_UP) for statement in others[:RUNNERS_UP]],
        "similar": [[ids[j] for j in group] for group in flooding.copies],
    }
    if view.bridge:
        figures["bridge"] = facts_of(view.bridge, most_ids)
    found = view.camps(anonymous=False)
    if found and found.unplaced:
        figures["unplaced"] = found.unplaced
    if not view.profile.complete and not view.only_the_winner and not view.voted:
        figures["unblocked_estimate"] = len(view.likely_core)
    if view.best_supported:
        figures["best_supported"] = brief(view.best_supported, FULLER)
    if view.majority:
        text = view.majority.text if most_ids is None else clip(view.majority.text, LONG)
        figures["majority_pick"] = cast(MajorityPick, {**facts_of(view.majority, most_ids), "text": text})
        figures["majority_pick"]["rule"] = "schulze"
    if flooding.winner_if_merged:
        figures["winner_if_merged"] = facts_of(flooding.winner_if_merged, most_ids)
    return figures


def _shortlisted(view: Overview, statement: ScoredStatement) -> Shortlisted:
    entry: Shortlisted = {
        "id": statement.id,
        "text": clip(statement.text, SHORT),
        "support": round(view.place(statement), 4),
        "proved": view.is_proved_unblocked(statement),
    }
    if view.voted:
        entry["agreed"] = round(view.agreed_by_all[statement.index], 4)
    return entry


def groups(view: Overview) -> list[GroupDict]:
    """Every camp, largest first, with those too small to show to participants."""
    found = view.camps(anonymous=False)
    camps = found.camps if found else []
    # With many camps, one difference each keeps the result short.
    return [_group(view, camp, differences=2 if len(camps) <= 2 else 1) for camp in camps]


def _group(view: Overview, camp: Camp, differences: int) -> GroupDict:
    ids, texts, winner = view.profile.ids, view.profile.texts, view.position

    def difference(j: int) -> Difference:
        here, elsewhere = round(float(camp.places[j]), 2), round(float(camp.elsewhere[j]), 2)
        return {"id": ids[j], "text": clip(texts[j], SHORT), "support": here, "support_elsewhere": elsewhere}

    group: GroupDict = {
        "name": camp.name,
        "people": camp.people,
        "share": round(camp.share, 4),
        "support": round(float(camp.places[winner]), 4),
        "favourite": ids[camp.favourites[0]],
        "favourite_text": clip(texts[camp.favourites[0]], SHORT),
        "favourites": [ids[j] for j in camp.favourites[:FAVOURITES]],
        "sets_it_apart": [difference(j) for j in camp.sets_it_apart[:differences]],
    }
    if view.acceptance.is_known:
        said = view.acceptance.among(camp.rows)
        if not np.isnan(said.share[winner]):
            group["acceptance"] = round(float(said.share[winner]), 4)
        seen = int(said.judged[winner] + said.passed[winner])
        if seen >= limits.SMALLEST_CAMP:
            group["agree"], group["disagree"], group["seen"] = int(said.agree[winner]), int(said.disagree[winner]), seen
    if camp.too_small_to_show:
        group["too_small_to_show"] = True
    return group
