"""The MCP App: its page, the tools that show it, and the tools that only it calls.

The page is one HTML resource that loads nothing from outside. A result's anonymous camps travel in its `_meta`, so they
cost the model no tokens. If a host drops that, the app calls `open_in_app`, whose reply carries the same `_meta`. If
the host drops that too, the app tells the user and the model that a link is needed, and draws the result's own camps,
in which one or two voters are not counted with the nearest.
"""

import hmac
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypedDict

from mcp import types
from mcp.server.apps import APP_MIME_TYPE, EXTENSION_ID, Apps, client_supports_apps
from mcp.server.context import CallNext, HandlerResult, ServerRequestContext

from vetocore import __version__
from vetocore.core.cancelling import Cancellation, Cancelled, cancellable
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.choosing.shown import facts_behind
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.preferences import PreferenceIn, submit_preferences
from vetocore.deliberation.ids import deliberations_named, find_deliberation
from vetocore.deliberation.in_chat import answering
from vetocore.deliberation.in_chat.asking import Asked, Name, Seat, Turn, names_in, seat_in, take_seat, turn_of
from vetocore.deliberation.use_case import use_case
from vetocore.formats.text import check_nesting, dump_json
from vetocore.formats.validation import Count, Ref
from vetocore.server.chat.asking import outcome
from vetocore.tools.tool import Tool
from vetocore.wording.card import card
from vetocore.wording.translator import translator

# Hosts keep a page by its address, so each release has its own.
URI = f"ui://vetocore/{__version__}/view.html"
SHOWN_FOR = {"find_common_ground", "select_statement", "manage_poll", "explain_statement", "next_query"}
META_KEY = "vetocore/view"
# In the ASGI scope of a request without a session: whether its client declared apps when it last initialized.
DECLARED_EARLIER = "vetocore.declared_apps"
MOST_RANKED = 50
# The camps are nearly always still in memory. If not, a result waits no longer than this for them.
CAMPS_SECONDS = 5
# Tickets end with the process.
_SECRET = secrets.token_bytes(32)


def extension() -> Apps:
    """The SDK extension that serves the app, put together as one page."""
    folder = Path(__file__).with_name("view")

    def read(*names: str) -> str:
        return "\n".join((folder / name).read_text("utf-8") for name in names)

    page = read("view.html").replace("/* style */", read("view.css"))
    page = page.replace("/* script */", read("host.js", "elements.js", "result.js", "answering.js", "main.js"))
    page = page.replace("{version}", __version__)
    apps = Apps()
    apps.add_html_resource(URI, page, name="vetocore", prefers_border=True)
    return apps


def declared_in(initialize: Mapping[str, Any]) -> bool:
    """Whether an `initialize` request, which nothing has checked yet, says that its client shows apps."""
    try:
        return APP_MIME_TYPE in initialize["params"]["capabilities"]["extensions"][EXTENSION_ID]["mimeTypes"]
    except (KeyError, TypeError):
        return False


def shown_by(ctx: ServerRequestContext[Any, Any]) -> bool:
    """Whether the client that sent this request shows apps."""
    if ctx.session.client_capabilities is None and ctx.request is not None:
        return bool(ctx.request.scope.get(DECLARED_EARLIER))
    return client_supports_apps(ctx)


async def list_for_client(ctx: ServerRequestContext[Any, Any], call_next: CallNext) -> HandlerResult:
    """Middleware that lists the app and its tools only to a client that shows apps.

    Lists are marked private and never fresh, so no cache shares one between clients.
    """
    result = await call_next(ctx)
    if not isinstance(result, dict):
        return result
    if ctx.method == "tools/list" and shown_by(ctx):
        shown = {"_meta": {"ui": {"resourceUri": URI}}}
        tools = [{**tool, **shown} if tool["name"] in SHOWN_FOR else tool for tool in result["tools"]]
        hidden = {"_meta": {"ui": {"resourceUri": URI, "visibility": ["app"]}}}
        return {**result, "tools": [*tools, *({**tool.definition(), **hidden} for tool in APP_TOOLS.values())]}
    if ctx.method == "resources/list" and not shown_by(ctx):
        return {**result, "resources": [resource for resource in result["resources"] if resource["uri"] != URI]}
    return result


def _ticket(deliberation: int) -> str:
    """A signed permit to answer in one deliberation."""
    return f"{deliberation}.{hmac.new(_SECRET, str(deliberation).encode(), 'sha256').hexdigest()}"


def _redeem(ticket: str) -> int:
    """The deliberation that a ticket is for."""
    number = ticket.partition(".")[0]
    if number.isdecimal() and len(number) < 16 and hmac.compare_digest(ticket.encode(), _ticket(int(number)).encode()):
        return int(number)
    raise VetocoreError("This view is out of date, and nothing was saved. Ask the assistant to show it again.")


