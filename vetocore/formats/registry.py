"""Every format. The reader, the tools' descriptions, the commands' help and the manual all follow from this list.

To add a format, give its module a `Format`, and list it here.
"""

from vetocore.formats import (
    abif,
    allourideas,
    blt,
    cast_votes,
    chat,
    cvotes,
    native_file,
    pabulib,
    polis,
    preflib,
    remesh,
)
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tables import read_table
from vetocore.formats.unread import refuse_if_unread

ANY_TABLE = Format(
    name="table",
    title="CSV, TSV, xlsx",
    about="Form exports and other tables of ranks, ratings, orders or pairs",
    unlisted="Last among ranks and ticks; unanswered among ratings",
    endings=("csv", "tsv", "xlsx"),
    options=None,
    is_tabular=True,
    claims=lambda opened: True,
    read=lambda opened: read_table(opened.rows, opened.options, opened.notes),
)
# The first to claim a file reads it, so those with the surest marks come first. ABIF's metadata looks like JSON.
FORMATS = (
    abif.FORMAT,
    native_file.FORMAT,
    preflib.FORMAT,
    blt.FORMAT,
    cvotes.FORMAT,
    pabulib.FORMAT,
    chat.FORMAT,
    polis.FORMAT,
    remesh.FORMAT,
    allourideas.FORMAT,
    cast_votes.FORMAT,
    ANY_TABLE,
)
# As people are told of them: tables first, and our own last.
LISTED = sorted(FORMATS, key=lambda format_: (format_ is not ANY_TABLE, format_ is native_file.FORMAT))
WRITERS = {format_.name: format_.write for format_ in LISTED if format_.write}
# The name of the format that writes each ending.
WRITTEN_ENDINGS = {ending: format_.name for format_ in LISTED for ending in format_.written_endings}


def identify(opened: OpenedFile) -> Format:
    refuse_if_unread(opened)
    return next(format_ for format_ in FORMATS if format_.claims(opened))


def titles() -> str:
    return ", ".join(format_.title for format_ in LISTED)


def written_endings() -> str:
    *first, last = (f".{ending}" for ending in WRITTEN_ENDINGS)
    return f"{', '.join(first)} or {last}"
