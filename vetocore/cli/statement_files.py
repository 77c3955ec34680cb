"""The options with which a command takes statements from a file."""

from typing import get_args

import click

from vetocore.cli.options import F, given
from vetocore.core.errors import VetocoreError
from vetocore.formats.folders import open_path
from vetocore.formats.statements import Each, read_statements

_OPTIONS = [
    click.option("--statements", "file", help="A text file of statements, or a CSV or xlsx with a column of them."),
    click.option("--column", help="That column's heading. Default: one such as Statement or Text."),
    click.option("--each", type=click.Choice(get_args(Each)), help="What one statement is, in a text file."),
    click.option("--sheet", help="The workbook's sheet."),
    click.option("--encoding", help="The text encoding, such as cp1252."),
]


def statement_options(command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def statements_in(
    notes: list[str], file: str | None, column: str | None, each: Each | None, **reading: str | None
) -> list[str]:
    if file is not None:
        return read_statements(open_path(file), notes, column, each, given(reading))
    if column or each or given(reading):
        raise VetocoreError("--column, --each, --sheet and --encoding say how to read a file. Add --statements FILE.")
    return []
