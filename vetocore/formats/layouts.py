"""Each layout of a table, read into a profile."""

from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.exact import exact_all
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.ballots import Ballot, build_profile, fold
from vetocore.formats.cells import is_blank, parse_value
from vetocore.formats.direction import Numbers, low_is_best, read_numbers
from vetocore.formats.native import unlisted_note
from vetocore.formats.questions import (
    SCALES,
    Question,
    check_not_checkboxes,
    choose_question,
    order_separator,
    split_order,
)
from vetocore.formats.table import NAME, VOTER, Column, Table, squeeze

STATEMENT = r"(statement|option|alternative|candidate|item|proposal|comment|choice|idea)(id|text|name)?"
VALUE = r"rank|ranking|place|position|rating|score|points|stars|utility|value|vote|answer|response|agreement"
WINNER, LOSER = (
    r"winner|better|preferred|chosen|choice|selected|won",
    r"loser|worse|rejected|other|over|lost|lesspreferred",
)
SIDE = "(statement|option|alternative|candidate|item)"
LEFT, RIGHT = rf"{SIDE}?a|{SIDE}1|left|first", rf"{SIDE}?b|{SIDE}2|right|second"


class _Labels:
    """Numbers names in order of first appearance. Spellings that differ in case, spacing or a full stop are one."""

    def __init__(self) -> None:
        self._number: dict[str, int] = {}
        self._by_cell: dict[str, int] = {}
        self._uses: Counter[str] = Counter()

    def __call__(self, cell: str) -> int:
        if cell not in self._by_cell:
            self._by_cell[cell] = self._number.setdefault(fold(cell).rstrip("."), len(self._number))
        self._uses[cell] += 1
        return self._by_cell[cell]

    @property
    def texts(self) -> list[str]:
        commonest = {self._by_cell[cell]: cell for cell, _ in reversed(self._uses.most_common())}
        return [commonest[number] for number in range(len(commonest))]


def read_table(table: Table) -> Profile:
    layout, voter = table.options.get("layout"), table.find(NAME) or table.find(VOTER)
    winner, loser, left, right = (table.find(pattern) for pattern in (WINNER, LOSER, LEFT, RIGHT))
    statement, value = table.find(STATEMENT) or table.find("question"), table.find(VALUE)
    if layout == "pairs" or (not layout and voter and winner and (loser or (left and right))):
        if not (voter and winner and (loser or (left and right))):
            voter, winner, loser = _first_three(table, "voter, winner and loser")
        return _pairs(table, voter, winner, [winner, loser] if loser else [c for c in (left, right) if c])
    if layout == "long" or (not layout and voter and statement and value):
        if not (voter and statement and value):
            voter, statement, value = _first_three(table, "voter, statement and value")
        return _long(table, voter, statement, value)
    question = choose_question(table)
    read = {"wide": _wide, "places": _places, "order": _order}[question.layout]
    profile = replace(read(table, question), topic=question.name)
    table.notes += [f"Question: '{clip(question.name, 100)}'."] * bool(question.name)
    mail = table.find(r"(your)?email(address)?")
    if mail and any(count > 1 and "@" in cell for cell, count in mail.values.items()):
        table.notes.append("Some rows share an e-mail address. Each row counts as a voter.")
    return _finish(table, profile, question.columns, voter, list(range(len(table.rows))))


def _first_three(table: Table, roles: str) -> tuple[Column, Column, Column]:
    if len(table.columns) != 3:
        raise VetocoreError(
            f"This layout needs columns headed {roles}, or just those three in that order. Use `ignore`."
        )
    return table.columns[0], table.columns[1], table.columns[2]


def _finish(table: Table, profile: Profile, used: list[Column], voter: Column | None, rows: list[int]) -> Profile:
    """Add names and weights, taking each voter's from these rows, and drop the rows with no answer."""
    weight, count = table.find("weight"), table.find("count")
    counts = [Fraction(1)] * len(rows) if count is None else _amounts(table, count, rows, whole=True)
    weights = counts if weight is None else [w * c for w, c in zip(_amounts(table, weight, rows), counts, strict=True)]
    table.notes += [f"Column '{column.heading}' weights the voters." for column in (weight, count) if column]
    if rest := [
        column.heading or "(no heading)" for column in table.columns if column not in (*used, voter, weight, count)
    ]:
        table.notes.append(f"Left out: {plural(len(rest), 'other column')} ({some(rest, 12, 40)}).")
    names = [(voter.cells[k] if voter else "") or f"Row {table.rows[k]}" for k in rows]
    profile = replace(
        profile, names=tuple(names), weights=exact_all(weights, "A weight"), counts=tuple(map(int, counts))
    )
    bare = Counter(
        squeeze(normalize("NFD", text).encode("ascii", "ignore").decode())
        for text in profile.texts
        if text.isascii() or max(text) < "\u0250"
    )
    if alike := [name for name, count in bare.items() if name and count > 1]:
        table.notes.append(f"Kept apart: statements that differ only in accents or punctuation ({some(alike, 3)}).")
    answered = np.array(profile.answer_counts) > 0
    if not answered.any():
        raise VetocoreError("No row of the table holds an answer. Check `question` and `header_row`.")
    if answered.all():
        return profile
    empty = [table.rows[rows[i]] for i in np.flatnonzero(~answered)]
    table.notes.append(f"Left out: {plural(len(empty), 'row')} with no answer ({some(empty)}).")
    kept = profile.subset(voters=np.flatnonzero(answered).tolist())
    return replace(kept, voter_ids=profile.voter_ids[: len(kept.voter_ids)])


