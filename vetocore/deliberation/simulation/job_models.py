"""The models of an evaluation's job, which share its budget and reuse what any earlier evaluation paid for."""

import re
import threading
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar, cast

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs.running import Job
from vetocore.deliberation.jobs.threads import status_of
from vetocore.evaluation.entrants import DEFAULT_MODEL
from vetocore.evaluation.provenance import Recipe, endpoint_of, short_hash
from vetocore.evaluation.roles import Cast, ModelSettings, cast_record
from vetocore.formats.text import dump_json
from vetocore.llm.dialect import RANKING_EFFORT
from vetocore.llm.endpoint_state import EndpointState
from vetocore.llm.failures import TooLong
from vetocore.llm.ledger import OpenBatch
from vetocore.llm.replies import Reply
from vetocore.llm.session import NoAnswer, Session, SharedWork, Stopped
from vetocore.llm.settings import Cost, Model
from vetocore.llm.tasks import Task
from vetocore.store.transaction import Transaction

T = TypeVar("T")


class _ModelLedger:
    """One model's part of a job's ledger.

    Its keys and batch tags carry a prefix, since two endpoints may serve different models under one name. Those that
    earlier releases stored have none, and belong to the workspace's own model.
    """

    def __init__(self, job: Job, model: Model, is_default: bool) -> None:
        self.prefix = short_hash(dump_json([endpoint_of(model), model.name, model.temperature, model.reasoning_effort]))
        self.prefix += ":"
        self.reused: set[str] = set()
        self._job, self._is_default, self._limit = job, is_default, model.max_output_tokens
        self._forgiven = int(job.done("forgiven") or 0)
        self._settled: dict[int, bool] = {}
        with job.context.db.write() as tx:
            tx.steps.put(job.id, f"limit {self.prefix}", self._limit)
            self._adopt_batches(tx)

    def _owns(self, tag: str) -> bool:
        return tag.startswith(self.prefix) or (self._is_default and ":" not in tag)

    def _adopt_batches(self, tx: Transaction) -> None:
        """Take over the batches that a stopped job left open, so that their requests are not sent again."""
        job = self._job
        for step in tx.steps.of_every_job("batches"):
            mine = {tag: batch for tag, batch in (step.result or {}).items() if self._owns(tag)}
            if mine and step.job != job.id and status_of(job.context, find_job(tx, step.job)) != "running":
                tx.steps.put(step.job, "batches", {tag: batch for tag, batch in step.result.items() if tag not in mine})
                tx.steps.put(job.id, "batches", (tx.steps.result(job.id, "batches") or {}) | mine)

    def replies(self, key: str) -> list[tuple[Reply, bool]]:
        found = []
        with self._job.context.db.read() as tx:
            rows = tx.replies.to_request(key, None) if self._is_default else []
            for row in rows + tx.replies.to_request(self.prefix + key, None):
                reply, own = Reply(**row.reply), row.job == self._job.id
                counts = own or self._is_settled(tx, row.job)
                if not counts and self._limit and reply.output_tokens > self._limit:
                    continue
                if not own:
                    self.reused.add(key)
                found.append((reply, counts and row.id > self._forgiven))
        return found

    def _is_settled(self, tx: Transaction, other: int) -> bool:
        """Whether another job's failed attempts stand: it finished, with the same limit on a reply's length.

        To try them again would cost more, and would let a rule's failure rate fall with every run.
        """
        if other not in self._settled:
            limit = tx.steps.find(other, f"limit {self.prefix}")
            same_limit = (limit.result if limit else None) == self._limit
            self._settled[other] = same_limit and find_job(tx, other).status == "done"
        return self._settled[other]

    def keep(self, replies: Mapping[str, Reply], batches: dict[str, OpenBatch] | None = None) -> None:
        if batches is not None:
            others = {tag: batch for tag, batch in self._job.batches().items() if not self._owns(tag)}
            batches = others | {self.prefix + tag: batch for tag, batch in batches.items()}
        self._job.keep({self.prefix + key: reply for key, reply in replies.items()}, batches)

    def batches(self) -> dict[str, OpenBatch]:
        return {tag.removeprefix(self.prefix): batch for tag, batch in self._job.batches().items() if self._owns(tag)}

    def spent(self) -> Cost:
        return self._job.spent()

    def cancelled(self) -> bool:
        return self._job.cancelled()


class _NamedModelFailed(VetocoreError):
    """An error that already says which model it is about."""


