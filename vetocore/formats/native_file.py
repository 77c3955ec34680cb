"""Our own JSON as one of the formats. `native.py` has the document itself."""

import re

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.native import check_document, read_document, write_document
from vetocore.formats.text import dump_json


def holds_ballots(opened: OpenedFile) -> bool:
    """Whether JSON is meant to be ours, even if it is damaged, and not some other program's."""
    try:
        return isinstance(opened.json, dict) and {"statements", "voters"} <= opened.json.keys()
    except VetocoreError:
        return '"statements"' in opened.head


def _claims(opened: OpenedFile) -> bool:
    return opened.ending == "json" or bool(re.match(r'\s*\{\s*"', opened.head))


def _read(opened: OpenedFile) -> Profile:
    opened.document = check_document(opened.json)
    return read_document(opened.document, opened.options)


FORMAT = Format(
    name="json",
    title="vetocore JSON",
    about="The arguments of `find_common_ground`, or an export",
    unlisted="Last, unless it says `unlisted`; unrated is unanswered",
    endings=("json",),
    options=("unlisted",),
    claims=_claims,
    read=_read,
    write=lambda profile, ending: dump_json(write_document(profile)),
    written_endings=("json",),
)