def _amounts(table: Table, column: Column, rows: list[int], whole: bool = False) -> list[Fraction]:
    values = read_numbers(table, [column]).values[:, 0]
    for k in rows:
        if column.cells[k] and not (0 <= values[k] <= limits.BALLOT_COUNT and not (whole and values[k] % 1)):
            kind = "a whole number" if whole else "a number"
            raise VetocoreError(
                f"Row {table.rows[k]}: the {column.heading} must be {kind} from 0 to {limits.BALLOT_COUNT:,}."
            )
        if not column.cells[k]:
            raise VetocoreError(f"Row {table.rows[k]} has no {column.heading}. Fill it in, or use `ignore`.")
    return [Fraction(amount) for amount in exact_all(values[rows], "A weight")]


def _from_numbers(table: Table, numbers: Numbers, wording: str, texts: list[str], rows: list[int]) -> Profile:
    values = numbers.values
    low = low_is_best(table, numbers, wording)
    unseen = (values == -99) | (low & (values < 0)) if table.qualtrics else np.zeros(values.shape, bool)
    if unseen.any():
        table.notes.append(f"{plural(int(unseen.sum()), 'cell')} with a negative Qualtrics code count as unanswered.")
    if (
        low
        and "best" not in table.options
        and len(odd := np.argwhere(~unseen & ((values < 0) | (values > len(texts)))))
    ):
        i, j = odd[0]
        raise VetocoreError(
            f"Row {table.rows[rows[i]]} gives '{clip(texts[j])}' the place {values[i, j]:g}, but there are "
            f"{len(texts)} statements. Correct it, use `ignore` if it is no statement, or set `best`."
        )
    values[unseen] = np.nan
    _fill_unlisted(table, values, "last" if low else "unknown", low, unseen)
    return Profile.from_ranks(values, texts=texts) if low else Profile.from_ratings(values, texts=texts)


def _fill_unlisted(
    table: Table, values: NDArray[np.float64], default: Unlisted, low: bool, unseen: NDArray[np.bool_] | bool = False
) -> None:
    blank = np.isnan(values)
    unlisted = blank & ~blank.all(axis=1, keepdims=True) & np.logical_not(unseen)
    if unlisted.any():
        table.notes.append(unlisted_note(meaning := table.options.get("unlisted", default)))
        if meaning == "last":
            values[unlisted] = np.nanmax(values) + 1 if low else np.nanmin(values) - 1


def _wide(table: Table, question: Question) -> Profile:
    limits.check_size(len(table.rows), len(question.columns))
    headless = all((value := parse_value(label)) and value.kind in SCALES for label in question.labels)
    if (
        headless
        and "header_row" not in table.options
        and not any(c.named(VOTER) or not c.heading for c in table.columns)
    ):
        raise VetocoreError(
            "The first row holds answers, not headings. Add a header that names the statements, or set `header_row`."
        )
    if twins := [label for label, count in Counter(map(fold, question.labels)).items() if count > 1]:
        raise VetocoreError(f"Two columns are headed '{clip(twins[0])}'. Rename or remove one.")
    table.notes.append(f"Layout: a column per statement ({some(question.labels, 12, 40)}).")
    shared = set.intersection(*(set(fold(label).replace("_", " ").split()) for label in question.labels))
    wording = " ".join([question.name, *sorted(shared)])
    return _from_numbers(
        table, read_numbers(table, question.columns), wording, question.labels, list(range(len(table.rows)))
    )


def _places(table: Table, question: Question) -> Profile:
    table.notes.append("Layout: a column per place, holding statements. Direction: the first place is best.")
    by_place = defaultdict(list)
    for label, column in zip(question.labels, question.columns, strict=True):
        by_place[int(label)].append(column)
    tiers = [by_place[place] for place in sorted(by_place)]
    # "None" or "N/A" might be a statement's name; in this layout, one that leads some ballot is taken as one.
    named = {fold(cell) for column in tiers[0] for cell in column.cells if fold(cell) == "none"}
    orders = [
        [[c.cells[k] for c in tier if not is_blank(c.cells[k]) or fold(c.cells[k]) in named] for tier in tiers]
        for k in range(len(table.rows))
    ]
    return _from_orders(table, orders)


def _order(table: Table, question: Question) -> Profile:
    (column,) = question.columns
    separator = order_separator(column) or next((s for s in ">;|\n," if any(s in cell for cell in column.values)), ">")
    table.notes.append(
        f"Layout: one cell holds each order, split at {separator!r}. Direction: the first named is best."
    )
    orders = [[] if is_blank(cell) else split_order(cell, separator) for cell in column.cells]
    if separator != ">" and "layout" not in table.options:
        check_not_checkboxes(column, orders)
    return _from_orders(table, orders)


