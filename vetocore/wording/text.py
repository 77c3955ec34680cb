"""Users' texts and shares, as they stand in a sentence of any language."""

import re
from math import ceil

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text that cannot steer a terminal or reorder what follows it: such characters are spelt out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def shorten(text: str, length: int) -> str:
    """On one line, and cut between words if it must be cut."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    start = text[: length - 1]
    if " " in start[length // 2 :]:
        start = start.rpartition(" ")[0]
    return start.rstrip(" ,;:.") + "…"


def whole_percent(share: float) -> str:
    """A share in whole points. It never rounds to none or all."""
    if 0 < share < 1:
        return f"{min(max(round(share * 100), 1), 99)}%"
    return f"{share:.0%}"


def percent(share: float) -> str:
    """A share to a tenth of a point. It never rounds to none or all."""
    text = f"{share * 100:.1f}".removesuffix(".0")
    if text in ("0", "100") and 0 < share < 1:
        return "<0.1%" if text == "0" else ">99.9%"
    return text + "%"


def percent_at_most(share: float) -> str:
    """A bound in whole points, rounded up, since one rounded down would claim too much."""
    return f"{ceil(round(share * 100, 9))}%"


def epsilon_range(low: float, high: float, between: str = "{low} to {high}") -> str:
    """A critical ε, or its two bounds where they differ."""

    def short(value: float) -> str:
        return f"{value:.2g}" if 0 < value < 0.001 else f"{round(value, 3):g}"

    return short(high) if low == high else between.format(low=short(low), high=short(high))
