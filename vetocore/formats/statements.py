"""Statements from a file: lines or paragraphs of text, a column of a spreadsheet, or a JSON list."""

import re
from collections import Counter
from itertools import compress, pairwise
from typing import Literal

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.format import File, OpenedFile
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables import Row, text_rows
from vetocore.formats.tables.numbers import is_usual_code
from vetocore.formats.tables.table import find_header
from vetocore.formats.tables.words import SIGNS_OF_NOTHING, plain, squeeze

Each = Literal["line", "paragraph"]
_HEADING = re.compile(r"(your)?(statement|proposal|option|idea|suggestion|candidate|text)s?(text)?|comment(body|text)")
# How Polis marks a comment that was rejected, or that is about the participants.
_POLIS_MARKS = {"moderated": "[-−]1([.,]0)?", "mod": "-1", "ismeta": "true|1"}
_BULLET = re.compile(r"\s*([-*•–]|[0-9]{1,4}[.)])\s+(?=\S)")
_SUBHEADING = re.compile(r"#+ .*|.*[:：]|\*\*[^*]*[^*.!?]\*\*")
_DIVIDER = re.compile(r"(?m)^[ \t]*+([-*_=][ \t]*+){3,}+$")
_SENTENCE_END = tuple(".!?…。！？؟")
# A header is looked for among this many rows, since a title may stand above it.
_TOP = 30
_MOST_KEYS = 50


def read_statements(
    file: File,
    notes: list[str],
    column: str | None = None,
    each: Each | None = None,
    options: ReadOptions | None = None,
) -> list[str]:
    """Read each statement once, in the file's order. What was guessed or left out is added to the notes."""
    try:
        found = _read(OpenedFile(file, options or {}, notes), column, each)
        texts = [limits.check_text(text, f"Statement {k}") for k, text in enumerate(found, 1)]
    except VetocoreError as error:
        raise VetocoreError(f"{file.name}: {error}") from None
    if not texts:
        raise VetocoreError(f"{file.name} holds no statement. Put one on each line, or leave the file out.")
    distinct: dict[str, str] = {}
    for text in texts:
        distinct.setdefault(fold(text), text)
    if len(distinct) < len(texts):
        notes.append(f"Left out: {plural(len(texts) - len(distinct), 'repeat')}.")
    limits.check_size(0, len(distinct))
    return list(distinct.values())


def _read(opened: OpenedFile, column: str | None, each: Each | None) -> list[str]:
    if opened.ending in ("xls", "ods", "doc", "docx", "odt", "pdf", "rtf", "numbers", "pages"):
        raise VetocoreError(f"A .{opened.ending} file cannot be read. Save it as plain text, CSV or xlsx.")
    if opened.is_zipped and each and not column:
        return [" ".join(filter(None, cells)) for _, cells in opened.rows]
    if opened.is_zipped:
        return _from_rows(opened.rows, column, opened.notes)
    if opened.ending == "json":
        return _from_json(opened.json, column, opened.notes)
    if not each and (column or opened.ending in ("csv", "tsv")):
        return _from_rows(_rows(opened.text, column, opened.options), column, opened.notes)
    texts = split_text(opened.text, each, opened.notes)
    return texts if each else _answers(texts, opened.notes)


def _from_json(value: object, column: str | None, notes: list[str]) -> list[str]:
    """Read a list of strings, or of objects, whose keys are then like a table's columns."""
    items = value.get("statements") if isinstance(value, dict) else value
    if not isinstance(items, list):
        raise VetocoreError("This JSON is not a list of statements. Give a list of strings.")
    key = column if any(isinstance(item, dict) and column in item for item in items) else "text"
    records = [item if isinstance(item, dict) else {key: item} for item in items]
    keys = list(dict.fromkeys(name for record in records for name in record))
    if not all(isinstance(record.get(key), str) for record in records):
        advice = f", or set `column` to one of: {some(keys, 20)}" if set(keys) - {key} else ""
        raise VetocoreError(f"This JSON is not a list of statements. Give a list of strings{advice}.")
    header = [key, *(name for name in keys[:_MOST_KEYS] if name != key)]
    body = [[str(record.get(name, "")) for name in header] for record in records]
    return [cells[0] for cells in _accepted(list(map(str, header)), body, 0, notes)]


