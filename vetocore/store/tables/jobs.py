"""Jobs, their finished steps, and the model's replies. The dictionaries here are part of the stored format."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from vetocore.store.sql import Table, now

JobStatus = Literal["new", "running", "done", "failed", "cancelled", "interrupted", "over_budget"]


class Budget(TypedDict):
    max_calls: int
    max_tokens: int


class Usage(TypedDict):
    calls: int
    input_tokens: int
    output_tokens: int


@dataclass(frozen=True, slots=True)
class JobRow:
    """`round` is set for work that makes sense only in that round. Work without a model has an empty `budget`."""

    id: int
    deliberation: int | None
    round: int | None
    kind: str
    status: JobStatus
    cancel: bool
    budget: Budget
    estimate: Usage
    usage: Usage
    message: str | None
    result: dict[str, Any] | None


class Jobs(Table[JobRow]):
    name, row = "jobs", JobRow

    def add(
        self,
        kind: str,
        *,
        deliberation: int | None = None,
        round_: int | None = None,
        fingerprint: str = "",
        budget: Budget | None = None,
        estimate: Usage | None = None,
    ) -> int:
        nothing = Usage(calls=0, input_tokens=0, output_tokens=0)
        return self._insert(
            deliberation=deliberation,
            round=round_,
            kind=kind,
            fingerprint=fingerprint,
            status="new",
            budget=budget or {},
            estimate=estimate or nothing,
            usage=nothing,
            created_at=now(),
        )

    def find(self, id: int) -> JobRow | None:
        return self._newest(id=id)

    def twin(self, deliberation: int | None, kind: str, fingerprint: str) -> JobRow | None:
        return self._newest(deliberation=deliberation, kind=kind, fingerprint=fingerprint)

    def newest(self, deliberation: int, limit: int) -> list[JobRow]:
        return self._select({"deliberation": deliberation}, newest=True, limit=limit)

    def running(self, deliberation: int) -> list[JobRow]:
        return self._select({"deliberation": deliberation, "status": "running"})

    def count_before(self, deliberation: int, id: int) -> int:
        return self._number("SELECT count(*) FROM jobs WHERE deliberation = ? AND id < ?", deliberation, id)

    def begin(self, id: int) -> None:
        self._update({"id": id}, status="running", cancel=False, message=None)

    def end(self, id: int, status: JobStatus, message: str | None, result: object) -> None:
        self._update({"id": id}, status=status, message=message, result=result)

    def set_status(self, id: int, status: JobStatus) -> None:
        self._update({"id": id}, status=status)

    def ask_to_cancel(self, id: int) -> None:
        self._update({"id": id}, cancel=True)

    def set_budget(self, id: int, budget: Budget) -> None:
        self._update({"id": id}, budget=budget)

    def set_usage(self, id: int, usage: Usage) -> None:
        self._update({"id": id}, usage=usage)

    def add_subjects(self, id: int, deliberations: Iterable[int]) -> None:
        """Note that a job which belongs to no deliberation holds data from these."""
        sql = "INSERT OR IGNORE INTO job_subjects (job, deliberation) SELECT id, ? FROM jobs WHERE id = ?"
        self._connection.executemany(sql, [(deliberation, id) for deliberation in deliberations])

    def delete_orphans(self) -> None:
        """Delete every job that holds data from a deleted deliberation."""
        self._connection.execute(
            "DELETE FROM jobs WHERE id IN "
            "(SELECT job FROM job_subjects WHERE deliberation NOT IN (SELECT id FROM deliberations))"
        )


@dataclass(frozen=True, slots=True)
class Step:
    job: int
    result: Any


class Steps(Table[Step]):
    name, row = "steps", Step

    def find(self, job: int, name: str) -> Step | None:
        return self._newest(job=job, name=name)

    def result(self, job: int, name: str) -> Any:
        """None if the step is not done."""
        step = self.find(job, name)
        return step.result if step else None

    def of_every_job(self, name: str) -> list[Step]:
        """The steps of this name, oldest job first."""
        return self._query(" WHERE job IN (SELECT id FROM jobs) AND name = ? ORDER BY job", [name])

    def put(self, job: int, name: str, result: object) -> None:
        self._put({"job": job, "name": name}, result=result)


@dataclass(frozen=True, slots=True)
class StoredReply:
    id: int
    job: int
    reply: dict[str, Any]


class ModelReplies(Table[StoredReply]):
    name, row = "replies", StoredReply

    def add(self, job: int, key: str, reply: dict[str, Any]) -> None:
        self._insert(job=job, key=key, reply=reply)

    def last_of(self, job: int) -> StoredReply | None:
        return self._newest(job=job)

    def to_request(self, key: str, deliberation: int | None) -> list[StoredReply]:
        """What a model has said to this request, in any job of this deliberation, or in any that has none."""
        clauses = " WHERE key = ? AND (SELECT deliberation FROM jobs WHERE jobs.id = job) IS ? ORDER BY id"
        return self._query(clauses, [key, deliberation])

    def usage(self, job: int, key_prefix: str) -> Usage:
        """What a job has paid for the replies whose keys start so."""
        sql = (
            "SELECT count(*), total(json_extract(reply, '$.input_tokens')), "
            "total(json_extract(reply, '$.output_tokens')) FROM replies WHERE job = ? AND substr(key, 1, ?) = ?"
        )
        calls, sent, received = self._connection.execute(sql, [job, len(key_prefix), key_prefix]).fetchone()
        return Usage(calls=calls, input_tokens=int(sent), output_tokens=int(received))
