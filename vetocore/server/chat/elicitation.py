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
from vetocore.server.chat.asking import OTHER_WAYS, outcome
from vetocore.server.chat.forms import Form, answers_in, form_of

# How long a form may stay open. The SDK's own ten minutes would lose the answers of someone who was called away.
PATIENCE_SECONDS = 24 * 3600
# The SDK's client gives up after ten rounds of one call.
MOST_FORMS = 8
KEY = "answers"
# The event loop holds a task only weakly.
_open_forms: set[asyncio.Task[None]] = set()


@dataclass
class Sitting:
    """One call's forms so far. `fields` and `ranking` are those of the form that is out, and `status` ends it."""

    forms: int = 0
    recorded: int = 0
    fields: list[str] = field(default_factory=list)
    ranking: str | None = None
    status: str | None = None
    notes: list[str] = field(default_factory=list)


def offered(call: McpContext[Any, Any]) -> bool:
    """A client that names no mode offers forms."""
    capabilities = call.client_capabilities
    modes = capabilities.elicitation if capabilities else None
    return modes is not None and (modes.form is not None or modes.url is None)


async def ask(context: Context, seat: Seat, call: McpContext[Any, Any]) -> Asked | types.InputRequiredResult:
    revision = call.protocol_version or ""
    if revision >= "2026-07-28":
        return await run_sync(_one_round, context, seat, call)
    sitting = Sitting()
    while form := await run_sync(_next_form, context, seat, sitting, revision >= "2025-11-25"):
        # A client may give up on the call while its user is still thinking. What they then send is kept.
        # It is a task of its own, since a shielded scope would keep the server from shutting down.
        task = asyncio.create_task(_ask_and_take(context, seat, sitting, call, form))
        _open_forms.add(task)
        task.add_done_callback(_open_forms.discard)
        await asyncio.shield(task)
    return _outcome(seat, sitting)


async def _ask_and_take(context: Context, seat: Seat, sitting: Sitting, call: McpContext[Any, Any], form: Form) -> None:
    if reply := await _elicit(call, form, sitting):
        await run_sync(_take, context, seat, sitting, reply)


async def _elicit(call: McpContext[Any, Any], form: Form, sitting: Sitting) -> types.ElicitResult | None:
    problem = "no reply came"
    session: ServerSession = call.session
    try:
        with anyio.move_on_after(PATIENCE_SECONDS):
            return await session.elicit_form(form.message, form.schema, call.request_context.request_id)
    except MCPError as error:
        problem = clip(error, 200)
    except ValidationError:
        problem = "the reply was malformed"
    sitting.status = "failed"
    sitting.notes.append(f"The client's form failed ({problem}). {OTHER_WAYS}")
    return None


def _one_round(context: Context, seat: Seat, call: McpContext[Any, Any]) -> Asked | types.InputRequiredResult:
    sitting = Sitting()
    # Without our state, a reply answers no form that we sent.
    if call.request_state:
        state = json.loads(call.request_state)
        seat, sitting = Seat(**state["seat"]), Sitting(**state["sitting"])
        reply = (call.input_responses or {}).get(KEY)
        if isinstance(reply, types.ElicitResult):
            _take(context, seat, sitting, reply)
    form = _next_form(context, seat, sitting)
    if not form:
        return _outcome(seat, sitting)
    request = types.ElicitRequestFormParams(message=form.message, requested_schema=form.schema)
    return types.InputRequiredResult(
        input_requests={KEY: types.ElicitRequest(params=request)},
        request_state=json.dumps({"seat": asdict(seat), "sitting": asdict(sitting)}),
    )


def _next_form(context: Context, seat: Seat, sitting: Sitting, titled: bool = True) -> Form | None:
    if sitting.status:
        return None
    turn = turn_of(context, seat, together=True)
    if not turn["questions"]:
        sitting.status = "answered" if sitting.recorded else "nothing_to_answer"
        sitting.notes.append(turn["message"])
        return None
    if sitting.forms == MOST_FORMS:
        sitting.status = "partly_answered"
        return None
    form = form_of(turn, titled)
    sitting.forms, sitting.fields, sitting.ranking = sitting.forms + 1, form.fields, form.ranking
    return form


def _take(context: Context, seat: Seat, sitting: Sitting, reply: types.ElicitResult) -> None:
    """Store a form's answers. Only one that was filled in whole leads to another."""
    if reply.action != "accept":
        sitting.status = "declined" if reply.action == "decline" else "cancelled"
        return
    try:
        saved = save(context, seat, answers_in(reply.content or {}, sitting.fields, sitting.ranking))
    except VetocoreError as error:
        sitting.status = "failed"
        sitting.notes.append(str(error))
        return
    sitting.recorded += saved.count
    sitting.notes.extend(dict.fromkeys(saved.problems))
    if sitting.ranking and saved.count:
        sitting.status = "answered"
    elif saved.count < len(sitting.fields):
        sitting.status = "partly_answered" if sitting.recorded else "unanswered"


def _outcome(seat: Seat, sitting: Sitting) -> Asked:
    return outcome(seat, sitting.status or "unanswered", sitting.recorded, sitting.notes)
