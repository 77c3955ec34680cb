"""Reading a table or, where it is in doubt, finding the options with which it can be read."""

import json
from collections import deque
from typing import Any, cast

import numpy as np

from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.tables.doubt import Doubt, Fix
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.reading import open_table, read_ballots, upright
from vetocore.formats.tables.words import masked

_MOST_SUGGESTIONS = 10
# Each try reads the whole table, so a large one gets few.
_MOST_TRIES, _FEWEST_TRIES, _CELLS_TO_TRY = 40, 2, 2_000_000


def read_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> Profile:
    """The ballots in these rows. How they were read is added to `notes`. Raises `Unsettled` if it must ask."""
    own: list[str] = []
    try:
        profile = _read(rows, options, own)
    except Doubt as doubt:
        raise _with_suggestions(doubt, rows, options) from None
    except VetocoreError as error:
        raise Unsettled(masked(str(error))) from None
    notes += map(masked, own)
    return profile


def _read(rows: list[Row], options: ReadOptions, notes: list[str]) -> Profile:
    return read_ballots(upright(open_table(rows, options, notes)))


def _with_suggestions(doubt: Doubt, rows: list[Row], options: ReadOptions) -> Unsettled:
    """Try each fix, and the fixes of any doubt that it raises in turn."""
    tries = min(_MOST_TRIES, max(_FEWEST_TRIES, _CELLS_TO_TRY // sum(len(cells) for _, cells in rows)))
    waiting = deque(Fix(_combined(options, fix.options), fix.meaning) for fix in doubt.fixes)
    tried = [options]
    suggestions: list[ReadOptions] = []
    meanings = []
    while waiting and len(tried) <= tries and len(suggestions) < _MOST_SUGGESTIONS:
        fix = waiting.popleft()
        written = json.dumps(fix.options)
        if fix.options in tried or masked(written) != written:
            continue
        tried.append(fix.options)
        try:
            profile = _read(rows, fix.options, [])
        except Doubt as further:
            waiting += [
                Fix(_combined(fix.options, more.options), f"{fix.meaning}; {more.meaning}") for more in further.fixes
            ]
        except VetocoreError:
            continue
        else:
            if max(profile.answer_counts) >= options.get("min_votes", 0):
                suggestions.append(fix.options)
                meanings.append(masked(f"{fix.meaning} ({_outcome(profile)})"))
    return Unsettled(masked(str(doubt)), suggestions, meanings)


def _combined(options: ReadOptions, more: ReadOptions) -> ReadOptions:
    """Lists of what to leave out or keep grow. Any other option is replaced."""
    combined: dict[str, Any] = {**options, **more}
    for name in ("ignore", "blank", "verbatim"):
        if name in options and name in more:
            combined[name] = list(dict.fromkeys([*options[name], *more[name]]))
    return cast(ReadOptions, combined)


def _outcome(profile: Profile) -> str:
    size = f"{plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}"
    ranks = profile.ranks[0]
    tiers = [
        " = ".join(clip(profile.texts[j], 30) for j in np.flatnonzero(ranks == rank)[:4])
        for rank in np.unique(ranks[ranks >= 0])
    ]
    if not tiers:
        return f"{size}: {some(profile.texts, 4, 30)}"
    return f"{size}; the first ballot is {' > '.join(tiers[:4])}{' > …' if len(tiers) > 4 else ''}"
