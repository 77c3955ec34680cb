"""A table's header, columns and rows, with titles, totals and trial responses set aside."""

import re
from dataclasses import dataclass, field
from itertools import groupby, takewhile, zip_longest

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables import lists
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.columns import SCALES, Column
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.headings import ABOUT_THE_RESPONSE, COUNT, VOTER, WEIGHT
from vetocore.formats.tables.words import squeeze

_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|average|avg|mean|median|st(d|andard)\.? ?dev\w*|summe|gesamt|mittelwert|durchschnitt|"
    r"moyenne|promedio|totale|totaal)( (score|rank|rating))?:?"
)
# What Qualtrics writes for previews, tests and spam, as words or as numbers.
_TRIALS = {
    "status": {"survey preview", "survey test", "spam", "1", "2", "8", "9", "12", "17"},
    "distributionchannel": {"preview", "test"},
}
_QUALTRICS_CODES = {"startdate", "responseid"}


@dataclass
class Header:
    """A table's header, in `rows[start:end]`. `codes` are the short names that Qualtrics puts above the headings."""

    start: int
    end: int
    headings: list[str]
    codes: list[str] = field(default_factory=list)


@dataclass
class FileTable:
    """A file's columns. `rows` holds each row's number in the file, and `title` the text above the header.

    `roles` says what the reading has made of each column so far. `may_hold_totals` is set where the numbers look like
    counts of people, but could be ballots. `out_of_five` is set once the answers were put on a scale of 1 to 5.
    """

    columns: list[Column]
    rows: list[int]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    title: str = ""
    roles: dict[Column, str] = field(default_factory=dict)
    may_hold_totals: bool = False
    out_of_five: bool = False

    def __post_init__(self) -> None:
        self.layout_is_stated = "layout" in self.options  # The reader may add one of its own later.

    def find(self, *patterns: str, besides: tuple[Column, ...] = ()) -> Column | None:
        """The first column that matches the earliest pattern."""
        return next((c for pattern in patterns for c in self.columns if c.named(pattern) and c not in besides), None)

    def required(self, pattern: str) -> Column:
        """Find a column that the file's format must have."""
        if not (column := self.find(pattern.replace("-", ""))):
            raise VetocoreError(f"The file has no '{pattern}' column. Export it again, or remove that from `ignore`.")
        return column

    def called(self, name: str, option: str) -> list[Column]:
        """The columns with this heading or code, or else with this item in brackets."""
        wanted = fold(name)
        found = [column for column in self.columns if wanted in (fold(column.heading), fold(column.code))]
        found = found or [column for column in self.columns if fold(column.heading).endswith(f"[{wanted}]")]
        if not found:
            raise unknown(f"column in `{option}`", name, (column.heading for column in self.columns))
        return found

    @property
    def chosen(self) -> list[Column]:
        return list(dict.fromkeys(c for name in self.options.get("columns", ()) for c in self.called(name, "columns")))

    @property
    def qualtrics(self) -> bool:
        return any(column.code for column in self.columns)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def make_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> FileTable:
    header = find_header(rows, options.get("header_row"))
    if header.start:
        notes.append(f"Left out: {plural(header.start, 'row')} above the header, which is row {rows[header.start][0]}.")
    body = _responses(rows, header, notes)
    title = " ".join(cell for _, cells in rows[: header.start] for cell in cells if cell)
    table = FileTable(_columns(header, body, options), [at for at, _ in body], options, notes, title)
    for name in options.get("ignore", ()):
        ignored = table.called(name, "ignore")
        table.columns = [column for column in table.columns if column not in ignored]
        table.roles |= dict.fromkeys(ignored, "left out as asked")
        notes.append(f"Left out as asked: column '{clip(name)}'.")
    return table


