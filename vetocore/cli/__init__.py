"""The `vetocore` command."""

import gc
from typing import Any

import click

from vetocore import __version__
from vetocore.cli import (
    checking,
    deliberations,
    demo,
    doctor,
    evaluating,
    hosting,
    inspecting,
    mediating,
    organising,
    rounds,
    scoring,
    serving,
    status,
)
from vetocore.cli.console import prepare_streams
from vetocore.cli.options import as_flags
from vetocore.cli.output import with_flags
from vetocore.core.errors import VetocoreError
from vetocore.formats.options import Unsettled
from vetocore.wording.advice import advising
from vetocore.wording.text import printable


class _Commands(click.Group):
    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        prepare_streams()  # Here, since --help prints before any command is invoked.
        return super().make_context(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with advising("terminal"):
                return super().invoke(ctx)
        except VetocoreError as error:
            message = error.spelled(as_flags) if isinstance(error, Unsettled) else str(error)
            command = self.commands.get(ctx.invoked_subcommand or "")
            raise click.ClickException(printable(with_flags(message, command))) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="vetocore")
def main() -> None:
    """Find the statement a divided group can live with. Start with `vetocore demo`."""


for module in (
    demo,
    doctor,
    serving,
    hosting,
    status,
    organising,
    rounds,
    inspecting,
    mediating,
    scoring,
    deliberations,
    evaluating,
    checking,
):
    for command in vars(module).values():
        if isinstance(command, click.Command):
            main.add_command(command)

# What was imported lives as long as the process. The collector would walk it again and again, and once more at exit.
gc.freeze()
