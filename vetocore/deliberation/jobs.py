"""Long work as jobs. A job runs again from the top when resumed: stored replies and finished steps are reused."""

import asyncio
import hashlib
import logging
import threading
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.desk import Desk, Result, fetch, use_case
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Count, Ref
from vetocore.llm.endpoint import Reply
from vetocore.llm.session import Session, Stopped
from vetocore.llm.settings import Cost, Model
from vetocore.store.transaction import Row, Transaction, now

if TYPE_CHECKING:
    from filelock import BaseFileLock

F = TypeVar("F", bound=Callable[..., Awaitable[Result]])
T = TypeVar("T")
_KINDS: dict[str, Callable[..., Awaitable[Result]]] = {}
NO_MODEL = (
    "No model is configured, so nothing was sent anywhere. Do this step yourself: write statements and call "
    'add_statements; rank them as each voter would and call submit_preferences with source "model". '
    "To use a model, the user sets OPENAI_API_KEY or OPENAI_BASE_URL for the server."
)
# A tool call's start, so that work done before its job counts toward the wait, and whom it tells of progress.
current_call: ContextVar[tuple[float, Callable[[Result], None]] | None] = ContextVar("current_call", default=None)


def job_kind(name: str) -> Callable[[F], F]:
    """Stored jobs name their kind and arguments, so both are part of the database's format."""

    def register(function: F) -> F:
        _KINDS[name] = function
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

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        with self.desk.db.read() as tx:
            return [
                (Reply(**row["reply"]), row["job"] == self.id) for row in tx.replies(key, self.id, self.deliberation)
            ]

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
        with self.desk.db.read() as tx:
            return dict((tx.one("steps", job=self.id, name="batches") or {}).get("result", {}))

    def spent(self) -> Cost:
        return self._spent

    def cancelled(self) -> bool:
        with self.desk.db.read() as tx:
            return not tx.count("jobs", id=self.id, cancel=0)

    async def run(self) -> Result:
        with self.desk.db.read() as tx:
            arguments = tx.rows("steps", job=self.id, name="arguments")[0]["result"]
        try:
            return await _KINDS[self._row["kind"]](self, **arguments)
        finally:
            if "session" in vars(self):
                await self.session.close()


def _claim(desk: Desk, job: int) -> "BaseFileLock | None":
    """The job's lock, if nobody holds it. The system frees it when its process dies, so it shows who is alive."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{desk.db.path}-jobs/{job}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    return lock


def status_of(desk: Desk, row: Row) -> str:
    """Call this while writing, which keeps the probe from colliding with a real claim."""
    if row["status"] == "running" and (lock := _claim(desk, row["id"])):
        lock.release()
        return "cancelled" if row["cancel"] else "interrupted"
    return str(row["status"])


def _start(desk: Desk, tx: Transaction, job: int, work: Callable[[], Result] | None = None) -> None:
    if not (lock := _claim(desk, job)):
        return
    tx.update("jobs", {"id": job}, status="running", cancel=0, message=None)
    row = fetch(tx, "jobs", job)

    def run() -> None:
        ending: Row
        try:
            ending = {"status": "done", "result": work() if work else asyncio.run(Job(desk, row).run())}
        except VetocoreError as error:
            ending = {"status": error.status if isinstance(error, Stopped) else "failed", "message": str(error)}
        except Exception as error:
            logging.getLogger("vetocore").error("Job j%s failed", job, exc_info=error)
            ending = {
                "status": "failed",
                "message": f"vetocore has a fault ({type(error).__name__}). Please report it.",
            }
        try:
            # If this write fails too, the job reads as interrupted, and resuming it finishes it.
            with suppress(VetocoreError), desk.db.write() as last:
                last.update("jobs", {"id": job}, **ending)
                lock.release()
        finally:
            lock.release()

    tx.after_commit.append(threading.Thread(target=run, name=f"job-{job}", daemon=True).start)


def _insert(tx: Transaction, kind: str, deliberation: int | None, fingerprint: str, estimate: Cost, budget: Row) -> int:
    costs = {"budget": budget, "estimate": asdict(estimate), "usage": asdict(Cost())}
    return tx.insert(
        "jobs", deliberation=deliberation, kind=kind, fingerprint=fingerprint, status="new", created_at=now(), **costs
    )


def enqueue(
    desk: Desk,
    tx: Transaction,
    kind: str,
    deliberation: int | None,
    arguments: Row,
    estimate: Cost,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
) -> int:
    """Start a job. A `shared` one joins its twin if that is running, so a repeated call pays nothing more."""
    model = require_model(desk)
    fingerprint = hashlib.sha256(dump_json([model.name, arguments]).encode()).hexdigest()
    budget = {"max_calls": max_calls or model.max_calls, "max_tokens": max_tokens or model.max_tokens}
    twin = tx.one("jobs", deliberation=deliberation, kind=kind, fingerprint=fingerprint) if shared else None
    # With no deliberation to share replies through, the twin itself is resumed.
    if twin and (deliberation is None or status_of(desk, twin) == "running"):
        if status_of(desk, twin) not in ("running", "done"):
            tx.update("jobs", {"id": twin["id"]}, budget=budget)
            _start(desk, tx, twin["id"])
        return int(twin["id"])
    job = _insert(tx, kind, deliberation, fingerprint, estimate, budget)
    tx.insert("steps", job=job, name="arguments", result=arguments)
    _start(desk, tx, job)
    return job


def estimated(desk: Desk, estimate: Cost, max_calls: int | None = None, max_tokens: int | None = None) -> Result:
    model = desk.model or Model()
    budget = {"max_calls": max_calls or model.max_calls, "max_tokens": max_tokens or model.max_tokens}
    return {
        "estimate": estimate.to_dict(desk.model),
        "budget": budget,
        "within_budget": estimate.calls <= budget["max_calls"] and estimate.tokens <= budget["max_tokens"],
        "notes": ["Nothing was sent. The estimate leaves out retries and a model's reasoning tokens."],
        "next_step": "Call again without estimate_only to go ahead." if desk.model else NO_MODEL,
    }


def launch(
    desk: Desk,
    kind: str,
    deliberation: int | None,
    arguments: Row,
    estimate: Cost,
    estimate_only: bool = False,
    max_calls: int | None = None,
    max_tokens: int | None = None,
    shared: bool = False,
) -> Result:
    """The job's result, or its id if it is not done in time."""
    if estimate_only:
        return estimated(desk, estimate, max_calls, max_tokens)
    with desk.db.write() as tx:
        job = enqueue(desk, tx, kind, deliberation, arguments, estimate, max_calls, max_tokens, shared)
    return wait_for(desk, job)


