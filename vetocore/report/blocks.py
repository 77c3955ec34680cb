"""The pieces that a report's sections are made of. The HTML and the Markdown both draw these."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from vetocore.report.opinion_map import OpinionMap
from vetocore.wording.card import ShownStatement


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Quotation:
    text: str


@dataclass(frozen=True)
class Bullets:
    texts: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table, whose first column names its rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Entries:
    """Statements, each with a bar for every camp."""

    entries: Sequence[ShownStatement]


@dataclass(frozen=True)
class Edit:
    kind: Literal["kept", "added", "removed"]
    text: str


@dataclass(frozen=True)
class Edits:
    """A text with its changes marked."""

    edits: Sequence[Edit]


@dataclass(frozen=True)
class MapFigure:
    """Only the HTML draws it."""

    map: OpinionMap
    caption: str


@dataclass(frozen=True)
class Folded:
    """A long part. The HTML shows it on request, and the Markdown shows only its start."""

    title: str
    block: "Bullets | Grid"


Block = Subheading | Paragraph | Quotation | Bullets | Grid | Entries | Edits | MapFigure | Folded


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
