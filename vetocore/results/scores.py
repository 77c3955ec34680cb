"""Scored statements: critical ε with the objection that proves it, and whom the result covers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import NotRequired, TypedDict, cast

import numpy as np

from vetocore.core.cancelling import stoppable
from vetocore.core.epsilon import blocks
from vetocore.core.errors import plural, some
from vetocore.core.estimate.figures import Estimated, estimated
from vetocore.core.estimate.judgements import centres_on_one
from vetocore.core.exact import shares
from vetocore.core.network import Block
from vetocore.core.profile import Profile
from vetocore.core.tallies import support
from vetocore.wording.text import percent

SOURCE_WORDS = {
    "person": "given by people",
    "agent": "given by the agent (not marked as people's own)",
    "model": "simulated by a model, not given by real people",
    "unstated": "from data that does not say whether people or a model gave them",
}


class ObjectionDict(TypedDict):
    sentence: str
    certain: bool
    voter_share: float
    statement_share: float
    voter_count: int
    statement_count: int
    voter_ids: list[str]
    statement_ids: list[str]
    ids_cut_short: NotRequired[bool]


class Figures(TypedDict):
    """A scored statement as JSON, without its objections."""

    id: str
    text: str
    epsilon: float
    epsilon_min: float
    support: float
    epsilon_estimate: NotRequired[float]
    epsilon_interval: NotRequired[list[float]]
    support_estimate: NotRequired[float]
    seen: NotRequired[int]
    agree: NotRequired[int]
    disagree: NotRequired[int]


class ScoredDict(Figures):
    objection: NotRequired[ObjectionDict]
    certain_objection: NotRequired[ObjectionDict]


def _unpack(bits: bytes) -> list[int]:
    return list(np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))).tolist())


@dataclass(frozen=True, repr=False)
class Objection:
    """A coalition, and the statements that all its members prefer to the one scored.

    One that is not `certain` counts missing answers against the statement.
    """

    _profile: Profile
    _block: Block
    certain: bool

    def __repr__(self) -> str:
        return f"<Objection: {self.sentence}>"

    @property
    def voters(self) -> list[int]:
        return _unpack(self._block.rows)

    @property
    def statements(self) -> list[int]:
        return _unpack(self._block.columns)

    @property
    def voter_ids(self) -> list[str]:
        return [self._profile.voter_ids[i] for i in self.voters]

    @property
    def statement_ids(self) -> list[str]:
        return [self._profile.ids[j] for j in self.statements]

    @property
    def voter_count(self) -> int:
        return sum(self._profile.counts[i] for i in self.voters)

    @cached_property
    def voter_share(self) -> float:
        weights = self._profile.whole_weights
        return sum(weights[i] for i in self.voters) / sum(weights)

    @cached_property
    def statement_share(self) -> float:
        mass = self._profile.whole_mass
        return sum(mass[j] for j in self.statements) / sum(mass)

    @property
    def sentence(self) -> str:
        profile = self._profile
        group = percent(self.voter_share) + " of the group" + ("" if profile.equal_voters else " (by weight)")
        better = percent(self.statement_share) + " of the statements" + (" (by mass)" * (max(profile.whole_mass) > 1))
        if self.certain:
            return f"{group} all prefer these {better} to this one."
        return f"With answers missing, {group} might all prefer these {better} to this one."

    def to_dict(self, most: int | None = None) -> ObjectionDict:
        """As JSON. `most` cuts the two lists of ids short; the counts stay whole."""
        voters, statements = self.voter_ids, self.statement_ids
        result: ObjectionDict = {
            "sentence": self.sentence,
            "certain": self.certain,
            "voter_share": self.voter_share,
            "statement_share": self.statement_share,
            "voter_count": self.voter_count,
            "statement_count": len(statements),
            "voter_ids": voters[:most],
            "statement_ids": statements[:most],
        }
        if most is not None and max(len(voters), len(statements)) > most:
            result["ids_cut_short"] = True
        return result


@dataclass(frozen=True)
class ScoredStatement:
    """`epsilon` is the upper bound where answers are missing, and `epsilon_min` the lower.

    `objection` proves `epsilon`. Where the bounds differ, `certain_objection` proves `epsilon_min`.

    The estimates, their 90% interval and the counts of people behind them are None on complete ballots. `agree` and
    `disagree` also need a scale that says so. `standing` is the key that `best_first` sorts by.
    """

    id: str
    text: str
    index: int
    epsilon: float
    epsilon_min: float
    support: float
    objection: Objection | None = field(compare=False)
    certain_objection: Objection | None = field(compare=False)
    epsilon_estimate: float | None = field(default=None, compare=False)
    epsilon_interval: tuple[float, float] | None = field(default=None, compare=False)
    support_estimate: float | None = field(default=None, compare=False)
    seen: int | None = field(default=None, compare=False)
    agree: int | None = field(default=None, compare=False)
    disagree: int | None = field(default=None, compare=False)
    standing: tuple[int, float] | None = field(default=None, compare=False, repr=False)

    def figures(self) -> Figures:
        figures: Figures = {
            "id": self.id,
            "text": self.text,
            "epsilon": self.epsilon,
            "epsilon_min": self.epsilon_min,
            "support": self.support,
        }
        if self.epsilon_estimate is not None:
            figures["epsilon_estimate"] = self.epsilon_estimate
        if self.epsilon_interval is not None:
            figures["epsilon_interval"] = list(self.epsilon_interval)
        if self.support_estimate is not None:
            figures["support_estimate"] = self.support_estimate
        if self.seen is not None:
            figures["seen"] = self.seen
        if self.agree is not None and self.disagree is not None:
            figures["agree"], figures["disagree"] = self.agree, self.disagree
        return figures

    def to_dict(self, most: int | None = None) -> ScoredDict:
        result = cast(ScoredDict, self.figures())
        if self.objection:
            result["objection"] = self.objection.to_dict(most)
        if self.certain_objection:
            result["certain_objection"] = self.certain_objection.to_dict(most)
        return result


def score(
    profile: Profile, statements: Iterable[int | str] | None = None, *, seed: int = 0, estimates: bool = True
) -> list[ScoredStatement]:
    """Score the given statements (ids or positions), or all of them in order.

    With answers missing, they get estimates from this `seed` too. `estimates=False` saves the time that takes.
    """
    statements = [statements] if isinstance(statements, str | int) else statements
    targets = list(range(profile.statement_count)) if statements is None else [profile.position(s) for s in statements]
    upper = dict(zip(targets, blocks(profile, targets), strict=True))
    unsure = [] if profile.complete else [j for j in upper if upper[j].epsilon]
    lower = upper | dict(zip(unsure, blocks(profile, unsure, "lower"), strict=True))
    supports = support(profile).tolist()
    scored = []
    for j in stoppable(targets):
        high, low = upper[j], lower[j]
        settled = high is low or high.epsilon == low.epsilon
        most = high.epsilon.numerator / high.epsilon.denominator  # float() takes four times as long.
        least = most if settled else float(low.epsilon)
        guessed: Estimated = {}
        if estimates and not profile.complete:
            guessed = estimated(profile, seed, j, least, most, supports[j])
        scored.append(
            ScoredStatement(
                profile.ids[j],
                profile.texts[j],
                j,
                most,
                least,
                supports[j],
                Objection(profile, low if settled else high, settled) if high.rows else None,
                Objection(profile, low, True) if low.rows and not settled else None,
                **guessed,
            )
        )
    return scored


def best_first(scored: Iterable[ScoredStatement]) -> list[ScoredStatement]:
    """By ε and then support or, where there are estimates, in the order that a veto rule would choose."""
    return sorted(scored, key=lambda statement: statement.standing or (statement.epsilon, -statement.support))


def source_counts(profile: Profile) -> dict[str, int]:
    """How many voters' preferences came from each source. Voters with no answer count as missing."""
    counts: Counter[str] = Counter()
    for source, count in compress(zip(profile.sources, profile.counts, strict=True), profile.answer_counts):
        counts[source] += count
    counts["missing"] = profile.voter_count - counts.total()
    return dict(+counts)


