"""A proof: comparisons with a fixed leader, asked of anyone at any time, until its bound cannot improve."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import compress

from vetocore.core.asking.arguments import member, require_question, whole_number
from vetocore.core.asking.comparisons import (
    PredictionRecord,
    ProofPlan,
    check_predictions,
    next_to_compare,
    plan_proof,
    predicted_chances,
    replan_due,
    with_comparisons,
)
from vetocore.core.asking.transport import Table
from vetocore.core.asking.verdict import ProvedBounds, Refutation, proved_bounds, refutation
from vetocore.core.asking.veto_run import Question
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.estimate import estimate
from vetocore.core.orders import Pair
from vetocore.core.profile import Profile, require_profile
from vetocore.core.seeds import child_seed


class Proof:
    """Ask `question(voter)` of whoever is there and pass the reply to `answer`; read `bound` at any time.

    `profile` holds the answers that may enter the proof, with a row for everyone invited. `predictions` is a
    profile of the same voters and statements, which only steers. Each voter is asked at most `follow_up` times.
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
        self._start, self._leader, self._predictions = profile, profile.position(leader), predictions
        self._follow_up, self._seed = whole_number(follow_up, "follow_up", 0), whole_number(seed, "seed", 0)
        # The caller's numbers for rows and columns. They differ from positions once someone has left a poll.
        self._row = {row: row for row in range(len(profile.ranks))}
        self._numbers = list(range(profile.statement_count))
        self._askable = set(self._row)
        # For each row, in the order answered: whether the leader won against each statement.
        self._answers: dict[int, dict[int, bool]] = defaultdict(dict)
        self._open: dict[int, int] = {}
        self._profile, self._changed = profile, set[int]()
        self._bounds: ProvedBounds | None = None
        self._chances: Table | None = None
        self._plan: ProofPlan | None = None
        self._plans = self._since_plan = self._since_fit = 0
        self._turned_away: set[int] = set()
        # The bound cannot reach 0 until voters with this much weight have answered.
        self._weight_short = Fraction(0)

    def _numbered(self, voters: Iterable[int], statements: Iterable[int], askable: set[int]) -> "Proof":
        """Speak in a poll's own numbers, and ask only these rows."""
        self._row = {voter: row for row, voter in enumerate(voters)}
        self._numbers, self._askable = list(statements), askable
        return self

    @property
    def leader(self) -> int:
        return self._numbers[self._leader]

    @property
    def profile(self) -> Profile:
        """The answers that it began with, and the comparisons since."""
        if self._changed:
            added = with_comparisons(self._profile, {row: self._pairs(row) for row in self._changed})
            self._profile, self._changed = added, set()
        return self._profile

    @property
    def bounds(self) -> ProvedBounds:
        if self._bounds is None:
            self._bounds = proved_bounds(self.profile, self._leader)
        return self._bounds

    @property
    def bound(self) -> Fraction:
        """The leader's ε is at most this among those who answered."""
        return self.bounds.answered

    @property
    def refuted(self) -> Refutation | None:
        """Why the leader should give way, if it should."""
        found = refutation(self._leader, self.bounds, estimate(self.profile, self._seed))
        if found is None or found.next is None:
            return found
        return replace(found, next=self._numbers[found.next])

    @property
    def done(self) -> bool:
        """Whether no comparison that may still be asked could lower the bound."""
        if self._plan is None or self._since_plan:
            self._plan = self._replan()
        return not self._plan.questions

    @property
    def asked(self) -> int:
        """How many comparisons have been answered."""
        return sum(map(len, self._answers.values()))

    @property
    def predicted(self) -> PredictionRecord | None:
        """How often the predictions were right about the comparisons answered. None without predictions."""
        if self._predictions is None:
            return None
        return check_predictions(self._predictions, {row: self._pairs(row) for row in self._answers})

    def question(self, voter: int) -> Question | None:
        """Which of two statements does this voter like less? None if they have nothing to answer now."""
        row = self._row[member(voter, self._row, "voter")]
        if row in self._open:
            return self._question(voter, self._open[row])
        if not self._left(row) or self._needless(row):
            return None
        if self._plan is None or self._stale(self._plan, row):
            self._plan = self._replan()
        listed, needed = self._plan.questions.get(row, []), self._plan.needed.get(row, 0)
        statement = next_to_compare(listed, needed, self._answers.get(row, {}), self._left(row))
        if statement is None:
            self._turned_away.add(row)
            return None
        self._open[row] = statement
        return self._question(voter, statement)

    def answer(self, question: Question, least: int) -> None:
        """Record which of the two the voter likes less. Giving the same answer again changes nothing."""
        require_question(question)
        row = self._row[member(question.voter, self._row, "voter")]
        if not isinstance(least, Hashable) or least not in question.statements:
            raise VetocoreError(f"{clip(least)} was not asked about. Answer with one of {list(question.statements)}.")
        leader_won = bool(least != self.leader)
        for statement, earlier in self._answers.get(row, {}).items():
            if question == self._question(question.voter, statement):
                if earlier != leader_won:
                    raise VetocoreError("This question already has the other answer. Call `undo` first.")
                return
        if row not in self._open or question != self._question(question.voter, self._open[row]):
            raise VetocoreError(f"That is not voter {question.voter}'s open question. Call `question` for it.")
        self._answers[row][self._open.pop(row)] = leader_won
        self._note_change(row)

    def undo(self, voter: int) -> None:
        """Take back this voter's last comparison, and open it again."""
        row = self._row[member(voter, self._row, "voter")]
        if row not in self._answers:
            raise VetocoreError(f"Voter {voter} has no comparison to undo.")
        self._open[row], _ = self._answers[row].popitem()
        if not self._answers[row]:
            del self._answers[row]
        self._note_change(row)
        # The profile and the plan may lean on the answer that has gone.
        self._profile, self._changed, self._plan = self._start, set(self._answers), None

    def confirm(self, statement: int, follow_up: int = 3) -> "Proof":
        """A proof for another leader, such as `refuted.next`, that keeps every answer so far."""
        column = self._numbers.index(member(statement, self._numbers, "statement"))
        proof = Proof(self.profile, column, follow_up, predictions=self._predictions, seed=self._seed)
        return proof._numbered(self._row, self._numbers, self._askable)

    def _question(self, voter: int, statement: int) -> Question:
        """People favour what they read first, so the leader comes first for half of them."""
        shown = (self.leader, self._numbers[statement])
        if child_seed(self._seed, "side", voter, statement) % 2:
            shown = (shown[1], shown[0])
        return Question(int(voter), shown)

    def _pairs(self, row: int) -> list[Pair]:
        return [(self._leader, j) if won else (j, self._leader) for j, won in self._answers[row].items()]

    def _left(self, row: int) -> int:
        return self._follow_up - len(self._answers.get(row, ())) if row in self._askable else 0

    def _note_change(self, row: int) -> None:
        self._changed.add(row)
        self._bounds = None
        self._since_plan += 1
        self._since_fit += 1
        self._weight_short -= self._start.weights[row]

    def _needless(self, row: int) -> bool:
        """Whether the bound has reached 0 for a group that this voter is in, which the plan may not yet know."""
        if self._weight_short > 0:
            return False
        counts = self.profile.answer_counts
        self._weight_short = self.bound * sum(compress(self._start.weights, counts))
        return self.bound == 0 and counts[row] > 0

    def _stale(self, plan: ProofPlan, row: int) -> bool:
        """Someone who comes back after being turned away deserves a plan from all the answers so far."""
        returning = row in self._turned_away and self._since_plan > 0
        return returning or replan_due(self._since_plan, len(plan.questions))

    def _replan(self) -> ProofPlan:
        rows = len(self._start.ranks)
        left = [self._left(row) for row in range(rows)]
        self._plans, self._since_plan, self._turned_away = self._plans + 1, 0, set()
        if not any(left):
            return ProofPlan({}, {})
        # Fitting again pays only once the comparisons amount to about one a voter.
        if self._chances is None or self._since_fit >= rows:
            self._chances, self._since_fit = self._fresh_chances(), 0
        seed = child_seed(self._seed, "plan", self._plans)
        return plan_proof(self.profile, self._leader, left, self._chances, seed=seed)

    def _fresh_chances(self) -> Table:
        if self._predictions is not None:
            return predicted_chances(self._predictions, self._leader)
        return estimate(self.profile, self._seed).tastes.chance_at_least_as_good(self._leader)
