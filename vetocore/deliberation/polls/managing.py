"""Looking at a poll, fixing its leader, and closing it."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal, cast

from vetocore.core.errors import NoWinnerYet, VetocoreError
from vetocore.core.notices import notice
from vetocore.core.result import Claim, Result
from vetocore.deliberation.choosing.choice import Choice, describe, overview_of, reply_to_choice
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.next_step import AFTER_A_WINNER, after_a_winner
from vetocore.deliberation.polls.fitting import refit
from vetocore.deliberation.polls.lifecycle import close_unfinished
from vetocore.deliberation.polls.standing import Standing
from vetocore.deliberation.polls.view import PollState as PollState
from vetocore.deliberation.polls.view import View
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.deadline import deadline_notes
from vetocore.deliberation.round.evidence import Version
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Name, Ref
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.reply import verdict_dict
from vetocore.wording.translator import Translator, translator


@use_case
def manage_poll(
    context: Context,
    poll_id: Ref,
    action: Literal["status", "confirm", "close"] = "status",
    *,
    statement_id: Ref | None = None,
    language: Name | None = None,
) -> PollState | Choice:
    """See a poll's progress and leader, `confirm` the leader (or `statement_id`) with comparisons, or `close` it."""
    if statement_id and action != "confirm":
        raise VetocoreError("`statement_id` names the statement to confirm. Set `action` to confirm, or leave it out.")
    t = translator(language)
    with context.db.read() as tx:
        poll = find_poll(tx, poll_id)
        if poll.status == "closed":
            if action == "confirm":
                raise VetocoreError(f"Poll p{poll.id} is closed. Start a new one; the answers so far still count.")
            return _closed(tx, poll, t)
        can_score = tx.voters.count_current(poll.deliberation) and tx.statements.count_current(poll.deliberation)
    if not can_score:
        return _empty(context, poll, action)
    if action == "close":
        return _close(context, poll, t)
    if action == "confirm":
        poll = _confirm(context, poll, statement_id)
    if poll.leader:
        refit(context, poll, exact=True)
    state = View(context, poll).while_open()
    with context.db.read() as tx:
        state["notes"] += deadline_notes(tx, poll.deliberation)
    return state


def _empty(context: Context, poll: PollRow, action: str) -> PollState:
    state: PollState = {
        "poll_id": f"p{poll.id}",
        "deliberation_id": f"d{poll.deliberation}",
        "status": poll.status,
        "summary": "There is no winner yet: the poll needs voters and statements.",
        "next_step": "Call add_voters and add_statements.",
    }
    if action == "close":
        state["status"] = "closed"
        with context.db.write() as tx:
            close_unfinished(tx, poll, "it had no voters or no statements.")
    return state


def _confirm(context: Context, poll: PollRow, statement_id: str | None) -> PollRow:
    view = View(context, poll)
    leader = view.snapshot.group.statement(statement_id) if statement_id else _to_confirm(view)
    with context.db.write() as tx:
        latest = find_poll(tx, poll.id)
        # If another call got there first, its leader stands.
        if latest == poll and leader not in (None, poll.leader):
            tx.polls.set_leader(poll.id, leader)
            tx.transcript.log(poll.deliberation, "poll's leader fixed", statement_id=f"s{leader}")
        return tx.polls.get(poll.id)


def _to_confirm(view: View) -> int | None:
    """The statement's number, or None if there is nothing to confirm yet."""
    snapshot, poll = view.snapshot, view.poll
    if poll.leader in snapshot.group.statements:
        found = view.refutation(Standing.of(snapshot, view.leader()))
        return snapshot.numbers[found.next] if found and found.next is not None else poll.leader
    with view.context.db.read() as tx:
        announced = tx.rounds.find(poll.deliberation, poll.round)
    if not view.ratings and announced and announced.winner in snapshot.group.statements:
        return announced.winner
    with suppress(NoWinnerYet):
        return snapshot.numbers[view.leader()]
    if snapshot.predictions:
        with suppress(NoWinnerYet):
            return snapshot.numbers[snapshot.best(snapshot.predictions)]
    return None


