"""A poll in memory: a few ratings from each voter, given at any time, on statements chosen from the ratings so far."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from vetocore.core import limits
from vetocore.core.asking.arguments import member, require_question, whole_number
from vetocore.core.asking.comparisons import with_comparisons
from vetocore.core.asking.leader import choose_leader, unjudged
from vetocore.core.asking.policy import NewQuestion, QuestionPicker, RatingFit, fit_ratings
from vetocore.core.asking.poll_data import PollData, PollTerms
from vetocore.core.asking.proof import Proof
from vetocore.core.asking.question_log import LoggedQuestion, QuestionLog
from vetocore.core.asking.steering import FOLLOW_UP, refit_due, with_ratings
from vetocore.core.errors import NoWinnerYet, VetocoreError, clip
from vetocore.core.estimate import Estimate, estimate
from vetocore.core.exact import Exact, Number, exact_all
from vetocore.core.orders import Pair
from vetocore.core.profile import Profile
from vetocore.core.rules import DEFAULT_RULE, Rule, get_rule
from vetocore.core.runs.veto_run import Question


class Poll:
    """Finds a leader from a few ratings a voter.

    Ask `question(voter)` of whoever is there and pass the reply to `answer`; then read `leader`, or `confirm` it.
    Voters and statements are numbered from 0, and keep their numbers when others leave.

    Args:
        weights: The number of voters, or each one's weight.
        mass: The number of statements, or each one's mass.
        per_person: The most statements that a voter rates, unless they ask for more.
        seed: The same seed and answers give the same questions.
        one_visit: Follow each voter's ratings at once with comparisons against the leader of the moment.
        follow_up: The most comparisons in such a visit.
        rule: The rule that chooses the leader, or its name.
    """

    def __init__(
        self,
        weights: int | Iterable[Number],
        mass: int | Iterable[Number],
        per_person: int = 12,
        *,
        seed: int = 0,
        one_visit: bool = False,
        follow_up: int = FOLLOW_UP,
        rule: str | Rule = DEFAULT_RULE,
    ) -> None:
        if not isinstance(one_visit, bool):
            raise VetocoreError(f"`one_visit` must be True or False, not {clip(one_visit)}.")
        self._terms = PollTerms(
            whole_number(per_person, "per_person", 2),
            whole_number(follow_up, "follow_up", 0),
            whole_number(seed, "seed", 0),
            one_visit,
        )
        self._rule = get_rule(rule)
        if self._rule.kind == "model":
            raise VetocoreError(f"The rule '{self._rule.name}' needs a model, so it cannot lead a poll. Use another.")
        self._weights = _amounts(weights, "weights", "A weight", limits.VOTERS)
        self._mass = _amounts(mass, "mass", "A mass", limits.STATEMENTS)
        limits.check_size(len(self._weights), len(self._mass))
        self._next_voter, self._next_statement = len(self._weights), len(self._mass)
        self._log = QuestionLog(self._terms.seed)
        self._times_shown: Counter[int] = Counter()
        self._fit, self._changes_at_fit = RatingFit([]), 0
        self._cached_data: PollData | None = None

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
        """What the answers say about each voter's order. Equal ratings leave it unknown."""
        return self._data.invited

    @property
    def estimate(self) -> Estimate:
        """Each statement's estimated ε and support among those who answered. No guarantee rests on it."""
        return estimate(self.profile, self._terms.seed)

    @property
    def leader(self) -> int | None:
        """The statement that the poll would announce now, or None while the answers are too few and more may come."""
        if not self._can_fit():
            return None
        try:
            return self.statements[choose_leader(self._data)]
        except NoWinnerYet:
            return None

    @property
    def unjudged(self) -> list[int]:
        """The statements that too few have seen for the poll to say anything of them."""
        return [self._data.statements[j] for j in unjudged(self._data)]

    def question(self, voter: int) -> Question | None:
        """Get a voter's next question, which stays the same until it is answered or skipped.

        Returns:
            One statement to rate from 1 to 5; or, in a poll of one visit, two of which to name the one liked less.
            None when the voter is done.
        """
        voter = member(voter, self._weights, "voter")
        if not self._log.open_question(voter):
            self._put(voter, self._picker().next_question(voter, self._log.of(voter)))
        return self._log.open_question(voter)

    def answer(self, question: Question, rating: int) -> None:
        """Record an answer. Giving the same one again changes nothing.

        Args:
            question: What `question` returned.
            rating: From 1 (worst) to 5 (best). For a comparison, the statement liked less.
        """
        self._require_voter_of(question)
        if self._log.answer(question, rating):
            self._cached_data = None

    def skip(self, question: Question) -> None:
        """Pass over a question. That uses one of the voter's turns, and says nothing of their preferences."""
        self._require_voter_of(question)
        self._log.skip(question)
        self._cached_data = None

    def undo(self, voter: int, question: Question | None = None) -> None:
        """Take back a voter's answer to `question`, by default their last, and open that question again."""
        undone = self._log.undo(member(voter, self._weights, "voter"), question, "rating")
        if not self._is_current(undone):
            self._forget([undone])
        self._cached_data = None

    def rate_more(self, voter: int) -> None:
        """Give a voter up to `per_person` more statements to rate, which `question` then returns."""
        voter = member(voter, self._weights, "voter")
        picker, own = self._picker(), self._log.of(voter)
        allowance = picker.allowance_with_more(own)
        while new := picker.next_rating(voter, own, allowance):
            self._put(voter, new)

    def add_voter(self, weight: Number = 1) -> int:
        """Invite one more voter, and return their number."""
        limits.check_size(len(self._weights) + 1, len(self._mass))
        voter = self._next_voter
        self._weights[voter] = exact_all([weight], "A weight")[0]
        self._next_voter += 1
        self._cached_data = None
        return voter

    def add_statement(self, mass: Number = 1) -> int:
        """Add a statement, and return its number. It is shown first until it has caught up with the others."""
        limits.check_size(len(self._weights), len(self._mass) + 1)
        statement = self._next_statement
        self._mass[statement] = exact_all([mass], "A mass")[0]
        self._next_statement += 1
        self._cached_data = None
        return statement

    def withdraw_voter(self, voter: int) -> None:
        """Remove a voter and their answers."""
        voter = member(voter, self._weights, "voter")
        del self._weights[voter]
        self._forget(self._log.of(voter))
        self._cached_data = None

    def withdraw_statement(self, statement: int) -> None:
        """Remove a statement. Open questions about it lapse."""
        del self._mass[member(statement, self._mass, "statement")]
        self._forget([logged for logged in self._log.waiting() if not self._is_current(logged)])
        self._cached_data = None

    def confirm(self, follow_up: int = 3, statement: int | None = None) -> Proof:
        """Begin to prove a bound, on the poll as it stands now. The poll itself can go on.

        Args:
            follow_up: The most comparisons with this leader that a voter makes, counting any made in their visit.
            statement: The statement to prove a bound for, if not the leader.

        Returns:
            The proof. Its bounds can be read at once, which is all that a poll of one visit needs.
        """
        data = self._data
        terms = replace(self._terms, follow_up=whole_number(follow_up, "follow_up", 0))
        leader = (
            choose_leader(data) if statement is None else data.column_of[member(statement, self._mass, "statement")]
        )
        # An absentee cannot be waited for here, as `Proof.done` would never come.
        return Proof.of_poll(replace(data, terms=terms), leader, {data.voters[row] for row in data.present})

    @property
    def _data(self) -> PollData:
        if self._cached_data is None:
            if not (self._weights and self._mass):
                raise VetocoreError("The poll needs a voter and a statement. Add at least one of each.")
            profile, history = self._build_profile(), self._log.history()
            self._cached_data = PollData(self._terms, self._rule, profile, self.voters, self.statements, history)
        return self._cached_data

    def _build_profile(self) -> Profile:
        blank = np.full((len(self._weights), len(self._mass)), np.nan, np.float32)
        ids = tuple(f"s{statement + 1}" for statement in self._mass)
        profile = replace(
            Profile.from_ranks(blank, self._weights.values(), self._mass.values()),
            ids=ids,
            texts=ids,
            voter_ids=tuple(f"v{voter + 1}" for voter in self._weights),
        )
        column = {statement: j for j, statement in enumerate(self._mass)}
        ratings: dict[int, dict[int, int]] = {}
        pairs: dict[int, list[Pair]] = {}
        for row, voter in enumerate(self._weights):
            own = [logged for logged in self._log.of(voter) if self._is_current(logged)]
            given = {column[each.statement]: each.answer for each in own if each.leader is None and each.answer}
            ratings[row] = given
            for better, worse in filter(None, (logged.pair for logged in own)):
                # A rating that was changed later overrules a comparison.
                if given.get(column[better], 5) >= given.get(column[worse], 1):
                    pairs.setdefault(row, []).append((column[better], column[worse]))
        return with_comparisons(with_ratings(profile, ratings), pairs)

    def _picker(self) -> QuestionPicker:
        each = min(self._terms.per_person, len(self._mass))
        leader_gone = bool(self._fit.contenders) and self._fit.contenders[0] not in self._mass
        due = leader_gone or refit_due(self._changes_at_fit, self._log.changes, len(self._weights), each)
        if due and self._can_fit():
            self._fit, self._changes_at_fit = fit_ratings(self._data), self._log.changes
        times_shown = {statement: self._times_shown[statement] for statement in self._mass}
        return QuestionPicker(self._terms, times_shown, self._fit.contenders, lambda: self._fit.guide)

    def _put(self, voter: int, new: NewQuestion | None) -> None:
        if new:
            self._log.add(voter, *new)
            self._times_shown[new.statement] += new.leader is None

    def _forget(self, questions: list[LoggedQuestion]) -> None:
        self._times_shown.subtract(logged.statement for logged in questions if logged.leader is None)
        self._log.remove(questions)

    def _is_current(self, logged: LoggedQuestion) -> bool:
        return logged.statement in self._mass and (logged.leader is None or logged.leader in self._mass)

    def _require_voter_of(self, question: Question) -> None:
        require_question(question)
        member(question.voter, self._weights, "voter")

    def _can_fit(self) -> bool:
        return any(self._weights.values()) and any(self._mass.values())


def _amounts(values: int | Iterable[Number], name: str, what: str, most: int) -> dict[int, Exact]:
    if isinstance(values, Iterable):
        return dict(enumerate(exact_all(values, what)))
    count = whole_number(values, name, 0)
    if count > most:
        raise VetocoreError(f"`{name}` is {count:,}, past the limit of {most:,}. Use a sample.")
    return dict.fromkeys(range(count), 1)
