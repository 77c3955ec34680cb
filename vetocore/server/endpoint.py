"""The MCP endpoint over HTTP, for clients that keep a session and for those that never send its id back."""

import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from mcp.server.mcpserver import MCPServer
from mcp.server.streamable_http import MCP_SESSION_ID_HEADER
from mcp.server.streamable_http_manager import StreamableHTTPSessionManager
from mcp.server.transport_security import RequestBodyLimitMiddleware, TransportSecuritySettings
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.types import Receive, Scope, Send

from vetocore.core import limits
from vetocore.server.bodies import replay
from vetocore.server.chat import apps

MOST_USER_AGENTS = 1_000


class McpEndpoint:
    """An ASGI app that gives `initialize` a session, and serves any other request without a session id statelessly.

    Forms and cancelling need a session on revisions before 2026-07-28, so the server cannot be stateless for everyone.
    """

    def __init__(self, server: MCPServer[Any]) -> None:
        # The guard checks Host and Origin for every route, so the SDK's narrower check is off.
        unchecked = TransportSecuritySettings(enable_dns_rebinding_protection=False)
        server.streamable_http_app(transport_security=unchecked, max_request_body_size=limits.REQUEST_BYTES)
        self._stateful = server.session_manager
        self._stateless = StreamableHTTPSessionManager(
            self._stateful.app, stateless=True, security_settings=unchecked, max_request_body_size=limits.REQUEST_BYTES
        )
        self._without_session = RequestBodyLimitMiddleware(self._serve_without_session, limits.REQUEST_BYTES)
        # A request without a session does not say what its client can do. That program's last `initialize` did.
        self._shows_apps: dict[str, bool] = {}

    @asynccontextmanager
    async def lifespan(self, app: Starlette) -> AsyncIterator[None]:
        async with self._stateful.run(), self._stateless.run():
            yield

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if MCP_SESSION_ID_HEADER in Request(scope).headers:
            await self._stateful.handle_request(scope, receive, send)
        else:
            await self._without_session(scope, receive, send)

    async def _serve_without_session(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        try:
            body = await request.body()
        except ClientDisconnect:
            return
        user_agent = request.headers.get("user-agent", "")[:200]
        if initialize := _initialize_request(body):
            self._remember(user_agent, apps.declared_in(initialize))
            await self._stateful.handle_request(scope, replay(body, receive), send)
        else:
            scope = {**scope, apps.DECLARED_EARLIER: self._shows_apps.get(user_agent, False)}
            await self._stateless.handle_request(scope, replay(body, receive), send)

    def _remember(self, user_agent: str, shows_apps: bool) -> None:
        self._shows_apps.pop(user_agent, None)
        self._shows_apps[user_agent] = shows_apps
        if len(self._shows_apps) > MOST_USER_AGENTS:
            del self._shows_apps[next(iter(self._shows_apps))]


def _initialize_request(body: bytes) -> dict[str, Any] | None:
    """The message in this body, if it is an `initialize` request. The SDK reports a malformed one."""
    if b'"initialize"' not in body:  # A large call is not parsed twice.
        return None
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        return None
    return message if isinstance(message, dict) and message.get("method") == "initialize" else None
