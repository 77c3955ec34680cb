"""Which comparisons with the leader to ask, so that few of them prove a low bound on its ε.

The upper bound on ε is 1 minus a flow along known "the leader is at least as good" edges. Chances choose which
unknown edges to ask about. They never enter the bound.

About one edge a voter is enough, if it is the right one, and a transport problem finds those. Each unknown edge in its
solution becomes a question, with fallbacks after a "no". Every other member of the coalition that might still block
gets a question too, so that the proof waits for no one person. A stored poll also plans for the absent, who may still
come, while `Poll.confirm` asks only those who have answered.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vetocore.core.asking.bounds import Mask, known_edges, unsent
from vetocore.core.asking.transport import CLOSED, Matrix, appeal, cheapest_transport
from vetocore.core.bitsets import to_mask
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import shares
from vetocore.core.orders import Pair, PartialOrder, close
from vetocore.core.profile import Profile, require_profile

# An unknown edge costs this, less the logarithm of its chance.
ASKING_COST = 0.3
# No chance counts as lower, so a wrong prediction cannot keep a needed question from being asked.
LEAST_CHANCE = 0.02
# After a "no", another statement is offered if its chance is at least this.
FALLBACK_CHANCE = 0.5
FALLBACKS = 2


@dataclass(frozen=True)
class ProofPlan:
    """For each row with something to answer, the statements to compare with the leader, in order.

    A voter is done once the leader has won `needed[row]` of them; the rest of the list are fallbacks. No answer
    to one statement of a list implies the answer to another. With no `questions`, the bound cannot improve.
    """

    questions: dict[int, list[int]]
    needed: dict[int, int]


@dataclass(frozen=True)
class PredictionRecord:
    """Of the answers on which the predictions took a side, `checked` in all, they had `right` right."""

    right: int
    checked: int


def plan_proof(
    profile: Profile,
    leader: int,
    left: ArrayLike,
    chances: ArrayLike,
    *,
    closed: Mapping[int, Sequence[int]] | None = None,
    standby: bool = True,
    seed: int = 0,
) -> ProofPlan:
    """Plan the next comparisons. This is slow: call it again as answers arrive, until it asks nothing.

    Args:
        profile: The answers so far, with a row for everyone invited.
        leader: The leader's column.
        left: How many more comparisons each row may be asked.
        chances: Rows x statements: how likely the voter is to find the leader at least as good.
        closed: For some rows, the columns that they must not be asked about.
        standby: Give a question to every member of the coalition that might still block the leader, so that the proof
            never waits for one person.
        seed: Spreads like voters over the statements.
    """
    require_profile(profile)
    leader = profile.position(leader)
    budget, likely = _checked(profile, left, chances)
    planner = _Planner(profile, leader, budget, likely, standby, seed)
    for row, columns in (closed or {}).items():
        planner.askable[row, columns] = False
    present = np.array(profile.answer_counts) > 0
    expected = present | (budget > 0)
    # Those who have answered get a proof of their own, which must not lean on people who may never come.
    plan = planner.plan(present)
    if (expected == present).all():
        return plan
    wider = planner.plan(expected)
    return ProofPlan(wider.questions | plan.questions, wider.needed | plan.needed)


def next_to_compare(questions: Sequence[int], needed: int, answers: Mapping[int, bool], left: int) -> int | None:
    """Choose the statement that one voter should compare with the leader now, if any. This is fast.

    `questions` and `needed` are the voter's part of the plan, and `left` is how many more they may be asked.
    `answers` says, for each statement that they have compared, whether the leader won. Answers from before the
    plan do no harm, and statements may be numbered in any one way.
    """
    wins = sum(answers.get(statement, False) for statement in questions)
    if left <= 0 or wins >= needed:
        return None
    return next((statement for statement in questions if statement not in answers), None)


def with_comparisons(profile: Profile, pairs: Mapping[int, Iterable[Pair]]) -> Profile:
    """Add (better, worse) answers to some rows of a profile, and return the new profile."""
    orders = {}
    for row, added in pairs.items():
        before, ties = _answers(profile, row)
        orders[row] = close([*before, *added], ties)
    return profile.with_orders(orders)


def predicted_chances(predictions: Profile, leader: int) -> Matrix:
    """Turn predicted ballots into the leader's chances: surer the further apart the two are, and even if unknown."""
    above, below = predictions.compare(leader)
    ranks = predictions.ranks.astype(np.float32)
    apart = abs(ranks - ranks[:, [leader]]) / predictions.statement_count
    sureness = 0.1 + 0.38 * np.tanh(3 * apart)
    return np.asarray(0.5 + sureness * below - sureness * above, np.float32)


def check_predictions(predictions: Profile, pairs: Mapping[int, Iterable[Pair]]) -> PredictionRecord:
    """Count how many of these rows' (better, worse) answers the predicted ballots had right."""
    right = wrong = 0
    for row, given in pairs.items():
        for better, worse in given:
            right += _prefers(predictions, row, better, worse)
            wrong += _prefers(predictions, row, worse, better)
    return PredictionRecord(right, right + wrong)


def _prefers(profile: Profile, row: int, better: int, worse: int) -> bool:
    if row in profile.orders:
        return bool(profile.orders[row].above.get(worse, 0) >> better & 1)
    return bool(0 <= profile.ranks[row, better] < profile.ranks[row, worse])


