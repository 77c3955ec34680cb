"""The one reader behind the library, the commands and the import tool."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from os.path import expanduser
from pathlib import Path
from typing import Unpack

import numpy as np
from pydantic import TypeAdapter

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.formats import native, polis, preflib
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.tables import Row, Table, make_table, read_table, text_rows, workbook_rows
from vetocore.formats.text import decode, dump_json, load_json, read_bytes, write_file
from vetocore.formats.validation import check

_OPTIONS = TypeAdapter(ReadOptions)
Sibling = Callable[[str], bytes | str | None]


@dataclass(frozen=True)
class File:
    """A file's name and content, and a way to get the files beside it (a Polis export has several)."""

    name: str
    content: bytes | str
    sibling: Sibling = lambda name: None


def open_path(path: str | Path, allow: Callable[[Path], Path] = lambda path: path) -> File:
    """`allow` sees every path before it is touched, and raises to refuse it."""
    file = allow(Path(expanduser(path)))
    if _is(file, Path.is_dir):
        found = [file / name for name in polis.VOTE_FILES if _is(file / name, Path.is_file)]
        if not found:
            raise VetocoreError(f"{path} is a folder with no Polis votes file. Name a file in it.")
        file = found[0]

    def sibling(name: str) -> bytes | None:
        other = file.with_name(re.sub(r"(participants?-)?votes\.csv$", name, file.name))
        other = other if other != file and other.is_file() else file.with_name(name)
        return read_bytes(allow(other)) if other.is_file() else None

    return File(file.name, read_bytes(allow(file)), sibling)


def _is(path: Path, test: Callable[[Path], bool]) -> bool:
    try:
        return test(path)
    except OSError:  # Such as a name too long; reading it gives the message.
        return False


def read_profile(path: str | Path, **options: Unpack[ReadOptions]) -> Profile:
    """Read PrefLib, CSV, TSV, xlsx, a Polis export or vetocore's JSON. The result's `reading` says how it was read."""
    return read_file(open_path(path), options)[0]


def parse_profile(content: str | bytes, name: str = "", **options: Unpack[ReadOptions]) -> Profile:
    """As `read_profile`, for content already in hand."""
    return read_file(File(name, content), options)[0]


def read_file(file: File, options: ReadOptions) -> tuple[Profile, native.Document | None]:
    """The profile, and the document behind it if the file is our own JSON."""
    options = check(_OPTIONS, {key: value for key, value in options.items() if value is not None})
    notes: list[str] = []
    try:
        profile, document = _read(file, options, notes)
        for k, text in enumerate(profile.texts, 1):
            limits.check_text(text, f"Statement {k}")
        if least := options.get("min_votes"):
            profile = _keep_active(profile, least, notes)
    except native.NothingToScore:
        raise
    except Unsettled as error:
        raise error.in_file(file.name) from None
    except VetocoreError as error:
        raise VetocoreError(f"{file.name}: {error}" if file.name else str(error)) from None
    if "source" in options:
        profile = replace(profile, sources=(options["source"],) * len(profile.sources))
    size = f"Read {plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}."
    reading = sorted([*profile.reading, *notes], key=lambda note: not note.startswith("Layout"))
    return replace(profile, reading=(size, *reading)), document


def _read(file: File, options: ReadOptions, notes: list[str]) -> tuple[Profile, native.Document | None]:
    content, suffix = file.content, file.name.rpartition(".")[2].lower()
    if len(content) > limits.FILE_BYTES:
        raise VetocoreError(f"The content is past the limit of {limits.FILE_BYTES:,} bytes. Use a sample of it.")
    if isinstance(content, bytes) and content.startswith(b"\xd0\xcf\x11\xe0"):
        raise VetocoreError("This is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        rows = workbook_rows(content, options, notes)
    else:
        text = decode(content, options.get("encoding"), notes)
        if suffix == "json" or re.match(r'\s*\{\s*"', text):
            _note_unused(options, notes)
            document = native.check_document(load_json(text))
            return native.read_document(document, options), document
        if suffix in preflib.KINDS or re.search(r"(?im)^[ \t]*#[ \t]*NUMBER ALTERNATIVES", text[:100_000]):
            _note_unused(options, notes)
            return preflib.read_preflib(text, suffix if suffix in preflib.KINDS else "", options), None
        rows = text_rows(text, options)
    if not _is_polis(rows):
        return read_table(rows, options, notes), None
    table = make_table(rows, options, notes)
    _note_unused(options, notes)
    comments, summary = (file.sibling(name) for name in ("comments.csv", "summary.csv"))
    about = text_rows(decode(summary, None, []), {}) if summary else []
    topic = next((cells[1] for _, cells in about if cells[0] == "topic" and len(cells) > 1), "")
    return polis.read_polis(table, None if comments is None else _comments(comments, options, notes), topic), None


def _is_polis(rows: list[Row]) -> bool:
    try:
        top = make_table(rows[:30], {}, [])
    except VetocoreError:  # The reader of tables says what is wrong, or reads it in another way.
        return False
    return polis.is_polis(top)


def _note_unused(options: ReadOptions, notes: list[str]) -> None:
    unused = [f"`{name}`" for name in ("best", "question", "layout", "columns", "weight") if name in options]
    notes += [f"Not used, since this format settles it: {', '.join(unused)}."] * bool(unused)


def _comments(content: bytes | str, options: ReadOptions, notes: list[str]) -> Table:
    return make_table(text_rows(decode(content, options.get("encoding"), notes), {}), {}, [])


def _keep_active(profile: Profile, least: int, notes: list[str]) -> Profile:
    answers = np.array(profile.answer_counts)
    if answers.max() < least:
        raise VetocoreError(f"Nobody answered on {least} statements; the most is {answers.max()}. Lower `min_votes`.")
    kept = profile.subset(voters=np.flatnonzero(answers >= least).tolist())
    notes.append(
        f"Left out: {plural(profile.voter_count - kept.voter_count, 'voter')} with fewer than {least} answers."
    )
    return kept


def write_profile(profile: Profile, path: str | Path) -> None:
    """Write vetocore's JSON or PrefLib, by the path's ending. A toi file can hold any ballots; a soc, the fewest."""
    suffix = Path(path).suffix.lower()[1:]
    if suffix == "json":
        return write_file(path, dump_json(native.write_document(profile)))
    if suffix not in ("soc", "soi", "toc", "toi"):
        raise VetocoreError(f"Cannot tell what to write to {path}. End it in .json, .soc, .soi, .toc or .toi.")
    return write_file(path, preflib.write_preflib(profile, suffix))
