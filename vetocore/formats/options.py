"""The options that settle how a file is read. The library, the command and the tools share them."""

from typing import Annotated, Literal

from pydantic import Field, with_config
from typing_extensions import TypedDict

from vetocore.core.profile import Unlisted
from vetocore.formats.ballots import Source
from vetocore.formats.validation import STRICT, Count, Many, Offset, Text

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
    sheet: Annotated[Text, Field(description="The workbook's sheet")]
    header_row: Annotated[Count, Field(description="The row of the header")]
    separator: Annotated[str, Field(description="The character between cells", min_length=1, max_length=3)]
    encoding: Annotated[Text, Field(description="The text encoding, such as cp1252")]
    source: Annotated[Source, Field(description="Who gave the preferences")]
