"""Where a poll's leader stands: its proved bounds, and whether the answers refute it."""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from typing import TypedDict

from vetocore.core.asking.bounds import ProvedBounds, proved_bounds
from vetocore.core.asking.comparisons import check_predictions
from vetocore.core.asking.leader import Refutation, refutation
from vetocore.core.errors import plural
from vetocore.core.estimate.judgements import judgements
from vetocore.core.mass import mass_note
from vetocore.core.orders import Pair
from vetocore.deliberation.round.poll_snapshot import PollSnapshot
from vetocore.results.scores import ScoredStatement, describe_sources, score, source_counts
from vetocore.store.tables.polls import PollQuestion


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
        answered, invited = people_counts(self.snapshot)
        if not answered and self.bounds.invited:
            return "Nobody has answered yet, so nothing is proved."
        who = plural(answered, "voter") + (" who answered" if answered < invited else "")
        if self.bounds.answered:
            sentences = [
                f"For the {who}, this statement's critical ε is proved to be at most {_up(self.bounds.answered)}."
            ]
        else:
            sentences = [
                f"For the {who}, it is proved that no coalition can block this statement: its critical ε is 0."
            ]
        if self.bounds.at_least:
            sentences.append(f"A coalition can block it, by at least {float(self.bounds.at_least):.3g}.")
        if answered < invited:
            sentences.append(
                f"For all {invited:,} invited, whatever the others think, it is at most {_up(self.bounds.invited)}."
            )
        sentences.append(mass_note(self.snapshot.poll.mass))
        return " ".join(sentences).strip()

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


def _up(bound: Fraction) -> str:
    """Rounded up, since a bound rounded down would claim too much."""
    return f"{ceil(bound * 1000) / 1000:g}"


def people_counts(snapshot: PollSnapshot) -> tuple[int, int]:
    """How many answered, and how many were invited."""
    profile = snapshot.invited.profile
    return sum(profile.counts[row] for row in snapshot.rows), profile.voter_count


def covers(snapshot: PollSnapshot) -> str:
    answered, invited = people_counts(snapshot)
    if not answered:
        return f"Covers nobody yet: none of the {invited:,} invited has answered."
    profile = snapshot.answered.profile
    who = plural(answered, "voter")
    if answered < invited:
        who += f" who answered, of {invited:,} invited,"
    sources = {source: count for source, count in source_counts(profile).items() if source != "missing"}
    statements = plural(profile.statement_count, "statement")
    return f"Covers only the {who} and the {statements} listed. {describe_sources(sources)}{snapshot.answered.label}"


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
