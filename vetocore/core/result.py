"""The facts of a result. They are stored as they are, and `wording` puts them into words.

These classes are part of the stored format: a field may be added with a default, and none may go. All but `figures`
and `notes` is safe to show to anyone in the group.
"""

from dataclasses import dataclass, field
from typing import Literal

from vetocore.core import limits
from vetocore.core.acceptance import Verdict
from vetocore.core.coverage import Coverage
from vetocore.core.figures import SelectionFigures
from vetocore.core.notices import Notice

# A bound on ε below this is narrow, and an interval that reaches it leaves the result open.
NARROW_BOUND = 0.15


@dataclass(frozen=True)
class Claim:
    """What is known of the winner's critical ε, together with whom that covers.

    It is from `at_least` to `at_most` for the voters covered, and a run's bound fails with probability at most `delta`.
    If others were invited, it is at most `at_most_invited` for them all.

    A poll adds its `careful` bound, which leaves out doubtful answers; the bound for the people who `judged` the
    winner; and the ids of the `unjudged` statements, which too few saw. Ballots with gaps add an `estimate`.
    """

    basis: Literal["ballots", "poll", "run"]
    coverage: Coverage
    at_most: float
    at_least: float = 0
    delta: float = 0
    at_most_invited: float | None = None
    careful: float | None = None
    judged: int | None = None
    at_most_judged: float | None = None
    unjudged: list[str] = field(default_factory=list)
    estimate: Literal["unblocked", "narrowly_blocked", "blocked"] | None = None
    mass: str = "given"


@dataclass(frozen=True)
class Tally:
    """How many people said what of a statement. `share` accept it, by weight, of those who said."""

    agree: int
    neutral: int
    disagree: int
    passed: int
    share: float

    @property
    def accept(self) -> int:
        return self.agree + self.neutral

    @property
    def judged(self) -> int:
        return self.accept + self.disagree


@dataclass(frozen=True)
class Reception:
    """How the group, or a camp, regards a statement: its average `place`, and the `tally`. Either may be unknown."""

    place: float | None = None
    tally: Tally | None = None


@dataclass(frozen=True)
class StatementFacts:
    """A statement and its reception. `by_camp` is in the order of the result's camps. `blocked` is proved."""

    id: str
    text: str
    verdict: Verdict = "unknown"
    overall: Reception = Reception()
    by_camp: list[Reception] = field(default_factory=list)
    blocked: bool = False
    majority_pick: bool = False


@dataclass(frozen=True)
class CampFacts:
    """A camp that is large enough to show, with the text that it likes best."""

    letter: str
    people: int
    share: float
    favourite: str


@dataclass(frozen=True)
class Bridge:
    """A statement that every camp accepts, and why it did not win."""

    statement: StatementFacts
    passed_over: Notice


@dataclass(frozen=True)
class StoredWords:
    """A result of format 1 or 2, which were stored as English sentences."""

    summary: str
    guarantee: str
    covers: str
    change: str
    simulated: bool


@dataclass(frozen=True)
class Result:
    """A chosen statement, whether people accept it, and how it was decided.

    `scale` says how people showed acceptance, if they did: by `graded` ratings, by `votes`, or because they `said` so.
    `others` are the best of the remaining statements. `alerts` must stay in sight, and `contrast` says what a majority
    would have done instead. `blockers`, `explanation` and `caveats` tell how it was decided, `change` compares it with
    the round before, and `notes` are for the facilitator. Average places are `estimated` if answers are missing.
    A `withdrawn` winner is no longer the group's result.
    """

    topic: str
    winner: StatementFacts
    claim: Claim
    rule: str
    seed: int
    scale: Literal["graded", "votes", "said"] | None = None
    weighted: bool = False
    estimated: bool = False
    all_rejected: bool = False
    camps: list[CampFacts] = field(default_factory=list)
    bridge: Bridge | None = None
    others: list[StatementFacts] = field(default_factory=list)
    alerts: list[Notice] = field(default_factory=list)
    contrast: Notice | None = None
    blockers: list[Notice] = field(default_factory=list)
    caveats: list[Notice] = field(default_factory=list)
    explanation: list[Notice] = field(default_factory=list)
    change: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    figures: SelectionFigures | None = None
    stored_words: StoredWords | None = None
    withdrawn: bool = False

    @property
    def verdict(self) -> Verdict:
        """Whether people accept the winner."""
        return "unknown" if self.withdrawn else self.winner.verdict

    @property
    def promising(self) -> StatementFacts | None:
        """Another statement that too few have judged for a verdict, but that all of those accept."""
        for other in self.others:
            tally = other.overall.tally
            if other.verdict == "unknown" and tally and tally.judged >= limits.SMALLEST_CAMP and not tally.disagree:
                return other
        return None

    @property
    def simulated(self) -> bool:
        return self.stored_words.simulated if self.stored_words else self.claim.coverage.simulated


def singles_out(everyone: int, *parts: int) -> bool:
    """Whether these counts, or the rest that they leave, are of so few people that they could be identified."""
    return any(0 < count < limits.SMALLEST_CAMP for count in (*parts, everyone - sum(parts)))
