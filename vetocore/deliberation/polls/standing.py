"""Where a poll's leader stands: its proved bounds, and whether the answers refute it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypedDict

from vetocore.core.asking.bounds import ProvedBounds, proved_bounds
from vetocore.core.asking.comparisons import check_predictions
from vetocore.core.asking.leader import Refutation, refutation
from vetocore.core.estimate.judgements import judgements
from vetocore.core.orders import Pair
from vetocore.core.result import Claim
from vetocore.deliberation.round.poll_snapshot import PollSnapshot
from vetocore.results.scores import ScoredStatement, score
from vetocore.store.tables.polls import PollQuestion
from vetocore.wording.claims import guarantee
from vetocore.wording.translator import translator


class PredictionCheck(TypedDict):
    """Of the people's comparisons on which a model's predicted ballots took a side, how many they had right."""

    right: int
    checked: int
    share: float


@dataclass(frozen=True)
class Standing:
    """`scored` is for those who answered."""

    snapshot: PollSnapshot
    scored: ScoredStatement
    bounds: ProvedBounds

    @classmethod
    def of(cls, snapshot: PollSnapshot, position: int) -> "Standing":
        (scored,) = score(snapshot.answered.profile, [position], seed=snapshot.poll.seed, estimates=bool(snapshot.rows))
        return cls(snapshot, scored, proved_bounds(snapshot.invited.profile, position))

    @property
    def guarantee(self) -> str:
        bounds, covered = self.bounds, self.snapshot.answered.coverage
        claim = Claim("poll", covered, float(bounds.answered), float(bounds.at_least), mass=self.snapshot.poll.mass)
        return guarantee(translator(), replace(claim, at_most_invited=float(bounds.invited)))

    @property
    def judged(self) -> bool:
        """Whether anyone has said anything of it, or nothing needs saying."""
        return bool(judgements(self.snapshot.answered.profile).judged[self.scored.index]) or not self.bounds.answered

    def refutation(self, answers: list[PollQuestion]) -> Refutation | None:
        return refutation(self.snapshot.data, self.scored.index, self.bounds)

    def comparisons(self, answers: list[PollQuestion]) -> list[PollQuestion]:
        """Those between it, as the leader, and a statement that is still there."""
        statements, number = self.snapshot.group.statements, self.snapshot.numbers[self.scored.index]
        return [each for each in answers if each.leader == number and each.statement in statements]


def people_counts(snapshot: PollSnapshot) -> tuple[int, int]:
    """How many answered, and how many were invited."""
    profile = snapshot.invited.profile
    return sum(profile.counts[row] for row in snapshot.rows), profile.voter_count


def prediction_check(snapshot: PollSnapshot, answers: list[PollQuestion]) -> PredictionCheck | None:
    if snapshot.predictions is None:
        return None
    row_of = {voter: row for row, voter in enumerate(snapshot.invited.voters)}
    column: dict[int | None, int] = {number: j for j, number in enumerate(snapshot.numbers)}
    pairs: dict[int, list[Pair]] = defaultdict(list)
    for question in answers:
        if question.leader and question.source != "model" and question.voter in row_of:
            better, worse = question.preferred, question.answer
            if better in column and worse in column:
                pairs[row_of[question.voter]].append((column[better], column[worse]))
    record = check_predictions(snapshot.predictions, pairs)
    if not record.checked:
        return None
    return {"right": record.right, "checked": record.checked, "share": record.right / record.checked}
