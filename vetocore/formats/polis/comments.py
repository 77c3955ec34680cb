"""What a Polis export's comments.csv says: texts, authors, which comments to leave out, and the totals of votes."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.tables import FileTable
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.columns import Column

# Only a hint of a comment that asks about the participant: a band of ages, or in English what they are or do.
_ABOUT_ONESELF = re.compile(
    r"(?i)^(I( live| work| voted| identify| rent| own| was| am|['’]m)|My age)\b|\b\d\d\D{1,6}\d\d\b"
)


@dataclass
class PolisComments:
    """By comment id. `meta` is None if the file does not mark them. `leads` are agrees less disagrees."""

    texts: dict[float, str]
    rejected: set[float]
    meta: set[float] | None = None
    writers: dict[float, str] = field(default_factory=dict)
    leads: dict[float, float] = field(default_factory=dict)


def required(table: FileTable, name: str) -> Column:
    if not (column := table.find(name.replace("-", ""))):
        raise VetocoreError(f"This Polis file has no '{name}' column. Export it again.")
    return column


def numbers(table: FileTable, column: Column, votes: bool = False) -> NDArray[np.float64]:
    """The column's numbers. Only a vote may be blank."""
    found = {}
    for cell in dict.fromkeys(column.cells):
        value = parse_value(cell)
        if votes and is_blank(cell):
            found[cell] = np.nan
        elif value and value.kind == "number" and (not votes or value.number in (-1, 0, 1)):
            found[cell] = value.number
        else:
            row, wanted = table.rows[column.cells.index(cell)], "1, 0, -1 or blank" if votes else "a number"
            raise VetocoreError(
                f"Row {row}, column '{clip(column.heading)}' holds '{clip(cell)}'. It must be {wanted}."
            )
    return np.fromiter(map(found.__getitem__, column.cells), float, len(column.cells))


def leads(table: FileTable, agrees: str, disagrees: str) -> dict[int, float]:
    """By position, how far the one total is above the other, where the table has both."""
    first, second = table.find(agrees), table.find(disagrees)
    if not first or not second:
        return {}
    found = {}
    for k, cells in enumerate(zip(first.cells, second.cells, strict=True)):
        agree, disagree = map(parse_value, cells)
        if agree and disagree:
            found[k] = agree.number - disagree.number
    return found


def read_comments(table: FileTable) -> PolisComments:
    ids = numbers(table, required(table, "comment-id")).tolist()
    texts = dict(zip(ids, required(table, "comment-body").cells, strict=True))
    states = numbers(table, required(table, "moderated"))
    comments = PolisComments(texts, {id_ for id_, state in zip(ids, states, strict=True) if state == -1})
    if column := table.find("ismeta"):
        comments.meta = {id_ for id_, flag in zip(ids, column.cells, strict=True) if flag.lower() in ("true", "1")}
    if column := table.find("authorid"):
        comments.writers = dict(zip(ids, column.cells, strict=True))
    comments.leads = {ids[k]: lead for k, lead in leads(table, "agrees", "disagrees").items()}
    return comments


def unmarked_meta_note(texts: dict[float, str]) -> str:
    note = (
        "comments.csv has no is-meta column, so a comment about the participants themselves cannot be told from a "
        "proposal, and could win. To leave one out, give its number in `ignore`."
    )
    if likely := [f"{id_:.0f} ('{clip(text, 40)}')" for id_, text in texts.items() if _ABOUT_ONESELF.search(text)]:
        note += f" These may be such: {some(likely, 5)}."
    return note
