"""A chosen statement with all that a caller needs beside it."""

from collections.abc import Sequence
from typing import NotRequired, cast

import numpy as np

from vetocore.core.errors import NoWinnerYet, clip
from vetocore.core.exact import shares
from vetocore.core.rules import get_rule
from vetocore.core.selection import decide, majority_is_estimated
from vetocore.deliberation.choosing.copies import find_copies
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.next_step import AFTER_A_WINNER, after_a_winner
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.state import CoverageDict, State
from vetocore.results.overview import Overview, OverviewDict, Proved, overview
from vetocore.results.scores import Figures, ScoredDict, ScoredStatement, best_first, caveats
from vetocore.results.selection import MAJORITY_NOTE, guarantee
from vetocore.results.wording import singles_out
from vetocore.store.tables.rounds import Announced, MajorityPick
from vetocore.wording.text import percent

FEW_IDS = 12


class Choice(OverviewDict, CoverageDict):
    deliberation_id: str
    round: int
    winner: ScoredDict
    tied: list[str]
    rule: str
    seed: int
    guarantee: str
    mass: NotRequired[str]
    runners_up: list[Figures]
    majority_pick: NotRequired[MajorityPick]
    similar: list[list[str]]
    winner_if_merged: NotRequired[ScoredDict]
    change: NotRequired[str]
    notes: list[str]
    next_step: str


class Undecided(CoverageDict):
    """The answers are too few to choose from. `ask_about` holds the statements most worth asking about."""

    deliberation_id: str
    round: int
    status: str
    summary: str
    ask_about: list[str]
    next_step: str


def brief(statement: ScoredStatement, length: int) -> Figures:
    """A statement beside the main result. Its text is cut short only when very long."""
    figures = statement.figures()
    figures["text"] = clip(statement.text, length)
    return figures


def choose(
    context: Context, state: State, rule: str, seed: int, epsilon: float | None = None, preview: bool = False
) -> Choice | Undecided:
    """Choose by a rule that needs no model, and make that the round's winner unless it is a preview."""
    try:
        position, outcome = decide(state.require_answers().profile, get_rule(rule), seed, epsilon)
    except NoWinnerYet as reason:
        return undecided(state, reason)
    notes = [outcome.note] if outcome.note else []
    choice = describe(context, state, position, rule, seed, outcome.tied, notes, epsilon=epsilon)
    return conclude(context, state, choice, preview)


def undecided(state: State, reason: NoWinnerYet) -> Undecided:
    return {
        "deliberation_id": f"d{state.group.id}",
        "round": state.group.round,
        "status": "no_winner_yet",
        "summary": str(reason),
        "ask_about": reason.ask_about,
        **state.about,
        "next_step": "Collect more answers: start_poll chooses what to ask each voter, or use submit_preferences.",
    }


def describe(
    context: Context,
    state: State,
    position: int,
    rule: str,
    seed: int,
    tied: Sequence[int],
    notes: Sequence[str],
    *,
    epsilon: float | None = None,
    proved: Proved | None = None,
    invited: int | None = None,
    extra: Sequence[str] = (),
) -> Choice:
    """`proved` and `invited` are for a poll, whose state holds only those who answered."""
    profile, scores, group = state.profile, state.scores_for(seed), state.group
    copies = find_copies(profile, scores[position], rule, seed, epsilon)
    view = overview(
        profile,
        position,
        scores,
        rule,
        seed,
        tied=tied,
        label=state.label,
        caution=group.open_link_note,
        proved=proved,
        invited=invited,
        extra=[*extra, copies.warning, copies.author_warning],
    )
    others = [statement for statement in best_first(scores) if statement.index != position]
    details = {
        "deliberation_id": f"d{group.id}",
        "round": group.round,
        "winner": scores[position].to_dict(FEW_IDS),
        "tied": [profile.ids[j] for j in tied],
        "rule": rule,
        "seed": seed,
        "guarantee": guarantee(scores[position], profile.mass_kind),
        **state.about,
        "covers": state.about["covers"].removesuffix(group.open_link_note),
        "runners_up": [brief(statement, 700) for statement in others[:3]],
        "similar": copies.ids,
        "notes": [*copies.notes, *notes, *caveats(profile, scores)],
        "next_step": AFTER_A_WINNER,
    }
    choice = cast(Choice, {**view.to_dict(), **details})
    if copies.winner:
        choice["winner_if_merged"] = copies.winner.to_dict(FEW_IDS)
    if profile.mass_kind != "given":
        choice["mass"] = profile.mass_kind
    if pick := view.majority:
        choice["majority_pick"] = cast(MajorityPick, pick.to_dict(FEW_IDS))
        choice["majority_pick"].update({"text": clip(pick.text, 2000), "rule": "schulze"})
        if majority_is_estimated(profile):
            choice["notes"].append(MAJORITY_NOTE)
    with context.db.read() as tx:
        before = tx.rounds.find(group.id, group.round - 1)
    if before:
        choice["change"] = _change(view, f"s{before.winner}")
    return choice


def _change(view: Overview, previous: str) -> str:
    """Participants and anonymous reports show it, so it gives no share that is one or two people's."""
    profile, position = view.profile, view.winner.index
    news = winner.who_won(profile.ids[position], previous)
    if previous == profile.ids[position] or previous not in profile.ids:
        return news
    old = profile.ids.index(previous)
    weights = shares(profile.whole_weights)
    sides = [table[:, position] for table in profile.compare(old)]
    above, below = (float(weights[rows].sum().round(12)) for rows in sides)
    at_most = "" if profile.complete else "at most "
    epsilon = f"whose critical ε is now {at_most}{view.scores[old].epsilon:.4g}"
    people = [int(np.array(profile.counts) @ (rows & (weights > 0))) for rows in sides]
    if singles_out(view.with_a_say, *people):
        share = "Most of the group" if above > 0.5 else "No majority is known to"
        return f"{news} {share} prefer it to the previous winner, {epsilon}."
    return (
        f"{news} {percent(above)} of the group prefer it to the previous winner, and {percent(below)} prefer "
        f"that one, {epsilon}."
    )


def conclude(context: Context, state: State, choice: Choice, preview: bool = False) -> Choice:
    """Make the choice the round's winner, unless it is a preview. It says so if answers came in meanwhile."""
    if preview:
        choice["next_step"] = "This was a preview. Call again without it to make this the round's winner."
        return choice
    group = state.group
    with context.db.write() as tx:
        stands = winner.announce(tx, group.id, group.round, group.version, cast(Announced, choice))
        moved_on = evidence.version_of(find_deliberation(tx, group.id)) != group.version
        choice["next_step"] = after_a_winner(tx, tx.rounds.get(group.id, group.round))
    if "model" in choice["sources"] and not all(voter.persona for voter in group.voters.values()):
        choice["next_step"] += " To have real people confirm it, call start_poll, and at once manage_poll with confirm."
    if not stands:
        choice["notes"].append("A winner chosen on newer answers stands, so this one was not announced.")
        choice["next_step"] = "Call get_deliberation for the round's winner."
    elif moved_on:
        choice["notes"].append("The group or its answers changed while this was chosen, so it is already dated.")
    return choice
