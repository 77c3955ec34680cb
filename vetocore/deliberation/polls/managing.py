"""Looking at a poll, fixing its leader, and closing it."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal, cast

from vetocore.core.asking.leader import choose_leader, rule_choice
from vetocore.core.errors import NoWinnerYet, VetocoreError
from vetocore.core.notices import notice
from vetocore.core.result import Result
from vetocore.core.selection import decide
from vetocore.deliberation.choosing.choice import Choice, describe, overview_of, reply_to_choice
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.next_step import after_a_winner, share_or_improve
from vetocore.deliberation.polls.fitting import refit
from vetocore.deliberation.polls.leader_status import LeaderStatus
from vetocore.deliberation.polls.lifecycle import close_unfinished
from vetocore.deliberation.polls.starting import reopen_ratings
from vetocore.deliberation.polls.status import PollInspector, bounds_of
from vetocore.deliberation.polls.status import PollState as PollState
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.deadline import deadline_notes
from vetocore.deliberation.round.evidence import Version
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Name, Ref
from vetocore.store.tables.polls import PollRow
from vetocore.store.transaction import Transaction
from vetocore.wording.polls import closed_without_winner
from vetocore.wording.reply import verdict_dict
from vetocore.wording.translator import Translator, translator


@use_case
def manage_poll(
    context: Context,
    poll_id: Ref,
    action: Literal["status", "confirm", "reopen", "close"] = "status",
    *,
    statement_id: Ref | None = None,
    language: Name | None = None,
) -> PollState | Choice:
    """See a poll's progress and leader, fix that leader and prove a bound for it, or announce the result.

    Args:
        poll_id: The poll.
        action: `confirm` ends the ratings and fixes the leader, after which the questions are comparisons with it.
            `reopen` takes that back. `close` announces the result.
        statement_id: With `confirm`, the statement to fix in place of the leader.
        language: The language of the sentences meant for people, such as de.

    Returns:
        The progress, with the leader as `winner` and the bounds on its ε. For a closed poll, the whole result.
    """
    if statement_id and action != "confirm":
        raise VetocoreError("`statement_id` names the statement to confirm. Set `action` to confirm, or leave it out.")
    t = translator(language)
    with context.db.read() as tx:
        poll = find_poll(tx, poll_id)
        if poll.status == "closed":
            if action in ("confirm", "reopen"):
                raise VetocoreError(f"Poll p{poll.id} is closed. Start a new one; the answers so far still count.")
            return _closed(tx, poll, t)
        can_score = tx.voters.count_current(poll.deliberation) and tx.statements.count_current(poll.deliberation)
    if not can_score:
        return _empty(context, poll, action, t)
    if action == "close":
        return _close(context, poll, t)
    if action == "confirm":
        poll = _confirm(PollInspector(context, poll, t), statement_id)
    if action == "reopen":
        poll = reopen_ratings(context, poll_id)
    if poll.leader:
        refit(context, poll, exact=True)
    state = PollInspector(context, poll, t).while_open()
    with context.db.read() as tx:
        state["notes"] += deadline_notes(tx, poll.deliberation)
    return state


def _empty(context: Context, poll: PollRow, action: str, t: Translator) -> PollState:
    if action == "close":
        with context.db.write() as tx:
            close_unfinished(tx, poll, "empty")
            return _closed(tx, tx.polls.get(poll.id), t)
    return {
        "poll_id": f"p{poll.id}",
        "deliberation_id": f"d{poll.deliberation}",
        "status": poll.status,
        "summary": t("poll_empty"),
        "next_step": "Call add_voters and add_statements.",
    }


def _confirm(inspector: PollInspector, statement_id: str | None) -> PollRow:
    poll = inspector.poll
    leader = inspector.snapshot.group.statement(statement_id) if statement_id else _to_confirm(inspector)
    with inspector.context.db.write() as tx:
        latest = find_poll(tx, poll.id)
        # If another call got there first, its leader stands.
        if latest == poll and leader not in (None, poll.leader):
            tx.polls.set_leader(poll.id, leader)
            tx.transcript.log(poll.deliberation, "poll's leader fixed", statement_id=f"s{leader}")
        return tx.polls.get(poll.id)


def _to_confirm(inspector: PollInspector) -> int | None:
    """The statement's number, or None if there is nothing to confirm yet."""
    data, poll = inspector.data, inspector.poll
    if inspector.leader_is_fixed:
        found = inspector.leader().refutation
        return data.statements[found.next] if found and found.next is not None else poll.leader
    with inspector.context.db.read() as tx:
        announced = tx.rounds.find(poll.deliberation, poll.round)
    if not inspector.ratings and announced and announced.winner in data.column_of:
        return announced.winner
    with suppress(NoWinnerYet):
        return data.statements[choose_leader(data)]
    if data.predictions:
        with suppress(NoWinnerYet):
            return data.statements[decide(data.predictions, data.rule, poll.seed)[0]]
    return None


