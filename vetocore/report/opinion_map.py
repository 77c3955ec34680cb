"""The map of the group. In an anonymous report each dot is the mean of several people, so it shows nobody's answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.answers import Floats, Indices
from vetocore.core.estimate.camps import Camps
from vetocore.core.profile import Profile

WIDTH, MOST_HEIGHT, MARGIN = 360, 200, 44
MOST_DOTS = 200
# All dots together cover this much of the picture's area, unless that would make one larger than this.
INK, LARGEST = 3_200, 26


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    radius: float
    colour: int


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    colour: int


@dataclass(frozen=True)
class OpinionMap:
    """`smallest` is the fewest people that a dot may stand for."""

    width: int
    height: int
    dots: list[Dot]
    labels: list[Label]
    smallest: int


def opinion_map(profile: Profile, found: Camps, names: Sequence[str], anonymous: bool) -> OpinionMap:
    """Lay the camps out as dots, with these names above them."""
    counts = np.array(profile.counts)
    everyone = sum(camp.people for camp in found.camps)
    smallest = max(limits.SMALLEST_CAMP if anonymous else 1, everyone // MOST_DOTS)
    clumps = []
    for colour, camp in enumerate(found.camps):
        rows = camp.rows[~np.isnan(found.points[camp.rows, 0])]
        # People left off the map enlarge their camp's dots evenly, so that the sizes do not give them away.
        scale = camp.people / counts[rows].sum() / everyone
        for part in _clumps(found.points, counts, rows, smallest):
            clumps.append((*np.average(found.points[part], 0, counts[part]), counts[part].sum() * scale, colour))
    x, y, share, colours = np.array(clumps).T

    if x[colours == 0].mean() > np.average(x, weights=share):
        x = -x
    # Both directions keep one scale, so that distances can be compared.
    zoom = min((WIDTH - 2 * MARGIN) / max(np.ptp(x), 1e-9), MOST_HEIGHT / max(np.ptp(y), 1e-9))
    x = WIDTH / 2 + (x - (x.min() + x.max()) / 2) * zoom
    y = MARGIN + (y - y.min()) * zoom
    radius = np.sqrt(share * min(INK / np.pi, LARGEST**2 / share.max()))

    labels = []
    for colour, name in enumerate(names):
        own = colours == colour
        middle = np.average(x[own], weights=share[own])
        top = (y - radius)[own & (np.abs(x - middle) <= max(30, np.abs(x[own] - middle).min()))].min()
        labels.append(Label(round(middle, 1), round(max(top - 6, 14), 1), name, colour))
    dots = [Dot(round(x[k], 1), round(y[k], 1), round(radius[k], 1), int(colours[k])) for k in range(len(x))]
    return OpinionMap(WIDTH, round((y + radius).max()) + 12, dots, labels, smallest)


def _clumps(points: Floats, counts: Indices, rows: Indices, smallest: int) -> Iterator[Indices]:
    """Halve the rows across their longer direction, for as long as both halves hold enough people."""
    spread = np.ptp(points[rows], axis=0)
    rows = rows[np.argsort(points[rows, spread.argmax()], kind="stable")]
    before, total = counts[rows].cumsum()[:-1], counts[rows].sum()
    allowed = np.flatnonzero((before >= smallest) & (total - before >= smallest))
    if not len(allowed) or spread.max() < 1e-6:
        yield rows
        return
    cut = 1 + allowed[np.abs(before[allowed] - total / 2).argmin()]
    yield from _clumps(points, counts, rows[:cut], smallest)
    yield from _clumps(points, counts, rows[cut:], smallest)