def _twice(table: Table, at: int, name: str) -> None:
    if table.options.get("twice") != "first":
        raise VetocoreError(f"Row {at} ranks '{clip(name)}' twice for one voter. Correct it, or set `twice` to first.")
    if (note := "Left out: the later place of each statement ranked twice.") not in table.notes:
        table.notes.append(note)


def _from_orders(table: Table, orders: list[list[list[str]]]) -> Profile:
    statements, ballots = _Labels(), []
    for at, order in zip(table.rows, orders, strict=True):
        places: dict[int, int] = {}
        for place, name in ((place, name) for place, tier in enumerate(order) for name in tier):
            if (number := statements(name)) in places:
                _twice(table, at, name)
            places.setdefault(number, place)
        ballots.append(places)
    texts = statements.texts
    limits.check_size(len(ballots), len(texts))
    values = np.full((len(ballots), len(texts)), np.nan)
    for row, places in enumerate(ballots):
        values[row, list(places)] = list(places.values())
    _fill_unlisted(table, values, "last", low=True)
    return Profile.from_ranks(values, texts=texts)


def _voter_rows(table: Table, voter: Column, needed: list[Column]) -> tuple[dict[int, int], list[int]]:
    """The voter of each row that counts, and each voter's first row."""
    rows = [k for k in range(len(table.rows)) if voter.cells[k] or any(not is_blank(c.cells[k]) for c in needed)]
    if (asked := table.find("question", tuple(needed))) and len(asked.values) > 1:
        rows = [k for k in rows if fold(asked.cells[k]) == fold(table.options.get("question", "\0"))]
        if not rows:
            raise VetocoreError(
                f"The file has several questions: {some(asked.values, 30)}. Choose one with `question`."
            )
        table.notes.append(f"Question: '{clip(asked.cells[rows[0]], 100)}'.")
    voters, voter_of, first = _Labels(), {}, dict[int, int]()
    for k in rows:
        if missing := [column.heading for column in (voter, *needed) if not column.cells[k]]:
            raise VetocoreError(f"Row {table.rows[k]} has no {clip(missing[0])}. Fill it in, or remove the row.")
        voter_of[k] = voters(voter.cells[k])
        first.setdefault(voter_of[k], k)
    return voter_of, list(first.values())


def _long(table: Table, voter: Column, statement: Column, value: Column) -> Profile:
    table.notes.append(f"Layout: a row per answer ({some(c.heading for c in (voter, statement, value))}).")
    voter_of, first = _voter_rows(table, voter, [statement])
    statements, numbers = _Labels(), read_numbers(table, [value])
    column_of = {k: statements(statement.cells[k]) for k in voter_of}
    texts = statements.texts
    limits.check_size(len(first), len(texts))
    values = np.full((len(first), len(texts)), np.nan)
    for k, row in voter_of.items():
        if np.isnan(values[row, column_of[k]]):
            values[row, column_of[k]] = numbers.values[k, 0]
        else:
            _twice(table, table.rows[k], statement.cells[k])
    profile = _from_numbers(table, Numbers(values, numbers.kind), value.heading, texts, first)
    return _finish(table, profile, [statement, value], voter, first)


def _pairs(table: Table, voter: Column, winner: Column, sides: list[Column]) -> Profile:
    table.notes.append(f"Layout: a row per comparison. Direction: '{clip(winner.heading)}' is the better one.")
    voter_of, first = _voter_rows(table, voter, sides)
    statements = _Labels()
    ballots: list[Ballot] = [{"pairs": [], "ties": []} for _ in first]
    for k, row in voter_of.items():
        names, choice = [side.cells[k] for side in sides], fold(winner.cells[k]).rstrip(".")
        pair = [statements(name) + 1 for name in names]
        if pair[0] == pair[1]:
            raise VetocoreError(f"Row {table.rows[k]} compares '{clip(names[0])}' with itself. Correct it.")
        # The winner may be given by its name or by its side. Where the two readings clash, the name counts.
        by_side = {fold(side.heading): s for s, side in enumerate(sides)} | {"a": 0, "left": 0, "b": 1, "right": 1}
        side = (by_side | {fold(name).rstrip("."): s for s, name in enumerate(names)}).get(choice)
        if side is not None:
            ballots[row]["pairs"].append([pair[side], pair[1 - side]])
        elif choice in ("tie", "equal", "draw", "same", "both", "="):
            ballots[row]["ties"].append(pair)
        elif not is_blank(choice):
            raise VetocoreError(
                f"Row {table.rows[k]}: '{clip(winner.cells[k])}' is neither of the two compared, nor 'tie'."
            )
    texts = tuple(statements.texts)
    profile = build_profile(ballots, len(first), range(1, len(texts) + 1), texts=texts)
    return _finish(table, profile, [winner, *sides], voter, first)
