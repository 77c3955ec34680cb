"""Cells that hold a list of statements: what separates them, and what only seems to."""

import ast
import json
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from vetocore.formats.ballots import fold
from vetocore.formats.tables.cells import is_blank

Order = list[list[str]]
BRACKETS, NUMBERS = "brackets", "numbers"
ARROWS = ("->", "→", ">", "≻", "<")
MARKS = (";", "|", "\n", ",")
# Ordinary text is full of these, so they separate only where the same pieces come in different orders.
FAINT = (" / ", " - ", "/", "-", " ")
_NUMBER = re.compile(r"(?:^|(?<=[\s,;|]))[#(]?(\d{1,3})(?:st|nd|rd|th)?(?:[.):]| ?[-–=] ?)(?!\d)\s*")
_ASIDE = re.compile(r'\([^()]*\)|"[^"]*"|“[^“”]*”')
_THOUSANDS = re.compile(r"(?<![\d,])\d{1,3}(?:,\d{3})+(?!\d)")
# Characters for private use stand in for the separators inside a statement while its cell is split.
_SEPARATING = ",;|\n<>=→≻/- "
_HIDE = {ord(character): 0xF0000 + k for k, character in enumerate(_SEPARATING)}
_SHOW = {hidden: shown for shown, hidden in _HIDE.items()}


def split_list(cell: str, separator: str, whole: Iterable[str] = ()) -> Order:
    """Split a cell into tiers of statements. The texts in `whole` are not split."""
    if separator == BRACKETS and (literal := _literal(cell)) is not None:
        return literal
    if separator == NUMBERS and (numbered := _numbered(cell)):
        return numbered
    if separator in (BRACKETS, NUMBERS):
        cell, separator = cell.strip("[]{}()") if separator == BRACKETS else cell, ","
    hidden = cell
    for text in whole:
        hidden = hidden.replace(text, _hide(text, separator))
    if separator in ARROWS:
        tiers = [_tie(part) for part in hidden.split(separator)]
    else:
        hidden = _ASIDE.sub(lambda match: _hide(match[0], separator), hidden)
        if separator == "," and not re.fullmatch(r"[\d, ]*", hidden):
            hidden = _THOUSANDS.sub(lambda match: _hide(match[0], separator), hidden)
        tiers = [[part] for part in hidden.split(separator)]
    if hidden != cell:
        tiers = [[name.translate(_SHOW) for name in tier] for tier in tiers]
    return [names for tier in tiers if (names := [_unquoted(name) for name in tier if name.strip()])]


def _hide(text: str, separator: str) -> str:
    for character in (separator.strip() or " ") + ("=" if separator in ARROWS else ""):
        text = text.replace(character, character.translate(_HIDE))
    return text


def _tie(part: str) -> list[str]:
    if "=" not in part:
        return [part]
    wrapped = re.fullmatch(r"\s*[({\[]([^(){}\[\]]*)[)}\]]\s*", part)
    return (wrapped[1] if wrapped else part).split("=")


def _unquoted(name: str) -> str:
    name = name.strip()
    if name[0] == '"' == name[-1] and name.count('"') == 2:
        return name[1:-1].strip() or name
    return name


def _literal(cell: str) -> Order | None:
    """Parse a list as JSON or Python prints it. An inner list is a tie."""
    for parse in (json.loads, ast.literal_eval):
        try:
            with warnings.catch_warnings(action="ignore"):
                value = parse(cell)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        if isinstance(value, list | tuple):
            tiers = [item if isinstance(item, list | tuple) else [item] for item in value if item is not None]
            if all(isinstance(name, str | int) for tier in tiers for name in tier):
                return [names for tier in tiers if (names := [str(name).strip() for name in tier if name != ""])]
    return None


def _numbered(cell: str) -> Order | None:
    """Parse a list such as "1. Park 2. Pool". Other numbers belong to the statements."""
    marks: list[re.Match[str]] = []
    for match in _NUMBER.finditer(cell):
        latest = int(marks[-1][1]) if marks else 0
        if int(match[1]) in (latest + 1, len(marks) + 1) or (marks and int(match[1]) == latest):
            marks.append(match)
    if not marks or marks[0].start():
        return None
    ends = [*(mark.start() for mark in marks[1:]), len(cell)]
    tiers: dict[str, list[str]] = {}
    for mark, end in zip(marks, ends, strict=True):
        tiers.setdefault(mark[1], []).append(cell[mark.end() : end].strip(" \n,;|>"))
    return list(tiers.values()) if all(map(all, tiers.values())) else None


def name_and_number(piece: str) -> tuple[str, str] | None:
    """The parts of "Park: 2", "Park (2)" or "2. Park"."""
    if match := re.fullmatch(
        r"""["']?(.*?\D)["']? ?(?:[:=] ?|\( ?| - )["']?(\d{1,4}(?:\.\d+)?)["']?\)?""", piece[:500]
    ):
        return match[1].strip("\"' "), match[2]
    if (match := _NUMBER.match(piece)) and match.end() < len(piece):
        return piece[match.end() :], match[1]
    return None


def names_in(order: Order) -> list[str]:
    return [fold(name) for tier in order for name in tier]


def _bare_names(order: Order) -> list[str]:
    """The names without their numbers, if all have one."""
    names = names_in(order)
    bare = []
    for name in names:
        if not (parts := name_and_number(name)):
            return names
        bare.append(parts[0])
    return bare


