"""Polls, their questions, and the fits that steer them."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, Literal

from vetocore.core.asking.one_visit import RivalGuide
from vetocore.core.asking.policy import Rivals
from vetocore.core.asking.poll_data import PollTerms
from vetocore.store.sql import Table, decode, given

PollStatus = Literal["rating", "confirming", "closed"]
QuestionKind = Literal["rate", "compare"]
# An undone question is open again. A void one was never answered, and no longer can be.
QuestionStatus = Literal["open", "answered", "undone", "void"]


@dataclass(frozen=True, slots=True)
class PollRow:
    """A stored poll. `leader` is the statement fixed for confirming, and `result` is what closing the poll gave."""

    id: int
    deliberation: int
    round: int
    status: PollStatus
    per_person: int
    follow_up: int
    seed: int
    mass: str
    leader: int | None
    result: dict[str, Any] | None
    one_visit: bool

    @property
    def terms(self) -> PollTerms:
        return PollTerms(self.per_person, self.follow_up, self.seed, self.one_visit)


class Polls(Table[PollRow]):
    name, row = "polls", PollRow

    def add(self, deliberation: int, round_: int, terms: PollTerms, mass: str) -> PollRow:
        return self.get(
            self._insert(deliberation=deliberation, round=round_, status="rating", mass=mass, **asdict(terms))
        )

    def find(self, id: int) -> PollRow | None:
        return self._newest(id=id)

    def get(self, id: int) -> PollRow:
        return self._only(id=id)

    def newest(self, deliberation: int, round_: int | None = None, limit: int = -1) -> list[PollRow]:
        return self._select(given(deliberation=deliberation, round=round_), newest=True, limit=limit)

    def open_in(self, deliberation: int) -> PollRow | None:
        """Only a deliberation's newest poll can be open."""
        poll = self._newest(deliberation=deliberation)
        return poll if poll and poll.status != "closed" else None

    def set_leader(self, id: int, leader: int | None) -> None:
        self._update({"id": id}, status="confirming" if leader else "rating", leader=leader)

    def close(self, id: int, result: object) -> None:
        self._update({"id": id}, status="closed", result=result)


@dataclass(frozen=True, slots=True)
class PollQuestion:
    """Rate `statement` or, if there is a `leader`, compare the two. `answer` is the rating, or the less liked.

    A `skipped` question stays open, with no answer: it is not asked again, but can still be answered.
    """

    id: int
    deliberation: int
    poll: int
    voter: int
    statement: int
    leader: int | None
    status: QuestionStatus
    answer: int | None
    source: str | None
    skipped: bool = False

    @property
    def kind(self) -> QuestionKind:
        return "compare" if self.leader else "rate"

    @property
    def preferred(self) -> int | None:
        """The statement liked more, in an answered comparison."""
        return self.statement if self.answer == self.leader else self.leader

    @property
    def waiting(self) -> bool:
        return self.status in ("open", "undone") and not self.skipped


