"""A table's header and columns, with titles, totals and a form's own columns set aside."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from vetocore.core.errors import VetocoreError, clip, plural, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.cells import is_blank, parse_value
from vetocore.formats.grid import Row
from vetocore.formats.options import ReadOptions

NAME = r"(your|full|voter|participant|respondent)?name"
VOTER = (
    rf"{NAME}|(voter|respondent|participant|person|user|judge|rater|member|ballot|response)(id|number|no)?|id|username"
)
_ABOUT_THE_RESPONSE = (
    rf"{VOTER}|unnamed\d*|index|row|no|timestamp|date|time|datetime|(start|end|completion|lastmodified|recorded|submit)"
    r"(time|date)(utc)?|(submitted|created)(at|on)?|(your)?email(address)?|(first|last|sur)name|status|responsetype|"
    r"ipaddress|progress|duration(inseconds)?|finished|recipient\w+|external\w*reference|location(latitude|longitude)|"
    r"distributionchannel|userlanguage|responseset|totalpoints|quizfeedback|comments?|notes?|remarks|feedback|"
    r"age|gender|sex|zip(code)?|postcode|phone(number)?|weight|count"
)
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|average|mean|median):?")
_DATE_OR_MAIL = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}\b.*|\d{4}-\d\d-\d\dT.*|[^@\s]+@[^@\s]+\.\w+")


@dataclass(eq=False)
class Column:
    """`code` is the short name that Qualtrics puts above the heading."""

    heading: str
    cells: list[str]
    code: str = ""

    @cached_property
    def values(self) -> Counter[str]:
        return Counter({cell: count for cell, count in Counter(self.cells).items() if not is_blank(cell)})

    def named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, squeeze(name)) for name in (self.heading, self.code) if name)

    @property
    def about_the_response(self) -> bool:
        if not self.heading or self.named(_ABOUT_THE_RESPONSE):
            return True
        return bool(self.values) and all(_DATE_OR_MAIL.fullmatch(cell[:100]) for cell in self.values)


@dataclass
class Table:
    columns: list[Column]
    rows: list[int]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)

    def find(self, pattern: str, besides: tuple[Column | None, ...] = ()) -> Column | None:
        return next((column for column in self.columns if column.named(pattern) and column not in besides), None)

    @property
    def qualtrics(self) -> bool:
        return any(column.code for column in self.columns)


def squeeze(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


def make_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> Table:
    start = _header(rows, options)
    if start:
        notes.append(f"Left out: {plural(start, 'row')} above the header, which is row {rows[start][0]}.")
    header, body, codes = rows[start][1], rows[start + 1 :], list[str]()
    body = [row for k, row in enumerate(body) if k > 1 or not any("importid" in cell.lower() for cell in row[1])]
    if body and {"startdate", "responseid"} & set(map(squeeze, body[0][1])):
        codes, header, body = header, body[0][1], body[1:]
    width = len(header)
    extra = {at for at, cells in body if cells == header or _is_summary(cells)}
    if extra:
        notes.append(f"Left out: totals, comments or a repeated header in row {some(sorted(extra))}.")
        body = [row for row in body if row[0] not in extra]
    if not body:
        raise VetocoreError("The table has a header but no answers. Add a row for each voter.")
    for at, cells in body:
        if any(cells[width:]):
            raise VetocoreError(
                f"Row {at} has {len(cells)} cells, but the header has {width}. "
                "Put quotation marks around text that holds the separator, or set `separator` or `header_row`."
            )
        cells[:] = cells[:width] + [""] * (width - len(cells))
    cells_by_column = zip(*(cells for _, cells in body), strict=True)
    columns = [
        Column(heading.replace("\xa0", " "), list(cells), code)
        for heading, cells, code in zip(header, cells_by_column, codes + [""] * width, strict=False)
        if heading or any(cells)
    ]
    for name in options.get("ignore", ()):
        if not (ignored := [column for column in columns if fold(name) in (fold(column.heading), fold(column.code))]):
            raise unknown("column in `ignore`", name, (column.heading for column in columns))
        columns = [column for column in columns if column not in ignored]
        notes.append(f"Left out as asked: column '{clip(name)}'.")
    return Table(columns, [at for at, _ in body], options, notes)


def _is_summary(cells: list[str]) -> bool:
    first, *rest = filter(None, cells)
    if first.startswith("# "):
        return not rest
    return bool(_TOTAL.fullmatch(first)) and all(
        (value := parse_value(cell)) and value.kind == "number" for cell in rest
    )


def _header(rows: list[Row], options: ReadOptions) -> int:
    if not rows:
        raise VetocoreError("The file is empty. Give one with a header and a row for each voter.")
    if wanted := options.get("header_row"):
        if wanted not in (numbers := [at for at, _ in rows]):
            raise VetocoreError(f"Row {wanted} is empty or past the end. Set `header_row` to the row of the header.")
        return numbers.index(wanted)
    # A title is narrower than the table. A header spans it, though its first cell may be blank.
    top = [cells for _, cells in rows[:30]]
    filled = [sum(map(bool, cells)) for cells in top]
    if max(filled) == 1:  # One column of orders, whose heading is among the lines above the first.
        above = takewhile(lambda k: not re.search(">|[;|,].*[;|,]", "".join(top[k])), range(len(top)))
        return max((k for k in above if re.search("(?i)rank|order|prefer|choice|ballot", "".join(top[k]))), default=0)
    for k, cells in enumerate(top):
        if cells[0].startswith("# ") and k + 1 < len(top):
            continue
        is_named = filled[k] > 2 and any(re.fullmatch(VOTER + "|timestamp", squeeze(cell)) for cell in cells)
        if is_named or filled[k] + (not cells[0] and filled[k] > 1) >= max(filled[k:]):
            return k
    return 0
