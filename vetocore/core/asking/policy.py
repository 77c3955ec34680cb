"""Whom a poll asks what. The library's `Poll` and `Proof` and the stored polls all follow this one policy.

It has a slow half, which reads everyone's answers now and then (`fit_ratings`, `plan_comparisons`), and a fast half,
which serves one voter from what the slow half left (`QuestionPicker`).
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from vetocore.core.asking.comparisons import next_to_compare, plan_proof, predicted_chances
from vetocore.core.asking.leader import choose_leader, is_proved_blocked
from vetocore.core.asking.one_visit import RivalGuide, next_rival, rival_guide
from vetocore.core.asking.poll_data import PollData, PollTerms, QuestionRecord
from vetocore.core.asking.steering import contenders, next_to_rate, possible_bridge
from vetocore.core.asking.transport import Matrix
from vetocore.core.epsilon import critical_epsilon
from vetocore.core.estimate import estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.seeds import child_seed


@dataclass(frozen=True)
class RatingFit:
    """What steers the ratings: the numbers of the `contenders`, leader first, and in a poll of one visit a `guide`."""

    contenders: list[int]
    guide: RivalGuide | None = None


@dataclass(frozen=True, slots=True)
class Rivals:
    """The statements that one voter should compare with a fixed leader, until it has won `needed` times."""

    voter: int
    rivals: list[int]
    needed: int


@dataclass(frozen=True)
class ComparisonPlan:
    """Each voter's part in a proof, by number. The plan is to be made again after `replan_after` more answers."""

    parts: dict[int, Rivals]
    replan_after: int = 1


def fit_ratings(data: PollData) -> RatingFit:
    """Fit the answers so far, and find the contenders. This is slow: call it when `refit_due`."""
    profile, seed = data.answered, data.terms.seed
    if not judgements(profile).judged.any():
        return RatingFit([])
    leader = choose_leader(data, insist=True)
    columns = contenders(profile, leader, seed, data.eligible)
    # A compromise is nobody's favourite, so its merit alone may never earn it enough ratings to be named.
    bridge = None if leader in data.acceptance.accepted else possible_bridge(data)
    if bridge is not None:
        columns = list(dict.fromkeys([leader, bridge, *columns]))
    numbers = [data.statements[j] for j in columns]
    if data.terms.one_visit and data.terms.follow_up:
        return RatingFit(numbers, rival_guide(profile, leader, list(data.statements), seed))
    return RatingFit(numbers)