def find_separator(cells: list[str]) -> str | None:
    """What separates the statements, if the cells hold lists: the one after which the same pieces recur most."""
    if not cells:
        return None
    if all(cell[0] + cell[-1] in ("[]", "{}", "()") for cell in cells) and any("," in cell for cell in cells):
        return BRACKETS
    if all(map(_numbered, cells)) and any(len(_numbered(cell) or ()) > 1 for cell in cells):
        return NUMBERS
    variety = {}
    for separator in (*ARROWS, *MARKS):
        if (lists := _lists(cells, separator)) and not (separator == ">" and "->" in variety):
            names = [name for names in lists for name in names]
            # Free text has commas too, but its pieces do not recur.
            if separator in ARROWS or (len(set(names)) <= 0.75 * len(names) and _recombine(lists)):
                variety[separator] = len(set(names)) / len(names)
    if ";" in variety and all(cell.endswith(";") for cell in cells):  # Microsoft Forms ends every item so.
        return ";"
    # Commas within statements recur just as well as the statements do.
    if len(variety) > 1 and "," in variety and any(share <= 0.75 for mark, share in variety.items() if mark != ","):
        del variety[","]
    if variety:
        return min(variety, key=variety.__getitem__)
    return next((separator for separator in FAINT if _are_shuffled(_lists(cells, separator))), None)


def any_separator(cells: Collection[str]) -> str:
    """Pick a separator for cells that are said to hold orders, though too few to show it."""
    return next((mark for mark in (*ARROWS, *MARKS) if any(mark in cell for cell in cells)), ">")


def _lists(cells: list[str], separator: str) -> list[list[str]]:
    """The cells' names, or nothing if this separator splits few of them."""
    if sum(separator in cell for cell in cells) * 3 < len(cells):
        return []
    lists = [_bare_names(split_list(cell, separator)) for cell in cells]
    return lists if sum(len(names) > 1 for names in lists) * 3 >= len(cells) else []


def _recombine(lists: list[list[str]]) -> bool:
    """Whether pieces turn up in different cells. Not so with "Ash, Ana" and "Birch, Ben"."""
    different = {tuple(names) for names in lists}
    return len(different) == 1 or len({name for names in different for name in names}) < sum(map(len, different))


def _are_shuffled(lists: list[list[str]]) -> bool:
    used = Counter(name for names in lists for name in names)
    recur = len(used) <= 0.5 * used.total() and len(used) <= 3 * max(map(len, lists), default=0)
    return recur and all(len(set(names)) == len(names) for names in lists) and orders_differ(lists)


def signs_of_ticks(lists: Iterable[Sequence[str]]) -> int:
    """Count the chances that these lists had to contradict one another, if they differ and yet none took any."""
    counted = Counter(tuple(names) for names in lists if len(names) > 1)
    several = [names for names, count in counted.items() for _ in range(min(count, 2))]  # People may simply agree.
    longest = max(several, key=len, default=())
    if all(names == longest[: len(names)] for names in several) or orders_differ(several):
        return 0
    return max(0, sum(len(names) - 1 for names in several) - len(set().union(*several)) + 1)


def orders_differ(lists: Iterable[Sequence[str]]) -> bool:
    """Whether no one order fits all the lists. Forms export ticked boxes always in the order shown."""
    graph: TopologicalSorter[str] = TopologicalSorter()
    for earlier, later in {pair for names in lists for pair in pairwise(names)}:
        graph.add(later, earlier)
    try:
        graph.prepare()
    except CycleError:
        return True
    return False


def empty_rank_labels(ballots: Iterable[Sequence[str]], verbatim: Collection[str] = ()) -> set[str]:
    """Find labels such as "rank left empty", which fill the rest of a ballot and seldom stand above a statement."""
    written = Counter(map(tuple, ballots))
    endings = {ballot[-2:] for ballot in written if len(ballot) > 2}
    if not (repeated := {fold(last) for before, last in endings if fold(before) == fold(last) and not is_blank(last)}):
        return set()
    folded = {cell: fold(cell) for cell in set().union(*written)}
    counted: Counter[tuple[str, ...]] = Counter()
    for ballot, count in written.items():
        counted[tuple(map(folded.__getitem__, ballot))] += count
    names = {name for name in folded.values() if not is_blank(name)}
    labels = set()
    for label in repeated:
        fills = against = 0
        for ballot, count in counted.items():
            if label not in ballot[:-1]:
                continue
            start = ballot.index(label)
            is_first, runs_on = names.isdisjoint(ballot[:start]), set(ballot[start:]) == {label}
            if runs_on and not is_first:
                fills += count
            else:
                against += count * (4 if is_first and not runs_on else 1)
        # With as many names as places, one repeat is more likely a voter's slip.
        if fills >= max(against, 2 if len(names) == max(map(len, counted)) else 1):
            labels.add(label)
    labels -= set(map(fold, verbatim))
    return {cell for cell in folded if folded[cell] in labels}


class SplitStatement(NamedTuple):
    """Two pieces that may be one statement, and their `text` together. It is `sure` if their spelling shows it,
    and `likely` if the other pieces pair off too or very many ballots have them together."""

    first: str
    second: str
    text: str
    sure: bool
    likely: bool


def find_split_statements(cells: list[str], separator: str, whole: Collection[str]) -> list[SplitStatement]:
    """Find where the separator seems to stand inside a statement, as in "Park, with a pond"."""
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
    """Whether this mark has a writer's space after it, where a program joined the statements with a bare one."""
    has_bare_mark = re.search(rf"{re.escape(separator)}(?!\s|\d{{3}}\b|$)", cell)
    return separator in MARKS and f"{separator} " in text and bool(has_bare_mark)


def split_tie(name: str, known: Collection[str]) -> list[str]:
    """Split a place such as "Park|Pool" if its parts are `known` on their own. Otherwise give the name whole."""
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
