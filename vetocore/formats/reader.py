"""The one reader behind the library, the commands and the import tool."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Unpack

import numpy as np
from pydantic import TypeAdapter

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats import native, registry
from vetocore.formats.example import example_ballot
from vetocore.formats.folders import open_path
from vetocore.formats.format import File, Format, OpenedFile, ending_of
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.suggesting import read_or_suggest
from vetocore.formats.text import MAIL_ADDRESS, write_file
from vetocore.formats.validation import check

_OPTIONS = TypeAdapter(ReadOptions)
_FOR_EVERY_FORMAT = ("encoding", "min_votes", "source")
_FOR_EVERY_TABLE = ("sheet", "separator")


def read_profile(path: str | Path, **options: Unpack[ReadOptions]) -> Profile:
    """Read ballots from a file in any supported format, or from the folder of a Polis or Remesh export.

    Args:
        path: The file or folder.
        **options: What the file leaves open, such as `best="low"` or `question="2"`. docs/files.md lists them.

    Returns:
        The ballots. Their `reading` says how the file was read, and what was guessed or left out.

    Raises:
        VetocoreError: The file is malformed or ambiguous. Its `suggestions`, if any, are options that read the file.
    """
    return read_file(open_path(path), options)[0]


def parse_profile(content: str | bytes, name: str = "", **options: Unpack[ReadOptions]) -> Profile:
    """Read ballots from text or bytes that are already in memory.

    Args:
        content: What the file would hold.
        name: The file's name, if it has one. Its ending helps to tell the format.
        **options: As for `read_profile`.

    Returns:
        The ballots, with their `reading`.
    """
    return read_file(File(name, content), options)[0]


def read_file(file: File, options: ReadOptions) -> tuple[Profile, native.Document | None]:
    """Read a file, and give its profile and, if it is our own JSON, the document behind it."""
    opened = open_file(file, options)
    return read_opened(opened), opened.document


def open_file(file: File, options: ReadOptions) -> OpenedFile:
    checked = check(_OPTIONS, {key: value for key, value in options.items() if value is not None})
    if len(file.content) > limits.FILE_BYTES:
        raise VetocoreError(f"The content is past the limit of {limits.FILE_BYTES:,} bytes. Use a sample of it.")
    return OpenedFile(file, checked)


def read_opened(opened: OpenedFile) -> Profile:
    name, options = opened.file.name, opened.options
    try:
        format_ = registry.identify(opened)
        profile = read_or_suggest(opened, format_.read) if format_.is_tabular else format_.read(opened)
        for k, text in enumerate(profile.texts, 1):
            limits.check_text(text, f"Statement {k}")
        if least := options.get("min_votes"):
            profile = _keep_active(profile, least, opened.notes)
    except native.NothingToScore:
        raise
    except Unsettled as error:
        raise error.in_file(name) from None
    except VetocoreError as error:
        raise VetocoreError(f"{name}: {error}" if name else str(error)) from None
    _note_unused(opened, format_)
    if opened.document is None:  # The names in our own JSON are the caller's choice.
        names = (f"Voter {k}" if MAIL_ADDRESS.search(name) else name for k, name in enumerate(profile.names, 1))
        profile = replace(profile, names=tuple(names))
    if "source" in options:
        profile = replace(profile, sources=(options["source"],) * len(profile.sources))
    size = f"Read {plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}."
    notes = list(dict.fromkeys([*profile.reading, *opened.notes]))
    layout = [note for note in notes if note.startswith("Layout")]
    rest = [note for note in notes if note not in layout]
    return replace(profile, reading=(size, *layout, example_ballot(profile), *rest))


def _note_unused(opened: OpenedFile, format_: Format) -> None:
    heeded = [*(format_.options or opened.options), *_FOR_EVERY_FORMAT, *_FOR_EVERY_TABLE * format_.is_tabular]
    if unused := [f"`{name}`" for name in opened.options if name not in heeded]:
        opened.notes.append(f"Not used, since this format settles it: {', '.join(unused)}.")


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
    """Write ballots to a file, whole or not at all. It returns nothing.

    Args:
        profile: The ballots. Those that the format cannot hold are refused; JSON holds any.
        path: Where to write. Its ending chooses the format: .json, .abif, .blt, .soc, .soi, .toc or .toi.
    """
    ending = ending_of(Path(path).name)
    if ending not in registry.WRITTEN_ENDINGS:
        raise VetocoreError(f"Cannot tell what to write to {path}. End it in {registry.written_endings()}.")
    write = registry.WRITERS[registry.WRITTEN_ENDINGS[ending]]
    write_file(path, write(profile, ending))


def changes_in_writing(profile: Profile, path: str | Path) -> list[str]:
    """Read back a file that `write_profile` wrote, and say which ratings and names it does not hold as they were."""
    try:
        written = read_profile(path)
    except VetocoreError as error:
        return [f"The file was written, but cannot be read back. {error}"]
    notes = []
    if _rating_count(written) < _rating_count(profile):
        notes.append("This format cannot hold all these ratings, so it has their order instead. JSON keeps them.")
    if renamed := [f"'{clip(new)}'" for old, new in zip(profile.texts, written.texts, strict=False) if old != new]:
        notes.append(f"Names were changed to suit the format, and are now {some(renamed)}.")
    return notes


def _rating_count(profile: Profile) -> Fraction:
    """How many ratings the average voter gave, by weight, which merging equal ballots does not change."""
    if profile.ratings is None:
        return Fraction(0)
    given = (~np.isnan(profile.ratings)).sum(axis=1).tolist()
    weights = profile.whole_weights
    return Fraction(sum(weight * count for weight, count in zip(weights, given, strict=True)), sum(weights))