def _close(context: Context, poll: PollRow, t: Translator) -> PollState:
    view, result = View(context, poll), None
    version = view.snapshot.group.version
    try:
        result = _result(view)
        kept: dict[str, object] = {**winner.to_store(result, version), "counts": view.counts()}
    except NoWinnerYet as reason:
        state = view.too_early(reason)
        state.update({"status": "closed", "next_step": "The answers are kept. To collect more, call start_poll again."})
        # Ids belong to one database, and the result also travels in exports.
        kept = {key: value for key, value in state.items() if key not in ("poll_id", "deliberation_id")}
    with context.db.write() as tx:
        if find_poll(tx, poll.id).status != "closed":
            if result:
                winner.announce(tx, poll.deliberation, poll.round, version, result)
            tx.polls.close(poll.id, kept)
            tx.transcript.log(poll.deliberation, "poll closed")
        return _closed(tx, tx.polls.get(poll.id), t)


def _result(view: View) -> Result:
    """The facts of the poll's result. Raises `NoWinnerYet` if the answers give none."""
    snapshot = view.snapshot
    if not snapshot.rows:
        raise NoWinnerYet("There is no winner yet: nobody has answered.", [f"s{n}" for n in snapshot.numbers[:8]])
    standing, notes, told = Standing.of(snapshot, view.leader()), [], []
    found, leader_fixed = view.refutation(standing), bool(view.poll.leader)
    first = standing.scored
    if found and view.predictions_failed(found):
        raise NoWinnerYet(
            f"There is no winner yet: {translator().format('{:brief}', first.text)} was chosen on predictions, and the "
            "answers do not bear them out. Ask the group to rate the statements.",
            [snapshot.invited.profile.ids[found.next or 0]],
        )
    if found:
        code = "note_refuted" if found.reason == "blocked" else "note_overtaken"
        notes.append(notice(code, id=first.id, at_least=float(found.at_least)))
    position = first.index
    if found and found.reason == "blocked" and found.next is not None:
        position, leader_fixed = found.next, False
        told.append(notice("leader_was_blocked", text=first.text))
        notes.append(notice("note_chosen_instead", id=snapshot.invited.profile.ids[position]))
    elif not standing.judged:
        position, leader_fixed = view.best_so_far(), False
        notes.append(notice("note_leader_unjudged", id=first.id))
    elif not view.poll.leader and standing.bounds.answered:
        notes.append(notice("note_unconfirmed"))
    state = snapshot.answered
    overview = overview_of(state, position, POLL_RULE, view.poll.seed, [position], leader_fixed=leader_fixed)
    result = describe(view.context, state, overview, [*view.notices(), *notes])
    return replace(result, explanation=told + result.explanation)


def _closed(tx: Transaction, poll: PollRow, t: Translator) -> PollState:
    """A closed poll's reply, from what was stored as it closed."""
    stored, row = dict(poll.result or {}), find_deliberation(tx, poll.deliberation)
    ids = {"poll_id": f"p{poll.id}", "deliberation_id": f"d{poll.deliberation}"}
    as_stored = {key: value for key, value in stored.items() if key not in Version._fields}
    if "winner" not in stored:
        return cast(PollState, {**ids, "verdict": "unknown", "headline": t("headline_no_winner"), **as_stored})
    standing = tx.rounds.find(row.id, poll.round)
    chosen_on = Version(stored["revision"], stored["answer_revision"])
    if standing and standing.result["rule"] == POLL_RULE and winner.chosen_on(standing) == chosen_on:
        stored |= standing.result  # Its verdict follows what people have said since.
    current = chosen_on == evidence.version_of(row)
    result = winner.as_it_stands(tx, row, stored, standing.closing if standing else None, current)
    if result.stored_words:
        reply = {**as_stored, **verdict_dict(result, t)}
    else:
        reply = {**reply_to_choice(result, row.id, poll.round, t), **stored["counts"], **_bounds(result.claim)}
        reply["next_step"] = after_a_winner(tx, standing) if standing else AFTER_A_WINNER
    return cast(PollState, {**ids, **reply, "status": "closed", "up_to_date": current})


def _bounds(claim: Claim) -> dict[str, object]:
    bounds = {
        "bound_answered": claim.at_most,
        "bound_invited": claim.at_most_invited,
        "bound_careful": claim.careful,
        "judged": claim.judged,
        "bound_judged": claim.at_most_judged,
        "unjudged": claim.unjudged,
    }
    return {key: value for key, value in bounds.items() if value is not None}
