"""A question's columns, and how forms join a question and its item in one heading."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby, takewhile
from typing import Literal, NamedTuple

from vetocore.formats.ballots import fold
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.wording import keyword

# How surely a question holds preferences:
#   sure     its heading or its answers say so
#   numbers  plainly headed columns of numbers, which could be anything
#   unread   a grid of words that are not known here
#   minor    lists or yes-or-no columns that are more often about the voter
Certainty = Literal["sure", "numbers", "unread", "minor"]
_JOINER = re.compile(r"(?<! )->| - | – | >> |: |\?\.? ?(?:[-–] |>> )?|\. ?|/")


@dataclass
class SurveyQuestion:
    """A question's columns. `labels` are the statements, or the places as headed, which `places` numbers.

    `is_grid` means that the headings name the question. `unsure` holds columns that may or may not belong to it.
    """

    name: str
    layout: Literal["wide", "places", "order"]
    columns: list[Column]
    labels: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    certainty: Certainty = "sure"
    is_grid: bool = False
    unsure: list[Column] = field(default_factory=list)


class SplitHeading(NamedTuple):
    """A heading's question and item. `grid` tells apart grids whose questions read the same, and is 0 outside any."""

    question: str
    item: str
    grid: int = 0


def references(columns: Sequence[Column]) -> list[str]:
    """The names by which an option can point to these columns."""
    return [column.code or column.heading for column in columns]


def shared_words(texts: Sequence[str]) -> tuple[str, str]:
    """The whole words that all the texts start with, and those that they end with."""
    words = [text.replace("_", " ").split() for text in texts]
    folded = [[word.casefold() for word in text] for text in words]
    start = _shared_length(folded)
    end = _shared_length([text[start:][::-1] for text in folded])
    return " ".join(words[0][:start]), " ".join(words[0][len(words[0]) - end :])


def _shared_length(sequences: Sequence[Sequence[str]]) -> int:
    return len(list(takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))))


def _shared_start(columns: Sequence[Column]) -> str:
    """Give the start that all the headings share, with plain dashes, since a word processor may lengthen some."""
    headings = [re.sub("[–—]", "-", column.heading) for column in columns]
    return headings[0][: _shared_length(headings)]


def split_headings(table: FileTable, columns: list[Column]) -> dict[Column, SplitHeading]:
    parts = {column: split for column in columns if (split := _bracketed(column.heading))}
    if table.qualtrics:
        parts |= _by_code(columns)
    else:
        parts |= _by_shared_start([column for column in columns if column not in parts])
    # A question that is asked again names its items again.
    headings, grids = {}, dict[tuple[str, int], int]()
    times: Counter[tuple[str, str]] = Counter()
    for column in columns:
        if column in parts:
            question, item = parts[column]
            asked = f"{_block(column)} {question}" if re.search(r"[ _]\d+$", column.code) else question
            times[asked, fold(item)] += 1
            grid = grids.setdefault((asked, times[asked, fold(item)]), len(grids) + 1)
            headings[column] = SplitHeading(question, item, grid)
    return {column: headings.get(column, SplitHeading("", column.heading)) for column in columns}


def _bracketed(heading: str) -> tuple[str, str] | None:
    """Splits "Question [item]", where either part may hold brackets of its own."""
    if not heading.endswith("]") or "[" not in heading:
        return None
    # LimeSurvey can start each heading with its codes, as in "G1[SQ001]. Question [item]". The item's differs.
    heading = re.sub(r"^(\w+)\[\w+\](?=\. .*\[)", r"\1", heading)
    start, depth = heading.index("["), 0
    for bracket in reversed(list(re.finditer(r"[\[\]]", heading))):
        depth += 1 if bracket[0] == "]" else -1
        if not depth:
            start = bracket.start()
            break
    question, item = heading[:start], heading[start + 1 : -1].strip()
    if both := re.fullmatch(r"(.*)\[([^\[\]]+)\]", question):  # LimeSurvey's "Question [item][Scale 1]".
        return f"{both[1].strip()} ({item})", both[2].strip()
    return (question.strip(), item) if item else None


def _block(column: Column) -> str:
    return re.sub(r"[ _]\d+( ?_?text)?$", "", fold(column.code))


def _by_code(columns: list[Column]) -> dict[Column, tuple[str, str]]:
    blocks = defaultdict(list)
    for column in columns:
        blocks[_block(column)].append(column)
    parts: dict[Column, tuple[str, str]] = {}
    for block in blocks.values():
        if len(block) > 1 and not all(_bracketed(column.heading) for column in block):
            shared = _shared_start(block)
            cut = 0
            if " - " in shared:
                cut = shared.rfind(" - ") + 2
            elif " " in shared:
                cut = max(shared.rfind("-"), shared.rfind(": ")) + 1
            question = shared[:cut].rstrip(" -:") or block[0].code.rpartition("_")[0]
            parts |= {column: (question, column.heading[cut:].strip()) for column in block}
    return parts


def _by_shared_start(columns: list[Column]) -> dict[Column, tuple[str, str]]:
    """Splits "Question - item" and the like. Statements may start alike too, so the start must read as a question."""
    parts: dict[Column, tuple[str, str]] = {}
    for opening, grouped in groupby(columns, lambda column: _JOINER.split(column.heading, maxsplit=1)[0]):
        run = list(grouped)
        shared = _shared_start(run)
        joiners = list(_JOINER.finditer(shared))
        if len(run) < 2 or not opening or not joiners:
            continue
        joiner = joiners[-1]
        question = shared[: joiner.start()] + ("?" if "?" in joiner[0] else "")
        asks = "?" in question or ">" in joiner[0] or (keyword(question) is not None and " " in question)
        if asks or (joiner[0] == " - " and _stand_apart(run, columns)):
            items = {column: column.heading[joiner.end() :].strip() for column in run}
            if joiner[0] == "->" and all(re.match(r"\d+ - ", item) for item in items.values()):  # Moodle numbers them.
                items = {column: item.partition(" - ")[2] for column, item in items.items()}
            if all(items.values()):
                parts |= {column: (question, item) for column, item in items.items()}
    return parts


def _stand_apart(run: list[Column], columns: list[Column]) -> bool:
    """Whether a run is its own question. Not so with "Park - north" and "Park - south" beside a like "Pool"."""
    openings = Counter(column.heading.partition(" - ")[0] for column in columns)
    alone = [column for column in columns if openings[column.heading.partition(" - ")[0]] == 1]
    top = max(10, *(2 * number for column in run for number in column.numbers[:50]), 0)
    alike = [column for column in alone if column.family and column.family == run[0].family]
    return not any(max(column.numbers, default=0) <= top for column in alike)
