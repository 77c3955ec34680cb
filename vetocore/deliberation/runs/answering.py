"""Answering a run's questions, and taking answers back."""

from dataclasses import replace

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_query, find_run, statement_ids_of
from vetocore.deliberation.round import evidence, recording, winner
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.runs.machine import take_machine
from vetocore.deliberation.runs.progress import advance, go_on_without
from vetocore.deliberation.runs.result import RunStep, show
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Names, Source
from vetocore.formats.validation import Ref
from vetocore.store.tables.runs import Query, Run
from vetocore.store.transaction import Transaction


@use_case
def next_query(context: Context, run_id: Ref) -> RunStep:
    """The run's open question, or its winner. Asking again changes nothing."""
    with context.db.read() as tx:
        return show(tx, find_run(tx, run_id))


@use_case
def answer_query(context: Context, query_id: Ref, least_preferred: Ref, *, source: Source = "agent") -> RunStep:
    """Answer the open question, and get the next. Repeating an answer is harmless."""
    with context.db.write() as tx:
        return show(tx, apply_answer(context, tx, find_query(tx, query_id), least_preferred, source))


def undo_run_answer(context: Context, tx: Transaction, query: Query) -> RunStep:
    run = tx.runs.get(query.run)
    if query.status == "undone":
        return show(tx, run)
    if query.status != "answered":
        last = tx.queries.last_answered_in(run.id)
        hint = f" The latest is q{last.id}." if last else ""
        raise VetocoreError(f"q{query.id} has no answer to undo.{hint}")
    reopened = _undo(context, tx, run, query)
    step = show(tx, reopened)
    step["answers_undone"] = run.answered - reopened.answered
    return step


def statement_among(tx: Transaction, deliberation: int, shown: list[int], ref: str) -> int | None:
    """The number of the statement named, if it is one of those shown."""
    ids = statement_ids_of(shown)
    if ref in ids:
        return shown[ids.index(ref)]
    texts = {statement.number: statement.text for statement in tx.statements.page(deliberation)}
    return Names("statement", {number: texts[number] for number in shown}, absent=texts).find(ref)


def chosen_among(tx: Transaction, deliberation: int, shown: list[int], choice: str, question_id: str) -> int:
    number = statement_among(tx, deliberation, shown, choice)
    if number is None:
        ids = some(statement_ids_of(shown), 30)
        raise VetocoreError(f"'{clip(choice)}' is not in {question_id}. Set `least_preferred` to one of: {ids}.")
    return number


def apply_answer(context: Context, tx: Transaction, query: Query, choice: str, source: str) -> Run:
    """Record an answer, and return the run as it then stands."""
    run = tx.runs.get(query.run)
    if query.status in ("undone", "void"):
        raise VetocoreError(f"q{query.id} is stale: the run has moved on. Call next_query with run_id r{run.id}.")
    least = chosen_among(tx, query.deliberation, query.shown, choice, f"q{query.id}")
    if query.status == "open":
        return _answer(context, tx, run, query, least, source)
    if least == query.least:
        _relabel(tx, run, query, least, source)
        return run
    if (query.source, source) != ("model", "person"):
        raise VetocoreError(
            f"q{query.id} was already answered with s{query.least}. To change that, call undo_answer first."
        )
    # A person's answer replaces a model's.
    run = _undo(context, tx, run, query)
    if run.status == "closed":
        return run
    recording.record_answer(tx, query, least, source)
    return advance(context, tx, replace(run, answered=run.answered + 1))


def _answer(context: Context, tx: Transaction, run: Run, query: Query, least: int, source: str) -> Run:
    machine = take_machine(context, tx, run)
    recording.record_answer(tx, query, least, source)
    run = replace(run, answered=run.answered + 1)
    if machine.run.question != machine.question(query):
        # Another release asked a different question, so the answer is learnt by building the machine again.
        return advance(context, tx, run)
    machine.run.answer(machine.column[least])
    return advance(context, tx, run, machine)


def _is_over(tx: Transaction, run: Run) -> bool:
    return run.status == "closed" or tx.deliberations.get(run.deliberation).round != run.round


def _relabel(tx: Transaction, run: Run, query: Query, least: int, source: str) -> None:
    """The same answer, perhaps with a better word on who gave it. It never changes the round's winner."""
    if not _is_over(tx, run) and evidence.corrects_label(query.source, source):
        recording.record_answer(tx, query, least, source)


def _undo(context: Context, tx: Transaction, run: Run, query: Query) -> Run:
    if _is_over(tx, run):
        raise VetocoreError(f"The run or round of q{query.id} is over, so its answer stands. Start a new run instead.")
    group, plan = Group.load(tx, run.deliberation), tx.plans.of(run)
    if dict(plan.merged) != group.scope.merged:
        raise VetocoreError(f"Statements were merged or parted after r{run.id}, so its answers stand. Start a new run.")
    run = replace(run, answered=run.answered - recording.undo_answers(tx, query))
    standing = tx.rounds.find(run.deliberation, run.round)
    if standing and standing.run == run.id:
        winner.retract(tx, standing)
    # A finished run was not told of withdrawals; now that it is open again, it must be.
    absent = {n for n, weight in zip(plan.voters, plan.weights, strict=True) if weight} - group.voters.keys()
    dropped = set(plan.statements) - group.statements.keys() - set(plan.withdrawn)
    if not go_on_without(context, tx, run, absent, dropped):
        advance(context, tx, run)
    return tx.runs.get(run.id)