def _answers(profile: Profile, row: int) -> tuple[Sequence[Pair], Sequence[Pair]]:
    """One row's answers as pairs and ties."""
    if row in profile.orders:
        return profile.orders[row].pairs, profile.orders[row].ties
    ranks = profile.ranks[row].tolist()
    listed = sorted((j for j, rank in enumerate(ranks) if rank >= 0), key=ranks.__getitem__)
    steps = list(pairwise(listed))
    return [(a, b) for a, b in steps if ranks[a] < ranks[b]], [(a, b) for a, b in steps if ranks[a] == ranks[b]]


def _checked(profile: Profile, left: ArrayLike, chances: ArrayLike) -> tuple[NDArray[np.int64], Matrix]:
    rows, columns = profile.ranks.shape
    budget, likely = np.asarray(left), np.asarray(chances, np.float32)
    if budget.shape != (rows,) or budget.dtype.kind not in "iu" or (budget < 0).any():
        raise VetocoreError(f"Give `left` one whole number, 0 or more, per voter: {rows}.")
    if likely.shape != (rows, columns) or not (likely.min() >= 0 and likely.max() <= 1):
        raise VetocoreError(f"Give `chances` as a table of {rows} voters x {columns} statements, each from 0 to 1.")
    # One person's answer cannot speak for a row that stands for several.
    alone = np.array(profile.counts) == 1
    return np.where(alone, np.minimum(budget.astype(np.int64), columns), 0), likely


class _Planner:
    def __init__(
        self, profile: Profile, leader: int, left: NDArray[np.int64], chances: Matrix, standby: bool, seed: int
    ) -> None:
        self.profile, self.left, self.chances, self.standby, self.seed = profile, left, chances, standby, seed
        self.known, self.askable = _edges(profile, leader)
        self.askable[left == 0] = False

    def plan(self, group: Mask) -> ProofPlan:
        """The plan for the bound over these rows."""
        plan = ProofPlan({}, {})
        rows = np.flatnonzero(group & np.array([weight > 0 for weight in self.profile.weights]))
        known, askable = self.known[rows], self.askable[rows]
        if not askable.any():
            return plan
        weights, mass = [self.profile.whole_weights[row] for row in rows], self.profile.whole_mass
        bound, coalition = unsent(known, weights, mass)
        if not bound or unsent(known | askable, weights, mass)[0] == bound:
            return plan

        cost = self.chances[rows]
        np.log(np.maximum(cost, LEAST_CHANCE, out=cost), out=cost)
        np.subtract(ASKING_COST, cost, out=cost)
        cost[~askable] = CLOSED
        cost[known] = 0
        transport = cheapest_transport(cost, shares(weights), shares(mass), self.left[rows], self.seed)
        # The bound falls only if some member of the coalition finds the leader as good as one of these.
        objected = ~known[coalition].any(axis=0)
        call_coalition = self.standby or not transport.opened
        rng = np.random.default_rng(self.seed)
        for k, row in stoppable(enumerate(rows.tolist())):
            wanted = transport.opened.get(k, [])
            if not wanted and not (call_coalition and coalition[k]):
                continue
            options = askable[k] & objected
            scores = appeal(cost[k], transport.bonus, rng)
            if not wanted:
                if not options.any():
                    continue
                wanted = [int(np.where(options, scores, -np.inf).argmax())]
            plan.questions[row], plan.needed[row] = self._part(row, wanted, options, scores)
        return plan

    def _part(self, row: int, wanted: list[int], options: Mask, scores: NDArray[np.float64]) -> tuple[list[int], int]:
        """One voter's list: the statements wanted, then fallbacks, none of them known to be above another."""
        listed: list[int] = []
        free = np.ones(len(options), bool)
        for statement in wanted:
            if free[statement] and len(listed) < self.left[row]:
                listed.append(statement)
                free &= ~_related(self.profile, row, statement)
        needed = len(listed)
        free &= options & (self.chances[row] >= FALLBACK_CHANCE)
        while len(listed) < min(self.left[row], needed + FALLBACKS) and free.any():
            listed.append(int(np.where(free, scores, -np.inf).argmax()))
            free &= ~_related(self.profile, row, listed[-1])
        return listed, needed


def _edges(profile: Profile, leader: int) -> tuple[Mask, Mask]:
    """Where the leader is known to be at least as good, and where a question could show that it is."""
    known, settled = known_edges(profile, leader), profile.compare(leader)[0]
    for row, order in stoppable(profile.orders.items()):
        settled[row, _on_cycle_with(order, leader)] = True
    has_mass = np.array([mass > 0 for mass in profile.mass])
    return known & has_mass, ~known & ~settled & has_mass


def _on_cycle_with(order: PartialOrder, leader: int) -> list[int]:
    """Contradictory answers are set aside, and one more answer among them would be too."""
    return [statement for cycle in order.cycles if leader in cycle for statement in cycle]


def _related(profile: Profile, row: int, statement: int) -> Mask:
    """The statement itself, and all that this voter has placed above it, below it or level with it."""
    if row in profile.orders:
        order = profile.orders[row]
        return to_mask(order.above.get(statement, 0) | order.not_above(statement), profile.statement_count)
    related: Mask = (profile.ranks[row] >= 0) & (profile.ranks[row, statement] >= 0)
    related[statement] = True
    return related
