"""The texts of a mediation, and how good each is for its audiences."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate.camps import camp_name
from vetocore.core.mediation.audiences import Dispute, joined
from vetocore.core.mediation.grouping import by_reaction
from vetocore.core.mediation.outcome import Disagreement, Finalist, Forecast

Shares = NDArray[np.float64]
FINALISTS = 3


@dataclass(eq=False)
class Candidate:
    """A draft, or a listed statement (which has an `id`). `judged` holds each turn's prediction by audience."""

    text: str
    id: str | None = None
    parent: "Candidate | None" = None
    change: str = ""
    judged: list[Shares] = field(default_factory=list)
    objections: list[str] = field(default_factory=list)
    faulty: bool = False

    @property
    def origin(self) -> "Candidate | None":
        """The listed statement that it grew from, or is."""
        if self.parent:
            return self.parent.origin
        return self if self.id else None

    @property
    def later_shares(self) -> Shares:
        """The predictions after the first. That one got a draft kept, and the best of many noisy ones is too high."""
        return np.asarray(np.mean(self.judged[1:] or self.judged, axis=0))


class CandidatePool:
    """The statements that a dispute starts from, and the drafts since. If `afresh`, a finalist must be judged twice."""

    def __init__(self, dispute: Dispute, afresh: bool) -> None:
        self.audiences, self._afresh = dispute.audiences, afresh
        self.by_text = {text: Candidate(text, id_) for id_, text in dispute.starts.items()}

    def real_shares(self, candidate: Candidate) -> Shares | None:
        """Each audience's acceptance as they gave it, if all of them have rated the text."""
        if any(candidate.text not in audience.rated for audience in self.audiences):
            return None
        return np.array([audience.rated[candidate.text] for audience in self.audiences])

    def shares(self, candidate: Candidate) -> Shares:
        """Each audience's acceptance: what they said, or else the mean of the predictions."""
        predicted = np.mean(candidate.judged, axis=0) if candidate.judged else np.zeros(len(self.audiences))
        pairs = zip(self.audiences, predicted, strict=True)
        return np.array([audience.rated.get(candidate.text, share) for audience, share in pairs])

    def overall(self, shares: Shares) -> float:
        """The whole group's acceptance."""
        return float(np.average(shares, weights=[audience.share for audience in self.audiences]))

    def _merit(self, shares: Shares) -> float:
        return float(shares.min()) + self.overall(shares) / 2

    def score(self, candidate: Candidate) -> float:
        """What texts are ranked by: the lowest audience's acceptance, plus half of the whole group's."""
        return self._merit(self.shares(candidate))

    def ranked(self, drafts_only: bool = False) -> list[Candidate]:
        """The usable texts, best first."""
        usable = [
            candidate
            for candidate in self.by_text.values()
            if not candidate.faulty and (candidate.judged if candidate.id is None else not drafts_only)
        ]
        return sorted(usable, key=self.score, reverse=True)

    def finalists(self) -> list[Candidate]:
        """The best drafts, in the order of their later predictions."""
        drafts = self.ranked(drafts_only=True)
        if self._afresh:
            drafts = [draft for draft in drafts if len(draft.judged) > 1]
        return sorted(drafts[:FINALISTS], key=lambda draft: self._merit(draft.later_shares), reverse=True)

    def join_audiences(self) -> None:
        """Parts that are merely worded alike become camps that react alike."""
        judged = [candidate for candidate in self.by_text.values() if candidate.judged]
        if not judged:
            return
        shares = np.array([audience.share for audience in self.audiences])
        camps = by_reaction(np.array([candidate.judged[0] for candidate in judged]).T, shares.tolist())
        for candidate in judged:
            (first,) = candidate.judged
            candidate.judged = [np.array([np.average(first[rows], weights=shares[rows]) for rows in camps])]
            candidate.objections = [candidate.objections[rows[int(first[rows].argmin())]] for rows in camps]
        self.audiences = [joined(camp_name(k), [self.audiences[row] for row in rows]) for k, rows in enumerate(camps)]

    def describe(self, finalist: Candidate) -> Finalist:
        """A finalist's facts, with each audience's forecast beside its view of the starting statement."""
        start = next((candidate for candidate in self.by_text.values() if candidate.id), None)
        before = self.shares(start).tolist() if start else [None] * len(self.audiences)
        forecasts = [
            Forecast(
                audience.name,
                audience.share,
                audience.people,
                float(share),
                objection,
                before=earlier,
                before_is_real=start is not None and start.text in audience.rated,
            )
            for audience, share, objection, earlier in zip(
                self.audiences, finalist.later_shares, finalist.objections, before, strict=True
            )
        ]
        return Finalist(finalist.text, forecasts, finalist.origin.id if finalist.origin else None, finalist.change)

    def disagreements(self) -> list[Disagreement]:
        """For each way in which the audiences split, the text that splits them most. What they said comes first."""
        real = {text: Candidate(text) for text in self.audiences[0].rated}
        known = [candidate for candidate in real.values() if self.real_shares(candidate) is not None]
        for candidates in (known, self.ranked(drafts_only=True)):
            found: dict[tuple[str, ...], Disagreement] = {}
            for candidate in sorted(candidates, key=lambda each: -float(self.shares(each).std())):
                names = [
                    (audience.name, share)
                    for audience, share in zip(self.audiences, self.shares(candidate), strict=True)
                ]
                accepting = [name for name, share in names if share >= 0.5]
                rejecting = [name for name, share in names if share < 0.5]
                if accepting and rejecting:
                    disagreement = Disagreement(candidate.text, accepting, rejecting, candidates is not known)
                    found.setdefault(tuple(accepting), disagreement)
            if found:
                return list(found.values())[:2]
        return []
