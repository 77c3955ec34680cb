"""Opinion groups: who ranks alike, what each camp wants, and which statements unite and divide them.

Camps describe a result. No guarantee rests on them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.estimate import clusters
from vetocore.core.estimate.answers import Floats, Indices
from vetocore.core.estimate.judgements import judged_cells
from vetocore.core.estimate.memo import remembered
from vetocore.core.estimate.opinions import opinions
from vetocore.core.estimate.places import Places
from vetocore.core.estimate.tastes import generator, systematic_sample
from vetocore.core.estimate.votes import Votes, count_votes, group_informed_consensus, take_opposite_sides
from vetocore.core.profile import Profile, require_profile
from vetocore.core.seeds import check_seed

EVERYONE = "Everyone"
SAMPLED_PEOPLE = 1_000
# A person is placed on this many answers, or on fewer if the list is short or most people gave fewer.
ENOUGH_ANSWERS, FEWEST_ANSWERS = 7, 3
# A camp's view of a statement is cited only if this many of its people judged it, or half of a smaller camp.
ENOUGH_JUDGES = 10
# Average places this far apart are a difference worth citing.
NOTABLE = 0.15
CITED = 5


@dataclass(frozen=True, eq=False, repr=False)
class Camp:
    """One opinion group, and what it thinks of each statement.

    Attributes:
        name: "Group A", "Group B" and so on, or "Everyone".
        rows: Its members' rows in the profile.
        people: How many people those rows stand for.
        share: Its share of the weight of all who were placed in a camp.
        places: Each statement's average place here, from 0 (last) to 1 (first).
        elsewhere: Each statement's average place in the other camps.
        votes: Its counts by statement on agree/disagree data, and otherwise None.
        favourites: The positions of the statements that it likes best, best first.
        sets_it_apart: The positions of those that it likes far more than the others do, the clearest first.
    """

    name: str
    rows: Indices
    people: int
    share: float
    places: Floats
    elsewhere: Floats
    votes: Votes | None
    favourites: list[int]
    sets_it_apart: list[int]

    def __repr__(self) -> str:
        return f"<Camp {self.name} of {self.people}>"

    @property
    def too_small_to_show(self) -> bool:
        return self.people < limits.SMALLEST_CAMP


@dataclass(frozen=True, eq=False, repr=False)
class Camps:
    """The opinion groups in a profile.

    Attributes:
        camps: Largest first. There is one if the people do not divide, and none if the answers are too few to tell.
        unplaced: How many people answered too little to be placed.
        distinct: False for two sides that vote against each other with no gap between them.
        estimated: Whether a model of tastes filled in missing answers.
        points: Each row's position on a map of opinions, or NaN.
        unite: The positions of the statements that every camp places high.
        divide: The positions of those on which the camps are farthest apart.
    """

    camps: list[Camp]
    unplaced: int
    distinct: bool
    estimated: bool
    points: Floats
    unite: list[int]
    divide: list[int]
    _finder: "_CampFinder" = field(repr=False)

    def __repr__(self) -> str:
        return f"<Camps of {[camp.people for camp in self.camps]}, with {self.unplaced} unplaced>"

    @cached_property
    def consensus(self) -> Floats | None:
        """Polis's group-informed consensus for each statement, over these camps. It needs agree/disagree data."""
        votes = [camp.votes for camp in self.camps if camp.votes]
        return group_informed_consensus(votes) if votes else None

    @cached_property
    def anonymous(self) -> "Camps":
        """The form for participants, in which too few people to show are counted with the nearest camp.

        Leaving them out would not do: the whole group's figures, less the other camps', would give theirs.
        """
        return self._finder.anonymous(self)


def find_camps(profile: Profile, seed: int = 0) -> Camps:
    """Sort the people into opinion groups, by their ratings, votes or rankings.

    Args:
        profile: The answers, complete or not.
        seed: The same seed gives the same camps.

    Returns:
        The camps, with the statements that unite and divide them. People who do not fall into camps are one group.
    """
    require_profile(profile)
    check_seed(seed)
    return remembered(profile, "camps", lambda: _CampFinder(profile, seed).find(), seed)