def describe_sources(counts: Mapping[str, int], noun: str = "voter") -> str:
    given = {source: count for source, count in counts.items() if source != "missing"}
    if len(given) > 1:
        text = "Preferences: " + "; ".join(f"{plural(n, noun)}, {SOURCE_WORDS[s]}" for s, n in given.items()) + "."
    else:
        text = f"Preferences were {SOURCE_WORDS[next(iter(given))]}." if given else "No preferences were given."
    return text + (f" No answer from {plural(counts['missing'], noun)}." if given and "missing" in counts else "")


def coverage(profile: Profile) -> str:
    """Whom and which statements a result on this profile covers, and who gave the preferences."""
    size = f"{plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}"
    return f"Covers only the {size} listed. {describe_sources(source_counts(profile))}"


def caveats(profile: Profile, scored: list[ScoredStatement] | None = None, anonymous: bool = False) -> list[str]:
    """What limits a result on this profile. Pass all its scores to learn whether they separate the statements."""
    notes = []
    if not profile.complete:
        notes.append("Answers are missing, so each ε is known only between a lower and an upper bound.")
        if scored and len(scored) == profile.statement_count:
            highest_low, lowest_high = max(s.epsilon_min for s in scored), min(s.epsilon for s in scored)
            if lowest_high and highest_low <= lowest_high:
                notes.append(
                    "These answers cannot separate the statements: none is provably closer to unblocked than another. "
                    "The upper bounds largely reflect who answered what. Collect more answers to narrow them."
                )
        if centres_on_one(profile):
            notes.append(
                "Most answers compare one statement with others that were not picked at random, so the estimates can "
                "be far off. The bounds still hold. For estimates, collect ratings in a poll."
            )
    if mostly_unlisted(profile):
        notes.append(
            "Many ballots list only a few statements and tie the rest for last, and this result depends on that. "
            "If those voters were shown only part of the list, the rest are unanswered, not rejected: "
            "give the ballots again with `unlisted` set to unknown."
        )
    if cycles := profile.contradictions:
        named = some((f"{voter} ({some(ids, 5)})" for voter, ids in cycles), 5)
        named = plural(len(dict(cycles)), "voter") if anonymous else named
        notes.append(f"Contradictory pairwise answers form a cycle, and count as unanswered: {named}.")
    return notes


def mostly_unlisted(profile: Profile) -> bool:
    """Whether a quarter of the group ranked in a way that leaves at least half of the statements tied for last."""
    last = profile.ranks.max(axis=1)
    tied = profile.statement_count - last
    short = (profile.ranks.min(axis=1) >= 0) & (last > 0) & (tied > 1) & (tied >= last)
    if profile.ratings is not None:
        short &= np.isnan(profile.ratings).all(axis=1)
    return bool(short.any() and shares(profile.whole_weights)[short].sum() >= 0.25)
