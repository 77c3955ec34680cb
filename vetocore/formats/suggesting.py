"""Asking about a file: which of its questions to read, and suggestions of options that have in fact read it."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, cast

from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.example import first_preference
from vetocore.formats.format import OpenedFile
from vetocore.formats.options import AmbiguousFile, Fix, ReadOptions, Unsettled
from vetocore.formats.text import masked

Reader = Callable[[OpenedFile], Profile]
_MOST_SUGGESTIONS = 10
# Each try reads the whole table, so a large one gets few.
_MOST_TRIES, _FEWEST_TRIES, _CELLS_TO_TRY = 40, 2, 2_000_000
_MOST_LISTED, _MOST_TRIED = 25, 5


def read_or_suggest(opened: OpenedFile, read: Reader) -> Profile:
    """Read a file of rows and columns, or raise `Unsettled` with the options that would settle it."""
    try:
        profile = read(opened)
    except VetocoreError as error:
        found = _working_fixes(opened, read, error.fixes) if isinstance(error, AmbiguousFile) else []
        raise Unsettled(masked(str(error)), [fix.options for fix in found], [fix.meaning for fix in found]) from None
    opened.notes[:] = map(masked, opened.notes)
    return profile


def _working_fixes(opened: OpenedFile, read: Reader, fixes: Iterable[Fix]) -> list[Fix]:
    """Try each fix, and the fixes of any question that it raises in turn."""
    tries = min(_MOST_TRIES, max(_FEWEST_TRIES, _CELLS_TO_TRY // sum(len(cells) for _, cells in opened.rows)))
    waiting = deque(Fix(_combined(opened.options, fix.options), fix.meaning) for fix in fixes)
    tried = [opened.options]
    working: list[Fix] = []
    while waiting and len(tried) <= tries and len(working) < _MOST_SUGGESTIONS:
        options, meaning = waiting.popleft()
        written = json.dumps(options)
        if options in tried or masked(written) != written:
            continue
        tried.append(options)
        try:
            profile = read(opened.with_options(options))
        except AmbiguousFile as further:
            waiting += [Fix(_combined(options, fix.options), f"{meaning}; {fix.meaning}") for fix in further.fixes]
        except VetocoreError:
            continue
        else:
            # A reading in which nobody prefers anything settles nothing.
            example = first_preference(profile)
            if example and max(profile.answer_counts) >= options.get("min_votes", 0):
                size = f"{plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}"
                working.append(Fix(options, masked(f"{meaning} ({size}; {example})")))
    return working


def _combined(options: ReadOptions, more: ReadOptions) -> ReadOptions:
    """Add `more` to the options. Lists of what to leave out or keep grow, and any other option is replaced."""
    combined: dict[str, Any] = {**options, **more}
    for name in ("ignore", "blank", "verbatim"):
        if name in options and name in more:
            combined[name] = list(dict.fromkeys([*options[name], *more[name]]))
    return cast(ReadOptions, combined)


def choose_one(what: str, texts: dict[str, str], wanted: str | None, notes: list[str]) -> str:
    """Give the key of the question or contest that `wanted` means. `texts` has the wording of each by its key."""
    found = list(texts) if wanted is None else _matching(wanted, texts)
    if len(found) == 1:
        if len(texts) > 1:
            notes.append(f"Of {len(texts)} {what}s, this is '{clip(texts[found[0]], 140)}'.")
        return found[0]
    listed = some((f"{k}. '{clip(text, 140)}'" for k, text in enumerate(texts.values(), 1)), _MOST_LISTED, 150)
    problem = f"'{clip(wanted)}' does not single out one of the" if wanted else "The file has several"
    fixes = [Fix({"question": str(k)}, f"'{clip(text, 50)}'") for k, text in enumerate(texts.values(), 1)]
    raise AmbiguousFile(f"{problem} {what}s: {listed}. Choose one with `question`.", fixes[:_MOST_TRIED])


def _matching(wanted: str, texts: dict[str, str]) -> list[str]:
    """Find keys by number, by key or whole text, or else by part of the text."""
    numbered = [key for number, key in enumerate(texts, 1) if str(number) == wanted]
    whole = numbered or [key for key, text in texts.items() if fold(wanted) in (fold(key), fold(text))]
    if whole or wanted.isdecimal():
        return whole
    return [key for key, text in texts.items() if fold(wanted) in fold(text)]
