"""The report's last section: ε, the rules and the objection, for those who want them."""

from dataclasses import dataclass

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.judgements import judgements
from vetocore.core.exact import shares
from vetocore.core.rules import RULES, list_rules
from vetocore.core.selection import affordable, decide
from vetocore.results.objections import certain_objection
from vetocore.results.overview import Overview
from vetocore.results.scores import Objection, ScoredStatement
from vetocore.results.wording import singles_out


@dataclass(frozen=True)
class OtherChoice:
    """A statement, and the rules that would choose it."""

    statement: ScoredStatement
    rules: list[str]


def how_chosen(view: Overview) -> str:
    """A veto rule needs complete rankings, so without them it is not what chose."""
    profile, name = view.profile, view.rule.replace("_", " ")
    with_mass = [j for j, mass in enumerate(profile.mass) if mass]
    if view.proved or view.rule not in RULES or RULES[view.rule].kind != "veto":
        return f"by {name}"
    if profile.complete or profile.ranks[:, with_mass].min() >= 0:
        return f"by {name}"
    return f"by its ε and average place, as far as the answers show them, since {name} needs complete rankings"


def other_choices(view: Overview) -> list[OtherChoice]:
    """Nothing if many answers are missing, as the rules would then mostly reward whatever was shown most."""
    profile = view.profile
    if profile.statement_count == 1 or not (profile.complete or judgements(profile).nearly_complete):
        return []
    chosen: dict[int, list[str]] = {}
    for rule in list_rules():
        if rule.kind != "model" and rule.name != "random" and affordable(profile, rule):
            position, outcome = decide(profile, rule, view.seed, insist=True)
            name = rule.name.replace("_", " ")
            if len(outcome.tied) > 1:
                name += f" (of {len(outcome.tied)} tied)"
            chosen.setdefault(position, []).append(name)
    return [OtherChoice(view.scores[position], rules) for position, rules in chosen.items()]


def objection_to_majority(view: Overview, names: bool) -> Objection | None:
    objection = certain_objection(view.majority) if view.majority else None
    if objection and singles_out(view.with_a_say, objection.voter_count) and not names:
        return None
    return objection


def place_bands(view: Overview, names: bool) -> list[tuple[str, float]]:
    """The share of the group that puts the winner in each band of places. A tie counts at its best place.

    Nothing unless most of the group ranked every statement, and two bands hold someone. Without `names`, no band holds
    too few people to show.
    """
    profile, size = view.profile, view.profile.statement_count
    place = np.where(profile.ranks.min(axis=1) >= 0, profile.ranks[:, view.winner.index], -1)
    weight, counts = shares(profile.whole_weights), np.array(profile.counts)
    if weight[place >= 0].sum() <= 0.5:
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
    used = [band for band in bands if weight[np.isin(place, band)].any()]
    if len(used) == 1:
        return []
    labelled = [(_label(band), np.isin(place, band)) for band in bands]
    if (place < 0).any():
        labelled.append(("No full ranking", place < 0))
    return [(label, round(float(weight[rows].sum()), 12)) for label, rows in labelled]


def _label(band: list[int]) -> str:
    return f"Place {band[0] + 1}" if len(band) == 1 else f"Places {band[0] + 1}–{band[-1] + 1}"
