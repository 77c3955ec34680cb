"""Cells that hold a whole order."""

import re
from graphlib import CycleError, TopologicalSorter
from itertools import islice, pairwise

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.ballots import fold
from vetocore.formats.tables.table import Column

SEPARATORS = (">", ";", "|", "\n", ",")
Order = list[list[str]]


def split_order(cell: str, separator: str) -> Order:
    if re.fullmatch(r"""\[\s*['"].*['"]\s*\]""", cell):  # A list as Python or JSON prints it.
        return [
            [single or double] for single, double in re.findall(r"""'([^']*)'|"([^"]*)\"""", cell) if single or double
        ]
    tiers = [part.split("=") if separator == ">" else [part] for part in cell.split(separator)]
    return [names for tier in tiers if (names := [name.strip() for name in tier if name.strip()])]


def order_separator(column: Column) -> str | None:
    """What separates the statements, if the cells hold orders: the one after which the same pieces recur most."""
    cells, variety = list(islice(column.values.elements(), 2_000)), {}
    for separator in SEPARATORS:
        if sum(separator in cell for cell in cells) * 3 >= max(len(cells), 1):
            items = [fold(item) for cell in cells for tier in split_order(cell, separator) for item in tier]
            # Free text has commas too, but its pieces do not recur.
            if items and (separator == ">" or len(set(items)) <= 0.75 * len(items)):
                variety[separator] = len(set(items)) / len(items)
    if ";" in variety and all(cell.endswith(";") for cell in cells):  # Microsoft Forms ends every item so.
        return ";"
    return min(variety, key=variety.__getitem__, default=None)


def check_not_checkboxes(column: Column, orders: list[Order]) -> None:
    """Forms export ticked boxes just as they export rankings, but always in the order shown."""
    lists = [[fold(tier[0]) for tier in order] for order in orders if order]
    graph: TopologicalSorter[str] = TopologicalSorter()
    for earlier, later in (pair for names in lists for pair in pairwise(names)):
        graph.add(later, earlier)
    try:
        graph.prepare()
    except CycleError:
        return
    if len({frozenset(names) for names in lists}) > 1:
        raise VetocoreError(
            f"Column '{clip(column.heading)}' always lists its choices in one order, so it may hold ticked boxes and "
            "not rankings. If they are rankings, set `layout` to order."
        )
