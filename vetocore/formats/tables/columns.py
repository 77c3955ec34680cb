"""A column, described from its values."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse, islice
from typing import Literal

from vetocore.formats.ballots import fold
from vetocore.formats.tables import headings, lists
from vetocore.formats.tables.cells import CellValue, is_blank, parse_value
from vetocore.formats.tables.polarity import polarity
from vetocore.formats.tables.words import NO_OPINION, plain, squeeze
from vetocore.formats.text import MAIL_ADDRESS

Kind = Literal["blank", "date", "mail", "number", "place", "word", "numbered", "list", "text"]
SCALES = ("number", "place", "word")
# The family of the words that the caller gave as `scale`.
GIVEN = "given"
# How many values are enough to describe a column.
SAMPLE = 500
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}\b.*|\d{4}[-/.]\d\d?[-/.]\d\d?([T ].*)?|\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?"
)


@dataclass(eq=False)
class Column:
    """A column's heading and cells. `code` is the short name that Qualtrics puts above the heading.

    `scale` gives the caller's own scale words their numbers, and `kept` holds texts that never mean "no answer".
    """

    heading: str
    cells: list[str]
    code: str = ""
    scale: Mapping[str, int] = field(default_factory=dict)
    kept: frozenset[str] = frozenset()

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def values(self) -> Counter[str]:
        """The cells that hold an answer."""
        values = self.counts.copy()
        for cell in filter(is_blank, self.counts):
            if self.is_blank(cell):
                del values[cell]
        return values

    @cached_property
    def vocabulary(self) -> set[str]:
        return set(map(fold, self.values))

    @cached_property
    def sample(self) -> list[str]:
        return list(islice(filterfalse(self.is_blank if self.kept else is_blank, self.cells), SAMPLE))

    def is_blank(self, cell: str) -> bool:
        return is_blank(cell) and fold(cell) not in self.kept

    def value(self, cell: str) -> CellValue | None:
        if self.scale and fold(cell) in self.scale:
            return CellValue("word", self.scale[fold(cell)], family=GIVEN, label=cell)
        return parse_value(cell)

    @cached_property
    def _parsed(self) -> list[CellValue]:
        """The sample's values. "No opinion" is none where it stands among numbers."""
        values = list(filter(None, map(self.value if self.scale else parse_value, self.sample)))
        if len({value.kind for value in values}) > 1:
            return [value for value in values if value.family or value.label not in NO_OPINION]
        return values

    @cached_property
    def separator(self) -> str | None:
        return lists.find_separator(self.sample)

    @cached_property
    def kind(self) -> Kind:
        """What most of the column holds. A stray bad cell must not turn it into free text, which is left out."""
        cells = self.sample
        if not cells:
            return "blank"
        if all(_DATE.fullmatch(cell[:100]) for cell in cells):
            return "date"
        if 2 * sum(bool(MAIL_ADDRESS.fullmatch(cell)) for cell in cells[:20]) > len(cells[:20]):
            return "mail"
        kinds = Counter(value.kind for value in self._parsed)
        commonest = max(kinds, key=kinds.__getitem__, default="")
        if any(value.label and value.kind != "word" for value in self._parsed) and self._has_numbered_items():
            return "list"
        few_wordings = commonest == "word" and len(set(cells)) <= 7 and self._family_of_words() not in ("yes", "high")
        for scale in ("number", "place", "word"):
            if commonest == scale and (kinds.total() * 3 >= len(cells) or few_wordings):
                return scale
        if self.separator:
            return "list"
        stems = {value.family for value in self._parsed}
        return "numbered" if kinds["numbered"] == len(cells) and len(stems) == 1 else "text"

    def _has_numbered_items(self) -> bool:
        """Tells "1. Park, 2. Pool" from "1. Poor, of no use"."""
        return any(re.search(r"\D.*[\s,;|>]\d+\w{0,2} ?[-.):=]|\w ?> ?\w", cell) for cell in self.sample) and bool(
            self.separator
        )

    def _family_of_words(self) -> str:
        words = [value for value in self._parsed if value.kind == "word" and value.family]
        if any(word.family == GIVEN for word in words):
            return GIVEN
        families = Counter("number" if word.code is not None else word.family for word in words)
        return max(families, key=families.__getitem__, default="")

    @cached_property
    def family(self) -> str:
        """The scale that the column is on. Places and numbered words go with numbers; middle words go with any."""
        if self.kind == "word":
            return self._family_of_words()
        if self.kind == "numbered":
            return self._parsed[0].family
        return "number" if self.kind in SCALES else ""

    @cached_property
    def numbers(self) -> list[float]:
        """The sample's numbers, in the order of the rows."""
        return [value.number for value in self._parsed if value.kind in ("number", "place")]

    @cached_property
    def row_numbers(self) -> list[float]:
        """The first rows' numbers, with NaN for whatever is not a number or a place."""
        values = map(self.value if self.scale else parse_value, self.cells[:SAMPLE])
        return [value.number if value and value.kind != "word" else math.nan for value in values]

    @cached_property
    def is_free_text(self) -> bool:
        """Whether it holds sentences that do not recur, unlike the words of a scale."""
        cells = self.sample
        wordy = sum(len(cell.split()) for cell in cells) > 3 * len(cells)
        varied = len(set(cells)) > 0.8 * len(cells) and (wordy or len(cells) > 8)
        return self.kind == "text" and varied and not (len(cells) > 1 and look_like_a_scale(cells))

    @cached_property
    def _names(self) -> list[str]:
        return [squeeze(name) for name in (self.heading, self.code) if name]

    def named(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, name) for name in self._names)

    @cached_property
    def may_be_a_statement(self) -> bool:
        """Whether it is headed like a fact about the voter, but in words that a short statement could have."""
        if self.named(headings.ABOUT_THE_RESPONSE):
            return False
        return self.named(headings.PLAIN_WORDS) or bool(headings.ENDS_AS_ID.fullmatch(self.heading[:100]))

    @cached_property
    def about_the_response(self) -> bool:
        return bool(
            self.heading in ("", "#")
            or self.named(headings.ABOUT_THE_RESPONSE)
            or self.may_be_a_statement
            or re.match("(Points|Feedback) - ", self.heading)  # A quiz in Microsoft Forms.
            or re.search(r"_DO(_|$)|_(First|Last) Click$|_Page Submit$|_Click Count$", self.code)  # Qualtrics's own.
            or self.kind == "mail"
        )


