"""Choosing one statement with a rule, and saying what that means for the group."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vetocore.core.acceptance import Verdict
from vetocore.core.coverage import coverage_of
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import Number
from vetocore.core.figures import GroupDict
from vetocore.core.profile import Profile, require_profile
from vetocore.core.result import Result
from vetocore.core.rules import DEFAULT_RULE, Outcome, Rule, get_rule
from vetocore.core.selection import decide
from vetocore.results.facts import FactFinder
from vetocore.results.figures import groups
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement, caveats, score, statements_html
from vetocore.wording import claims, coverage
from vetocore.wording.notices import paragraph, said
from vetocore.wording.result import ResultWords
from vetocore.wording.translator import Translator, translator


@dataclass(frozen=True)
class _Decision:
    profile: Profile
    rule: Rule
    epsilon: Number | None
    outcome: Outcome
    language: Translator


@dataclass(frozen=True)
class Selection:
    """A chosen statement. `tied` holds the ids that the rule puts first, the winner among them.

    `verdict` and the members after it need every statement's score, so they are worked out when first used.
    """

    winner: ScoredStatement
    tied: list[str]
    rule: str
    seed: int
    covers: str
    notes: list[str]
    mass: str = "given"
    _decision: _Decision | None = field(default=None, compare=False, repr=False)

    def _repr_html_(self) -> str:
        headline = self.headline if self._decision else ""
        return statements_html([self.winner], [headline, self.guarantee, self.covers, *self.notes])

    @property
    def guarantee(self) -> str:
        """What the winner's critical ε does and does not promise."""
        t = self._decision.language if self._decision else translator()
        return paragraph(
            claims.bounds_on_ballots(t, self.winner.epsilon_min, self.winner.epsilon), claims.mass_note(self.mass, t)
        )

    @property
    def verdict(self) -> Verdict:
        """Whether people accept the winner: common_ground, divided, rejected or unknown."""
        return self.overview.acceptance.verdicts[self.winner.index]

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        return self._words.headline

    @property
    def summary(self) -> str:
        """A few plain sentences that are safe to say to anyone."""
        return self._words.summary

    @property
    def message(self) -> str:
        """A text to send to the group as it is."""
        return self._words.message

    @property
    def how_decided(self) -> str:
        """The method and the caveats, in plain words."""
        return paragraph(*self._words.how_decided)

    @property
    def bridge(self) -> ScoredStatement | None:
        """A statement that every camp accepts, if the winner is not one."""
        return self.overview.bridge

    @property
    def groups(self) -> list[GroupDict]:
        """The camps, largest first. Those marked `too_small_to_show` are not for participants."""
        return groups(self.overview)

    @property
    def unblocked(self) -> int:
        """How many statements are proved unblocked."""
        return self.overview.unblocked

    @property
    def best_supported(self) -> ScoredStatement | None:
        """The unblocked statement with the most support. With answers missing, both are estimates."""
        return self.overview.best_supported

    @property
    def similar(self) -> list[list[str]]:
        """Lists of ids that look like one proposal."""
        return [[self._decided.profile.ids[j] for j in group] for group in self._finder.flooding.copies]

    @property
    def winner_if_merged(self) -> ScoredStatement | None:
        """The rule's choice with each of those lists merged, if that is another proposal."""
        return self._finder.flooding.winner_if_merged

    @cached_property
    def overview(self) -> Overview:
        decided = self._decided
        scores, tied = score(decided.profile, seed=self.seed), decided.outcome.tied
        return Overview(
            decided.profile, self.winner.index, scores, self.rule, decided.rule, self.seed, tied, decided.epsilon
        )

    @cached_property
    def facts(self) -> Result:
        """Everything that is said of it, before it is put into words."""
        return self._finder.result(self._decided.outcome.notes)

    @cached_property
    def _finder(self) -> FactFinder:
        return FactFinder(self.overview)

    @cached_property
    def _words(self) -> ResultWords:
        return ResultWords(self.facts, self._decided.language)

    @property
    def _decided(self) -> _Decision:
        if self._decision is None:
            raise VetocoreError("This selection does not hold its profile. Get one from `select`.")
        return self._decision


def select(
    profile: Profile,
    rule: str | Rule | Callable[..., Any] = DEFAULT_RULE,
    seed: int | None = 0,
    *,
    epsilon: Number | None = None,
    language: str | None = None,
) -> Selection:
    """Choose a statement. With answers missing, veto rules choose on an estimate.

    Args:
        profile: The voters' preferences.
        rule: A name from `list_rules`, or a function of your own.
        seed: The same seed gives the same answer.
        epsilon: Confines any rule to this ε-core.
        language: The language of the result's words, such as de. By default English.

    Returns:
        The winner, with the verdict on it, the camps, and sentences for the group.

    Raises:
        NoWinnerYet: If the answers are too few to choose from.
    """
    require_profile(profile)
    chosen, t, seed = get_rule(rule), translator(language), seed or 0
    winner, outcome = decide(profile, chosen, seed, epsilon)
    (scored,) = score(profile, [winner], seed=seed)
    return Selection(
        scored,
        [profile.ids[j] for j in outcome.tied],
        chosen.name,
        seed,
        coverage.covers(t, coverage_of(profile)),
        said([*outcome.notes, *caveats(profile)]),
        profile.mass_kind,
        _Decision(profile, chosen, epsilon, outcome, t),
    )
