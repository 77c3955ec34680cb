"""A deliberation's lists, a page at a time."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, Generic, Literal, NotRequired, TypedDict, TypeVar

from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.overview.summary import RoundEntry, round_entry
from vetocore.deliberation.paging import Paged
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.evidence import BallotStatus
from vetocore.deliberation.round.group import Group, amount
from vetocore.formats.ballots import ShownBallot, show_ballot
from vetocore.formats.native import plain
from vetocore.store.tables.answers import CastBallot, Comment
from vetocore.store.tables.deliberations import Event
from vetocore.store.tables.members import Statement, Voter
from vetocore.store.transaction import Transaction

R = TypeVar("R")
ListName = Literal["statements", "voters", "ballots", "critiques", "rounds", "transcript"]
# A weight or mass that no short decimal gives exactly is a fraction, such as "1/3".
Amount = float | str
FEW_AUTHORS = 12


class DrawEntry(TypedDict):
    source: str
    method: str
    model: NotRequired[str]
    independent: bool
    times: int


class StatementEntry(TypedDict):
    """A statement in a list. `authors` are the voters who proposed it, or in whose voice a model wrote it."""

    id: str
    text: str
    mass: Amount
    round: int
    status: str
    merged_into: NotRequired[str]
    drawn: list[DrawEntry]
    authors: NotRequired[list[str]]


class VoterEntry(TypedDict):
    """A voter in a list. `ballot` is the source of their ballot that counts in this round."""

    id: str
    name: str
    weight: Amount
    persona: NotRequired[str]
    opinion: NotRequired[str]
    opinion_source: NotRequired[str]
    ballot: str
    synthetic: NotRequired[bool]
    withdrawn: NotRequired[bool]


class BallotEntry(ShownBallot):
    """A ballot in a list. `status` says whether it `counts` in its round, and if not, why."""

    voter_id: str
    round: int
    source: str
    counts: bool
    status: BallotStatus


class CritiqueEntry(TypedDict):
    voter_id: str
    round: int
    source: str
    statement_id: str
    text: str
    counts: bool


class EventEntry(TypedDict):
    """An event in the transcript. Each kind of event adds details of its own."""

    at: str
    event: str
    run_id: NotRequired[str]


class Listed(Paged, total=False):
    statements: list[StatementEntry]
    voters: list[VoterEntry]
    ballots: list[BallotEntry]
    critiques: list[CritiqueEntry]
    rounds: list[RoundEntry]
    transcript: list[EventEntry]


@dataclass(frozen=True)
class Listing(Generic[R]):
    """One of a deliberation's lists. `rows` reads some of it, given the deliberation, an offset and a limit."""

    rows: Callable[[int, int, int], Sequence[R]]
    total: Callable[[int], int]
    show: Callable[[R], object]


def group_for_paging(context: Context, tx: Transaction, ref: str) -> Group:
    """Load the group, or take it from the page before: reading it all for each page would cost its size squared."""
    row = find_deliberation(tx, ref)
    # Opinions are not evidence, but the group holds them. Each one lengthens the transcript.
    version = (evidence.version_of(row), tx.transcript.last_number(row.id))
    cache = context.caches.of(Group, 1)
    return cache.get(row.id, version) or cache.put(row.id, Group.load(tx, row.id), version)


def listing(tx: Transaction, group: Group, name: ListName) -> Listing[Any]:
    """How to read and show the list of this name."""

    @cache
    def group_in(round_: int) -> Group:
        return group if round_ == group.round else Group.load(tx, group.id, round_)

    listings: dict[ListName, Listing[Any]] = {
        "statements": _loaded(group.all_statements, lambda row: _statement(tx, group, row)),
        "voters": _loaded(group.all_voters, lambda row: _voter(tx, group, row)),
        "ballots": Listing(tx.ballots.page, tx.ballots.total, lambda row: _ballot(tx, group_in(row.round), row)),
        "critiques": Listing(tx.comments.critiques, tx.comments.count_critiques, lambda row: _critique(tx, group, row)),
        "rounds": Listing(tx.rounds.page, tx.rounds.total, lambda row: round_entry(tx, group.row, row)),
        "transcript": Listing(tx.transcript.page, tx.transcript.total, _event),
    }
    return listings[name]


def _loaded(rows: Mapping[int, R], show: Callable[[R], object]) -> Listing[R]:
    """A list whose rows the group already holds."""

    def some_rows(deliberation: int, offset: int, limit: int) -> list[R]:
        return list(
            islice(rows.values(), min(offset, len(rows)), None if limit < 0 else min(offset + limit, len(rows)))
        )

    return Listing(some_rows, lambda deliberation: len(rows), show)


def _statement(tx: Transaction, group: Group, row: Statement) -> StatementEntry:
    draws = tx.draws.of_statement(group.id, row.number)
    ways = Counter((draw.source, draw.method, draw.model, draw.independent) for draw in draws)
    drawn = []
    for (source, method, model, independent), times in ways.items():
        entry: DrawEntry = {"source": source, "method": method, "independent": independent, "times": times}
        if model:
            entry["model"] = model
        drawn.append(entry)
    statement: StatementEntry = {
        "id": f"s{row.number}",
        "text": row.text,
        "mass": plain(amount(row.mass)),
        "round": row.round,
        "status": row.status,
        "drawn": drawn,
    }
    if authors := sorted({draw.voter for draw in draws if draw.voter}):
        statement["authors"] = [f"v{voter}" for voter in authors[:FEW_AUTHORS]]
    if row.merged_into:
        statement["status"], statement["merged_into"] = "merged", f"s{row.merged_into}"
    return statement


def _voter(tx: Transaction, group: Group, row: Voter) -> VoterEntry:
    ballot = evidence.counted_ballots(tx, group.scope, [row.number]).get(row.number)
    entry: VoterEntry = {
        "id": f"v{row.number}",
        "name": row.name,
        "weight": plain(amount(row.weight)),
        "ballot": ballot.source if ballot else "none",
    }
    if row.persona:
        entry["persona"] = row.persona
    if opinion := group.opinions.get(row.number):
        entry["opinion"], entry["opinion_source"] = opinion.text, opinion.source
    if row.synthetic:
        entry["synthetic"] = True
    if row.withdrawn:
        entry["withdrawn"] = True
    return entry


def _ballot(tx: Transaction, group: Group, row: CastBallot) -> BallotEntry:
    """Show a ballot. `group` is that of the ballot's round."""
    status = evidence.ballot_status(tx, group.scope, row) if row.voter in group.voters else "withdrawn"
    return {
        "voter_id": f"v{row.voter}",
        "round": row.round,
        "source": row.source,
        "counts": status == "counts",
        "status": status,
        **show_ballot(row.ballot),
    }


def _critique(tx: Transaction, group: Group, row: Comment) -> CritiqueEntry:
    result = tx.rounds.find(group.id, row.round)
    # In a round with no winner, it is of a mediation's finalist.
    statement = result.winner if result else row.statement or 0
    counted = evidence.critiques_of(tx, group.id, row.round, statement, group.voters.keys() & {row.voter})
    return {
        "voter_id": f"v{row.voter}",
        "round": row.round,
        "source": row.source,
        "statement_id": f"s{row.statement}",
        "text": row.text,
        "counts": counted.get(row.voter) == row,
    }


def _event(row: Event) -> dict[str, object]:
    entry: EventEntry = {"at": row.at, "event": row.kind}
    if row.run:
        entry["run_id"] = f"r{row.run}"
    return {**entry, **row.detail}
