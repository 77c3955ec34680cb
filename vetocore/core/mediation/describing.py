"""From a group's answers and words to the audiences of a mediation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.acceptance import Acceptance
from vetocore.core.errors import VetocoreError
from vetocore.core.estimate.camps import ENOUGH_JUDGES, EVERYONE, find_camps
from vetocore.core.estimate.places import Places
from vetocore.core.mediation.audiences import WORDS_SHOWN, Audience, AudienceKind, Dispute
from vetocore.core.mediation.grouping import by_wording
from vetocore.core.profile import Profile
from vetocore.core.seeds import child_seed, shuffled

Rows = list[int]
# Up to this many people are each an audience of their own.
SMALL_GROUP = 12
# A default mediation has 24 briefs, so it could not show more of one audience's words than this.
WORDS_KEPT = 24 * WORDS_SHOWN
# An audience is described by this many likes, as many dislikes, and this many statements from across its range.
LIKES, CALIBRATION = 6, 12
# Every audience's description also has this many of the statements that divide them most, and of those that unite them.
LANDMARKS = 5
# The judge is checked on a third of the statements that people rated, within these bounds.
FEWEST_HIDDEN, MOST_HIDDEN = 2, 12
# People in no camp are an audience of their own from this share of the group.
SIZEABLE = 0.1
OTHERS = "Others"


@dataclass(frozen=True)
class Member:
    """A voter, with what they said of the topic and of the last winner. A `simulated` one's words are a model's."""

    id: str
    weight: float = 1
    people: int = 1
    opinion: str = ""
    critique: str = ""
    persona: str = ""
    simulated: bool = False

    @property
    def words(self) -> str:
        """All that is known of them in words."""
        return " ".join(filter(None, (self.opinion, self.critique, self.persona)))


def describe_dispute(
    topic: str, members: Sequence[Member], profile: Profile | None = None, winner: int | None = None, seed: int = 0
) -> Dispute:
    """Describe a group as the audiences that drafts are written for and judged by.

    Args:
        topic: The group's question.
        members: The voters, in the order of the profile's rows.
        profile: Their ratings or rankings, if there are any statements.
        winner: The position of the last winner, which the critiques are about.
        seed: It decides the camps, the sample of words and the statements that the judge is checked on.

    Returns:
        What a `Mediation` starts from.
    """
    describer = _Describer(members, profile, seed)
    kind, parts, others = describer.split()
    views = [describer.view_of(rows) for rows in parts.values()]
    starts = describer.starts(views, winner)
    hidden = describer.hidden(views, starts)
    in_common = [*starts, *hidden, *describer.landmarks(views)]
    total = sum(members[row].weight for rows in parts.values() for row in rows)
    texts = profile.texts if profile else ()
    critiques = {member.critique for member in members if member.critique and member.weight > 0}
    return Dispute(
        topic,
        kind,
        [
            describer.audience(name, rows, total, view, in_common, hidden)
            for (name, rows), view in zip(parts.items(), views, strict=True)
        ],
        starts={profile.ids[j]: texts[j] for j in starts} if profile else {},
        hidden=[texts[j] for j in hidden],
        last_winner=texts[winner] if critiques and winner is not None else None,
        other_voices=[members[row].words for row in others if members[row].words][:WORDS_KEPT],
        simulated=any(view.imagined for view in views) or any(each.simulated or each.persona for each in members),
        silent=sum(member.people for member in members if member.weight > 0) - describer.people(describer.heard),
        critiques=len(critiques),
    )


@dataclass(frozen=True)
class _View:
    """By statement, the share of an audience who accept it, and how much they like it. Both are NaN where unknown.

    `liking` is the acceptance or, for want of any, the average place. `imagined` answers are a model's.
    """

    acceptance: NDArray[np.float64]
    liking: NDArray[np.float64]
    imagined: bool = False


class _Describer:
    def __init__(self, members: Sequence[Member], profile: Profile | None, seed: int) -> None:
        self.members, self.profile, self.seed = members, profile, seed
        self.answered = {row for row, count in enumerate(profile.answer_counts) if count} if profile else set()
        if profile and self.acceptance.is_known:
            self.answered |= set(np.flatnonzero(self.acceptance.table.any(axis=1)).tolist())
        self.heard = [
            row for row, member in enumerate(members) if member.weight > 0 and (member.words or row in self.answered)
        ]
        if not self.heard:
            raise VetocoreError(
                "There is nothing to mediate from yet. Give each voter's `opinion`, or collect their ratings."
            )

    @cached_property
    def acceptance(self) -> Acceptance:
        assert self.profile
        return Acceptance(self.profile, self.seed)

    @cached_property
    def places(self) -> Places:
        assert self.profile
        return Places(self.profile, self.seed)

    def people(self, rows: Rows) -> int:
        return sum(self.members[row].people for row in rows)

    def weight(self, rows: Rows) -> float:
        return sum(self.members[row].weight for row in rows)

    def split(self) -> tuple[AudienceKind, dict[str, Rows], Rows]:
        """The kind of audience, each one's rows by name, and the rows that are in none."""
        if self.people(self.heard) <= SMALL_GROUP:
            return "people", {self.members[row].id: [row] for row in self.heard}, []
        everyone = self.weight(self.heard)
        found = find_camps(self.profile, self.seed).camps if self.profile and self.answered else []
        camps = {camp.name: camp.rows.tolist() for camp in found if not camp.too_small_to_show or camp.share > SIZEABLE}
        rest = sorted(set(self.heard).difference(*camps.values()))
        writers = [row for row in self.heard if self.members[row].words]
        if len(camps) > 1 and self.weight(rest) < everyone / 2:
            # Those who answered too little to be placed, and said nothing, give a judge nothing to go by.
            speaking = [row for row in rest if self.members[row].words]
            if self.weight(speaking) >= SIZEABLE * everyone:
                return "camps", {**camps, OTHERS: speaking}, []
            return "camps", camps, speaking
        if self.weight(writers) < everyone / 2:
            return "camps", {EVERYONE: self.heard}, []
        return "inferred", self._parts_by_wording(writers), []

    def _parts_by_wording(self, writers: Rows) -> dict[str, Rows]:
        sample = shuffled(writers, child_seed(self.seed, "writers"))[: 5 * WORDS_KEPT]
        parts = by_wording([self.members[row].words for row in sample], self.seed)
        return {f"Part {number}": [sample[k] for k in part] for number, part in enumerate(parts, 1)}

    def view_of(self, rows: Rows) -> _View:
        """What these people made of the statements. A model's guess at that never stands beside their own words."""
        unknown = np.full(self.profile.statement_count if self.profile else 0, np.nan)
        answered = [row for row in rows if row in self.answered]
        real = [row for row in answered if self.profile and self.profile.sources[row] != "model"]
        has_own_words = any(self.members[row].opinion or self.members[row].critique for row in rows)
        counted = np.array(real or ([] if has_own_words else answered), np.intp)
        if not self.profile or not len(counted):
            return _View(unknown, unknown)
        said = self.acceptance.among(counted)
        acceptance = np.where(said.are_enough(ENOUGH_JUDGES), said.share, np.nan)
        if np.isnan(acceptance).all():
            acceptance = said.share  # In a thin poll, a few answers are still the best guide.
        liking = acceptance + said.agree / np.maximum(said.judged, 1) / 100  # Agreeing is more than not minding.
        if np.isnan(liking).sum() > len(liking) / 2 and self.acceptance.scale is None:
            ranked = counted[np.array(self.profile.answer_counts)[counted] > 0]
            liking = np.where(np.isnan(liking), self.places.average(ranked), liking) if len(ranked) else liking
        return _View(acceptance, liking, imagined=not real)

    def starts(self, views: list[_View], winner: int | None) -> list[int]:
        """The last winner, and the statement that comes nearest to pleasing every audience."""
        likings = np.array([view.liking for view in views])
        known = np.flatnonzero(~np.isnan(likings).all(axis=0))
        likings = np.nan_to_num(likings[:, known])
        best = known[np.argsort(-likings.min(axis=0) - likings.mean(axis=0) / 2, kind="stable")].tolist()
        return list(dict.fromkeys([*([] if winner is None else [winner]), *best]))[:2]

    def landmarks(self, views: list[_View]) -> list[int]:
        """The statements that divide the audiences most, and those that unite them most."""
        table = np.array([view.acceptance for view in views])
        known = np.flatnonzero(~np.isnan(table).any(axis=0))
        dividing, uniting = np.argsort(-table[:, known].std(axis=0)), np.argsort(-table[:, known].min(axis=0))
        return [*known[dividing[:LANDMARKS]].tolist(), *known[uniting[:LANDMARKS]].tolist()]

    def hidden(self, views: list[_View], starts: list[int]) -> list[int]:
        """A random few of the statements that real people of most audiences rated.

        An audience's last liked statement is never hidden, since an assistant writes from what is left.
        """
        rated = np.array([~np.isnan(view.acceptance) & (not view.imagined) for view in views])
        eligible = [j for j in np.flatnonzero(2 * rated.sum(axis=0) > len(views)).tolist() if j not in starts]
        count = min(MOST_HIDDEN, max(FEWEST_HIDDEN, (len(eligible) + len(starts)) // 3))
        liked = [set(np.flatnonzero(view.liking >= 0.5).tolist()) for view in views]
        hidden: list[int] = []
        for j in shuffled(eligible, child_seed(self.seed, "hidden")):
            if len(hidden) < count and not any(own and own <= {*hidden, j} for own in liked):
                hidden.append(j)
        return hidden if len(hidden) >= FEWEST_HIDDEN else []

    def audience(
        self, name: str, rows: Rows, total: float, view: _View, in_common: list[int], hidden: list[int]
    ) -> Audience:
        texts = self.profile.texts if self.profile else ()
        order = [j for j in np.argsort(-view.liking, kind="stable").tolist() if not np.isnan(view.liking[j])]
        likes = [j for j in order if view.liking[j] >= 0.5][:LIKES]
        dislikes = [j for j in reversed(order) if view.liking[j] < 0.5][:LIKES]
        rated = [j for j in order if not np.isnan(view.acceptance[j])]
        shown = [j for j in rated if j not in hidden]
        spread = np.linspace(0, len(shown) - 1, min(len(shown), CALIBRATION)).round().astype(int)
        cited = {*likes, *dislikes, *in_common, *(shown[k] for k in spread)}
        members = [self.members[row] for row in shuffled(rows, child_seed(self.seed, "words"))]

        def kept(words: list[str]) -> list[str]:
            return list(dict.fromkeys(filter(None, words)))[:WORDS_KEPT]

        return Audience(
            name,
            share=self.weight(rows) / total,
            people=self.people(rows),
            opinions=kept([member.opinion for member in members]),
            critiques=kept([member.critique for member in members]),
            personas=kept([member.persona for member in members]),
            likes=[texts[j] for j in likes],
            dislikes=[texts[j] for j in dislikes],
            rated={texts[j]: float(view.acceptance[j]) for j in rated if j in cited and not view.imagined},
            usual=float(view.acceptance[shown].mean()) if shown and not view.imagined else None,
        )


def members_of(profile: Profile, words: Mapping[int, Mapping[str, str]]) -> list[Member]:
    """A profile's voters, with the `opinion`, `critique` and `persona` that `words` gives for their rows."""
    members = []
    for row, (id_, weight, people) in enumerate(zip(profile.voter_ids, profile.weights, profile.counts, strict=True)):
        opinion, critique, persona = (words.get(row, {}).get(kind, "") for kind in ("opinion", "critique", "persona"))
        members.append(Member(id_, float(weight), people, opinion, critique, persona))
    return members