class _CampFinder:
    """Places people in camps, and describes each camp."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self.profile, self.places = profile, Places(profile, seed)
        self.rng = generator(seed, "camps")
        self.counts = np.array(profile.counts)
        self.judged = judged_cells(profile)
        self.points = np.zeros((len(self.counts), clusters.DIMENSIONS))

    def find(self) -> Camps:
        placed = self._placeable()
        if not len(placed):
            return self._describe({})
        drawn = self.counts[placed]
        if drawn.sum() > SAMPLED_PEOPLE:
            placed = self.rng.permutation(placed)
            drawn = systematic_sample(self.counts[placed].astype(float), SAMPLED_PEOPLE, self.rng)
        compared = opinions(self.places)
        sample, table = np.repeat(placed, drawn), compared.table
        space = clusters.Projection.of(table[sample].astype(float), self.rng)
        points = self.points[:, : space.axes.shape[1]]
        points[:] = table @ space.axes.astype(np.float32) - space.middle @ space.axes

        labels, distinct = clusters.separate_camps(space, compared.least_difference, self.rng), True
        if labels is None and self.places.voted:
            labels, distinct = self._two_sides(space, sample), False
        if labels is None:
            return self._describe({EVERYONE: self.places.rows})
        nearest = clusters.nearest(points[placed], clusters.centres_of(space.points, labels))
        parts = [np.sort(placed[nearest == camp]) for camp in np.unique(nearest)]
        # Small camps are named last, so that the names shown to participants leave no hole.
        parts.sort(key=lambda rows: (self._people(rows) < limits.SMALLEST_CAMP, -self._weight(rows), rows[0]))
        named = {camp_name(k): rows for k, rows in enumerate(parts)}
        return replace(self._describe(named), distinct=distinct)

    def _placeable(self) -> Indices:
        """The rows that answered enough to be placed in a camp."""
        profile, rows = self.profile, self.places.rows
        rows = rows[self.counts[rows] > 0]
        if not self.places.estimated:
            return rows
        answers = np.array(profile.answer_counts)
        for row, order in profile.orders.items():
            # Naming the worst of many touches them all, but says little about any but that one.
            rated = 0 if profile.ratings is None else np.count_nonzero(~np.isnan(profile.ratings[row]))
            answers[row] = max(rated, min(answers[row], 1 + len({worse for _, worse in order.pairs})))
        enough = min(ENOUGH_ANSWERS, ceil(profile.statement_count / 3), np.median(answers[rows]))
        return rows[answers[rows] >= max(enough, min(FEWEST_ANSWERS, profile.statement_count))]

    def _two_sides(self, space: clusters.Projection, sample: Indices) -> Indices | None:
        """Split the sample in two if the halves vote against each other, even with no gap between them.

        Votes, unlike rankings, can show that two halves of one crowd are for and against the same things.
        """
        labels = clusters.k_means(space.points, 2, self.rng)
        if labels is None or np.bincount(labels).min() < clusters.LEAST_SHARE * len(labels):
            return None
        sides = (count_votes(self.profile, np.unique(sample[labels == side])) for side in (0, 1))
        real = clusters.beyond_chance(space.table[labels == 0], space.table[labels == 1])
        return labels if real and take_opposite_sides(*sides) else None

    def anonymous(self, found: Camps) -> Camps:
        """Count the people who are too few to show with their nearest camp."""
        shown = [camp for camp in found.camps if not camp.too_small_to_show]
        few_unplaced = 0 < found.unplaced < limits.SMALLEST_CAMP
        if len(shown) == len(found.camps) and not few_unplaced:
            return found
        if len(shown) < 2:
            enough = self._people(self.places.rows) >= limits.SMALLEST_CAMP
            return self._describe({EVERYONE: self.places.rows} if enough else {})
        hidden = [camp.rows for camp in found.camps if camp.too_small_to_show]
        if few_unplaced:
            hidden.append(np.setdiff1d(self.places.rows, np.concatenate([camp.rows for camp in found.camps])))
        rows = np.concatenate(hidden)
        nearest = clusters.nearest(self.points[rows], np.array([self.points[camp.rows].mean(axis=0) for camp in shown]))
        merged = self._describe({camp.name: np.union1d(camp.rows, rows[nearest == k]) for k, camp in enumerate(shown)})
        merged.points[rows] = np.nan
        return replace(merged, distinct=found.distinct)

    def _people(self, rows: Indices) -> int:
        return int(self.counts[rows].sum())

    def _weight(self, rows: Indices) -> int:
        return sum(self.profile.whole_weights[row] for row in rows)

    def _describe(self, parts: dict[str, Indices]) -> Camps:
        """Work out the figures of the camps that have these names and rows."""
        members = list(parts.values())
        points = np.full((len(self.counts), 2), np.nan)
        unplaced = self._people(self.places.rows) - sum(map(self._people, members))
        if not parts:
            return Camps([], unplaced, True, self.places.estimated, points, [], [], self)

        weights = [self._weight(rows) for rows in members]
        share = np.array([weight / sum(weights) for weight in weights])
        places = np.array([self.places.average(rows) for rows in members])
        citable = np.array([self._well_judged(rows) for rows in members])
        comparable = citable.all(axis=0)
        camps = []
        for k, (name, rows) in stoppable(enumerate(parts.items())):
            points[rows] = self.points[rows, :2]
            elsewhere = places[k]
            if len(parts) > 1:
                others = weights[:k] + weights[k + 1 :]
                elsewhere = np.array([weight / sum(others) for weight in others]) @ np.delete(places, k, axis=0)
            lead = places[k] - elsewhere
            camp = Camp(
                name=name,
                rows=rows,
                people=self._people(rows),
                share=float(share[k]),
                places=places[k],
                elsewhere=elsewhere,
                votes=count_votes(self.profile, rows) if self.places.voted else None,
                favourites=_top(places[k], citable[k]),
                sets_it_apart=_top(lead, comparable & (lead >= NOTABLE) & (places[k] > 0.5)),
            )
            camps.append(camp)
        camps.sort(key=lambda camp: -camp.share)

        lowest, gap = places.min(axis=0), np.ptp(places, axis=0)
        unite = _top(lowest, comparable & (lowest >= 0.5))
        divide = _top(gap, comparable & (gap >= NOTABLE) & (lowest < 0.5))
        return Camps(camps, unplaced, True, self.places.estimated, points, unite, divide, self)

    def _well_judged(self, rows: Indices) -> NDArray[np.bool_]:
        """The statements that enough of these people judged or, failing any, those that most did."""
        seen = np.einsum("i,ij->j", self.counts[rows], self.judged[rows])
        return np.asarray(seen >= min(ENOUGH_JUDGES, self._people(rows) / 2, ceil(seen.max() / 2)))


def _top(values: Floats, allowed: NDArray[np.bool_]) -> list[int]:
    order = np.argsort(-values, kind="stable")
    return list(order[allowed[order]][:CITED].tolist())


def camp_name(position: int) -> str:
    """The name of the camp at this position, the largest being first: Group A, Group B and so on."""
    return f"Group {ascii_uppercase[position]}"


def letter_of(name: str) -> str:
    """The B of Group B, which every language keeps."""
    return name[-1]
