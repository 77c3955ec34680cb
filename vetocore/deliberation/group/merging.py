"""Making several statements one proposal, and undoing that. No answer is changed: they are only read differently."""

from typing import Annotated, NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, some
from vetocore.core.profile import Profile
from vetocore.core.similar.apart import share_apart
from vetocore.core.similar.ballots import BallotPlaces
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import statement_ids_of
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.polls.lifecycle import after_withdrawal
from vetocore.deliberation.round import evidence, recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.progress import close_run
from vetocore.deliberation.use_case import use_case
from vetocore.formats.validation import Many, Ref, at_most
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice
from vetocore.wording.text import whole_percent

# A merge draws a warning if this share of the weight keeps a member far from the statement that is kept.
WORTH_A_WARNING = 0.33


class Merged(TypedDict):
    kept: NotRequired[str]
    merged: NotRequired[list[str]]
    restored: NotRequired[list[str]]
    notes: list[str]
    next_step: str


@use_case
def merge_statements(
    context: Context,
    deliberation_id: Ref,
    statement_ids: Annotated[Many[Ref], at_most(limits.STATEMENTS)],
    *,
    undo: bool = False,
) -> Merged:
    """Make these one proposal, with the first one's text and mass. `undo` parts them again."""
    with context.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        named = group.statement_among([*group.statements, *group.scope.merged])
        numbers = list(dict.fromkeys(map(named, statement_ids)))
        if undo:
            copies = _to_unmerge(group, numbers)
            notes = unmerge(tx, group, copies)
            return {"restored": statement_ids_of(copies), "notes": notes, "next_step": next_step(context, tx, group.id)}
        if len(numbers) < 2:
            raise VetocoreError("Give two or more different `statement_ids`. The first is kept.")
        kept, *others = (group.scope.merged.get(number, number) for number in numbers)
        copies = [number for number in dict.fromkeys(others) if number != kept]
        # Once they are merged, the ballots are read without them.
        before = evidence.preferences(tx, group.scope) if copies and group.ready else {}
        result: Merged = {
            "kept": f"s{kept}",
            "merged": statement_ids_of(copies),
            "notes": _merge(tx, group, kept, copies),
            "next_step": next_step(context, tx, group.id),
        }
    if before:
        result["notes"] += _far_apart(group.profile(before), kept, copies)
    return result


def _far_apart(profile: Profile, kept: int, copies: list[int]) -> list[str]:
    first, *others = (profile.position(id_) for id_ in statement_ids_of([kept, *copies]))
    shares = share_apart(BallotPlaces.of(profile), [first, *others], [(first, other) for other in others])
    far = [profile.ids[other] for other, share in zip(others, shares, strict=True) if share >= WORTH_A_WARNING]
    if not far:
        return []
    return [
        f"Warning: {whole_percent(max(shares))} of those who placed both put s{kept} far from "
        f"{'one of ' if len(far) > 1 else ''}{some(far)}, so they may be different proposals. Merged, s{kept} will "
        f"look better liked than it is. {advice('check_merge')}"
    ]


def _merge(tx: Transaction, group: Group, kept: int, copies: list[int]) -> list[str]:
    if not copies:
        return ["They were one proposal already."]
    for number in copies:
        tx.statements.merge(group.id, number, kept)
    tx.transcript.log(group.id, "merged", ids=some(statement_ids_of(copies), 50), statement_id=f"s{kept}")
    return [
        f"s{kept} now has one statement's mass, and the best place that each voter gave to any of them. "
        f"{advice('undo_merge')}",
        *_changed(tx, group),
        *after_withdrawal(tx, group.id, set(copies)),
    ]


def _to_unmerge(group: Group, numbers: list[int]) -> list[int]:
    """The copies named or, if only kept statements are named, all that were merged into those."""
    if not numbers:
        raise VetocoreError("`statement_ids` is empty. Name the merged statements, or the one that was kept.")
    copies = [number for number in numbers if number in group.scope.merged]
    return copies or [number for number in group.scope.merged if group.all_statements[number].merged_into in numbers]


def unmerge(tx: Transaction, group: Group, copies: list[int]) -> list[str]:
    """Returns notes for the caller."""
    if not copies:
        return ["Nothing was merged into these."]
    limits.check_size(len(group.voters), len(group.statements) + len(copies))
    for number in copies:
        tx.statements.set_status(group.id, number, "current")
    tx.transcript.log(group.id, "restored", ids=some(statement_ids_of(copies), 50))
    return _changed(tx, group)


def _changed(tx: Transaction, group: Group) -> list[str]:
    """An open run has struck statements as they were, so it cannot go on."""
    recording.group_changed(tx, group.id)
    notes = []
    for run in tx.runs.asking(group.id):
        close_run(tx, run, "statements were merged or parted.")
        notes.append(f"Run r{run.id} is closed. Its answers still count toward scores.")
    return notes
