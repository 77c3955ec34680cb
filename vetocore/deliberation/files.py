"""Files that a call brings in as content, or writes to a path."""

import base64
import binascii
from os.path import exists
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.formats.format import File
from vetocore.formats.text import dump_json

# Some clients parse a string of JSON before sending it.
Content = Annotated[str, BeforeValidator(lambda value: dump_json(value) if isinstance(value, dict) else value)]


def as_file(content: str, name: str = "", comments: str | None = None) -> File:
    """Content from a call. An xlsx workbook comes as base64, and always begins the same way."""
    if comments and len(comments) > limits.FILE_BYTES:
        raise VetocoreError(f"`comments` is past the limit of {limits.FILE_BYTES:,} bytes. Use a sample of them.")
    data: str | bytes = content
    if content.startswith("UEsDB"):
        try:
            data = base64.b64decode(content)
        except (binascii.Error, ValueError):
            raise VetocoreError(
                "`content` begins like a workbook in base64, but is cut short. Send all of it."
            ) from None
    return File(name, data, {"comments.csv": comments}.get)


def allowed_target(context: Context, path: str, overwrite: bool) -> Path:
    """The path to write to, if calls may touch it and nothing would be lost."""
    target = context.allow(path)
    # Windows and macOS take names that differ in case for one file.
    if exists(target) and target.name.casefold().startswith(context.db.path.name.casefold()):
        raise VetocoreError(f"{target} is named as part of the database. Choose another `path`.")
    if exists(target) and not overwrite:
        raise VetocoreError(f"{target} exists. Choose another `path`, or set `overwrite`.")
    return target
