"""Tables with a row per voter, as forms export them."""

from dataclasses import replace

from vetocore.core.errors import clip
from vetocore.core.profile import Profile
from vetocore.formats.tables.choosing import choose_question
from vetocore.formats.tables.headings import NAME, VOTER
from vetocore.formats.tables.orders import read_orders, read_places
from vetocore.formats.tables.question import Question
from vetocore.formats.tables.respondents import OTHER_QUESTION, finish
from vetocore.formats.tables.table import Table
from vetocore.formats.tables.wide import read_wide

_LAYOUTS = {"wide": (read_wide, "statement"), "places": (read_places, "place"), "order": (read_orders, "order")}


def read_rows(table: Table, questions: list[Question]) -> Profile:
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
    return finish(table, profile, table.find(NAME, VOTER, besides=unfit), list(range(len(table.rows))))
