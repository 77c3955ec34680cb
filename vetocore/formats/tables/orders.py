"""Checking and reading the questions whose cells name statements: a column per place, or one column of orders."""

import re
from collections import defaultdict
from itertools import chain

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables import lists
from vetocore.formats.tables.columns import SAMPLE, Column
from vetocore.formats.tables.direction import fill_unlisted, from_numbers, guessed_from
from vetocore.formats.tables.lists import Order, empty_rank_labels, find_split_statements, split_tie
from vetocore.formats.tables.numbers import Values, read_numbers
from vetocore.formats.tables.place_columns import LAST_PLACE
from vetocore.formats.tables.polarity import polarity
from vetocore.formats.tables.question import SurveyQuestion, references, shared_words
from vetocore.formats.tables.respondents import NameIndex, note_blanks, ranked_twice
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.ticks import check_places_are_ranked, judge_lists
from vetocore.formats.tables.wording import BestEnd, best_end_of_list, is_against
from vetocore.formats.tables.words import NONE, plain


def read_places(table: FileTable, question: SurveyQuestion) -> Profile:
    _check_places(table, question)
    by_place = defaultdict(list)
    for place, column in zip(question.places, question.columns, strict=True):
        by_place[place].append(column)
    tiers = [by_place[place] for place in sorted(by_place)]
    cells = {cell for column in question.columns for cell in column.counts}
    blanks = _blanks([column for tier in tiers for column in tier], cells)
    note_blanks(table, blanks)
    known = {fold(cell) for cell in cells - blanks}
    names = {cell: [] if cell in blanks else _tied(table, cell, known) for cell in cells}
    orders = [[[name for c in tier for name in names[c.cells[k]]] for tier in tiers] for k in range(len(table.rows))]
    check_places_are_ranked(table, question, [lists.names_in(order) for order in orders[:SAMPLE]])
    table.notes.append("Layout: a column per place, holding statements.")
    stated = _stated(table, _places_wording(question), len(tiers))
    # Without a word of another order in the headings, `best` is about numbers, and these cells hold none.
    backward = stated in ("high", "unclear") and _is_backward(table, stated)
    why = f" ({_why(table, _places_wording(question))})" if stated in ("high", "unclear") else ""
    table.notes.append(f"Direction: the first place is {'worst' if backward else 'best'}{why}.")
    if not backward:
        return _from_orders(table, orders, bottom=len(tiers) - 1 if LAST_PLACE in by_place else None)
    return _from_orders(table, [order[::-1] for order in orders], backward=True)


def _check_places(table: FileTable, question: SurveyQuestion) -> None:
    """Check that every place is there, once."""
    if table.chosen:
        return
    numbers = sorted(set(question.places) - {LAST_PLACE})
    first = 0 if numbers[:1] == [0] else 1
    headed = some((f"'{clip(label, 40)}'" for label in question.labels), 5)
    advice = "Name all the places with `columns`, best first, and set `layout` to places."
    if not numbers or numbers[0] != first:
        raise VetocoreError(f"The places do not start at 1: {headed}. {advice}")
    if numbers != list(range(first, first + len(numbers))):
        missing = next(place for place, number in enumerate(numbers, first) if place != number)
        raise VetocoreError(f"Place {missing} is missing among {headed}. {advice}")
    if question.unsure:
        table.roles |= dict.fromkeys(question.unsure, "unsettled")
        together = [column for column in table.columns if column in (*question.columns, *question.unsure)]
        raise AmbiguousFile(
            f"Column '{clip(question.unsure[0].heading)}' could be one of the places, but its heading "
            "gives no place. Name the places with `columns`, best first, or `ignore` it.",
            [Fix({"layout": "places", "columns": references(together)}, "it is a place, where it stands")],
        )


def _places_wording(question: SurveyQuestion) -> str:
    """The question, and any place that explains itself, as "1 (least liked)" and "Second worst" do."""
    parts = [question.name]
    if len(question.labels) > 1:
        # "Veto 1" and "Veto 2" count from the bad end.
        start, end = shared_words(question.labels)
        if is_against(start) or is_against(end):
            parts += [start, end]
    for place, label in zip(question.places, question.labels, strict=True):
        if place == LAST_PLACE:
            continue
        if explained := re.search(r"[(=:]\s*([^()]+)\)?$| - (.+)$", label):
            if polarity(explained[1] or explained[2]):
                parts.append(f"{place} = {explained[1] or explained[2]}")
        elif place < max(question.places) and polarity(label) < 0:
            parts.append("worst")
    return "; ".join(filter(None, parts))


