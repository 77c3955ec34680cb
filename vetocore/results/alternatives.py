"""The sentences on what else could have won, and why it did not."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from vetocore.core.profile import Profile
from vetocore.core.rules import RULES
from vetocore.core.selection import majority_is_estimated
from vetocore.results.objections import certain_objection, objectors
from vetocore.results.scores import ScoredStatement
from vetocore.results.wording import OTHER_QUOTE, PLACE_SCALE, headcount, quote
from vetocore.wording.text import whole_percent

if TYPE_CHECKING:
    from vetocore.results.overview import Overview


def majority_sentence(view: Overview) -> str:
    pick, winner = view.majority, view.winner
    if pick is None or winner.support == 1:
        return ""
    vote = "A majority vote would probably" if majority_is_estimated(view.profile) else "A majority vote would"
    if pick.index == winner.index:
        return "A majority vote could pick it too." if len(view.tied) > 1 else f"{vote} pick it too."
    if view.profile.complete and not _beats(view.profile, pick, winner):
        vote = "A majority vote could"
    text = f"{vote} pick {quote(pick.text, OTHER_QUOTE, '.')}"
    if objection := certain_objection(pick):
        return f"{text} But that one can be blocked: {objectors(view, objection)}."
    if view.rival and view.rival.index == pick.index:
        return text
    if view.voted:
        return f"{text} {_why_not(view, pick)}"
    if view.is_proved_unblocked(pick):
        text += f" Nobody can block that one, and its average place is {whole_percent(view.place(pick))}."
    elif view.looks_unblocked(pick):
        text += " That one also looks safe from being blocked."
    else:
        return f"{text} But that one looks open to being blocked."
    # The sentence on a rival goes on to give the reason.
    return text if view.rival and view.profile.complete else f"{text} {_why_not(view, pick)}"


def _beats(profile: Profile, one: ScoredStatement, other: ScoredStatement) -> bool:
    lead = np.sign(profile.ranks[:, other.index] - profile.ranks[:, one.index]).tolist()
    return bool(sum(weight * side for weight, side in zip(profile.whole_weights, lead, strict=True)) > 0)


def rival_sentence(view: Overview) -> str:
    rival, winner = view.rival, view.winner
    if rival is None:
        return ""
    is_pick = view.majority is not None and view.majority.index == rival.index
    subject = "That one" if is_pick else f"Another statement, {quote(rival.text, OTHER_QUOTE)},"
    safe = "cannot be blocked" if view.is_proved_unblocked(rival) else "looks safe from being blocked"
    places = f"{whole_percent(view.place(rival))} against {whole_percent(view.place(winner))}"
    kind = "average place" if view.profile.complete else "estimated average place"
    if view.voted:
        return f"{subject} has a higher {kind}: {places}, where {PLACE_SCALE}. {_why_not(view, rival)}"
    return f"{subject} {safe}, and has a higher {kind}: {places}. {_why_not(view, rival)}"


def _why_not(view: Overview, rival: ScoredStatement) -> str:
    if view.proved and view.proved.by == "poll":
        return "The poll had already fixed its leader, and asked for the proof of that one alone."
    if not view.proved and not (view.rule in RULES and RULES[view.rule].kind == "veto"):
        return "It lost under the voting method that was asked for."
    if not view.proved and not view.profile.complete:
        return _behind_on_the_answers(view, rival)
    if rival.index in view.tied:
        return "It tied with the chosen one, and lost on average place or by lot."
    ignored = "averages" if view.place(rival) > view.place(view.winner) else "majorities"
    text = f"It lost because the method ignores {ignored}: voters strike out what they like least until one is left."
    for camp in sorted(view.named_camps, key=lambda camp: camp.places[rival.index]):
        its, winners = camp.places[rival.index], camp.places[view.winner.index]
        if its <= winners - 0.05:
            return f"{text} {camp.name} places it lower, at {whole_percent(its)}."
    return f"{text} The group could as well take that one."


def _behind_on_the_answers(view: Overview, other: ScoredStatement) -> str:
    """With answers missing, the choice is by average place, marked down for doubt and for the risk of a block."""
    if view.place(other) > view.place(view.winner):
        text = "It was not chosen because the answers so far leave more doubt about it."
    else:
        text = "It was not chosen because, on the answers so far, the group as a whole places it no higher."
    if other.seen and view.winner.seen and other.seen <= 0.75 * view.winner.seen:
        did = "voted on" if view.voted else "judged"
        text += f" Only {headcount(view, other.seen)} {did} it, against {view.winner.seen:,} for the chosen one."
    return text
