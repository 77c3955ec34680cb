"""One ballot in words, so that a file read the wrong way round is seen at once."""

from collections.abc import Iterable

import numpy as np

from vetocore.core.profile import Profile
from vetocore.formats.ballots import tiers_by

_START = "Example: "
_MOST_TIERS, _MOST_TIED, _MOST_PAIRS = 4, 3, 2


def example_ballot(profile: Profile) -> str:
    """Give the line of a reading that shows one ballot."""
    return f"{_START}{first_preference(profile) or 'no ballot prefers one statement to another'}."


def first_preference(profile: Profile) -> str:
    """Describe the first ballot that prefers anything, without its name. Empty if there is none."""
    ranked = np.flatnonzero(profile.ranks.max(axis=1) > 0)[:1].tolist()
    paired = [row for row in profile.orders if _pairs(profile, row)[:1]][:1]
    if not ranked and not paired:
        return ""
    row = min(ranked + paired)
    which = "the first ballot" if row == 0 else "the first ballot with a preference"
    if row in paired:
        pairs = _pairs(profile, row)[:_MOST_PAIRS]
        said = ", and ".join(f"{_quoted(profile.texts[a])} to {_quoted(profile.texts[b])}" for a, b in pairs)
        return f"{which} prefers {said}"

    tiers = tiers_by({j: place for j, place in enumerate(profile.ranks[row].tolist()) if place >= 0})
    best, *middle, worst = tiers
    parts = [f"likes {_tier(profile, best)} best"]
    parts += [f"then {_tier(profile, tier)}" for tier in middle[: _MOST_TIERS - 2]]
    if more := sum(map(len, middle[_MOST_TIERS - 2 :])):
        parts.append(f"then {more:,} more")
    return f"{which} {', '.join(parts)}, and {_tier(profile, worst)} least"


def without_example(reading: Iterable[str]) -> list[str]:
    """Drop the example from a reading that is stored or shared, since it is easily traced to its voter."""
    return [line for line in reading if not line.startswith(_START)]


def _pairs(profile: Profile, row: int) -> list[tuple[int, int]]:
    """List a voter's comparisons that count, which those on a cycle do not."""
    order = profile.orders[row]
    return [(better, worse) for better, worse in order.pairs if order.above[worse] >> better & 1]


def _tier(profile: Profile, tier: list[int]) -> str:
    if len(tier) == 1:
        return _quoted(profile.texts[tier[0]])
    shown = tier if len(tier) <= _MOST_TIED else tier[: _MOST_TIED - 1]
    names = [_quoted(profile.texts[j]) for j in shown]
    if len(shown) < len(tier):
        names.append(f"{len(tier) - len(shown):,} others")
    return f"{', '.join(names[:-1])} and {names[-1]} (tied)"


def _quoted(text: str) -> str:
    """Quote a statement, cut in the middle since long ones often begin alike."""
    line = " ".join(text.split())
    if len(line) > 60:
        line = f"{line[:38]}…{line[-21:]}"
    return f"'{line}'"
