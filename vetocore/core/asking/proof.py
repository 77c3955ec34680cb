"""A proof in memory: comparisons with a fixed leader, asked of anyone at any time, until its bound cannot improve."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from fractions import Fraction

from vetocore.core.asking.arguments import member, require_question, whole_number
from vetocore.core.asking.bounds import ProvedBounds, careful_bound, count_judges, judged_bound, proved_bounds
from vetocore.core.asking.comparisons import PredictionRecord, check_predictions, with_comparisons
from vetocore.core.asking.leader import Refutation, refutation
from vetocore.core.asking.policy import (
    ComparisonPlan,
    chances_period,
    next_in_plan,
    plan_comparisons,
    replan_due,
    win_chances,
)
from vetocore.core.asking.poll_data import PollData, PollTerms, QuestionRecord
from vetocore.core.asking.question_log import QuestionLog
from vetocore.core.asking.transport import Matrix
from vetocore.core.errors import VetocoreError
from vetocore.core.orders import Pair
from vetocore.core.profile import Profile, require_profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.runs.veto_run import Question


class Proof:
    """Bounds one statement's critical ε by a few comparisons a voter.

    Ask `question(voter)` of whoever is there and pass the reply to `answer`; read `bound` at any time.

    Args:
        profile: The answers that may enter the proof, with a row for everyone invited.
        leader: The statement, by position, id or text.
        follow_up: The most comparisons that a voter is asked.
        predictions: A profile of the same voters and statements, which only steers.
        seed: The same seed and answers give the same questions.
    """

    def __init__(
        self,
        profile: Profile,
        leader: int | str,
        follow_up: int = 3,
        *,
        predictions: Profile | None = None,
        seed: int = 0,
    ) -> None:
        require_profile(profile)
        if predictions is not None:
            require_profile(predictions)
            if (predictions.voter_ids, predictions.ids) != (profile.voter_ids, profile.ids):
                raise VetocoreError("Give `predictions` the same voters and statements as `profile`, in its order.")
        column = profile.position(leader)
        terms = PollTerms(0, whole_number(follow_up, "follow_up", 0), whole_number(seed, "seed", 0))
        voters, statements = range(len(profile.ranks)), range(profile.statement_count)
        self._begin(
            PollData(terms, get_rule(DEFAULT_RULE), profile, voters, statements, [], predictions), column, voters
        )

    @classmethod
    def of_poll(cls, data: PollData, leader: int, askable: Container[int]) -> "Proof":
        """Begin a proof that speaks in a poll's own numbers. `Poll.confirm` is the way to call this."""
        proof = cls.__new__(cls)
        proof._begin(data, leader, askable)
        return proof

    def _begin(self, data: PollData, leader: int, askable: Container[int]) -> None:
        self._start, self._leader, self._askable = data, leader, askable
        self._earlier: dict[int, list[QuestionRecord]] = defaultdict(list)
        for question in data.comparisons_with(leader):
            self._earlier[question.voter].append(question)
        self._log = QuestionLog(data.terms.seed)
        self._cached_data: PollData | None = data
        self._bounds: ProvedBounds | None = None
        self._chances: tuple[int, Matrix] | None = None
        self._plan: ComparisonPlan | None = None
        self._changes_at_plan = 0

    @property
    def leader(self) -> int:
        """The statement whose ε is bounded."""
        return self._start.statements[self._leader]

    @property
    def profile(self) -> Profile:
        """The answers that it began with, and the comparisons since."""
        return self._data.invited

    @property
    def bounds(self) -> ProvedBounds:
        """The bounds for those who answered and for everyone invited, by the answers given."""
        if self._bounds is None:
            self._bounds = proved_bounds(self.profile, self._leader)
        return self._bounds

    @property
    def bound(self) -> Fraction:
        """The leader's ε is at most this among those who answered."""
        return self.bounds.answered

    @property
    def bound_careful(self) -> Fraction:
        """`bound` without the answers in the leader's favour that look like slips. It is never lower."""
        return careful_bound(self._data.answered, self._leader, self._start.terms.seed)

    @property
    def judged(self) -> int:
        """How many people rated the leader, or compared it with another statement."""
        return count_judges(self.profile, self._leader)

    @property
    def bound_judged(self) -> Fraction:
        """The leader's ε is at most this among those who `judged` it."""
        return judged_bound(self.profile, self._leader)

    @property
    def refuted(self) -> Refutation | None:
        """Why the leader should give way, if it should."""
        found = refutation(self._data, self._leader, self.bounds)
        if found is None or found.next is None:
            return found
        return replace(found, next=self._start.statements[found.next])

    @property
    def done(self) -> bool:
        """Whether no comparison that may still be asked could lower the bound, or the leader is proved blocked."""
        return not self._current_plan(exact=True).parts

    @property
    def asked(self) -> int:
        """How many comparisons have been answered."""
        return sum(map(len, self._pairs().values()))

    @property
    def predicted(self) -> PredictionRecord | None:
        """How often the predictions were right about the comparisons answered. None without predictions."""
        if self._start.predictions is None:
            return None
        return check_predictions(self._start.predictions, self._pairs())

    def question(self, voter: int) -> Question | None:
        """Get a voter's next question, which stays the same until it is answered or skipped.

        Returns:
            Two statements, of which they are to name the one liked less. None if they have nothing to answer now.
        """
        voter = member(voter, self._start.row_of, "voter")
        if not self._log.open_question(voter):
            own = [*self._earlier[voter], *self._log.of(voter)]
            rival = next_in_plan(self._current_plan().parts.get(voter), self.leader, own, self._start.terms.follow_up)
            if rival is not None:
                self._log.add(voter, rival, self.leader)
        return self._log.open_question(voter)

    def answer(self, question: Question, least: int) -> None:
        """Record an answer. Giving the same one again changes nothing.

        Args:
            question: What `question` returned.
            least: The one of its two statements that the voter likes less.
        """
        self._require_voter_of(question)
        if self._log.answer(question, least):
            self._cached_data = self._bounds = None

    def skip(self, question: Question) -> None:
        """Pass over a question. That uses one of the voter's turns, and says nothing of their preferences."""
        self._require_voter_of(question)
        self._log.skip(question)
        self._cached_data = None

    def undo(self, voter: int, question: Question | None = None) -> None:
        """Take back a voter's answer to `question`, by default their last, and open that question again."""
        self._log.undo(member(voter, self._start.row_of, "voter"), question, "comparison")
        self._cached_data = self._bounds = None

    def confirm(self, statement: int, follow_up: int = 3) -> "Proof":
        """Begin a proof for another leader, such as `refuted.next`, that keeps every answer so far."""
        column = self._start.column_of[member(statement, self._start.column_of, "statement")]
        terms = replace(self._start.terms, follow_up=whole_number(follow_up, "follow_up", 0))
        return Proof.of_poll(replace(self._data, terms=terms), column, self._askable)

    @property
    def _data(self) -> PollData:
        if self._cached_data is None:
            profile = with_comparisons(self._start.invited, self._pairs())
            history = [*self._start.history, *self._log.history()]
            self._cached_data = replace(self._start, invited=profile, history=history)
        return self._cached_data

    def _pairs(self) -> dict[int, list[Pair]]:
        """The comparisons answered in this proof, by row and column."""
        row_of, column_of, pairs = self._start.row_of, self._start.column_of, defaultdict(list)
        for logged in self._log.history():
            if pair := logged.pair:
                pairs[row_of[logged.voter]].append((column_of[pair[0]], column_of[pair[1]]))
        return pairs

    def _current_plan(self, exact: bool = False) -> ComparisonPlan:
        if self._plan is None or replan_due(self._log.changes - self._changes_at_plan, self._plan.replan_after, exact):
            self._plan = plan_comparisons(self._data, self._leader, self._askable, self._win_chances)
            self._changes_at_plan = self._log.changes
        return self._plan

    def _win_chances(self) -> Matrix:
        period = chances_period(self._data, self._leader)
        if self._chances is None or self._chances[0] != period:
            self._chances = period, win_chances(self._data, self._leader)
        return self._chances[1]

    def _require_voter_of(self, question: Question) -> None:
        require_question(question)
        member(question.voter, self._start.row_of, "voter")
