"""A table's columns and rows, with titles, totals and trial responses set aside."""

import re
from dataclasses import dataclass, field
from itertools import groupby

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables.cells import parse_value
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.header import Header, find_header
from vetocore.formats.tables.headings import COUNT, VOTER, WEIGHT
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


@dataclass
class FileTable:
    """`rows` holds each row's number in the file, and `title` the text above the header.

    `roles` says what the reading has made of each column so far.
    """

    columns: list[Column]
    rows: list[int]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    title: str = ""
    roles: dict[Column, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.layout_is_stated = "layout" in self.options  # The reader may add one of its own later.

    def find(self, *patterns: str, besides: tuple[Column, ...] = ()) -> Column | None:
        """The first column that matches the earliest pattern."""
        return next((c for pattern in patterns for c in self.columns if c.named(pattern) and c not in besides), None)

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
    """SurveyMonkey can give each answer to each item a column, headed "Park - Agree". Those become one."""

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
