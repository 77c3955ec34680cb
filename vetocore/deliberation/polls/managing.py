"""Looking at a poll, fixing its leader, and closing it."""

from contextlib import suppress
from typing import Literal, cast

from vetocore.core.errors import NoWinnerYet, VetocoreError
from vetocore.core.rules import DEFAULT_RULE
from vetocore.deliberation.choosing.choice import Choice, describe
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.polls.fitting import refit
from vetocore.deliberation.polls.lifecycle import close_unfinished
from vetocore.deliberation.polls.standing import Standing, covers, people_counts
from vetocore.deliberation.polls.view import PollState as PollState
from vetocore.deliberation.polls.view import View
from vetocore.deliberation.round import evidence, winner
from vetocore.deliberation.round.deadline import deadline_notes
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Ref
from vetocore.results.overview import Proved
from vetocore.results.wording import OTHER_QUOTE, quote
from vetocore.store.tables.polls import PollRow
from vetocore.store.tables.rounds import Announced
from vetocore.store.transaction import Transaction


@use_case
def manage_poll(
    context: Context,
    poll_id: Ref,
    action: Literal["status", "confirm", "close"] = "status",
    *,
    statement_id: Ref | None = None,
) -> PollState | Choice:
    """See a poll's progress and leader, `confirm` the leader (or `statement_id`) with comparisons, or `close` it."""
    if statement_id and action != "confirm":
        raise VetocoreError("`statement_id` names the statement to confirm. Set `action` to confirm, or leave it out.")
    with context.db.read() as tx:
        poll = find_poll(tx, poll_id)
        if poll.status == "closed":
            if action == "confirm":
                raise VetocoreError(f"Poll p{poll.id} is closed. Start a new one; the answers so far still count.")
            return _closed(tx, poll)
        can_score = tx.voters.count_current(poll.deliberation) and tx.statements.count_current(poll.deliberation)
    if not can_score:
        return _empty(context, poll, action)
    if action == "close":
        return _close(context, poll)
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


def _close(context: Context, poll: PollRow) -> PollState:
    view = View(context, poll)
    try:
        state = _result(view)
    except NoWinnerYet as reason:
        state = view.too_early(reason)
        state["next_step"] = "The answers are kept. To collect more, call start_poll again."
    state["status"] = "closed"
    version = view.snapshot.group.version
    with context.db.write() as tx:
        if find_poll(tx, poll.id).status != "closed":
            if "winner" in state:
                winner.announce(tx, poll.deliberation, poll.round, version, cast(Announced, state))
            # Ids belong to one database, and the result also travels in exports.
            kept = {key: value for key, value in state.items() if key not in ("poll_id", "deliberation_id")}
            tx.polls.close(poll.id, {**kept, **version._asdict()})
            tx.transcript.log(poll.deliberation, "poll closed")
        return _closed(tx, tx.polls.get(poll.id))


def _result(view: View) -> PollState:
    snapshot = view.snapshot
    if not snapshot.rows:
        raise NoWinnerYet("There is no winner yet: nobody has answered.", [f"s{n}" for n in snapshot.numbers[:8]])
    standing, notes, extra = Standing.of(snapshot, view.leader()), [], []
    found = view.refutation(standing)
    if found and view.predictions_failed(found):
        raise NoWinnerYet(
            f"There is no winner yet: {quote(standing.scored.text, OTHER_QUOTE)} was chosen on predictions, and the "
            "answers do not bear them out. Ask the group to rate the statements.",
            [snapshot.invited.profile.ids[found.next or 0]],
        )
    if found:
        notes.append(view.refuted(standing, found)["sentence"])
    if found and found.reason == "blocked" and found.next is not None:
        extra.append(f"The poll first checked {quote(standing.scored.text, OTHER_QUOTE)}, which can be blocked.")
        standing = Standing.of(snapshot, found.next)
        notes.append(f"So {standing.scored.id} was chosen instead. It has had no comparisons of its own.")
    elif not standing.judged:
        notes.append(f"Nobody had judged the leader, {standing.scored.id}, so the best of the others was chosen.")
        standing = Standing.of(snapshot, view.best_so_far())
    elif not view.poll.leader and standing.bounds.answered:
        notes.append("The poll was closed without confirming its leader, which leaves the proved bound loose.")
    position = standing.scored.index
    proved = Proved("poll", float(standing.bounds.answered), epsilon_invited=float(standing.bounds.invited))
    _, invited = people_counts(snapshot)
    choice = describe(
        view.context,
        snapshot.answered,
        position,
        DEFAULT_RULE,
        view.poll.seed,
        [position],
        notes,
        proved=proved,
        invited=invited,
        extra=extra,
    )
    state = view.with_leader(standing)
    state["covers"] = covers(snapshot)  # The summary says what there is to say of an open link.
    return cast(PollState, {**choice, **state, "rule": POLL_RULE, "notes": state["notes"] + choice["notes"]})


def _closed(tx: Transaction, poll: PollRow) -> PollState:
    stored = dict(poll.result or {})
    chosen_on = (stored.pop("revision", None), stored.pop("answer_revision", None))
    state = cast(PollState, {"poll_id": f"p{poll.id}", "deliberation_id": f"d{poll.deliberation}", **stored})
    if "winner" in state:
        state["up_to_date"] = chosen_on == evidence.version_of(find_deliberation(tx, poll.deliberation))
        if not state["up_to_date"]:
            state["summary"] = winner.dated(state["summary"])
    return state
