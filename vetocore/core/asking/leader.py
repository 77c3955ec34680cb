"""When a poll has a leader, which statement that is, and when the answers refute it."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from vetocore.core.asking.bounds import ProvedBounds, unsent
from vetocore.core.asking.poll_data import PollData
from vetocore.core.epsilon import critical_epsilon, critical_epsilons
from vetocore.core.estimate import estimate
from vetocore.core.estimate.choice import FEW_PEOPLE, candidates, require_answers
from vetocore.core.estimate.judgements import judgements
from vetocore.core.profile import Profile
from vetocore.core.result import NARROW_BOUND
from vetocore.core.rules import DEFAULT_RULE, RULES
from vetocore.core.selection import ACCEPTED_CORE, decide
from vetocore.core.tallies import net_wins

# An ε this small does not refute a leader.
MARGIN = Fraction(1, 50)
# The estimate clearly prefers a statement that leads by this many standard deviations.
CLEARLY = 2.0
# In a poll of one visit, the leader gives way only to an estimated ε this much lower, or support this much higher;
# or to a statement that every camp accepts, if its coolest camp is this much warmer.
EPSILON_LEAD, SUPPORT_LEAD, ACCEPTANCE_LEAD = 0.02, 0.05, 0.25
# The last two grow by their own size for every so many people whose comparisons a change would waste, up to a limit.
PEOPLE_A_STEP, MOST_STEPS = 30, 2.8
# A predicted winner fails if it loses most of at least this many comparisons, and its bound stays loose.
ENOUGH_COMPARISONS = 10
# Trying an accepted statement as the leader takes a flow over every cell, so a large poll tries only the best few.
CELLS_TO_TRY = 30_000_000


@dataclass(frozen=True)
class Refutation:
    """Why the leader should give way, and the statement to try next, if any other has been judged.

    "blocked" is proved: a coalition blocks the leader by at least `at_least`. "overtaken" is only an estimate.
    "unaccepted" arises under `accepted_core`: every camp accepts another statement, and not this one.
    """

    reason: Literal["blocked", "overtaken", "unaccepted"]
    at_least: Fraction
    next: int | None


def choose_leader(data: PollData, insist: bool = False) -> int:
    """Choose the statement that the poll would announce now.

    Args:
        data: The poll.
        insist: Choose however few the answers are, as steering must.

    Returns:
        The statement's column.

    Raises:
        NoWinnerYet: The answers are too few, and more may come.
    """
    insist = insist or _waiting_is_futile(data)
    if not insist and not data.invited.complete:
        require_answers(data.invited)  # One voter is all of those who answered, but not the group.
    best = rule_choice(data, insist)
    incumbent = _incumbent(data)
    if incumbent is not None and incumbent != best and _holds_on(data, incumbent, best):
        return incumbent
    return best


def rule_choice(data: PollData, insist: bool) -> int:
    """Apply the poll's rule afresh. A veto rule prefers a statement that every camp accepts, if it looks unblocked."""
    seed = data.terms.seed
    if data.contest is not data.answered:
        return data.eligible[decide(data.contest, RULES[DEFAULT_RULE], seed, insist=True)[0]]
    rule = RULES[DEFAULT_RULE] if data.rule.name == ACCEPTED_CORE else data.rule
    best = decide(data.answered, rule, seed, insist=insist)[0]
    accepted = data.acceptance.accepted if rule.kind == "veto" else []
    if not accepted or best in accepted:
        return best
    found = estimate(data.answered, seed)
    margin = max(MARGIN, Fraction(1, data.answered.voter_count))  # A small group's bound moves a person at a time.
    best_first = sorted((j for j in accepted if found.epsilon[j] <= MARGIN), key=lambda j: -found.merit[j])
    for j in best_first[: max(1, CELLS_TO_TRY // data.answered.ranks.size)]:
        # Tastes alone must unblock it too. One that only people's quirks unblock is all but impossible to prove.
        by_taste = found.tastes.chance_by_taste(j) >= 0.5
        if unsent(by_taste, data.answered.whole_weights, data.answered.whole_mass)[0] <= margin:
            return j
    return best


def _waiting_is_futile(data: PollData) -> bool:
    """Whether so many have given all that they will that "too early" would leave nothing to do."""
    if not data.present:
        return False
    if data.terms.one_visit:  # Whoever has answered is not expected back.
        return len(data.present) >= min(FEW_PEOPLE, len(data.voters) / 2)
    given = Counter(question.voter for question in data.history if question.leader is None)
    asked = min(data.terms.per_person, len(data.statements))
    return 2 * sum(count >= asked for count in given.values()) >= len(data.voters)


def _incumbent(data: PollData) -> int | None:
    """In a poll of one visit, the column of the statement that the latest visitor compared others with."""
    if data.terms.one_visit:
        for question in reversed(data.history):
            if question.leader is not None:
                return data.column_of.get(question.leader)
    return None


def _holds_on(data: PollData, incumbent: int, challenger: int) -> bool:
    """Whether the challenger's lead is too slight to be worth the comparisons that a change of leader wastes."""
    if data.rule.kind != "veto" or not candidates(data.answered)[incumbent] or is_proved_blocked(data, incumbent):
        return False
    if incumbent not in data.eligible:
        return False
    invested = len({question.voter for question in data.comparisons_with(incumbent)})
    steps = min(1 + invested / PEOPLE_A_STEP, MOST_STEPS)
    bridges = challenger in data.acceptance.accepted and incumbent not in data.acceptance.accepted
    if bridges and data.lowest_acceptance[challenger] - data.lowest_acceptance[incumbent] > steps * ACCEPTANCE_LEAD:
        return False
    found = estimate(data.contest, data.terms.seed)
    old, new = data.eligible.index(incumbent), data.eligible.index(challenger)
    less_blocked = found.epsilon[old] - found.epsilon[new] > EPSILON_LEAD
    return not less_blocked and bool(found.support[new] - found.support[old] <= steps * SUPPORT_LEAD)


def is_proved_blocked(data: PollData, leader: int) -> bool:
    """Whether the answers prove a block on the whole list, under a rule that does not allow its winner one."""
    return _forbids_blocks(data) and critical_epsilon(data.answered, leader, "lower") > MARGIN


def _forbids_blocks(data: PollData) -> bool:
    return data.rule.kind == "veto" and data.contest is data.answered


def refutation(data: PollData, leader: int, bounds: ProvedBounds) -> Refutation | None:
    """Say whether the answers refute a fixed leader.

    Args:
        data: The poll.
        leader: The leader's column.
        bounds: Its bounds, on the same answers.

    Returns:
        The reason, with the column of the statement to try next; or None if the leader stands.
    """
    if not data.present:
        return None
    if leader not in data.eligible:
        return Refutation("unaccepted", bounds.at_least, rule_choice(data, insist=True))
    if data.rule.kind != "veto" and not data.checks_predictions:
        best = rule_choice(data, insist=True)
        return None if best == leader else Refutation("overtaken", bounds.at_least, best)
    if bounds.answered <= MARGIN or len(data.eligible) == 1:  # It stands, whatever the estimate says.
        return None
    if data.checks_predictions and data.predictions:
        return _failed_prediction(data, data.predictions, leader, bounds)
    return _blocked_or_overtaken(data, data.eligible.index(leader), bounds)


def _blocked_or_overtaken(data: PollData, leader: int, bounds: ProvedBounds) -> Refutation | None:
    """Here `leader` is a column of the contest, and the refutation's `next` a column of the poll."""
    found, enough_answers = estimate(data.contest, data.terms.seed), candidates(data.contest)
    rivals = [j for j in np.flatnonzero(found.judged).tolist() if j != leader]
    best = max(rivals, key=lambda j: (enough_answers[j], found.merit[j]), default=None)
    if bounds.at_least > MARGIN and _forbids_blocks(data):
        return Refutation("blocked", bounds.at_least, best)
    if best is None or not enough_answers[best]:
        return None
    lead = found.merit[best] - found.merit[leader]
    less_blocked = found.epsilon[leader] - found.epsilon[best] > MARGIN
    if less_blocked and lead > CLEARLY * np.hypot(found.merit_spread[best], found.merit_spread[leader]):
        return Refutation("overtaken", bounds.at_least, data.eligible[best])
    return None


def _failed_prediction(data: PollData, predictions: Profile, leader: int, bounds: ProvedBounds) -> Refutation | None:
    """Until people have rated statements, only a proved objection or a run of defeats counts against the leader."""
    if bounds.at_least > MARGIN and _forbids_blocks(data):
        # The objection shows what those people prefer. Of that, the predictions choose.
        profile = data.answered
        above = profile.compare(leader)[0]
        coalition = unsent(~above, profile.whole_weights, profile.whole_mass)[1]
        epsilons, wins = critical_epsilons(predictions), net_wins(predictions)
        preferred = np.flatnonzero(above[coalition].all(axis=0)).tolist()
        return Refutation("blocked", bounds.at_least, min(preferred, key=lambda j: (epsilons[j], -wins[j])))
    # It was compared where it was predicted to win, so losing most of those shows that the predictions fail.
    victors, compared = defeats(data, leader)
    if bounds.answered < NARROW_BOUND or compared < ENOUGH_COMPARISONS or 2 * victors.total() <= compared:
        return None
    return Refutation("overtaken", bounds.at_least, victors.most_common(1)[0][0])


def defeats(data: PollData, leader: int) -> tuple[Counter[int], int]:
    """Count how often each column beat the leader in a comparison, and how many comparisons were answered in all."""
    compared = [each for each in data.comparisons_with(leader) if not each.skipped and each.statement in data.column_of]
    return Counter(data.column_of[each.statement] for each in compared if each.answer == each.leader), len(compared)


def unjudged(data: PollData) -> list[int]:
    """List the columns of the statements that too few saw for the poll to say anything of them."""
    return [j for j, enough in enumerate(judgements(data.answered).well_judged) if not enough]
