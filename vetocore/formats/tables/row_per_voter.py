"""Tables with a row per voter, as forms export them."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.direction import fill_unlisted, from_numbers, read_numbers
from vetocore.formats.tables.order_cells import SEPARATORS, Order, check_not_checkboxes, order_separator, split_order
from vetocore.formats.tables.questions import LAST_PLACE, SCALES, Question, choose_question
from vetocore.formats.tables.respondents import Labels, finish, ranked_twice
from vetocore.formats.tables.table import MAIL, NAME, PLAIN_WORDS, VOTER, WEIGHT, Table

_NO_HEADER = "The first row holds answers, not headings. Add a header above it, or set `header_row`."


def read_rows(table: Table) -> Profile:
    question = choose_question(table)
    read = {"wide": _wide, "places": _places, "order": _order}[question.layout]
    profile = replace(read(table, question), topic=question.name)
    table.notes += [f"Question: '{clip(question.name, 100)}'."] * bool(question.name)
    mail = table.find(MAIL)
    if mail and any(count > 1 and "@" in cell for cell, count in mail.values.items()):
        table.notes.append("Some rows share an e-mail address. Each row counts as a voter.")
    voter = table.find(NAME, VOTER, besides=tuple(question.columns))
    return finish(table, profile, question.columns, voter, list(range(len(table.rows))))


def _wide(table: Table, question: Question) -> Profile:
    limits.check_size(len(table.rows), len(question.columns))
    headless = all((value := parse_value(label)) and value.kind in SCALES for label in question.labels)
    if (
        headless
        and "header_row" not in table.options
        and not any(c.named(VOTER) or not c.heading for c in table.columns)
    ):
        raise VetocoreError(_NO_HEADER)
    if twins := [label for label, count in Counter(map(fold, question.labels)).items() if count > 1]:
        raise VetocoreError(f"Two columns are headed '{clip(twins[0])}'. Rename or remove one.")
    if not (question.name or table.chosen or table.qualtrics):
        _check_left_out(table, question)
    table.notes.append(f"Layout: a column per statement ({some(question.labels, 12, 40)}).")
    words = [fold(label).replace("_", " ").split() for label in question.labels]
    shared = [word for word in words[0] if all(word in others for others in words)]
    numbers = read_numbers(table, question.columns)
    return from_numbers(
        table, numbers, " ".join([question.name, *shared]), question.labels, list(range(len(table.rows)))
    )


def _check_left_out(table: Table, question: Question) -> None:
    """A column headed "Time" or "Weight" is a statement after all if it sits among them, answered as they are."""
    answers = {fold(cell) for column in question.columns for cell in column.values}
    span = [table.columns.index(question.columns[k]) for k in (0, -1)]
    for k, column in enumerate(table.columns):
        if column in question.columns or not column.named(PLAIN_WORDS) or not column.values:
            continue
        cells = set(map(fold, column.values))
        if all(map(parse_value, cells)) and column.heading != table.options.get("weight"):
            alike = cells <= answers and not column.named(WEIGHT + "|no|row|index") and cells != {"no"}
            if span[0] < k < span[1] or (alike and k in (span[0] - 1, span[1] + 1)):
                raise VetocoreError(
                    f"Column '{clip(column.heading)}' could be a statement, or describe the voter. "
                    "Name the statements with `columns`, or set `ignore` or `weight`."
                )


def _places(table: Table, question: Question) -> Profile:
    table.notes.append("Layout: a column per place, holding statements. Direction: the first place is best.")
    by_place = defaultdict(list)
    for label, column in stoppable(zip(question.labels, question.columns, strict=True)):
        by_place[int(label)].append(column)
    tiers = [by_place[place] for place in sorted(by_place)]
    alone = {fold(cell) for column in question.columns for cell in column.values}
    # "None" might be a statement's name. One that leads some ballot is taken as one.
    alone |= {"none"} & {fold(cell) for column in tiers[0] for cell in set(column.cells)}

    def names(cell: str) -> list[str]:
        parts = [part.strip() for part in re.split("[,;]", cell)]
        return parts if all(fold(part) in alone for part in parts) else [] if is_blank(cell) else [cell]

    parsed = {cell: names(cell) for column in question.columns for cell in set(column.cells)}
    orders = [[[name for c in tier for name in parsed[c.cells[k]]] for tier in tiers] for k in range(len(table.rows))]
    return _from_orders(table, orders, len(tiers) - 1 if LAST_PLACE in by_place else None)


def _order(table: Table, question: Question) -> Profile:
    (column,) = question.columns
    separator = order_separator(column) or next(
        (s for s in SEPARATORS if any(s in cell for cell in column.values)), ">"
    )
    orders = [[] if is_blank(cell) else split_order(cell, separator) for cell in column.cells]
    listed = {fold(name) for order in orders[:100] for tier in order for name in tier}
    heading = [fold(name) for tier in split_order(column.heading, separator) for name in tier]
    if len(heading) > 1 and listed >= set(heading) and "header_row" not in table.options:
        raise VetocoreError(_NO_HEADER)
    if separator != ">" and "layout" not in table.options:
        check_not_checkboxes(column, orders)
    backward = re.search(r"\b(worst|least|lowest)\b.{0,30} to (best|most|highest)\b", fold(column.heading))
    first = "worst" if table.options.get("best", "high" if backward else "low") == "high" else "best"
    table.notes.append(
        f"Layout: one cell holds each order, split at {separator!r}. Direction: "
        f"the first named is {first} (`best` changes this)."
    )
    return _from_orders(table, orders if first == "best" else [order[::-1] for order in orders])


def _from_orders(table: Table, orders: list[Order], bottom: int | None = None) -> Profile:
    """The place `bottom` is a "last choice", which goes below even the statements left unlisted."""
    statements, ballots = Labels(), []
    for at, order in stoppable(zip(table.rows, orders, strict=True)):
        places: dict[int, int] = {}
        for place, name in ((place, name) for place, tier in enumerate(order) for name in tier):
            if (number := statements(name)) in places:
                ranked_twice(table, at, name)
            places.setdefault(number, place)
        ballots.append(places)
    texts = statements.texts
    limits.check_size(len(ballots), len(texts))
    values = np.full((len(ballots), len(texts)), np.nan)
    for row, places in enumerate(ballots):
        values[row, list(places)] = list(places.values())
    last = values == bottom
    fill_unlisted(table, values, "last", low=True)
    return Profile.from_ranks(np.where(last, np.inf, values), texts=texts)
