"""Streamable HTTP, with the ballot pages beside it."""

import socket
import sys

import uvicorn
from mcp.server.transport_security import TransportSecuritySettings
from starlette.types import ASGIApp

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.participants.links import remember_base
from vetocore.server.app import Server
from vetocore.server.guard import Access, Guard
from vetocore.server.oauth.service import OAuth, start_oauth
from vetocore.web import pages


def http_app(server: Server, access: Access, oauth: OAuth | None = None) -> ASGIApp:
    # The guard checks Host and Origin for every route, so the SDK's narrower check is off.
    unchecked = TransportSecuritySettings(enable_dns_rebinding_protection=False)
    app = server.streamable_http_app(transport_security=unchecked, max_request_body_size=limits.REQUEST_BYTES)
    app.router.routes.extend(pages.routes(server.workspace))
    if oauth:
        app.router.routes.extend(oauth.routes())
    return Guard(app, access, oauth)


def serve_http(server: Server, access: Access, port: int) -> None:
    six = ":" in access.host
    try:
        listener = socket.create_server(
            (access.host, port), family=socket.AF_INET6 if six else socket.AF_INET, backlog=2048
        )
    except OSError as error:
        raise VetocoreError(
            f"Cannot listen on {access.host} port {port}: {error.strerror}. Set --host or --port."
        ) from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(access.host, f"[{access.host}]" if six else access.host)
        local = f"http://{host}:{listener.getsockname()[1]}"
        base = (access.public_url or local).rstrip("/")
        remember_base(server.workspace, base)
        oauth, about_oauth = start_oauth(server.workspace.db, access, base)
        print(f"MCP at {local}/mcp; ballot links under {base}/b/", file=sys.stderr, flush=True)
        if about_oauth:
            print(about_oauth, file=sys.stderr, flush=True)
        # No access log: a ballot link's path is a secret.
        config = uvicorn.Config(
            http_app(server, access, oauth),
            log_level="warning",
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=3,
        )
        uvicorn.Server(config).run([listener])
