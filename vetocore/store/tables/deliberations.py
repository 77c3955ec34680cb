"""Deliberations, their transcripts, and the database's settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vetocore.formats.text import dump_json
from vetocore.store.sql import NumberedTable, Table, now


@dataclass(frozen=True, slots=True)
class Deliberation:
    """`revision` counts changes to the group and its ballots, and `answer_revision` those to answers to questions.

    If it is `unattended`, proposals need no approval and the deadline announces the result. `language` is the one in
    which its pages open, and `proposal_length` the most characters in a proposal made through a link.
    The last `latest_joins` revisions were nothing but people joining. It is `out_of_five` if it was imported from
    ratings that are known to be on a scale of 1 to 5.
    """

    id: int
    topic: str
    rule: str
    seed: int
    round: int
    revision: int
    answer_revision: int
    reading: list[str]
    created_at: str
    deadline: str | None
    unattended: bool
    language: str | None
    proposal_length: int | None
    latest_joins: int
    out_of_five: bool


class Deliberations(Table[Deliberation]):
    name, row = "deliberations", Deliberation

    def add(self, topic: str, rule: str, seed: int, reading: Sequence[str]) -> int:
        return self._insert(topic=topic, rule=rule, seed=seed, reading=list(reading), created_at=now())

    def find(self, id: int) -> Deliberation | None:
        return self._newest(id=id)

    def get(self, id: int) -> Deliberation:
        return self._only(id=id)

    def newest(self, offset: int, limit: int) -> list[Deliberation]:
        return self._select({}, newest=True, offset=offset, limit=limit)

    def total(self) -> int:
        return self._count()

    def set_round(self, id: int, round_: int) -> None:
        self._update({"id": id}, round=round_)

    def set_deadline(self, id: int, deadline: str | None) -> None:
        """In ISO 8601, to the second, with its offset from UTC."""
        self._update({"id": id}, deadline=deadline, deadline_done=False)

    def overdue(self) -> list[Deliberation]:
        """The unattended ones whose deadline has passed, and has not been acted on."""
        return self._query(" WHERE unattended AND NOT deadline_done AND julianday(deadline) <= julianday(?)", [now()])

    def mark_deadline_done(self, id: int, deadline: str | None) -> bool:
        """Record that this deadline was acted on. Returns False if it already was, or has since been moved."""
        return bool(self._update({"id": id, "deadline": deadline, "deadline_done": False}, deadline_done=True))

    def set_hosting(self, id: int, **settings: int | str | None) -> None:
        """Set any of `unattended`, `language` and `proposal_length`."""
        self._update({"id": id}, **settings)

    def mark_out_of_five(self, id: int) -> None:
        self._update({"id": id}, out_of_five=True)

    def set_topic(self, id: int, topic: str) -> None:
        self._update({"id": id}, topic=topic)

    def with_topic(self, topic: str) -> Deliberation | None:
        """The newest that has exactly this topic."""
        return self._newest(topic=topic)

    def raise_revision(self, id: int, by_joining: bool = False) -> None:
        joins = "latest_joins + 1" if by_joining else "0"
        sql = f"UPDATE deliberations SET revision = revision + 1, latest_joins = {joins} WHERE id = ?"
        self._connection.execute(sql, [id])

    def forget_latest_joins(self, id: int) -> None:
        self._connection.execute("UPDATE deliberations SET latest_joins = 0 WHERE id = ?", [id])

    def raise_answer_revision(self, id: int) -> None:
        self._connection.execute("UPDATE deliberations SET answer_revision = answer_revision + 1 WHERE id = ?", [id])

    def delete(self, id: int) -> None:
        """With all its rows in other tables."""
        self._delete(id=id)


@dataclass(frozen=True, slots=True)
class Event:
    number: int
    at: str
    kind: str
    run: int | None
    detail: dict[str, Any]


class Transcript(NumberedTable[Event]):
    name, row = "events", Event

    def log(self, deliberation: int, kind: str, run: int | None = None, /, **detail: object) -> None:
        self._append(deliberation, [{"at": now(), "kind": kind, "run": run, "detail": detail}])

    def log_all(self, deliberation: int, kind: str, details: Iterable[Mapping[str, object]]) -> None:
        at = now()
        self._append_all(deliberation, ("at", "kind", "detail"), ((at, kind, dump_json(each)) for each in details))

    def since(self, deliberation: int, after: int, oldest: str, kinds: Sequence[str]) -> list[Event]:
        """The events of these kinds that are numbered past `after`, and happened at the time `oldest` or later."""
        marks = ", ".join("?" * len(kinds))
        clauses = f" WHERE deliberation = ? AND number > ? AND at >= ? AND kind IN ({marks}) ORDER BY number"
        return self._query(clauses, [deliberation, after, oldest, *kinds])

    def last_of(self, deliberation: int, kind: str) -> int:
        """The number of the latest event of this kind, or 0."""
        event = self._newest(deliberation=deliberation, kind=kind)
        return event.number if event else 0


@dataclass(frozen=True, slots=True)
class Setting:
    name: str
    value: str


class Settings(Table[Setting]):
    name, row = "settings", Setting

    def value(self, name: str) -> str | None:
        setting = self._newest(name=name)
        return setting.value if setting else None

    def put(self, name: str, value: str) -> None:
        self._put({"name": name}, value=value)
