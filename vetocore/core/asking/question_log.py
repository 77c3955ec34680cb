"""The questions that the library's `Poll` and `Proof` have put, and what became of each."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

from vetocore.core.asking.arguments import require_question
from vetocore.core.asking.policy import shown_order
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.orders import Pair
from vetocore.core.runs.veto_run import Question


@dataclass(eq=False)
class LoggedQuestion:
    """A `QuestionRecord` in memory."""

    voter: int
    statement: int
    leader: int | None = None
    answer: int | None = None
    skipped: bool = False

    @property
    def waiting(self) -> bool:
        return self.answer is None and not self.skipped

    @property
    def pair(self) -> Pair | None:
        """The (better, worse) statements of an answered comparison."""
        if self.leader is None or self.answer is None:
            return None
        return (self.statement if self.answer == self.leader else self.leader), self.answer


class QuestionLog:
    """Keeps questions in the order asked, and checks the answers to them. `changes` counts answers, skips and undos."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._all: dict[LoggedQuestion, None] = {}
        self._by_voter: dict[int, list[LoggedQuestion]] = defaultdict(list)
        self.changes = 0

    def add(self, voter: int, statement: int, leader: int | None = None) -> LoggedQuestion:
        logged = LoggedQuestion(voter, statement, leader)
        self._all[logged] = None
        self._by_voter[voter].append(logged)
        return logged

    def remove(self, questions: Iterable[LoggedQuestion]) -> None:
        for logged in list(questions):
            del self._all[logged]
            self._by_voter[logged.voter].remove(logged)

    def of(self, voter: int) -> list[LoggedQuestion]:
        return self._by_voter[voter]

    def waiting(self) -> list[LoggedQuestion]:
        return [logged for logged in self._all if logged.waiting]

    def history(self) -> list[LoggedQuestion]:
        """Copies of the questions that were answered or skipped."""
        return [replace(logged) for logged in self._all if not logged.waiting]

    def shown(self, logged: LoggedQuestion) -> Question:
        return Question(logged.voter, tuple(shown_order(logged, self._seed)))

    def open_question(self, voter: int) -> Question | None:
        return next((self.shown(logged) for logged in self.of(voter) if logged.waiting), None)

    def answer(self, question: Question, answer: object) -> bool:
        """Record a rating, or the statement liked less. Returns whether that is new."""
        require_question(question)
        is_rating = len(question.statements) == 1
        choices = (1, 2, 3, 4, 5) if is_rating else question.statements
        if not isinstance(answer, Hashable) or answer not in choices or (is_rating and isinstance(answer, bool)):
            if is_rating:
                raise VetocoreError(f"A rating is a whole number from 1 (worst) to 5 (best), not {clip(answer)}.")
            raise VetocoreError(f"{clip(answer)} was not asked about. Answer with one of {list(choices)}.")
        logged = self._find(question)
        if logged.answer == answer:
            return False
        self._require_unanswered(logged)
        logged.answer, logged.skipped = int(next(choice for choice in choices if choice == answer)), False
        self.changes += 1
        return True

    def skip(self, question: Question) -> None:
        require_question(question)
        logged = self._find(question)
        self._require_unanswered(logged)
        self.changes += not logged.skipped
        logged.skipped = True

    def undo(self, voter: int, question: Question | None, kind: str) -> LoggedQuestion:
        """Open one of a voter's questions again, by default the last that they answered or skipped, and return it."""
        done = [logged for logged in self.of(voter) if not logged.waiting]
        if question is not None:
            done = [logged for logged in done if self.shown(logged) == question]
        if not done:
            raise VetocoreError(f"Voter {voter} has no {kind if question is None else 'such answer'} to undo.")
        done[-1].answer, done[-1].skipped = None, False
        self.changes += 1
        return done[-1]

    def _find(self, question: Question) -> LoggedQuestion:
        for logged in reversed(self.of(question.voter)):
            if self.shown(logged) == question:
                return logged
        raise VetocoreError(f"That is not voter {question.voter}'s open question. Call `question` for it.")

    @staticmethod
    def _require_unanswered(logged: LoggedQuestion) -> None:
        if logged.answer is not None:
            earlier = f"the rating {logged.answer}" if logged.leader is None else "another answer"
            raise VetocoreError(f"This question already has {earlier}. Call `undo` first.")