def meta_for(context: Context, named: Mapping[str, object], seat: Seat | None = None) -> dict[str, Any] | None:
    """A result's `_meta`, which hosts give to the app and not to the model.

    Its ticket lets the app answer. Its `card` is the result as anyone may see it, in the caller's language.
    """
    with context.db.read() as tx:
        found = deliberations_named(tx, named)
        if len(found) != 1:
            return None
        row = find_deliberation(tx, found.pop())
    view: dict[str, Any] = {"ticket": _ticket(row.id), "topic": row.topic}
    if seat:
        view.update(subject=seat.subject, voter=f"v{seat.voter}")
    deadline = time.monotonic() + CAMPS_SECONDS
    with suppress(Cancelled), cancellable(Cancellation(lambda: time.monotonic() > deadline)):
        if facts := facts_behind(context, f"d{row.id}", named):
            t = translator(str(named.get("language") or ""))
            view.update(card=asdict(card(facts, t)), language=t.code, direction=t.direction)
            if facts.scale in (None, "said") and not (facts.withdrawn or facts.simulated):
                view["stance"] = {
                    "id": facts.winner.id,
                    **{key: t(f"stance_{key}") for key in ("question", "yes", "no")},
                }
    return {META_KEY: view}


class AppReply(TypedDict, total=False):
    """The reply to a tap. Without a voter, `voters` lists whom the user could be, unless they are too many."""

    voters: list[Name]
    turn: Turn
    saved: int
    problems: list[str]


@use_case
def answer_in_app(
    context: Context,
    ticket: Ref,
    voter: Ref | None = None,
    subject: Ref | None = None,
    question_id: Ref | None = None,
    answer: Ref | None = None,
    places: dict[str, Count] | None = None,
    undo: Ref | None = None,
    accepts: Ref | None = None,
    rejects: Ref | None = None,
) -> AppReply:
    """Store or undo one of the user's answers, and return what to ask them next."""
    deliberation = _redeem(ticket)
    if not voter:
        names = names_in(context, deliberation)
        return AppReply() if names is None else AppReply(voters=names)
    seat, saved = seat_in(context, deliberation, subject, voter), answering.SavedAnswers()
    if accepts or rejects:
        stance: PreferenceIn = {"voter_id": f"v{seat.voter}"}
        stance["accepts" if accepts else "rejects"] = [accepts or rejects or ""]
        submit_preferences(context, f"d{deliberation}", [stance], source="person")
        saved.count = 1
    elif undo:
        answering.undo(context, seat, undo)
    elif question_id:
        saved = answering.save(context, seat, {question_id: places or answer or ""})
    return AppReply(turn=_turn_to_show(context, seat), saved=saved.count, problems=saved.problems)


def offer(context: Context, seat: Seat) -> Asked:
    """What the agent is told as the app opens on a voter's questions."""
    turn = _turn_to_show(context, seat)
    if turn["questions"]:
        return outcome(seat, "shown")
    return outcome(seat, "nothing_to_answer", notes=[turn["message"]])


def _turn_to_show(context: Context, seat: Seat) -> Turn:
    turn = turn_of(context, seat)
    if any(each["kind"] == "rank" and len(each["statements"]) > MOST_RANKED for each in turn["questions"]):
        turn["questions"] = []
        turn["message"] = f"More than {MOST_RANKED} statements are too many to rank here. A poll asks about a few."
    return turn


class ViewOpened(TypedDict, total=False):
    """The `_meta` that a host dropped. It leaves the server as `_meta` again, so that no model gets the ticket."""

    _meta: dict[str, Any] | None


@use_case
def open_in_app(context: Context, shown: dict[str, Any]) -> ViewOpened:
    """Make a result's `_meta` again, from `shown`: the call's arguments and its result in one object."""
    seat = None
    if shown.get("ask_user"):
        kind = next((key for key in ("poll_id", "run_id") if shown.get(key)), "deliberation_id")
        seat = take_seat(context, kind, str(shown.get(kind)), str(shown.get("voter_id")))
    try:
        return {"_meta": meta_for(context, shown, seat)}
    except (AttributeError, KeyError, TypeError):
        raise VetocoreError("`shown` is not a result of this server. Ask the assistant to show it again.") from None


_NOT_FOR_A_MODEL = "Only for vetocore's app, which {}. Never for a model."
APP_TOOLS = {
    tool.name: tool
    for tool in (
        Tool(answer_in_app, "sets", _NOT_FOR_A_MODEL.format("passes on the user's own taps")),
        Tool(open_in_app, "reads", _NOT_FOR_A_MODEL.format("asks for a result's _meta if its host dropped it")),
    )
}


def call_app_tool(context: Context, name: str, arguments: dict[str, Any]) -> types.CallToolResult:
    """Run one of the app's own tools. No model reads the reply, so it is never cut short."""
    check_nesting(arguments)
    reply = dict(APP_TOOLS[name].function(context, **arguments))
    meta = reply.pop("_meta", None)
    return types.CallToolResult(
        content=[types.TextContent(text=dump_json(reply))], structured_content=reply, _meta=meta
    )
