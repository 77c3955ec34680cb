"""What every layout of a table shares: naming things, statements ranked twice, and the voters' names and weights."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from unicodedata import normalize

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.exact import exact_all
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.tables.direction import read_numbers
from vetocore.formats.tables.table import COUNT, WEIGHT, Column, Table, squeeze


class Labels:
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


def ranked_twice(table: Table, at: int, name: str) -> None:
    if table.options.get("twice") != "first":
        raise VetocoreError(f"Row {at} ranks '{clip(name)}' twice for one voter. Correct it, or set `twice` to first.")
    if (note := "Left out: the later place of each statement ranked twice.") not in table.notes:
        table.notes.append(note)


def finish(table: Table, profile: Profile, used: list[Column], voter: Column | None, rows: list[int]) -> Profile:
    """Add names and weights, taking each voter's from these rows, and drop the rows with no answer."""
    named = table.options.get("weight")
    weight = table.called(named, "weight")[0] if named else table.find(WEIGHT, besides=tuple(used))
    count = table.find(COUNT, besides=(*used, *filter(None, [weight])))
    counts = [Fraction(1)] * len(rows) if count is None else _amounts(table, count, rows, whole=True)
    weights = counts if weight is None else [w * c for w, c in zip(_amounts(table, weight, rows), counts, strict=True)]
    table.notes += [f"Column '{clip(column.heading)}' weights the voters." for column in (weight, count) if column]
    known = {*used, voter, weight, count}
    if rest := [column.heading or "(no heading)" for column in table.columns if column not in known]:
        table.notes.append(f"Left out: {plural(len(rest), 'other column')} ({some(rest, 12, 40)}).")
    latin = (text for text in profile.texts if max(text) < "\u0250")
    bare = Counter(squeeze(normalize("NFD", text).encode("ascii", "ignore").decode()) for text in latin)
    if alike := [name for name, times in bare.items() if name and times > 1]:
        table.notes.append(f"Kept apart: statements that differ only in accents or punctuation ({some(alike, 3)}).")
    names = tuple((voter.cells[k] if voter else "") or f"Row {table.rows[k]}" for k in rows)
    profile = replace(profile, names=names, weights=exact_all(weights, "A weight"), counts=tuple(map(int, counts)))
    answered = np.array(profile.answer_counts) > 0
    if not answered.any():
        raise VetocoreError("No row of the table holds an answer. Check `question` and `header_row`.")
    if answered.all():
        return profile
    empty = [table.rows[rows[i]] for i in np.flatnonzero(~answered)]
    table.notes.append(f"Left out: {plural(len(empty), 'row')} with no answer ({some(empty)}).")
    kept = profile.subset(voters=np.flatnonzero(answered).tolist())
    return replace(kept, voter_ids=profile.voter_ids[: len(kept.voter_ids)])


def _amounts(table: Table, column: Column, rows: list[int], whole: bool = False) -> list[Fraction]:
    numbers = read_numbers(table, [column])
    values = numbers.values[:, 0]
    for k in rows:
        if numbers.kind != "number" or not 0 <= values[k] <= limits.BALLOT_COUNT or (whole and values[k] % 1):
            raise VetocoreError(
                f"Row {table.rows[k]}: the {clip(column.heading)} must be a {'whole ' * whole}number from 0 to "
                f"{limits.BALLOT_COUNT:,}. Correct it, or use `ignore` or `columns` if it does not weight the voters."
            )
    return [Fraction(amount) for amount in exact_all(values[rows], "A weight")]
