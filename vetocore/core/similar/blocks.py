"""Blocks: statements that voters move as one, while ordering them among themselves as if by lot."""

from collections.abc import Iterator
from math import comb, log

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import checkpoint, stoppable
from vetocore.core.similar.ballots import BallotPlaces, Floats

SMALLEST = 3
SHORT = 8
LARGEST = 200
MOST_CANDIDATES = 200
# The share of the weight that may put something else inside a block: a fifth, with room for rounding.
MAY_BREAK = 0.201
SEARCHED_BALLOTS = 16
CHANCE = 1e-3
SHARED_ORDER = 0.15


def shuffled_blocks(ballots: BallotPlaces) -> list[list[int]]:
    """Find disjoint blocks that voters keep together but order as if by lot, the largest first."""
    rows = np.lexsort((-ballots.weights, -ballots.answered))[:SEARCHED_BALLOTS]
    rows = rows[ballots.answered[rows] > SMALLEST]
    if len(rows) < 3:
        return []
    candidates = {
        tuple(sorted(run)) for line in _search_orders(ballots, rows) for run in _unbroken_runs(ballots, rows, line)
    }
    blocks: list[list[int]] = []
    taken: set[int] = set()
    for candidate in stoppable(sorted(candidates, key=lambda run: (-len(run), run))[:MOST_CANDIDATES]):
        if taken.isdisjoint(candidate) and _is_shuffled(ballots, list(candidate)):
            blocks.append(list(candidate))
            taken.update(candidate)
    return blocks


def tied_blocks(ballots: BallotPlaces) -> list[list[int]]:
    """Statements that everyone ties, where neither a coarse scale nor being left last explains it."""
    columns: dict[bytes, list[int]] = {}
    for j, column in enumerate(np.nan_to_num(ballots.above, nan=-1).T):
        columns.setdefault(column.tobytes(), []).append(j)
    return [block for block in columns.values() if len(block) >= SMALLEST and _is_tied_on_purpose(ballots, block)]


def contested(ballots: BallotPlaces, block: list[int]) -> NDArray[np.bool_]:
    """The statements that some put above the block and others below. With none, it is only a tier of quality."""
    rows = _intact_rows(ballots, block)
    own, weights = np.nanmin(ballots.above[:, block][rows], axis=1, keepdims=True), ballots.weights[rows]
    fewer = np.minimum(weights @ (ballots.above[rows] < own), weights @ (ballots.above[rows] > own))
    fewer[block] = 0
    return np.asarray(fewer >= 0.1 * weights.sum())


def broken_share(ballots: BallotPlaces, block: list[int]) -> float:
    """The share of the weight that puts something else inside the block, of those who could have."""
    intact, telling = _intact_rows(ballots, block), _telling_rows(ballots, block)
    return float(1 - ballots.weights[intact].sum() / ballots.weights[telling].sum())


def neighbours(ballots: BallotPlaces, block: list[int]) -> list[int]:
    """The statements that nearly everyone puts right next to the block."""
    rows = _intact_rows(ballots, block)
    above, below, weights = ballots.above[rows], ballots.below[rows], ballots.weights[rows]
    just_above = above == np.nanmin(above[:, block], axis=1, keepdims=True) - 1
    just_below = below == np.nanmin(below[:, block], axis=1, keepdims=True) - 1
    return list(np.flatnonzero(weights @ (just_above | just_below) >= (1 - MAY_BREAK) * weights.sum()).tolist())


