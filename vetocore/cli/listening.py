"""What `vetocore host` and `vetocore serve` share: the options that say who reaches the pages, and the webhook."""

import click

from vetocore.core.errors import VetocoreError

lan = click.option("--lan", is_flag=True, help="Let others on the local network reach the links.")
webhook = click.option(
    "--webhook",
    envvar="VETOCORE_WEBHOOK",
    metavar="URL",
    help="Post new proposals, results and rounds to this Slack or Mattermost webhook. Better set as VETOCORE_WEBHOOK.",
)


def interface_for(lan: bool, host: str | None) -> str:
    """The address to listen on."""
    from vetocore.server import network

    if lan and host:
        raise VetocoreError("--lan finds the address that --host gives. Use one of them.")
    return network.lan_address() if lan else host or "127.0.0.1"
