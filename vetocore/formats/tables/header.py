"""Finding a table's header: under a title, spread over two rows, or missing."""

import re
from dataclasses import dataclass, field
from itertools import takewhile, zip_longest

from vetocore.core.errors import VetocoreError
from vetocore.formats.ballots import fold
from vetocore.formats.tables import lists
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.columns import SCALES
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.headings import ABOUT_THE_RESPONSE, VOTER
from vetocore.formats.tables.words import squeeze

_QUALTRICS_CODES = {"startdate", "responseid"}


@dataclass
class Header:
    """It takes up `rows[start:end]`. `codes` are the short names that Qualtrics puts above the headings."""

    start: int
    end: int
    headings: list[str]
    codes: list[str] = field(default_factory=list)


def find_header(rows: list[Row], wanted: int | None) -> Header:
    """`wanted` is the header's row, or 0 if there is none."""
    if not rows:
        raise VetocoreError("The file is empty. Give one with a header and a row for each voter.")
    if wanted == 0:
        start = first_ballot(rows) or 0
        width = max(len(cells) for _, cells in rows[start:])
        return Header(start, start, [f"Column {k}" for k in range(1, width + 1)])
    numbers = [at for at, _ in rows]
    if wanted and wanted not in numbers:
        raise VetocoreError(f"Row {wanted} is empty or past the end. Set `header_row` to the row of the header.")
    start = numbers.index(wanted) if wanted else _widest_top_row(rows)
    if not wanted and start and _has_items_below(rows, start - 1):
        start -= 1
    header = Header(start, start + 1, rows[start][1])
    if _has_items_below(rows, start):
        header = Header(start, start + 2, _joined(rows[start][1], rows[start + 1][1]))
    elif _has_labels_below(rows, start):
        header = Header(start, start + 2, rows[start + 1][1], rows[start][1])
    if header.end < len(rows) and _is_import_ids(rows[header.end][1]):
        header.end += 1
    return header


def _is_answer(cell: str) -> bool:
    value = parse_value(cell)
    return value is not None and value.kind in SCALES


def _is_import_ids(cells: list[str]) -> bool:
    return any("importid" in cell.lower() for cell in cells)


def _widest_top_row(rows: list[Row]) -> int:
    top = [cells for _, cells in rows[:30]]
    filled = [sum(map(bool, cells)) for cells in top]
    if max(filled) == 1:  # One column of orders, whose heading is among the lines above the first.
        above = takewhile(lambda k: not re.search(">|[;|,].*[;|,]", "".join(top[k])), range(len(top)))
        return max((k for k in above if re.search("(?i)rank|order|prefer|choice|ballot", "".join(top[k]))), default=0)
    # A title is narrower than the table. A header spans it, though its first cell may be blank.
    for k, cells in enumerate(top[:-1]):
        is_named = filled[k] > 2 and any(re.fullmatch(VOTER + "|timestamp", squeeze(cell)) for cell in cells)
        answers_follow = 2 * sum(bool(parse_value(cell)) for cell in top[k + 1]) > filled[k + 1] and filled[k] > 1
        spans = filled[k] + (not cells[0] and filled[k] > 1) >= max(filled[k:])
        if cells[0].startswith("# "):
            continue
        if is_named or spans or (answers_follow and filled[k] >= filled[k + 1] - 1) or _has_items_below(rows, k):
            return k
    return 0


def _has_items_below(rows: list[Row], k: int) -> bool:
    """As SurveyMonkey writes it: each question once, and its items in the next row, under it and the gaps after it."""
    if k + 2 >= len(rows):
        return False
    pairs = list(zip_longest(rows[k][1], rows[k + 1][1], fillvalue=""))
    spans = [j for j in range(1, len(pairs)) if all(pairs[j - 1]) and not pairs[j][0] and pairs[j][1]]
    first_answers = rows[k + 2][1]
    leads = bool(pairs[0][0] and not pairs[0][1] and first_answers[0])
    if any(item in ("Response", "Open-Ended Response") for _, item in pairs):
        return leads
    if not spans or not leads:
        return False
    # Under a heading that was merely left out, the next row is like those after it.
    below = [cells[spans[0]] for _, cells in rows[k + 2 : k + 12] if len(cells) > spans[0] and cells[spans[0]]]
    return not _is_answer(pairs[spans[0]][1]) or not any(map(_is_answer, below))


