"""Taking voters, statements and runs out of a deliberation, and bringing the first two back."""

from collections.abc import Container
from typing import NotRequired, TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, some
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.merging import unmerge
from vetocore.deliberation.ids import find_run, statement_ids_of, voter_ids_of
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.polls.lifecycle import after_withdrawal
from vetocore.deliberation.round import recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.progress import close_run, go_on_without
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Names
from vetocore.formats.validation import Many, Ref
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice


class Withdrawal(TypedDict):
    withdrawn: NotRequired[list[str]]
    restored: NotRequired[list[str]]
    notes: list[str]
    next_step: str


def _changing(refs: list[str] | None, movable: Names, settled: Container[int]) -> set[int]:
    """The numbers named, but for those already where the caller wants them."""
    return {movable(ref) for ref in refs or () if movable.whoever(ref) not in settled}


@use_case
def withdraw(
    context: Context,
    deliberation_id: Ref,
    *,
    statement_ids: Many[Ref] | None = None,
    voter_ids: Many[Ref] | None = None,
    run_id: Ref | None = None,
    restore: bool = False,
) -> Withdrawal:
    """Take statements or voters out, or `restore` them; or close an open run. The record stays."""
    if not (statement_ids or voter_ids or run_id) or (run_id and restore):
        raise VetocoreError("Give `statement_ids` or `voter_ids` to withdraw or restore, or a `run_id` to close.")
    with context.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        notes = []
        run = find_run(tx, run_id, group.id) if run_id else None
        if run and run.status == "asking":
            close_run(tx, run, "it was withdrawn.")
            notes.append(f"Run r{run.id} is closed. Its answers still count toward scores.")
        out_voters = group.all_voters.keys() - group.voters.keys()
        out_statements = {number for number, item in group.all_statements.items() if item.status == "withdrawn"}
        if restore:
            voters = _changing(voter_ids, group.voter_among(out_voters), group.voters)
            statements = _changing(statement_ids, group.statement_among(out_statements), group.statements)
            limits.check_size(len(group.voters) + len(voters), len(group.statements) + len(statements))
            copies = [number for number in sorted(statements) if group.all_statements[number].merged_into]
            if copies:
                notes += unmerge(tx, group, copies)
            restored = statement_ids_of(copies) + _move(tx, group, voters, statements - set(copies), out=False)
            return {"restored": restored, "notes": notes, "next_step": next_step(context, tx, group.id)}
        voters = _changing(voter_ids, group.voter, out_voters)
        statements = _changing(statement_ids, group.statement, out_statements - group.scope.merged.keys())
        withdrawn = _move(tx, group, voters, statements, out=True)
        for run in tx.runs.asking(group.id):
            if note := go_on_without(context, tx, run, voters, statements):
                notes.append(note)
        notes += after_withdrawal(tx, group.id, statements)
        if withdrawn and tx.rounds.find(group.id, group.round):
            notes.append(f"The round's result is from before this, so it may no longer hold. {advice('choose_again')}")
        return {"withdrawn": withdrawn, "notes": notes, "next_step": next_step(context, tx, group.id)}


def _move(tx: Transaction, group: Group, voters: set[int], statements: set[int], out: bool) -> list[str]:
    """Move them out of the group or back in, and return their ids."""
    for number in statements:
        tx.statements.set_status(group.id, number, "withdrawn" if out else "current")
    for number in voters:
        tx.voters.set_withdrawn(group.id, number, out)
        tx.links.revoke(group.id, number)
    ids = statement_ids_of(sorted(statements)) + voter_ids_of(sorted(voters))
    if ids:
        tx.transcript.log(group.id, "withdrawn" if out else "restored", ids=some(ids, 50))
        recording.group_changed(tx, group.id)
    return ids
