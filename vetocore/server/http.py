"""Streamable HTTP, with the pages beside it; or the pages alone."""

import socket
import sys

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Route
from starlette.types import ASGIApp

from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import remember_base
from vetocore.server.app import Server, share_the_interpreter
from vetocore.server.endpoint import McpEndpoint
from vetocore.server.guard import MCP_PATHS, Access, Guard
from vetocore.server.network import listen, url_of
from vetocore.server.oauth.service import OAuth, start_oauth
from vetocore.web import organiser, pages


def page_routes(context: Context) -> list[Route]:
    return [*pages.routes(context), *organiser.routes(context)]


def http_app(server: Server, access: Access, oauth: OAuth | None = None) -> ASGIApp:
    """The tools, the pages and, with `oauth`, signing in, all behind the guard."""
    endpoint = McpEndpoint(server)
    routes = [*(Route(path, endpoint) for path in MCP_PATHS), *page_routes(server.workspace)]
    if oauth:
        routes.extend(oauth.routes())
    app = Starlette(routes=routes, lifespan=endpoint.lifespan)
    # Starlette redirects to an absolute address, which behind a proxy has the wrong scheme, host or prefix.
    app.router.redirect_slashes = False
    return Guard(app, access, oauth)


def pages_app(context: Context, access: Access) -> ASGIApp:
    """The pages alone, with no route to the tools at all."""
    return Guard(Starlette(routes=page_routes(context)), access)


def serve_http(server: Server, access: Access, port: int) -> None:
    """Print where the server listens, and serve the tools and pages until it is stopped."""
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
    """Serve the pages alone until the server is stopped."""
    share_the_interpreter()
    _run(pages_app(context, access), listener)


def _run(app: ASGIApp, listener: socket.socket) -> None:
    # No access log: a link's path is a secret.
    config = uvicorn.Config(app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=3)
    uvicorn.Server(config).run([listener])
