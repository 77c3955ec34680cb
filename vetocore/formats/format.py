"""What a format's module provides, and the file that it is handed. `registry.py` lists the formats."""

import re
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile
from vetocore.formats.native import Document
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables import FileTable, Row, make_table, text_rows, workbook_rows
from vetocore.formats.tables.words import squeeze
from vetocore.formats.text import decode, load_json

ZIP_MARK = b"PK\x03\x04"
# A format's own marks stand within this many characters, or rows, of the start.
_HEAD_CHARACTERS, _HEAD_ROWS = 100_000, 30


@dataclass(frozen=True)
class File:
    """A file's name and content. `sibling` gives the content of a file beside it, by name, if there is one."""

    name: str
    content: bytes | str
    sibling: Callable[[str], bytes | str | None] = lambda name: None


@dataclass
class OpenedFile:
    """A file being read. It is decoded and split only once, however many formats look at it.

    A reader adds to `notes` what it assumed or left out. They are stored and reported, so they never name a voter.
    """

    file: File
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    document: Document | None = None

    def with_options(self, options: ReadOptions) -> "OpenedFile":
        """Give the same file, already split, to be read again with other options."""
        again = copy(self)
        again.options, again.notes = options, []
        return again

    @property
    def ending(self) -> str:
        return ending_of(self.file.name)

    @property
    def is_zipped(self) -> bool:
        return isinstance(self.file.content, bytes) and self.file.content.startswith(ZIP_MARK)

    @cached_property
    def text(self) -> str:
        """The decoded content. It is empty for a workbook."""
        if self.is_zipped:
            return ""
        return decode(self.file.content, self.options.get("encoding"), self.notes)

    @cached_property
    def head(self) -> str:
        return self.text[:_HEAD_CHARACTERS]

    @cached_property
    def lines(self) -> list[str]:
        if self.text.count("\n") > limits.FILE_LINES:
            raise VetocoreError(
                f"The file is past the limit of {limits.FILE_LINES:,} lines. Put equal ballots on one, with a count."
            )
        return self.text.split("\n")

    @cached_property
    def json(self) -> Any:
        return load_json(self.text)

    @cached_property
    def rows(self) -> list[Row]:
        if self.is_zipped and isinstance(self.file.content, bytes):
            return workbook_rows(self.file.content, self.options, self.notes)
        return text_rows(self.text, self.options)

    @cached_property
    def _top_rows(self) -> list[set[str]]:
        rows = self.rows[:_HEAD_ROWS] if self.is_zipped else text_rows(self.text, self.options, _HEAD_ROWS)
        return [{squeeze(cell[:300]) for cell in set(cells)} for _, cells in rows]

    def header_with(self, *patterns: str) -> int | None:
        """The position of the first row near the top that has a heading for each pattern. See `squeeze`."""
        for position, headings in enumerate(self._top_rows):
            if all(any(re.fullmatch(pattern, heading) for heading in headings) for pattern in patterns):
                return position
        return None

    def table_from(self, position: int, ignore: list[str] | None = None) -> FileTable:
        """The table whose header is the row at this position. `ignore` takes the place of that option."""
        options: ReadOptions = {"header_row": self.rows[position][0]}
        if "blank" in self.options:
            options["blank"] = self.options["blank"]
        options["ignore"] = self.options.get("ignore", []) if ignore is None else ignore
        return make_table(self.rows, options, self.notes)

    def rows_beside(self, name: str) -> list[Row] | None:
        """The rows of another file of the same export."""
        content = self.file.sibling(name)
        if content is None:
            return None
        try:
            return text_rows(decode(content, self.options.get("encoding"), self.notes), {})
        except VetocoreError as error:
            raise VetocoreError(f"In {name}: {error}") from None


@dataclass(frozen=True)
class Export:
    """Files that hold one set of ballots together. `main` is the one to open, and `parts` names all that are known.

    Their names begin with `prefix`, as do those of any other tables that came with them.
    """

    prefix: str
    main: str
    parts: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format. `title`, `about` and `unlisted` (what a ballot leaves out) go into the help and the manual.

    `claims` says whether a file is this format's own. `options` lists those that `read` heeds, besides the ones that
    every format does; None is all. `write` is given the ending wanted, one of `written_endings`, or None for any.
    `exports` finds, among a folder's file names, the sets that belong together.
    """

    name: str
    title: str
    about: str
    unlisted: str
    claims: Callable[[OpenedFile], bool]
    read: Callable[[OpenedFile], Profile]
    endings: tuple[str, ...] = ()
    options: tuple[str, ...] | None = ("unlisted", "twice")
    is_tabular: bool = False
    write: Callable[[Profile, str | None], str] | None = None
    written_endings: tuple[str, ...] = ()
    exports: Callable[[Sequence[str]], list[Export]] | None = None


def ending_of(name: str) -> str:
    _, dot, ending = name.rpartition(".")
    return ending.lower() if dot else ""
