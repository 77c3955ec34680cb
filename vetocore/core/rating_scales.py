"""What a profile's ratings mean: whether some value on their scale parts agreeing from disagreeing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vetocore.core.profile import Profile

# Words on a scale, such as "strongly disagree", are read as degrees of at most this much either side of 0.
HIGHEST_DEGREE = 6


@dataclass(frozen=True)
class RatingScale:
    """Ratings above `middle` agree, and those below it disagree.

    The middle of `graded` ratings is neutral, and can be lived with. That of `votes` is a pass. A scale is `assumed` if
    the ratings fit it, but never reach its top.
    """

    kind: Literal["graded", "votes"]
    middle: float
    assumed: bool = False


def rating_scale(profile: Profile) -> RatingScale | None:
    """Recognise the scale of a profile's ratings. None if there are none, or if they show only an order."""
    if profile.ratings is None:
        return None
    rated = ~np.isnan(profile.ratings)
    values = np.unique(profile.ratings[rated])
    if not len(values):
        return None
    if profile.out_of_five and values[0] >= 0 and values[-1] <= 5:
        return RatingScale("graded", 3)
    if (values % 0.5).any():
        return None
    lowest, highest, from_a_file = values[0], values[-1], bool(profile.reading)
    if lowest == -1 and np.isin(values, (-1, 0, 1)).all():
        return RatingScale("votes", 0)
    of_a_poll = profile.ratings[rated & (profile.ranks < 0)]  # Only a poll gives ratings that are not also ranks.
    if lowest < 0 and (of_a_poll > 1).any():
        return None  # A poll's 1 to 5 stands beside ratings on another scale.
    if lowest < 0:
        # Negated ranks are a common way to pass an order as ratings, and are never above 0.
        is_signed = (highest > 0 or from_a_file) and np.abs(values).max() <= HIGHEST_DEGREE
        return RatingScale("graded", 0) if is_signed else None
    if values.tolist() == [0, 1]:
        return RatingScale("votes", 0.5)
    if highest > 5 or (lowest < 1 and highest < 5):
        return None
    if len(of_a_poll):  # Its scale is 1 to 5, whichever ratings were used.
        return RatingScale("graded", 3)
    if from_a_file and (2 < highest < 5 or highest == 1 or _are_points_for_places(profile.ratings, values)):
        return None  # A file may as well hold a scale of 1 to 3, or ticks.
    return RatingScale("graded", 3, assumed=bool(highest < 5))


def _are_points_for_places(ratings: NDArray[np.float64], values: NDArray[np.float64]) -> bool:
    """Points for places, such as 5 for the best of five, never repeat within a ballot and leave out no value."""
    repeats = any(((ratings == value).sum(axis=1) > 1).any() for value in values)
    return not repeats and ratings.shape[1] >= values[-1] and bool((np.diff(values) == 1).all())
