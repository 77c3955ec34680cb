"""Answering a run's questions, and taking answers back."""

from typing import Any

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.deliberation.context import Desk, Result, fetch, use_case
from vetocore.deliberation.round.state import Group
from vetocore.deliberation.runs import progress as run_state
from vetocore.formats.ballots import Names, Source
from vetocore.formats.validation import Ref
from vetocore.store.transaction import Row, Transaction


@use_case
def next_query(desk: Desk, run_id: Ref) -> Result:
    """The run's open question, or its winner. Asking again changes nothing."""
    with desk.db.read() as tx:
        return run_state.show(tx, fetch(tx, "runs", run_id))


def _chosen(tx: Transaction, query: Row, choice: Any) -> int:
    ids = {f"s{number}": number for number in query["shown"]}
    if choice in ids:
        return int(ids[choice])
    texts = {n: tx.rows("statements", deliberation=query["deliberation"], number=n)[0]["text"] for n in query["shown"]}
    if (least := Names("statement", texts).find(choice)) is None:
        raise VetocoreError(
            f"'{clip(choice)}' is not in q{query['id']}. Set `least_preferred` to one of: {some(ids, 30)}."
        )
    return least


def apply_answer(desk: Desk, tx: Transaction, query: Row, choice: Any, source: str) -> Row:
    """Record an answer, and return the run as it then stands. A person's answer replaces a model's."""
    run, machine = fetch(tx, "runs", query["run"]), None
    if query["status"] in ("undone", "void"):
        raise VetocoreError(f"q{query['id']} is stale: the run has moved on. Call next_query with run_id r{run['id']}.")
    least, answered = _chosen(tx, query, choice), run["answered"] + 1
    if query["status"] == "open":
        machine = run_state.take_machine(desk, tx, run)
        # Another release may have asked a different question; then the answer is learnt on a rebuild.
        if machine.run.question == machine.question(query):
            machine.run.answer(machine.column[least])
        else:
            machine = None
    elif (query["source"], source) == ("model", "person") and least != query["least"]:
        run = _undo(desk, tx, run, query)[0]
        if run["status"] == "closed":
            return run
        answered = run["answered"] + 1
    elif least != query["least"]:
        raise VetocoreError(
            f"q{query['id']} was already answered with s{query['least']}. To change that, call undo_answer first."
        )
    elif source in ("agent", query["source"]) or query["source"] == "person" or run["status"] == "closed":
        return run
    else:
        answered -= 1  # The same answer, with a better word on who gave it.
    tx.update("queries", {"id": query["id"]}, status="answered", least=least, source=source)
    said = {
        "voter_id": f"v{query['voter']}",
        "shown": [f"s{n}" for n in query["shown"]],
        "least_preferred": f"s{least}",
    }
    tx.log(query["deliberation"], "answer", run["id"], **said, source=source)
    return run_state.advance(desk, tx, run, machine, answered=answered)


@use_case
def answer_query(desk: Desk, query_id: Ref, least_preferred: Ref, *, source: Source = "agent") -> Result:
    """Answer the open question, and get the next. Repeating an answer is harmless."""
    with desk.db.write() as tx:
        return run_state.show(tx, apply_answer(desk, tx, fetch(tx, "queries", query_id), least_preferred, source))


def _undo(desk: Desk, tx: Transaction, run: Row, query: Row) -> tuple[Row, int]:
    group = Group.load(tx, run["deliberation"])
    if group.round != run["round"] or run["status"] == "closed":
        raise VetocoreError(
            f"The run or round of q{query['id']} is over, so its answer stands. Start a new run instead."
        )
    own = tx.rows("queries", run=run["id"], voter=query["voter"], status="answered")
    undone = [row["id"] for row in own if row["id"] >= query["id"]]
    for id_ in undone:
        tx.update("queries", {"id": id_}, status="undone")
    tx.delete("rounds", deliberation=group.id, run=run["id"])
    tx.log(group.id, "answers undone", run["id"], voter_id=f"v{query['voter']}", count=len(undone))
    # A finished run was not told of withdrawals; now that it is open again, it must be.
    plan, answered = run_state.load_plan(tx, run), run["answered"] - len(undone)
    absent = {n for n, weight in zip(plan.voters, plan.weights, strict=True) if weight} - group.voters.keys()
    dropped = set(plan.statements) - group.statements.keys() - set(plan.withdrawn)
    tx.update("runs", {"id": run["id"]}, answered=answered)
    if not run_state.go_on_without(desk, tx, run | {"answered": answered}, absent, dropped):
        run_state.advance(desk, tx, run | {"answered": answered})
    return fetch(tx, "runs", run["id"]), len(undone)


@use_case
def undo_answer(desk: Desk, query_id: Ref) -> Result:
    """Take back an answer, and that voter's later ones in the run, which built on it."""
    with desk.db.write() as tx:
        query = fetch(tx, "queries", query_id)
        run = fetch(tx, "runs", query["run"])
        if query["status"] == "undone":
            return run_state.show(tx, run)
        if query["status"] != "answered":
            last = tx.one("queries", run=run["id"], status="answered")
            raise VetocoreError(
                f"q{query['id']} has no answer to undo." + (f" The latest is q{last['id']}." if last else "")
            )
        run, count = _undo(desk, tx, run, query)
        return run_state.show(tx, run) | {"answers_undone": count}