class _PredictionsFailed(NoWinnerYet):
    """The leader was chosen on predictions, and people's comparisons went against it."""


def _close(context: Context, poll: PollRow, t: Translator) -> PollState:
    inspector, result = PollInspector(context, poll, translator()), None
    version = inspector.snapshot.group.version
    try:
        result = _result(inspector)
        kept: dict[str, object] = {**winner.to_store(result, version), "counts": inspector.counts()}
    except NoWinnerYet as reason:
        state = inspector.too_early(reason)
        state.update({"status": "closed", "next_step": "The answers are kept. To collect more, call start_poll again."})
        # Ids belong to one database, and the result also travels in exports.
        kept = {key: value for key, value in state.items() if key not in ("poll_id", "deliberation_id")}
        kept["no_winner"] = "mispredicted" if isinstance(reason, _PredictionsFailed) else "too_few"
    with context.db.write() as tx:
        if find_poll(tx, poll.id).status != "closed":
            if result:
                winner.announce(tx, poll.deliberation, poll.round, version, result)
            tx.polls.close(poll.id, kept)
            tx.transcript.log(poll.deliberation, "poll closed")
        return _closed(tx, tx.polls.get(poll.id), t)


def _result(inspector: PollInspector) -> Result:
    """The facts of the poll's result. Raises `NoWinnerYet` if the answers give none."""
    snapshot, data, poll = inspector.snapshot, inspector.data, inspector.poll
    ids = data.invited.ids
    if not data.present:
        raise NoWinnerYet("There is no winner yet: nobody has answered.", ids[:8])
    leader = chosen = inspector.leader()
    found, first, notes, told = inspector.refutation(leader), leader.scored, [], []
    if found and inspector.stage_after(found) == "mispredicted":
        raise _PredictionsFailed(
            f"There is no winner yet: {translator().format('{:brief}', first.text)} was chosen on predictions, and the "
            "answers do not bear them out. Ask the group to rate the statements.",
            [ids[found.next or 0]],
        )
    if found:
        notes.append(notice(f"poll_refuted_{found.reason}", id=first.id, at_least=float(found.at_least)))
    if found and found.reason != "overtaken" and found.next is not None:
        chosen = LeaderStatus(snapshot, found.next)
        notes.append(notice("note_chosen_instead", id=ids[found.next]))
        if found.reason == "blocked":
            told.append(notice("leader_was_blocked", text=first.text))
    elif not leader.judged and leader.bounds.answered:
        chosen = LeaderStatus(snapshot, choose_leader(data))
        notes.append(notice("note_leader_unjudged", id=first.id))
    elif not (poll.leader or poll.one_visit) and leader.bounds.answered:
        notes.append(notice("note_unconfirmed"))
    # In a poll of one visit, the leader may have held on against a slightly better statement.
    held_on = poll.one_visit and chosen.position != rule_choice(data, insist=True)
    fixed = chosen is leader and (inspector.leader_is_fixed or held_on)
    state, position = snapshot.answered, chosen.position
    overview = overview_of(
        state, position, POLL_RULE, poll.seed, [position], leader_fixed=fixed, own_claim=chosen.claim
    )
    result = describe(inspector.context, state, overview, [*inspector.notices(), *notes])
    return replace(result, explanation=told + result.explanation)


def _closed(tx: Transaction, poll: PollRow, t: Translator) -> PollState:
    """A closed poll's reply, from what was stored as it closed."""
    stored, row = dict(poll.result or {}), find_deliberation(tx, poll.deliberation)
    ids = {"poll_id": f"p{poll.id}", "deliberation_id": f"d{poll.deliberation}"}
    as_stored = {key: value for key, value in stored.items() if key not in Version._fields}
    if "winner" not in stored:
        why = as_stored.pop("no_winner", "too_few")
        if t.is_translation:
            as_stored["summary"] = closed_without_winner(t, why)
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
        reply = {**reply_to_choice(result, row.id, poll.round, t), **stored["counts"], **bounds_of(result.claim)}
        reply["next_step"] = after_a_winner(tx, standing) if standing else share_or_improve()
    return cast(PollState, {**ids, **reply, "status": "closed", "up_to_date": current})
