"""Tables with a row per answer: long tables, and pairwise comparisons."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import Ballot, build_profile, fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.cells import is_blank
from vetocore.formats.tables.columns import SAMPLE, SCALES, Column
from vetocore.formats.tables.direction import from_numbers
from vetocore.formats.tables.headings import COUNT, MAIL, NAME, PERSON, ROW_ID, STATEMENT, VOTER
from vetocore.formats.tables.lists import empty_rank_labels
from vetocore.formats.tables.numbers import NumericAnswers, read_numbers
from vetocore.formats.tables.question import references
from vetocore.formats.tables.respondents import NameIndex, add_voters, note_blanks, ranked_twice
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.totals import TOTALS
from vetocore.formats.tables.wording import keyword
from vetocore.formats.tables.words import NONE, SIGNS_OF_NOTHING, plain

VALUE = (
    "rank|ranking|place|position|rating|score|points|stars|utility|value|vote|answer|response|agreement|"
    "rang|platz|punkte|bewertung|puesto|puntos|puntuacion|punteggio"
)
WINNER = r"winner|better|preferred|chosen|choice|selected|won|gewinner|gagnant|ganador"
LOSER = r"loser|worse|rejected|other|over|lost|lesspreferred|verlierer|perdant|perdedor"
SIDE = "(statement|option|alternative|candidate|item|model|response)"
LEFT, RIGHT = rf"{SIDE}?a|{SIDE}1|left|first", rf"{SIDE}?b|{SIDE}2|right|second"


def read_answers(table: FileTable) -> Profile | None:
    """Read a table with a row per answer. None unless the options or the headings say that it is one."""
    layout = table.options.get("layout")
    if layout not in (None, "long", "pairs") or (table.chosen and not layout):
        return None
    voter = table.find(PERSON, MAIL, NAME, ROW_ID)
    winner = table.find("winner(text|name)", WINNER, "winnerid")
    loser = table.find("loser(text|name)", LOSER, "loserid")
    pairs = [winner, loser] if loser else [winner, table.find(LEFT), table.find(RIGHT)]
    if layout == "pairs" or (not layout and all(pairs) and _are_compared(pairs)):
        voter, winner, *sides = _roles(table, [voter, *pairs], "pairs", "voter, winner and loser")
        return _pairs(table, voter, winner, sides if len(sides) == 2 else [winner, *sides])
    statement, value = table.find(STATEMENT, "comment(id)?|question"), table.find(VALUE)
    if layout == "long" or (statement and value and voter):
        return _long(table, *_roles(table, [voter, statement, value], "long", "voter, statement and value")[:3])
    return None


def _are_compared(columns: list[Column | None]) -> bool:
    """Whether the columns are a comparison's sides. Not so with "Choice" and an "Other" that holds remarks."""
    first, *rest = (column for column in columns if column)
    return len(rest) > 1 or not rest[0].named("other") or bool(first.vocabulary & rest[0].vocabulary)


def check_not_long(table: FileTable) -> None:
    """Ask about a table whose values show a row per answer, though its headings do not."""
    valued = [c for c in table.columns if c.kind in SCALES and not c.about_the_response and not c.named(STATEMENT)]
    recurring = [c for c in table.columns[:12] if 1 < len(set(c.sample)) <= len(c.sample) / 2 and "" not in c.counts]
    named = table.find(VALUE)
    for first, second in combinations([column for column in recurring if column is not named], 2):
        voter, statement = first, second
        if first.named(STATEMENT) or second.named(f"{VOTER}|{MAIL}"):
            voter, statement = second, first
        _check_not_counts(table, voter, statement)
        if statement.kind in SCALES and not statement.named(STATEMENT):
            continue
        values = [column for column in valued if column not in (voter, statement)]
        keys = list(zip(voter.cells[:SAMPLE], statement.cells[:SAMPLE], strict=True))
        # Two facts about the voters may differ in every row by chance, but they do not fill a grid.
        is_full = len(keys) >= 0.7 * len(set(voter.sample)) * len(set(statement.sample))
        is_evident = statement.named(STATEMENT) or (is_full and (len(table.columns) == 3 or len(keys) > 8))
        if not values or len(set(keys)) < len(keys) or not is_evident:
            continue
        values = [column for column in values if keyword(column.heading)] or values
        fixes = [
            Fix({"layout": "long", "columns": references([voter, statement, value])}, "they are, in that order")
            for value in ([named] if named else values[:3])
        ]
        raise AmbiguousFile(
            f"This table seems to have a row per answer, with voters in '{clip(voter.heading)}' and statements in "
            f"'{clip(statement.heading)}'. Set `layout` to long, and name the voter, statement and value `columns`.",
            fixes,
        )


