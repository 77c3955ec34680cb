"""A result's camps in the form that anyone may see."""

from collections.abc import Iterator, Mapping
from typing import Any

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.estimate.camps import find_camps
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, find_poll
from vetocore.deliberation.round.poll_snapshot import load_snapshot
from vetocore.deliberation.round.reported import reported_state
from vetocore.deliberation.round.state import State, load_state
from vetocore.results.overview import GroupDict, groups_of


def anonymous_groups(context: Context, deliberation_id: str, result: Mapping[str, Any]) -> list[GroupDict] | None:
    """What to show in place of a result's `groups`, if those would give a few people away.

    A result does not hold them, so they are found again. None also if the answers no longer give the result's camps.
    """
    groups, statement = result.get("groups", []), result.get("winner") or result.get("statement")
    too_small = any(group.get("too_small_to_show") for group in groups)
    if not statement or not groups or not (too_small or 0 < result.get("unplaced", 0) < limits.SMALLEST_CAMP):
        return None
    try:
        seed = result["seed"] if "seed" in result else _seed_of_round(context, deliberation_id, result["round"])
        for state in _states_behind(context, deliberation_id, result):
            position, camps = state.position(statement["id"]), find_camps(state.profile, seed)
            if groups_of(camps, state.profile, position) == groups:
                return groups_of(camps.anonymous, state.profile, position)
    except VetocoreError:
        pass  # Its statement, voters or deliberation have gone since.
    return None


def _seed_of_round(context: Context, deliberation_id: str, round_: int) -> int:
    with context.db.read() as tx:
        row = find_deliberation(tx, deliberation_id)
        announced = tx.rounds.find(row.id, round_)
    return announced.result["seed"] if announced else row.seed


def _states_behind(context: Context, deliberation_id: str, result: Mapping[str, Any]) -> Iterator[State]:
    """What the result may have been worked out from, likeliest first."""
    if "poll_id" in result:
        with context.db.read() as tx:
            poll = find_poll(tx, result["poll_id"])
        yield load_snapshot(context, poll).answered
    elif "winner" in result:
        yield load_state(context, deliberation_id).with_mass(result.get("mass", "given"))
    yield reported_state(context, deliberation_id, result.get("round"))
