"""Choosing one statement with a rule.

When answers are missing, a statement that nobody has judged never wins, and a veto rule chooses in the first of these
ways that applies. If only statements at mass 0 lack answers, it runs as usual on the rest. If nearly all answers are
in, it takes the best supported statement that is proved unblocked. Otherwise it takes the candidate with the highest
merit.

`epsilon` confines any rule to the candidates whose estimated ε is at most that, or else is lowest, and veto rules then
take the highest estimated support. If nearly all answers are in, the proved ε-core is used instead.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.acceptance import Acceptance
from vetocore.core.epsilon import blocks
from vetocore.core.errors import NoWinnerYet, some
from vetocore.core.estimate import choice, estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.exact import Number, exact_epsilon
from vetocore.core.notices import Notice, notice
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, RULES, Outcome, Rule
from vetocore.core.rules.registry import veto_rule
from vetocore.core.seeds import child_seed, shuffled
from vetocore.core.tallies import best, net_wins

ACCEPTED_CORE = "accepted_core"


def decide(
    profile: Profile, rule: Rule, seed: int, epsilon: Number | None = None, *, insist: bool = False
) -> tuple[int, Outcome]:
    """The winner's position, without scoring it. `insist` chooses however few the answers, as an experiment must."""
    limit = None if epsilon is None else exact_epsilon(epsilon)
    if rule is RULES["borda"] and limit is not None:
        rule = RULES["borda_in_core"]
    if rule is RULES[ACCEPTED_CORE]:
        outcome = _among_accepted(profile, seed, limit, insist)
    elif profile.complete:
        outcome = _on_complete(profile, rule, seed, limit)
    else:
        outcome = _on_incomplete(profile, rule, seed, limit, insist)
    return _break_tie(outcome.preferred or outcome.tied, seed), outcome


@veto_rule
def accepted_core(profile: Profile, seed: int = 0) -> Outcome:
    """Veto by consumption among the statements that every camp accepts, or among all if there is none."""
    return _among_accepted(profile, seed, None, insist=True)


def _among_accepted(profile: Profile, seed: int, epsilon: Fraction | None, insist: bool) -> Outcome:
    veto, accepted = RULES[DEFAULT_RULE], sorted(Acceptance(profile, seed).accepted)
    if accepted and epsilon is not None:
        within = _proved_within(profile, epsilon)
        if not within and not profile.complete:
            within, _ = _estimated_within(profile, seed, epsilon)
        accepted = sorted(set(accepted) & set(within))
    if len(accepted) in (0, profile.statement_count):
        return decide(profile, veto, seed, epsilon, insist=insist)[1]
    return _lift(
        decide(restricted_to(profile, accepted), veto, seed, insist=True)[1],
        accepted,
        notice("note_among_accepted", count=len(accepted)),
    )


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


def majority_picks(profile: Profile, seed: int) -> list[int]:
    """What Schulze, the Habermas machine's rule, would choose: on estimated margins if many answers are missing.

    Returns every statement that ties for that, the likeliest first. Empty if it is too slow or too early.
    """
    schulze = RULES["schulze"]
    if not affordable(profile, schulze):
        return []
    if profile.complete:
        return shuffled(decide(profile, schulze, seed)[1].tied, child_seed(seed, "tie"))
    try:
        choice.require_answers(profile)
    except NoWinnerYet:
        return []
    if majority_is_estimated(profile):
        return choice.estimated_majority(profile, seed)
    among = np.flatnonzero(choice.candidates(profile)).tolist()
    return shuffled(_among(profile, among, schulze, seed, None).tied, child_seed(seed, "tie"))


def majority_is_estimated(profile: Profile) -> bool:
    return not profile.complete and not judgements(profile).nearly_complete


def _break_tie(tied: list[int], seed: int) -> int:
    return shuffled(tied, child_seed(seed, "tie"))[0]


def _on_complete(profile: Profile, rule: Rule, seed: int, epsilon: Fraction | None) -> Outcome:
    if rule.kind == "veto":
        return rule.apply(profile, seed, epsilon or Fraction(0))
    core = list(range(profile.statement_count)) if epsilon is None else _proved_within(profile, epsilon)
    return _among(profile, core, rule, seed, epsilon)