def split_text(text: str, each: Each | None, notes: list[str]) -> list[str]:
    """Split a text into statements: one to a line, unless the lines are plainly wrapped. Bullets are dropped."""
    if each is None:
        text = _DIVIDER.sub("", text)
    blocks = [[line for line in block.split("\n") if _trim(line)] for block in re.split(r"\n\s*\n", text)]
    blocks = [block for block in blocks if block]
    lines = [line for block in blocks for line in block]
    if each is None and _is_a_list(lines):
        return _list_items(lines, notes)
    is_guessed = each is None
    if each is None and len(lines) > 2 and _is_a_heading(_trim(lines[0]), lines[1:]):
        notes.append(f"Left out as a heading: '{clip(_trim(lines[0]))}'. If it is a statement, set `each`.")
        blocks, lines = list(filter(None, [blocks[0][1:], *blocks[1:]])), lines[1:]
    if each is None and 1 < len(blocks) < len(lines):
        each = "paragraph" if any(map(_is_wrapped, blocks)) else "line"
        notes.append(f"Each {each} was read as one statement. If that is wrong, set `each`.")
    texts = [" ".join(map(_trim, block)) for block in blocks] if each == "paragraph" else list(map(_trim, lines))
    if is_guessed:
        texts = _without_subheadings(texts, notes)
    unmarked = [f"'{clip(text)}'" for text in texts if not _BULLET.match(text)]
    if len(texts) - len(unmarked) < 2 or (unmarked and not is_guessed):
        return texts
    if unmarked:
        notes.append(f"Read as statements, though they have no bullet: {some(unmarked)}. Remove any that are not.")
    return [text[bullet.end() :] if (bullet := _BULLET.match(text)) else text for text in texts]


def _without_subheadings(texts: list[str], notes: list[str]) -> list[str]:
    """Leave out lines such as "Transport:" or "## Parks", if each has statements under it."""
    is_heading = [bool(_SUBHEADING.fullmatch(text)) for text in texts]
    if not any(is_heading) or any(this and following for this, following in pairwise([*is_heading, True])):
        return texts
    headings = (f"'{clip(text)}'" for text in compress(texts, is_heading))
    notes.append(f"Left out as headings: {some(headings)}. If they are statements, set `each`.")
    return [text for text, left_out in zip(texts, is_heading, strict=True) if not left_out]


def _trim(line: str) -> str:
    return line.strip().strip("\ufeff\u200b").strip()


def _is_a_heading(first: str, others: list[str]) -> bool:
    """Whether the first line is written as a title, a question or a field's name, and no other is."""
    shapes = (r"# .*", r".*[:：]", r".*[?？]", r"\w+_\w+|[a-z]+([-.][a-z]+|[A-Z][a-z]+)+")
    is_apart = any(re.fullmatch(s, first) and not any(re.fullmatch(s, _trim(line)) for line in others) for s in shapes)
    return is_apart or bool(_HEADING.fullmatch(squeeze(first)))


def _is_wrapped(block: list[str]) -> bool:
    return any(
        not _trim(line).endswith(_SENTENCE_END) and _trim(after)[0].islower() and not _trim(block[0])[0].islower()
        for line, after in pairwise(block)
    )


def _is_a_list(lines: list[str]) -> bool:
    """Whether these are bullets, perhaps under a title, with only their own further lines and headings between."""
    bullets = [k for k, line in enumerate(lines) if _BULLET.match(line)]
    if len(bullets) < 2 or bullets[0] > 2:
        return False
    others = [line for line in lines[bullets[0] :] if not _BULLET.match(line)]
    return all(line[0].isspace() or line[0].islower() or line[0] == "#" for line in others)


def _list_items(lines: list[str], notes: list[str]) -> list[str]:
    items: list[str] = []
    headings = []
    for line in lines:
        if bullet := _BULLET.match(line):
            items.append(_trim(line[bullet.end() :]))
        elif items and line[0] != "#":
            items[-1] += f" {_trim(line)}"
        else:
            headings.append(f"'{_trim(line)}'")
    if headings:
        notes.append(f"Left out, as no part of the list: {some(headings)}.")
    return items


def _rows(text: str, column: str | None, options: ReadOptions) -> list[Row]:
    rows = text_rows(text, options)
    if len(rows) == 1:  # One row is too few to show its separator, and may be a header alone.
        header = [(rows[0][0], re.split("[,;\t]", ",".join(rows[0][1])))]
        return header if _header(header, column) else rows
    found = _header(rows, column)
    if found and len(rows[found[0]][1]) == 1 and any(any(cells[1:]) for _, cells in rows[found[0] :]):
        # The header has one cell, so what looked like separators are the statements' own commas.
        return text_rows(text, {**options, "separator": "\x1f"})
    return rows


