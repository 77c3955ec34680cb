"""A run through a link: the person's turn, and taking their answer back."""

from dataclasses import dataclass

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.participants.visit import Problem, Visit
from vetocore.deliberation.runs.answering import apply_answer, undo_run_answer
from vetocore.store.tables.members import Statement
from vetocore.store.tables.runs import Query


@dataclass(frozen=True)
class OpenQuestion:
    id: int
    statements: list[Statement]


@dataclass(frozen=True)
class LastTurn:
    """An answer that can be taken back, with the `text` of the statement liked least."""

    id: int
    text: str


def open_question(visit: Visit) -> OpenQuestion | None:
    query = visit.tx.queries.open_for(visit.id, visit.voter)
    if not query:
        return None
    return OpenQuestion(query.id, [visit.tx.statements.get(visit.id, number) for number in query.shown])


def last_turn(visit: Visit) -> LastTurn | None:
    query = _undoable(visit)
    if not query or not query.least:
        return None
    return LastTurn(query.id, visit.tx.statements.get(visit.id, query.least).text)


def _undoable(visit: Visit) -> Query | None:
    """The person's latest answer. Once the run has its winner, only the answer that ended it can be taken back."""
    tx = visit.tx
    query = tx.queries.last_answered_by(visit.id, visit.voter)
    if not query or query.source != "person":
        return None
    run = tx.runs.get(query.run)
    if run.status == "asking":
        return query
    result = tx.rounds.find(visit.id, visit.round)
    if result and result.run == run.id and tx.queries.last_answered_in(run.id) == query:
        return query
    return None


def _own_query(visit: Visit, query_id: int) -> Query | None:
    query = visit.tx.queries.find(query_id)
    if query and (query.deliberation, query.voter) == (visit.id, visit.voter):
        return query
    return None


def answer_turn(visit: Visit, query_id: int, least: int) -> None:
    query = _own_query(visit, query_id)
    if not query:
        raise Problem("stale_question")
    if (query.status, query.source, query.least) != ("answered", "person", least):
        visit.require_in_time()
    try:
        apply_answer(visit.context, visit.tx, query, f"s{least}", "person")
    except VetocoreError:
        raise Problem("stale_question") from None


def undo_turn(visit: Visit, query_id: int) -> None:
    query = _own_query(visit, query_id)
    if query and query.status == "undone":
        return
    visit.require_in_time()
    # An earlier answer, from an old tab, would take the later ones with it.
    if not query or query != _undoable(visit):
        raise Problem("cannot_undo")
    try:
        undo_run_answer(visit.context, visit.tx, query)
    except VetocoreError:
        raise Problem("cannot_undo") from None
