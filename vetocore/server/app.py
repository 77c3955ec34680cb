"""The MCP server. It checks arguments itself, since the SDK would ignore a misspelt one."""

import logging
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cached_property
from typing import Any

import anyio
from mcp import types
from mcp.server.mcpserver import Context, MCPServer

from vetocore import __version__, prompts
from vetocore.core.errors import VetocoreError, unknown
from vetocore.deliberation.context import Result
from vetocore.deliberation.jobs import managing as jobs
from vetocore.deliberation.paging import shrink, token_limit
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.text import check_nesting, dump_json
from vetocore.server import resources
from vetocore.tools import TOOLS

# Clients give up at 60 s and refuse results over 25,000 tokens.
WAIT_SECONDS, LONGEST_SECONDS = 35, 42
MOST_TOKENS = 19_000


class Server(MCPServer[Any]):
    def __init__(self, workspace: Workspace) -> None:
        instructions = prompts.instructions()
        super().__init__("vetocore", instructions=instructions, version=__version__, log_level="WARNING")
        self.workspace = workspace
        resources.register(self, workspace)

    @cached_property
    def _tools(self) -> list[types.Tool]:
        return [types.Tool.model_validate(tool.definition()) for tool in TOOLS.values()]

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
    ) -> types.CallToolResult:
        try:
            if name not in TOOLS:
                raise unknown("tool", name, TOOLS)
            return _reply(await self._call(name, arguments, context))
        except VetocoreError as error:
            message = str(error)[:6_000].encode(errors="replace").decode()
        except Exception as error:
            logging.getLogger("vetocore").error("The tool %s failed", name, exc_info=error)
            message = (
                f"vetocore has a fault ({type(error).__name__}), and this call changed nothing further. "
                "Please report it."
            )
        return types.CallToolResult(content=[types.TextContent(text=message)], is_error=True)

    async def _call(self, name: str, arguments: dict[str, Any], context: Context[Any, Any] | None) -> Result:
        outcome: Future[Result] = Future()
        began = time.monotonic()

        def work() -> None:
            if not outcome.set_running_or_notify_cancel():
                return
            jobs.current_call.set((began, _progress(context)))
            try:
                check_nesting(arguments)
                outcome.set_result(TOOLS[name].function(self.workspace, **arguments))
            except Exception as error:
                outcome.set_exception(error)

        with anyio.move_on_after(LONGEST_SECONDS):
            await anyio.to_thread.run_sync(work, abandon_on_cancel=True, limiter=self._threads)
        if outcome.cancel():
            raise VetocoreError("The server is too busy, and did nothing. Try again shortly.")
        return (
            outcome.result()
            if outcome.done()
            else await anyio.to_thread.run_sync(jobs.adopt, self.workspace, name, outcome.result)
        )


def _progress(context: Context[Any, Any] | None) -> Callable[[Result], None]:
    told = 0

    def tell(state: Result) -> None:
        nonlocal told
        if context and (calls := state.get("cost", {}).get("calls", 0)) > told:
            told = calls
            with suppress(Exception):  # The client may be gone; the job goes on.
                anyio.from_thread.run(context.report_progress, calls, max(calls, state["estimate"]["calls"]))

    return tell


def _reply(result: Result) -> types.CallToolResult:
    chart = result.pop("chart_png", None)
    result = whole = {key: value for key, value in result.items() if key != "notes" or value}
    text, items, characters = dump_json(result), 4_000, 8_000
    while len(text) > MOST_TOKENS / 3 and (len(text) > 8 * MOST_TOKENS or token_limit(text) > MOST_TOKENS):
        cut = (
            f"The call succeeded, but its result is too long to send whole: lists stop at {items} items and texts "
            f"at {characters} characters. get_deliberation pages the rest."
        )
        result = shrink(whole, items, characters) | {"cut_short": cut}
        text, items, characters = (
            dump_json(result),
            items * 3 // 4,
            max(characters * 9 // 10, 300) if items else characters // 2,
        )
    content: list[types.ContentBlock] = [types.TextContent(text=text)]
    content += [types.ImageContent(data=chart, mime_type="image/png")] if chart else []
    return types.CallToolResult(content=content, structured_content=result)


def share_the_interpreter() -> None:
    """A quick call gives up Python's lock at every SQL statement. By default it waits 5 ms each time behind scoring."""
    sys.setswitchinterval(0.0001)
