"""The facts behind a tool's reply, for a terminal or an app that draws them and does not merely print them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vetocore.core.errors import VetocoreError
from vetocore.core.notices import notice
from vetocore.core.result import Result
from vetocore.deliberation.choosing.choice import describe, overview_of
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.poll_snapshot import load_snapshot
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.round.state import load_state


def facts_behind(context: Context, deliberation_id: str, reply: Mapping[str, Any]) -> Result | None:
    """The announced result if the reply is about that, or else its statement's facts on the answers as they stand.

    None if the reply names no statement, or if that or its answers have gone since.
    """
    statement = reply.get("winner") or reply.get("statement")
    if not statement:
        return None
    try:
        return _facts(context, deliberation_id, statement["id"], reply)
    except VetocoreError:
        return None


def _facts(context: Context, deliberation_id: str, statement_id: str, reply: Mapping[str, Any]) -> Result | None:
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        standing = tx.rounds.find(row.id, reply.get("round", row.round))
        announced = winner.announced(tx, row, standing) if standing else None
        poll = find_poll(tx, reply["poll_id"]) if "poll_id" in reply else None
    is_open = poll is not None and poll.status != "closed"
    is_settled = not (is_open or reply.get("preview"))
    if (
        announced
        and is_settled
        and (statement_id, reply.get("rule", announced.rule)) == (announced.winner.id, announced.rule)
    ):
        return announced
    if "run_id" in reply:
        return None
    rule, seed, alerts = reply.get("rule", row.rule), reply.get("seed", row.seed), []
    if poll:
        state, rule, seed = load_snapshot(context, poll).answered, winner.POLL_RULE, poll.seed
        alerts = [notice("result_leading" if is_open else "result_dated")]
    elif "winner" in reply:
        state = load_state(context, row.id).with_mass(reply.get("mass", "given"))
        alerts = [notice("result_preview")]
    else:
        state = reported_state(context, deliberation_id, reply.get("round"))
        alerts = [notice("result_explained")]
    result = describe(context, state, overview_of(state, state.position(statement_id), rule, seed))
    if "statement" in reply:  # It was explained and not chosen, so nothing lost to it.
        result = replace(result, bridge=None, explanation=[], change=[])
    return replace(result, alerts=[*alerts, *result.alerts])
