"""Ballots, stances, opinions and critiques. Every one stays on record; which of them count is not decided here."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from vetocore.formats.ballots import Ballot
from vetocore.formats.text import dump_json
from vetocore.store.sql import NumberedTable, Values, given, where_clause

R = TypeVar("R")


class _Answers(NumberedTable[R]):
    def _latest_by_source(self, where: Values, through: int | None) -> list[R]:
        """Each voter's latest row from each source, among those numbered up to `through`."""
        # Beside max(), SQLite takes a plain column from the row that holds the maximum.
        # The plus keeps it from walking the whole group by number, where an index on the voter would do.
        latest = f"SELECT rowid AS row, max(number) FROM {self.name}{where_clause(where)} AND +number <= ?"
        clauses = f" WHERE rowid IN (SELECT row FROM ({latest} GROUP BY voter, source))"
        return self._query(clauses, [*where.values(), 2**62 if through is None else through])


@dataclass(frozen=True, slots=True)
class CastBallot:
    number: int
    round: int
    voter: int
    source: str
    ballot: Ballot


class Ballots(_Answers[CastBallot]):
    name, row = "ballots", CastBallot

    def add(
        self,
        deliberation: int,
        round_: int,
        ballots: Mapping[int, Ballot],
        source: str,
        method: str | None,
        model: str | None,
    ) -> None:
        rows = ((round_, voter, source, method, model, dump_json(ballot)) for voter, ballot in ballots.items())
        self._append_all(deliberation, ("round", "voter", "source", "method", "model", "ballot"), rows)

    def latest_by_source(
        self, deliberation: int, round_: int, *, voter: int | None = None, through: int | None = None
    ) -> list[CastBallot]:
        return self._latest_by_source(given(deliberation=deliberation, voter=voter, round=round_), through)

    def relabel(self, deliberation: int, round_: int, voter: int, old: str, new: str) -> None:
        self._update({"deliberation": deliberation, "round": round_, "voter": voter, "source": old}, source=new)

    def any_in(self, deliberation: int, round_: int) -> bool:
        """Whether a current voter has a ballot in this round."""
        sql = (
            "SELECT EXISTS (SELECT 1 FROM ballots b JOIN voters v ON v.deliberation = b.deliberation "
            "AND v.number = b.voter WHERE b.deliberation = ? AND round = ? AND NOT withdrawn)"
        )
        return bool(self._number(sql, deliberation, round_))

    def count_voters(self, deliberation: int, round_: int) -> int:
        """The current voters who have a ballot in this round."""
        sql = (
            "SELECT count(*) FROM voters v WHERE deliberation = ? AND NOT withdrawn AND EXISTS "
            "(SELECT 1 FROM ballots b WHERE b.deliberation = v.deliberation AND b.voter = v.number AND b.round = ?)"
        )
        return self._number(sql, deliberation, round_)


@dataclass(frozen=True, slots=True)
class Comment:
    """An opinion, or a critique of `statement`. An empty text takes back an earlier one."""

    number: int
    round: int
    voter: int
    source: str
    statement: int | None
    text: str


class Comments(_Answers[Comment]):
    name, row = "comments", Comment

    def add(
        self, deliberation: int, round_: int, said: Iterable[tuple[int, str]], source: str, statement: int | None = None
    ) -> None:
        """`said` pairs voters with their texts."""
        kind = "opinion" if statement is None else "critique"
        rows = ((round_, voter, source, kind, statement, text) for voter, text in said)
        self._append_all(deliberation, ("round", "voter", "source", "kind", "statement", "text"), rows)

    def latest_opinions(
        self, deliberation: int, *, voter: int | None = None, through: int | None = None
    ) -> list[Comment]:
        return self._latest_by_source(given(deliberation=deliberation, voter=voter, kind="opinion"), through)

    def latest_critiques(
        self, deliberation: int, round_: int, statement: int, *, voter: int | None = None, through: int | None = None
    ) -> list[Comment]:
        where = given(deliberation=deliberation, voter=voter, kind="critique", round=round_, statement=statement)
        return self._latest_by_source(where, through)

    def critiques(self, deliberation: int, offset: int = 0, limit: int = -1) -> list[Comment]:
        return self._select({"deliberation": deliberation, "kind": "critique"}, offset=offset, limit=limit)

    def count_critiques(self, deliberation: int) -> int:
        return self._count(deliberation=deliberation, kind="critique")


@dataclass(frozen=True, slots=True)
class Stance:
    """Whether a voter can live with a statement."""

    number: int
    voter: int
    source: str
    statement: int
    accepts: bool


class Stances(NumberedTable[Stance]):
    name, row = "stances", Stance

    def add(self, deliberation: int, round_: int, said: Iterable[tuple[int, int, bool]], source: str) -> None:
        """`said` holds voters, statements and whether they are accepted."""
        rows = ((round_, source, *each) for each in said)
        self._append_all(deliberation, ("round", "source", "voter", "statement", "accepts"), rows)

    def in_round(self, deliberation: int, round_: int, voter: int | None = None) -> list[Stance]:
        """Oldest first, with those that were replaced."""
        return self._select(given(deliberation=deliberation, voter=voter, round=round_))

    def voters_on(self, deliberation: int, round_: int, statement: int) -> set[int]:
        """Those who have said in the round whether they accept this statement."""
        rows = self._select({"deliberation": deliberation, "round": round_, "statement": statement})
        return {row.voter for row in rows}

    def any_about(self, deliberation: int, round_: int, statement: int) -> bool:
        return bool(self._select({"deliberation": deliberation, "round": round_, "statement": statement}, limit=1))
