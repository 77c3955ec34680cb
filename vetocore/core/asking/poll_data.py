"""What a poll's policy decides on: its terms, the questions put so far, and the answers as a profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from vetocore.core.acceptance import Acceptance, Responses
from vetocore.core.profile import Profile
from vetocore.core.rules import Rule
from vetocore.core.selection import ACCEPTED_CORE, restricted_to


@dataclass(frozen=True)
class PollTerms:
    """How much a poll asks: `per_person` ratings and `follow_up` comparisons, in `one_visit` or in two."""

    per_person: int
    follow_up: int
    seed: int
    one_visit: bool = False


class QuestionRecord(Protocol):
    """A question put to a voter: rate `statement` or, if there is a `leader`, compare the two.

    `answer` is the rating, or the statement liked less. It is None while the question waits, and if it was skipped.
    """

    @property
    def voter(self) -> int: ...
    @property
    def statement(self) -> int: ...
    @property
    def leader(self) -> int | None: ...
    @property
    def answer(self) -> int | None: ...
    @property
    def skipped(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class PollData:
    """A poll at one moment, whether it is kept in memory or in a database.

    Attributes:
        terms: How much the poll asks.
        rule: The rule that chooses its leader.
        invited: The answers that a proof may rest on, with a row for every voter.
        voters: The number that the poll's owner gives to each row.
        statements: The same for each column.
        history: The questions that were answered or skipped, in the order asked and under those numbers.
        predictions: Predicted ballots with the same rows and columns, if there are any. They only steer.
    """

    terms: PollTerms
    rule: Rule
    invited: Profile
    voters: Sequence[int]
    statements: Sequence[int]
    history: Sequence[QuestionRecord]
    predictions: Profile | None = None

    @cached_property
    def row_of(self) -> dict[int, int]:
        return {voter: row for row, voter in enumerate(self.voters)}

    @cached_property
    def column_of(self) -> dict[int, int]:
        return {statement: column for column, statement in enumerate(self.statements)}

    @cached_property
    def present(self) -> list[int]:
        """The rows of those who have answered."""
        return [row for row, count in enumerate(self.invited.answer_counts) if count]

    @cached_property
    def answered(self) -> Profile:
        """The profile of those who have answered, or of everyone while nobody with any weight has."""
        profile = self.invited
        if len(self.present) == len(profile.ranks) or not any(profile.weights[row] for row in self.present):
            return profile
        return profile.subset(voters=self.present)

    @cached_property
    def acceptance(self) -> Acceptance:
        """Who accepts each statement, among those who have said."""
        return Acceptance(self.answered, self.terms.seed, everyone=self.invited)

    @cached_property
    def lowest_acceptance(self) -> NDArray[np.float64]:
        """For each column, a cautious estimate of the share who accept it in the camp where that is lowest."""
        return np.asarray(np.min([said.cautious_share for said in self.by_camp], axis=0))

    @property
    def by_camp(self) -> list[Responses]:
        """What each camp said of the statements, or the whole group if it has no camps."""
        return [said for _, said in self.acceptance.camps] or [self.acceptance.overall]

    @cached_property
    def eligible(self) -> list[int]:
        """The columns that the rule chooses among. Only `accepted_core` leaves any out."""
        accepted = sorted(self.acceptance.accepted) if self.rule.name == ACCEPTED_CORE else []
        return accepted or list(range(len(self.statements)))

    @cached_property
    def contest(self) -> Profile:
        """`answered` on the `eligible` columns alone."""
        return restricted_to(self.answered, self.eligible)

    @property
    def checks_predictions(self) -> bool:
        """Whether there are predictions and no ratings. The estimate is then no guide to anyone's tastes."""
        return self.predictions is not None and self.invited.ratings is None

    def comparisons_with(self, leader: int) -> list[QuestionRecord]:
        """The comparisons answered or skipped while the statement in this column was the leader."""
        return [question for question in self.history if question.leader == self.statements[leader]]
