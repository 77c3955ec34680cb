"""What every layout of a table shares: naming things, statements ranked twice, and the voters' names and weights."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.exact import exact_all
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.columns import SCALES, Column
from vetocore.formats.tables.headings import COUNT, WEIGHT
from vetocore.formats.tables.numbers import read_numbers
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.words import SIGNS_OF_NOTHING, plain, squeeze

OTHER_QUESTION = "another question"


class NameIndex:
    """Numbers names in order of first appearance. Spellings that differ in case, spacing or a full stop are one."""

    def __init__(self) -> None:
        self._number: dict[str, int] = {}
        self._by_cell: dict[str, int] = {}
        self._uses: Counter[str] = Counter()

    def __call__(self, cell: str) -> int:
        if cell not in self._by_cell:
            self._by_cell[cell] = self._number.setdefault(fold(cell).rstrip("."), len(self._number))
        self._uses[cell] += 1
        return self._by_cell[cell]

    @property
    def texts(self) -> list[str]:
        commonest = {self._by_cell[cell]: cell for cell, _ in reversed(self._uses.most_common())}
        return [commonest[number] for number in range(len(commonest))]


def ranked_twice(table: FileTable, again: dict[int, str], voters: int) -> None:
    """Refuse or note repeats. `again` holds the rows that name a statement a second time, with its name."""
    if not again:
        return
    if table.options.get("twice") == "first":
        table.note("Left out: the later place of each statement ranked twice.")
        return
    at, name = next(iter(again.items()))
    problem = f"Row {at} ranks '{clip(name)}' twice for one voter."
    # A few voters slip. If many do, the cells are not what they were taken for.
    if len(again) > 1 and 3 * len(again) > voters:
        raise VetocoreError(
            f"{problem} So do {len(again) - 1} more, so these may not be rankings. If the cells are words on a scale, "
            "set `scale`; if a statement was split, set `verbatim`; if people did repeat, set `twice` to first."
        )
    raise AmbiguousFile(
        f"{problem} Correct it, or set `twice` to first.", [Fix({"twice": "first"}, "the first place counts")]
    )


def note_blanks(table: FileTable, cells: Iterable[str]) -> None:
    """Name the words that were taken as no answer where a statement could have stood."""
    if words := sorted(cell for cell in cells if plain(cell) not in SIGNS_OF_NOTHING):
        table.note(f"Taken as no answer: {some(map(repr, words))} (`verbatim` changes this).")


def add_voters(
    table: FileTable, profile: Profile, voter: Column | None, rows: list[int], voter_of: dict[int, int] | None = None
) -> Profile:
    """Add names and weights, taking each voter's from these rows, and drop the rows with no answer.

    Where a voter has several rows, `voter_of` gives the voter of each.
    """
    profile = _weighted(table, profile, rows, voter_of or {})
    if voter:
        table.roles.setdefault(voter, "voter")
    _note_left_out(table)
    _check_texts(table, profile.texts)
    names = [voter.cells[k] if voter else "" for k in rows]
    names = [name if name and "@" not in name else f"Row {table.rows[k]}" for name, k in zip(names, rows, strict=True)]
    profile = replace(profile, names=tuple(names))
    answered = np.array(profile.answer_counts) > 0
    if not answered.any():
        raise VetocoreError("No row of the table holds an answer. Check `question` and `header_row`.")
    if answered.all():
        return profile
    empty = [table.rows[rows[i]] for i in np.flatnonzero(~answered)]
    table.notes.append(f"Left out: {plural(len(empty), 'row')} with no answer ({some(empty)}).")
    kept = profile.subset(voters=np.flatnonzero(answered).tolist())
    return replace(kept, voter_ids=profile.voter_ids[: len(kept.voter_ids)])


def _weighted(table: FileTable, profile: Profile, rows: list[int], voter_of: dict[int, int]) -> Profile:
    named = table.options.get("weight")
    weight = table.called(named, "weight")[0] if named else table.find(WEIGHT, besides=tuple(table.roles))
    if weight:
        table.roles[weight] = "weight"
    count = table.find(COUNT, besides=tuple(table.roles))
    counts = [1] * len(rows)
    if count:
        table.roles[count] = "count"
        counts = [int(amount) for amount in _amounts(table, count, rows, voter_of, whole=True)]
    weights: list[int] | list[Fraction] = counts
    if weight:
        weights = [w * c for w, c in zip(_amounts(table, weight, rows, voter_of), counts, strict=True)]
    table.notes += [f"Column '{clip(column.heading)}' weights the voters." for column in (weight, count) if column]
    return replace(profile, weights=exact_all(weights, "A weight"), counts=tuple(counts))


def _note_left_out(table: FileTable) -> None:
    rest = [column for column in table.columns if table.roles.get(column, OTHER_QUESTION) == OTHER_QUESTION]
    answers = [c for c in rest if c in table.roles or (not c.about_the_response and c.kind in (*SCALES, "list"))]
    if others := [column.heading or "(no heading)" for column in rest if column not in answers]:
        table.notes.append(f"Left out: {plural(len(others), 'other column')} ({some(others, 12, 40)}).")
    if answers:
        headed = some((column.heading for column in answers), 12, 40)
        table.notes.append(f"Left out, though they look like answers: {plural(len(answers), 'column')} ({headed}).")


def _check_texts(table: FileTable, texts: tuple[str, ...]) -> None:
    for text in texts:
        if not any(character.isprintable() for character in text):
            raise VetocoreError(f"A statement is named {clip(text)!r}, which is not text. Check that this is a table.")
    latin = (text for text in texts if max(text) < "\u0250")
    bare = Counter(map(squeeze, latin))
    if alike := [name for name, times in bare.items() if name and times > 1]:
        table.notes.append(f"Kept apart: statements that differ only in accents or punctuation ({some(alike, 3)}).")


def _amounts(
    table: FileTable, column: Column, rows: list[int], voter_of: dict[int, int], whole: bool = False
) -> list[Fraction]:
    numbers = read_numbers(table, [column])
    values = numbers.values[:, 0]
    for k in rows:
        if numbers.kind != "number" or not 0 <= values[k] <= limits.BALLOT_COUNT or (whole and values[k] % 1):
            raise VetocoreError(
                f"Row {table.rows[k]}: the {clip(column.heading)} must be a {'whole ' * whole}number from 0 to "
                f"{limits.BALLOT_COUNT:,}. Correct it, or use `ignore` or `columns` if it does not weight the voters."
            )
    for k, voter in voter_of.items():
        if not np.isnan(values[k]) and values[k] != values[rows[voter]]:
            raise VetocoreError(
                f"Rows {table.rows[rows[voter]]} and {table.rows[k]} give one voter two weights in column "
                f"'{clip(column.heading)}'. Give each voter one, or `ignore` the column if it does not weight them."
            )
    return [Fraction(amount) for amount in exact_all(values[rows], "A weight")]
