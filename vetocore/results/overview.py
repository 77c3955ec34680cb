"""What a result means for the group: its camps, its common ground, and the majority's pick. `summary` words it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NotRequired, TypedDict

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import clip
from vetocore.core.estimate.camps import Camp, Camps, find_camps
from vetocore.core.estimate.judgements import centres_on_one, judgements
from vetocore.core.estimate.votes import has_votes
from vetocore.core.profile import Profile
from vetocore.core.selection import majority_pick
from vetocore.results import summary
from vetocore.results.scores import Figures, ScoredStatement

# An estimated ε below this rounds to 0.
LOOKS_UNBLOCKED = 0.005
# This much more average place than the winner's needs explaining.
CLEARLY_MORE = 0.05
SHORTLIST = 4
FAVOURITES = 3
# Lengths of texts, in characters.
BRIEF, FULLER = 120, 400


@dataclass(frozen=True)
class Proved:
    """A run's or a poll's own bound on the winner's ε, which its few answers may not show.

    It fails with probability at most `delta`. A poll's `epsilon` is for those who answered, and `epsilon_invited` for
    everyone invited.
    """

    by: Literal["run", "poll"]
    epsilon: float
    delta: float = 0
    epsilon_invited: float | None = None


class Difference(TypedDict):
    """A statement that a group places higher than the others do."""

    id: str
    text: str
    support: float
    support_elsewhere: float


class GroupDict(TypedDict):
    """`support` is the winner's average place in this group. The counts are of its votes on the winner."""

    name: str
    people: int
    share: float
    support: float
    favourite: str
    favourite_text: str
    favourites: list[str]
    sets_it_apart: list[Difference]
    agree: NotRequired[int]
    disagree: NotRequired[int]
    seen: NotRequired[int]
    too_small_to_show: NotRequired[bool]


class Shortlisted(TypedDict):
    """Unless `proved`, it is only estimated to be unblocked.

    On agree/disagree votes it is listed for `agreed` instead: the share who did, in the camp where that is lowest.
    """

    id: str
    text: str
    support: float
    proved: bool
    agreed: NotRequired[float]


class OverviewDict(TypedDict):
    """`unblocked` counts what is proved. With answers missing, every `support` here is an estimate."""

    summary: str
    groups: list[GroupDict]
    unplaced: NotRequired[int]
    unblocked: int
    unblocked_estimate: NotRequired[int]
    shortlist: list[Shortlisted]
    best_supported: NotRequired[Figures]


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """Make one with `overview`. Each part is worked out when it is first asked for."""

    profile: Profile
    winner: ScoredStatement
    scores: Sequence[ScoredStatement]
    rule: str
    seed: int = 0
    tied: Sequence[int] = ()
    label: str = ""
    proved: Proved | None = None
    invited: int | None = None
    extra: Sequence[str] = ()
    caution: str = ""

    @cached_property
    def only_the_winner(self) -> bool:
        """A run asks only what its winner needs, so its answers say nothing fair about camps or other statements.

        So does a poll that took no ratings, and only confirmed a winner.
        """
        if self.profile.complete or judgements(self.profile).nearly_complete:
            return False
        if self.proved is None:
            return centres_on_one(self.profile)
        return self.proved.by == "run" or not self._rated

    @property
    def _rated(self) -> bool:
        return self.profile.ratings is not None or bool((self.profile.ranks >= 0).any())

    @cached_property
    def voted(self) -> bool:
        """Agree/disagree votes tie so often that hardly anything can be blocked, and "unblocked" would mislead."""
        return has_votes(self.profile)

    @cached_property
    def with_a_say(self) -> int:
        """How many people have any weight."""
        return sum(count for count, weight in zip(self.profile.counts, self.profile.weights, strict=True) if weight)

    @cached_property
    def sentences(self) -> summary.Sentences:
        return summary.write(self)

    @property
    def summary(self) -> str:
        """Plain sentences that are safe to say to anyone."""
        return str(self.sentences)

    def camps(self, anonymous: bool = True) -> Camps | None:
        """Only the facilitator may see them with `anonymous` off."""
        if self.only_the_winner:
            return None
        found = find_camps(self.profile, self.seed)
        return found.anonymous if anonymous else found

    @property
    def named_camps(self) -> list[Camp]:
        """The camps that may be named to anyone. There are none unless there are two."""
        found = self.camps()
        return found.camps if found and len(found.camps) > 1 else []

    @cached_property
    def majority(self) -> ScoredStatement | None:
        pick = None if self.only_the_winner else majority_pick(self.profile, self.seed)
        return None if pick is None else self.scores[pick]

    def place(self, statement: ScoredStatement) -> float:
        """Its average place in the whole group: estimated, if answers are missing."""
        return statement.support if statement.support_estimate is None else statement.support_estimate

    def is_proved_unblocked(self, statement: ScoredStatement) -> bool:
        if statement.index == self.winner.index and self.proved and not (self.proved.epsilon or self.proved.delta):
            return True
        return not statement.epsilon

    def looks_unblocked(self, statement: ScoredStatement) -> bool:
        """Proved so, or estimated so on enough answers."""
        if self.is_proved_unblocked(statement):
            return True
        if self.only_the_winner or statement.epsilon_min or statement.epsilon_estimate is None:
            return False
        well_judged = bool(judgements(self.profile).well_judged[statement.index])
        return well_judged and statement.epsilon_estimate < LOOKS_UNBLOCKED

    @cached_property
    def unblocked(self) -> int:
        """How many statements are proved unblocked."""
        return sum(map(self.is_proved_unblocked, self.scores))

    @cached_property
    def common_ground(self) -> list[ScoredStatement]:
        """The statements that look unblocked, by average place. The winner leads any that it ties with."""
        found = filter(self.looks_unblocked, self.scores)
        return sorted(found, key=lambda statement: (-self.place(statement), statement.index != self.winner.index))

    @property
    def best_supported(self) -> ScoredStatement | None:
        return self.common_ground[0] if self.common_ground and not self.only_the_winner else None

    @property
    def rival(self) -> ScoredStatement | None:
        """The best supported statement, if it is clearly ahead of the winner."""
        best = self.best_supported
        if best and self.place(best) - self.place(self.winner) >= CLEARLY_MORE - 1e-9:
            return best
        return None

    @cached_property
    def agreed_by_all(self) -> dict[int, float]:
        """By position, the statements that most voters of every camp agreed with, and the lowest camp's share.

        The most surely agreed come first.
        """
        found = self.camps()
        votes = [camp.votes for camp in found.camps if camp.votes] if found else []
        if not votes:
            return {}
        agree, seen = np.array([each.agree for each in votes]), np.array([each.seen for each in votes])
        enough = judgements(self.profile).well_judged & (seen >= limits.SMALLEST_CAMP).all(axis=0)
        allowed = np.flatnonzero(enough & (2 * agree > seen).all(axis=0)).tolist()
        # Two made-up votes each way keep a handful of real ones from leading.
        cautious = ((agree + 2) / (seen + 4)).min(axis=0)
        allowed.sort(key=lambda j: -cautious[j])
        return {j: float((agree[:, j] / seen[:, j]).min()) for j in allowed if not self.scores[j].epsilon_min}

    @property
    def shortlist(self) -> list[ScoredStatement]:
        """The best of the common ground or, on votes, of what every camp agreed with. The winner comes first."""
        if self.only_the_winner:
            return []
        best = [self.scores[j] for j in self.agreed_by_all] if self.voted else self.common_ground
        return sorted(best, key=lambda statement: statement.index != self.winner.index)[:SHORTLIST]

    def _shortlisted(self, statement: ScoredStatement) -> Shortlisted:
        entry: Shortlisted = {
            "id": statement.id,
            "text": clip(statement.text, BRIEF),
            "support": round(self.place(statement), 4),
            "proved": self.is_proved_unblocked(statement),
        }
        if self.voted:
            entry["agreed"] = round(self.agreed_by_all[statement.index], 4)
        return entry

    def groups(self, anonymous: bool = False) -> list[GroupDict]:
        found = self.camps(anonymous)
        return [] if found is None else groups_of(found, self.profile, self.winner.index)

    def to_dict(self, anonymous: bool = False) -> OverviewDict:
        """For the facilitator, who also sees small camps, unless `anonymous`."""
        result: OverviewDict = {
            "summary": self.summary,
            "groups": self.groups(anonymous),
            "unblocked": self.unblocked,
            "shortlist": [self._shortlisted(statement) for statement in self.shortlist],
        }
        found = self.camps(anonymous)
        if found and found.unplaced:
            result["unplaced"] = found.unplaced
        if not self.profile.complete and not self.only_the_winner and not self.voted:
            result["unblocked_estimate"] = len(self.common_ground)
        if self.best_supported:
            result["best_supported"] = self.best_supported.figures()
            result["best_supported"]["text"] = clip(self.best_supported.text, FULLER)
        return result


