"""Choosing one statement with a rule."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import NoWinnerYet, VetocoreError
from vetocore.core.exact import Number
from vetocore.core.mass import mass_note
from vetocore.core.merging import Groups, group_positions, kept_for_each_copy, merged
from vetocore.core.profile import Profile, require_profile
from vetocore.core.rules import DEFAULT_RULE, Rule, get_rule
from vetocore.core.seeds import check_seed
from vetocore.core.selection import decide
from vetocore.core.similar import similar_statements
from vetocore.results.scores import ScoredStatement, caveats, coverage, score

if TYPE_CHECKING:
    from vetocore.results.overview import GroupDict, Overview

# With answers missing, a second choice costs a second estimate. Copies with less of the mass than this move ε little.
SHARE_THAT_MATTERS = 0.02

MAJORITY_NOTE = "The majority's pick is an estimate too: it compares the statements as if everyone had seen them all."


@dataclass(frozen=True)
class _Asked:
    profile: Profile
    rule: Rule
    epsilon: Number | None


@dataclass(frozen=True)
class Selection:
    """`tied` holds the ids that the rule puts first, the winner among them.

    `summary` and the members after it need every statement's score, so they are worked out when first used.
    """

    winner: ScoredStatement
    tied: list[str]
    rule: str
    seed: int
    covers: str
    notes: list[str]
    mass: str = "given"
    _asked: _Asked | None = field(default=None, compare=False, repr=False)

    @property
    def guarantee(self) -> str:
        return guarantee(self.winner, self.mass)

    @property
    def summary(self) -> str:
        """Plain sentences that are safe to say to anyone."""
        return self.overview.summary

    @property
    def groups(self) -> "list[GroupDict]":
        """The camps, largest first. Those marked `too_small_to_show` are not for participants."""
        return self.overview.groups()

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
        return [[self._given.profile.ids[j] for j in group] for group in self._copies]

    @cached_property
    def winner_if_merged(self) -> ScoredStatement | None:
        """The rule's choice with each of those lists merged, if that is another proposal."""
        asked = self._given
        return winner_if_merged(asked.profile, self._copies, self.winner, asked.rule, self.seed, asked.epsilon)

    @cached_property
    def overview(self) -> "Overview":
        from vetocore.results.flooding import author_warning, copies_warning
        from vetocore.results.overview import overview

        profile = self._given.profile
        scores, tied = score(profile, seed=self.seed), [profile.position(id_) for id_ in self.tied]
        extra = [
            copies_warning(profile, self._copies, self.winner, self.winner_if_merged),
            author_warning(profile, self.winner.index, self._given.rule, self.seed, self._given.epsilon),
        ]
        return overview(profile, self.winner.index, scores, self.rule, self.seed, tied=tied, extra=extra)

    @cached_property
    def _copies(self) -> list[list[int]]:
        return similar_statements(self._given.profile)

    @property
    def _given(self) -> _Asked:
        if self._asked is None:
            raise VetocoreError("This selection does not hold its profile. Get one from `select`.")
        return self._asked


def guarantee(statement: ScoredStatement, mass: str) -> str:
    """What a statement's critical ε does and does not promise, and the kind of mass that it was measured with."""
    return f"{_verdict(statement)} {mass_note(mass)}".strip()


def _verdict(statement: ScoredStatement) -> str:
    if not statement.epsilon:
        return "No coalition can block this statement: its critical ε is 0. That does not mean everyone agrees with it."
    if statement.epsilon == statement.epsilon_min:
        return f"A coalition can block this statement: its critical ε is {statement.epsilon:.4g}, where 0 is unblocked."
    verdict = "A coalition can block this statement" if statement.epsilon_min else "It is not proved unblocked"
    return (
        f"{verdict}: with answers missing, its critical ε is from {statement.epsilon_min:.4g} to "
        f"{statement.epsilon:.4g}."
    )


def select(
    profile: Profile,
    rule: str | Rule | Callable[..., Any] = DEFAULT_RULE,
    seed: int | None = 0,
    *,
    epsilon: Number | None = None,
) -> Selection:
    """Choose a statement. The same seed gives the same answer. `epsilon` confines any rule to the ε-core.

    With answers missing, veto rules choose on an estimate. Where they are too few, this raises `NoWinnerYet`.
    """
    require_profile(profile)
    chosen = get_rule(rule)
    winner, outcome = decide(profile, chosen, seed or 0, epsilon)
    notes = [*filter(None, [outcome.note]), *caveats(profile)]
    tied = [profile.ids[j] for j in outcome.tied]
    (scored,) = score(profile, [winner], seed=seed or 0)
    return Selection(
        scored,
        tied,
        chosen.name,
        seed or 0,
        coverage(profile),
        notes,
        profile.mass_kind,
        _Asked(profile, chosen, epsilon),
    )


def winner_if_merged(
    profile: Profile,
    groups: Groups,
    winner: ScoredStatement | int | str | None,
    rule: str | Rule | Callable[..., Any] = DEFAULT_RULE,
    seed: int | None = 0,
    epsilon: Number | None = None,
) -> ScoredStatement | None:
    """What the rule would choose with the groups merged, scored in the merged profile, if that is another proposal.

    With answers missing, groups that hold little mass and not the winner are not tried.
    """
    require_profile(profile)
    check_seed(seed)
    checked = group_positions(profile, groups)
    if winner is None or not checked:
        return None
    position = profile.position(winner.id if isinstance(winner, ScoredStatement) else winner)
    into = kept_for_each_copy(checked)
    if not profile.complete and not any(position in group for group in checked):
        mass = profile.whole_mass
        if sum(mass[j] for j in into) / sum(mass) < SHARE_THAT_MATTERS:
            return None
    try:
        chosen = select(merged(profile, checked), rule, seed, epsilon=epsilon).winner
    except NoWinnerYet:
        return None
    if chosen.id == profile.ids[into.get(position, position)]:
        return None
    return chosen
