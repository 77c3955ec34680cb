"""Voters and their links; statements and how each came in. Weight and mass are exact fractions as text."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from operator import attrgetter
from typing import Literal

from vetocore.core.exact import Exact
from vetocore.store.sql import NumberedTable, Table, given

StatementStatus = Literal["current", "retired", "withdrawn"]
# Without the plus, SQLite saves itself the sorting by reading every draw of the deliberation in order.
_OLDEST_FIRST = "ORDER BY +number"


@dataclass(frozen=True, slots=True)
class Voter:
    """A voter, who stands for `count` people. One who `joined` came through the join link."""

    number: int
    name: str
    weight: str
    count: int
    persona: str | None
    synthetic: bool
    withdrawn: bool = False
    joined: bool = False

    @property
    def is_unnamed(self) -> bool:
        """Whether the name is the one made up for somebody who gave none."""
        return self.name == f"Voter {self.number}"


class Voters(NumberedTable[Voter]):
    name, row = "voters", Voter

    def add(self, deliberation: int, voters: Iterable[Voter]) -> None:
        columns = ("number", "name", "weight", "count", "persona", "synthetic", "joined")
        cells = attrgetter(*columns)
        self._insert_all(("deliberation", *columns), ((deliberation, *cells(voter)) for voter in voters))

    def count_current(self, deliberation: int) -> int:
        return self._count(deliberation=deliberation, withdrawn=False)

    def current_numbers(self, deliberation: int) -> set[int]:
        sql = "SELECT number FROM voters WHERE deliberation = ? AND NOT withdrawn"
        return {number for (number,) in self._connection.execute(sql, [deliberation])}

    def count_joined(self, deliberation: int) -> int:
        """Count the current voters who came through the join link."""
        sql = "SELECT count(*) FROM voters WHERE deliberation = ? AND joined AND withdrawn = 0"
        return self._number(sql, deliberation)

    def has_name(self, deliberation: int, name: str) -> bool:
        sql = "SELECT EXISTS (SELECT 1 FROM voters WHERE deliberation = ? AND name = ? COLLATE NOCASE)"
        return bool(self._number(sql, deliberation, name))

    def set_withdrawn(self, deliberation: int, number: int, withdrawn: bool) -> None:
        self._update({"deliberation": deliberation, "number": number}, withdrawn=withdrawn)


@dataclass(frozen=True, slots=True)
class Statement:
    """A statement. One that was `merged_into` another counts as withdrawn."""

    number: int
    text: str
    mass: str
    round: int
    status: StatementStatus
    merged_into: int | None


class Statements(NumberedTable[Statement]):
    name, row = "statements", Statement

    def add(self, deliberation: int, round_: int, texts_and_mass: Iterable[tuple[str, Exact]]) -> list[int]:
        rows = ({"text": text, "mass": str(mass), "round": round_} for text, mass in texts_and_mass)
        return self._append(deliberation, rows)

    def count_current(self, deliberation: int, added_in_round: int | None = None) -> int:
        return self._count(**given(deliberation=deliberation, status="current", round=added_in_round))

    def set_status(self, deliberation: int, number: int, status: StatementStatus) -> None:
        self._update({"deliberation": deliberation, "number": number}, status=status, merged_into=None)

    def merge(self, deliberation: int, number: int, into: int) -> None:
        self._update({"deliberation": deliberation, "number": number}, status="withdrawn", merged_into=into)

    def set_text(self, deliberation: int, number: int, text: str) -> None:
        self._update({"deliberation": deliberation, "number": number}, text=text)

    def set_mass(self, deliberation: int, number: int, mass: Exact) -> None:
        self._update({"deliberation": deliberation, "number": number}, mass=str(mass))


@dataclass(frozen=True, slots=True)
class Draw:
    """One arrival of a statement. `voter` is its author, if it has one."""

    statement: int
    round: int
    source: str
    method: str
    model: str | None = None
    voter: int | None = None
    independent: bool = False


class Draws(NumberedTable[Draw]):
    name, row = "draws", Draw

    def add(self, deliberation: int, draws: Iterable[Draw]) -> None:
        self._append(deliberation, map(asdict, draws))

    def of_statement(self, deliberation: int, statement: int) -> list[Draw]:
        return self._query(f" WHERE deliberation = ? AND statement = ? {_OLDEST_FIRST}", [deliberation, statement])

    def authors(self, deliberation: int, through_round: int) -> dict[int, list[int]]:
        """For each statement that came in as a voter's proposal, all who have proposed it."""
        sql = (
            "SELECT DISTINCT statement, voter FROM draws d "
            "WHERE deliberation = ? AND round <= ? AND method = 'proposed' AND voter IS NOT NULL "
            "AND (SELECT method FROM draws first WHERE first.deliberation = d.deliberation "
            f"AND first.statement = d.statement {_OLDEST_FIRST} LIMIT 1) = 'proposed' ORDER BY statement, voter"
        )
        authors = defaultdict(list)
        for statement, voter in self._connection.execute(sql, [deliberation, through_round]):
            authors[statement].append(voter)
        return dict(authors)

    def proposed_by(self, deliberation: int, voter: int, round_: int) -> list[Draw]:
        clauses = f" WHERE deliberation = ? AND voter = ? AND round = ? AND method = 'proposed' {_OLDEST_FIRST}"
        return self._query(clauses, [deliberation, voter, round_])


@dataclass(frozen=True, slots=True)
class Link:
    deliberation: int
    voter: int


class Links(Table[Link]):
    name, row = "links", Link

    def add(self, token_hash: str, deliberation: int, voter: int) -> None:
        self._insert(token_hash=token_hash, deliberation=deliberation, voter=voter)

    def find(self, token_hash: str) -> Link | None:
        return self._newest(token_hash=token_hash)

    def revoke(self, deliberation: int, voter: int) -> int:
        """End a voter's links, and return how many they had."""
        return self._delete(deliberation=deliberation, voter=voter)
