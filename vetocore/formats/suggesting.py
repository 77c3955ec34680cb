"""Turning a reader's question about a file into suggestions: options with which the file has in fact been read."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, cast

from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.formats.example import first_preference
from vetocore.formats.format import OpenedFile
from vetocore.formats.options import AmbiguousFile, Fix, ReadOptions, Unsettled
from vetocore.formats.text import masked

Reader = Callable[[OpenedFile], Profile]
_MOST_SUGGESTIONS = 10
# Each try reads the whole table, so a large one gets few.
_MOST_TRIES, _FEWEST_TRIES, _CELLS_TO_TRY = 40, 2, 2_000_000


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
