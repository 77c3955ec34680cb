"""Ballots gathered one by one from a file, and the profile that they make."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.exact import Exact, exact_all
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.ballots import fold
from vetocore.formats.format import OpenedFile
from vetocore.formats.native import unlisted_note

NUMBER = r"\d{1,30}(?:\.\d{1,30})?"


class _TalliedBallot(NamedTuple):
    """One ballot. `values` are its statements' places, or their ratings if it `is_rated`."""

    statements: tuple[int, ...]
    values: tuple[float, ...]
    is_rated: bool
    weight: Exact
    name: str


def amount(text: str, where: str) -> Exact:
    """Parse a count or a weight as a file writes it."""
    if not re.fullmatch(NUMBER, text.strip()):
        raise VetocoreError(f"{where} has '{clip(text)}' for a count or weight. Write a number such as 3 or 0.5.")
    number = Fraction(text.strip())
    if number > limits.BALLOT_COUNT:
        raise VetocoreError(
            f"{where} counts more than {limits.BALLOT_COUNT:,} ballots, the limit. Scale the counts down."
        )
    return number.numerator if number.denominator == 1 else number


class BallotCollector:
    """Gathers a file's ballots. Statements are numbered from 0, and equal ballots with no name share a row."""

    def __init__(self, opened: OpenedFile, twice: str = "refuse") -> None:
        self.texts: list[str] = []
        self._opened = opened
        self._twice = opened.options.get("twice", twice)
        self._by_key: dict[str, int] = {}
        self._counts: Counter[_TalliedBallot] = Counter()
        self._blank = self._repeats = 0

    def new_statement(self, text: str) -> int:
        limits.check_size(len(self._counts), len(self.texts) + 1)
        self.texts.append(limits.check_text(text, f"Statement {len(self.texts) + 1}"))
        return len(self.texts) - 1

    def statement(self, text: str) -> int:
        """The statement with this text, which is added if it is new. Case and spacing make no difference."""
        if text not in self._by_key:
            key = fold(text)
            if key not in self._by_key:
                self._by_key[key] = self.new_statement(text)
            self._by_key[text] = self._by_key[key]
        return self._by_key[text]

    def add_ranking(
        self, where: str, tiers: Iterable[Iterable[int]], count: Exact = 1, weight: Exact = 1, name: str = ""
    ) -> None:
        """Add `count` voters, each of this `weight`. A count that is not whole is one voter of that weight."""
        listed = [tier for tier in map(list, tiers) if tier]
        places = [(statement, place) for place, tier in enumerate(listed) for statement in tier]
        self._add(where, places, False, count, weight, name)

    def add_ratings(self, where: str, ratings: Iterable[tuple[int, float]], count: Exact = 1) -> None:
        self._add(where, ratings, True, count, 1, "")

    def _add(
        self, where: str, marks: Iterable[tuple[int, float]], is_rated: bool, count: Exact, weight: Exact, name: str
    ) -> None:
        values: dict[int, float] = {}
        for statement, value in marks:
            if statement not in values:
                values[statement] = value
            elif self._twice == "first":
                self._repeats += 1
            else:
                raise VetocoreError(
                    f"{where} ranks '{clip(self.texts[statement])}' twice. Correct it, or set `twice` to first."
                )
        if isinstance(count, Fraction):
            count, weight = 1, weight * count
        if not values:
            self._blank += count
        elif count:
            self._counts[_TalliedBallot(tuple(values), tuple(values.values()), is_rated, weight, name)] += count
            limits.check_size(len(self._counts), len(self.texts))

    def profile(
        self, layout: str, unlisted: Unlisted = "last", unrated: float = 0, source: str = "unstated"
    ) -> Profile:
        """Make the profile. `unlisted` is the format's own default, and `unrated` the rating of what is then last."""
        casts, counts = list(self._counts), tuple(self._counts.values())
        if not casts:
            raise VetocoreError("The file has no ballot that names a statement. Check that it is whole.")
        limits.check_size(len(casts), len(self.texts))
        self._opened.notes.append(f"Layout: {layout}")
        values = np.full((len(casts), len(self.texts)), np.nan)
        for row, cast in stoppable(enumerate(casts)):
            values[row, cast.statements] = cast.values
        is_rated = np.array([cast.is_rated for cast in casts])
        gaps, unlisted = np.isnan(values), self._opened.options.get("unlisted", unlisted)
        self._fill_rankings(values, gaps & ~is_rated[:, None], unlisted)
        self._fill_ratings(values, gaps & is_rated[:, None], unlisted, unrated)
        self._note_left_out(source)

        ratings = None
        if is_rated.any():
            ratings = np.where(is_rated[:, None] & np.isfinite(values), values, np.nan)
            values[is_rated] *= -1
        weights = exact_all([cast.weight * count for cast, count in self._counts.items()], "A weight")
        names: tuple[str, ...] = ()
        if any(cast.name for cast in casts):
            names = tuple(cast.name or f"Ballot {row}" for row, cast in enumerate(casts, 1))
        profile = Profile.from_ranks(values, weights, texts=self.texts, source=source)
        return replace(profile, counts=counts, ratings=ratings, names=names)

    def _fill_rankings(self, values: np.ndarray, gaps: np.ndarray, unlisted: Unlisted) -> None:
        if gaps.any():
            self._opened.notes.append(unlisted_note(unlisted))
            if unlisted == "last":
                values[gaps] = np.nanmax(values) + 1

    def _fill_ratings(self, values: np.ndarray, gaps: np.ndarray, unlisted: Unlisted, unrated: float) -> None:
        if not gaps.any():
            return
        meaning = "count as unanswered"
        if unlisted == "last":
            if "unlisted" in self._opened.options:
                unrated = min(float(np.nanmin(values)), unrated)
            meaning = f"get {unrated:g}" if np.isfinite(unrated) else "tie for last"
            # Where 0 is below all that a voter gave, it is the rating that score voting gives to the rest.
            zeros = gaps & np.isinf(unrated) & (np.nanmin(values, axis=1, keepdims=True) > 0)
            values[gaps] = unrated
            values[zeros] = 0
        self._opened.notes.append(f"Statements that a voter leaves unrated {meaning} (`unlisted` changes this).")

    def _note_left_out(self, source: str) -> None:
        notes = self._opened.notes
        if self._blank:
            notes.append(f"Left out: {plural(self._blank, 'ballot')} with no statement marked.")
        if self._repeats:
            notes.append(f"Left out: {plural(self._repeats, 'later place')} of a statement ranked twice.")
        if source == "unstated" and "source" not in self._opened.options:
            notes.append("The file does not say who gave the preferences (`source` does).")
