"""Whether people fall into camps, and which. k-means proposes a split, and it stands only if its camps are apart.

It splits a sample on its principal components into the most camps first, and then into one fewer, until a split passes.
Every camp must be large enough. Every two must be far enough apart on the fifth of the list where they differ most.
Unless they are opposed blocs, they must also differ by more than random answers would, with few people between them.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate.answers import Floats, Indices

MOST_CAMPS = 5
DIMENSIONS = 4
STARTS = 8
# A camp holds at least this share of the people. Past two camps, it also holds this many.
LEAST_SHARE = 0.05
LEAST_PEOPLE = 3
# Up to this much of a difference on every statement alike is a harsher use of the scale, and not another opinion.
MOST_HARSHNESS = 0.4
# The two nearest camps are at least this share as far apart as the two farthest. Less is a shade within one camp.
LEAST_RELATIVE_DISTANCE = 1 / 3
# How often random answers may pass for camps, at most.
CHANCE = 0.02
# The strip midway between two camps holds at most this share of the people in the strip around either centre.
VALLEY = 0.4
STRIP = 0.2
# One broad crowd ranks statements along an arc, which thins its middle to about this much without any gap.
ARC_VALLEY = 0.7


@dataclass(frozen=True)
class Projection:
    """A sample of people on its principal components. `table` has their opinions, and `points` their coordinates."""

    table: Floats
    middle: Floats
    axes: Floats
    points: Floats

    @classmethod
    def of(cls, table: Floats, rng: np.random.Generator) -> "Projection":
        """Principal components, by subspace iteration."""
        middle = table.mean(axis=0)
        centred = table - middle
        basis = rng.normal(size=(table.shape[1], 3 * DIMENSIONS))
        for _ in stoppable(range(4)):
            basis = np.linalg.qr(centred.T @ (centred @ basis))[0]
        turn = np.linalg.svd(centred @ basis, full_matrices=False)[2]
        axes = basis @ turn[:DIMENSIONS].T
        return cls(table, middle, axes, centred @ axes)


def nearest(points: Floats, centres: Floats) -> Indices:
    """For each point, the position of its nearest centre."""
    return np.asarray(((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1))


def centres_of(points: Floats, labels: Indices) -> Floats:
    """The mean point of each label."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    return np.asarray(members @ points / members.sum(axis=1, keepdims=True))


def k_means(points: Floats, count: int, rng: np.random.Generator) -> Indices | None:
    """The tightest of several splits into `count` parts, or None if there are too few different points."""
    best, least = None, np.inf
    for _ in range(STARTS):
        centres = points[[rng.integers(len(points))]]
        while len(centres) < count:
            distance = ((points - centres[nearest(points, centres)]) ** 2).sum(axis=1)
            if distance.sum() < 1e-9:
                return None
            centres = np.vstack([centres, points[rng.choice(len(points), p=distance / distance.sum())]])
        labels = nearest(points, centres)
        for _ in stoppable(range(30)):
            moved = nearest(points, centres_of(points, labels))
            if (moved == labels).all() or len(np.unique(moved)) < count:
                break
            labels = moved
        scatter = ((points - centres_of(points, labels)[labels]) ** 2).sum()
        if scatter < least - 1e-9:
            best, least = labels, scatter
    return best


def separate_camps(space: Projection, least_difference: float, rng: np.random.Generator) -> Indices | None:
    """The finest split in which every two camps have a gap between them, if there is one."""
    people = len(space.points)
    halves = k_means(space.points, 2, rng)
    if halves is None:
        return None
    # A short list has few possible rankings, so even random answers leave gaps between them.
    patterned = beyond_chance(space.table[halves == 0], space.table[halves == 1])
    most = min(MOST_CAMPS, people // LEAST_PEOPLE)
    if not patterned and len(np.unique(space.table, axis=0)) > most:
        most = 2
    for count in range(max(2, most), 1, -1):
        labels = halves if count == 2 else k_means(space.points, count, rng)
        if labels is None:
            continue
        smallest = np.bincount(labels).min()
        if smallest < LEAST_SHARE * people or (count > 2 and smallest < LEAST_PEOPLE):
            continue
        centres = centres_of(space.points, labels)
        distances = [np.linalg.norm(one - other) for one, other in combinations(centres, 2)]
        if min(distances) < LEAST_RELATIVE_DISTANCE * max(distances):
            continue
        least = least_difference
        if count > 2:
            # One swap of neighbours on a short list is no reason for a further camp.
            least = max(least, 1.5 / (space.table.shape[1] - 1))
        if all(_apart(space, labels == a, labels == b, least) for a, b in combinations(range(count), 2)):
            return labels
    return None


def _apart(space: Projection, one: NDArray[np.bool_], other: NDArray[np.bool_], least: float) -> bool:
    """Whether two parts of the sample differ by at least `least`, and have a gap between them."""
    first, second = space.table[one], space.table[other]
    lead = first.mean(axis=0) - second.mean(axis=0)
    harshness = np.clip(lead.mean(), -MOST_HARSHNESS, MOST_HARSHNESS)
    difference = np.sort(np.minimum(np.abs(lead), np.abs(lead - harshness)))
    if difference[-max(1, len(difference) // 5) :].mean() < least:
        return False
    if _opposed_blocs(first, second):
        return True
    return beyond_chance(first, second) and _has_gap(space.points[one], space.points[other])


def _explained(first: Floats, second: Floats) -> float:
    """The share of the variance that lies between the two parts."""
    both = np.concatenate([first, second])
    within = first.var(axis=0).sum() * len(first) + second.var(axis=0).sum() * len(second)
    return float(1 - within / (both.var(axis=0).sum() * len(both)))


def _opposed_blocs(first: Floats, second: Floats) -> bool:
    """Whether two sides are each of one mind and want opposite things. Those are camps however few they are."""
    one, other = first.mean(axis=0), second.mean(axis=0)
    one, other = one - one.mean(), other - other.mean()
    opposed = one @ other < -0.6 * np.linalg.norm(one) * np.linalg.norm(other)
    return bool(opposed) and _explained(first, second) >= 0.95


def beyond_chance(first: Floats, second: Floats) -> bool:
    """Whether random answers would hardly ever split so well: an F test, allowing for every split there could be."""
    from scipy.special import betainc

    people = len(first) + len(second)
    if people < 4:
        return False
    variance = np.concatenate([first, second]).var(axis=0)
    freedom = min(len(variance) - 1, variance.sum() ** 2 / (variance**2).sum())
    chance = betainc(freedom * (people - 2) / 2, freedom / 2, max(0, 1 - _explained(first, second)))
    return bool(chance <= CHANCE * 0.5 ** (people - 1))


def _has_gap(first: Floats, second: Floats) -> bool:
    """Whether few people lie midway between two centres, and that is unlikely in one broad crowd."""
    from scipy.special import bdtr

    start, line = first.mean(axis=0), second.mean(axis=0) - first.mean(axis=0)
    near, far = ((part - start) @ line / (line @ line) for part in (first, second))
    along = np.append(near, far)

    def around(point: float) -> int:
        return int((np.abs(along - point) <= STRIP).sum())

    middle, thinner = min(around(0.4), around(0.5), around(0.6)), min(around(0), around(1))
    if middle > VALLEY * thinner:
        return False
    # In a small group a gap proves little, so the camps must also be tight.
    tight = _explained(near, far) >= 0.82 + 0.3 / np.sqrt(len(along))
    return bool(tight or bdtr(middle, middle + thinner, ARC_VALLEY / (1 + ARC_VALLEY)) < 0.001)
