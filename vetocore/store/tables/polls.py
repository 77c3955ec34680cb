"""Polls, their questions, and the guidance that steers them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from vetocore.store.sql import Table, given

PollStatus = Literal["rating", "confirming", "closed"]
QuestionKind = Literal["rate", "compare"]
# An undone question is open again. A void one was never answered, and no longer can be.
QuestionStatus = Literal["open", "answered", "undone", "void"]


@dataclass(frozen=True, slots=True)
class PollRow:
    """`leader` is the statement being confirmed. `result` is what closing it gave."""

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


class Polls(Table[PollRow]):
    name, row = "polls", PollRow

    def add(self, deliberation: int, round_: int, per_person: int, follow_up: int, seed: int, mass: str) -> PollRow:
        terms = {"per_person": per_person, "follow_up": follow_up, "seed": seed, "mass": mass}
        return self.get(self._insert(deliberation=deliberation, round=round_, status="rating", **terms))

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
    """Rate `statement` or, if there is a `leader`, compare the two. `answer` is the rating, or the less liked."""

    id: int
    deliberation: int
    poll: int
    voter: int
    statement: int
    leader: int | None
    status: QuestionStatus
    answer: int | None
    source: str | None

    @property
    def kind(self) -> QuestionKind:
        return "compare" if self.leader else "rate"

    @property
    def preferred(self) -> int | None:
        """In an answered comparison."""
        return self.statement if self.answer == self.leader else self.leader

    @property
    def waiting(self) -> bool:
        return self.status in ("open", "undone")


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

    def has_answers(self, poll: int) -> bool:
        return bool(self._select({"poll": poll, "status": "answered"}, limit=1))

    def voters_who_answered(self, poll: int) -> set[int]:
        sql = "SELECT DISTINCT voter FROM poll_questions WHERE poll = ? AND status = 'answered'"
        return {voter for (voter,) in self._connection.execute(sql, [poll])}

    def ratings_by_voter(self, poll: int) -> dict[int, tuple[int, int]]:
        """How many ratings each voter has given, and how many of those are of current statements."""
        sql = (
            "SELECT voter, count(*), sum(s.status = 'current') FROM poll_questions q "
            "JOIN statements s ON s.deliberation = q.deliberation AND s.number = q.statement "
            "WHERE poll = ? AND q.status = 'answered' AND leader IS NULL GROUP BY voter"
        )
        return {voter: (total, current) for voter, total, current in self._connection.execute(sql, [poll])}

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
        self._update({"id": id}, status="answered", answer=answer, source=source)

    def set_status(self, id: int, status: QuestionStatus) -> None:
        self._update({"id": id}, status=status, answer=None, source=None)


@dataclass(frozen=True, slots=True)
class Guide:
    """What the last fit found, on these revisions: the `contenders`, or a plan for `planned` voters and this `leader`.

    `began` is the answer revision at which the poll began.
    """

    revision: int
    answer_revision: int
    contenders: list[int]
    began: int = 0
    leader: int | None = None
    planned: int = 0


class Guides(Table[Guide]):
    """A cache: without it a poll asks less useful questions, and loses nothing."""

    name, row = "poll_guides", Guide

    def of(self, poll: int) -> Guide:
        return self._newest(poll=poll) or Guide(0, 0, [])

    def put(self, poll: int, guide: Guide) -> None:
        self._put(
            {"poll": poll},
            revision=guide.revision,
            answer_revision=guide.answer_revision,
            contenders=guide.contenders,
            began=guide.began,
            leader=guide.leader,
            planned=guide.planned,
        )


@dataclass(frozen=True, slots=True)
class Rivals:
    """The statements that one voter should compare with the leader, until it has won `needed` times."""

    voter: int
    rivals: list[int]
    needed: int


class ProofPlans(Table[Rivals]):
    """A cache, as the guides are."""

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
