"""Streamable HTTP, with the pages beside it; or the pages alone."""

import socket
import sys

import uvicorn
from mcp.server.transport_security import TransportSecuritySettings
from starlette.applications import Starlette
from starlette.routing import Route
from starlette.types import ASGIApp

from vetocore.core import limits
from vetocore.deliberation.context import Context
from vetocore.deliberation.participants.links import remember_base
from vetocore.server.app import Server, share_the_interpreter
from vetocore.server.guard import Access, Guard
from vetocore.server.network import listen, url_of
from vetocore.server.oauth.service import OAuth, start_oauth
from vetocore.web import organiser, pages


def page_routes(context: Context) -> list[Route]:
    return [*pages.routes(context), *organiser.routes(context)]


def http_app(server: Server, access: Access, oauth: OAuth | None = None) -> ASGIApp:
    # The guard checks Host and Origin for every route, so the SDK's narrower check is off.
    unchecked = TransportSecuritySettings(enable_dns_rebinding_protection=False)
    app = server.streamable_http_app(transport_security=unchecked, max_request_body_size=limits.REQUEST_BYTES)
    app.router.routes.extend(page_routes(server.workspace))
    if oauth:
        app.router.routes.extend(oauth.routes())
    return Guard(app, access, oauth)


def pages_app(context: Context, access: Access) -> ASGIApp:
    """It has no route to the tools at all."""
    return Guard(Starlette(routes=page_routes(context)), access)


def serve_http(server: Server, access: Access, port: int) -> None:
    with listen(access.host, port) as listener:
        local = url_of(access.host, listener)
        base = (access.public_url or local).rstrip("/")
        remember_base(server.workspace, base)
        oauth, about_oauth = start_oauth(server.workspace.db, access, base)
        print(f"MCP at {local}/mcp; ballot links under {base}/b/", file=sys.stderr, flush=True)
        if about_oauth:
            print(about_oauth, file=sys.stderr, flush=True)
        _run(http_app(server, access, oauth), listener)


def serve_pages(context: Context, access: Access, listener: socket.socket) -> None:
    share_the_interpreter()
    _run(pages_app(context, access), listener)


def _run(app: ASGIApp, listener: socket.socket) -> None:
    # No access log: a link's path is a secret.
    config = uvicorn.Config(app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])
