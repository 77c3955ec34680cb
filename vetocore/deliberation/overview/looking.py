"""Looking at one deliberation, or at the list of them."""

from typing import Literal, TypedDict, cast, get_args

from vetocore.core.errors import clip
from vetocore.deliberation.context import Context
from vetocore.deliberation.jobs.threads import note_crashes
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.overview.lists import Listed, ListName, group_for_paging, listing
from vetocore.deliberation.overview.summary import Summary, summarize
from vetocore.deliberation.paging import Paged, page, rows_to_read
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Count, Offset, Ref
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import any_offered
from vetocore.wording.card import card
from vetocore.wording.translator import translator


class DeliberationEntry(TypedDict):
    deliberation_id: str
    topic: str
    round: int
    created_at: str


class DeliberationList(Paged):
    deliberations: list[DeliberationEntry]


@use_case
def get_deliberation(
    context: Context,
    deliberation_id: Ref,
    view: Literal["summary", ListName] = "summary",
    *,
    offset: Offset = 0,
    limit: Count | None = None,
) -> Summary | Listed:
    """Where a deliberation stands and who has yet to answer, or a page of one of its lists, oldest first."""
    note_crashes(context, deliberation_id)
    with context.db.read() as tx:
        if view == "summary":
            return summarize(context, tx, Group.load(tx, deliberation_id))
        group = group_for_paging(context, tx, deliberation_id)
        source = listing(tx, group, view)
        rows = source.rows(group.id, offset, rows_to_read(limit))
        listed = page(rows, source.show, offset, limit, source.total(group.id))
        # Naming the next step counts the whole group, so only the last page does.
        last_step = next_step(context, tx, group.id) if listed.next_offset is None else ""
        return cast(Listed, {view: listed.items, **listed.footer(last_step)})


def show_everything(context: Context, tx: Transaction, group: Group) -> None:
    """Raises if any row cannot be shown, as in an export that was edited."""
    summarize(context, tx, group)
    for result in tx.rounds.page(group.id):
        card(winner.announced(tx, group.row, result), translator())
    for name in get_args(ListName):
        source = listing(tx, group, name)
        for row in source.rows(group.id, 0, -1):
            dump_json(source.show(row)).encode()


def _entry(row: Deliberation) -> DeliberationEntry:
    return {
        "deliberation_id": f"d{row.id}",
        "topic": clip(row.topic, 200),
        "round": row.round,
        "created_at": row.created_at,
    }


@use_case
def list_deliberations(context: Context, *, offset: Offset = 0, limit: Count | None = None) -> DeliberationList:
    """The stored deliberations, newest first."""
    with context.db.read() as tx:
        rows = tx.deliberations.newest(offset, rows_to_read(limit))
        listed = page(rows, _entry, offset, limit, tx.deliberations.total())
    starters = any_offered("find_common_ground", "create_deliberation")
    return {"deliberations": listed.items, **listed.footer(f"Call get_deliberation for one, or start with {starters}.")}