def _check_not_counts(table: FileTable, first: Column, second: Column) -> None:
    """Refuse a row for each statement and grade, with the number of people who gave it."""
    numbers = [column for column in table.columns if column.kind == "number" and column not in (first, second)]
    is_keyed = len(set(zip(first.cells, second.cells, strict=True))) == len(table.rows)
    if len(numbers) != 1 or len(table.columns) > 4 or not is_keyed or table.find(VOTER, MAIL):
        return
    for statement, grade in ((first, second), (second, first)):
        counts = defaultdict(list)
        for name, count in zip(statement.cells, numbers[0].row_numbers, strict=False):
            counts[name].append(count)
        # Each voter's ranks have one sum too, since they are the same numbers.
        add_up = len(set(map(sum, counts.values()))) == 1 < len({tuple(sorted(own)) for own in counts.values()}) - 1
        if add_up or grade.kind in ("word", "place") or numbers[0].named(COUNT):
            raise VetocoreError(f"{TOTALS} If each row is one voter's answer, set `layout` to long.")


def _roles(table: FileTable, found: list[Column | None], layout: str, roles: str) -> list[Column]:
    columns = table.chosen
    if not columns and all(found):
        columns = [column for column in found if column]
    elif not columns and "layout" in table.options:
        columns = table.columns
    if len(columns) not in ((3, 4) if layout == "pairs" else (3,)):
        raise VetocoreError(
            f"Cannot tell which columns hold the {roles}. "
            f"Set `layout` to {layout}, and name them in that order with `columns`."
        )
    return columns


def _counted_rows(table: FileTable, voter: Column, needed: list[Column]) -> list[int]:
    rows = [k for k in range(len(table.rows)) if voter.cells[k] or any(not is_blank(c.cells[k]) for c in needed)]
    if valid := table.find("(is)?valid"):
        table.roles[valid] = "validity"
        kept = [k for k in rows if valid.cells[k].lower() not in ("false", "0", "no")]
        if len(kept) < len(rows):
            table.notes.append(f"Left out: {plural(len(rows) - len(kept), 'row')} marked as not valid.")
        rows = kept
    asked = table.find("question", "(contest|race|office)(name|id)?", besides=(voter, *needed))
    if not asked or len(asked.values) < 2:
        return rows
    table.roles[asked] = "question"
    rows = [k for k in rows if fold(asked.cells[k]) == fold(table.options.get("question", "\0"))]
    if not rows:
        raise AmbiguousFile(
            f"The file has several questions: {some(asked.values, 30)}. Choose one with `question`.",
            [Fix({"question": name}, "that question") for name in asked.values],
        )
    table.notes.append(f"Question: '{clip(asked.cells[rows[0]], 100)}'.")
    return rows


