"""Scoring a new statement at mass 0, from where each voter would place it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Profile


def with_newcomer(profile: Profile, text: str, positions: Sequence[int | None], id: str = "new") -> Profile:
    """The profile with one more statement, last and at mass 0.

    `positions` gives, per row, how many statements that voter ranks above it, or None for no answer. A position
    inside a tie joins the tie.
    """
    rows, size = profile.ranks.shape
    if len(positions) != rows or any(p is not None and p not in range(size + 1) for p in positions):
        raise VetocoreError(f"Give `positions` one entry per ballot ({rows}), each from 0 to {size} or null.")
    if id in profile.ids:
        raise VetocoreError(f"The profile already has a statement '{id}'. Give this one another `id`.")
    table = np.full((rows, size + 1), np.nan, np.float32)
    table[:, :size] = np.where(profile.ranks < 0, np.nan, profile.ranks)
    for row, position in enumerate(positions):
        if position is not None and profile.ranks[row].min() >= 0:
            between = position == size or position in profile.ranks[row]
            table[row, size] = position - 0.5 if between else np.sort(profile.ranks[row])[int(position)]
    return replace(
        profile,
        ranks=Profile.from_ranks(table).ranks,
        mass=(*profile.mass, 0),
        ids=(*profile.ids, id),
        texts=(*profile.texts, text),
        authors=(*profile.authors, ()) if profile.authors else (),
        ratings=None,
        stances=None,
    )
