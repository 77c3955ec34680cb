"""Deleting a deliberation."""

from typing import TypedDict

from vetocore.deliberation.context import Desk
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Ref


class Deleted(TypedDict):
    deleted: str
    next_step: str


@use_case
def delete_deliberation(desk: Desk, deliberation_id: Ref) -> Deleted:
    """Delete a deliberation for good, with its answers, links, jobs and stored replies."""
    with desk.db.write() as tx:
        deliberation = find_deliberation(tx, deliberation_id).id
        tx.deliberations.delete(deliberation)
    desk.states.take(deliberation)
    return {"deleted": f"d{deliberation}", "next_step": "Nothing more is needed."}
