"""Every kind of answer in one form: limits on how much a voter likes each statement that they judged.

A *cell* is one voter's liking for one statement. A rating holds it to a band of a scale that all voters share. Cells
that a voter tied form a *node*, and an *edge* holds every cell of one node above every cell of another.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.orders import PartialOrder, close
from vetocore.core.profile import Profile

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
UNRATED = -1
# Ratings with more values than this are read as each voter's own ranking.
MOST_LEVELS = 11
# With this few, as in agree, pass and disagree, a tie is the usual answer and unseen votes tie too.
VOTE_LEVELS = 3


@dataclass(frozen=True)
class Scale:
    """The ratings in use, lowest first. Level k takes the shares `edges[k]` to `edges[k + 1]` of all ratings."""

    values: Floats
    edges: Floats

    @classmethod
    def of(cls, profile: Profile) -> "Scale":
        if profile.ratings is not None:
            counted = ~np.isnan(profile.ratings) & (np.array(profile.whole_weights) > 0)[:, None]
            values, counts = np.unique(profile.ratings[counted], return_counts=True)
            if 0 < len(values) <= MOST_LEVELS:
                return cls(values, np.append(0, counts.cumsum() / counts.sum()))
        return cls(np.empty(0), np.array([0.0, 1.0]))

    @property
    def cuts(self) -> Floats:
        """The same edges as likings, from -inf to inf."""
        from scipy.special import ndtri

        return np.asarray(ndtri(self.edges))

    @property
    def middles(self) -> Floats:
        """The liking in the middle of each level's band."""
        from scipy.special import ndtri

        return np.asarray(ndtri((self.edges[:-1] + self.edges[1:]) / 2))

    def levels(self, ratings: Floats) -> Indices:
        """Each rating's level on the scale, or `UNRATED`."""
        levels = np.full(ratings.shape, UNRATED, np.intp)
        for level, value in enumerate(self.values):
            levels[ratings == value] = level
        return levels


@dataclass(frozen=True)
class Answers:
    """The cells of some voters, sorted by voter and then by node. `start` holds likings that fit every answer.

    Nodes joined by an edge differ in `colour`, so all the cells of one colour can be redrawn at once.
    `votes` marks the voters whose unseen statements are put on the rating scale.
    """

    shape: tuple[int, int]
    voter: Indices
    statement: Indices
    level: Indices
    node: Indices
    colour: Indices
    start: Floats
    better: Indices
    worse: Indices
    votes: NDArray[np.bool_]


@dataclass(frozen=True)
class _Cells:
    """Cells with their own numbering of nodes. `share` says how far up its band a cell starts."""

    voter: Indices
    statement: Indices
    level: Indices
    node: Indices
    colour: Indices
    share: Floats
    band: Indices
    better: Indices
    worse: Indices


def read_answers(profile: Profile, rows: Indices, scale: Scale) -> Answers:
    """The answers of these rows, each of which becomes one voter. A row may be given more than once."""
    from scipy.special import ndtri

    ranked, ordered = _from_ranks(profile, rows, scale), _from_orders(profile, rows, scale)
    offset = len(ranked.node)
    order = np.argsort(np.append(ranked.voter, ordered.voter), kind="stable")

    def joined(name: str) -> NDArray[Any]:
        return np.append(getattr(ranked, name), getattr(ordered, name))[order]

    # Renumber the nodes in the order of the cells.
    old = np.append(ranked.node, ordered.node + offset)[order]
    node = np.cumsum(np.diff(old, prepend=-1) != 0) - 1
    new = np.zeros(len(old), np.intp)
    new[old] = node

    band = joined("band")
    low = np.where(band == UNRATED, 0, scale.edges[band])
    high = np.where(band == UNRATED, 1, scale.edges[band + 1])
    votes = np.zeros(len(rows), bool)
    if 0 < len(scale.values) <= VOTE_LEVELS:
        # Someone with no answer is taken to vote only where nobody answered in pairs.
        votes[:] = not profile.orders
        votes[ranked.voter] = ranked.level != UNRATED
        votes[ordered.voter] = False
    return Answers(
        shape=(len(rows), profile.statement_count),
        voter=joined("voter"),
        statement=joined("statement"),
        level=joined("level"),
        node=node,
        colour=joined("colour"),
        start=ndtri(low + (high - low) * joined("share")),
        better=new[np.append(ranked.better, ordered.better + offset)],
        worse=new[np.append(ranked.worse, ordered.worse + offset)],
        votes=votes,
    )


