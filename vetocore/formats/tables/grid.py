"""CSV, TSV and xlsx as numbered rows of trimmed text, and CSV that a spreadsheet opens as text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import dropwhile, islice
from typing import Any

from vetocore.core import limits
from vetocore.core.cancelling import Cancelled, stoppable
from vetocore.core.errors import VetocoreError, clip, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables import lists

Row = tuple[int, list[str]]
# Stands for the separator of a file with one column.
_NONE = "\x1f"


def text_rows(text: str, options: ReadOptions, most: int | None = None) -> list[Row]:
    """Split CSV or TSV into its rows that are not empty, or the first `most` of them."""
    separator = options.get("separator")
    if hint := re.match(r'"?sep=(.)"?[^\S\n]*\n', text, re.IGNORECASE):
        separator, text = separator or hint[1], "\n" + text[hint.end() :]
    separator = "\t" if separator in ("tab", "\\t") else separator or _separator(text)
    if len(separator) != 1 or separator in '"\r\n':
        raise VetocoreError("`separator` must be one character, such as ';', or 'tab'.")
    try:
        return list(islice(_cleaned(_parse(text, separator, strict=True)), most))
    except VetocoreError as error:
        # Spaces after a closing quote are harmless, and only the lenient parser takes them.
        if "expected after" not in str(error):
            raise
        return list(islice(_cleaned(_parse(text, separator, strict=False)), most))


def _parse(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=strict)
    row = 0
    try:
        for cells in stoppable(reader):
            row += 1
            yield cells
    except csv.Error as error:
        raise VetocoreError(f"Row {row + 1} is malformed ({error}). Check its quotation marks.") from None


def _separator(text: str) -> str:
    start = text[:1_000_000]

    def fit(separator: str) -> tuple[int, int, bool]:
        rows: list[list[str]] = []
        try:
            rows.extend(islice((cells for cells in _parse(start, separator, False) if any(cells)), 50))
        except VetocoreError:
            return 0, 0, False
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        if widths.total() > 1 and _are_orders(rows, separator, start.lstrip().partition("\n")[0]):
            return 0, 0, False
        # Within a sentence a space follows the mark, and within a sum of money three digits do.
        within = re.findall(rf"{re.escape(separator)}(?: |\d{{3}}\b)", start[:10_000])
        is_bare = 2 * len(within) < start[:10_000].count(separator)
        return widths.total(), max(widths.values(), default=0), is_bare

    fits = {separator: fit(separator) for separator in "\t,;|"}
    choice = max(fits, key=fits.__getitem__)
    return choice if fits[choice][0] > 1 else _NONE


def _are_orders(rows: list[list[str]], separator: str, top_line: str) -> bool:
    """Whether this is one column of orders under one heading, which shows in a first order like the later ones."""
    heading, *body = rows
    is_sentence = top_line.count(separator + " ") == len(heading) - 1 and len(heading) < len(body[0])
    if len(heading) > 1 and not is_sentence:
        return False
    lines = [separator.join(cells).strip()[:2000] for cells in dropwhile(lambda cells: len(cells) == 1, body)]
    lines = list(filter(None, lines))
    starts = [cells[0] for cells in body if len(cells) > 1]
    if len(set(starts)) == len(starts) > 2 and all(start.isdecimal() and len(start) > 3 for start in starts):
        return False  # The voters' ids, in a column of their own.
    inner = lists.find_separator(lines)
    if inner in (lists.NUMBERS, lists.BRACKETS):
        return True
    first, *others = (set(lists.names_in(lists.split_list(line, inner or separator))) for line in lines or [""])
    # A header may come again further down, among rows that are nothing like it.
    others = [names for names, line in zip(others, lines[1:], strict=True) if line != lines[0]] or others
    named = set().union(*others[len(others) // 2 :])
    if len(heading) > 1 and any(fold(cell) in named for cell in heading):  # A short ballot, and no heading.
        return False
    return len(first & named) > len(first) / 2


def _cleaned(rows: Iterable[Sequence[str]]) -> Iterator[Row]:
    cells_read = 0
    clean = _CleanCells().__getitem__
    for at, values in stoppable(enumerate(rows, 1)):
        cells_read += len(values)
        if cells_read > 2 * limits.CELLS or len(values) > 2 * limits.STATEMENTS:
            raise VetocoreError(
                f"The table is past the limits of {limits.STATEMENTS:,} statements and {limits.CELLS:,} cells. "
                "Use a sample of it."
            )
        if any(cells := list(map(clean, values))):
            yield at, cells


class _CleanCells(dict[str, str]):
    """Each cell without its padding. One copy of each value keeps a large table small, and a lookup is quick."""

    def __missing__(self, raw: str) -> str:
        cell = raw.strip().strip("\ufeff\u200b").strip()
        self[raw] = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
        return self[raw]


def workbook_rows(data: bytes, options: ReadOptions, notes: list[str]) -> list[Row]:
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(data, options.get("sheet"))
    except (VetocoreError, Cancelled):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive or its XML raises.
        raise VetocoreError(
            f"This is not a readable xlsx workbook ({clip(error)}). Save it again, or as CSV."
        ) from None
    tables = {
        name: rows for name, rows in sheets.items() if sum(sum(map(bool, cells)) > 1 for _, cells in rows[:50]) > 1
    }
    tables = tables or {name: rows for name, rows in sheets.items() if rows}
    if len(tables) > 1:
        raise VetocoreError(f"The workbook has several tables: {some(tables)}. Choose one with `sheet`.")
    notes += [f"Sheet: '{name}'." for name in tables]
    return next(iter(tables.values()), [])


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > limits.UNPACKED_BYTES:
            raise VetocoreError(
                f"The workbook unpacks to more than {limits.UNPACKED_BYTES:,} bytes, the limit. Save it as CSV."
            )
        for part in (archive.read(name) for name in archive.namelist() if name.endswith(".xml")):
            if b"<!ENTITY" in part:
                raise VetocoreError("The workbook declares XML entities, which no spreadsheet writes. Save it as CSV.")
            if re.search(rb'<c (?![^>]*t="str")[^>]*><f[ >][^<]*</f>(<v ?/>|<v></v>)?</c>', part):
                raise VetocoreError(
                    "The workbook has formulas with no saved value. Open it in a spreadsheet and save it."
                )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    try:
        sheets: list[Any] = [
            s for s in book.worksheets if (fold(s.title) == fold(wanted) if wanted else s.sheet_state == "visible")
        ]
        if wanted and not sheets:
            raise unknown("sheet", wanted, book.sheetnames)
        for sheet in sheets:
            sheet.reset_dimensions()  # Many writers state the size wrongly.
        return {sheet.title: list(_cleaned([*map(_cell, row)] for row in sheet.values)) for sheet in sheets}
    finally:
        book.close()


def _cell(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def write_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Write CSV for a spreadsheet: with a byte-order mark, and an apostrophe before text that starts like a formula."""

    def safe(value: Any) -> Any:
        return "'" + value if isinstance(value, str) and re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", value) else value

    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([list(rows[0]), *([safe(value) for value in row.values()] for row in rows)])
    return "\ufeff" + output.getvalue()
