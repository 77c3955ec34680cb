"""Choosing a round's winner: the facts of the choice, announcing it, and the reply to the caller."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NotRequired, cast

from vetocore.core.acceptance import Verdict
from vetocore.core.errors import NoWinnerYet, some
from vetocore.core.notices import Notice
from vetocore.core.result import Claim, Result
from vetocore.core.rules import get_rule
from vetocore.core.selection import decide
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.next_step import after_a_winner
from vetocore.deliberation.round import evidence, finalists, winner
from vetocore.deliberation.round.state import CoverageDict, State
from vetocore.results.facts import FactFinder
from vetocore.results.overview import Overview, chooser_for
from vetocore.wording.advice import advice, if_offered
from vetocore.wording.notices import paragraph
from vetocore.wording.reply import SelectionDict, selection_dict
from vetocore.wording.translator import Translator, translator

FEW_IDS = 12


class Choice(SelectionDict):
    deliberation_id: str
    round: int
    preview: NotRequired[bool]
    next_step: str


class Undecided(CoverageDict):
    """The answers are too few to choose from. `ask_about` holds the statements most worth asking about."""

    deliberation_id: str
    round: int
    status: str
    verdict: Verdict
    headline: str
    summary: str
    ask_about: list[str]
    next_step: str


def choose(
    context: Context,
    state: State,
    rule: str,
    seed: int,
    epsilon: float | None = None,
    preview: bool = False,
    language: str | None = None,
) -> Choice | Undecided:
    """Choose by a rule that needs no model, and make that the round's winner unless it is a preview."""
    t = translator(language)
    try:
        position, outcome = decide(state.require_answers().profile, get_rule(rule), seed, epsilon)
    except NoWinnerYet as reason:
        return undecided(state, reason, t)
    view = overview_of(state, position, rule, seed, outcome.tied, epsilon=epsilon)
    return conclude(context, state, describe(context, state, view, outcome.notes), preview, t)


def undecided(state: State, reason: NoWinnerYet, t: Translator) -> Undecided:
    """The reply when there is no winner yet."""
    return {
        "deliberation_id": f"d{state.group.id}",
        "round": state.group.round,
        "status": "no_winner_yet",
        "verdict": "unknown",
        "headline": t("headline_no_winner"),
        "summary": t("headline_no_winner") if t.is_translation else str(reason),
        "ask_about": reason.ask_about,
        **state.about,
        "next_step": "Collect more answers, and relay them with submit_preferences."
        + if_offered("start_poll", " Or call start_poll, which chooses what to ask each voter."),
    }


def overview_of(
    state: State,
    position: int,
    rule: str,
    seed: int,
    tied: Sequence[int] = (),
    *,
    epsilon: float | None = None,
    leader_fixed: bool = False,
    own_claim: Claim | None = None,
) -> Overview:
    """A statement among the others of its round. Whom the state covers goes with it, so no claim can be wider."""
    chooser = chooser_for(state.group.row.rule if rule == winner.POLL_RULE else rule)
    overview = Overview(state.profile, position, state.scores_for(seed), rule, chooser, seed, tied, epsilon)
    return replace(
        overview, provenance=state.provenance, invited=state.invited, leader_fixed=leader_fixed, own_claim=own_claim
    )


def describe(context: Context, state: State, view: Overview, notes: Sequence[Notice] = ()) -> Result:
    """The facts of a choice, with how it compares with the winner of the round before, and with any prediction."""
    with context.db.read() as tx:
        before = tx.rounds.find(state.group.id, state.group.round - 1)
        previous = before and (winner.stand_in(tx, before) or before.winner)
        mediated = finalists.to_be_tested(tx, state.group.id, state.group.round)
    result = FactFinder(view).result(notes, f"s{previous}" if previous else None, FEW_IDS)
    if mediated and (tested := finalists.prediction_notice(state, mediated, result.winner.id, view.seed)):
        return replace(result, alerts=[*result.alerts, tested])
    return result


def reply_to_choice(result: Result, deliberation: int, round_: int, t: Translator) -> Choice:
    """A result as the caller gets it, with advice on any flooding. The caller adds the next step."""
    reply = cast(Choice, {"deliberation_id": f"d{deliberation}", "round": round_, **selection_dict(result, t)})
    notes = []
    if reply["similar"]:
        other = reply.get("winner_if_merged")
        notes.append(paragraph(copies_note(reply["similar"]), f"Merged, {other['id']} would win." if other else ""))
    if any(each.code == "one_author" for each in result.caveats):
        notes.append(advice("authors_mass"))
    reply["notes"] = notes + reply["notes"]
    return reply


def copies_note(ids: list[list[str]]) -> str:
    """Advice on these lists of likely copies."""
    listed = some((f"({some(group, 12)})" for group in ids), 5, 200)
    warning = f"These look like copies of one proposal: {listed}. Copies weaken the veto of those who oppose it."
    return paragraph(warning, advice("merge_copies"))


def conclude(context: Context, state: State, result: Result, preview: bool, t: Translator) -> Choice:
    """Make the result the round's, unless it is a preview, and reply. The reply says if answers came in meanwhile."""
    group = state.group
    choice = reply_to_choice(result, group.id, group.round, t)
    if preview:
        choice["preview"] = True
        choice["next_step"] = "This was a preview. Call again without it to make this the round's winner."
        return choice
    with context.db.write() as tx:
        stands = winner.announce(tx, group.id, group.round, group.version, result)
        moved_on = evidence.version_of(find_deliberation(tx, group.id)) != group.version
        choice["next_step"] = after_a_winner(tx, tx.rounds.get(group.id, group.round))
    if "model" in choice["sources"] and not all(voter.persona for voter in group.voters.values()):
        choice["next_step"] += if_offered(
            "start_poll",
            " To have real people confirm it, call start_poll, and at once manage_poll with confirm.",
            " Having real people confirm it in a poll",
        )
    if not stands:
        choice["notes"].append("A winner chosen on newer answers stands, so this one was not announced.")
        choice["next_step"] = "Call get_deliberation for the round's winner."
    elif moved_on:
        choice["notes"].append("The group or its answers changed while this was chosen, so it is already dated.")
    return choice