def vocabulary_of(columns: Iterable[Column]) -> set[str]:
    return set().union(*(column.vocabulary for column in columns))


def overlap(column: Column, vocabulary: set[str]) -> float:
    """The share of the column's answers that are in this vocabulary."""
    return sum(fold(cell) in vocabulary for cell in column.sample) / max(len(column.sample), 1)


def share_values(columns: Sequence[Column]) -> bool:
    """Whether the same values turn up in more than one of the columns."""
    return len(vocabulary_of(columns)) <= 0.8 * sum(len(column.vocabulary) for column in columns) > 0


def rows_seldom_repeat(columns: Sequence[Column]) -> bool:
    """Whether few rows hold a value twice. Places name different statements, whereas ratings repeat."""
    rows = list(islice(zip(*(column.cells for column in columns), strict=True), SAMPLE))
    labels = lists.empty_rank_labels(rows) if len(vocabulary_of(columns)) > len(columns) else ()
    answers = [[fold(cell) for cell in row if not is_blank(cell) and cell not in labels] for row in rows]
    several = [row for row in answers if len(row) > 1]
    return 4 * sum(len(set(row)) < len(row) for row in several) <= len(several)


def look_like_a_scale(words: Iterable[str]) -> bool:
    """Whether words lean for or against, or are built on one another in any language: "tärkeä", "ei tärkeä"."""
    labels = sorted({plain(word) for word in words}, key=len)
    if not 2 <= len(labels) <= 12:
        return False
    nested = any(len(short) > 1 and short in long for k, short in enumerate(labels) for long in labels[k + 1 :])
    return nested or 2 * sum(polarity(label) != 0 for label in labels) > len(labels)
