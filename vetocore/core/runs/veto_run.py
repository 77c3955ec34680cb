"""A veto run: a state machine that yields a question and takes an answer, whoever gives it.

With ε = 0 a run stops at one survivor, since all the remaining weight can go to it. Each min-query ends a voter's turn
or removes a statement, so n voters and m statements take at most n + m - 2, unless lists are asked in parts.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vetocore.core.bitsets import bitset, members
from vetocore.core.cancelling import checkpoint
from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.exact import Number, exact_all, exact_epsilon, whole
from vetocore.core.profile import Profile
from vetocore.core.runs.planning import SampleBound, sample_size
from vetocore.core.runs.schedule import Schedule, draw_copies, sampled, whole_group

Query = Literal["min", "pairwise"]


@dataclass(frozen=True)
class Question:
    """Which of these statements does this voter like least? Both are given by position."""

    voter: int
    statements: tuple[int, ...]


class VetoRun:
    """Ask `question` and pass the reply to `answer`, until `question` is None; then read `winner`.

    The state follows from the schedule and the answers alone, so a run is restored by passing `answers`.
    `known` holds ballots that need not be asked again. A question shows at most `most` statements, whose
    `sizes` add up to at most `room` (but always two).
    """

    def __init__(
        self,
        schedule: Schedule,
        *,
        most: int | None = None,
        sizes: Sequence[int] = (),
        room: int = 0,
        known: Profile | None = None,
        answers: Iterable[tuple[Question, int]] = (),
    ) -> None:
        self._turns, self._capacity = schedule.turns, list(schedule.capacity)
        self._most, self._sizes, self._room, self._known = most, sizes, room, known
        self._place = {statement: k for k, statement in enumerate(schedule.order)}
        self._standing = bitset(schedule.order)
        self._order = np.array(schedule.order)
        self._last_turn = {voter: turn for turn, (voter, _) in enumerate(schedule.turns)}
        self._turn, self._spent = 0, 0
        self._above: dict[int, dict[int, int]] = {}
        self._earlier: dict[int, list[tuple[Question, int]]] = defaultdict(list)
        for question, least in answers:
            self._earlier[question.voter].append((question, least))
        self.question: Question | None = self._advance()

    @classmethod
    def start(
        cls,
        weights: int | Iterable[Number],
        mass: int | Iterable[Number],
        query: Query = "min",
        *,
        epsilon: Number | None = None,
        delta: float | None = None,
        bound: SampleBound = "tight",
        seed: int = 0,
        max_statements: int | None = None,
    ) -> "VetoRun":
        """Begin a run over this many voters and statements, or over their weights and mass.

        With `epsilon` and `delta` it samples both. Otherwise it asks the whole group, for ε = 0 or `epsilon`.
        """
        if query not in ("min", "pairwise"):
            raise unknown("query", query, ["min", "pairwise"])
        voters, statements = (
            [1] * values if isinstance(values, int | np.integer) else whole(exact_all(values, what))
            for values, what in ((weights, "A weight"), (mass, "A mass"))
        )
        if not (any(voters) and any(statements)):
            raise VetocoreError("A run needs a voter with weight and a statement with mass. Give at least one of each.")
        if delta is None:
            schedule = whole_group(voters, statements, seed, exact_epsilon(epsilon or 0))
        else:
            schedule = sampled(voters, draw_copies(statements, sample_size(epsilon or 0, delta, bound), seed), seed)
        return cls(schedule, most=2 if query == "pairwise" else max_statements)

    @property
    def survivors(self) -> list[int]:
        """The statements still standing. Once the run is done, each of them has its guarantee."""
        return list(members(self._standing))

    @property
    def winner(self) -> int | None:
        """Once done, the survivor that was struck least."""
        return None if self.question else max(self._order.tolist(), key=self._capacity.__getitem__)

    @property
    def progress(self) -> tuple[int, int, int]:
        """Turns taken, turns at most, and statements standing."""
        return self._turn, len(self._turns), len(self._order)

    def answer(self, least: int) -> None:
        if self.question is None:
            raise VetocoreError("The run is done, and has no open question. Read its winner.")
        if least not in self.question.statements:
            raise VetocoreError(f"{least} was not asked about. Answer with one of {list(self.question.statements)}.")
        _learn(self._knowledge(self.question.voter), self.question.statements, int(least))
        self.question = self._advance()

    def _advance(self) -> Question | None:
        """Take every veto that the answers so far settle, up to the first that needs a question."""
        while len(self._order) > 1 and self._turn < len(self._turns):
            checkpoint()
            voter, budget = self._turns[self._turn]
            if self._spent == budget:
                if self._last_turn[voter] == self._turn:
                    self._above.pop(voter, None)
                self._turn, self._spent = self._turn + 1, 0
                continue
            lowest = self._lowest(voter)
            if len(lowest) > 1:
                return Question(voter, self._part(lowest))
            (statement,) = lowest
            struck = min(budget - self._spent, self._capacity[statement])
            self._spent += struck
            self._capacity[statement] -= struck
            if not self._capacity[statement]:
                self._standing ^= 1 << statement
                self._order = self._order[self._order != statement]
        return None

    def _lowest(self, voter: int) -> list[int]:
        """The standing statements that may yet be this voter's least liked, the least tested first."""
        if self._known is not None and (ranks := self._known.ranks[voter][self._order]).min() >= 0:
            return [int(self._order[ranks.argmax()])]
        above, standing = self._knowledge(voter), self._standing
        cleared = 0
        for statement, better in above.items():
            if standing >> statement & 1:
                cleared |= better
        # Matching like with like makes a knockout tournament, so the next lowest takes about log m questions.
        return sorted(members(standing & ~cleared), key=lambda j: (above.get(j, 0).bit_count(), self._place[j]))

    def _part(self, lowest: list[int]) -> tuple[int, ...]:
        part, used = list[int](), 0
        for statement in lowest:
            used += self._sizes[statement] if self._sizes else 0
            if len(part) >= 2 and (used > self._room or len(part) >= (self._most or len(lowest))):
                break
            part.append(statement)
        return tuple(sorted(part, key=self._place.__getitem__))

    def _knowledge(self, voter: int) -> dict[int, int]:
        """For each statement, the bitset of those that the voter is known to like at least as much."""
        if voter not in self._above:
            above = self._above[voter] = {}
            if self._known is not None and voter in self._known.orders:
                order = self._known.orders[voter]
                # Any order of tied statements keeps the guarantee, so they are never asked about.
                above.update({j: better | order.level[j] & ((1 << j) - 1) for j, better in order.above.items()})
            elif self._known is not None:
                ranks, better = self._known.ranks[voter].tolist(), 0
                for j in sorted((j for j in self._place if ranks[j] >= 0), key=lambda j: (ranks[j], -self._place[j])):
                    above[j], better = better, better | 1 << j
            for question, least in self._earlier.pop(voter, ()):
                _learn(above, question.statements, least)
        return self._above[voter]


def _learn(above: dict[int, int], shown: Sequence[int], least: int) -> None:
    better = 0
    for statement in shown:
        if statement != least:
            better |= above.get(statement, 0) | 1 << statement
    for statement, bits in above.items():
        if bits >> least & 1:
            above[statement] = bits | better
    above[least] = above.get(least, 0) | better
