"""A table's header and columns, with titles, totals and a form's own columns set aside."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some, unknown
from vetocore.formats.ballots import fold
from vetocore.formats.options import ReadOptions
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.grid import Row

# Patterns for headings, which are matched in lower case without spaces or punctuation.
NAME = r"(your|full|voter|participant|respondent|user)?name"
PERSON = r"(voter|respondent|participant|person|user|judge|rater|member|worker|subject|annotator)(id|number|no)?|pid"
MAIL = r"(your)?email(address)?"
ROW_ID = r"id|(ballot|response)(id|number|no)?"
VOTER = rf"{NAME}|{PERSON}|{ROW_ID}"
WEIGHT = r"(survey|sample|sampling|voter|final)?weights?"
COUNT = r"count|votes|ballots|voters|frequency|(numberof|num|n)(voters|ballots|votes)"
# These could also be short statements.
PLAIN_WORDS = rf"no|date|time|status|progress|age|gender|sex|index|row|notes?|comments?|feedback|{WEIGHT}"
_ABOUT_THE_RESPONSE = (
    rf"{VOTER}|{MAIL}|{COUNT}|{PLAIN_WORDS}|unnamed\d*|timestamp|datetime|remarks|total|average|mean|sum|"
    r"(start|end|completion|lastmodified|recorded|submit)(time|date)(utc)?|(submitted|created)(at|on)?|"
    r"(first|last|sur)name|responsetype|ipaddress|duration(inseconds)?|finished|recipient\w+|external\w*reference|"
    r"location(latitude|longitude)|distributionchannel|userlanguage|responseset|totalpoints|quizfeedback|"
    r"zip(code)?|postcode|phone(number)?"
)
_SUMMARY = re.compile(
    r"(?i)(grand )?(totals?|sum|average|avg|mean|median|st(d|andard)\.? ?dev\w*)( (score|rank|rating))?:?"
)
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
        if (
            self.heading in ("", "#")
            or self.named(_ABOUT_THE_RESPONSE)
            or re.match("(Points|Feedback) - ", self.heading)
        ):
            return True
        return bool(self.values) and all(_DATE_OR_MAIL.fullmatch(cell[:100]) for cell in self.values)


@dataclass
class Table:
    columns: list[Column]
    rows: list[int]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)

    def find(self, *patterns: str, besides: tuple[Column, ...] = ()) -> Column | None:
        """The first column that matches the earliest pattern."""
        return next((c for pattern in patterns for c in self.columns if c.named(pattern) and c not in besides), None)

    def called(self, name: str, option: str) -> list[Column]:
        found = [column for column in self.columns if fold(name) in (fold(column.heading), fold(column.code))]
        if not found:
            raise unknown(f"column in `{option}`", name, (column.heading for column in self.columns))
        return found

    @property
    def chosen(self) -> list[Column]:
        return list(dict.fromkeys(c for name in self.options.get("columns", ()) for c in self.called(name, "columns")))

    @cached_property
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
    extra = {at for at, cells in body if cells == header or _is_summary(cells)}
    tests = {at for at, cells in body if codes and {"Survey Preview", "Survey Test", "Spam"} & set(cells[:12])}
    for left_out, what in ((extra, "totals, comments or a repeated header"), (tests, "previews or spam")):
        notes += [f"Left out: {what} in row {some(sorted(left_out))}."] * bool(left_out)
    body = [row for row in body if row[0] not in extra and row[0] not in tests]
    table = Table(_columns(header, codes, body, options), [at for at, _ in body], options, notes)
    for name in options.get("ignore", ()):
        ignored = table.called(name, "ignore")
        table.columns = [column for column in table.columns if column not in ignored]
        notes.append(f"Left out as asked: column '{clip(name)}'.")
    return table


def _columns(header: list[str], codes: list[str], body: list[Row], options: ReadOptions) -> list[Column]:
    width, blank = len(header), set(map(fold, options.get("blank", ())))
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
    by_column = zip(header, zip(*even, strict=True), codes + [""] * width, strict=False)
    columns = [
        Column(name.replace("\xa0", " "), list(cells), code) for name, cells, code in by_column if name or any(cells)
    ]
    for column in (column for column in columns if blank and not column.named(f"{VOTER}|{WEIGHT}|{COUNT}")):
        gone = {cell for cell in set(column.cells) if fold(cell) in blank}
        column.cells = ["" if cell in gone else cell for cell in column.cells]
    return columns


def _is_summary(cells: list[str]) -> bool:
    first, *rest = filter(None, cells)
    if first.startswith("# "):
        return not rest
    return bool(_SUMMARY.fullmatch(first)) and all(
        (value := parse_value(cell)) and value.kind == "number" for cell in rest
    )


def _header(rows: list[Row], options: ReadOptions) -> int:
    if not rows:
        raise VetocoreError("The file is empty. Give one with a header and a row for each voter.")
    if wanted := options.get("header_row"):
        if wanted not in (numbers := [at for at, _ in rows]):
            raise VetocoreError(f"Row {wanted} is empty or past the end. Set `header_row` to the row of the header.")
        return numbers.index(wanted)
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
        if not cells[0].startswith("# ") and (is_named or spans or (answers_follow and filled[k] >= filled[k + 1] - 1)):
            return k
    return 0
