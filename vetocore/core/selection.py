"""Choosing one statement with a rule."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.epsilon import blocks
from vetocore.core.errors import NoWinnerYet, VetocoreError, plural, some
from vetocore.core.estimate import choice, estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.exact import Number, exact_epsilon
from vetocore.core.mass import mass_note
from vetocore.core.profile import Profile, require_profile
from vetocore.core.rules import DEFAULT_RULE, RULES, Outcome, Rule, get_rule
from vetocore.core.scores import ScoredStatement, caveats, coverage, score
from vetocore.core.seeds import child_seed, shuffled
from vetocore.core.similar import similar_statements
from vetocore.core.tallies import best, net_wins

if TYPE_CHECKING:
    from vetocore.core.overview import GroupDict, Overview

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
        # This module, like the two below, builds on `select`.
        from vetocore.core.merging import winner_if_merged

        asked = self._given
        return winner_if_merged(asked.profile, self._copies, self.winner, asked.rule, self.seed, asked.epsilon)

    @cached_property
    def overview(self) -> "Overview":
        from vetocore.core.flooding import author_warning, copies_warning
        from vetocore.core.overview import overview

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


def decide(
    profile: Profile, rule: Rule, seed: int, epsilon: Number | None = None, *, insist: bool = False
) -> tuple[int, Outcome]:
    """The winner's position, without scoring it. `insist` chooses however few the answers, as an experiment must."""
    limit = None if epsilon is None else exact_epsilon(epsilon)
    if rule is RULES["borda"] and limit is not None:
        rule = RULES["borda_in_core"]
    if profile.complete:
        outcome = _on_complete(profile, rule, seed, limit)
    else:
        outcome = _on_incomplete(profile, rule, seed, limit, insist)
    return _break_tie(outcome.preferred or outcome.tied, seed), outcome


def check_rule_fits(rule: Rule, statements: int) -> None:
    """Refuse, before any work is done, a rule that cannot take this many statements."""
    if rule.name in ("schulze", "ranked_pairs"):
        limits.check_pairwise(statements)


def affordable(profile: Profile, rule: Rule) -> bool:
    """Whether a rule is quick enough to run unasked, for comparison."""
    size = profile.statement_count
    return rule.name not in ("schulze", "ranked_pairs", "irv") or (
        size <= 1_000 and profile.ranks.size * size <= 2 * 10**9
    )


def majority_pick(profile: Profile, seed: int) -> int | None:
    """What Schulze, the Habermas machine's rule, would choose: on estimated margins if many answers are missing."""
    schulze = RULES["schulze"]
    if not affordable(profile, schulze):
        return None
    if profile.complete:
        return decide(profile, schulze, seed)[0]
    try:
        choice.require_answers(profile)
    except NoWinnerYet:
        return None
    if majority_is_estimated(profile):
        return _break_tie(choice.estimated_majority(profile, seed), seed)
    among = np.flatnonzero(choice.candidates(profile)).tolist()
    return _break_tie(_among(profile, among, schulze, seed, None, "").tied, seed)


def majority_is_estimated(profile: Profile) -> bool:
    return not profile.complete and not judgements(profile).nearly_complete


def _break_tie(tied: list[int], seed: int) -> int:
    return shuffled(tied, child_seed(seed, "tie"))[0]


def _on_complete(profile: Profile, rule: Rule, seed: int, epsilon: Fraction | None) -> Outcome:
    if rule.kind == "veto":
        return rule.apply(profile, seed, epsilon or Fraction(0))
    core = list(range(profile.statement_count)) if epsilon is None else _proved_within(profile, epsilon)
    return _among(profile, core, rule, seed, epsilon, "")