class _JobSession(Session):
    """A session that notes whether its questions were rankings, since those are sent with an effort of our choosing."""

    asked_rankings = asked_others = False

    async def ask(self, task: Task, read: Callable[[dict[str, Any]], T]) -> T:
        if task.ranks:
            self.asked_rankings = True
        else:
            self.asked_others = True
        return await super().ask(task, read)

    @property
    def takes_effort(self) -> bool:
        return self._endpoint_state.dialect.takes_effort


def _with_table_keys(advice: str) -> str:
    """Advice about environment variables, reworded for the keys that take their place in a model's table."""
    keys = {f"VETOCORE_{key.upper()}": f"`{key}`" for key in ModelSettings.model_fields}
    keys |= {"VETOCORE_MODEL": "`name`", "OPENAI_BASE_URL": "`base_url`", "OPENAI_API_KEY": "the key (`api_key_env`)"}
    return re.sub(r"\w+", lambda word: keys.get(word[0], word[0]), advice)


class _NamedSession(_JobSession):
    """A session whose errors say which of the experiment's models failed."""

    alias: str

    async def ask(self, task: Task, read: Callable[[dict[str, Any]], T]) -> T:
        try:
            return await super().ask(task, read)
        except (NoAnswer, Stopped, TooLong, _NamedModelFailed):
            raise
        except VetocoreError as error:
            if error is self._shared.halt:
                raise
            raise _NamedModelFailed(
                f"The model '{self.alias}' at {endpoint_of(self.model)} failed. {_with_table_keys(str(error))} "
                f"This model is set up under [models.{self.alias}]."
            ) from None


class JobModels:
    """Opens a session for each model in `roles` when it is first needed, and closes them all at the end."""

    def __init__(self, job: Job, roles: Cast) -> None:
        self._job, self._roles = job, roles
        self._shared = SharedWork()
        self._sessions: dict[str, _JobSession] = {}
        self._ledgers = {alias: _ModelLedger(job, role.model, alias == DEFAULT_MODEL) for alias, role in roles.items()}
        with job.context.db.read() as tx:
            self._budget = cast(Mapping[str, int], find_job(tx, job.id).budget)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *error: object) -> None:
        for session in self._sessions.values():
            await session.close()

    def session(self, alias: str = DEFAULT_MODEL) -> Session:
        if alias not in self._sessions:
            role, context = self._roles[alias], self._job.context
            common = (role.model, self._ledgers[alias], self._budget)
            if alias == DEFAULT_MODEL:
                session = _JobSession(*common, context.slots, context.endpoint_state, role.batch, self._shared)
            else:
                slots = threading.Semaphore(role.model.concurrency)
                session = _NamedSession(*common, slots, EndpointState(), role.batch, self._shared)
                session.alias = alias
            self._sessions[alias] = session
        return self._sessions[alias]

    @property
    def notes(self) -> list[str]:
        return self._shared.notes

    @property
    def reused(self) -> int:
        """How many questions were answered by replies that earlier jobs paid for."""
        return len({(ledger.prefix, key) for ledger in self._ledgers.values() for key in ledger.reused})

    def record(self, roles: Cast) -> Recipe:
        """The provenance of the models, with the reasoning effort that was sent where none was set."""
        record = cast_record(roles)
        for alias, session in self._sessions.items():
            if session.model.reasoning_effort is None and session.asked_rankings:
                # A run that finds every reply stored cannot see the endpoint refuse.
                refusal = f"effort refused {self._ledgers[alias].prefix}"
                if not session.takes_effort:
                    self.remember(refusal, True)
                if not self.recall(refusal):
                    scope = " for rankings" if session.asked_others else ""
                    record["models"][alias]["effort_sent"] = RANKING_EFFORT + scope
        return record

    def costs(self) -> dict[str, Cost]:
        """What this job has paid, by model. Two names for one model are counted under the first."""
        costs, counted = {}, set()
        with self._job.context.db.read() as tx:
            for alias, ledger in self._ledgers.items():
                is_new = ledger.prefix not in counted
                costs[alias] = Cost(**tx.replies.usage(self._job.id, ledger.prefix)) if is_new else Cost()
                counted.add(ledger.prefix)
        return costs

    def recall(self, name: str) -> list[Any]:
        with self._job.context.db.read() as tx:
            return [item for step in tx.steps.of_every_job(name) for item in step.result]

    def remember(self, name: str, item: object) -> None:
        with self._job.context.db.write() as tx:
            find_job(tx, self._job.id)
            tx.steps.put(self._job.id, name, [*(tx.steps.result(self._job.id, name) or ()), item])