def _header(rows: list[Row], column: str | None) -> tuple[int, list[int]] | None:
    """The header's position among the rows, and the positions of the columns that could be meant."""

    def is_meant(heading: str) -> bool:
        return fold(heading) == fold(column) if column else bool(_HEADING.fullmatch(squeeze(heading)))

    found = [(k, [j for j, cell in enumerate(cells) if is_meant(cell)]) for k, (_, cells) in enumerate(rows[:_TOP])]
    # A title may be the same word, but is narrower than the table.
    return max((each for each in found if each[1]), key=lambda each: sum(map(bool, rows[each[0]][1])), default=None)


def _from_rows(rows: list[Row], column: str | None, notes: list[str]) -> list[str]:
    if not rows:
        return []
    found = _header(rows, column)
    if found is None:
        return _without_header(rows, column, notes)
    start, positions = found
    header, j = rows[start][1], positions[0]
    if len(positions) > 1:
        named = some(f"'{header[k]}'" for k in positions)
        raise VetocoreError(f"Several columns could hold the statements: {named}. Name just one with `column`.")
    if start:
        notes.append(f"Left out: {plural(start, 'row')} above the header, which is row {rows[start][0]}.")
    notes.append(f"The statements are those of the column '{clip(header[j])}'.")
    end = find_header(rows, rows[start][0]).end
    if end > start + 1:
        notes.append(f"Left out: the rest of the header, in row {some(at for at, _ in rows[start + 1 : end])}.")
    for at, cells in rows[end:]:
        if any(cells[len(header) :]):
            raise VetocoreError(
                f"Row {at} has more cells than the header. Put quotation marks around text that holds the separator."
            )
    body = [cells for _, cells in rows[end:] if j < len(cells) and cells[j] and cells != header]
    return _answers([cells[j] for cells in _accepted(header, body, j, notes)], notes)


def _answers(texts: list[str], notes: list[str]) -> list[str]:
    """Leave out signs such as "n/a", and a survey's codes such as -99."""

    def is_nothing(text: str) -> bool:
        return plain(text) in SIGNS_OF_NOTHING or bool(re.fullmatch(r"-\d{2,4}", text) and is_usual_code(int(text)))

    if nothing := dict.fromkeys(filter(is_nothing, texts)):
        notes.append(f"Left out as no answer: {some(map(repr, nothing))}.")
    return [text for text in texts if text not in nothing]


def _accepted(header: list[str], body: list[list[str]], text_column: int, notes: list[str]) -> list[list[str]]:
    """Leave out what a moderator rejected, and point out any other column that sorts the rows into a few kinds."""
    for k, heading in enumerate(header):
        cells = [fold("".join(row[k : k + 1])) for row in body]
        marks = _POLIS_MARKS.get(squeeze(heading), "rejected")
        if k == text_column:
            continue
        if gone := [cell for cell in cells if re.fullmatch(marks, cell)]:
            notes.append(f"Left out: {plural(len(gone), 'row')} whose '{clip(heading)}' is {gone[0]}.")
            body = [row for row, cell in zip(body, cells, strict=True) if not re.fullmatch(marks, cell)]
        kinds = Counter(cell or "blank" for cell in cells if cell not in gone)
        are_few = 1 < len(kinds) < min(len(cells), max(4, min(8, len(cells) // 2)))
        are_words = all(kind.replace(" ", "").isalpha() for kind in kinds)
        is_status = (bool(gone) and marks == "rejected") or (squeeze(heading) == "status" and len(kinds) > 1)
        if kinds and (is_status or (are_few and are_words and "" not in cells and not gone)):
            counted = some((f"{kind}: {count:,}" for kind, count in kinds.most_common()), 12)
            notes.append(f"Rows were read whatever their '{clip(heading)}' ({counted}). Remove any that are out.")
    return body


def _without_header(rows: list[Row], column: str | None, notes: list[str]) -> list[str]:
    headings = max(([cell for cell in cells if cell] for _, cells in rows[:_TOP]), key=len)
    if column:
        raise unknown("`column`", column, headings)
    if len({j for _, cells in rows for j, cell in enumerate(cells) if cell}) > 1:
        raise VetocoreError(
            f"Which column holds the statements? Set `column` to one of: {some(headings, 20)}. "
            "If each whole line is a statement, set `each` to line."
        )
    first, *others = ("".join(cells) for _, cells in rows)
    shortest = min((len(text.split()) for text in others), default=0)
    if len(others) > 1 and (_is_a_heading(first, others) or (len(first.split()) == 1 and shortest > 2)):
        notes.append(f"Left out as a heading: '{clip(first)}'. If it is a statement, set `each` to line.")
        return others
    notes.append(f"The first row, '{clip(first)}', was read as a statement. If it is a heading, set `column`.")
    return [first, *others]
