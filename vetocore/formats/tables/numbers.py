"""Turning a question's cells into numbers on one scale, and finding the codes among them that mean no answer."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.cells import VAGUE, CellValue, is_blank
from vetocore.formats.tables.columns import GIVEN, SAMPLE, Column, look_like_a_scale
from vetocore.formats.tables.polarity import polarity
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.words import NO_OPINION, NONE, plain

Values = NDArray[np.float64]
# So many answers would not skip three steps of their scale by chance.
_MANY_ANSWERS = 20
# Fewer rows than this often agree by chance.
_MANY_ROWS = 8


@dataclass(frozen=True)
class NumericAnswers:
    """A rows x columns table with NaN for no answer. `kind` is as in `CellValue`, or "labelled" for "1 - Best".

    `cells` holds the value of each different cell. `no_opinion` marks the answers that decline to place a statement.
    `as_written` holds the file's own numbers, where words at the scale's ends may have turned them round.
    """

    values: Values
    kind: str
    cells: dict[str, CellValue]
    no_opinion: NDArray[np.bool_] | None = None
    as_written: Values | None = None


def sample_numbers(columns: Sequence[Column]) -> Values:
    """The first rows, with NaN for whatever is not a number or a place."""
    values = np.full((min(len(columns[0].cells), SAMPLE), len(columns)), np.nan)
    for j, column in enumerate(columns):
        values[:, j] = column.row_numbers
    answered: Values = values[~np.isnan(values).all(axis=1)]
    return answered


def look_like_places(values: Values, extra: int = 0, gaps: bool = False) -> bool:
    """Whether these are ranks: no row repeats one or passes the count of statements, and most run 1, 2, 3.

    There may be `extra` statements that have no column here, whose places leave `gaps`.
    """
    if not len(values):
        return False
    ordered, places = np.sort(values, axis=1), np.arange(1, values.shape[1] + extra + 1)
    blank = np.isnan(ordered)
    possible = (blank | np.isin(ordered, places)).all() and not (np.diff(ordered, axis=1) == 0).any()
    if gaps:
        return bool(possible)
    return bool(possible and np.mean((blank | (ordered == places[: values.shape[1]])).all(axis=1)) > 0.5)


def constant_columns(values: Values) -> NDArray[np.bool_]:
    """Mark the columns that have one value in all of many rows, unless most do. A form's status column is like that."""
    answered = values[~np.isnan(values).all(axis=1)]
    constant: NDArray[np.bool_] = (answered == answered[:1]).all(axis=0)
    return constant & (len(answered) >= _MANY_ROWS and 2 * constant.sum() < len(constant))


def _where(table: FileTable, columns: list[Column], cell: str) -> str:
    column = next(column for column in columns if cell in column.counts)
    return f"Row {table.rows[column.cells.index(cell)]}, column '{clip(column.heading)}' holds '{clip(cell)}'"


def ask_for_scale(problem: str, columns: list[Column], fixes: Sequence[Fix] = ()) -> AmbiguousFile:
    words = {fold(cell): cell for column in columns for cell in column.values}
    listed = some((f"'{clip(word, 40)}'" for word in words.values()), 15)
    problem += f" Set `scale` to the words, best first, and `blank` to any that mean no answer: {listed}."
    if any("" in column.counts for column in columns):
        problem += " If an empty cell is the worst answer, also set `unlisted` to last."
    return AmbiguousFile(problem, fixes)


def read_numbers(table: FileTable, columns: list[Column]) -> NumericAnswers:
    counts: Counter[str] = Counter()
    for column in columns:
        counts.update(column.cells)
    counts = Counter({cell: count for cell, count in counts.items() if not columns[0].is_blank(cell)})
    found = {cell: columns[0].value(cell) for cell in counts}
    parsed = {cell: value for cell, value in found.items() if value}
    declined = set()
    if any(value.kind in ("number", "place") for value in parsed.values()):
        codes = [value.number if value.code is None else value.code for value in parsed.values()]
        ends = (min(codes), max(codes))
        declined = {cell for cell, value in parsed.items() if plain(cell) in NO_OPINION and value.family != GIVEN}
        declined |= {cell for cell, value in parsed.items() if value.code in ends and _declines(value.label)}
        parsed = {cell: value for cell, value in parsed.items() if cell not in declined}
    if any(value.family == GIVEN for value in parsed.values()):
        if outside := [cell for cell in counts if fold(cell) not in columns[0].scale]:
            raise ask_for_scale(f"{_where(table, columns, outside[0])}, which is not in `scale`.", columns)
    elif unknown := [cell for cell, value in found.items() if not value]:
        raise _unknown_cells(table, columns, unknown, parsed)
    kinds: Counter[str] = Counter()
    for cell, value in parsed.items():
        kinds[_kind(value)] += counts[cell]
    if kinds.keys() == {"word", "number"} and all(v.code is not None for v in parsed.values() if v.kind == "word"):
        return _end_labelled(table, columns, parsed)
    kind = "place" if kinds.keys() == {"place", "number"} else max(kinds, key=kinds.__getitem__, default="number")
    _check_one_scale(table, columns, parsed, kind)
    if kind == "number" and any(value.code is not None for value in parsed.values()):
        kind = "labelled"
    numbers = {cell: value.number for cell, value in parsed.items()}
    if kind == "word" and not _words_have_an_order(parsed):
        if any(value.code is None for value in parsed.values()):
            raise ask_for_scale("The order of the answers' words is not certain.", columns)
        return _end_labelled(table, columns, parsed)
    if not declined:
        return NumericAnswers(_lookup(table, columns, numbers), kind, parsed)
    table.note(f"Taken as unanswered: {some(repr(cell) for cell in sorted(declined))}.")
    no_opinion = _lookup(table, columns, dict.fromkeys(declined, 1.0)) == 1
    return NumericAnswers(_lookup(table, columns, numbers), kind, parsed, no_opinion)


