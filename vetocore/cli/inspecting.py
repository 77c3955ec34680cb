"""The command that looks at a file before anything is done with it."""

import shlex
from typing import Any

import click

from vetocore.cli import options
from vetocore.cli.output import print_json, print_table, say, say_notes, with_flags
from vetocore.formats import registry
from vetocore.formats.folders import open_path
from vetocore.formats.preview import Preview, preview_file
from vetocore.wording.text import printable


@click.command(help=f"Show a file's columns and how it would be read. It reads: {registry.titles()}.")
@click.argument("file")
@options.as_json
@options.reading
def inspect(file: str, as_json: bool, **reading: Any) -> None:
    preview = preview_file(open_path(file), options.given(reading))
    if as_json:
        print_json(preview)
        return
    _print_content(preview)
    if "reading" in preview:
        more = ", …" if preview["statements"] > len(preview["first_statements"]) else ""
        say(f"Statements: {'; '.join(preview['first_statements'])}{more}")
        for line in preview["reading"]:
            say(with_flags(line))
        return
    say(f"Not read. {with_flags(preview['refusal'])}", bold=True)
    for suggestion in preview["suggestions"]:
        say()
        # Not through `say`, which would wrap the command and change the spaces in its values.
        click.echo(printable(f"vetocore inspect {shlex.quote(file)} {options.as_flags(suggestion['options'])}"))
        say_notes([suggestion["meaning"]])


def _print_content(preview: Preview) -> None:
    if "columns" in preview:
        rows = [["Column", "Holds", "Read as", "Samples"]]
        for column in preview["columns"]:
            rows.append([_short(column["heading"]), column["holds"], column["role"], " | ".join(column["samples"])])
        print_table(rows, wraps=3)
        if "more_columns" in preview:
            say(f"And {preview['more_columns']:,} more columns.")
        say()
    if "first_lines" in preview:
        for line in preview["first_lines"]:
            say(line, 2)
        say()


def _short(heading: str) -> str:
    """Shorten a heading in the middle, since a form's begin with the question and end with what tells them apart."""
    return heading if len(heading) <= 48 else f"{heading[:20]}…{heading[-27:]}"
