"""The answers that a round's result was chosen on, for whatever explains or exports that result."""

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.poll_snapshot import load_snapshot
from vetocore.deliberation.round.state import State, announced_mass, load_state
from vetocore.deliberation.round.winner import POLL_RULE
from vetocore.store.tables.deliberations import Deliberation


def _poll_state(context: Context, row: Deliberation, round_: int) -> State | None:
    """If a poll chose the round's winner: those who answered, without predictions."""
    with context.db.read() as tx:
        result = tx.rounds.find(row.id, round_)
        if not result or result.result["rule"] != POLL_RULE:
            return None
        poll = tx.polls.newest(row.id, round_)[-1]
    return load_snapshot(context, poll).answered.require_answers()


def reported_state(context: Context, deliberation_id: str, round_: int | None) -> State:
    """With the mass that the round's winner was chosen with, so that the figures bear out its guarantee."""
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        begun = row.round == 1 or evidence.has_answers(tx, row.id, row.round) or tx.rounds.find(row.id, row.round)
    if round_ is None and not begun:
        round_ = row.round - 1
    if of_a_poll := _poll_state(context, row, round_ or row.round):
        return of_a_poll
    state = load_state(context, row.id, round_)
    if not state.coverage.answered:  # A mediator's draft can win on what people accept, with no preferences given.
        state.require_answers()
    try:
        return state.with_mass(announced_mass(context, state.group))
    except VetocoreError:  # Ratings are missing now, so the result is dated and utility mass cannot be had.
        return state
