"""Finding files: one by its path, an export by its folder, or every file of ballots below a folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from os.path import expanduser
from pathlib import Path

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats import native_file
from vetocore.formats.format import Export, File, Format, OpenedFile, ending_of
from vetocore.formats.registry import ANY_TABLE, FORMATS, identify
from vetocore.formats.text import read_bytes

# Sees every path before it is touched, and raises to refuse it.
Allow = Callable[[Path], Path]


def anywhere(path: Path) -> Path:
    return path


def open_path(path: str | Path, allow: Allow = anywhere) -> File:
    """Load a file, or the main file of the one export in a folder."""
    file = allow(Path(expanduser(path)))
    if os.path.isdir(file):
        exports = _exports(file, _names(file, os.path.isfile), allow)
        if not exports:
            kinds = " or ".join(format_.title for format_ in FORMATS if format_.exports)
            raise VetocoreError(f"{clip(path, 200)} is a folder with no {kinds} export. Name a file in it.")
        if len(exports) > 1:
            mains = some(export.main for export in exports)
            raise VetocoreError(f"{clip(path, 200)} holds several exports: {mains}. Name one of these files.")
        file = file / exports[0].main

    def sibling(name: str) -> bytes | None:
        other = file.with_name(name)
        return read_bytes(allow(other)) if os.path.isfile(other) else None

    return File(file.name, read_bytes(allow(file)), sibling)


def _names(folder: Path, is_wanted: Callable[[Path], bool]) -> list[str]:
    """List a folder's entries, without hidden files and the lock files that Office leaves."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise VetocoreError(f"Cannot read {clip(folder, 200)}: {error.strerror}. Check the path.") from None
    return [name for name in names if not name.startswith((".", "~$")) and is_wanted(folder / name)]


def _exports(folder: Path, names: list[str], allow: Allow) -> list[Export]:
    """Find the exports in a folder. A name such as town-votes.csv is not enough: the format must claim the file."""
    found = []
    for format_ in FORMATS:
        for export in format_.exports(names) if format_.exports else ():
            opened = OpenedFile(open_path(folder / export.main, allow), {})
            if _format_of(opened) in (format_, None):
                found.append(export)
    return found


def _format_of(opened: OpenedFile) -> Format | None:
    try:
        return identify(opened)
    except VetocoreError:
        return None


@dataclass
class FolderListing:
    """What a folder holds: `ballots` are files or folders that are one export, and `passed_over` the other files."""

    ballots: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)


def find_ballots(folder: Path, allow: Allow = anywhere) -> FolderListing:
    """Find everything to read in a folder and below it. Links to folders are not followed."""
    found = FolderListing()
    waiting, seen = [folder], 0
    while waiting:
        current = waiting.pop()
        allow(current)
        names = _names(current, os.path.isfile)
        inner = _names(current, lambda path: os.path.isdir(path) and not os.path.islink(path))
        seen += len(names) + len(inner)
        if seen > limits.FOLDER_FILES:
            raise VetocoreError(
                f"{clip(folder, 200)} holds more than {limits.FOLDER_FILES:,} files, the limit. Give a smaller one."
            )
        _add_files(found, current, names, allow)
        waiting += [current / name for name in reversed(inner)]
    if not found.ballots:
        raise VetocoreError(f"{clip(folder, 200)} holds no file of ballots. Give another folder, or name the files.")
    return found


def _add_files(found: FolderListing, folder: Path, names: list[str], allow: Allow) -> None:
    exports = _exports(folder, names, allow)
    parts = {part for export in exports for part in export.parts}
    files = []
    for path in (folder / name for name in names if name not in parts):
        came_with_an_export = path.suffix == ".csv" and any(path.name.startswith(each.prefix) for each in exports)
        if not came_with_an_export and _holds_ballots(path, allow):
            files.append(path)
        else:
            found.passed_over.append(path)
    if len(exports) == 1 and not files:
        found.ballots.append(folder)
    else:
        found.ballots += sorted(files + [folder / export.main for export in exports])


def _holds_ballots(path: Path, allow: Allow) -> bool:
    """Whether a file is to be read. One with a format's ending is, since leaving it out would change the result.

    JSON and plain text hold all kinds of things, so these must show it by their content.
    """
    ending = ending_of(path.name)
    if ending not in ("json", "txt"):
        return any(ending in format_.endings for format_ in FORMATS)
    opened = OpenedFile(open_path(path, allow), {})
    format_ = _format_of(opened)
    if format_ is native_file.FORMAT:
        return native_file.holds_ballots(opened)
    return format_ not in (None, ANY_TABLE)