def _blanks(columns: list[Column], cells: set[str]) -> set[str]:
    """The cells that name no statement. `columns` are in the order of their places."""
    blanks = {cell for cell in cells if columns[0].is_blank(cell)}
    if any(not cell.lstrip("-").isdigit() for cell in cells - blanks):
        blanks |= {cell for cell in cells if re.fullmatch(r"0|-\d+|99+", cell) and cell not in columns[0].kept}
    blanks |= empty_rank_labels(zip(*(column.cells for column in columns), strict=True), columns[0].kept)
    # "None" is a statement if someone puts it first or above another, and nobody uses it to fill the places left.
    for none in {plain(cell) for cell in blanks} & NONE:
        spellings = {cell for cell in blanks if plain(cell) == none}
        rows = [row for row in zip(*(column.cells for column in columns), strict=True) if spellings.intersection(row)]
        if all(sum(cell in spellings for cell in row) == 1 for row in rows):
            places = [next(k for k, cell in enumerate(row) if cell in spellings) for row in rows]
            if any(k == 0 or set(row[k:]) - blanks for k, row in zip(places, rows, strict=True)):
                blanks -= spellings
    return blanks


def _tied(table: FileTable, cell: str, known: set[str]) -> list[str]:
    if fold(cell) in map(fold, table.options.get("verbatim", ())):
        return [cell]
    names = split_tie(cell, known)
    if len(names) > 1:
        table.note("Several statements in one place count as tied (`verbatim` names one that must stay whole).")
    return names


def _stated(table: FileTable, wording: str, length: int) -> BestEnd | None:
    """What the question says, or else the title, which has other reasons to hold a word such as "least"."""
    stated = best_end_of_list(wording, length)
    if stated is None and (in_title := best_end_of_list(table.title, length)) != "unclear":
        return in_title
    return stated


def _why(table: FileTable, wording: str | None) -> str:
    """Say what settled the direction. `wording` is None if no words were found to give one."""
    if "best" in table.options:
        return "as set by `best`"
    return "a guess, since most lists run so; `best` changes this" if wording is None else guessed_from(wording)


def _is_backward(table: FileTable, stated: BestEnd | None) -> bool:
    if best := table.options.get("best"):
        return best == "high"
    if stated == "unclear":
        raise AmbiguousFile(
            "The file does not settle whether each ballot starts with the best statement or the worst. "
            "Set `best` to low (the first is best) or high (the last is).",
            [Fix({"best": "low"}, "the first is best"), Fix({"best": "high"}, "the last is best")],
        )
    return stated == "high"


def read_orders(table: FileTable, question: SurveyQuestion) -> Profile:
    (column,) = question.columns
    separator = column.separator or lists.any_separator(column.values)
    _check_lists(table, column, separator)
    whole = _whole_texts(table, column, separator)
    orders = {cell: lists.split_list(cell, separator, whole) for cell in stoppable(column.values)}
    if (scored := _read_scored(table, column, orders)) is not None:
        return scored
    orders = _tidied(table, column, orders)
    shown = {lists.BRACKETS: "as a list in brackets", lists.NUMBERS: "numbered"}.get(
        separator, f"split at {separator!r}"
    )
    table.notes.append(f"Layout: one cell holds each order, {shown}.")
    stated = _stated(table, column.heading, max(map(len, orders.values()), default=0))
    backward = _is_backward(table, "unclear" if separator == "<" else stated)
    why = _why(table, column.heading if stated else None)
    table.notes.append(f"Direction: the first named is {'worst' if backward else 'best'} ({why}).")
    if backward:
        orders = {cell: order[::-1] for cell, order in orders.items()}
    return _from_orders(table, [orders.get(cell, []) for cell in column.cells], backward=backward and stated == "high")


def _check_lists(table: FileTable, column: Column, separator: str) -> None:
    counted = [cell for cell in column.sample if re.search(r"^\d+ ?[:×*] ?\D.*>|>.*\* ?\d+$", cell)]
    if counted and separator in lists.ARROWS and not all(cell.count(":") > 1 for cell in counted):
        raise VetocoreError(
            f"'{clip(counted[0])}' seems to hold a count as well as an order. Put counts in a column headed 'count'."
        )
    if separator == lists.BRACKETS and re.match(r"""\[\s*\{\s*["']""", column.sample[0]):
        raise VetocoreError(f"Column '{clip(column.heading)}' holds lists of objects. List only the statements' names.")
    if "layout" in table.options:
        return
    verdict = judge_lists(column)
    if verdict in ("ticks", "unsure"):
        raise AmbiguousFile(
            f"Column '{clip(column.heading)}' may hold ticked boxes, which are in no order, and not rankings. "
            "Only if people did put these in order, set `layout` to order.",
            [Fix({"layout": "order"}, "they are rankings")] if verdict == "unsure" else [],
        )