def _responses(rows: list[Row], header: Header, notes: list[str]) -> list[Row]:
    body = rows[header.end :]
    headers = [cells for _, cells in rows[header.start : header.end]]
    extra = {at for at, cells in body if cells in headers or _is_summary(cells)}
    trials = set()
    for j, code in enumerate(map(squeeze, header.codes)):
        # In the older export the codes are V1, V2 and so on, and the headings have the names.
        marks = _TRIALS.get(code) or _TRIALS.get(squeeze("".join(header.headings[j : j + 1])))
        if marks:
            trials |= {at for at, cells in body if j < len(cells) and cells[j].lower() in marks}
    if trials and all(at in trials or at in extra for at, _ in body):
        notes.append("Every row is marked as a preview, a test or spam. With no real response, these were read.")
        trials = set()
    for left_out, what in ((extra, "totals, comments or a repeated header"), (trials, "previews or spam")):
        if left_out:
            notes.append(f"Left out: {what} in row {some(sorted(left_out))}.")
    return [row for row in body if row[0] not in extra and row[0] not in trials]


def _columns(header: Header, body: list[Row], options: ReadOptions) -> list[Column]:
    width = len(header.headings)
    if not body:
        raise VetocoreError("The table has a header but no answers. Add a row for each voter.")
    if width * len(body) > 2 * limits.CELLS:
        limits.check_size(min(len(body), limits.VOTERS), width)
    for at, cells in body:
        if any(cells[width:]):
            raise VetocoreError(
                f"Row {at} has {len(cells)} cells, but the header has {width}. Give every column a heading, put "
                "quotation marks around text that holds the separator, or set `separator` or `header_row`."
            )
    even = (cells if len(cells) == width else cells[:width] + [""] * (width - len(cells)) for _, cells in body)
    scale = _scale(options.get("scale", []))
    kept = frozenset(scale) | frozenset(map(fold, options.get("verbatim", ())))
    columns = [
        Column(name.replace("\xa0", " "), list(cells), code, scale, kept)
        for name, cells, code in zip(
            header.headings, zip(*even, strict=True), header.codes + [""] * width, strict=False
        )
        if any(cells) or (name and header.end > header.start)
    ]
    if blank := set(map(fold, options.get("blank", ()))):
        for column in columns:
            if not column.named(f"{VOTER}|{WEIGHT}|{COUNT}"):
                gone = {cell for cell in set(column.cells) if fold(cell) in blank}
                column.cells = ["" if cell in gone else cell for cell in column.cells]
    if header.end - header.start == 2 and not header.codes:
        return _condensed(columns)
    return columns


def _scale(words: list[str]) -> dict[str, int]:
    """Each word's number, from 1 for the worst. "Agree=Support" puts two words on one step."""
    if len(words) == 1:
        words = re.split("[,;>]", words[0])
    steps = [fold(word) for word in words]
    if len(set(steps)) < len(steps):
        raise VetocoreError("`scale` has a word twice. List each word once, best first.")
    numbers = {step: len(steps) - k for k, step in enumerate(steps) if step}
    return {word.strip(): number for step, number in numbers.items() for word in step.split("=") if word} | numbers


def _condensed(columns: list[Column]) -> list[Column]:
    """Join the columns that SurveyMonkey can give to each answer to an item, headed "Park - Agree"."""

    def item(column: Column) -> str:
        start, dash, answer = column.heading.removesuffix("]").rpartition(" - ")
        return start + "]" if dash and "[" in start and set(column.cells) <= {answer, ""} else ""

    condensed = []
    for heading, run in groupby(columns, item):
        parts = list(run)
        if heading and len(parts) > 1:
            cells = [", ".join(filter(None, row)) for row in zip(*(part.cells for part in parts), strict=True)]
            parts = [Column(heading, cells, "", parts[0].scale, parts[0].kept)]
        condensed += parts
    return condensed


def _is_summary(cells: list[str]) -> bool:
    first = cells[0] or next(filter(None, cells))
    if not first.startswith("# ") and not _SUMMARY.fullmatch(first):
        return False
    rest = list(filter(None, cells))[1:]
    if first.startswith("# "):
        return not rest
    return all((value := parse_value(cell)) and value.kind == "number" for cell in rest)


def find_header(rows: list[Row], wanted: int | None) -> Header:
    """Find the header, under any title and over up to three rows. `wanted` is its row, or 0 if there is none."""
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
    """Whether row k has each question once, and the next row its items, as SurveyMonkey writes them."""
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
    """Whether row k has codes, and the next row the questions, as Qualtrics writes them in any language."""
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
