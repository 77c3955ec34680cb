"""A poll: a few ratings from each voter, given at any time, on statements chosen from the ratings so far."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from vetocore.core import limits
from vetocore.core.asking.arguments import member, require_question, whole_number
from vetocore.core.asking.proof import Proof
from vetocore.core.asking.steering import next_to_rate, refit_due, steer, with_ratings
from vetocore.core.asking.veto_run import Question
from vetocore.core.errors import NoWinnerYet, VetocoreError, clip
from vetocore.core.estimate import Estimate, estimate
from vetocore.core.exact import Exact, Number, exact_all
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.seeds import child_seed
from vetocore.core.selection import decide


class Poll:
    """Ask `question(voter)` of whoever is there and pass the rating to `answer`; then read `leader`, or `confirm` it.

    Give the number of voters and statements, or their weights and mass. Both are numbered from 0, and keep their
    numbers when others leave. Each voter rates at most `per_person` statements.
    """

    def __init__(
        self, weights: int | Iterable[Number], mass: int | Iterable[Number], per_person: int = 12, *, seed: int = 0
    ) -> None:
        self._per_person, self._seed = whole_number(per_person, "per_person", 2), whole_number(seed, "seed", 0)
        self._weights = _amounts(weights, "weights", "A weight", limits.VOTERS)
        self._mass = _amounts(mass, "mass", "A mass", limits.STATEMENTS)
        limits.check_size(len(self._weights), len(self._mass))
        self._next_voter, self._next_statement = len(self._weights), len(self._mass)
        # Each voter's ratings in the order given. Those of a withdrawn statement still count towards `per_person`.
        self._ratings: dict[int, dict[int, int]] = {voter: {} for voter in self._weights}
        self._open: dict[int, int] = {}
        self._shown: Counter[int] = Counter()
        self._contenders: list[int] = []
        self._answers = self._answers_at_fit = 0
        self._profile: Profile | None = None

    @property
    def voters(self) -> list[int]:
        """The voter in each row of `profile`."""
        return list(self._weights)

    @property
    def statements(self) -> list[int]:
        """The statement in each column of `profile` and `estimate`."""
        return list(self._mass)

    @property
    def profile(self) -> Profile:
        """What the ratings say about each voter's order. Equal ratings leave it unknown."""
        if self._profile is None:
            if not (self._weights and self._mass):
                raise VetocoreError("The poll needs a voter and a statement. Add at least one of each.")
            blank = np.full((len(self._weights), len(self._mass)), np.nan, np.float32)
            ids = tuple(f"s{statement + 1}" for statement in self._mass)
            profile = replace(
                Profile.from_ranks(blank, self._weights.values(), self._mass.values()),
                ids=ids,
                texts=ids,
                voter_ids=tuple(f"v{voter + 1}" for voter in self._weights),
            )
            column = self._columns()
            ratings = {
                row: {column[j]: rating for j, rating in given.items() if j in column}
                for row, given in enumerate(self._ratings.values())
            }
            self._profile = with_ratings(profile, ratings)
        return self._profile

    @property
    def estimate(self) -> Estimate:
        """Each statement's estimated ε and support among those who answered. No guarantee rests on it."""
        return estimate(self.profile, self._seed)

    @property
    def leader(self) -> int | None:
        """The statement that `select` would choose now, or None while the answers are too few and more may come."""
        if not self._can_fit():
            return None
        try:
            return self._chosen()
        except NoWinnerYet:
            return None

    def question(self, voter: int) -> Question | None:
        """How does this voter rate one statement, from 1 to 5? None when they are done."""
        voter = member(voter, self._weights, "voter")
        if voter not in self._open:
            statement = self._next_statement_for(voter)
            if statement is None:
                return None
            self._open[voter] = statement
            self._shown[statement] += 1
        return Question(voter, (self._open[voter],))

    def answer(self, question: Question, rating: int) -> None:
        """Record a rating from 1 (worst) to 5 (best). Giving the same one again changes nothing."""
        require_question(question)
        voter = member(question.voter, self._weights, "voter")
        if isinstance(rating, bool) or not isinstance(rating, Hashable) or rating not in (1, 2, 3, 4, 5):
            raise VetocoreError(f"A rating is a whole number from 1 (worst) to 5 (best), not {clip(rating)}.")
        for statement, earlier in self._ratings[voter].items():
            if question.statements == (statement,):
                if earlier != rating:
                    raise VetocoreError(f"This question already has the rating {earlier}. Call `undo` first.")
                return
        if voter not in self._open or question.statements != (self._open[voter],):
            raise VetocoreError(f"That is not voter {voter}'s open question. Call `question` for it.")
        self._ratings[voter][self._open.pop(voter)] = int(rating)
        self._note_change(1)

    def undo(self, voter: int) -> None:
        """Take back this voter's last rating, and open that question again."""
        voter = member(voter, self._weights, "voter")
        if not self._ratings[voter]:
            raise VetocoreError(f"Voter {voter} has no rating to undo.")
        if voter in self._open:
            self._shown[self._open.pop(voter)] -= 1
        statement, _ = self._ratings[voter].popitem()
        if statement in self._mass:
            self._open[voter] = statement
        self._note_change(-1)

    def add_voter(self, weight: Number = 1) -> int:
        """Invite one more voter, and return their number."""
        limits.check_size(len(self._weights) + 1, len(self._mass))
        voter = self._next_voter
        self._weights[voter], self._ratings[voter] = exact_all([weight], "A weight")[0], {}
        self._next_voter += 1
        self._note_change()
        return voter

    def add_statement(self, mass: Number = 1) -> int:
        """Add a statement, and return its number. It is shown first until it has caught up with the others."""
        limits.check_size(len(self._weights), len(self._mass) + 1)
        statement = self._next_statement
        self._mass[statement] = exact_all([mass], "A mass")[0]
        self._next_statement += 1
        self._note_change()
        return statement

    def withdraw_voter(self, voter: int) -> None:
        """Remove a voter and their ratings."""
        voter = member(voter, self._weights, "voter")
        del self._weights[voter]
        ratings = self._ratings.pop(voter)
        self._shown.subtract(ratings.keys())
        if voter in self._open:
            self._shown[self._open.pop(voter)] -= 1
        self._note_change(-len(ratings))

    def withdraw_statement(self, statement: int) -> None:
        """Remove a statement. Open questions about it lapse."""
        statement = member(statement, self._mass, "statement")
        del self._mass[statement]
        self._open = {voter: shown for voter, shown in self._open.items() if shown != statement}
        self._note_change()

    def confirm(self, follow_up: int = 3, statement: int | None = None) -> Proof:
        """Begin to prove a bound for the leader, or for `statement`, on the poll as it stands now."""
        whole_number(follow_up, "follow_up", 0)
        leader = self._chosen() if statement is None else member(statement, self._mass, "statement")
        profile = self.profile
        proof = Proof(profile, self._columns()[leader], follow_up, seed=self._seed)
        # One comparison from an absentee would count all their unknown answers against the leader.
        present = {row for row, count in enumerate(profile.answer_counts) if count}
        return proof._numbered(self.voters, self.statements, askable=present)

    def _chosen(self) -> int:
        # Once everyone has answered all they will be asked, waiting brings nothing. The proof shows what it is worth.
        finished = all(self._done(voter) for voter in self._weights) and any(self.profile.answer_counts)
        return self.statements[decide(self.profile, get_rule(DEFAULT_RULE), self._seed, insist=finished)[0]]

    def _done(self, voter: int) -> bool:
        ratings = self._ratings[voter]
        return len(ratings) >= self._per_person or all(statement in ratings for statement in self._mass)

    def _next_statement_for(self, voter: int) -> int | None:
        if self._done(voter):
            return None
        ratings, column = self._ratings[voter], self._columns()
        rated = [column[j] for j in ratings if j in column]
        allowance = self._per_person - (len(ratings) - len(rated))
        statements = self.statements
        each = min(self._per_person, len(statements))
        if refit_due(self._answers_at_fit, self._answers, len(self._weights), each) and self._can_fit():
            steering = steer(self.profile, child_seed(self._seed, "fit", self._answers))
            self._contenders, self._answers_at_fit = [statements[j] for j in steering.contenders], self._answers
        contenders = [column[j] for j in self._contenders if j in column]
        shown = [self._shown[j] for j in statements]
        chosen = next_to_rate(contenders, shown, rated, allowance, child_seed(self._seed, "voter", voter))
        return None if chosen is None else statements[chosen]

    def _can_fit(self) -> bool:
        return any(self._weights.values()) and any(self._mass.values())

    def _columns(self) -> dict[int, int]:
        return {statement: column for column, statement in enumerate(self._mass)}

    def _note_change(self, answers: int = 0) -> None:
        self._answers += answers
        self._profile = None


def _amounts(values: int | Iterable[Number], name: str, what: str, most: int) -> dict[int, Exact]:
    if isinstance(values, Iterable):
        return dict(enumerate(exact_all(values, what)))
    count = whole_number(values, name, 0)
    if count > most:
        raise VetocoreError(f"`{name}` is {count:,}, past the limit of {most:,}. Use a sample.")
    return dict.fromkeys(range(count), 1)