def _voter_rows(
    table: FileTable, voter: Column, needed: list[Column], may_skip: bool
) -> tuple[dict[int, int], list[int]]:
    """The voter of each row that counts, and each voter's first row. With `may_skip`, only the voter is needed."""
    rows = _counted_rows(table, voter, needed)
    required = [voter] if may_skip else [voter, *needed]
    is_id = voter.named(r"\w*id")  # Ids may differ in case alone; typed names do so by accident.
    voters, voter_of, first = dict[str, int](), {}, dict[int, int]()
    for k in stoppable(rows):
        if missing := [column.heading for column in required if not column.cells[k]]:
            raise VetocoreError(f"Row {table.rows[k]} has no {clip(missing[0])}. Fill it in, or remove the row.")
        voter_of[k] = voters.setdefault(voter.cells[k] if is_id else fold(voter.cells[k]).rstrip("."), len(voters))
        first.setdefault(voter_of[k], k)
    if not rows:
        raise VetocoreError("No row of the table holds an answer. Check `question` and `header_row`.")
    if voter.named(ROW_ID) and len(first) == len(rows) > 1 and not table.chosen:
        raise VetocoreError(
            f"Column '{clip(voter.heading)}' numbers the rows, not the voters. Set `layout` and `columns`, voter first."
        )
    return voter_of, list(first.values())


def _long(table: FileTable, voter: Column, statement: Column, value: Column) -> Profile:
    table.notes.append(f"Layout: a row per answer ({some(c.heading for c in (voter, statement, value))}).")
    table.roles |= {voter: "voter", statement: "statement", value: "value"}
    # A ballot may have a row for a place that it leaves empty.
    may_skip = keyword(value.heading) == "rank" or "blank" in table.options
    voter_of, first = _voter_rows(table, voter, [statement], may_skip)
    blanks = {cell for cell in statement.counts if statement.is_blank(cell) and plain(cell) not in NONE}
    if not may_skip:  # What someone rated is a statement, even if it is called "Skip".
        blanks = {cell for cell in blanks if plain(cell) in SIGNS_OF_NOTHING or "vote" in plain(cell)}
    statements, numbers = NameIndex(), read_numbers(table, [value])
    ballots: list[list[str]] = [[] for _ in first]
    for k in sorted(voter_of, key=numbers.values[:, 0].tolist().__getitem__):
        ballots[voter_of[k]].append(statement.cells[k])
    blanks |= empty_rank_labels(ballots, statement.kept) if may_skip else set()
    note_blanks(table, blanks)
    column_of = {k: statements(statement.cells[k]) for k in voter_of if statement.cells[k] not in blanks}
    texts = statements.texts
    if not texts:
        raise VetocoreError(f"Column '{clip(statement.heading)}' names no statement. Check `columns`.")
    limits.check_size(len(first), len(texts))
    values = np.full((len(first), len(texts)), np.nan)
    no_opinion = np.zeros(values.shape, bool)
    again = {}
    for k, j in column_of.items():
        if np.isnan(values[voter_of[k], j]):
            values[voter_of[k], j] = numbers.values[k, 0]
            no_opinion[voter_of[k], j] = numbers.no_opinion is not None and numbers.no_opinion[k, 0]
        else:
            again[table.rows[k]] = statement.cells[k]
    ranked_twice(table, again, len(first))
    # Skipped places leave gaps, so the places may pass the number of statements.
    if blanks and keyword(value.heading) == "rank" and np.nanmin(values, initial=1) >= 1:
        values = Profile.from_ranks(values).ranks + np.where(np.isnan(values), np.nan, 1.0)
    profile = from_numbers(
        table, NumericAnswers(values, numbers.kind, numbers.cells, no_opinion), value.heading, texts, first
    )
    return add_voters(table, profile, voter, first, voter_of)


def _pairs(table: FileTable, voter: Column, winner: Column, sides: list[Column]) -> Profile:
    table.notes.append(
        f"Layout: a row per comparison by '{clip(voter.heading)}'. Direction: '{clip(winner.heading)}' is better."
    )
    table.roles |= dict.fromkeys(sides, "compared") | {voter: "voter", winner: "winner"}
    voter_of, first = _voter_rows(table, voter, sides, may_skip=False)
    statements = NameIndex()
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
    return add_voters(table, profile, voter, first, voter_of)
