"""The one owner of a round's evidence: which answer counts, where it came from, and the version of all that.

Every answer is recorded and read through this module, so that the version cannot miss a change.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

from vetocore.core.errors import some
from vetocore.core.orders import PartialOrder, close
from vetocore.formats.ballots import Ballot, as_pairs, tiers_of
from vetocore.store.tables.answers import CastBallot, Comment
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.rounds import Round
from vetocore.store.tables.runs import Query
from vetocore.store.transaction import Transaction

Said = TypeVar("Said", CastBallot, Comment)
BallotStatus = Literal["counts", "replaced", "overridden", "late", "withdrawn"]
# A person's own answer overrides the agent's, and that overrides a model's prediction.
_DIRECTNESS = {"model": 0, "unstated": 1, "agent": 2, "person": 3}


class Version(NamedTuple):
    """Both parts only grow. A run is planned on the first, and its own answers raise the second."""

    revision: int
    answer_revision: int


def version_of(deliberation: Deliberation) -> Version:
    return Version(deliberation.revision, deliberation.answer_revision)


def group_changed(tx: Transaction, deliberation: int) -> None:
    """Call after a change to the voters or the statements. It dates every earlier result."""
    tx.deliberations.raise_revision(deliberation)


@dataclass(frozen=True)
class Scope:
    """A round and its statements. Ballots and comments past the last ones came after it closed."""

    deliberation: int
    round: int
    statements: Set[int]
    last_ballot: int | None = None
    last_comment: int | None = None


@dataclass(frozen=True)
class Preferences:
    """All that counts for one voter, labelled with the least direct source that went into it."""

    ballot: Ballot
    source: str


def preferences(tx: Transaction, scope: Scope, voters: Collection[int] | None = None) -> dict[int, Preferences]:
    """What counts for each voter who has answered, or for those of them in `voters`."""
    pieces: dict[int, list[Preferences]] = defaultdict(list)
    for voter, cast in leading_ballots(tx, scope, voters).items():
        pieces[voter].append(Preferences(cast.ballot, cast.source))
    for run in tx.runs.newest(scope.deliberation, scope.round):
        answers: dict[tuple[int, str], list[Query]] = defaultdict(list)
        for query in tx.queries.answered_in(run.id):
            if voters is None or query.voter in voters:
                answers[query.voter, query.source or "agent"].append(query)
        for (voter, source), queries in answers.items():
            pieces[voter].append(Preferences(ballot_from(queries), source))
    return {voter: _combine(own, scope.statements) for voter, own in pieces.items()}


def _combine(pieces: list[Preferences], statements: Set[int]) -> Preferences:
    """The most direct piece counts, and the first of equally direct ones. Others join it where they agree with it."""
    counted, *rest = sorted(pieces, key=lambda piece: -_DIRECTNESS[piece.source])
    if not rest or statements <= {number for tier in tiers_of(counted.ballot) for number in tier}:
        return counted
    for piece in rest:
        if piece.source == "model" and counted.source != "model":
            continue  # A prediction never joins real answers.
        both = joined(counted.ballot, piece.ballot)
        if cycles(both) == cycles(counted.ballot):
            counted = Preferences(both, piece.source)
    return counted


def counts_in_full(ballot: Ballot, counted: Preferences | None, statements: Set[int]) -> bool:
    """Whether all that the ballot says about these statements follows from what counts for its voter."""
    if counted is None:
        return False
    if counted.ballot == ballot:
        return True
    kept = {number: number for number in statements}
    said, known = (_order(each).renumbered(kept) for each in (ballot, counted.ballot))
    if not set(said.cycles) <= set(known.cycles):
        return False
    for number in said.above:
        if said.above[number] & ~known.above.get(number, 0) or said.not_above(number) & ~known.not_above(number):
            return False
    return True


def ballot_from(queries: Iterable[Query]) -> Ballot:
    """What answers in a run say: every other statement shown is better than the least liked."""
    pairs = [[other, query.least] for query in queries for other in query.shown if other != query.least]
    return {"pairs": pairs, "ties": []}


def joined(first: Ballot, second: Ballot) -> Ballot:
    first, second = as_pairs(first), as_pairs(second)
    return {"pairs": first["pairs"] + second["pairs"], "ties": first["ties"] + second["ties"]}


def cycles(ballot: Ballot) -> tuple[tuple[int, ...], ...]:
    """The sets of statements on which a ballot contradicts itself."""
    return _order(ballot).cycles if "pairs" in ballot else ()


def _order(ballot: Ballot) -> PartialOrder:
    edges = as_pairs(ballot)
    return close([(a, b) for a, b in edges["pairs"]], [(a, b) for a, b in edges["ties"]])


def _most_direct(rows: Iterable[Said]) -> dict[int, Said]:
    """By voter, in the order in which they were given."""
    best = {row.voter: row for row in sorted(rows, key=lambda row: _DIRECTNESS[row.source])}
    return {row.voter: row for row in sorted(best.values(), key=lambda row: row.number)}


def leading_ballots(tx: Transaction, scope: Scope, voters: Iterable[int] | None = None) -> dict[int, CastBallot]:
    """Each voter's latest ballot from their most direct source. Answers to questions may still overrule it."""
    rows = []
    for voter in [None] if voters is None else voters:
        rows += tx.ballots.latest_by_source(scope.deliberation, scope.round, voter=voter, through=scope.last_ballot)
    return _most_direct(rows)


