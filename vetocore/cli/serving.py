"""`vetocore serve`."""

import gc
from pathlib import Path

import click

from vetocore.cli import options
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.hosting.links import DEFAULT_PORT
from vetocore.deliberation.workspace import Workspace


@click.command()
@options.database
@click.option(
    "--allow",
    multiple=True,
    type=click.Path(exists=True, file_okay=False),
    help="A folder that tools may read and write (stdio only).",
)
@click.option(
    "--http", is_flag=True, help="Speak streamable HTTP at /mcp, and serve the participants' and organisers' pages."
)
@click.option("--host", help="The interface. Default: 127.0.0.1; any other needs a token.")
@click.option("--port", type=click.IntRange(0, 65535), help=f"Default: {DEFAULT_PORT}; 0 takes a free one.")
@click.option(
    "--token",
    envvar="VETOCORE_TOKEN",
    help="The bearer token that MCP clients must send. Better set as VETOCORE_TOKEN.",
)
@click.option("--public-url", help="Where participants reach this server, for ballot links. Needs a token.")
def serve(
    db: Path | None,
    allow: tuple[str, ...],
    http: bool,
    host: str | None,
    port: int | None,
    token: str | None,
    public_url: str | None,
) -> None:
    """Run the MCP server, on stdio by default."""
    gc.disable()  # Collecting while the SDK loads is wasted work, and a good part of start-up.
    from vetocore.server.app import WAIT_SECONDS, Server, share_the_interpreter
    from vetocore.server.guard import Access

    gc.freeze()
    gc.enable()
    if http and allow:
        raise VetocoreError("Over HTTP, tools never touch the server's files. Leave out --allow.")
    if not http and (host or public_url or port is not None):
        raise VetocoreError("--host, --port and --public-url are for the HTTP server. Add --http.")
    access = Access(host or "127.0.0.1", token, public_url)
    share_the_interpreter()
    with Workspace(db, folders=allow, wait=WAIT_SECONDS) as workspace:
        if http:
            from vetocore.server.http import serve_http

            serve_http(Server(workspace), access, DEFAULT_PORT if port is None else port)
        else:
            Server(workspace).run()
