"""Whether people accept a statement, which its critical ε cannot tell.

A person accepts a statement that they rated 3 or more of 5, agreed with, or said that they can live with. A pass, a
skip, a ranking and a comparison say nothing either way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.estimate.camps import Camp, find_camps
from vetocore.core.exact import shares
from vetocore.core.profile import Profile
from vetocore.core.rating_scales import rating_scale

Verdict = Literal["common_ground", "divided", "rejected", "unknown"]
Counts = NDArray[np.int64]
Mask = NDArray[np.bool_]

# What one person said of one statement.
SILENT, AGREE, NEUTRAL, DISAGREE, PASS = range(5)
# This many people are enough to judge a statement for a group, or for a camp. So is half of it.
ENOUGH_IN_GROUP, ENOUGH_IN_CAMP = 10, 5
# A statement divides the group if this share rejects it, whatever the camps.
DIVIDING_SHARE = 1 / 3
# A camp of one or two people bears on the verdict only if it has this much of the weight.
WEIGHTY_CAMP = 1 / 5
# This many of the most divisive statements are searched for a side that has not been heard.
MOST_SPLITS = 5
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """What some of the group said of each statement.

    The counts are of people, of whom there are `people` in all. `accepting` and `rejecting` are shares of their weight.
    """

    people: int
    agree: Counts
    neutral: Counts
    disagree: Counts
    passed: Counts
    accepting: NDArray[np.float64]
    rejecting: NDArray[np.float64]

    @cached_property
    def judged(self) -> Counts:
        """How many said whether they accept it."""
        return self.agree + self.neutral + self.disagree

    @cached_property
    def share(self) -> NDArray[np.float64]:
        """The share who accept it, by weight, of those who said. NaN where nobody did."""
        said = self.accepting + self.rejecting
        return np.asarray(np.divide(self.accepting, said, out=np.full(len(said), np.nan), where=said > 0).round(9))

    @cached_property
    def cautious_share(self) -> NDArray[np.float64]:
        """The share with two made-up answers each way, so that a handful of real ones cannot lead."""
        return np.asarray((np.nan_to_num(self.share) * self.judged + 2) / (self.judged + 4))

    def are_enough(self, enough: int, people: int = 0) -> Mask:
        """Where `enough` people judged it, or half of them all. `people` counts any that the profile leaves out."""
        return np.asarray((self.judged > 0) & (self.judged >= min(enough, max(self.people, people) / 2)))


class Acceptance:
    """Who accepts each statement of a profile, and the verdict on each.

    Args:
        profile: The answers.
        seed: The seed with which camps are found.
        invited: The size of the whole group, if the profile holds only those who answered.
        use_camps: False where the answers are no fair basis for camps.
        everyone: The whole group's profile, in which someone who missed a poll may have said what they can live with.
    """

    def __init__(
        self, profile: Profile, seed: int = 0, invited: int = 0, use_camps: bool = True, everyone: Profile | None = None
    ) -> None:
        self.profile, self.scale, self._everyone = profile, rating_scale(profile), everyone or profile
        self._seed, self._invited, self._use_camps = seed, invited, use_camps

    @property
    def is_known(self) -> bool:
        """Whether anyone has said of any statement whether they accept it."""
        return self.scale is not None or (self._everyone.stances is not None and bool(self._everyone.stances.any()))

    @cached_property
    def table(self) -> NDArray[np.int8]:
        """Rows x statements: AGREE, NEUTRAL, DISAGREE, PASS or SILENT. What a person said overrules their rating."""
        ratings, stances = self.profile.ratings, self.profile.stances
        table = np.zeros(self.profile.ranks.shape, np.int8)
        if ratings is not None and self.scale:
            table[ratings > self.scale.middle] = AGREE
            table[ratings < self.scale.middle] = DISAGREE
            table[ratings == self.scale.middle] = NEUTRAL if self.scale.kind == "graded" else PASS
        if stances is not None:
            table[(stances > 0) & (table != NEUTRAL)] = AGREE
            table[stances < 0] = DISAGREE
        return table

    def among(self, rows: NDArray[np.intp]) -> Responses:
        """Count what these rows said. People with no weight are left out."""
        weights = [self.profile.whole_weights[row] for row in rows.tolist()]
        people = np.array(self.profile.counts)[rows] * np.array([weight > 0 for weight in weights], bool)
        weight, table = shares(weights) if any(weights) else np.zeros(len(rows)), self.table[rows]
        agree, neutral, disagree, passed = (
            np.einsum("i,ij->j", people, table == answer) for answer in (AGREE, NEUTRAL, DISAGREE, PASS)
        )
        accepting = np.einsum("i,ij->j", weight, (table == AGREE) | (table == NEUTRAL))
        rejecting = np.einsum("i,ij->j", weight, table == DISAGREE)
        return Responses(int(people.sum()), agree, neutral, disagree, passed, accepting, rejecting)

    @cached_property
    def overall(self) -> Responses:
        """What the whole group said."""
        if self._everyone is not self.profile:
            return Acceptance(self._everyone).overall
        return self.among(np.arange(len(self.profile.ranks)))

    @cached_property
    def camps(self) -> list[tuple[Camp, Responses]]:
        """The camps that bear on the verdict, with what each said. Empty unless the group has several."""
        found = find_camps(self.profile, self._seed).camps if self._use_camps and self.is_known else []
        counted = [camp for camp in found if camp.people >= limits.SMALLEST_CAMP or camp.share >= WEIGHTY_CAMP]
        return [(camp, self.among(camp.rows)) for camp in counted] if len(found) > 1 else []

    @cached_property
    def verdicts(self) -> list[Verdict]:
        """The verdict on each statement."""
        overall = self.overall
        enough = overall.are_enough(ENOUGH_IN_GROUP, self._invited)
        # A third of the whole group settles it, whatever the others would say.
        divided = overall.rejecting * overall.people / max(overall.people, self._invited) >= DIVIDING_SHARE - _ROUNDING
        divided |= enough & (1 - overall.share >= DIVIDING_SHARE - _ROUNDING)
        every_camp_heard = np.ones(len(enough), bool)
        for _, said in self.camps:
            heard = said.are_enough(ENOUGH_IN_CAMP)
            divided |= enough & heard & (said.share < 0.5)
            every_camp_heard &= heard
        all_heard = every_camp_heard & ~self._only_volunteers() & ~self._misses_a_side()
        cases = [enough & (overall.share < 0.5), divided, enough & all_heard]
        return list(np.select(cases, ["rejected", "divided", "common_ground"], "unknown").tolist())

    def _only_volunteers(self) -> Mask:
        """Where a few people chose to speak of a statement that nobody rated, and the rest could still divide them.

        Those who are pleased tend to reply first.
        """
        ratings, judged = self._everyone.ratings, self.overall.judged
        rated = np.zeros(len(judged), bool) if ratings is None else ~np.isnan(ratings).all(axis=0)
        silent = 1 - judged / max(self.overall.people, self._invited, 1)
        return np.asarray(~rated & (judged < ENOUGH_IN_GROUP) & (silent > DIVIDING_SHARE + _ROUNDING))

    def _misses_a_side(self) -> Mask:
        """Where those on one side of another statement have hardly judged this one.

        One camp may have come and gone before it was proposed, and a short list can be too little to find camps in.
        """
        people = np.array(self.profile.counts) * (np.array(self.profile.whole_weights, object) > 0)
        accepts, rejects = (self.table == AGREE) | (self.table == NEUTRAL), self.table == DISAGREE
        judged = accepts | rejects
        everyone, overall = people @ judged.any(axis=1), self.overall
        smaller_side = np.minimum(overall.agree + overall.neutral, overall.disagree)
        misses = np.zeros(self.profile.statement_count, bool)
        for k in np.argsort(-smaller_side, kind="stable")[:MOST_SPLITS].tolist():
            if smaller_side[k] < max(limits.SMALLEST_CAMP, WEIGHTY_CAMP * everyone):
                break
            for side in (accepts[:, k], rejects[:, k]):
                heard = np.einsum("i,ij->j", people[side], judged[side])
                fair_part = people[side].sum() / max(everyone, 1) * overall.judged
                misses |= heard < np.minimum(ENOUGH_IN_CAMP, fair_part / 2)
        return misses

    @cached_property
    def in_coolest_camp(self) -> NDArray[np.float64]:
        """Each statement's cautious share in the camp where that is lowest."""
        parts = [said for _, said in self.camps] or [self.overall]
        return np.asarray(np.min([said.cautious_share for said in parts], axis=0))

    @cached_property
    def accepted(self) -> list[int]:
        """The positions of the statements that every camp accepts, the most surely accepted first."""
        if not self.is_known:
            return []
        keen = self.overall.agree / np.maximum(self.overall.judged, 1)
        found = [j for j, verdict in enumerate(self.verdicts) if verdict == "common_ground"]
        return sorted(found, key=lambda j: (-self.in_coolest_camp[j], -keen[j]))


def verdict_on_shares(overall: float, camps: Sequence[float]) -> Verdict:
    """The verdict if everyone answered, and these shares of the group and of each camp accepted."""
    if overall < 0.5:
        return "rejected"
    if 1 - overall >= DIVIDING_SHARE - _ROUNDING or min(camps) < 0.5:
        return "divided"
    return "common_ground"


def accepting_shares(profile: Profile) -> dict[int, float]:
    """By position, the share who accept each statement, of those who said. One that nobody judged is left out."""
    acceptance = Acceptance(profile)
    if not acceptance.is_known:
        return {}
    return {j: round(share, 4) for j, share in enumerate(acceptance.overall.share.tolist()) if not np.isnan(share)}
