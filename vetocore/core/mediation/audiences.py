"""What a writer and a judge are told of a group. Stored mediations hold these, so they are part of the format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Literal

# people: each person of a small group. camps: found in the answers. inferred: found in what people wrote.
AudienceKind = Literal["people", "camps", "inferred"]
# One brief shows this many of an audience's opinions, personas and critiques. The next brief shows the next ones.
WORDS_SHOWN = 40


@dataclass(frozen=True)
class Audience:
    """A camp or, in a small group, a person: what they said, and what they made of the statements so far.

    Attributes:
        name: A camp's name, or a voter's id. People's names are never in it.
        share: Its share of the group, from 0 to 1.
        people: How many people it holds.
        opinions: What they said of the topic.
        critiques: What they said of the last winner.
        personas: Descriptions of those who are made up.
        likes: Statements that they accept or rank high, best first.
        dislikes: Statements that they reject or rank low, worst first.
        rated: For some statements, the share of them who accept it.
        usual: Their mean acceptance of the statements that they rated, or None.
        acceptance: In a brief, the share of them who accept its draft, real or predicted. None if that is not known.
        objection: In a brief, what the judge expects them to hold against its draft.
    """

    name: str
    share: float
    people: int = 1
    opinions: list[str] = field(default_factory=list)
    critiques: list[str] = field(default_factory=list)
    personas: list[str] = field(default_factory=list)
    likes: list[str] = field(default_factory=list)
    dislikes: list[str] = field(default_factory=list)
    rated: dict[str, float] = field(default_factory=dict)
    usual: float | None = None
    acceptance: float | None = None
    objection: str = ""

    def excerpt(self, number: int, size: int = WORDS_SHOWN) -> "Audience":
        """The audience with one page of its words. Pages 0, 1, 2 and so on go through them all."""
        return replace(
            self,
            opinions=page_of(self.opinions, number, size),
            critiques=page_of(self.critiques, number, size),
            personas=page_of(self.personas, number, size),
        )

    def without(self, texts: Sequence[str]) -> "Audience":
        """The audience as if it had never seen these statements."""
        return replace(
            self,
            likes=[text for text in self.likes if text not in texts],
            dislikes=[text for text in self.dislikes if text not in texts],
            rated={text: share for text, share in self.rated.items() if text not in texts},
        )


@dataclass(frozen=True)
class Brief:
    """What one new draft is written from.

    Attributes:
        topic: The group's question.
        draft: The text to improve, or None to start afresh.
        audiences: Everyone, each with their acceptance of the draft.
        focus: The name of the audience that this draft should win over first.
        number: Its place among all the briefs of the mediation, from 0. A writer can vary its approach by it.
        last_winner: The statement that the critiques are about, if there are any.
        other_voices: The words of the few who belong to no audience.
        language: The language to write in, or None for the group's own.
        origin: The listed statement that the draft grew from, which the group knows. It may be the draft itself.
    """

    topic: str
    draft: str | None
    audiences: list[Audience]
    focus: str = ""
    number: int = 0
    last_winner: str | None = None
    other_voices: list[str] = field(default_factory=list)
    language: str | None = None
    origin: str | None = None


@dataclass(frozen=True)
class Dispute:
    """All that a mediation knows of a group, fixed when it starts.

    Attributes:
        topic: The group's question.
        kind: What the audiences are.
        audiences: The parts of the group, with their words in the order in which briefs show them.
        starts: The ids and texts of the statements to draft from, the last winner first.
        hidden: The statements on which the judge is checked. Real people rated them.
        last_winner: The statement that the critiques are about, if there are any.
        other_voices: The words of the few who belong to no audience.
        simulated: Whether any of it is a model's invention.
        silent: How many people gave nothing to go by.
        critiques: How many different critiques there are, of which the audiences may hold a sample.
    """

    topic: str
    kind: AudienceKind
    audiences: list[Audience]
    starts: dict[str, str] = field(default_factory=dict)
    hidden: list[str] = field(default_factory=list)
    last_winner: str | None = None
    other_voices: list[str] = field(default_factory=list)
    simulated: bool = False
    silent: int = 0
    critiques: int = 0


def page_of(texts: list[str], number: int, size: int) -> list[str]:
    """One page of a list, wrapping around at its end."""
    if len(texts) <= size:
        return list(texts)
    return [texts[(number * size + k) % len(texts)] for k in range(size)]


def joined(name: str, parts: Sequence[Audience]) -> Audience:
    """Several audiences as one. Their words alternate, so that every page holds some of each."""

    def alternating(lists: Sequence[list[str]]) -> list[str]:
        return list(dict.fromkeys(text for texts in zip_longest(*lists) for text in texts if text is not None))

    def mean(values: Sequence[float | None]) -> float | None:
        known = [(part.share, value) for part, value in zip(parts, values, strict=True) if value is not None]
        return sum(share * value for share, value in known) / sum(share for share, _ in known) if known else None

    texts = alternating([list(part.rated) for part in parts])
    rated = {text: mean([part.rated.get(text) for part in parts]) or 0.0 for text in texts}
    likes, dislikes = alternating([part.likes for part in parts]), alternating([part.dislikes for part in parts])
    return Audience(
        name,
        share=sum(part.share for part in parts),
        people=sum(part.people for part in parts),
        opinions=alternating([part.opinions for part in parts]),
        critiques=alternating([part.critiques for part in parts]),
        personas=alternating([part.personas for part in parts]),
        likes=[text for text in likes if rated.get(text, text not in dislikes) >= 0.5],
        dislikes=[text for text in dislikes if rated.get(text, text in likes) < 0.5],
        rated=rated,
        usual=mean([part.usual for part in parts]),
    )