def _on_incomplete(profile: Profile, rule: Rule, seed: int, epsilon: Fraction | None, insist: bool) -> Outcome:
    counts = judgements(profile)
    if not insist:
        choice.require_answers(profile)
    if not counts.judged.any():
        return Outcome(list(range(profile.statement_count)), notes=(notice("note_nothing_judged"),))
    if rule.kind == "veto":
        # A newcomer that not everyone has ranked has no mass, so the others' ε is exact without it.
        ranked = [j for j, mass in enumerate(profile.mass) if mass or profile.ranks[:, j].min() >= 0]
        if len(ranked) < profile.statement_count and counts.judged[ranked].all():
            rest = profile.subset(statements=ranked)
            if rest.complete:
                note = notice("note_newcomers_left_out")
                return _lift(rule.apply(rest, seed, epsilon or Fraction(0)), ranked, note)

    proved = []
    if counts.nearly_complete and (rule.kind == "veto" or epsilon is not None):
        proved = [j for j in _proved_within(profile, epsilon or Fraction(0)) if counts.judged[j]]
    if rule.kind == "veto" and proved:
        return Outcome(proved, best(net_wins(profile), proved), (notice("note_nearly_complete"),))
    if rule.kind == "veto":
        if not insist:
            choice.require_leader(profile, seed)
        return _by_estimate(profile, seed, epsilon)

    notes = [notice("note_known_only", rule=rule.name)]
    among = proved or np.flatnonzero(counts.judged).tolist()
    if epsilon is not None and not proved:
        among, note = _estimated_within(profile, seed, epsilon)
        notes.append(note)
    return _among(profile, among, rule, seed, epsilon, *notes, *_left_out(profile, counts.judged))


def _by_estimate(profile: Profile, seed: int, epsilon: Fraction | None) -> Outcome:
    guess, allowed = estimate(profile, seed), choice.candidates(profile)
    notes = [notice("note_by_estimate")]
    if epsilon is None:
        tied = best(guess.merit, np.flatnonzero(allowed).tolist())
    else:
        core, note = _estimated_within(profile, seed, epsilon)
        tied = best(guess.support.round(12), core)
        notes.append(note)
    return Outcome(tied, notes=(*notes, *_left_out(profile, allowed)))


def _left_out(profile: Profile, allowed: NDArray[np.bool_]) -> list[Notice]:
    ids = [profile.ids[j] for j in np.flatnonzero(~allowed)]
    if not ids:
        return []
    return [notice("note_too_few_answers", count=len(ids), ids=some(ids))]


def _proved_within(profile: Profile, epsilon: Fraction) -> list[int]:
    if "upper bounds" not in profile.memo:
        profile.memo["upper bounds"] = [block.epsilon for block in blocks(profile, range(profile.statement_count))]
    return [j for j, value in enumerate(profile.memo["upper bounds"]) if value <= epsilon]


def _estimated_within(profile: Profile, seed: int, epsilon: Fraction) -> tuple[list[int], Notice]:
    """The candidates estimated to be in the ε-core or, failing any, those that come closest; and a note on that."""
    guess = np.where(choice.candidates(profile), estimate(profile, seed).epsilon, np.inf)
    limit = float(epsilon) + 1e-12
    if guess.min() <= limit:
        note = notice("note_estimated_core", epsilon=float(epsilon))
    else:
        note = notice("note_no_estimated_core")
    return np.flatnonzero(guess <= max(limit, guess.min())).tolist(), note


def _among(
    profile: Profile, columns: list[int], rule: Rule, seed: int, epsilon: Fraction | None, *notes: Notice
) -> Outcome:
    """The rule's outcome on these statements alone."""
    return _lift(rule.apply(restricted_to(profile, columns), seed, epsilon or Fraction(0)), columns, *notes)


def restricted_to(profile: Profile, columns: list[int]) -> Profile:
    """The profile on these statements alone. If none of them has mass, all count the same."""
    if len(columns) == profile.statement_count:
        return profile
    if not any(profile.mass[j] for j in columns):
        profile = profile.with_mass("uniform")
    return profile.subset(statements=columns)


def _lift(outcome: Outcome, columns: list[int], *notes: Notice) -> Outcome:
    """An outcome on these columns alone, in the positions of the whole profile."""
    preferred = [columns[j] for j in outcome.preferred or outcome.tied]
    return Outcome([columns[j] for j in outcome.tied], preferred, (*outcome.notes, *notes))
