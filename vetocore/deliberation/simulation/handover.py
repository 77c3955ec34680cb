"""Running a job on things that cannot be stored with it, and getting back more than its reply holds."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_job
from vetocore.deliberation.jobs.running import Job, JobKind
from vetocore.deliberation.jobs.starting import launch
from vetocore.evaluation import own_code
from vetocore.evaluation.judges import PreferenceModel
from vetocore.evaluation.provenance import short_hash
from vetocore.evaluation.roles import Cast, cast_record
from vetocore.formats.text import dump_json
from vetocore.llm.settings import Cost

Json = dict[str, Any]


@dataclass
class Handover:
    """What passes between a call and its job in memory: the user's objects one way, and any error the other."""

    preferences: PreferenceModel | None = None
    executor: Executor | None = None
    error: Exception | None = None


_HANDOVERS: WeakKeyDictionary[Context, dict[str, Handover]] = WeakKeyDictionary()


def launch_with(
    context: Context, kind: JobKind[Any], arguments: Json, cost: Cost, roles: Cast, handover: Handover, **options: Any
) -> Any:
    """Start or resume a job that belongs to no deliberation, and wait for it.

    The job gets two more arguments, for `received`. Its `ticket` also covers the models' settings and prompts, so that
    a run with others is another job.
    """
    ticket = short_hash(dump_json([arguments, cast_record(roles)]))
    arguments = arguments | {"ticket": ticket, "own_preferences": handover.preferences is not None}
    handovers = _HANDOVERS.setdefault(context, {})
    handovers[ticket] = handover
    reply: Any = {}
    try:
        reply = launch(context, kind, None, arguments, cost, shared=True, **options)
    except VetocoreError:
        # Resuming the job by its id would bring back neither the user's code nor a corrected file.
        advice = "The replies so far are kept. Run this again once that is fixed."
        if handover.error and own_code.is_from_own_code(handover.error):
            raise VetocoreError(f"{own_code.explained(handover.error)}\n{advice}") from handover.error
        if handover.error and (kind.own_models or handover.preferences):
            raise VetocoreError(f"{handover.error} {advice}") from None
        raise
    finally:
        if reply.get("status") != "running":
            handovers.pop(ticket, None)
    return reply


@contextmanager
def received(job: Job, ticket: str, own_preferences: bool) -> Iterator[Handover]:
    """In the job, what its caller handed over. An error of the user's code goes back that way, and is not stored."""
    handover = _HANDOVERS.get(job.context, {}).get(ticket) or Handover()
    if own_preferences and not handover.preferences:
        raise VetocoreError("This job needs your preference model. Run the command or program that started it again.")
    try:
        yield handover
    except Exception as error:
        if isinstance(error, VetocoreError):
            handover.error = error
        if not own_code.is_from_own_code(error):
            raise
        handover.error = error
        raise VetocoreError(f"Your code raised {type(error).__name__}. {error.__notes__[-1]}") from None


def keep_findings(job: Job, findings: Mapping[str, object]) -> None:
    """Store the whole result, for `findings_of`. A resumed job replaces it, since the user's code may have changed."""
    with job.context.db.write() as tx:
        tx.steps.put(find_job(tx, job.id).id, "findings", findings)


def findings_of(context: Context, reply: Mapping[str, Any]) -> Json:
    if reply["status"] != "done":
        cause = reply.get("message", "It is still running.")
        raise VetocoreError(
            f"{cause} The work is kept: run it again, with a larger `max_calls` or `max_tokens` if need be."
        )
    with context.db.read() as tx:
        return dict(tx.steps.result(find_job(tx, reply["job_id"]).id, "findings"))
