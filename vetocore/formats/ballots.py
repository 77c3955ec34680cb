"""Ballots as callers write them, as they are stored, and as rows of a profile."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, NotRequired
from unicodedata import normalize

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, some
from vetocore.core.orders import close
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.validation import STRICT, Many, Real, Ref, from_json

Source = Literal["person", "agent", "model"]
# One of {"tiers": [3, [1, 2]]}, {"ratings": [[3, 4.5]]} or {"pairs": [[3, 1]], "ties": []}, by statement number.
# Pairs that came from a poll have its ratings beside them as "rated", which say nothing more about the order.
# A statement that a ballot does not name is unanswered, so one added later is never taken to be last.
Ballot = dict[str, list[Any]]


@with_config(STRICT)
class Rating(TypedDict):
    statement_id: Ref
    rating: Real


@with_config(STRICT)
class Comparison(TypedDict):
    better: Ref
    worse: Ref
    tie: NotRequired[bool]


class ShownBallot(TypedDict, total=False):
    ranking: list[str]
    ratings: list[Rating]
    pairs: list[Comparison]


def _ratings(value: Any) -> Any:
    value = from_json(value)
    if isinstance(value, dict) and "statement_id" not in value:
        return [{"statement_id": key, "rating": rating} for key, rating in value.items() if rating is not None]
    if isinstance(value, list) and all(item is None or isinstance(item, int | float) for item in value):
        return _ratings({f"s{k + 1}": rating for k, rating in enumerate(value)})
    return value


def _comparison(value: Any) -> Any:
    value = from_json(value)
    sides = value.split(">") if isinstance(value, str) else value
    return {"better": sides[0], "worse": sides[1]} if isinstance(sides, list | tuple) and len(sides) == 2 else value


Ratings = Annotated[Many[Annotated[Rating, BeforeValidator(from_json)]], BeforeValidator(_ratings)]
Place = Annotated[Any, WithJsonSchema({"type": "string"})]


@with_config(STRICT)
class BallotIn(TypedDict, total=False):
    ranking: Annotated[Many[Place], Field(description='Statement ids, best first; "s2=s3" is a tie')]
    ratings: Annotated[Ratings, Field(description="Higher is better")]
    pairs: Many[Annotated[Comparison, BeforeValidator(_comparison)]]
    accepts: Annotated[Many[Ref], Field(description="Statements they can live with")]
    rejects: Many[Ref]


def fold(text: str) -> str:
    """A label without the differences of case and spacing that typing brings."""
    return " ".join(normalize("NFKC", text).replace("\u200b", "").replace("’", "'").casefold().split())


class Names:
    """Finds a statement or voter by its id, its text, or the number in its id.

    `absent` labels those that cannot be chosen. They keep their names and ids, so that neither passes to another.
    `merged` gives, for some of those, the one that now stands for them.
    """

    def __init__(
        self,
        kind: str,
        labels: Mapping[int, str],
        ids: Mapping[int, str] | None = None,
        absent: Mapping[int, str] | None = None,
        merged: Mapping[int, int] | None = None,
    ) -> None:
        self._merged = merged or {}
        self.kind, self.labels = kind, labels
        self._all_labels = {**labels, **(absent or {})}
        self.ids = ids or {number: f"{kind[0]}{number}" for number in self._all_labels}
        self._by_id = {id_: number for number, id_ in self.ids.items()}

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for number, label in self._all_labels.items():
            found[label].append(number)
        return dict(found)

    @cached_property
    def _by_folded_label(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for label, numbers in self._by_label.items():
            found[fold(label)] += numbers
        return dict(found)

    @cached_property
    def _has_numbers(self) -> bool:
        """Where labels are themselves numbers, a bare number never stands for an id."""
        numbered = sum(label.isdecimal() for label in self._all_labels.values())
        # One voter whose name is a number is an oddity, and two are a numbering.
        return numbered >= (1 if self.kind == "statement" else 2)

    def whoever(self, name: Any) -> int | None:
        """The one meant, absent or not. Of several with one label, that is the one who can be chosen."""
        text = str(int(name) if isinstance(name, float) and name.is_integer() else name).strip()
        if text in self._by_id:
            return self._by_id[text]
        if matches := self._by_label.get(text) or self._by_folded_label.get(fold(text)):
            present = [number for number in matches if number in self.labels]
            if len(present) > 1:
                ids = some(self.ids[number] for number in present)
                raise VetocoreError(f"'{clip(text)}' could be any of {ids}. Use the id.")
            return (present or matches)[0]
        if text.lower() in self._by_id:
            return self._by_id[text.lower()]
        return None if self._has_numbers else self._by_id.get(self.kind[0] + text)

    def find(self, name: Any) -> int | None:
        number = self.whoever(name)
        return number if number in self.labels else None

    def __call__(self, name: Any) -> int:
        number = self.find(name)
        if number is None:
            raise self.refusal(name)
        return number

    def refusal(self, name: Any) -> VetocoreError:
        ids = [self.ids[number] for number in self.labels]
        listed = some(ids) + (f" {ids[-1]}" if len(ids) > 8 else "") if ids else "there are none yet"
        absent = self.whoever(name)
        why = "" if absent is None else f": {self.ids[absent]} is no longer taking part"
        if absent is not None and absent in self._merged:
            why = f": {self.ids[absent]} was merged into {self.ids[self._merged[absent]]}"
        return VetocoreError(f"'{clip(name)}' is not a current {self.kind}{why}. Use one of the ids: {listed}.")


def parse_ballot(given: BallotIn, statements: Names, unlisted: Unlisted, who: str) -> Ballot | None:
    """The ballot to store, or None if there is no answer in it."""
    kinds = [kind for kind in ("ranking", "ratings", "pairs") if given.get(kind)]
    try:
        if len(kinds) > 1:
            raise VetocoreError(f"Give only one of {' and '.join(f'`{kind}`' for kind in kinds)}.")
        if kinds == ["ranking"]:
            tiers = [_tier(place, statements) for place in given["ranking"]]
            listed = _once((number for tier in tiers for number in tier), statements)
            rest = [number for number in statements.labels if number not in listed] if unlisted == "last" else []
            return tiers_ballot([*tiers, rest])
        if kinds == ["ratings"]:
            ratings: list[Any] = [[statements(item["statement_id"]), item["rating"]] for item in given["ratings"]]
            _once((number for number, _ in ratings), statements)
            return {"ratings": ratings}
        ballot: Ballot = {"pairs": [], "ties": []}
        for item in given.get("pairs", ()):
            pair = [statements(item["better"]), statements(item["worse"])]
            _once(pair, statements)
            ballot["ties" if item.get("tie") else "pairs"].append(pair)
        return ballot if kinds else None
    except VetocoreError as error:
        raise VetocoreError(f"In the ballot of {clip(who)}: {error}") from None


def parse_stances(given: BallotIn, statements: Names, who: str) -> dict[int, bool]:
    """By statement, whether the voter can live with it."""
    try:
        accepts, rejects = (set(map(statements, refs)) for refs in (given.get("accepts", ()), given.get("rejects", ())))
        if both := accepts & rejects:
            raise VetocoreError(f"{statements.ids[min(both)]} is in both `accepts` and `rejects`. List it in one.")
    except VetocoreError as error:
        raise VetocoreError(f"In the ballot of {clip(who)}: {error}") from None
    return {number: number in accepts for number in sorted(accepts | rejects)}


def _tier(place: Any, statements: Names) -> list[int]:
    if isinstance(place, list | tuple):
        return [statements(name) for name in place]
    if isinstance(place, str) and statements.find(place) is None and re.search(".=.", place):
        return [statements(name) for name in place.split("=")]
    return [statements(place)]


def _once(numbers: Iterable[int], statements: Names) -> set[int]:
    seen: set[int] = set()
    for number in numbers:
        if number in seen:
            raise VetocoreError(f"{statements.ids[number]} appears twice. List each statement once.")
        seen.add(number)
    return seen


def tiers_ballot(tiers: Iterable[Sequence[int]]) -> Ballot:
    return {"tiers": [tier[0] if len(tier) == 1 else list(tier) for tier in tiers if tier]}


def tiers_by(places: Mapping[int, float]) -> list[list[int]]:
    """Statements grouped by place, lowest first."""
    groups = defaultdict(list)
    for number, place in places.items():
        groups[place].append(number)
    return [groups[place] for place in sorted(groups)]


def tiers_of(ballot: Ballot) -> list[list[int]]:
    """A ranking or ratings as tiers, best first. Pairs give none."""
    if "ratings" in ballot:
        return tiers_by({number: -rating for number, rating in ballot["ratings"]})
    return [tier if isinstance(tier, list) else [tier] for tier in ballot.get("tiers", ())]


def as_pairs(ballot: Ballot) -> Ballot:
    if "pairs" in ballot:
        return ballot
    tiers = tiers_of(ballot)
    return {
        "pairs": [[better[0], worse[0]] for better, worse in pairwise(tiers)],
        "ties": [[tier[0], other] for tier in tiers for other in tier[1:]],
    }


def show_ballot(ballot: Ballot) -> ShownBallot:
    """A stored ballot as a caller would write it, with `unlisted` set to unknown."""
    if "ratings" in ballot:
        return {"ratings": [{"statement_id": f"s{number}", "rating": rating} for number, rating in ballot["ratings"]]}
    if "tiers" in ballot:
        return {"ranking": ["=".join(f"s{number}" for number in tier) for tier in tiers_of(ballot)]}
    pairs = [Comparison(better=f"s{a}", worse=f"s{b}") for a, b in ballot["pairs"]]
    ties = [Comparison(better=f"s{a}", worse=f"s{b}", tie=True) for a, b in ballot["ties"]]
    return {"pairs": pairs + ties}


def ballot_of(profile: Profile, row: int, numbers: Sequence[int]) -> Ballot | None:
    """A profile's row as a ballot, with its columns under these numbers."""
    if order := profile.orders.get(row):
        pairs, ties = ([[numbers[a], numbers[b]] for a, b in edges] for edges in (order.pairs, order.ties))
        return {"pairs": pairs, "ties": ties} if pairs or ties else None
    known = np.flatnonzero(profile.ranks[row] >= 0)
    named = [numbers[j] for j in known.tolist()]
    if not named:
        return None
    ranks = profile.ranks[row, known].tolist()
    ratings = None if profile.ratings is None else profile.ratings[row, known]
    # Ratings stand for the order unless it parts two equal ones, as a poll's comparisons do.
    if ratings is not None and not np.isnan(ratings).any() and len(set(ratings.tolist())) >= len(set(ranks)):
        return {"ratings": [list(pair) for pair in zip(named, ratings.tolist(), strict=True)]}
    return tiers_ballot(tiers_by(dict(zip(named, ranks, strict=True))))


