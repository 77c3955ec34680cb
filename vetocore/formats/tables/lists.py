"""Cells that hold a list of statements, and what separates them."""

import ast
import json
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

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
    """The cell's statements as tiers. The texts in `whole` are not split."""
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
    """A list as JSON or Python prints it. An inner list is a tie."""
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
    """A list such as "1. Park 2. Pool". Other numbers belong to the statements."""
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
    """For cells that are said to hold orders, though too few to show it."""
    return next((mark for mark in (*ARROWS, *MARKS) if any(mark in cell for cell in cells)), ">")


def _lists(cells: list[str], separator: str) -> list[list[str]]:
    """The cells' names, or nothing if this separator splits few of them."""
    if sum(separator in cell for cell in cells) * 3 < len(cells):
        return []
    lists = [_bare_names(split_list(cell, separator)) for cell in cells]
    return lists if sum(len(names) > 1 for names in lists) * 3 >= len(cells) else []


def _recombine(lists: list[list[str]]) -> bool:
    """Not so with "Ash, Ana" and "Birch, Ben", where each piece has its one cell."""
    different = {tuple(names) for names in lists}
    return len(different) == 1 or len({name for names in different for name in names}) < sum(map(len, different))


def _are_shuffled(lists: list[list[str]]) -> bool:
    used = Counter(name for names in lists for name in names)
    recur = len(used) <= 0.5 * used.total() and len(used) <= 3 * max(map(len, lists), default=0)
    return recur and all(len(set(names)) == len(names) for names in lists) and orders_differ(lists)


def signs_of_ticks(lists: Iterable[Sequence[str]]) -> int:
    """Count the chances that these lists had to contradict one another, if they differ and yet none took any."""
    several = [tuple(names) for names in lists if len(names) > 1]
    longest = max(several, key=len, default=())
    if all(names == longest[: len(names)] for names in several) or orders_differ(several):
        return 0
    return max(0, sum(len(names) - 1 for names in several) - len(set().union(*several)) + 1)


def orders_differ(lists: Iterable[Sequence[str]]) -> bool:
    """Forms export ticked boxes just as they export rankings, but always in the order shown."""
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
    counted = Counter(map(tuple, ballots))
    names = {name for ballot in counted for name in ballot if not is_blank(name)}
    labels = set()
    for label in {ballot[-1] for ballot in counted if len(ballot) > 2 and ballot[-1] == ballot[-2]} & names:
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
        if fills > max(against, len(names) == max(map(len, counted))):
            labels.add(label)
    return {label for label in labels if fold(label) not in map(fold, verbatim)}