def groups_of(found: Camps, profile: Profile, winner: int) -> list[GroupDict]:
    # With many camps, one difference each keeps the result short.
    differences = 2 if len(found.camps) <= 2 else 1
    return [_group(camp, profile, winner, differences) for camp in found.camps]


def _group(camp: Camp, profile: Profile, winner: int, differences: int) -> GroupDict:
    ids = profile.ids
    group: GroupDict = {
        "name": camp.name,
        "people": camp.people,
        "share": round(camp.share, 4),
        "support": round(float(camp.places[winner]), 4),
        "favourite": ids[camp.favourites[0]],
        "favourite_text": clip(profile.texts[camp.favourites[0]], BRIEF),
        "favourites": [ids[j] for j in camp.favourites[:FAVOURITES]],
        "sets_it_apart": [
            {
                "id": ids[j],
                "text": clip(profile.texts[j], BRIEF),
                "support": round(float(camp.places[j]), 2),
                "support_elsewhere": round(float(camp.elsewhere[j]), 2),
            }
            for j in camp.sets_it_apart[:differences]
        ],
    }
    if camp.votes and camp.votes.seen[winner] >= limits.SMALLEST_CAMP:
        group["agree"] = int(camp.votes.agree[winner])
        group["disagree"] = int(camp.votes.disagree[winner])
        group["seen"] = int(camp.votes.seen[winner])
    if camp.too_small_to_show:
        group["too_small_to_show"] = True
    return group


def overview(
    profile: Profile,
    winner: int,
    scores: Sequence[ScoredStatement],
    rule: str,
    seed: int = 0,
    *,
    tied: Sequence[int] = (),
    label: str = "",
    proved: Proved | None = None,
    invited: int | None = None,
    extra: Sequence[str] = (),
    caution: str = "",
) -> Overview:
    """Explain the statement at position `winner`. `scores` holds every statement's, in order, from the same seed.

    `tied` holds the positions that the rule put first. `label` is a sentence that says which voters are made up.
    `invited` counts everyone who was asked, if the profile leaves some out. `extra` sentences end the summary.
    `caution` is a sentence about who the voters are that, unlike `label`, does not make them simulated.
    """
    return Overview(profile, scores[winner], scores, rule, seed, tied, label, proved, invited, extra, caution)
