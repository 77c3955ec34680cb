"""Asking the user through forms, on either revision of the protocol.

Up to 2025-11-25 the server asks during the call. Since 2026-07-28 the call returns the form, and the client calls again
with the reply and a state that the SDK sealed. Neither passes through a tool's arguments, and neither is timed.
"""

import asyncio
import json
from dataclasses import asdict, dataclass, field
from typing import Any

import anyio
from anyio.to_thread import run_sync
from mcp import MCPError, types
from mcp.server.mcpserver import Context as McpContext
from mcp.server.session import ServerSession
from pydantic import ValidationError

from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.context import Context
from vetocore.deliberation.in_chat.answering import save
from vetocore.deliberation.in_chat.asking import Asked, Seat, turn_of
from vetocore.server.chat.asking import other_ways, outcome
from vetocore.server.chat.forms import ElicitationForm, answers_in, form_of

# How long a form may stay open. The SDK's own ten minutes would lose the answers of someone who was called away.
PATIENCE_SECONDS = 24 * 3600
# The SDK's client gives up after ten rounds of one call.
MOST_FORMS = 8
INPUT_KEY = "answers"
# The event loop holds a task only weakly.
_open_forms: set[asyncio.Task[None]] = set()


@dataclass
class FormProgress:
    """One call's forms so far. `fields` and `ranking` are those of the form that is out, and `status` ends it."""

    forms: int = 0
    recorded: int = 0
    fields: list[str] = field(default_factory=list)
    ranking: str | None = None
    status: str | None = None
    notes: list[str] = field(default_factory=list)


def offered(call: McpContext[Any, Any]) -> bool:
    """Whether the client shows forms. One that offers elicitation and names no mode does."""
    capabilities = call.client_capabilities
    modes = capabilities.elicitation if capabilities else None
    return modes is not None and (modes.form is not None or modes.url is None)


async def ask(context: Context, seat: Seat, call: McpContext[Any, Any]) -> Asked | types.InputRequiredResult:
    """Send a voter forms until they are done. On the newest revision, return the next form for the client to show."""
    revision = call.protocol_version or ""
    if revision >= "2026-07-28":
        return await run_sync(_one_round, context, seat, call)
    progress = FormProgress()
    while form := await run_sync(_next_form, context, seat, progress, revision >= "2025-11-25"):
        # A client may give up on the call while its user is still thinking. What they then send is kept.
        # It is a task of its own, since a shielded scope would keep the server from shutting down.
        task = asyncio.create_task(_ask_and_store(context, seat, progress, call, form))
        _open_forms.add(task)
        task.add_done_callback(_open_forms.discard)
        await asyncio.shield(task)
    return _outcome(seat, progress)


async def _ask_and_store(
    context: Context, seat: Seat, progress: FormProgress, call: McpContext[Any, Any], form: ElicitationForm
) -> None:
    if reply := await _elicit(call, form, progress):
        await run_sync(_store_reply, context, seat, progress, reply)


async def _elicit(
    call: McpContext[Any, Any], form: ElicitationForm, progress: FormProgress
) -> types.ElicitResult | None:
    problem = "no reply came"
    session: ServerSession = call.session
    try:
        with anyio.move_on_after(PATIENCE_SECONDS):
            return await session.elicit_form(form.message, form.schema, call.request_context.request_id)
    except MCPError as error:
        problem = clip(error, 200)
    except ValidationError:
        problem = "the reply was malformed"
    progress.status = "failed"
    progress.notes.append(f"The client's form failed ({problem}). {other_ways()}")
    return None


def _one_round(context: Context, seat: Seat, call: McpContext[Any, Any]) -> Asked | types.InputRequiredResult:
    progress = FormProgress()
    # Without our state, a reply answers no form that we sent.
    if call.request_state:
        state = json.loads(call.request_state)
        seat, progress = Seat(**state["seat"]), FormProgress(**state["progress"])
        reply = (call.input_responses or {}).get(INPUT_KEY)
        if isinstance(reply, types.ElicitResult):
            _store_reply(context, seat, progress, reply)
    form = _next_form(context, seat, progress)
    if not form:
        return _outcome(seat, progress)
    request = types.ElicitRequestFormParams(message=form.message, requested_schema=form.schema)
    return types.InputRequiredResult(
        input_requests={INPUT_KEY: types.ElicitRequest(params=request)},
        request_state=json.dumps({"seat": asdict(seat), "progress": asdict(progress)}),
    )


def _next_form(context: Context, seat: Seat, progress: FormProgress, titled: bool = True) -> ElicitationForm | None:
    if progress.status:
        return None
    turn = turn_of(context, seat, together=True)
    if not turn["questions"]:
        progress.status = "answered" if progress.recorded else "nothing_to_answer"
        progress.notes.append(turn["message"])
        return None
    if progress.forms == MOST_FORMS:
        progress.status = "partly_answered"
        return None
    form = form_of(turn, titled)
    progress.forms, progress.fields, progress.ranking = progress.forms + 1, form.fields, form.ranking
    return form


def _store_reply(context: Context, seat: Seat, progress: FormProgress, reply: types.ElicitResult) -> None:
    """Store a form's answers. Only one that was filled in whole leads to another."""
    if reply.action != "accept":
        progress.status = "declined" if reply.action == "decline" else "cancelled"
        return
    try:
        saved = save(context, seat, answers_in(reply.content or {}, progress.fields, progress.ranking))
    except VetocoreError as error:
        progress.status = "failed"
        progress.notes.append(str(error))
        return
    progress.recorded += saved.count
    progress.notes.extend(dict.fromkeys(saved.problems))
    if progress.ranking and saved.count:
        progress.status = "answered"
    elif saved.count < len(progress.fields):
        progress.status = "partly_answered" if progress.recorded else "unanswered"


def _outcome(seat: Seat, progress: FormProgress) -> Asked:
    return outcome(seat, progress.status or "unanswered", progress.recorded, progress.notes)