class PollQuestions(Table[PollQuestion]):
    name, row = "poll_questions", PollQuestion

    def add(self, poll: PollRow, voter: int, statement: int, leader: int | None = None) -> PollQuestion:
        id = self._insert(
            deliberation=poll.deliberation, poll=poll.id, voter=voter, statement=statement, leader=leader, status="open"
        )
        return PollQuestion(id, poll.deliberation, poll.id, voter, statement, leader, "open", None, None)

    def find(self, id: int) -> PollQuestion | None:
        return self._newest(id=id)

    def of_voter(self, poll: int, voter: int) -> list[PollQuestion]:
        return self._select({"poll": poll, "voter": voter})

    def answered_in(self, poll: int, voter: int | None = None) -> list[PollQuestion]:
        return self._select(given(poll=poll, voter=voter, status="answered"))

    def answered_or_skipped(self, poll: int) -> list[PollQuestion]:
        return self._query(" WHERE poll = ? AND (status = 'answered' OR skipped) ORDER BY id", [poll])

    def has_answers(self, poll: int) -> bool:
        return bool(self._select({"poll": poll, "status": "answered"}, limit=1))

    def voters_who_answered(self, poll: int) -> set[int]:
        sql = "SELECT DISTINCT voter FROM poll_questions WHERE poll = ? AND status = 'answered'"
        return {voter for (voter,) in self._connection.execute(sql, [poll])}

    def ratings_by_voter(self, poll: int) -> dict[int, tuple[int, int]]:
        """How many ratings each voter has given or skipped, and how many of those are of current statements."""
        sql = (
            "SELECT voter, count(*), sum(s.status = 'current') FROM poll_questions q "
            "JOIN statements s ON s.deliberation = q.deliberation AND s.number = q.statement "
            "WHERE poll = ? AND (q.status = 'answered' OR skipped) AND leader IS NULL GROUP BY voter"
        )
        return {voter: (total, current) for voter, total, current in self._connection.execute(sql, [poll])}

    def voters_with_waiting_rating(self, poll: int) -> set[int]:
        sql = (
            "SELECT DISTINCT voter FROM poll_questions "
            "WHERE poll = ? AND status IN ('open', 'undone') AND NOT skipped AND leader IS NULL"
        )
        return {voter for (voter,) in self._connection.execute(sql, [poll])}

    def voters_who_compared(self, poll: int, leader: int) -> set[int]:
        sql = "SELECT DISTINCT voter FROM poll_questions WHERE poll = ? AND status = 'answered' AND leader = ?"
        return {voter for (voter,) in self._connection.execute(sql, [poll, leader])}

    def times_shown(self, poll: PollRow) -> dict[int, int]:
        """For each current statement, how often it has been put up for rating."""
        sql = (
            "SELECT number, coalesce(times, 0) FROM statements "
            "LEFT JOIN poll_showings ON poll = ? AND statement = number "
            "WHERE deliberation = ? AND status = 'current' ORDER BY number"
        )
        return dict(self._connection.execute(sql, [poll.id, poll.deliberation]))

    def answer(self, id: int, answer: int, source: str) -> None:
        self._update({"id": id}, status="answered", answer=answer, source=source, skipped=False)

    def skip(self, id: int, source: str) -> None:
        self._update({"id": id}, status="open", answer=None, source=source, skipped=True)

    def set_status(self, id: int, status: QuestionStatus) -> None:
        self._update({"id": id}, status=status, answer=None, source=None, skipped=False)


@dataclass(frozen=True, slots=True)
class PollFitCache:
    """What a poll's last fit found, on these revisions: the `contenders`, or a plan for this fixed `leader`.

    The plan lasts for `replan_after` answers. `began` is the answer revision at which the poll began.
    """

    revision: int
    answer_revision: int
    contenders: list[int]
    began: int = 0
    leader: int | None = None
    replan_after: int = 0


@lru_cache(maxsize=4)
def _parse_guide(text: str) -> RivalGuide:
    """A guide changes only with a fit, and parsing it for every comparison would slow the taps down."""
    return RivalGuide(**decode(text))


class PollFitCaches(Table[PollFitCache]):
    """A cache: without it a poll asks less useful questions, and loses nothing."""

    name, row = "poll_guides", PollFitCache

    def of(self, poll: int) -> PollFitCache:
        return self._newest(poll=poll) or PollFitCache(0, 0, [])

    def rival_guide(self, poll: int) -> RivalGuide | None:
        """Read the large part of a fit, which only choosing a visitor's comparison needs."""
        rows = self._connection.execute("SELECT rival_guide FROM poll_guides WHERE poll = ?", [poll]).fetchall()
        return _parse_guide(rows[0][0]) if rows and rows[0][0] else None

    def put(self, poll: int, fit: PollFitCache, guide: RivalGuide | None = None) -> None:
        self._put({"poll": poll}, **asdict(fit), rival_guide=guide and asdict(guide))


class ProofPlans(Table[Rivals]):
    """A cache, as the fits are."""

    name, row = "proof_plans", Rivals

    def of(self, poll: int, voter: int) -> Rivals | None:
        return self._newest(poll=poll, voter=voter)

    def all(self, poll: int) -> list[Rivals]:
        return self._select({"poll": poll})

    def voters(self, poll: int) -> set[int]:
        return {voter for (voter,) in self._connection.execute("SELECT voter FROM proof_plans WHERE poll = ?", [poll])}

    def replace(self, poll: int, plan: Iterable[Rivals]) -> None:
        self._delete(poll=poll)
        for part in plan:
            self._insert(poll=poll, voter=part.voter, rivals=part.rivals, needed=part.needed)