def _search_orders(ballots: BallotPlaces, rows: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Orders of all statements in which a block is likely to be one run: a full ballot, and a camp's mean ballot."""
    centred = ballots.place[rows] - 0.5
    seen, known = ~np.isnan(centred), np.nan_to_num(centred)
    # Turning the other camp's ballots over keeps the two from cancelling.
    mean = np.sign(known @ known[0]) @ known / np.maximum(seen.sum(axis=0), 1)
    return [np.argsort(mean, kind="stable"), np.lexsort((mean, centred[0]))]


def _unbroken_runs(ballots: BallotPlaces, rows: NDArray[np.intp], line: NDArray[np.intp]) -> Iterator[list[int]]:
    """Runs of the line that the ballots keep intact, and that are not merely two such runs end to end."""
    size, weights = len(line), ballots.weights[rows] / ballots.weights[rows].sum()
    top = ballots.above[np.ix_(rows, line)]
    bottom = ballots.answered[rows, None] - ballots.below[np.ix_(rows, line)]
    seen_before = np.pad((~np.isnan(top)).cumsum(axis=1, dtype=np.float32), ((0, 0), (1, 0)))
    longest_from, longest_to = np.ones(size, int), np.ones(size, int)
    broken_from, broken_to = np.zeros(size), np.zeros(size)
    most_broken = int((np.sort(weights).cumsum() <= MAY_BREAK).sum())
    length = step = 1
    while length + step <= min(size - 1, LARGEST):
        checkpoint()
        length += step
        top, bottom = np.fmin(top[:, :-step], top[:, step:]), np.fmax(bottom[:, :-step], bottom[:, step:])
        count = seen_before[:, length:] - seen_before[:, :-length]
        intruders = np.where(count > 1, bottom - top - count, 0)
        # A longer run must take in the intruders of most voters, so the lengths short of that are skipped.
        fewest = np.sort(intruders, axis=0)[-1 - most_broken].min()
        step = min(max(int(fewest), 1), length)
        broken = weights @ (intruders > 0)
        starts = np.flatnonzero(broken <= MAY_BREAK)
        if not len(starts):
            continue
        ends = starts + length - 1
        in_two_parts = longest_from[starts] + longest_to[ends] >= length
        if length <= SHORT:
            # Parts of a short block can hold by chance, but then for fewer voters than the whole does.
            in_two_parts &= np.maximum(broken_from[starts], broken_to[ends]) <= broken[starts] + 1e-6
        for start in starts[~in_two_parts].tolist():
            yield line[start : start + length].tolist()
        longest_from[starts] = longest_to[ends] = length
        broken_from[starts] = broken_to[ends] = broken[starts]


def _telling_rows(ballots: BallotPlaces, block: list[int]) -> NDArray[np.intp]:
    count = (~np.isnan(ballots.above[:, block])).sum(axis=1)
    return np.flatnonzero((count >= 2) & (ballots.answered > count))


def _intact_rows(ballots: BallotPlaces, block: list[int]) -> NDArray[np.intp]:
    rows = _telling_rows(ballots, block)
    above, below = ballots.above[:, block][rows], ballots.below[:, block][rows]
    span = ballots.answered[rows] - np.nanmin(above, axis=1) - np.nanmin(below, axis=1)
    return np.asarray(rows[span <= (~np.isnan(above)).sum(axis=1)])


def _is_shuffled(ballots: BallotPlaces, block: list[int]) -> bool:
    rows = _intact_rows(ballots, block)
    if len(rows) < 3 or broken_share(ballots, block) > MAY_BREAK:
        return False
    inner = ballots.above[:, block][rows]
    # A member that hardly anyone placed has not been kept with anything.
    if not (ballots.place[:, block][rows] < 1).any(axis=0).all() or (~np.isnan(inner)).sum(axis=0).min() < 3:
        return False
    ordering = np.nanmax(inner, axis=1) > np.nanmin(inner, axis=1)
    rows, inner = rows[ordering], inner[ordering]
    if len(rows) < 3:
        return False
    counts = (~np.isnan(inner)).sum(axis=1).tolist()
    surprises = sorted(map(_surprise, ballots.answered[rows].astype(int).tolist(), counts))
    # One ballot only names the candidate, of which there are about as many as statements.
    if sum(surprises[:-1]) < log(ballots.above.shape[1] / CHANCE):
        return False
    return _shared_order(inner, ballots.weights[rows]) <= SHARED_ORDER + 1 / len(rows)


def _is_tied_on_purpose(ballots: BallotPlaces, block: list[int]) -> bool:
    rows, size = _telling_rows(ballots, block), len(block)
    place = ballots.place[rows, block[0]]
    tier = ballots.answered[rows, None] - ballots.above[rows] - ballots.below[rows]
    others_tied = tier[:, block[0]] - size
    # Pairs that leave two statements unordered do not tie them.
    if not ballots.ranked[rows].all():
        return False
    if len(rows) >= 5 and (place < 1).sum() >= 3 and (place > 0).sum() >= 3:
        surprise = np.log((ballots.answered[rows] - size + 1) / (others_tied + 1)).sum()
        if (size - 1) * surprise >= size * log(ballots.above.shape[1]) - log(CHANCE):
            return True
    # Two camps are too few ballots for that, unless they tell several other statements apart.
    if size < 4 or len(rows) < 2 or others_tied.any() or (place == 1).all():
        return False
    return bool((contested(ballots, block) & (tier == 1).all(axis=0)).sum() >= 3)


def _surprise(answered: int, members: int) -> float:
    """Minus the log of the chance that a random ballot keeps these members together."""
    return log(comb(answered, members)) - log(answered - members + 1)


def _shared_order(inner: Floats, weights: Floats) -> float:
    """About 0 if voters order the members by lot, and 1 if they all agree or mirror each other."""
    inner, weights = inner[:200], weights[:200]
    centred = np.nan_to_num(inner - np.nanmean(inner, axis=1, keepdims=True))
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    pairs = np.outer(weights, weights).astype(float)
    np.fill_diagonal(pairs, 0)
    by_lot = 1 / (inner.shape[1] - 1)
    return float((np.average((centred @ centred.T) ** 2, weights=pairs) - by_lot) / (1 - by_lot))
