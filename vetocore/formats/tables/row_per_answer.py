"""Tables with a row per answer: long tables, and pairwise comparisons."""

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import Ballot, build_profile, fold
from vetocore.formats.tables.cells import is_blank
from vetocore.formats.tables.direction import Numbers, from_numbers, read_numbers
from vetocore.formats.tables.respondents import Labels, finish, ranked_twice
from vetocore.formats.tables.table import MAIL, NAME, PERSON, ROW_ID, Column, Table

STATEMENT = r"(statement|option|alternative|candidate|item|proposal|choice|idea)(id|text|name)?"
VALUE = r"rank|ranking|place|position|rating|score|points|stars|utility|value|vote|answer|response|agreement"
WINNER = r"winner|better|preferred|chosen|choice|selected|won"
LOSER = r"loser|worse|rejected|other|over|lost|lesspreferred"
SIDE = "(statement|option|alternative|candidate|item|model|response)"
LEFT, RIGHT = rf"{SIDE}?a|{SIDE}1|left|first", rf"{SIDE}?b|{SIDE}2|right|second"


def read_answers(table: Table) -> Profile | None:
    """None if the table does not have a row per answer."""
    layout, voter = table.options.get("layout"), table.find(PERSON, MAIL, NAME, ROW_ID)
    winner, loser, left, right = map(table.find, (WINNER, LOSER, LEFT, RIGHT))
    statement, value = table.find(STATEMENT, "comment(id)?|question"), table.find(VALUE)
    pairs = [winner, loser] if loser else [winner, left, right]
    if layout not in (None, "long", "pairs") or (table.chosen and not layout):
        return None
    if layout == "pairs" or (not layout and all(pairs)):
        voter, winner, *sides = _roles(table, [voter, *pairs], "pairs", "voter, winner and loser")
        return _pairs(table, voter, winner, sides if len(sides) == 2 else [winner, *sides])
    if layout == "long" or (statement and value):
        return _long(table, *_roles(table, [voter, statement, value], "long", "voter, statement and value")[:3])
    if table.columns and table.columns[0].named(STATEMENT) and not voter:
        raise VetocoreError(
            "This table seems to have a row per statement. Transpose it so that each row is a voter, or, if it is "
            "that way already, set `layout`."
        )
    return None


def _roles(table: Table, found: list[Column | None], layout: str, roles: str) -> list[Column]:
    named = [column for column in found if column]
    columns = table.chosen or (
        named if len(named) == len(found) else table.columns if "layout" in table.options else []
    )
    if len(columns) not in ((3, 4) if layout == "pairs" else (3,)):
        raise VetocoreError(
            f"Cannot tell which columns hold the {roles}. "
            f"Set `layout` to {layout}, and name them in that order with `columns`."
        )
    return columns


def _voter_rows(table: Table, voter: Column, needed: list[Column]) -> tuple[dict[int, int], list[int]]:
    """The voter of each row that counts, and each voter's first row."""
    rows = [k for k in range(len(table.rows)) if voter.cells[k] or any(not is_blank(c.cells[k]) for c in needed)]
    if (asked := table.find("question", besides=tuple(needed))) and len(asked.values) > 1:
        rows = [k for k in rows if fold(asked.cells[k]) == fold(table.options.get("question", "\0"))]
        if not rows:
            raise VetocoreError(
                f"The file has several questions: {some(asked.values, 30)}. Choose one with `question`."
            )
        table.notes.append(f"Question: '{clip(asked.cells[rows[0]], 100)}'.")
    is_id = voter.named(r"\w*id")  # Ids may differ in case alone; typed names do so by accident.
    voters, voter_of, first = dict[str, int](), {}, dict[int, int]()
    for k in stoppable(rows):
        if missing := [column.heading for column in (voter, *needed) if not column.cells[k]]:
            raise VetocoreError(f"Row {table.rows[k]} has no {clip(missing[0])}. Fill it in, or remove the row.")
        voter_of[k] = voters.setdefault(voter.cells[k] if is_id else fold(voter.cells[k]).rstrip("."), len(voters))
        first.setdefault(voter_of[k], k)
    if voter.named(ROW_ID) and len(first) == len(rows) > 1 and not table.chosen:
        raise VetocoreError(
            f"Column '{clip(voter.heading)}' numbers the rows, not the voters. Set `layout` and `columns`, voter first."
        )
    return voter_of, list(first.values())


def _shown(voter: Column) -> Column | None:
    return None if voter.named(MAIL) else voter


def _long(table: Table, voter: Column, statement: Column, value: Column) -> Profile:
    table.notes.append(f"Layout: a row per answer ({some(c.heading for c in (voter, statement, value))}).")
    voter_of, first = _voter_rows(table, voter, [statement])
    statements, numbers = Labels(), read_numbers(table, [value])
    column_of = {k: statements(statement.cells[k]) for k in voter_of}
    texts = statements.texts
    limits.check_size(len(first), len(texts))
    values = np.full((len(first), len(texts)), np.nan)
    for k, row in voter_of.items():
        if np.isnan(values[row, column_of[k]]):
            values[row, column_of[k]] = numbers.values[k, 0]
        else:
            ranked_twice(table, table.rows[k], statement.cells[k])
    profile = from_numbers(table, Numbers(values, numbers.kind), value.heading, texts, first)
    return finish(table, profile, [voter, statement, value], _shown(voter), first)


def _pairs(table: Table, voter: Column, winner: Column, sides: list[Column]) -> Profile:
    table.notes.append(
        f"Layout: a row per comparison by '{clip(voter.heading)}'. Direction: '{clip(winner.heading)}' is better."
    )
    voter_of, first = _voter_rows(table, voter, sides)
    statements = Labels()
    ballots: list[Ballot] = [{"pairs": [], "ties": []} for _ in first]
    by_side = {fold(side.heading): s for s, side in enumerate(sides)} | {"a": 0, "left": 0, "b": 1, "right": 1}
    for k, row in voter_of.items():
        names, choice = [side.cells[k] for side in sides], fold(winner.cells[k]).rstrip(".")
        pair = [statements(name) + 1 for name in names]
        if pair[0] == pair[1]:
            raise VetocoreError(f"Row {table.rows[k]} compares '{clip(names[0])}' with itself. Correct it.")
        # The winner may be given by its name or by its side. Where the two readings clash, the name counts.
        side = (by_side | {fold(name).rstrip("."): s for s, name in enumerate(names)}).get(choice)
        if side is not None:
            ballots[row]["pairs"].append([pair[side], pair[1 - side]])
        elif choice.partition(" ")[0] in ("tie", "equal", "draw", "same", "both", "="):
            ballots[row]["ties"].append(pair)
        elif not is_blank(choice):
            raise VetocoreError(
                f"Row {table.rows[k]}: '{clip(winner.cells[k])}' is neither of the two compared, nor 'tie'."
            )
    texts = tuple(statements.texts)
    profile = build_profile(ballots, len(first), range(1, len(texts) + 1), texts=texts)
    return finish(table, profile, [voter, winner, *sides], _shown(voter), first)
