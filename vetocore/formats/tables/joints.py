"""Separators that stand inside a statement, and cells that hold several statements."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

from vetocore.formats.ballots import fold
from vetocore.formats.tables.lists import BRACKETS, FAINT, MARKS, NUMBERS, split_list


class SplitStatement(NamedTuple):
    """Two pieces that may be one statement, and their `text` together. It is `sure` if their spelling shows it,
    and `likely` if the other pieces pair off too or very many ballots have them together."""

    first: str
    second: str
    text: str
    sure: bool
    likely: bool


def find_split_statements(cells: list[str], separator: str, whole: Collection[str]) -> list[SplitStatement]:
    """Where the separator seems to stand inside a statement, as in "Park, with a pond"."""
    if separator in (BRACKETS, NUMBERS):
        return []
    before: dict[str, set[str]] = defaultdict(set)
    after: dict[str, set[str]] = defaultdict(set)
    texts: dict[tuple[str, str], str] = {}
    ballots: Counter[tuple[str, str]] = Counter()
    repeated = set()
    for cell in dict.fromkeys(cells):
        pieces = [name for tier in split_list(cell, separator, whole) for name in tier]
        repeated |= {piece for piece, times in Counter(pieces).items() if times > 1}
        for first, second in pairwise(["", *pieces, ""]):
            after[first].add(second)
            before[second].add(first)
            if first and second:
                ballots[first, second] += 1
                texts.setdefault((first, second), cell)
    capitals = any(second[0].isupper() for _, second in texts)
    inseparable = {(a, b) for a, b in texts if after[a] == {b} and before[b] == {a}}
    all_in_twos = len(before) - 1 == len({piece for pair in inseparable for piece in pair}) > 4
    joints = []
    for (first, second), cell in texts.items():
        # Among statements that start with a capital, a piece that never does is the rest of one.
        is_tail = capitals and second[0].islower() and second.split()[0].islower()
        is_tail = is_tail and "" not in before[second] and second.capitalize() not in before
        is_tail = is_tail and (len(before[second]) == 1 or second in repeated)
        if not is_tail and (first, second) not in inseparable:
            continue
        text = _as_written(cell, first, second)
        if not text or first in whole or second in whole:
            continue
        # As in "Tax incomes > 50k".
        is_comparison = separator in "<>" and not second[0].isalpha() and all(p[0].isalpha() for p in after[""])
        if (is_tail and separator in MARKS) or _is_spaced_apart(cell, text, separator):
            joints.append(SplitStatement(first, second, text, sure=True, likely=True))
        elif is_comparison and ballots[first, second] > 1:
            joints.append(SplitStatement(first, second, text, sure=False, likely=True))
        elif ballots[first, second] >= _enough(separator, is_tail or all_in_twos or len(cells) > 8):
            pair_off = all_in_twos and 2 * len(inseparable) == len(before) - 1
            likely = is_tail or ballots[first, second] > 7 or pair_off
            joints.append(SplitStatement(first, second, text, sure=False, likely=likely))
    return joints


def _enough(separator: str, suspect: bool) -> int:
    """In how many different ballots two pieces must be side by side before that is hard to put down to chance."""
    if separator in (",", *FAINT):
        return 2 if suspect else 3
    return 5


def _as_written(cell: str, first: str, second: str) -> str:
    match = re.search(rf"{re.escape(first)}\W{{1,4}}{re.escape(second)}", cell)
    return match[0] if match else ""


def _is_spaced_apart(cell: str, text: str, separator: str) -> bool:
    """A program joins the statements with a bare mark, and a writer puts a space after one."""
    has_bare_mark = re.search(rf"{re.escape(separator)}(?!\s|\d{{3}}\b|$)", cell)
    return separator in MARKS and f"{separator} " in text and bool(has_bare_mark)


def split_tie(name: str, known: Collection[str]) -> list[str]:
    """Several statements in one place, as in "Park|Pool", if they are `known` on their own. Otherwise the name."""
    for mark in ("|", ";", "=", "~", ",", "/", "\n", ">"):
        if mark not in name:
            continue
        parts, pending = [], ""
        for piece in name.split(mark):
            pending += piece
            if fold(pending) in known and fold(pending) != fold(name):
                parts.append(pending.strip())
                pending = ""
            elif pending:
                pending += mark
        if parts and not pending:
            return parts
        if mark == "|" and any(fold(piece) in known for piece in name.split(mark)):
            return [piece.strip() for piece in name.split(mark) if piece.strip()]
    return [name]
