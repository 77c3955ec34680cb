"""A running job. It runs again from the top when resumed, reusing its stored replies and finished steps."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any, TypeVar

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk, Result, fetch
from vetocore.llm.endpoint import Reply
from vetocore.llm.session import Session
from vetocore.llm.settings import Cost, Model
from vetocore.store.transaction import Row, Transaction

F = TypeVar("F", bound=Callable[..., Awaitable[Result]])
T = TypeVar("T")
KINDS: dict[str, Callable[..., Awaitable[Result]]] = {}
NO_MODEL = (
    "No model is configured, so nothing was sent anywhere. Do this step yourself: write statements and call "
    'add_statements; rank them as each voter would and call submit_preferences with source "model". '
    "To use a model, the user sets OPENAI_API_KEY or OPENAI_BASE_URL for the server."
)


def job_kind(name: str) -> Callable[[F], F]:
    """Stored jobs name their kind and arguments, so both are part of the database's format."""

    def register(function: F) -> F:
        KINDS[name] = function
        return function

    return register


def require_model(desk: Desk) -> Model:
    if desk.model is None:
        raise VetocoreError(NO_MODEL)
    return desk.model


class Job:
    """A running job, and the ledger of its session."""

    def __init__(self, desk: Desk, row: Row) -> None:
        self.desk, self._row = desk, row
        self.id: int = row["id"]
        self.deliberation: int = row["deliberation"]
        self._spent = Cost(**row["usage"])
        self.batch = False

    @cached_property
    def session(self) -> Session:
        return Session(require_model(self.desk), self, self._row["budget"], self.desk.slots, self.batch)

    def once(self, name: str, step: Callable[[Transaction], T]) -> T:
        """Do a step and store its result together, so that it takes effect exactly once."""
        with self.desk.db.write() as tx:
            fetch(tx, "jobs", self.id)
            if not (done := tx.one("steps", job=self.id, name=name)):
                tx.insert("steps", job=self.id, name=name, result=step(tx))
                done = tx.rows("steps", job=self.id, name=name)[0]
        result: T = done["result"]
        return result

    def done(self, name: str) -> Any:
        """A finished step's result, or None. Work that leads to a step is skipped once it is done."""
        with self.desk.db.read() as tx:
            return (tx.one("steps", job=self.id, name=name) or {}).get("result")

    @cached_property
    def _forgiven(self) -> int:
        return int(self.done("forgiven") or 0)

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        with self.desk.db.read() as tx:
            rows = tx.replies(key, self.id, self.deliberation)
        return [(Reply(**row["reply"]), row["job"] == self.id and row["id"] > self._forgiven) for row in rows]

    def keep(self, replies: Mapping[str, Reply], batches: dict[str, Any] | None = None) -> None:
        spent = sum((Cost(1, reply.input_tokens, reply.output_tokens) for reply in replies.values()), self._spent)
        with self.desk.db.write() as tx:
            fetch(tx, "jobs", self.id)
            for key, reply in replies.items():
                tx.insert("replies", job=self.id, key=key, reply=asdict(reply))
            tx.update("jobs", {"id": self.id}, usage=asdict(spent))
            if batches is not None:
                tx.put("steps", {"job": self.id, "name": "batches"}, result=batches)
        self._spent = spent

    def batches(self) -> dict[str, Any]:
        return dict(self.done("batches") or {})

    def spent(self) -> Cost:
        return self._spent

    def cancelled(self) -> bool:
        with self.desk.db.read() as tx:
            return not tx.count("jobs", id=self.id, cancel=0)

    async def run(self) -> Result:
        try:
            return await KINDS[self._row["kind"]](self, **self.done("arguments"))
        finally:
            if "session" in vars(self):
                await self.session.close()