def _declines(label: str) -> bool:
    """Whether a code's label gives no answer, as in "6 - Don't know"."""
    return label in NO_OPINION or (is_blank(label) and label not in NONE)


def _kind(value: CellValue) -> str:
    """Name a value's kind of scale. Numbered labels are on one only if they have one stem."""
    return f"numbered {value.family}" if value.kind == "numbered" else value.kind


def _unknown_cells(
    table: FileTable, columns: list[Column], unknown: list[str], parsed: dict[str, CellValue]
) -> AmbiguousFile:
    problem = f"{_where(table, columns, unknown[0])}, which is not a number, a place or a known scale word."
    if not any(value.kind in ("number", "place") for value in parsed.values()):
        blank = Fix({"blank": unknown}, f"{some(map(repr, unknown))} means no answer")
        return ask_for_scale(problem, columns, [blank] if _stand_beside_a_whole_scale(unknown, parsed) else [])
    fixes = []
    texts = [column for column in columns if column.kind == "text" and not look_like_a_scale(column.values)]
    is_label = len(unknown) == 1 and (sum(unknown[0] in c.counts for c in columns) > 1 or any(c.numbers for c in texts))
    if texts and not is_label:
        fixes.append(Fix({"ignore": [c.code or c.heading for c in texts]}, "that is no statement"))
    elif len(unknown) <= 3 and not any(_may_be_an_answer(cell, columns) for cell in unknown):
        fixes.append(Fix({"blank": unknown}, f"{some(map(repr, unknown))} means no answer"))
    return AmbiguousFile(f"{problem} Correct it, or list all the answers in `scale`, best first.", fixes)


def _stand_beside_a_whole_scale(unknown: list[str], parsed: dict[str, CellValue]) -> bool:
    """Whether the known words are five or more steps that mirror each other, and no unknown one is a slip for them."""
    degrees = {value.number for value in parsed.values()}
    is_whole = len(degrees) >= 5 and 0 in degrees and degrees == {-degree for degree in degrees}
    known = list(map(plain, parsed))
    return is_whole and len(unknown) <= 3 and not any(get_close_matches(plain(cell), known) for cell in unknown)


def _may_be_an_answer(cell: str, columns: list[Column]) -> bool:
    """Whether unknown text may be an answer. Beside whole rankings there is no room for one, whatever its words."""
    return any(map(str.isdigit, cell)) or (polarity(cell) != 0 and not look_like_places(sample_numbers(columns)))


def _check_one_scale(table: FileTable, columns: list[Column], parsed: dict[str, CellValue], kind: str) -> None:
    marks = {value.mark for value in parsed.values()}
    for cell, value in parsed.items():
        if _kind(value) != kind and (kind, value.kind) != ("place", "number"):
            raise AmbiguousFile(
                f"{_where(table, columns, cell)}, which is on another scale than the rest. Use one scale, or list all "
                "the answers in `scale`, best first."
            )
        if (value.mark == ",?" and "," not in marks) or (value.mark == ".?" and "," in marks):
            raise AmbiguousFile(
                f"{_where(table, columns, cell)}, which could be a decimal or thousands. Write it as 1.234 or 1234."
            )


def _words_have_an_order(parsed: dict[str, CellValue]) -> bool:
    """Whether no two words are on the same step, as "fairly good" and "moderately good" are."""
    adverbs: dict[tuple[str, float], str] = {}
    for value in parsed.values():
        degree = round(value.number) if abs(value.number) == VAGUE else value.number
        if value.family and adverbs.setdefault((value.family, degree), value.adverb) != value.adverb:
            return False
    return True


