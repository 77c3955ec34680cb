"""Recording a round's evidence. Every answer is written through here, so that the version cannot miss a change."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from vetocore.core.errors import some
from vetocore.deliberation.round.comparing import (
    merged,
    named_in,
)
from vetocore.deliberation.round.evidence import Said, Scope, most_direct, overrides
from vetocore.formats.ballots import Ballot
from vetocore.store.tables.answers import CastBallot, Comment
from vetocore.store.tables.polls import PollQuestion
from vetocore.store.tables.runs import Query
from vetocore.store.transaction import Transaction

# For more voters than this, one query for the whole group beats one for each.
_MANY_VOTERS = 1_000


def group_changed(tx: Transaction, deliberation: int, by_joining: bool = False) -> None:
    """Call after a change to the voters or the statements. It marks every earlier result as stale."""
    tx.deliberations.raise_revision(deliberation, by_joining)


def _earlier(read: Callable[[int | None], list[Said]], voters: Collection[int]) -> dict[int, list[Said]]:
    """What each of these voters has on record. `read` takes a voter, or None for all."""
    found = defaultdict(list)
    for voter in [None] if len(voters) > _MANY_VOTERS else voters:
        for row in read(voter):
            found[row.voter].append(row)
    return found


def _earlier_ballots(
    tx: Transaction, deliberation: int, round_: int, voters: Collection[int]
) -> dict[int, list[CastBallot]]:
    return _earlier(lambda voter: tx.ballots.latest_by_source(deliberation, round_, voter=voter), voters)


def record_ballots(
    tx: Transaction,
    deliberation: int,
    round_: int,
    ballots: Mapping[int, Ballot],
    source: str,
    method: str | None = None,
    model: str | None = None,
) -> None:
    """Earlier ballots stay on record. Sending the same one again changes nothing."""
    new, any_leads = {}, False
    on_record = _earlier_ballots(tx, deliberation, round_, ballots)
    for voter, ballot in ballots.items():
        earlier = {cast.source: cast.ballot for cast in on_record.get(voter, ())}
        if earlier.get(source) != ballot:
            new[voter] = ballot
            any_leads = any_leads or not any(overrides(other, source) for other in earlier)
    if not new:
        return
    tx.ballots.add(deliberation, round_, new, source, method, model)
    how = {name: value for name, value in (("method", method), ("model", model)) if value}
    voter_ids = some((f"v{voter}" for voter in new), 20)
    tx.transcript.log(deliberation, "ballots", voter_ids=voter_ids, round=round_, source=source, **how)
    if any_leads and tx.deliberations.get(deliberation).round == round_:
        tx.deliberations.raise_revision(deliberation)


def who_would_lose_answers(tx: Transaction, scope: Scope, ballots: Mapping[int, Ballot], source: str) -> list[int]:
    """The voters whose leading ballot names a statement that this one, which would take its place, does not."""
    losing = []
    for voter, earlier in _earlier_ballots(tx, scope.deliberation, scope.round, ballots).items():
        leading = most_direct(earlier)[voter]
        is_prediction_replaced = leading.source == "model" != source
        if voter not in ballots or overrides(leading.source, source) or is_prediction_replaced:
            continue
        if (named_in(merged(leading.ballot, scope.merged)) & scope.statements) - named_in(ballots[voter]):
            losing.append(voter)
    return losing


def relabel_as_simulated(tx: Transaction, scope: Scope, ballots: Mapping[int, Ballot]) -> None:
    """Where the agent gave one of these very ballots before, it is now correcting their label."""
    on_record = _earlier_ballots(tx, scope.deliberation, scope.round, ballots)
    for voter, ballot in ballots.items():
        if any(cast.source == "agent" and cast.ballot == ballot for cast in on_record.get(voter, ())):
            tx.ballots.relabel(scope.deliberation, scope.round, voter, "agent", "model")
            tx.transcript.log(scope.deliberation, "ballot marked as simulated", voter_id=f"v{voter}")
            tx.deliberations.raise_revision(scope.deliberation)


def record_poll_answer(tx: Transaction, question: PollQuestion, answer: int, source: str) -> None:
    """A poll's many answers stay out of the transcript."""
    tx.poll_questions.answer(question.id, answer, source)
    tx.deliberations.raise_answer_revision(question.deliberation)


def skip_poll_question(tx: Transaction, question: PollQuestion, source: str) -> None:
    """Record a skip. It is no answer, but it takes back any earlier one, and changes what the poll can still ask."""
    tx.poll_questions.skip(question.id, source)
    tx.deliberations.raise_answer_revision(question.deliberation)


def undo_poll_answer(tx: Transaction, question: PollQuestion) -> None:
    tx.poll_questions.set_status(question.id, "undone")
    tx.deliberations.raise_answer_revision(question.deliberation)


def record_answer(tx: Transaction, query: Query, least: int, source: str) -> None:
    tx.queries.answer(query.id, least, source)
    tx.transcript.log(
        query.deliberation,
        "answer",
        query.run,
        voter_id=f"v{query.voter}",
        shown=[f"s{number}" for number in query.shown],
        least_preferred=f"s{least}",
        source=source,
    )
    tx.deliberations.raise_answer_revision(query.deliberation)


def undo_answers(tx: Transaction, first: Query) -> int:
    """Take back an answer and its voter's later ones in the run, which built on it. Returns how many."""
    undone = [query for query in tx.queries.answered_in(first.run, first.voter) if query.id >= first.id]
    for query in undone:
        tx.queries.set_status(query.id, "undone")
    tx.transcript.log(first.deliberation, "answers undone", first.run, voter_id=f"v{first.voter}", count=len(undone))
    tx.deliberations.raise_answer_revision(first.deliberation)
    return len(undone)


def record_comment(
    tx: Transaction, deliberation: int, round_: int, voter: int, text: str, source: str, statement: int | None = None
) -> bool:
    """Record an opinion or, with a statement, a critique of it. Returns whether it is what counts for the voter."""
    return not record_comments(tx, deliberation, round_, [(voter, text)], source, statement)


def record_comments(
    tx: Transaction,
    deliberation: int,
    round_: int,
    said: Sequence[tuple[int, str]],
    source: str,
    statement: int | None = None,
) -> list[int]:
    """`record_comment` for many voters and their texts. Returns the voters for whom another comment counts."""

    def read(voter: int | None) -> list[Comment]:
        if statement is None:
            return tx.comments.latest_opinions(deliberation, voter=voter)
        return tx.comments.latest_critiques(deliberation, round_, statement, voter=voter)

    on_record = _earlier(read, {voter for voter, _ in said})
    latest = {row.voter: row.text for rows in on_record.values() for row in rows if row.source == source}
    new, overridden = [], []
    for voter, text in said:
        if latest.get(voter) != text:
            new.append((voter, text))
            latest[voter] = text
        leading = most_direct(on_record[voter])[voter] if voter in on_record else None
        if leading and leading.text != text and overrides(leading.source, source):
            overridden.append(voter)
    tx.comments.add(deliberation, round_, new, source, statement)
    details = ({"voter_id": f"v{voter}", "text": text, "source": source} for voter, text in new)
    tx.transcript.log_all(deliberation, "opinion" if statement is None else "critique", details)
    return overridden
