"""The options that settle how a file is read. The library, the command and the tools share them."""

import json
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, with_config
from typing_extensions import TypedDict

from vetocore.core.errors import VetocoreError
from vetocore.core.profile import Unlisted
from vetocore.formats.ballots import Source
from vetocore.formats.validation import STRICT, Many, Offset, Text

Layout = Literal["wide", "places", "order", "long", "pairs"]


@with_config(STRICT)
class ReadOptions(TypedDict, total=False):
    best: Annotated[Literal["low", "high"], Field(description="Which numbers are best: low (ranks) or high (ratings)")]
    question: Annotated[Text, Field(description="The question to read, by name or number, or 'all'")]
    layout: Annotated[Layout, Field(description="The table's layout, if it is not detected")]
    unlisted: Annotated[Unlisted, Field(description="What a ballot's unlisted statements count as")]
    twice: Annotated[
        Literal["refuse", "first"], Field(description="A statement ranked twice: refuse, or keep the first")
    ]
    min_votes: Annotated[Offset, Field(description="Leave out voters with fewer answers")]
    ignore: Annotated[Many[Text], Field(description="Columns to leave out")]
    columns: Annotated[Many[Text], Field(description="The statements' columns; or voter, statement, value")]
    weight: Annotated[Text, Field(description="The column of voters' weights")]
    blank: Annotated[Many[Text], Field(description="Cell values that mean no answer, such as 99")]
    verbatim: Annotated[Many[Text], Field(description="Statements not to split or take as blank")]
    scale: Annotated[Many[Text], Field(description="The answers' words, best first")]
    transpose: Annotated[bool, Field(description="Each column is a voter")]
    sheet: Annotated[Text, Field(description="The workbook's sheet")]
    header_row: Annotated[Offset, Field(description="The row of the header; 0 if none")]
    separator: Annotated[str, Field(description="The character between cells", min_length=1, max_length=3)]
    encoding: Annotated[Text, Field(description="The text encoding, such as cp1252")]
    source: Annotated[Source, Field(description="Who gave the preferences")]


def as_arguments(options: ReadOptions) -> str:
    """Write options as a tool or a function takes them."""
    return ", ".join(f"`{name}`={json.dumps(value, ensure_ascii=False)}" for name, value in options.items())


class Fix(NamedTuple):
    """Options that might settle a question about a file, and what they would say about it."""

    options: ReadOptions
    meaning: str


class AmbiguousFile(VetocoreError):
    """A reader's question about a file. `suggesting.py` tries its `fixes`, and offers the caller those that work."""

    def __init__(self, problem: str, fixes: Sequence[Fix] = ()) -> None:
        super().__init__(problem)
        self.fixes = fixes


class Unsettled(VetocoreError):
    """The refusal that a caller gets when a file does not settle how it is to be read.

    Each of `suggestions` is a whole set of options, the caller's own included, with which the file was tried and read.
    `meanings` says, in the same order, what each reading would be.
    """

    def __init__(self, problem: str, suggestions: Sequence[ReadOptions] = (), meanings: Sequence[str] = ()) -> None:
        self.problem = problem
        self.suggestions = list(suggestions)
        self.meanings = list(meanings)
        super().__init__(self.spelled(as_arguments))

    def spelled(self, write: Callable[[ReadOptions], str]) -> str:
        """The message, with each suggestion's options as `write` puts them."""
        offers = zip(self.suggestions, self.meanings, strict=True)
        return " ".join([self.problem, *(f"With {write(options)}: {meaning}." for options, meaning in offers)])

    def in_file(self, name: str) -> "Unsettled":
        """The same refusal, naming the file."""
        if not name:
            return self
        return Unsettled(f"{name}: {self.problem}", self.suggestions, self.meanings)
