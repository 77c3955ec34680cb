"""Keeping costly results with the profile that they were worked out from, which never changes."""

from collections.abc import Callable
from typing import TypeVar

from vetocore.core.profile import Profile

T = TypeVar("T")


def remembered(profile: Profile, name: str, compute: Callable[[], T], seed: int = 0, seeds_kept: int = 1) -> T:
    """Return the result kept under this name and seed, or compute it and keep it with those of the latest seeds."""
    kept: dict[int, T] = profile.memo.setdefault(name, {})
    found = kept.get(seed)
    if found is None:
        found = kept[seed] = compute()
        for old in list(kept)[:-seeds_kept]:
            kept.pop(old, None)
    return found