def _whole_texts(table: FileTable, column: Column, separator: str) -> list[str]:
    whole = list(table.options.get("verbatim", ()))
    joints = find_split_statements(column.sample, separator, whole)
    if unsure := [joint for joint in joints if not joint.sure]:
        raise AmbiguousFile(
            f"'{clip(unsure[0].first)}' and '{clip(unsure[0].second)}' always come together, so they may be one "
            "statement. Name the statement, or either of the two, with `verbatim`.",
            [Fix({"verbatim": [j.text for j in unsure]}, "they are one")] if all(j.likely for j in unsure) else [],
        )
    if joints:
        table.notes.append(f"Kept whole: {some((repr(clip(joint.text)) for joint in joints), 4)}.")
    return whole + [joint.text for joint in joints]


def _read_scored(table: FileTable, column: Column, orders: dict[str, Order]) -> Profile | None:
    """Read lists such as "Park: 2; Pool: 1", where the numbers count and the order does not. None for others."""
    scores: dict[str, list[tuple[str, str]]] = {}
    for cell, order in orders.items():
        pieces = [lists.name_and_number(name) for tier in order for name in tier]
        scores[cell] = [piece for piece in pieces if piece]
        if not pieces or len(scores[cell]) < len(pieces) or len(dict(scores[cell])) < len(pieces):
            return None
    pairs = {(fold(name), number) for pieces in scores.values() for name, number in pieces}
    if len(pairs) == len(dict(pairs)):  # Each name always has the same number, which is then part of it.
        return None
    statements = NameIndex()
    numbered = {cell: {statements(name): number for name, number in pieces} for cell, pieces in scores.items()}
    texts = statements.texts
    limits.check_size(len(table.rows), len(texts))
    columns = [
        Column(text, [numbered.get(cell, {}).get(j, "") for cell in column.cells]) for j, text in enumerate(texts)
    ]
    table.notes.append("Layout: one cell holds each voter's statements and their numbers.")
    return from_numbers(table, read_numbers(table, columns), column.heading, texts, list(range(len(table.rows))))


def _tidied(table: FileTable, column: Column, orders: dict[str, Order]) -> dict[str, Order]:
    """Drop the markers for "no answer", and split again the pieces that hold several statements."""
    pieces = {name for order in orders.values() for tier in order for name in tier}
    blanks = {name for name in pieces if column.is_blank(name) and plain(name) not in NONE and len(name) > 2}
    blanks |= empty_rank_labels(([*chain(*orders.get(cell, []))] for cell in column.cells), column.kept)
    note_blanks(table, blanks)
    known = set(map(fold, pieces - blanks))
    names = {name: [] if name in blanks else _tied(table, name, known) for name in pieces}
    if all(parts == [name] for name, parts in names.items()):
        return orders
    tidied = {}
    for cell, order in orders.items():
        if order == [[cell]] and len(names[cell]) > 1 and "=" not in cell:  # Someone used another separator.
            tidied[cell] = [[name] for name in names[cell]]
        else:
            tidied[cell] = [[part for name in tier for part in names[name]] for tier in order]
    return tidied


def _from_orders(table: FileTable, orders: list[Order], bottom: int | None = None, backward: bool = False) -> Profile:
    """Make ballots of the orders. The place `bottom` is a "last choice", below even the statements left unlisted.

    Lists that were `backward` named the worst first, so what they leave out is not thereby last.
    """
    statements, ballots = NameIndex(), []
    again: dict[int, str] = {}
    for at, order in stoppable(zip(table.rows, orders, strict=True)):
        places: dict[int, int] = {}
        for place, tier in enumerate(order):
            for name in tier:
                if (number := statements(name)) in places:
                    again.setdefault(at, name)
                else:
                    places[number] = place
        ballots.append(places)
    ranked_twice(table, again, len(orders))
    texts = statements.texts
    if not texts:
        raise VetocoreError("No row of the table holds an answer. Check `question` and `header_row`.")
    limits.check_size(len(ballots), len(texts))
    values = np.full((len(ballots), len(texts)), np.nan)
    for row, places in enumerate(ballots):
        values[row, list(places)] = list(places.values())
    _note_strays(table, texts, values)
    last = values == bottom
    fill_unlisted(table, values, "unknown" if backward else "last", low=True)
    return Profile.from_ranks(np.where(last, np.inf, values), texts=texts)


def _note_strays(table: FileTable, texts: list[str], places: Values) -> None:
    """Point out what may be a remark, a misspelling or a marker."""
    voters = (~np.isnan(places)).sum(axis=0)
    # One name more than there are places, and never above another, may be the label of an empty last place.
    is_spare = (np.nanmin(places, axis=0) == np.nanmax(places)) & (len(texts) == np.nanmax(places) + 2 > 3)
    is_stray = is_spare | ((voters == 1) & (voters.max() > 4))
    marker = re.compile(r"write.?ins?\b|^uwi$|^\$|^others?$|^[-(\[<*].*[-)\]>*]$")
    if strays := [text for text, stray in zip(texts, is_stray, strict=True) if stray or marker.search(plain(text))]:
        table.note(f"Counted as statements, though they may be none (`blank` changes this): {some(map(repr, strays))}.")