def _joined(questions: list[str], items: list[str]) -> list[str]:
    pairs = list(zip_longest(questions, items, fillvalue=""))
    headings, question = [], ""
    for j, (above, item) in enumerate(pairs):
        question = above or question
        continues = j + 1 < len(pairs) and not pairs[j + 1][0] and pairs[j + 1][1]
        if not item or item in ("Response", "Open-Ended Response") or (above and not continues):
            headings.append(above)
        else:
            headings.append(f"{question} [{item}]")
    return headings


def _has_labels_below(rows: list[Row], k: int) -> bool:
    """As Qualtrics writes it, in any language: a row of codes, and then the questions."""
    if k + 1 >= len(rows) or _is_import_ids(rows[k + 1][1]):
        return False
    codes, labels = rows[k][1], rows[k + 1][1]
    if _QUALTRICS_CODES & set(map(squeeze, labels)) or (k + 2 < len(rows) and _is_import_ids(rows[k + 2][1])):
        return True
    if k + 2 >= len(rows) or any(_is_answer(label) or is_blank(label) for label in labels if label):
        return False
    started = [label for code, label in zip(codes, labels, strict=False) if squeeze(code) == "startdate"]
    if started and started[0]:
        return not re.search(r"\d", started[0])
    coded = zip(codes, labels, rows[k + 2][1], strict=False)
    return (
        sum(
            bool(re.fullmatch(r"[A-Za-z]+\d+[_.]\d+", code) and label) and _is_answer(cell)
            for code, label, cell in coded
        )
        > 1
    )


def first_ballot(rows: list[Row]) -> int | None:
    """Where the ballots start in a table with no header, which shows in a first row that names the same statements
    as the others. None if there seems to be a header."""
    if len(rows) < 2:
        return None
    start = _widest_top_row(rows)
    top = rows[start][1]
    others = [cells for _, cells in rows[start + 1 : start + 5 + min(200, 20_000 // len(top))]]
    if any(re.fullmatch(ABOUT_THE_RESPONSE, squeeze(cell)) for cell in top) or _has_items_below(rows, start):
        return None
    known = _names([cells for cells in others if cells != top] or others)
    named = [j for j, cell in enumerate(top) if _is_among(cell, known) and _holds_names(others, j)]
    is_list = any(len(_pieces(top[j])) > 1 or len(top) == 1 for j in named)
    texts = sum(not is_blank(cell) and not _is_answer(cell) for cell in top)
    if not is_list and (len(named) < 2 or 2 * len(named) <= texts):
        return None
    # Some forms write a ticked box as its own heading.
    below = [{cells[j] if j < len(cells) else "" for cells in others} for j in named]
    if all(cells <= {top[j], ""} for j, cells in zip(named, below, strict=True)) and "" in set().union(*below):
        return None
    # A short ballot at the top looks like a title.
    while start and any(_is_among(cell, known) for cell in rows[start - 1][1]):
        start -= 1
    return start


def _pieces(cell: str) -> list[str]:
    return lists.names_in(lists.split_list(cell, lists.any_separator([cell])))


def _names(rows: list[list[str]]) -> set[str]:
    cells = {cell for cells in rows for cell in cells if not is_blank(cell) and not _is_answer(cell)}
    return {name for cell in cells for name in (fold(cell), *_pieces(cell))}


def _is_among(cell: str, known: set[str]) -> bool:
    pieces = _pieces(cell)
    return fold(cell) in known or (len(pieces) > 1 and all(piece in known for piece in pieces))


def _holds_names(rows: list[list[str]], j: int) -> bool:
    cells = [cells[j] for cells in rows if j < len(cells) and not is_blank(cells[j])]
    return 2 * sum(map(_is_answer, cells)) <= len(cells)
