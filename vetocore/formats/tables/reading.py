"""Reading a table: describe its columns, choose a reading, check it, and otherwise ask."""

import html
import re
from dataclasses import replace
from html.entities import html5

from vetocore.core.errors import VetocoreError, clip
from vetocore.core.profile import Profile
from vetocore.formats.options import AmbiguousFile, Fix, ReadOptions
from vetocore.formats.tables.choosing import choose_question, find_questions
from vetocore.formats.tables.columns import overlap, vocabulary_of
from vetocore.formats.tables.grid import Row
from vetocore.formats.tables.headings import NAME, VOTER
from vetocore.formats.tables.orders import read_orders, read_places
from vetocore.formats.tables.question import SurveyQuestion
from vetocore.formats.tables.respondents import OTHER_QUESTION, add_voters
from vetocore.formats.tables.row_per_answer import check_not_long, read_answers
from vetocore.formats.tables.sideways import lies_sideways, transposed
from vetocore.formats.tables.table import FileTable, first_ballot, make_table
from vetocore.formats.tables.totals import totals_refusal
from vetocore.formats.tables.wide import read_wide

_ENTITY = re.compile(r"&(#\d{2,6};|#x[\da-fA-F]{2,5};|\w{2,8};)")
_LAYOUTS = {"wide": (read_wide, "statement"), "places": (read_places, "place"), "order": (read_orders, "order")}


def read_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> Profile:
    """Read the ballots in these rows, and add to `notes` how they were read."""
    return read_ballots(with_voters_in_rows(open_table(rows, options, notes)))


def open_table(rows: list[Row], options: ReadOptions, notes: list[str]) -> FileTable:
    """Find the header, and give the table as the file has it."""
    rows = _unescaped(rows)
    if "header_row" in options or options.get("transpose") or first_ballot(rows) is None:
        return make_table(rows, options, notes)
    notes.append("No header: the first row is a ballot like the others (`header_row` changes this).")
    return make_table(rows, options | {"header_row": 0}, notes)


def _unescaped(rows: list[Row]) -> list[Row]:
    """Undo the HTML escapes that some sites export, as in "Parks &amp; trees"."""

    def character(match: re.Match[str]) -> str:
        return html.unescape(match[0]) if match[1] in html5 or match[1].startswith("#") else match[0]

    if not any("&" in cell and _ENTITY.search(cell) for _, cells in rows[:50] for cell in cells):
        return rows
    return [
        (at, [_ENTITY.sub(character, cell).strip() if "&" in cell else cell for cell in cells]) for at, cells in rows
    ]


def with_voters_in_rows(table: FileTable) -> FileTable:
    """Turn the table if each column is a voter."""
    options = table.options
    if "transpose" in options:
        turn = options["transpose"]
    else:
        turn = "layout" not in options and "columns" not in options and lies_sideways(table)
    if not turn:
        return table
    rest = options.copy()
    rest.pop("ignore", None)
    rest["header_row"] = 1
    turned = make_table(transposed(table), rest, table.notes)
    turned.title = table.title
    return turned


def read_ballots(table: FileTable) -> Profile:
    """Read a table that has its voters in rows."""
    profile = _read_in_its_layout(table)
    return replace(profile, out_of_five=True) if table.out_of_five else profile


def _read_in_its_layout(table: FileTable) -> Profile:
    if table.options.get("header_row") == 0 or table.options.get("layout") == "places":
        _take_dates_as_statements(table)
    if table.options.get("header_row") == 0 and "layout" not in table.options and not table.chosen:
        _choose_layout(table)
    if (profile := read_answers(table)) is not None:
        return profile
    questions = find_questions(table)
    is_stated = "layout" in table.options or table.chosen
    if not is_stated and not any(question.certainty in ("sure", "unread") for question in questions):
        check_not_long(table)
    try:
        return _read_row_per_voter(table, questions)
    except AmbiguousFile:
        # Whatever answered the question would also read the totals as ballots.
        if table.may_hold_totals and "best" not in table.options:
            raise totals_refusal() from None
        raise


def _read_row_per_voter(table: FileTable, questions: list[SurveyQuestion]) -> Profile:
    for k, question in enumerate(questions, 1):
        table.roles |= dict.fromkeys(question.columns, f"question {k}")
    chosen = choose_question(table, questions)
    read, role = _LAYOUTS[chosen.layout]
    for question in questions:
        table.roles |= dict.fromkeys(question.columns, OTHER_QUESTION)
    table.roles |= dict.fromkeys(chosen.columns, role)
    profile = replace(read(table, chosen), topic=chosen.name)
    if chosen.name:
        table.notes.append(f"Question: '{clip(chosen.name, 100)}'.")
    mail = next((column for column in table.columns if column.kind == "mail"), None)
    if mail and any(count > 1 and "@" in cell for cell, count in mail.counts.items()):
        table.notes.append("Some rows share an e-mail address. Each row counts as a voter.")
    unfit = tuple(column for column in table.columns if column in table.roles or column.kind == "mail")
    return add_voters(table, profile, table.find(NAME, VOTER, besides=unfit), list(range(len(table.rows))))


def _take_dates_as_statements(table: FileTable) -> None:
    """Take dates and times as text where they turn up in several columns, as timestamps do not."""
    dated = [column for column in table.columns if column.kind == "date" and not column.about_the_response]
    for column in dated:
        if overlap(column, vocabulary_of(other for other in dated if other is not column)) or (
            len(column.values) == 1 and len(dated) > 2
        ):
            column.kind = "text"


def _choose_layout(table: FileTable) -> None:
    """Choose a layout with no header: columns of names are places, and numbers before them are ids or counts."""
    names = [column for column in table.columns if column.kind in ("text", "numbered", "list")]
    if not names or "scale" in table.options:
        return
    for column in table.columns:
        is_long = len(set(map(len, column.counts))) == 1 and len(column.cells[0]) > 3
        is_id = len(column.counts) == len(table.rows) and (is_long or column.numbers == sorted(column.numbers))
        if column.kind == "number" and not is_id and "weight" not in table.options:
            raise AmbiguousFile(
                f"The table has no header, and '{clip(column.heading)}' holds numbers. Say whether they count the "
                "voters, with `weight` or `ignore`.",
                [
                    Fix({"weight": column.heading}, "they count the voters"),
                    Fix({"ignore": [column.heading]}, "they do not"),
                ],
            )
    # A statement with a comma in it looks like a list, where all voters give it one place.
    listed = [c for c in names if c.kind == "list" and (len(c.values) > 1 or c.separator != "," or len(names) == 1)]
    if len(names) > 1 and len(listed) != 1:
        table.options = table.options | {"layout": "places"}
    elif not listed:
        raise VetocoreError("The table has no header, and no rankings were found in it. Add a header.")