def adopt(desk: Desk, tool: str, finish: Callable[[], Result]) -> Result:
    """Make a job of a call that needs no model and is taking too long. `finish` waits for its result."""
    with desk.db.write() as tx:
        job = _insert(tx, f"call {tool}", None, "", Cost(), {})
        _start(desk, tx, job, finish)
        return summary(desk, fetch(tx, "jobs", job)) | {"next_step": _WAIT}


_WAIT = "It is still running. Call manage_job with this job_id to wait for the result."


def summary(desk: Desk, row: Row, status: str | None = None) -> Result:
    result: Result = {"job_id": f"j{row['id']}", "status": status or row["status"]}
    if row["deliberation"]:
        result["deliberation_id"] = f"d{row['deliberation']}"
    if row["budget"]:
        result |= {
            "cost": Cost(**row["usage"]).to_dict(desk.model),
            "estimate": Cost(**row["estimate"]).to_dict(desk.model),
        }
    return result


def wait_for(desk: Desk, job: int, seconds: float | None = None) -> Result:
    limit = desk.wait if seconds is None else min(seconds, seconds if desk.wait is None else desk.wait)
    began, watcher = current_call.get() or (time.monotonic(), desk.on_progress)
    pause, checked = 0.005, time.monotonic()
    while True:
        probe = time.monotonic() - checked > 2
        with desk.db.write() if probe else desk.db.read() as tx:
            row = fetch(tx, "jobs", job)
            status, checked = (status_of(desk, row), time.monotonic()) if probe else (row["status"], checked)
        state = summary(desk, row, status)
        if watcher:
            watcher(state)
        if status != "running" or (limit is not None and time.monotonic() - began >= limit):
            break
        time.sleep(pause := min(pause * 1.5, 0.05))
    if status == "done":
        # A run's own status (asking, done) says more than the job's.
        return state | dict(row["result"])
    resume = f"Its work is kept: call manage_job with job_id j{job} and action resume"
    if status == "failed":
        raise VetocoreError(
            row["message"] + (f" Job j{job} stopped. {resume} once that is fixed." if row["budget"] else "")
        )
    advice = {"running": _WAIT, "over_budget": f"{resume} to spend more, if the user agrees."}.get(
        status, f"{resume} to go on."
    )
    return state | ({"message": row["message"]} if row["message"] else {}) | {"next_step": advice}


@use_case
def manage_job(
    desk: Desk,
    job_id: Ref,
    action: Literal["wait", "status", "cancel", "resume"] = "wait",
    *,
    max_calls: Count | None = None,
    max_tokens: Count | None = None,
) -> Result:
    """Wait for a job, look at it, cancel it, or resume it. Waiting resumes one that a crash cut short."""
    with desk.db.write() as tx:
        row = fetch(tx, "jobs", job_id)
        status, key = status_of(desk, row), {"id": row["id"]}
        if row["kind"] not in _KINDS and status != "done":
            if status == "interrupted":
                raise VetocoreError(f"j{row['id']} was cut short. It cost nothing: {row['kind']} again.")
            if action == "cancel":
                raise VetocoreError(
                    f"j{row['id']} is a computation that costs nothing and cannot be stopped. Ignore its result."
                )
        elif action == "cancel" and status != "done":
            tx.update("jobs", key, cancel=1, status="running" if status == "running" else "cancelled")
        elif (action == "resume" and status not in ("running", "done")) or (
            action == "wait" and status == "interrupted"
        ):
            model, spent, budget = require_model(desk), Cost(**row["usage"]), row["budget"]
            if status == "over_budget":
                budget = {"max_calls": spent.calls + model.max_calls, "max_tokens": spent.tokens + model.max_tokens}
            tx.update(
                "jobs",
                key,
                budget={
                    "max_calls": max_calls or budget["max_calls"],
                    "max_tokens": max_tokens or budget["max_tokens"],
                },
            )
            _start(desk, tx, row["id"])
        elif status != row["status"]:
            tx.update("jobs", key, status=status)
    return wait_for(desk, row["id"], {"status": 0, "cancel": 5}.get(action))
