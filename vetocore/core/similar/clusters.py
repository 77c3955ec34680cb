"""Clusters: statements that many voters answer far more like each other than like anything else."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vetocore.core.similar.ballots import FEWEST_VOTERS, BallotPlaces, Floats

SMALLEST = 4
# Every two statements are compared, which takes time and memory that grow with their square.
MOST_STATEMENTS = 1_500
CORRELATIONS = (0.7, 0.8, 0.9, 0.96)
# How many times further the nearest other statement must be than the members are from each other.
ISOLATION = 2.5
LEAST_AGREEMENT = 0.6


def isolated_clusters(ballots: BallotPlaces) -> list[list[int]]:
    """Find groups of statements whose places correlate far more with each other than with any other's."""
    voters, size = ballots.place.shape
    if voters < 2 * FEWEST_VOTERS or not SMALLEST + 3 <= size <= MOST_STATEMENTS:
        return []
    correlation = _correlations(ballots)
    clusters: list[list[int]] = []
    taken: set[int] = set()
    for least in CORRELATIONS:
        for cluster in _cores(correlation >= least):
            if taken.isdisjoint(cluster) and len(cluster) <= size - 3 and _is_isolated(ballots, correlation, cluster):
                clusters.append(cluster)
                taken.update(cluster)
    return clusters


def _correlations(ballots: BallotPlaces) -> Floats:
    """Correlate every two statements' places, over those who answered both. It is 0 where they are few."""
    seen = ~np.isnan(ballots.place)
    root = np.sqrt(ballots.weights)[:, None]
    place, known = np.where(seen, ballots.place, 0), seen.astype(np.float32)
    mean = ballots.weights @ place / np.maximum(ballots.weights @ known, 1e-20)
    centred = (place - mean) * known * root
    if seen.all():
        squares = np.broadcast_to((centred**2).sum(axis=0)[:, None], (len(mean), len(mean)))
    else:
        squares = (centred**2).T @ known
    correlation: Floats = centred.T @ centred / np.maximum(np.sqrt(squares * squares.T), 1e-7)
    if not seen.all():
        correlation[known.T @ known < 2 * FEWEST_VOTERS] = 0
    np.fill_diagonal(correlation, 0)
    return correlation


def _cores(near: NDArray[np.bool_]) -> list[list[int]]:
    """Connected sets of the statements that are near to at least two others."""
    waiting = near.sum(axis=1) >= 2
    cores = []
    while waiting.any():
        core = np.zeros(len(near), bool)
        edge = np.flatnonzero(waiting)[:1]
        while len(edge):
            core[edge], waiting[edge] = True, False
            edge = np.flatnonzero(near[edge].any(axis=0) & waiting)
        if core.sum() >= SMALLEST:
            cores.append(np.flatnonzero(core).tolist())
    return cores


def _is_isolated(ballots: BallotPlaces, correlation: Floats, cluster: list[int]) -> bool:
    with_members = correlation[cluster]
    inside = with_members[:, cluster]
    within = np.median(inside[inside != 0])
    # The other camp's statements are as near, with the sign turned: then the camps explain the cluster.
    nearest = np.abs(np.delete(with_members.mean(axis=0), cluster)).max()
    if 1 - nearest < ISOLATION * max(1 - within, 0.02):
        return False
    first, second = zip(*pairwise(cluster), strict=True)
    return bool(np.quantile(ballots.agreement(first, second), 0.4) >= LEAST_AGREEMENT)
