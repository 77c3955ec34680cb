"""Finding the ranking questions among a table's columns, and choosing one."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import takewhile

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.tables.cells import ORDINAL, PLACE_WORD, ordinal, parse_value
from vetocore.formats.tables.order_cells import order_separator
from vetocore.formats.tables.table import Column, Table

SCALES = ("number", "place", "word")
LAST_PLACE = 10**6
_OPEN_ENDED = re.compile(r"(?i)\?$|comment|feedback|anything else|\bother\b|suggestion|explain")


@dataclass
class Question:
    """`labels` are the statements of a wide question, or the places of one with a column per place."""

    name: str
    layout: str
    columns: list[Column] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)


def _place_of(label: str) -> tuple[str, int, bool] | None:
    """For a heading such as "2nd choice": the rest of it, the place, and whether it can only mean a place."""
    text = fold(label).replace("_", " ").rstrip("?:")
    if len(text) > 300:
        return None
    if match := re.fullmatch(rf"()({ORDINAL})|(.*?)\b({ORDINAL}|last) {PLACE_WORD}\b(.*)", text):
        place = LAST_PLACE if match[4] == "last" else ordinal(match[2] or match[4])
        return match[3] or "", place, not (match[3] and match[5])
    if match := re.fullmatch(rf"((?:.*\b)?{PLACE_WORD}.*?|#?)(\d{{1,5}})", text):
        return match[1], int(match[2]), False
    return None


def kind_of(column: Column) -> str:
    """What most of a column holds. A stray bad cell must not turn it into free text, which is left out."""
    if not column.values:
        return "blank"
    kinds: Counter[str] = Counter()
    for cell, count in column.values.items():
        if value := parse_value(cell):
            kinds[value.kind] += count
    commonest = max(kinds, key=kinds.__getitem__, default="")
    few_wordings = commonest == "word" and len(column.values) <= 7 and _family(column) != "yes"
    if commonest in SCALES and (kinds.total() * 3 >= column.values.total() or few_wordings):
        return commonest
    if order_separator(column):
        return "order"
    return commonest if len(kinds) == 1 and kinds.total() == column.values.total() else "text"


def _family(column: Column) -> str:
    """The scale that a column's words belong to. Numbered words go with plain numbers."""
    words = (value for value in map(parse_value, column.values) if value and value.kind == "word")
    families = Counter("number" if word.code is not None else word.family for word in words if word.family)
    return max(families, key=families.__getitem__, default="")


def _shared_start(columns: list[Column]) -> str:
    letters = zip(*(column.heading for column in columns), strict=False)
    return "".join(same[0] for same in takewhile(lambda same: len(set(same)) == 1, letters))


def _split_headings(table: Table, columns: list[Column], kinds: dict[Column, str]) -> dict[Column, tuple[str, str]]:
    """Each heading as (question, item), for the ways that Google Forms and Qualtrics join them."""
    bracketed = ((c, *c.heading[:-1].partition("[")[::2]) for c in columns if c.heading.endswith("]"))
    split = {column: (name.strip(), item.strip()) for column, name, item in bracketed if item.strip()}
    if table.qualtrics:
        blocks = defaultdict(list)
        for column in columns:
            blocks[re.sub(r"[ _]\d+$", "", fold(column.code))].append(column)
        for block in (block for block in blocks.values() if len(block) > 1):
            shared = _shared_start(block)
            cut = shared.rfind(" - ") + 2 if " - " in shared else (shared.rfind("-") + 1) * (" " in shared)
            name = shared[:cut].rstrip(" -") or block[0].code.rpartition("_")[0]
            split |= {column: (name, column.heading[cut:].strip()) for column in block}
        return split
    dashed = {c: c.heading.partition(" - ") for c in columns if kinds[c] in SCALES and c not in split}
    sizes = Counter(parts[0] for parts in dashed.values())
    if all(parts[2] and sizes[parts[0]] > 1 for parts in dashed.values()):
        split |= {column: (parts[0], parts[2]) for column, parts in dashed.items()}
    # Among plain headings, a lone bracket is part of a statement, not a question of its own.
    sizes = Counter(name for name, _ in split.values())
    return {c: parts for c, parts in split.items() if sizes[parts[0]] > 1 or _place_of(parts[1])}


