"""Where a poll's leader stands: its score, its proved bounds, and whether the answers refute it."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypedDict

from vetocore.core.asking import leader
from vetocore.core.asking.bounds import ProvedBounds, careful_bound, count_judges, judged_bound
from vetocore.core.asking.comparisons import check_predictions
from vetocore.core.asking.leader import Refutation
from vetocore.core.asking.poll_data import PollData
from vetocore.core.epsilon import critical_epsilon
from vetocore.core.orders import Pair
from vetocore.core.result import Claim
from vetocore.deliberation.round.poll_snapshot import PollSnapshot
from vetocore.results.scores import ScoredStatement, score


class PredictionCheck(TypedDict):
    """Of the people's comparisons on which a model's predicted ballots took a side, how many they had right."""

    right: int
    checked: int
    share: float


@dataclass(frozen=True)
class LeaderStatus:
    """The score and proved bounds of the statement at `position`. Each is worked out once, when first asked for."""

    snapshot: PollSnapshot
    position: int

    @property
    def _data(self) -> PollData:
        return self.snapshot.data

    @cached_property
    def scored(self) -> ScoredStatement:
        """Its score among those who answered."""
        data = self._data
        return score(data.answered, [self.position], seed=data.terms.seed, estimates=bool(data.present))[0]

    @cached_property
    def bounds(self) -> ProvedBounds:
        """Its exact bounds. Scoring has found two of them already, as the objections that prove them."""
        possible, certain = self.scored.objection, self.scored.certain_objection
        if possible and possible.certain:
            certain = possible
        answered, at_least = (each.margin if each else Fraction(0) for each in (possible, certain))
        data = self._data
        invited = answered if data.answered is data.invited else critical_epsilon(data.invited, self.position)
        return ProvedBounds(answered, invited, at_least)

    @cached_property
    def judged(self) -> int:
        """How many people rated it, or compared it with another statement."""
        return count_judges(self._data.answered, self.position)

    @cached_property
    def refutation(self) -> Refutation | None:
        """Why it should give way, were it the fixed leader."""
        return leader.refutation(self._data, self.position, self.bounds)

    @cached_property
    def claim(self) -> Claim:
        """All that is known of its ε, and for whom."""
        data, bounds = self._data, self.bounds
        careful = for_judges = None
        if data.present:
            careful = float(careful_bound(data.answered, self.position, data.terms.seed))
            for_judges = float(judged_bound(data.answered, self.position))
        return Claim(
            "poll",
            self.snapshot.answered.coverage,
            float(bounds.answered),
            float(bounds.at_least),
            at_most_invited=float(bounds.invited),
            careful=careful,
            judged=self.judged,
            at_most_judged=for_judges,
            unjudged=[data.invited.ids[j] for j in leader.unjudged(data) if j != self.position],
            mass=data.invited.mass_kind,
        )


def prediction_check(snapshot: PollSnapshot) -> PredictionCheck | None:
    """Mark a model's predicted ballots against people's comparisons. None if there is nothing to mark."""
    data = snapshot.data
    if data.predictions is None:
        return None
    pairs: dict[int, list[Pair]] = defaultdict(list)
    for question in snapshot.history:
        better, worse = question.preferred, question.answer
        is_real_comparison = question.leader and question.source != "model"
        if is_real_comparison and better and worse and {better, worse} <= data.column_of.keys():
            pairs[data.row_of[question.voter]].append((data.column_of[better], data.column_of[worse]))
    record = check_predictions(data.predictions, pairs)
    if not record.checked:
        return None
    return {"right": record.right, "checked": record.checked, "share": record.right / record.checked}
