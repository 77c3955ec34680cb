"""The cheapest way to send the voters' weight to the statements, in floats. It steers questions and proves nothing.

A smoothed solution over every edge puts a price on each statement. The prices pick a few edges for each voter,
and a linear program is solved over those alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable

Floats = NDArray[np.float64]
Matrix = NDArray[np.float32]
# What weight costs when it stays unsent. An edge that costs this much is closed, and one that costs 0 is known.
CLOSED = 5.0
SMOOTHING = 0.15
PRICING_ROUNDS = 150
# Edges of each kind, known and unknown, that a light voter brings to the linear program.
CANDIDATES = 6
# Below this many cells the program takes every edge.
ALL_EDGES = 2_000


@dataclass(frozen=True)
class Transport:
    """A solution. `opened[row]` lists unknown edges in use, fullest first; scarce statements have a high `bonus`."""

    opened: dict[int, list[int]]
    bonus: Floats


def cheapest_transport(cost: Matrix, weight: Floats, mass: Floats, left: NDArray[np.int64], seed: int) -> Transport:
    """Send `weight` to `mass`, which each sum to 1, at least cost. A row opens about `left[row]` edges at most."""
    supply, room = weight * len(weight), mass * len(weight)
    bonus = prices(cost, supply, room)
    rows, columns = _candidates(cost, bonus, supply, room, left, np.random.default_rng(seed))
    unknown = cost[rows, columns] > 0
    opened: dict[int, list[int]] = {}
    if unknown.any():
        # How much of what it could carry each edge does carry.
        filled = _solve(rows, columns, cost[rows, columns], supply, room, left)
        used = np.flatnonzero(unknown & (filled > 1e-6))
        for edge in used[np.argsort(-filled[used], kind="stable")].tolist():
            opened.setdefault(int(rows[edge]), []).append(int(columns[edge]))
    return Transport(opened, bonus)


def appeal(costs: Matrix, bonus: Floats, rng: np.random.Generator) -> Floats:
    """Score one voter's edges. The highest is a draw from the smoothed solution, so like voters spread out."""
    return bonus - costs / SMOOTHING + rng.gumbel(size=len(costs))


def prices(cost: Matrix, supply: Floats, room: Floats) -> Floats:
    """Price the statements by Sinkhorn's scaling: the logarithm of how far each must be favoured if it is to fill."""
    kernel = cost / np.float32(-SMOOTHING)
    np.exp(kernel, out=kernel)
    favour = room
    for _ in stoppable(range(PRICING_ROUNDS)):
        sent = supply / (kernel @ favour.astype(np.float32))
        favour = room / ((sent / sent.max()).astype(np.float32) @ kernel)
        favour = np.maximum(favour / favour.max(), 1e-20)
    return np.log(favour)


def _candidates(
    cost: Matrix, bonus: Floats, supply: Floats, room: Floats, left: NDArray[np.int64], rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each voter's most appealing known edges, and their most appealing unknown ones."""
    if cost.size <= ALL_EDGES:
        every_row, every_column = np.nonzero((cost < CLOSED) & (supply > 0)[:, None])
        return every_row, every_column
    rows, columns = [], []
    typical_room = np.median(room[room > 0])
    for row in stoppable(np.flatnonzero(supply).tolist()):
        costs = cost[row]
        scores = appeal(costs, bonus, rng)
        # A heavy voter fills several statements, and so needs more edges.
        fills = int(min(supply[row] / typical_room, len(costs)))
        known, unknown = np.flatnonzero(costs == 0), np.flatnonzero((costs > 0) & (costs < CLOSED))
        for edges, most in ((known, 2 * CANDIDATES + 8 * fills), (unknown, CANDIDATES * max(1, min(fills, left[row])))):
            if len(edges) > most:
                edges = edges[np.argpartition(-scores[edges], most)[:most]]
            rows.append(np.full(len(edges), row))
            columns.append(edges)
    return np.concatenate(rows), np.concatenate(columns)


def _solve(
    rows: NDArray[np.intp],
    columns: NDArray[np.intp],
    costs: Matrix,
    supply: Floats,
    room: Floats,
    left: NDArray[np.int64],
) -> Floats:
    from scipy.optimize import linprog
    from scipy.sparse import coo_array, vstack

    edges, size = np.arange(len(rows)), len(rows)
    carries = np.maximum(np.minimum(supply[rows], room[columns]), 1e-9)
    by_voter = coo_array((np.ones(size), (rows, edges)), (len(supply), size))
    by_statement = coo_array((np.ones(size), (columns, edges)), (len(room), size))
    # An unknown edge that is filled takes one question. Only a voter who outweighs some statement can run out.
    questions = np.where(costs > 0, 1 / carries, 0)
    may_run_out = np.unique(rows[questions * supply[rows] > left[rows] + 1e-6])
    by_question = coo_array((questions, (rows, edges)), (len(supply), size)).tocsr()[may_run_out]
    # SciPy's type stubs leave out the sparse matrices that linprog takes.
    limits: Any = vstack([by_voter, by_statement, by_question])
    result = linprog(
        costs.astype(float) - CLOSED,
        A_ub=limits,
        b_ub=np.concatenate([supply, room, left[may_run_out]]),
        method="highs-ipm",  # Four times as fast as the simplex method on 10,000 voters.
    )
    if result.x is None:  # The caller has a plainer way to choose questions.
        return np.zeros(size)
    return np.asarray(result.x / carries)
