"""The table by which people are sorted into camps: their ratings if most gave some, or else their places."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate.answers import Scale
from vetocore.core.estimate.estimates import estimate
from vetocore.core.estimate.places import Places
from vetocore.core.estimate.tastes import BLOCK_CELLS

# Two camps are at least this far apart on the statements where they differ most. For ratings that is more than one
# point of five, so that a 4 against a 5, or a 1 against a 2, never makes a camp.
LEAST_PLACE_DIFFERENCE = 0.25
LEAST_RATING_DIFFERENCE = 0.3


@dataclass(frozen=True)
class Opinions:
    """`table` is rows x statements, on a scale of width 1. Camps differ on it by at least `least_difference`."""

    table: NDArray[np.float32]
    least_difference: float


def opinions(places: Places) -> Opinions:
    """Choose what to compare people by. Places would make as much of a 4 against a 5 as of a 1 against a 5."""
    profile = places.profile
    if profile.ratings is not None and not places.voted:
        scale, people = Scale.of(profile), np.array(profile.counts)[places.rows]
        rated = ~np.isnan(profile.ratings[places.rows]).all(axis=1)
        if len(scale.values) > 1 and 2 * people[rated].sum() >= people.sum():
            return Opinions(_ratings(places, scale), LEAST_RATING_DIFFERENCE)
    return Opinions(places.table, LEAST_PLACE_DIFFERENCE)


def _ratings(places: Places, scale: Scale) -> NDArray[np.float32]:
    """The ratings given, from 0 to 1, with the model's estimate for each that is missing."""
    assert places.profile.ratings is not None
    table = places.profile.ratings.astype(np.float32)
    has_gaps = np.isnan(table)[places.rows].any()
    likings = estimate(places.profile, places.seed).tastes.likings() if has_gaps else None
    lowest, highest = scale.values[0], scale.values[-1]
    if np.isin(scale.values, (1, 2, 3, 4, 5)).all():
        lowest, highest = 1, 5
    # In blocks, since NumPy's working copies of a large poll's table would be several times its size.
    step = max(1, BLOCK_CELLS // table.shape[1])
    for start in range(0, len(table), step):
        block = table[start : start + step]
        if likings is not None:
            missing = np.isnan(block)
            block[missing] = np.interp(likings[start : start + step][missing], scale.middles, scale.values)
        # Rows that are still blank have no answer, and are never placed.
        block[:] = np.nan_to_num((block - lowest) / (highest - lowest))
    return table
