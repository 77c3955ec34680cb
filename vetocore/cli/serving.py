"""`vetocore serve`."""

import gc
from pathlib import Path

import click

from vetocore.cli import listening, options
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.hosting.reach import DEFAULT_PORT
from vetocore.deliberation.hosting.webhook import Webhook, check_webhook_url
from vetocore.deliberation.workspace import Workspace
from vetocore.wording.advice import advising
from vetocore.wording.toolsets import tools_in


@click.command()
@options.database
@click.option(
    "--toolsets",
    envvar="VETOCORE_TOOLSETS",
    default="all",
    help="The sets of tools to offer, with commas: chat, hosting, research. Default: VETOCORE_TOOLSETS, or all.",
)
@click.option(
    "--allow",
    multiple=True,
    type=click.Path(exists=True, file_okay=False),
    help="A folder that tools may read and write (stdio only).",
)
@click.option(
    "--http", is_flag=True, help="Speak streamable HTTP at /mcp, and serve the participants' and organisers' pages."
)
@click.option("--pages", is_flag=True, help="Stay on stdio, and serve the pages too. The tools are not on the network.")
@listening.lan
@click.option("--host", help="The interface. Default: 127.0.0.1. With --http, any other needs a token.")
@click.option("--port", type=click.IntRange(0, 65535), help=f"Default: {DEFAULT_PORT}; 0 takes a free one.")
@click.option(
    "--token",
    envvar="VETOCORE_TOKEN",
    help="The bearer token that MCP clients must send. Better set as VETOCORE_TOKEN.",
)
@click.option(
    "--public-url", help="Where participants reach this server, for their links. With --http, it needs a token."
)
@listening.webhook
def serve(
    db: Path | None,
    toolsets: str,
    allow: tuple[str, ...],
    http: bool,
    pages: bool,
    lan: bool,
    host: str | None,
    port: int | None,
    token: str | None,
    public_url: str | None,
    webhook: str | None,
) -> None:
    """Run the MCP server, on stdio by default."""
    offered = tools_in(toolsets)
    gc.disable()  # Collecting while the SDK loads is wasted work, and a good part of start-up.
    from vetocore.server.app import WAIT_SECONDS, Server, share_the_interpreter
    from vetocore.server.guard import Access

    gc.freeze()
    gc.enable()
    if http and allow:
        raise VetocoreError("Over HTTP, tools never touch the server's files. Leave out --allow.")
    if not (http or pages) and (lan or host or public_url or port is not None):
        raise VetocoreError(
            "--lan, --host, --port and --public-url are for a server on the network. Add --http, or --pages to serve "
            "only the pages there."
        )
    if webhook and (http or pages):
        check_webhook_url(webhook)
    access = Access(listening.interface_for(lan, host), token, public_url, pages_only=not http)
    port = DEFAULT_PORT if port is None else port
    share_the_interpreter()
    with advising("tool"), Workspace(db, folders=allow, wait=WAIT_SECONDS) as workspace:
        hook = Webhook(workspace, webhook) if webhook else None
        if http:
            from vetocore.server.http import serve_http

            serve_http(Server(workspace, offered), access, port, hook)
        elif pages:
            from vetocore.server.http import pages_in_background

            with pages_in_background(workspace, access, port, hook):
                Server(workspace, offered).run()
        else:
            if hook:
                click.echo("The webhook is not used, since this server serves no pages. Add --pages.", err=True)
            Server(workspace, offered).run()
