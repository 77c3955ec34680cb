"""Streamable HTTP, with the pages beside it; or the pages alone."""

import gc
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.routing import Route
from starlette.types import ASGIApp

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.background import background_work
from vetocore.deliberation.hosting.reach import serving_at
from vetocore.deliberation.hosting.webhook import Webhook
from vetocore.server.app import Server, share_the_interpreter
from vetocore.server.endpoint import McpEndpoint
from vetocore.server.guard import MCP_PATHS, Access, Guard
from vetocore.server.network import base_of, listen, url_of
from vetocore.server.oauth.service import OAuth, start_oauth
from vetocore.web import organiser, pages
from vetocore.web.organiser.start import StartPage

# How often a stdio server whose port is taken tries for it again.
RETRY_SECONDS = 3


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


def pages_app(context: Context, access: Access, start_page: StartPage | None = None) -> ASGIApp:
    """The pages alone, with no route to the tools at all."""
    routes = [start_page.route()] if start_page else []
    return Guard(Starlette(routes=routes + page_routes(context)), access)


def serve_http(server: Server, access: Access, port: int, webhook: Webhook | None = None) -> None:
    """Print where the server listens, and serve the tools and pages until it is stopped."""
    with listen(access.host, port) as listener:
        local = url_of(access.host, listener)
        base = (access.public_url or local).rstrip("/")
        with serving_at(server.workspace, base), background_work(server.workspace, webhook):
            oauth, about_oauth = start_oauth(server.workspace.db, access, base)
            print(f"MCP at {local}/mcp; ballot links under {base}/b/", file=sys.stderr, flush=True)
            if about_oauth:
                print(about_oauth, file=sys.stderr, flush=True)
            _web_server(http_app(server, access, oauth)).run([listener])


def serve_pages(
    context: Context,
    access: Access,
    listener: socket.socket,
    webhook: Webhook | None = None,
    start_page: StartPage | None = None,
) -> None:
    """Serve the pages alone until the server is stopped."""
    share_the_interpreter()
    with background_work(context, webhook):
        _web_server(pages_app(context, access, start_page)).run([listener])


@contextmanager
def pages_in_background(context: Context, access: Access, port: int, webhook: Webhook | None) -> Iterator[None]:
    """Serve the pages from a thread while the block runs the stdio server.

    Clients start several copies of a server. One that finds the port taken still serves its tools, and takes the pages
    over when the port comes free.
    """
    web = _web_server(pages_app(context, access))
    tried, stop = threading.Event(), threading.Event()

    def serve() -> None:
        while not stop.is_set():
            try:
                with listen(access.host, port) as listener:
                    base = base_of(access.host, listener, access.public_url)
                    with serving_at(context, base), background_work(context, webhook):
                        print(f"Pages under {base}/", file=sys.stderr, flush=True)
                        tried.set()
                        web.run([listener])
            except VetocoreError as error:
                if not tried.is_set():
                    print(f"{error} The tools work meanwhile, and it will be tried again.", file=sys.stderr, flush=True)
            finally:
                tried.set()
            stop.wait(RETRY_SECONDS)

    thread = threading.Thread(target=serve, name="pages", daemon=True)
    thread.start()
    tried.wait()  # So that the very first link has the right address.
    try:
        yield
    finally:
        stop.set()
        web.should_exit = True
        thread.join(RETRY_SECONDS)


def _web_server(app: ASGIApp) -> uvicorn.Server:
    # What is loaded by now lives as long as the server, so the collector need not walk it during people's taps.
    gc.freeze()
    # No access log: a link's path is a secret.
    config = uvicorn.Config(app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=3)
    return uvicorn.Server(config)