def _on_incomplete(profile: Profile, rule: Rule, seed: int, epsilon: Fraction | None, insist: bool) -> Outcome:
    counts = judgements(profile)
    if not insist:
        choice.require_answers(profile)
    if not counts.judged.any():
        return Outcome(list(range(profile.statement_count)), note="Nobody has judged any statement, so all tie.")
    if rule.kind == "veto":
        # A newcomer that not everyone has ranked has no mass, so the others' ε is exact without it.
        ranked = [j for j, mass in enumerate(profile.mass) if mass or profile.ranks[:, j].min() >= 0]
        if len(ranked) < profile.statement_count and counts.judged[ranked].all():
            rest = profile.subset(statements=ranked)
            if rest.complete:
                note = "Statements with mass 0 that not everyone has ranked were not candidates."
                return _lift(rule.apply(rest, seed, epsilon or Fraction(0)), ranked, note)

    proved = []
    if counts.nearly_complete and (rule.kind == "veto" or epsilon is not None):
        proved = [j for j in _proved_within(profile, epsilon or Fraction(0)) if counts.judged[j]]
    if rule.kind == "veto" and proved:
        note = "Nearly all answers are in, so the choice is by support among the statements proved to be in the core."
        return Outcome(proved, best(net_wins(profile), proved), note)
    if rule.kind == "veto":
        if not insist:
            choice.require_leader(profile, seed)
        return _by_estimate(profile, seed, epsilon)

    notes = [f"With answers missing, {rule.name} counts only the known comparisons."]
    among = proved or np.flatnonzero(counts.judged).tolist()
    if epsilon is not None and not proved:
        among, note = _estimated_within(profile, seed, epsilon)
        notes.append(note)
    return _among(profile, among, rule, seed, epsilon, " ".join(notes + _left_out(profile, counts.judged)))


def _by_estimate(profile: Profile, seed: int, epsilon: Fraction | None) -> Outcome:
    guess, allowed = estimate(profile, seed), choice.candidates(profile)
    notes = [
        "With answers missing, the choice is by estimated ε and support. The estimate fills the gaps with a model of "
        "the tastes of those who answered, and no guarantee rests on it."
    ]
    if epsilon is None:
        tied = best(guess.merit, np.flatnonzero(allowed).tolist())
    else:
        core, note = _estimated_within(profile, seed, epsilon)
        tied = best(guess.support.round(12), core)
        notes.append(note)
    return Outcome(tied, note=" ".join(notes + _left_out(profile, allowed)))


def _left_out(profile: Profile, allowed: NDArray[np.bool_]) -> list[str]:
    ids = [profile.ids[j] for j in np.flatnonzero(~allowed)]
    if not ids:
        return []
    return [f"{plural(len(ids), 'statement')} had too few answers to be chosen: {some(ids)}."]


def _proved_within(profile: Profile, epsilon: Fraction) -> list[int]:
    if "upper bounds" not in profile.memo:
        profile.memo["upper bounds"] = [block.epsilon for block in blocks(profile, range(profile.statement_count))]
    return [j for j, value in enumerate(profile.memo["upper bounds"]) if value <= epsilon]


def _estimated_within(profile: Profile, seed: int, epsilon: Fraction) -> tuple[list[int], str]:
    """The candidates estimated to be in the ε-core or, failing any, those that come closest; and a note on that."""
    guess = np.where(choice.candidates(profile), estimate(profile, seed).epsilon, np.inf)
    limit = float(epsilon) + 1e-12
    if guess.min() <= limit:
        note = f"It was confined to an estimated ε of at most {float(epsilon):.4g}; only the bounds are proved."
    else:
        note = "No statement is estimated to be in the ε-core, so it chose among the lowest estimates."
    return np.flatnonzero(guess <= max(limit, guess.min())).tolist(), note


def _among(profile: Profile, columns: list[int], rule: Rule, seed: int, epsilon: Fraction | None, note: str) -> Outcome:
    """The rule's outcome on these statements alone."""
    if len(columns) < profile.statement_count:
        if not any(profile.mass[j] for j in columns):
            profile = profile.with_mass("uniform")
        profile = profile.subset(statements=columns)
    return _lift(rule.apply(profile, seed, epsilon or Fraction(0)), columns, note)


def _lift(outcome: Outcome, columns: list[int], note: str) -> Outcome:
    preferred = [columns[j] for j in outcome.preferred or outcome.tied]
    return Outcome([columns[j] for j in outcome.tied], preferred, f"{outcome.note} {note}".strip())