def plan_comparisons(
    data: PollData, leader: int, askable: Container[int], chances: Callable[[], Matrix]
) -> ComparisonPlan:
    """Plan the comparisons that prove a bound for a fixed leader. This is slow.

    Args:
        data: The poll.
        leader: The leader's column.
        askable: The numbers of the voters who can be asked.
        chances: Gives `win_chances`, which the caller may keep for as long as `chances_period` is the same.

    Returns:
        The plan. It is empty if no answer that may still be asked for could lower the bound, and if the leader is
        proved blocked, which makes it not worth anyone's taps.
    """
    compared = data.comparisons_with(leader)
    asked = Counter(question.voter for question in compared)
    left = [max(0, data.terms.follow_up - asked[voter]) if voter in askable else 0 for voter in data.voters]
    if not any(left) or is_proved_blocked(data, leader):
        return ComparisonPlan({})
    # A pair is put to a voter once, even if they skipped it or their answer was set aside.
    closed = defaultdict(list)
    for question in compared:
        if question.statement in data.column_of:
            closed[data.row_of[question.voter]].append(data.column_of[question.statement])
    seed = child_seed(data.terms.seed, "plan", len(compared))
    plan = plan_proof(data.invited, leader, left, chances(), closed=closed, seed=seed)
    parts = {
        data.voters[row]: Rivals(data.voters[row], [data.statements[j] for j in rivals], plan.needed[row])
        for row, rivals in plan.questions.items()
    }
    # A plan lasts until a quarter of its voters have answered, or less long if fewer could complete the proof.
    short = ceil(critical_epsilon(data.answered, leader) * len(data.answered.ranks))
    return ComparisonPlan(parts, max(1, len(parts) // 16, min(len(parts) // 4, short)))


def replan_due(answers_since_plan: int, replan_after: int, exact: bool) -> bool:
    """Whether to plan again. A caller who must know if anything is left to ask wants an `exact` plan."""
    return answers_since_plan >= (1 if exact else max(1, replan_after))


def chances_period(data: PollData, leader: int) -> int:
    """Count how often the comparisons have grown by one a voter. Only then does fitting the chances again pay."""
    return len(data.comparisons_with(leader)) // len(data.voters)


def win_chances(data: PollData, leader: int) -> Matrix:
    """Rows x statements: how likely each voter is to find the leader at least as good. They only steer."""
    chances = np.full(data.invited.ranks.shape, 0.5, np.float32)
    predicted = np.zeros(len(chances), bool)
    if data.predictions:
        predicted = np.array(data.predictions.answer_counts) > 0
    if data.present and not predicted.all():
        fitted = estimate(data.answered, data.terms.seed).tastes.chance_at_least_as_good(leader)
        chances[:] = fitted.mean(axis=0)
        chances[slice(None) if data.answered is data.invited else data.present] = fitted
    if data.predictions:
        chances[predicted] = predicted_chances(data.predictions, leader)[predicted]
    return chances


def shown_order(question: QuestionRecord, seed: int) -> list[int]:
    """List a question's statements as they are shown. People favour the first, so the leader is first for half."""
    if question.leader is None:
        return [question.statement]
    if child_seed(seed, "side", question.voter, question.statement) % 2:
        return [question.statement, question.leader]
    return [question.leader, question.statement]


def next_in_plan(part: Rivals | None, leader: int, own: Sequence[QuestionRecord], follow_up: int) -> int | None:
    """Choose the statement that one voter should compare with a fixed leader now, if any. This is fast.

    Args:
        part: Their part of the plan.
        leader: The leader's number.
        own: The questions that they have been asked.
        follow_up: The most comparisons that a voter makes with one leader.
    """
    if part is None:
        return None
    won = {each.statement: each.answer == each.statement for each in own if each.leader == leader}
    return next_to_compare(part.rivals, part.needed, won, follow_up - len(won))


class NewQuestion(NamedTuple):
    """A statement to rate or, if there is a `leader`, to compare with that."""

    statement: int
    leader: int | None = None


class QuestionPicker:
    """Chooses new questions while no leader is fixed, and spreads them over the voters that it serves. This is fast.

    Args:
        terms: How much the poll asks.
        times_shown: For each current statement by number, how often it has been put up for rating.
        contenders: From the last fit.
        guide: Gives the last fit's `RivalGuide`. It is called only when a comparison is to be chosen.
    """

    def __init__(
        self,
        terms: PollTerms,
        times_shown: Mapping[int, int],
        contenders: Sequence[int],
        guide: Callable[[], RivalGuide | None],
    ) -> None:
        self._terms, self._guide = terms, guide
        self._numbers, self._times_shown = list(times_shown), list(times_shown.values())
        self._position = {number: j for j, number in enumerate(self._numbers)}
        self._contenders = [self._position[number] for number in contenders if number in self._position]

    def next_question(self, voter: int, own: Sequence[QuestionRecord]) -> NewQuestion | None:
        """Choose what to ask a voter who has been asked `own`, none of which still waits. None if they are done."""
        return self.next_rating(voter, own) or self._next_comparison(voter, own)

    def next_rating(
        self, voter: int, own: Sequence[QuestionRecord], allowance: int | None = None
    ) -> NewQuestion | None:
        """Choose a statement for a voter to rate, unless they have been shown `allowance` (by default `per_person`)."""
        shown = [question.statement for question in own if question.leader is None]
        positions = [self._position[number] for number in shown if number in self._position]
        # Ratings of statements that have gone were still taps.
        per_person = self._terms.per_person
        extra = (allowance or per_person) - per_person - (len(shown) - len(positions))
        seed = child_seed(self._terms.seed, "voter", voter)
        chosen = next_to_rate(self._contenders, self._times_shown, positions, per_person, seed, extra)
        if chosen is None:
            return None
        self._times_shown[chosen] += 1
        return NewQuestion(self._numbers[chosen])

    def allowance_with_more(self, own: Sequence[QuestionRecord]) -> int:
        """Count the ratings that a voter may be shown on asking for more: the next multiple of `per_person`."""
        shown = sum(question.leader is None for question in own)
        return (shown // self._terms.per_person + 1) * self._terms.per_person

    def comparisons_allowed(self, own: Sequence[QuestionRecord]) -> int:
        """Count the comparisons allowed in a poll of one visit: `follow_up` for each `per_person` ratings begun."""
        ratings = sum(question.leader is None and not question.skipped for question in own)
        return self._terms.follow_up * ceil(ratings / self._terms.per_person)

    def _next_comparison(self, voter: int, own: Sequence[QuestionRecord]) -> NewQuestion | None:
        compared = [question for question in own if question.leader is not None]
        if not self._terms.one_visit or len(compared) >= self.comparisons_allowed(own):
            return None
        guide = self._guide()
        # Someone who skipped a statement is not asked about it again.
        skipped = {question.statement for question in own if question.skipped and question.leader is None}
        if guide is None or guide.leader not in self._position or guide.leader in skipped:
            return None
        ratings = {each.statement: each.answer for each in own if each.leader is None and each.answer is not None}
        settled = _settled(guide.leader, ratings, compared)
        allowed = self._position.keys() - settled - skipped
        rival = next_rival(guide, ratings, allowed, child_seed(self._terms.seed, "rival", voter))
        return None if rival is None else NewQuestion(rival, guide.leader)


def _settled(leader: int, ratings: Mapping[int, int], compared: Sequence[QuestionRecord]) -> set[int]:
    """The statements that one voter was asked to compare with the leader, or whose order against it follows."""
    settled = {leader}
    # The leader is above every rating below `floor`, and below every rating above `ceiling`.
    floor, ceiling = ratings.get(leader, 1), ratings.get(leader, 5)
    for question in compared:
        pair = {question.statement, question.leader}
        if leader not in pair:
            continue
        (other,) = pair - {leader}
        assert other is not None
        settled.add(other)
        if other in ratings and question.answer == other:
            floor = max(floor, ratings[other])
        elif other in ratings and question.answer == leader:
            ceiling = min(ceiling, ratings[other])
    return settled | {number for number, rating in ratings.items() if not floor <= rating <= ceiling}
