"""Quotations, shares and counts, as readers see them."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING

from vetocore.core import limits
from vetocore.core.errors import plural
from vetocore.results.scores import source_counts
from vetocore.wording.text import shorten

if TYPE_CHECKING:
    from vetocore.results.overview import Overview

# Lengths of quotations, in characters.
WINNER_QUOTE, OTHER_QUOTE = 500, 130
PLACE_SCALE = "100% is everyone's first choice and 0% everyone's last"


def quote(text: str, length: int, stop: str = "") -> str:
    """`stop` ends the sentence, unless the quotation does."""
    text = shorten(text, length)
    if text.endswith(tuple(".!?…。！？؟")):
        stop = ""
    return f"“{text}”{stop}"


def at_most(share: float) -> str:
    return f"{ceil(round(share * 100, 9))}%"


def listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def headcount(view: Overview, count: int) -> str:
    """They are called people only if people are known to have answered."""
    if view.label or set(source_counts(view.profile)) - {"person", "missing"}:
        return plural(count, "voter")
    return "1 person" if count == 1 else f"{count:,} people"


def singles_out(everyone: int, *parts: int) -> bool:
    """Whether these counts, or the rest that they leave, are of so few people that they could be identified."""
    return any(0 < count < limits.SMALLEST_CAMP for count in (*parts, everyone - sum(parts)))