def counted_ballots(tx: Transaction, scope: Scope, voters: Collection[int] | None = None) -> dict[int, CastBallot]:
    """The leading ballots that no answer to a question overrules."""
    leading = leading_ballots(tx, scope, voters)
    if not tx.runs.newest(scope.deliberation, scope.round, limit=1):
        return leading
    counted = preferences(tx, scope, voters)
    return {
        voter: cast for voter, cast in leading.items() if counts_in_full(cast.ballot, counted[voter], scope.statements)
    }


def ballot_status(tx: Transaction, scope: Scope, cast: CastBallot) -> BallotStatus:
    if scope.last_ballot is not None and cast.number > scope.last_ballot:
        return "late"
    if counted_ballots(tx, scope, [cast.voter]).get(cast.voter) == cast:
        return "counts"
    if leading_ballots(tx, scope, [cast.voter])[cast.voter].number > cast.number:
        return "replaced"
    return "overridden"


def has_answers(tx: Transaction, deliberation: int, round_: int) -> bool:
    if tx.ballots.count_voters(deliberation, round_):
        return True
    return any(run.answered for run in tx.runs.newest(deliberation, round_))


def opinions(tx: Transaction, deliberation: int, through: int | None = None) -> dict[int, Comment]:
    """Each voter's opinion that counts."""
    return _most_direct(tx.comments.latest_opinions(deliberation, through=through))


def critiques(
    tx: Transaction, result: Round, voters: Collection[int], through: int | None = None
) -> dict[int, Comment]:
    """What these voters said of a round's winner."""
    only = next(iter(voters)) if len(voters) == 1 else None
    found = tx.comments.latest_critiques(result.deliberation, result.number, result.winner, voter=only, through=through)
    return {voter: comment for voter, comment in _most_direct(found).items() if comment.text and voter in voters}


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
    for voter, ballot in ballots.items():
        earlier = {cast.source: cast.ballot for cast in tx.ballots.latest_by_source(deliberation, round_, voter=voter)}
        if earlier.get(source) != ballot:
            new[voter] = ballot
            any_leads = any_leads or all(_DIRECTNESS[other] <= _DIRECTNESS[source] for other in earlier)
    if not new:
        return
    tx.ballots.add(deliberation, round_, new, source, method, model)
    how = {name: value for name, value in (("method", method), ("model", model)) if value}
    voter_ids = some((f"v{voter}" for voter in new), 20)
    tx.transcript.log(deliberation, "ballots", voter_ids=voter_ids, round=round_, source=source, **how)
    if any_leads and tx.deliberations.get(deliberation).round == round_:
        tx.deliberations.raise_revision(deliberation)


def relabel_as_simulated(tx: Transaction, scope: Scope, ballots: Mapping[int, Ballot]) -> None:
    """Where the agent gave one of these very ballots before, it is now correcting their label."""
    for voter, ballot in ballots.items():
        earlier = tx.ballots.latest_by_source(scope.deliberation, scope.round, voter=voter)
        if any(cast.source == "agent" and cast.ballot == ballot for cast in earlier):
            tx.ballots.relabel(scope.deliberation, scope.round, voter, "agent", "model")
            tx.transcript.log(scope.deliberation, "ballot marked as simulated", voter_id=f"v{voter}")
            tx.deliberations.raise_revision(scope.deliberation)


def corrects_label(old: str | None, new: str) -> bool:
    """Whether the same answer from `new` says better who gave it. The agent's label claims nothing."""
    return new not in ("agent", old) and old != "person"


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
    if statement is None:
        kind, earlier = "opinion", tx.comments.latest_opinions(deliberation, voter=voter)
    else:
        kind, earlier = "critique", tx.comments.latest_critiques(deliberation, round_, statement, voter=voter)
    if not any(comment.source == source and comment.text == text for comment in earlier):
        tx.comments.add(deliberation, round_, voter, source, statement, text)
        tx.transcript.log(deliberation, kind, voter_id=f"v{voter}", text=text, source=source)
    leading = _most_direct(earlier).get(voter)
    return leading is None or leading.text == text or _DIRECTNESS[leading.source] <= _DIRECTNESS[source]
