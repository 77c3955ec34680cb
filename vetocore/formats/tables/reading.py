"""Reading a table's rows as ballots."""

from vetocore.core.profile import Profile
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.row_per_answer import read_answers
from vetocore.formats.tables.row_per_voter import read_rows
from vetocore.formats.tables.table import make_table


def read_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> Profile:
    """The ballots in these rows. How they were read is added to `notes`."""
    table = make_table(rows, options, notes)
    return read_answers(table) or read_rows(table)
