"""The MCP server. It checks arguments itself, since the SDK would ignore a misspelt one."""

import logging
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import anyio
from mcp import types
from mcp.server.context import CallNext, HandlerResult, ServerRequestContext
from mcp.server.mcpserver import Context, MCPServer
from mcp.server.request_state import RequestStateSecurity

from vetocore import __version__, prompts
from vetocore.core.cancelling import Cancellation, cancellable
from vetocore.core.errors import VetocoreError, unknown
from vetocore.deliberation.jobs.starting import adopt
from vetocore.deliberation.jobs.waiting import JobReply, current_call
from vetocore.deliberation.paging import page_characters, shrink, token_limit
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.text import dump_json
from vetocore.server import resources
from vetocore.server.chat import apps, asking, elicitation
from vetocore.tools import TOOLS
from vetocore.tools.placeholders import meant_arguments
from vetocore.wording.advice import if_offered, not_offered, offering
from vetocore.wording.toolsets import ALL_TOOLS

# Clients give up at 60 s and refuse results over 25,000 tokens.
WAIT_SECONDS, LONGEST_SECONDS = 35, 42
MOST_TOKENS = 19_000
# Claude Code puts a result of over about 50,000 characters in a file. The rest is left for what surrounds a page.
PAGE_CHARACTERS = 40_000
Result = Mapping[str, Any]


class Server(MCPServer[Any]):
    """Offers a workspace's use cases as tools, with its resources and prompts.

    Args:
        workspace: What the tools work on.
        offered: The names of the tools to offer, from `tools_in`.
    """

    def __init__(self, workspace: Workspace, offered: frozenset[str] = ALL_TOOLS) -> None:
        self._offered = {name: tool for name, tool in TOOLS.items() if name in offered}
        with offering(offered):
            instructions = prompts.instructions(real_group=_for_a_real_group())
        super().__init__(
            "vetocore",
            instructions=instructions,
            version=__version__,
            log_level="WARNING",
            extensions=[apps.extension()],
            middleware=[self._advise_on_offered_tools, apps.list_for_client],
            request_state_security=RequestStateSecurity.ephemeral(ttl=elicitation.PATIENCE_SECONDS),
        )
        self.workspace = workspace
        resources.register(self, workspace)

    async def _advise_on_offered_tools(self, ctx: ServerRequestContext[Any, Any], call_next: CallNext) -> HandlerResult:
        """Middleware under which results, errors, resources and prompts name only this server's tools."""
        with offering(frozenset(self._offered)):
            return await call_next(ctx)

    @cached_property
    def _tools(self) -> list[types.Tool]:
        return [types.Tool.model_validate(tool.definition()) for tool in self._offered.values()]

    @cached_property
    def _threads(self) -> anyio.CapacityLimiter:
        # Far above the default 40, so that calls waiting on jobs do not crowd out quick ones.
        return anyio.CapacityLimiter(1_000)

    async def list_tools(self) -> list[types.Tool]:
        return self._tools

    async def list_resources(self) -> list[types.Resource]:
        return await super().list_resources() + await anyio.to_thread.run_sync(resources.recent, self.workspace)

    async def call_tool(
        self, name: str, arguments: dict[str, Any], context: Context[Any, Any] | None = None
    ) -> types.CallToolResult | types.InputRequiredResult:
        try:
            return await self._respond(name, dict(arguments), context)
        except VetocoreError as error:
            message = str(error)[:6_000].encode(errors="replace").decode()
        except Exception as error:
            logging.getLogger("vetocore").error("The tool %s failed", name, exc_info=error)
            message = (
                f"vetocore has a fault ({type(error).__name__}), and this call changed nothing further. "
                "Please report it."
            )
        return types.CallToolResult(content=[types.TextContent(text=message)], is_error=True)

    async def _respond(
        self, name: str, arguments: dict[str, Any], context: Context[Any, Any] | None
    ) -> types.CallToolResult | types.InputRequiredResult:
        shows_apps = context is not None and apps.shown_by(context.request_context)
        if shows_apps and name in apps.APP_TOOLS:
            return await anyio.to_thread.run_sync(apps.call_app_tool, self.workspace, name, arguments)
        if name not in TOOLS:
            raise unknown("tool", name, self._offered)
        if name not in self._offered:
            raise VetocoreError(not_offered(name, "That call"))
        arguments = await anyio.to_thread.run_sync(meant_arguments, arguments, TOOLS[name].input_schema)
        if TOOLS[name].asks_user and (voter := arguments.pop("ask_user", None)):
            return await self._ask_user(name, arguments, voter, context)
        result = await self._call(name, arguments, context)
        reply = _reply(result)
        # The app itself asks for a result that became a job.
        if shows_apps and (name in apps.SHOWN_FOR or (name == "manage_job" and "winner" in result)):
            reply.meta = await anyio.to_thread.run_sync(apps.meta_for, self.workspace, {**arguments, **result})
        return reply

    async def _ask_user(
        self, name: str, arguments: dict[str, Any], voter: object, context: Context[Any, Any] | None
    ) -> types.CallToolResult | types.InputRequiredResult:
        """Ask the user through the app or in forms. A person takes their time, so this never becomes a job."""
        seat = await anyio.to_thread.run_sync(asking.seat_asked, self.workspace, TOOLS[name], arguments, voter)
        if context and apps.shown_by(context.request_context):
            reply = _reply(await anyio.to_thread.run_sync(apps.offer, self.workspace, seat))
            reply.meta = await anyio.to_thread.run_sync(apps.meta_for, self.workspace, arguments, seat)
            return reply
        if not context or not elicitation.offered(context):
            raise VetocoreError(f"This client shows no forms or apps, so `ask_user` cannot work. {asking.other_ways()}")
        asked = await elicitation.ask(self.workspace, seat, context)
        return asked if isinstance(asked, types.InputRequiredResult) else _reply(asked)

    async def _call(self, name: str, arguments: dict[str, Any], context: Context[Any, Any] | None) -> Result:
        """Run a tool in a thread. One that outlasts the client's patience goes on as a job."""
        outcome: Future[Result] = Future()
        began, cancellation = time.monotonic(), Cancellation()

        def work() -> None:
            if not outcome.set_running_or_notify_cancel():
                return
            current_call.set((began, _progress(context)))
            page_characters.set(PAGE_CHARACTERS)
            try:
                with cancellable(cancellation):
                    outcome.set_result(TOOLS[name].function(self.workspace, **arguments))
            except Exception as error:
                outcome.set_exception(error)

        try:
            with anyio.move_on_after(LONGEST_SECONDS):
                await anyio.to_thread.run_sync(work, abandon_on_cancel=True, limiter=self._threads)
            if outcome.cancel():
                raise VetocoreError("The server is too busy, and did nothing. Try again shortly.")
            if outcome.done():
                return outcome.result()
            as_job = partial(adopt, self.workspace, name, arguments, outcome.result, cancellation)
            return await anyio.to_thread.run_sync(as_job, abandon_on_cancel=True)
        except BaseException:
            # The client cancelled, or no job could be made of the call. Either way nobody will get its result.
            cancellation.request()
            raise


