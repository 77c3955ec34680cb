"""Finding camps in a large group that only wrote: first by wording, then by how a judge expects each part to react."""

import zlib
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate import clusters
from vetocore.core.estimate.tastes import generator

# The judge is first asked about this many parts, which are then joined into at most this many camps.
WORDING_PARTS, MOST_CAMPS = 10, 4
# Parts whose predicted acceptance differs by less than this, as a root mean square, are one camp.
ALIKE = 0.25
_FEATURES, _DIMENSIONS, _CHARACTERS_READ = 512, 8, 600


def by_wording(texts: Sequence[str], seed: int) -> list[list[int]]:
    """Split texts into parts that are worded alike. Runs of three characters make it work in any script.

    Returns:
        Each part's positions in `texts`.
    """
    table = np.zeros((len(texts), _FEATURES))
    for row, text in enumerate(texts):
        start = text[:_CHARACTERS_READ].casefold()
        runs = [zlib.crc32(start[k : k + 3].encode()) % _FEATURES for k in range(max(1, len(start) - 2))]
        table[row] = np.bincount(runs, minlength=_FEATURES)
    table /= np.linalg.norm(table, axis=1, keepdims=True)
    table -= table.mean(axis=0)
    points = table @ np.linalg.eigh(table.T @ table).eigenvectors[:, -_DIMENSIONS:]
    for count in range(min(WORDING_PARTS, len(texts)), 1, -1):
        labels = clusters.k_means(points, count, generator(seed, "wording"))
        if labels is not None:
            return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    return [list(range(len(texts)))]


def by_reaction(predicted: NDArray[np.float64], shares: Sequence[float]) -> list[list[int]]:
    """Join the audiences that are predicted to react alike, the closest two first.

    Args:
        predicted: Audiences x texts: the predicted acceptance.
        shares: Each audience's share of the group.

    Returns:
        Each camp's rows, largest camp first. At least two are left, so that the most different stay apart.
    """
    weights = np.array(shares)
    camps = [[row] for row in range(len(weights))]

    def distance(pair: tuple[list[int], list[int]]) -> float:
        one, other = (np.average(predicted[rows], axis=0, weights=weights[rows]) for rows in pair)
        return float(np.sqrt(((one - other) ** 2).mean()))

    while len(camps) > 2:
        one, other = min(combinations(camps, 2), key=distance)
        if len(camps) <= MOST_CAMPS and distance((one, other)) >= ALIKE:
            break
        camps.remove(other)
        one += other
    return sorted(camps, key=lambda rows: -weights[rows].sum())
