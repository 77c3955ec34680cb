"""The facts of a finished mediation. They are stored as they are, so they are part of the format."""

from dataclasses import dataclass, field
from typing import Literal

from vetocore.core.acceptance import Verdict
from vetocore.core.mediation.audiences import AudienceKind

# accepted: every audience is predicted to accept. stalled: drafts stopped improving. steps, budget: they ran out.
StopReason = Literal["accepted", "stalled", "steps", "budget"]
Driver = Literal["model", "assistant", "functions"]


@dataclass(frozen=True)
class JudgeCheck:
    """The judge's mean error, from 0 to 1, on `statements` whose real acceptance was hidden from it.

    `baseline` is the error of always guessing an audience's mean acceptance of the other statements.
    """

    error: float
    baseline: float
    statements: int

    @property
    def passed(self) -> bool:
        """Whether the judge did better than the baseline."""
        return self.error < self.baseline


@dataclass(frozen=True)
class Forecast:
    """How one audience is predicted to take a finalist.

    `before` is their acceptance of the statement that the mediation started from, real if `before_is_real`.
    """

    name: str
    share: float
    people: int
    acceptance: float
    objection: str = ""
    before: float | None = None
    before_is_real: bool = False


@dataclass(frozen=True)
class Finalist:
    """A draft for people to rate.

    Attributes:
        text: The draft.
        forecasts: The prediction for each audience.
        based_on: The id of the listed statement that it grew from, if any.
        change: What the writer says that it changes from that statement, or else what it offers, and for whom.
    """

    text: str
    forecasts: list[Forecast]
    based_on: str | None
    change: str

    @property
    def acceptance(self) -> float:
        """The predicted acceptance in the audience where that is lowest."""
        return min(each.acceptance for each in self.forecasts)

    @property
    def overall(self) -> float:
        """The predicted acceptance in the whole group."""
        return sum(each.share * each.acceptance for each in self.forecasts)


@dataclass(frozen=True)
class Disagreement:
    """A text that some audiences accept and others reject, by their names. It is `predicted` unless people said so."""

    text: str
    accepted_by: list[str]
    rejected_by: list[str]
    predicted: bool


@dataclass(frozen=True)
class MediationOutcome:
    """What a mediation found. All acceptance of finalists in it is predicted.

    Attributes:
        finalists: Best first.
        verdict: The verdict on the first, if the predictions hold. It is unknown if the judge failed its check, or if
            its measured error could overturn common ground.
        stopped: Why it stopped.
        judge_check: None if too few statements had real ratings.
        disagreements: What the audiences differ on most, unless the verdict is common ground.
        kind: What the audiences are.
        started_from: The id of the statement that `Forecast.before` is about.
        steps: How many times it drafted.
        drafts: How many drafts were written.
        discarded: How many of those were found vague, off the topic or to invent facts.
        vetted: Whether drafts were checked for that.
        calls: The calls that it asked for, without retries.
        simulated: Whether any of the group's words or answers were a model's invention.
        silent: How many people gave nothing to go by.
        unread_critiques: How many critiques no brief had room for.
    """

    finalists: list[Finalist]
    verdict: Verdict
    stopped: StopReason
    judge_check: JudgeCheck | None
    disagreements: list[Disagreement]
    kind: AudienceKind
    started_from: str | None
    steps: int
    drafts: int
    discarded: int
    vetted: bool
    calls: int
    simulated: bool
    silent: int
    unread_critiques: int


@dataclass(frozen=True)
class MediationFacts:
    """An outcome in its deliberation.

    Attributes:
        topic: The group's question.
        outcome: What was found.
        statements: The number under which each finalist was added.
        driver: Who wrote and judged. It is `functions` if the caller's own did either.
        revision: The group's revision once the finalists were added.
        winner_was_current: Whether the round's winner stood on the latest answers until then.
        language: The language that was asked for, if any.
        departures: Where the model could not be shown everything.
    """

    topic: str
    outcome: MediationOutcome
    statements: list[int]
    driver: Driver
    revision: int
    winner_was_current: bool = False
    language: str | None = None
    departures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RealResponse:
    """What real people have since said of a finalist: how many are `accepting` it, of those who `judged` it.

    `share` is the same by weight, and `invited` counts the whole group.
    """

    verdict: Verdict
    share: float
    accepting: int
    judged: int
    invited: int
