"""Which texts share their wording. How alike two texts are never depends on the others.

Likeness is the share of word stems that two texts have in common, marked down for very short and for long texts. Case,
accents, punctuation, word order and filler words play no part. Two contrasts outweigh it. Rivals, which differ in a
number, a one-letter label, a negation or a pair of opposites, are not copies. A swap changes one spot of a shared frame
("Build a cinema here", "Build a prison here"), and is a copy only if ballots say so.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError
from vetocore.core.similar.words import Contrast, TextParser, contrast

# Likeness at which wording alone marks a copy.
CLOSE = 0.62
# Added to each text's length, so that short texts need to share more.
ADDED_LENGTH = 1.5
# Long texts on one topic share much anyway: this share of the stems past a sentence's worth does not count.
SHARED_BY_TOPIC = 0.5
SENTENCE = 12
NEIGHBOURS = 4
CELLS_AT_ONCE = 500_000


class AlikePair(NamedTuple):
    """The positions of two texts, and the likeness of their wording."""

    likeness: float
    first: int
    second: int


class TextLikeness:
    """Measures how alike texts are worded, from 0 to 1: the stems they share over their mean number, less chance."""

    def __init__(self, texts: Sequence[str]) -> None:
        from scipy.sparse import csr_array

        reader = TextParser()
        self.words = [reader.read(text) for text in texts]
        stems = [words.stems or frozenset(words.sequence) for words in self.words]
        column = {stem: k for k, stem in enumerate(set().union(*stems))}
        columns = np.fromiter(map(column.__getitem__, chain.from_iterable(stems)), np.int32)
        self.sizes = np.array([len(own) for own in stems], np.float32)
        starts = np.append(0, self.sizes.astype(np.int64).cumsum())
        self._stems = csr_array((np.ones(len(columns), np.float32), columns, starts), (len(texts), len(column) + 1))
        self._texts = self._stems.T.tocsr()
        kinds: dict[frozenset[str], int] = {frozenset(): 0}
        self._numbers = np.array([kinds.setdefault(words.numbers, len(kinds)) for words in self.words])
        self._negated = np.array([words.negated for words in self.words])

    def likeness(self, rows: Sequence[int]) -> NDArray[np.float32]:
        """The likeness of each of these texts to every text: 0 to itself, and where numbers or negation differ."""
        chosen = np.array(rows)
        shared = (self._stems[chosen] @ self._texts).toarray()
        mean = (self.sizes[chosen, None] + self.sizes) / 2
        by_chance = np.clip((mean - SENTENCE) * SHARED_BY_TOPIC, 0, mean * SHARED_BY_TOPIC * 0.8)
        likeness: NDArray[np.float32] = np.maximum(shared - by_chance, 0) / (mean - by_chance + ADDED_LENGTH)
        likeness[(shared == mean) & (shared > 0)] = 1
        numbers = self._numbers[chosen, None]
        likeness[(numbers != self._numbers) & (numbers > 0) & (self._numbers > 0)] = 0
        likeness[self._negated[chosen, None] != self._negated] = 0
        likeness[np.arange(len(chosen)), chosen] = 0
        return likeness

    def links(self, least: float, rows: Sequence[int] | None = None) -> list[AlikePair]:
        """Each of these texts with its nearest few that are at least this alike. The closest come first."""
        found = set(self._nearest(least, range(len(self.words)) if rows is None else rows))
        return sorted(found, key=lambda link: (-link.likeness, link.first, link.second))

    def _nearest(self, least: float, rows: Sequence[int]) -> Iterator[AlikePair]:
        step = max(1, CELLS_AT_ONCE // max(1, len(self.words)))
        for start in stoppable(range(0, len(rows), step)):
            block = rows[start : start + step]
            likeness = self.likeness(block)
            for k in np.flatnonzero(likeness.max(axis=1) >= least).tolist():
                near = np.flatnonzero(likeness[k] >= least)
                if len(near) > 2 * NEIGHBOURS:
                    # The earliest too, or a text's exact twins would crowd out its rewordings.
                    nearest = near[np.argsort(-likeness[k, near], kind="stable")[:NEIGHBOURS]]
                    near = np.append(nearest, near[:NEIGHBOURS])
                for other, value in zip(near.tolist(), likeness[k, near].tolist(), strict=True):
                    yield AlikePair(value, min(block[k], other), max(block[k], other))

    def contrast(self, first: int, second: int) -> Contrast:
        return contrast(self.words[first], self.words[second])


class Grouping:
    """Groups that grow link by link. A text that resembles two rivals does not bring them together."""

    def __init__(self, wording: TextLikeness) -> None:
        self._wording = wording
        self._group = [[j] for j in range(len(wording.words))]

    def link(self, links: Iterable[AlikePair], swaps: bool = False) -> None:
        """Join the texts of each link unless they contrast. `swaps` lets them differ in one spot."""
        for _, first, second in links:
            one, other = self._group[first], self._group[second]
            if one is other:
                continue
            found = self._wording.contrast(first, second)
            if found == "rivals" or (found == "swap" and not swaps):
                continue
            if all(self._wording.contrast(a, b) != "rivals" for a, b in product(_ends(one), _ends(other))):
                self.join([first, second])

    def join(self, statements: Sequence[int]) -> None:
        for statement in statements[1:]:
            small, large = sorted((self._group[statements[0]], self._group[statement]), key=len)
            if small is not large:
                large += small
                for member in small:
                    self._group[member] = large

    def groups(self) -> list[list[int]]:
        return sorted(sorted(group) for j, group in enumerate(self._group) if len(group) > 1 and group[0] == j)


def _ends(group: list[int]) -> list[int]:
    return group if len(group) <= 4 else group[:2] + group[-2:]


def similar_texts(texts: Sequence[str], new: Iterable[int] | None = None) -> list[list[int]]:
    """Find the texts whose wording looks like one proposal.

    Args:
        texts: The texts to compare.
        new: Positions in `texts`. If given, only the groups that hold one of them are returned.

    Returns:
        Groups of two or more positions, in order. A text is in at most one group.
    """
    is_list = isinstance(texts, Collection) and not isinstance(texts, str | Set | Mapping)
    if not is_list or not all(isinstance(text, str) for text in texts):
        raise VetocoreError("Give `texts` as a list of strings.")
    if len(texts) > limits.COMPARED_TEXTS:
        raise VetocoreError(f"{len(texts):,} texts is past the limit of {limits.COMPARED_TEXTS:,}. Compare fewer.")
    wanted = set(range(len(texts))) if new is None else _positions(new, len(texts))
    if len(texts) < 2 or not wanted:
        return []
    wording = TextLikeness(texts)
    grouping = Grouping(wording)
    grouping.link(wording.links(CLOSE, None if new is None else _reached(wording, wanted)))
    return [group for group in grouping.groups() if not wanted.isdisjoint(group)]


def _positions(new: Iterable[int], texts: int) -> set[int]:
    if isinstance(new, Iterable):
        given = list(new)
        if all(isinstance(j, int | np.integer) and 0 <= j < texts for j in given):
            return set(map(int, given))
    raise VetocoreError(f"Give `new` as positions in `texts`, from 0 to {texts - 1}.")


def _reached(wording: TextLikeness, start: set[int]) -> list[int]:
    """The texts that a chain of close wording leads to."""
    reached, waiting = set(start), sorted(start)
    step = max(1, CELLS_AT_ONCE // len(wording.words))
    while waiting and len(reached) < len(wording.words):
        block, waiting = waiting[:step], waiting[step:]
        near = set(np.flatnonzero(wording.likeness(block).max(axis=0) >= CLOSE).tolist()) - reached
        reached |= near
        waiting += sorted(near)
    return sorted(reached)
