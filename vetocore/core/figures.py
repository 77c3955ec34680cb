"""A result's figures as JSON. They are for the facilitator, since they name voters and describe small camps."""

from typing import NotRequired

from typing_extensions import TypedDict


class Named(TypedDict):
    id: str
    text: str


class ObjectionDict(TypedDict):
    """A coalition, and the statements that all of it prefers. The `sentence` is added when it is shown."""

    sentence: NotRequired[str]
    certain: bool
    voter_share: float
    statement_share: float
    voter_count: int
    statement_count: int
    voter_ids: list[str]
    statement_ids: list[str]
    ids_cut_short: NotRequired[bool]
    by_weight: NotRequired[bool]
    by_mass: NotRequired[bool]


class Figures(TypedDict):
    """A scored statement, without its objections. `acceptance` is the share who accept it, of those who said."""

    id: str
    text: str
    epsilon: float
    epsilon_min: float
    support: float
    acceptance: NotRequired[float]
    epsilon_estimate: NotRequired[float]
    epsilon_interval: NotRequired[list[float]]
    support_estimate: NotRequired[float]
    seen: NotRequired[int]
    agree: NotRequired[int]
    disagree: NotRequired[int]


class ScoredDict(Figures):
    objection: NotRequired[ObjectionDict]
    certain_objection: NotRequired[ObjectionDict]


class MajorityPick(ScoredDict):
    rule: NotRequired[str]


class Difference(TypedDict):
    """A statement that a group places higher than the others do."""

    id: str
    text: str
    support: float
    support_elsewhere: float


class GroupDict(TypedDict):
    """A camp. `support` is the winner's average place in it. `acceptance` and the counts are of the winner too."""

    name: str
    people: int
    share: float
    support: float
    favourite: str
    favourite_text: str
    favourites: list[str]
    sets_it_apart: list[Difference]
    acceptance: NotRequired[float]
    agree: NotRequired[int]
    disagree: NotRequired[int]
    seen: NotRequired[int]
    too_small_to_show: NotRequired[bool]


class Shortlisted(TypedDict):
    """An unblocked statement. Unless `proved`, it is only estimated to be one.

    On agree/disagree votes it is listed for `agreed` instead: the share who did, in the camp where that is lowest.
    """

    id: str
    text: str
    support: float
    proved: bool
    agreed: NotRequired[float]


class SelectionFigures(TypedDict):
    """`unblocked` counts what is proved. With answers missing, a group's or short list's `support` is an estimate."""

    winner: ScoredDict
    bridge: NotRequired[ScoredDict]
    tied: list[str]
    groups: list[GroupDict]
    unplaced: NotRequired[int]
    unblocked: int
    unblocked_estimate: NotRequired[int]
    shortlist: list[Shortlisted]
    best_supported: NotRequired[Figures]
    runners_up: list[Figures]
    majority_pick: NotRequired[MajorityPick]
    similar: list[list[str]]
    winner_if_merged: NotRequired[ScoredDict]