def _scales(columns: list[Column], kinds: dict[Column, str]) -> dict[Column, str]:
    """The scale that groups each plainly headed column. A blank or all-neutral one joins the commonest."""
    own = {c: _family(c) if kinds[c] == "word" else "number" if kinds[c] == "place" else kinds[c] for c in columns}
    counts = Counter(scale for column, scale in own.items() if scale and kinds[column] in SCALES)
    usual = max(counts, key=counts.__getitem__, default="number")
    unanswered = {column for column in columns if kinds[column] == "blank" and _OPEN_ENDED.search(column.heading)}
    return {
        c: usual if scale in ("", "blank") else scale
        for c, scale in own.items()
        if scale != "text" and c not in unanswered
    }


def _find_questions(table: Table) -> list[Question]:
    forced, as_one = table.options.get("layout"), table.options.get("question") == "all" or bool(table.chosen)
    weights = table.called(table.options["weight"], "weight") if "weight" in table.options else []
    columns = table.chosen or [c for c in table.columns if not c.about_the_response and c not in weights]
    kinds = {column: kind_of(column) for column in columns}
    split = _split_headings(table, columns, kinds)
    split = {} if as_one and len({name for name, _ in split.values()}) > 1 else split
    places = {column: _place_of(split.get(column, ("", column.heading))[1]) for column in columns}
    scales = _scales([column for column in columns if column not in split], kinds)
    groups: dict[tuple[str, str, object], Question] = {}
    key: tuple[str, str, object]
    for k, column in enumerate(columns):
        name, label = split.get(column, ("", column.heading))
        kind, place = kinds[column], places[column]
        if place and not place[2] and kind == "number" and not forced and re.fullmatch(rf"{PLACE_WORD} ?#?", place[0]):
            raise VetocoreError(
                f"Column '{clip(column.heading)}' could be a statement holding numbers, or a place holding numbered "
                "statements. Set `layout` to wide or places."
            )
        is_place = place and (place[2] or (kind not in SCALES and (kind != "blank" or place[0].strip("#"))))
        if place and (forced == "places" or (not forced and is_place)):
            key, label = ("places", name, place[0]), str(place[1])
        elif forced == "places" and not any(places.values()):
            key, label = ("places", name, ""), str(k)
        elif forced == "order" or (kind == "order" and not name and not forced):
            key, name = ("order", "", column), column.heading
        elif name or column in scales or table.chosen:
            key = ("wide", "", "") if as_one else ("wide", name, "" if name else scales[column])
        else:
            continue
        question = groups.setdefault(key, Question(name, key[0]))
        question.columns.append(column)
        question.labels.append(label)

    def is_real(question: Question) -> bool:
        answers = {kinds[column] for column in question.columns} - {"blank"}
        return bool(answers) and (question.layout != "wide" or (len(question.columns) > 1 and answers != {"text"}))

    found = [question for question in groups.values() if forced in (None, question.layout) and is_real(question)]
    for question in found if len(found) > 1 else ():
        question.name = (
            question.name or _shared_start(question.columns).strip(" -_") or f"{question.columns[0].heading} …"
        )
    return found


def choose_question(table: Table) -> Question:
    questions, wanted = _find_questions(table), table.options.get("question", "all")
    if not questions:
        raise VetocoreError(
            f"No rankings or ratings were found under the headings {some(repr(c.heading) for c in table.columns)}. "
            "A table needs a column per statement (holding numbers, places or English scale words such as 'Agree'), "
            "a column per place ('1st choice'), a column of orders ('A > B'), or columns for voter, statement and "
            "value. If it has those, set `layout`, `header_row` or `separator`."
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
        raise VetocoreError(f"{cause}: {listed}. Choose one with `question`, or name its `columns`.")
    return matches[0]