def build_profile(ballots: Iterable[Ballot | None], voters: int, numbers: Sequence[int], **fields: Any) -> Profile:
    """A profile over the statements with these numbers. `fields` fill in the rest of it."""
    limits.check_size(voters, len(numbers))
    column = {number: j for j, number in enumerate(numbers)}
    from_zero = {number - 1: j for number, j in column.items()}
    table = np.full((voters, len(numbers)), np.nan, np.float32)
    ratings, orders = None, {}
    for row, ballot in stoppable(enumerate(ballots)):
        if ballot and "pairs" in ballot:
            pairs, ties = ([(a - 1, b - 1) for a, b in ballot[kind]] for kind in ("pairs", "ties"))
            orders[row] = close(pairs, ties).renumbered(from_zero)
        elif ballot:
            places = {column[n]: place for place, tier in enumerate(tiers_of(ballot)) for n in tier if n in column}
            table[row, list(places)] = list(places.values())
        given = ballot.get("ratings") or ballot.get("rated", []) if ballot else []
        if rated := {column[n]: rating for n, rating in given if n in column}:
            ratings = np.full(table.shape, np.nan) if ratings is None else ratings
            ratings[row, list(rated)] = list(rated.values())
    return replace(Profile.from_ranks(table), ratings=ratings, **fields).with_orders(orders)