def _from_ranks(profile: Profile, rows: Indices, scale: Scale) -> _Cells:
    """Read the cells of the rows that ranked, or rated on a ballot."""
    ranks = profile.ranks[rows]
    voter, statement = np.nonzero(ranks >= 0)
    order = np.argsort(voter * profile.statement_count + ranks[voter, statement], kind="stable")
    voter, statement = voter[order], statement[order]
    place = ranks[voter, statement].astype(np.intp)
    same_voter, tied = np.diff(voter, prepend=-1) == 0, np.diff(place, prepend=-1) == 0
    first = ~(same_voter & tied)
    node = np.cumsum(first) - 1

    level = np.full(len(voter), UNRATED)
    if profile.ratings is not None:
        level = scale.levels(profile.ratings[rows[voter], statement])
        # Ratings stand in for a ranking only if they say all that it says.
        step = np.diff(level, prepend=0)
        differs = (level == UNRATED) | (same_voter & np.where(tied, step != 0, step >= 0))
        level[np.isin(voter, voter[differs])] = UNRATED

    worse = node[first & same_voter & (level == UNRATED)]
    middle = place + np.bincount(node)[node] / 2
    share = np.where(level == UNRATED, 1 - middle / np.bincount(voter)[voter], 0.5)
    colour = np.where(level == UNRATED, node % 2, 0)
    return _Cells(voter, statement, level, node, colour, share, level, worse - 1, worse)


def _from_orders(profile: Profile, rows: Indices, scale: Scale) -> _Cells:
    """Read the cells of the rows that answered in pairs, with any ratings that agree with those."""
    cells: list[tuple[int, int, int, int, int, float, int]] = []
    edges: list[tuple[int, int]] = []
    level_of = {value: level for level, value in enumerate(scale.values.tolist())}
    unranked, no_order = profile.ranks.max(axis=1) < 0, close(())
    for voter, row in stoppable(enumerate(rows.tolist())):
        if not unranked[row]:
            continue
        order = profile.orders.get(row, no_order)
        levels = {}
        if profile.ratings is not None:
            rated = np.flatnonzero(~np.isnan(profile.ratings[row]))
            given = zip(rated.tolist(), profile.ratings[row, rated].tolist(), strict=True)
            levels = {j: level_of[rating] for j, rating in given if rating in level_of}
        at_level = _by_level(levels)
        if not _agree(order, levels, at_level):
            levels, at_level = {}, {}

        statements = sorted(order.above.keys() | levels.keys())
        # A node is named by its highest statement, and numbered by its first cell.
        head = {j: order.level.get(j, 1 << j).bit_length() - 1 for j in statements}
        links = _needed_edges(order, levels, head)
        colours = _colours(links)
        number: dict[int, int] = {}
        for j in sorted(statements, key=head.__getitem__):
            node = number.setdefault(head[j], len(cells))
            share = (order.below.get(j, 0).bit_count() + 1) / (len(statements) + 1)
            band = levels.get(j, UNRATED)
            if levels and band == UNRATED:
                band = max((level for level, bits in at_level.items() if bits & order.not_above(j)), default=0)
            cells.append((voter, j, levels.get(j, UNRATED), node, colours.get(head[j], 0), share, band))
        edges += [(number[a], number[b]) for a, b in links]

    table = np.array(cells, float).reshape(-1, 7).T
    whole, (better, worse) = table.astype(np.intp), np.array(edges, np.intp).reshape(-1, 2).T
    return _Cells(whole[0], whole[1], whole[2], whole[3], whole[4], table[5], whole[6], better, worse)


def _by_level(levels: dict[int, int]) -> dict[int, int]:
    """The statements at each level, as a bitset."""
    at_level: dict[int, int] = defaultdict(int)
    for statement, level in levels.items():
        at_level[level] |= 1 << statement
    return at_level


def _agree(order: PartialOrder, levels: dict[int, int], at_level: dict[int, int]) -> bool:
    """Whether no statement is below, or tied with, one that has a lower rating."""
    higher = {level: sum(bits for other, bits in at_level.items() if other > level) for level in at_level}
    return not any(order.not_above(j) & higher[level] for j, level in levels.items())


def _needed_edges(order: PartialOrder, levels: dict[int, int], head: dict[int, int]) -> list[tuple[int, int]]:
    """The pairs that follow neither from the ratings nor from other pairs, and are not on a cycle."""
    needed = set()
    for a, b in order.pairs:
        if a in levels and b in levels and levels[a] > levels[b]:
            continue
        if order.below[a] >> b & 1 and not order.below[a] & order.above[b]:
            needed.add((head[a], head[b]))
    return sorted(needed)


def _colours(edges: list[tuple[int, int]]) -> dict[int, int]:
    """Colour the nodes greedily, so that no edge joins two of one colour."""
    neighbours = defaultdict(list)
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    colours: dict[int, int] = {}
    for node, others in neighbours.items():
        taken = {colours.get(other) for other in others}
        colours[node] = next(colour for colour in range(len(others) + 1) if colour not in taken)
    return colours
