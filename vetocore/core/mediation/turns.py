"""What a mediation asks for, and what it is given. Stored mediations hold replies, so they are part of the format."""

from dataclasses import dataclass, field

from vetocore.core.mediation.audiences import Audience, Brief


@dataclass(frozen=True)
class MediationEffort:
    """How long a mediation may go on, and how its driver works.

    Attributes:
        steps: It writes at most `steps` times `drafts` drafts.
        drafts: The most drafts in one step.
        max_calls: The most calls, where each draft, each audience's judging and each vetting is one.
        vetted: Whether the driver checks that drafts answer the topic and invent no facts.
        afresh: Whether the judge forgets, so that judging the finalists again is worth a turn of its own.
        language: The language to write in, or None for the group's own.
    """

    steps: int = 4
    drafts: int = 6
    max_calls: int | None = None
    vetted: bool = False
    afresh: bool = True
    language: str | None = None


@dataclass(frozen=True)
class MediationTurn:
    """Write a draft for each of `briefs`. Then predict how each of `audiences` takes the drafts and `texts`.

    The turn that judges the finalists again has no briefs. `number` counts from 1.
    """

    number: int
    topic: str
    briefs: list[Brief]
    texts: list[str]
    audiences: list[Audience]
    last_winner: str | None = None


@dataclass(frozen=True)
class WrittenDraft:
    """A new text. `based_on` is the draft that it revises, and `change` says what is new in it, and for whom."""

    text: str
    based_on: str | None = None
    change: str = ""


@dataclass(frozen=True)
class Prediction:
    """The share of an audience expected to accept a text, and what they are expected to hold against it."""

    share: float
    objection: str = ""


@dataclass(frozen=True)
class TurnReply:
    """A turn's work.

    Attributes:
        drafts: What was written. A brief that got no valid draft is left out.
        predictions: By text, one for each of the turn's audiences, in their order.
        faults: By text, why it must not be a finalist, such as that it is vague.
    """

    drafts: list[WrittenDraft]
    predictions: dict[str, list[Prediction]]
    faults: dict[str, str] = field(default_factory=dict)