def _for_a_real_group() -> str:
    """The one sentence of the server's instructions that depends on what it offers."""
    by_poll = if_offered("start_poll", "start_poll (a few answers each), or ")
    steps = f"create_deliberation, add_voters, add_statements, then {by_poll}submit_preferences and select_statement"
    return if_offered("create_deliberation", f"For a real group: {steps}.", "Asking a group by link or in a poll")


def _progress(context: Context[Any, Any] | None) -> Callable[[JobReply], None]:
    """A callback that reports a job's model calls to the client as progress."""
    told = 0

    def tell(state: JobReply) -> None:
        nonlocal told
        calls = state["cost"]["calls"] if "cost" in state else 0
        if context and calls > told:
            told = calls
            with suppress(Exception):  # The client may be gone; the job goes on.
                anyio.from_thread.run(context.report_progress, calls, max(calls, state["estimate"]["calls"]))

    return tell


def _reply(result: Result) -> types.CallToolResult:
    """A result as text and as structured content, with its chart as an image."""
    shown = {key: value for key, value in result.items() if key != "notes" or value}
    chart = shown.pop("chart_png", None)
    shown, text = _cut_to_fit(shown)
    content: list[types.ContentBlock] = [types.TextContent(text=text)]
    if chart:
        content.append(types.ImageContent(data=chart, mime_type="image/png"))
    return types.CallToolResult(content=content, structured_content=shown)


def _too_long(text: str) -> bool:
    if len(text) <= MOST_TOKENS / 3:
        return False
    return len(text) > 8 * MOST_TOKENS or token_limit(text) > MOST_TOKENS


def _cut_to_fit(whole: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """The result, with ever shorter lists and texts until a client would take it, and its JSON."""
    result, text = whole, dump_json(whole)
    items, characters = 4_000, 8_000
    while _too_long(text):
        result = shrink(whole, items, characters)
        result["cut_short"] = (
            f"The call succeeded, but its result is too long to send whole: lists stop at {items} items and texts "
            f"at {characters} characters. get_deliberation pages the rest."
        )
        text = dump_json(result)
        characters = max(characters * 9 // 10, 300) if items else characters // 2
        items = items * 3 // 4
    return result, text


def share_the_interpreter() -> None:
    """Make threads take turns more often, so that quick calls stay quick beside a long one.

    A call gives up Python's lock at every SQL statement, and by default waits 5 ms each time to get it back.
    """
    sys.setswitchinterval(0.0001)
