"""Finding the ranking questions among a table's columns, and choosing one."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, takewhile

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.cells import ORDINAL, PLACE_WORD, ordinal, parse_value
from vetocore.formats.table import Column, Table

SCALES = ("number", "place", "word")


@dataclass
class Question:
    """`labels` are the statements of a wide question, or the places of one with a column per place."""

    name: str
    layout: str
    columns: list[Column] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)


def place_of(label: str) -> tuple[str, int, bool] | None:
    """For a heading such as "2nd choice": the rest of it, the place, and whether it can only mean a place."""
    text = fold(label).replace("_", " ").rstrip("?:")
    if len(text) > 300:
        return None
    if match := re.fullmatch(rf"()({ORDINAL})|(.*?)\b({ORDINAL}) {PLACE_WORD}\b.*", text):
        return match[3] or "", ordinal(match[2] or match[4]), True
    if match := re.fullmatch(rf"((?:.*\b)?{PLACE_WORD}.*?|#?)(\d{{1,5}})", text):
        return match[1], int(match[2]), False
    return None


def order_separator(column: Column) -> str | None:
    """What separates the statements, if the cells hold whole orders. Free text has commas too, but does not repeat."""
    for separator in (">", ";", "|", "\n", ","):
        if sum(count for cell, count in column.values.items() if separator in cell) * 3 >= max(
            column.values.total(), 1
        ):
            items = [
                fold(item)
                for cell in column.values.elements()
                for tier in split_order(cell, separator)
                for item in tier
            ]
            if separator == ">" or len(set(items)) <= 0.75 * len(items):
                return separator
    return None


def split_order(cell: str, separator: str) -> list[list[str]]:
    tiers = [part.split("=") if separator == ">" else [part] for part in cell.split(separator)]
    return [names for tier in tiers if (names := [name.strip() for name in tier if name.strip()])]


def _kind(column: Column) -> str:
    """What most of a column holds. A stray bad cell must not turn it into free text, which is left out."""
    kinds: Counter[str] = Counter()
    for cell, count in column.values.items():
        if value := parse_value(cell):
            kinds[value.kind] += count
    if not column.values:
        return "blank"
    if kinds.total() * 3 >= column.values.total() and kinds.most_common(1)[0][0] in SCALES:
        return kinds.most_common(1)[0][0]
    if order_separator(column):
        return "order"
    return next(iter(kinds)) if len(kinds) == 1 and kinds.total() == column.values.total() else "text"


def _shared_start(columns: list[Column]) -> str:
    letters = zip(*(column.heading for column in columns), strict=False)
    return "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, letters))


def _split_headings(table: Table, columns: list[Column], kinds: dict[Column, str]) -> dict[Column, tuple[str, str]]:
    """Each heading as (question, item), for the ways that Google Forms and Qualtrics join them."""
    split = {c: (m[1].strip(), m[2].strip()) for c in columns if (m := re.fullmatch(r"(?s)(.*?)\[(.+)\]", c.heading))}
    if table.qualtrics:
        blocks = defaultdict(list)
        for column in columns:
            blocks[re.sub(r"[\W_]+\d+$", "", fold(column.code))].append(column)
        for block in (block for block in blocks.values() if len(block) > 1):
            shared = _shared_start(block)
            cut = shared.rfind(" - ") + 2 if " - " in shared else shared.rfind("-") + 1
            name = shared[:cut].rstrip(" -") or block[0].code.rpartition("_")[0]
            split |= {column: (name, column.heading[cut:].strip()) for column in block}
        return split
    dashed = {c: c.heading.partition(" - ") for c in columns if kinds[c] in SCALES and c not in split}
    sizes = Counter(parts[0] for parts in dashed.values())
    if all(parts[2] and sizes[parts[0]] > 1 for parts in dashed.values()):
        split |= {column: (parts[0], parts[2]) for column, parts in dashed.items()}
    # Among plain headings, a lone bracket is part of a statement, not a question of its own.
    sizes = Counter(name for name, _ in split.values())
    return {c: parts for c, parts in split.items() if sizes[parts[0]] > 1 or place_of(parts[1])}


def find_questions(table: Table) -> list[Question]:
    forced = table.options.get("layout")
    columns = [column for column in table.columns if not column.about_the_response]
    kinds = {column: _kind(column) for column in columns}
    split = {} if table.options.get("question") == "all" else _split_headings(table, columns, kinds)
    groups: dict[tuple[str, str, str], Question] = {}
    scale = next((kind for column, kind in kinds.items() if kind in SCALES and column not in split), "number")
    for column in columns:
        name, label = split.get(column, ("", column.heading))
        kind, place = kinds[column], place_of(label)
        if place and not place[2] and kind == "number" and not forced and place[0].strip("#"):
            raise VetocoreError(
                f"Column '{clip(column.heading)}' could be a statement holding numbers, or a place holding numbered "
                "statements. Set `layout` to wide or places."
            )
        names_a_place = place and (place[2] or (kind not in SCALES and (kind != "blank" or place[0].strip("#"))))
        if place and (forced == "places" or (not forced and names_a_place)):
            key, label = ("places", name, place[0]), str(place[1])
        elif forced == "places" and not any(place_of(split.get(c, ("", c.heading))[1]) for c in columns):
            key, label = ("places", name, ""), str(columns.index(column))
        elif forced == "order" or (kind == "order" and not name and not forced):
            key, name = ("order", column.heading, str(id(column))), column.heading
        elif name:
            key = ("wide", name, "")
        elif kind != "text":
            kind = scale if kind == "blank" else kind
            key = ("wide", "", "number" if kind == "place" or table.options.get("question") == "all" else kind)
        else:
            continue
        question = groups.setdefault(key, Question(name, key[0]))
        question.columns.append(column)
        question.labels.append(label)
    found = [
        question
        for question in groups.values()
        if forced in (None, question.layout)
        and any(column.values for column in question.columns)
        and (
            question.layout != "wide"
            or (len(question.columns) > 1 and {kinds[c] for c in question.columns} - {"text", "blank"})
        )
    ]
    for question in found:
        shared = _shared_start(question.columns).strip(" -_")
        question.name = question.name or (shared or f"{question.columns[0].heading} …" if len(found) > 1 else "")
    return found


def choose_question(table: Table) -> Question:
    questions, wanted = find_questions(table), table.options.get("question", "all")
    if not questions:
        raise VetocoreError(
            f"No rankings or ratings were found under the headings {some(repr(c.heading) for c in table.columns)}. "
            "A table needs a column per statement, a column per place ('1st choice'), a column of orders "
            "('A > B'), or columns for voter, statement and value. Set `layout`, `header_row` or `separator`."
        )
    matches = questions
    if wanted != "all":
        matches = (
            [question for question in questions if fold(question.name) == fold(wanted)]
            or [question for k, question in enumerate(questions, 1) if str(k) == wanted]
            or [question for question in questions if fold(wanted) in fold(question.name)]
        )
    if len(matches) != 1:
        listed = some((f"{k}. '{clip(question.name, 50)}'" for k, question in enumerate(questions, 1)), 30)
        cause = "The file has several questions" if wanted == "all" else f"'{clip(wanted)}' does not name one question"
        raise VetocoreError(f"{cause}: {listed}. Choose one with `question`.")
    return matches[0]


def check_not_checkboxes(column: Column, orders: list[list[list[str]]]) -> None:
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
