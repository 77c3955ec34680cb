"""Counts that several rules share. Only known comparisons are counted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.exact import integers
from vetocore.core.profile import Profile, Ranks


def is_strict(ranks: Ranks) -> bool:
    """Whether every row is a full ranking with no ties."""
    size = ranks.shape[1]
    return bool((ranks.sum(axis=1) == size * (size - 1) // 2).all())


def net_wins(profile: Profile) -> NDArray[Any]:
    """Weighted wins minus losses against the other statements: the Borda count, centred on 0."""
    size = profile.statement_count
    weights = integers(profile.whole_weights, size)
    total = np.zeros(size, weights.dtype)
    step = max(1, 200_000 // size)
    for start in stoppable(range(0, len(weights), step)):
        ranks = profile.ranks[start : start + step]
        if is_strict(ranks):
            net = size - 1 - 2 * ranks
        else:
            cells = ranks + 1 + np.arange(len(ranks))[:, None] * (size + 1)
            known = ranks >= 0
            net = (known.sum(axis=1, keepdims=True) - np.bincount(cells.ravel())[cells] - 2 * ranks) * known
        total += (weights[start : start + step, None] * net).sum(axis=0)
    for j, rows in profile.order_rows.items():
        orders = [profile.orders[row] for row in rows]
        net = np.array([order.below[j].bit_count() - order.above[j].bit_count() for order in orders])
        total[j] += (weights[rows] * net).sum()
    return total


def support(profile: Profile) -> NDArray[np.float64]:
    """Each statement's Borda score from 0 (everyone's last) to 1 (everyone's first)."""
    most = sum(profile.whole_weights) * (profile.statement_count - 1)
    return np.array([(most + net) / (2 * most) if most else 1.0 for net in net_wins(profile).tolist()])


def margins(profile: Profile) -> NDArray[Any]:
    """`[a, b]` is the weight that prefers a to b, minus the weight that prefers b to a."""
    size = profile.statement_count
    limits.check_pairwise(size)
    # Floats add 30-bit numbers exactly and fast, so weights of any size are summed in pieces.
    weights, mask = profile.whole_weights, 2**30 - 1
    shifts = range(0, max(weights).bit_length(), 30)
    pieces = np.array([[weight >> shift & mask for weight in weights] for shift in shifts], float)
    scale = np.array([1 << shift for shift in shifts], np.int64 if sum(weights) < 2**62 else object)
    losses = np.empty((size, size), scale.dtype)
    for a in stoppable(range(size)):
        rows, above, _ = profile.known_against(a)
        losses[a] = scale @ (pieces[:, rows] @ above).astype(np.int64)
    return np.asarray(losses.T - losses)


def best(scores: NDArray[Any], among: list[int] | None = None) -> list[int]:
    """The positions with the highest score."""
    positions = list(range(len(scores))) if among is None else among
    top = scores[positions].max()
    return [j for j in positions if scores[j] == top]
