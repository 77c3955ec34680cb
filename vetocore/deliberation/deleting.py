"""Deleting a deliberation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypedDict

from vetocore.core.cancelling import uncancellable
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Ref


class Deleted(TypedDict):
    deleted: str
    next_step: str


@use_case
def delete_deliberation(context: Context, deliberation_id: Ref) -> Deleted:
    """Delete a deliberation for good, with its answers, links, jobs and stored replies."""
    with context.db.write() as tx:
        deliberation = find_deliberation(tx, deliberation_id).id
        tx.deliberations.delete(deliberation)
        tx.jobs.delete_orphans()
    context.caches.clear()
    context.db.wipe_log()
    return {"deleted": f"d{deliberation}", "next_step": "Nothing more is needed."}


@contextmanager
def deleted_on_failure(context: Context, deliberation: str | int) -> Iterator[None]:
    """For a call that made the deliberation, and whose caller would never learn its id. Paid work is kept."""
    try:
        yield
    except (Exception, KeyboardInterrupt):
        with uncancellable():
            with context.db.read() as tx:
                has_jobs = bool(tx.jobs.newest(find_deliberation(tx, deliberation).id, 1))
            if not has_jobs:
                delete_deliberation(context, str(deliberation))
        raise
