"""Weights, mass and ε as exact numbers, so that no decision rests on rounding."""

from collections.abc import Iterable, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip

Exact = int | Fraction
Number = float | Fraction
LARGEST = 10**18


def _as_written(value: Any, what: str) -> Exact:
    try:
        if isinstance(value, Rational):
            number = Fraction(int(value.numerator), int(value.denominator))
        elif "/" in str(value):
            number = Fraction(str(value))
        else:
            decimal = Decimal(str(value))
            # Checked first: expanding an exponent such as 1e999999999 would not end.
            number = Fraction(decimal) if abs(decimal.adjusted()) < 400 else Fraction(-1)
    except (ArithmeticError, ValueError):
        number = Fraction(-1)
    if not 0 <= number <= LARGEST:
        raise VetocoreError(f"{what} must be a number from 0 to 10^18, not {clip(value)}.")
    return number.numerator if number.denominator == 1 else number


def exact_all(values: Iterable[Any], what: str) -> tuple[Exact, ...]:
    """Each value as the number meant: 0.1 is 1/10, and the float nearest to 1/3 is 1/3."""
    if isinstance(values, Mapping | Set | str) or not isinstance(values, Iterable):
        raise VetocoreError(f"{what} is needed for each, as a list in their order.")
    given = values.tolist() if isinstance(values, np.ndarray) else list(values)
    try:
        written = {value: _as_written(value, what) for value in set(given)}
    except TypeError:
        raise VetocoreError(f"{what} must be a single number, not a list.") from None
    _common_denominator(written.values())
    simple, common = dict(written), 1
    for value, number in written.items():
        if isinstance(value, float) and isinstance(number, Fraction):
            near = number.limit_denominator(10**6)
            common = lcm(common, near.denominator)
            if float(near) != value or common > LARGEST:
                return tuple(written[value] for value in given)
            simple[value] = near
    return tuple(simple[value] for value in given)


def exact(value: Any, what: str) -> Fraction:
    return Fraction(exact_all([value], what)[0])


def exact_epsilon(value: Any) -> Fraction:
    epsilon = exact(value, "`epsilon`")
    if epsilon > 1:
        raise VetocoreError(f"`epsilon` must be from 0 to 1, not {clip(value)}. For 10%, give 0.1.")
    return epsilon


def _common_denominator(values: Iterable[Exact]) -> int:
    common = 1
    for denominator in {value.denominator for value in values}:
        if (common := lcm(common, denominator)).bit_length() > 25_000:
            raise VetocoreError("These fractions have too many different denominators. Give them as decimals.")
    return common


def whole(values: Sequence[Exact]) -> list[int]:
    """The smallest whole numbers in the same proportion."""
    scale = _common_denominator(values)
    scaled = [value.numerator * (scale // value.denominator) for value in values]
    common = gcd(*scaled) or 1
    return [value // common for value in scaled]


def integers(values: Sequence[int], headroom: int = 1) -> NDArray[Any]:
    """An array whose sum can be multiplied by `headroom` without overflow."""
    return np.array(values, dtype=np.int64 if sum(values) * headroom < 2**62 else object)


def shares(values: Sequence[int]) -> NDArray[np.float64]:
    total = sum(values)
    return np.array([value / total for value in values])