def _lookup(table: FileTable, columns: list[Column], number: dict[str, float]) -> Values:
    values = np.empty((len(table.rows), len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = [number.get(cell, np.nan) for cell in column.cells]
    return values


def _end_labelled(table: FileTable, columns: list[Column], parsed: dict[str, CellValue]) -> NumericAnswers:
    """Read a scale such as "1 - Strongly disagree", 2, 3, 4, "5 - Strongly agree". Its words give the direction."""
    codes = {cell: value.number if value.code is None else value.code for cell, value in parsed.items()}
    middle = (min(codes.values()) + max(codes.values())) / 2
    words = [(codes[cell], value.number) for cell, value in parsed.items() if value.kind == "word"]
    # A stray 99 moves the middle, so the words are first compared with one another.
    trend = sum((code - other) * (degree - its) for (code, degree), (other, its) in combinations(words[:50], 2))
    trend = trend or sum(degree * (code - middle) for code, degree in words)
    as_written = _lookup(table, columns, codes)
    if trend < 0:
        codes = {cell: 2 * middle - code for cell, code in codes.items()}
    cells = {cell: value._replace(number=codes[cell]) for cell, value in parsed.items()}
    return NumericAnswers(_lookup(table, columns, codes), "word" if trend else "labelled", cells, None, as_written)


def is_usual_code(number: float) -> bool:
    """Whether statistics packages write this for a missing answer, as they do 77, 98 and -999."""
    return bool(re.fullmatch(r"-?(66+|77+|88+|9+[6-9])", f"{number:g}"))


def are_ranks_without(values: Values, codes: Iterable[float], first: int = 1) -> bool:
    """Whether most rows count up from `first` once these codes are taken out."""
    ordered = np.sort(np.where(np.isin(values, list(codes)), np.nan, values), axis=1) - first
    counts_up = (np.isnan(ordered) | (ordered == np.arange(values.shape[1]))).all(axis=1)[~np.isnan(ordered[:, 0])]
    return bool(np.nanmax(ordered, initial=0) >= 2 - first and counts_up.mean() > 0.6)


def off_the_scale(values: Values, stated: range | None) -> list[float]:
    """Find the numbers that stand apart from the scale of the rest. `stated` is the scale that the question gives."""
    answers = values[~np.isnan(values)]
    used = np.unique(answers).tolist()
    if len(used) > 200:
        return []
    codes = [number for number in used if is_usual_code(number) and abs(number) > values.shape[1]]
    scale = [number for number in used if number not in codes]
    if any(abs(number) > 11 for number in scale):
        codes, scale = [], used
    below, rest = [number for number in scale if number < 0], [number for number in scale if number >= 0]
    if len(rest) < 2:
        return codes
    if below and _are_codes_below(values, below, rest, codes):
        codes += below
    # One or two may be the few high marks of a longer scale, and only get a warning.
    recurs = (answers == rest[-1]).sum() > 2 and len(answers) >= _MANY_ANSWERS
    if rest[-1] in (8, 9) and rest[-2] <= 5 and len(rest) > 4 and recurs:
        codes.append(rest[-1])
    outside = [number for number in rest if stated and not stated[0] <= number <= stated[-1] and number not in codes]
    # A 0 among ranks or points is judged once it is known which end is best.
    if len(outside) == 1 < len(rest) - 1 and not (outside == [0] and are_ranks_without(values, outside)):
        codes += outside
    return codes


def past_a_usual_top(values: Values) -> list[float]:
    """Find the one or two numbers that pass the top of the scale that the rest are on, such as 6 after 1 to 5."""
    answers = values[~np.isnan(values)]
    used = np.unique(answers).tolist()
    is_shared_out = len(values) > 2 and np.ptp(np.nansum(values, axis=1)) == 0
    if is_shared_out or look_like_places(values) or min(used, default=-1) < 0:
        return []
    for top in (5, 7, 10, 100):
        past = [number for number in used if number > top]
        if not 0 < len(past) <= 2 or len(used) - len(past) < 2 or past[-1] in (10, 100):
            continue
        after_a_gap = past[0] > top + 1 and np.isin(answers, past).mean() < 0.5
        # 8 after 7 is more often a scale to 10 on which nobody went higher.
        is_one_more = past == [top + 1] and top != 7 and np.isin(answers, past).mean() <= 0.2
        if after_a_gap or is_one_more:
            return past
    return []


def _are_codes_below(values: Values, below: list[float], rest: list[float], codes: list[float]) -> bool:
    """Whether the negative numbers are codes, and not the lower half of a scale such as -2 to 2."""
    if len(below) > 3 or any(number % 1 for number in below) or below[::-1] == [-number for number in rest]:
        return False
    if any(are_ranks_without(values, codes + below, first) for first in (0, 1) if rest[0] == first):
        return len(below) == 1 or rest[0] == 1
    if below == [-1]:
        return rest[-1] > (5 if rest[0] == 0 else 2)
    return (below[-1] <= -7 and rest[-1] < -below[-1] and len(rest) > 2) or (is_usual_code(below[-1]) and rest[-1] < 50)


def zero_means_unranked(values: Values) -> bool:
    """Whether 0 stands beside ranks for "not ranked". Not so where every row has just one, as ranks from 0 do."""
    zeros = (values == 0).sum(axis=1)[~np.isnan(values).all(axis=1)]
    return bool(zeros.any() and (zeros != 1).any()) and are_ranks_without(values, [0])
