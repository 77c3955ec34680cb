"""Choosing one statement with a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from vetocore.core import limits
from vetocore.core.epsilon import blocks
from vetocore.core.exact import Number, exact_epsilon
from vetocore.core.mass import mass_note
from vetocore.core.profile import Profile, require_profile
from vetocore.core.rules import DEFAULT_RULE, RULES, Outcome, Rule, get_rule
from vetocore.core.scores import ScoredStatement, caveats, coverage, score
from vetocore.core.seeds import child_seed, shuffled
from vetocore.core.tallies import best, net_wins


@dataclass(frozen=True)
class Selection:
    """`tied` holds the ids that the rule puts first, the winner among them."""

    winner: ScoredStatement
    tied: list[str]
    rule: str
    seed: int
    covers: str
    notes: list[str]
    mass: str = "given"

    @property
    def guarantee(self) -> str:
        return guarantee(self.winner, self.mass)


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
    """Choose a statement. The same seed gives the same answer. `epsilon` confines any rule to the ε-core."""
    require_profile(profile)
    chosen = get_rule(rule)
    winner, outcome = decide(profile, chosen, seed or 0, epsilon)
    notes = [*filter(None, [outcome.note]), *caveats(profile)]
    tied = [profile.ids[j] for j in outcome.tied]
    (scored,) = score(profile, [winner])
    return Selection(scored, tied, chosen.name, seed or 0, coverage(profile), notes, profile.mass_kind)


def decide(profile: Profile, rule: Rule, seed: int, epsilon: Number | None = None) -> tuple[int, Outcome]:
    """The winner's position, without scoring it."""
    outcome = _outcome(profile, rule, seed, None if epsilon is None else exact_epsilon(epsilon))
    return shuffled(outcome.preferred or outcome.tied, child_seed(seed, "tie"))[0], outcome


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
    """What Schulze, the Habermas machine's rule, would choose."""
    return decide(profile, RULES["schulze"], seed)[0] if affordable(profile, RULES["schulze"]) else None


def _outcome(profile: Profile, rule: Rule, seed: int, epsilon: Fraction | None) -> Outcome:
    if rule is RULES["borda"] and epsilon is not None:
        rule = RULES["borda_in_core"]
    if rule.kind == "veto":
        if profile.complete:
            return rule.apply(profile, seed, epsilon or Fraction(0))
        # A newcomer that not everyone has ranked has no mass, so the others' ε is exact without it.
        ranked = [j for j, mass in enumerate(profile.mass) if mass or profile.ranks[:, j].min() >= 0]
        if len(ranked) < profile.statement_count and (rest := profile.subset(statements=ranked)).complete:
            note = "Statements with mass 0 that not everyone has ranked were not candidates."
            return _lift(rule.apply(rest, seed, epsilon or Fraction(0)), ranked, note)
        tied = _within(profile, epsilon or Fraction(0))[0]
        note = "With answers missing, the choice is by the upper bound on ε, and then by support."
        return Outcome(tied, best(net_wins(profile), tied), note)
    note = "" if profile.complete else f"With answers missing, {rule.name} counts only the known comparisons."
    core = list(range(profile.statement_count))
    if epsilon is not None:
        core, reached = _within(profile, epsilon)
        if not reached:
            note += " No statement is proved to be in the ε-core, so it chose among the lowest upper bounds."
        if not any(profile.mass[j] for j in core):
            profile = profile.with_mass("uniform")
        profile = profile.subset(statements=core)
    return _lift(rule.apply(profile, seed, epsilon or Fraction(0)), core, note)


def _within(profile: Profile, epsilon: Fraction) -> tuple[list[int], bool]:
    """The statements proved to be in the ε-core or, failing any, those that come closest."""
    upper = [block.epsilon for block in blocks(profile, range(profile.statement_count))]
    limit = max(epsilon, min(upper))
    return [j for j, value in enumerate(upper) if value <= limit], limit == epsilon


def _lift(outcome: Outcome, columns: list[int], note: str) -> Outcome:
    preferred = [columns[j] for j in outcome.preferred or outcome.tied]
    return Outcome([columns[j] for j in outcome.tied], preferred, f"{outcome.note} {note}".strip())
