"""Finding the numbers that stand for "no answer", from how they are used."""

import re
from collections.abc import Iterable

import numpy as np

from vetocore.formats.tables.numbers import Values

# So many answers would not skip three steps of their scale by chance.
_MANY_ANSWERS = 20


def is_usual_code(number: float) -> bool:
    """Whether statistics packages write this for a missing answer, as they do 77, 98 and -999."""
    return bool(re.fullmatch(r"-?(66+|77+|88+|9+[6-9])", f"{number:g}"))


def are_ranks_without(values: Values, codes: Iterable[float], first: int = 1) -> bool:
    """Whether most rows count up from `first` once these codes are taken out."""
    ordered = np.sort(np.where(np.isin(values, list(codes)), np.nan, values), axis=1) - first
    counts_up = (np.isnan(ordered) | (ordered == np.arange(values.shape[1]))).all(axis=1)[~np.isnan(ordered[:, 0])]
    return bool(np.nanmax(ordered, initial=0) >= 2 - first and counts_up.mean() > 0.6)


def off_the_scale(values: Values, stated: range | None) -> list[float]:
    """Find the numbers that stand apart from the scale of the rest. `stated` is the scale that the question gives."""
    answers = values[~np.isnan(values)]
    used = np.unique(answers).tolist()
    if len(used) > 200:
        return []
    codes = [number for number in used if is_usual_code(number) and abs(number) > values.shape[1]]
    scale = [number for number in used if number not in codes]
    if any(abs(number) > 11 for number in scale):
        codes, scale = [], used
    below, rest = [number for number in scale if number < 0], [number for number in scale if number >= 0]
    if len(rest) < 2:
        return codes
    if below and _are_codes_below(values, below, rest, codes):
        codes += below
    if rest[-1] in (8, 9) and rest[-2] <= 5 and len(rest) > 4 and len(answers) >= _MANY_ANSWERS:
        codes.append(rest[-1])
    outside = [number for number in rest if stated and not stated[0] <= number <= stated[-1] and number not in codes]
    # A 0 among ranks or points is judged once it is known which end is best.
    if len(outside) == 1 < len(rest) - 1 and not (outside == [0] and are_ranks_without(values, outside)):
        codes += outside
    return codes


def _are_codes_below(values: Values, below: list[float], rest: list[float], codes: list[float]) -> bool:
    """Not so on a scale that runs as far below 0 as above it."""
    if len(below) > 3 or any(number % 1 for number in below):
        return False
    if any(are_ranks_without(values, codes + below, first) for first in (0, 1) if rest[0] == first):
        return len(below) == 1 or rest[0] == 1
    if below == [-1]:
        return rest[-1] > (5 if rest[0] == 0 else 2)
    return (below[-1] <= -7 and rest[-1] < -below[-1] and len(rest) > 2) or (is_usual_code(below[-1]) and rest[-1] < 50)


def zero_means_unranked(values: Values) -> bool:
    """Not so where every row has just one 0, as ranks that count from 0 do."""
    zeros = (values == 0).sum(axis=1)[~np.isnan(values).all(axis=1)]
    return bool(zeros.any() and (zeros != 1).any()) and are_ranks_without(values, [0])
