"""Whether repetition, or one person's many proposals, may have decided a result. Nothing is merged unasked."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vetocore.core.errors import NoWinnerYet
from vetocore.core.exact import Number
from vetocore.core.mass import shared_by_authors
from vetocore.core.merging import Groups, group_positions, kept_for_each_copy, merged
from vetocore.core.notices import Notice, notice
from vetocore.core.profile import Profile, require_profile
from vetocore.core.rules import DEFAULT_RULE, Rule, get_rule
from vetocore.core.seeds import check_seed
from vetocore.core.selection import decide
from vetocore.core.similar import similar_statements
from vetocore.results.overview import Overview
from vetocore.results.scores import ScoredStatement, score

# One person has written much of the list with this many statements, if they are a third of it.
MANY = 3
# With answers missing, a second choice costs a second estimate. Copies with less of the mass than this move ε little.
SHARE_THAT_MATTERS = 0.02


@dataclass(frozen=True, eq=False)
class Flooding:
    """Looks for both in a result, when first asked."""

    view: Overview

    @cached_property
    def copies(self) -> list[list[int]]:
        """Lists of positions that look like one proposal."""
        return similar_statements(self.view.profile)

    @cached_property
    def winner_if_merged(self) -> ScoredStatement | None:
        view = self.view
        return winner_if_merged(view.profile, self.copies, view.position, view.chooser, view.seed, view.epsilon)

    @cached_property
    def notices(self) -> list[Notice]:
        return self._of_copies() + self._of_one_author()

    def _of_copies(self) -> list[Notice]:
        """Nothing unless the copies bear on the result: they hold the winner, or merging them would change it."""
        profile, other = self.view.profile, self.winner_if_merged
        own = next((group for group in self.copies if self.view.position in group), None)
        if own:
            notices = [notice("copies_of_winner", count=len(own) - 1)]
        elif other:
            notices = [notice("copies_elsewhere", count=sum(map(len, self.copies)))]
        else:
            return []
        if other:
            notices.append(notice("copies_counted_once", text=other.text))
            # The rest of a result speaks of the list as it is, and may call this very statement blockable.
            if self.view.scores[profile.position(other.id)].epsilon_min and not other.epsilon:
                notices.append(notice("copies_block_it"))
        return notices

    def _of_one_author(self) -> list[Notice]:
        """Nothing unless one person proposed much of the list, and authors' mass would elect another statement."""
        view, profile = self.view, self.view.profile
        if profile.mass_kind != "given" or view.rule != view.chooser.name:
            return []
        listed = [own for own, mass in zip(profile.authors, profile.mass, strict=False) if mass]
        most = max(Counter(author.id for own in listed for author in own).values(), default=0)
        if most < MANY or 3 * most < len(listed):
            return []
        if not any(shared_by_authors(profile.mass, profile.authors)):  # Every proposer has weight 0.
            return []
        try:
            other, _ = decide(profile.with_mass("authors"), view.chooser, view.seed, view.epsilon)
            if other == view.position or decide(profile, view.chooser, view.seed, view.epsilon)[0] != view.position:
                return []
        except NoWinnerYet:
            return []
        return [notice("one_author", count=most, statements=len(listed), text=profile.texts[other])]


def winner_if_merged(
    profile: Profile,
    groups: Groups,
    winner: ScoredStatement | int | str | None,
    rule: str | Rule | Callable[..., Any] = DEFAULT_RULE,
    seed: int | None = 0,
    epsilon: Number | None = None,
) -> ScoredStatement | None:
    """Find what the rule would choose if each group of copies were one statement.

    Args:
        profile: The preferences, with the copies apart.
        groups: Lists of ids or positions. With answers missing, groups that hold little mass and not the winner are
            not tried.
        winner: What the rule chose with the copies apart.
        rule, seed, epsilon: As for `select`.

    Returns:
        The new choice, scored in the merged profile, or None if it is the same proposal.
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
    as_one = merged(profile, checked)
    try:
        chosen, _ = decide(as_one, get_rule(rule), seed or 0, epsilon)
    except NoWinnerYet:
        return None
    if as_one.ids[chosen] == profile.ids[into.get(position, position)]:
        return None
    return score(as_one, [chosen], seed=seed or 0)[0]
