"""Veto runs, their plans and their questions. The dictionaries here are part of the stored format."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NotRequired, TypedDict

from vetocore.core.figures import Named
from vetocore.core.runs.planning import SampleBound
from vetocore.core.runs.veto_run import Query as QueryKind
from vetocore.store.sql import Table, given

RunStatus = Literal["asking", "done", "closed"]
QueryStatus = Literal["open", "answered", "undone", "void"]


class Terms(TypedDict):
    """What a run was asked for. `epsilon` is an exact fraction, and `most` the statements in one question."""

    query: QueryKind
    epsilon: str
    delta: float | None
    bound: SampleBound
    seed: int | None
    most: int | None
    sample_size: int | None
    distribution: str | None
    notices: NotRequired[list[dict[str, Any]]]
    # Formats 1 and 2 have sentences in place of `notices`.
    restated: NotRequired[str]
    caution: NotRequired[str]


class RunProgress(TypedDict):
    turns_taken: int
    turns_at_most: int
    statements_standing: int


class RunState(TypedDict, total=False):
    """Its `progress` while it asks, then its `winner`, or why it was `closed`."""

    progress: RunProgress
    winner: Named
    closed: str


@dataclass(frozen=True, slots=True)
class Run:
    """`revision` is that of the group which it covers. `version` changes with each of its own steps."""

    id: int
    deliberation: int
    round: int
    revision: int
    status: RunStatus
    version: int
    answered: int
    terms: Terms
    result: RunState


class Runs(Table[Run]):
    name, row = "runs", Run

    def add(self, deliberation: int, round_: int, revision: int, terms: Terms) -> Run:
        return self.get(
            self._insert(deliberation=deliberation, round=round_, revision=revision, status="asking", terms=terms)
        )

    def find(self, id: int) -> Run | None:
        return self._newest(id=id)

    def get(self, id: int) -> Run:
        return self._only(id=id)

    def newest(self, deliberation: int, round_: int | None = None, limit: int = -1) -> list[Run]:
        return self._select(given(deliberation=deliberation, round=round_), newest=True, limit=limit)

    def asking(self, deliberation: int) -> list[Run]:
        return self._select({"deliberation": deliberation, "status": "asking"})

    def total(self, deliberation: int) -> int:
        return self._count(deliberation=deliberation)

    def save(self, run: Run) -> None:
        self._update(
            {"id": run.id},
            revision=run.revision,
            status=run.status,
            version=run.version,
            answered=run.answered,
            terms=run.terms,
            result=run.result,
        )


@dataclass
class Plan:
    """The group as a run began, by number; a withdrawn member stays in place with no weight or mass.

    `ballots` numbers each voter's ballot that the run reads instead of asking. `merged` pairs each merged
    statement with the one that stands for it.
    """

    voters: list[int]
    weights: list[int]
    counts: list[int]
    statements: list[int]
    mass: list[int]
    withdrawn: list[int]
    ballots: list[int | None]
    schedule: dict[str, Any]
    merged: list[tuple[int, int]] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _PlanRow:
    plan: dict[str, Any]


class Plans(Table[_PlanRow]):
    name, row = "plans", _PlanRow

    def of(self, run: Run) -> Plan:
        return Plan(**self._only(run=run.id).plan)

    def put(self, run: Run, plan: Plan) -> None:
        self._put({"run": run.id}, deliberation=run.deliberation, plan=asdict(plan))


@dataclass(frozen=True, slots=True)
class Query:
    """Which of the statements `shown` does the voter like `least`?"""

    id: int
    deliberation: int
    run: int
    voter: int
    shown: list[int]
    status: QueryStatus
    least: int | None
    source: str | None


class Queries(Table[Query]):
    name, row = "queries", Query

    def add(self, run: Run, voter: int, shown: list[int]) -> None:
        self._insert(deliberation=run.deliberation, run=run.id, status="open", voter=voter, shown=shown)

    def find(self, id: int) -> Query | None:
        return self._newest(id=id)

    def open_in(self, run: int) -> Query | None:
        return self._newest(run=run, status="open")

    def open_for(self, deliberation: int, voter: int) -> Query | None:
        return self._newest(deliberation=deliberation, voter=voter, status="open")

    def answered_in(self, run: int, voter: int | None = None) -> list[Query]:
        return self._select(given(run=run, status="answered", voter=voter))

    def last_answered_in(self, run: int) -> Query | None:
        return self._newest(run=run, status="answered")

    def last_answered_by(self, deliberation: int, voter: int) -> Query | None:
        return self._newest(deliberation=deliberation, voter=voter, status="answered")

    def answer(self, id: int, least: int, source: str) -> None:
        self._update({"id": id}, status="answered", least=least, source=source)

    def set_status(self, id: int, status: QueryStatus) -> None:
        self._update({"id": id}, status=status)
