"""Taking voters, statements and runs out of a deliberation, and bringing the first two back."""

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, some
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round.state import Group
from vetocore.deliberation.runs import progress as run_state
from vetocore.formats.ballots import Names
from vetocore.formats.validation import Many, Ref


def _changing(refs: list[str] | None, movable: Names, settled: Names) -> set[int]:
    """The numbers named, but for those already where the caller wants them."""
    return {movable(ref) for ref in refs or () if movable.find(ref) is not None or settled.find(ref) is None}


@use_case
def withdraw(
    desk: Desk,
    deliberation_id: Ref,
    *,
    statement_ids: Many[Ref] | None = None,
    voter_ids: Many[Ref] | None = None,
    run_id: Ref | None = None,
    restore: bool = False,
) -> Result:
    """Take statements or voters out, or `restore` them; or close an open run. The record stays."""
    if not (statement_ids or voter_ids or run_id) or (run_id and restore):
        raise VetocoreError("Give `statement_ids` or `voter_ids` to withdraw or restore, or a `run_id` to close.")
    with desk.db.write() as tx:
        group, notes = Group.load(tx, deliberation_id), []
        of: Result = {"deliberation": group.id}
        if run_id and (run := run_state.run_of(tx, group.id, run_id))["status"] == "asking":
            run_state.close_run(tx, run, "it was withdrawn.")
            notes.append(f"Run r{run['id']} is closed. Its answers still count toward scores.")
        out_voters = Names("voter", {row["number"]: row["name"] for row in tx.rows("voters", **of, withdrawn=1)})
        out_statements = Names(
            "statement", {r["number"]: r["text"] for r in tx.rows("statements", **of, status="withdrawn")}
        )
        if restore:
            voters = _changing(voter_ids, out_voters, group.voter)
            statements = _changing(statement_ids, out_statements, group.statement)
            limits.check_size(len(group.voters) + len(voters), len(group.statements) + len(statements))
        else:
            voters = _changing(voter_ids, group.voter, out_voters)
            statements = _changing(statement_ids, group.statement, out_statements)
        for number in statements:
            tx.update("statements", of | {"number": number}, status="current" if restore else "withdrawn")
        for number in voters:
            tx.update("voters", of | {"number": number}, withdrawn=not restore)
            tx.delete("links", **of, voter=number)
        done = "restored" if restore else "withdrawn"
        if moved := [*(f"s{n}" for n in sorted(statements)), *(f"v{n}" for n in sorted(voters))]:
            tx.log(group.id, done, ids=some(moved, 50))
            tx.revise(group.id)
            runs = [] if restore else tx.rows("runs", **of, status="asking")
            notes += filter(None, [run_state.go_on_without(desk, tx, run, voters, statements) for run in runs])
        return {done: moved, "notes": notes, "next_step": next_step(desk, tx, group.id)}
