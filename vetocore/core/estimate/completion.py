"""Scoring one draw. On a large profile, a fresh sample of voters and statements stands in for all of them.

Scoring on such a sample can raise ε a little.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate.answers import UNRATED, Floats, Indices
from vetocore.core.estimate.tastes import Tastes, generator, systematic_sample
from vetocore.core.exact import shares
from vetocore.core.flow import choice, rows
from vetocore.core.profile import Ranks

MOST_VOTERS = 500
MOST_STATEMENTS = 250
# Someone who rated less than this share of the statements is taken to have an order behind their equal ratings.
TIES_STAND_FROM = 0.5


class Completion:
    """Every answer of those who answered, as one draw has them.

    `places` orders even the statements that a voter tied. Each statement is scored with its own ties put back, so the
    model still says where in its tier it lies against those that the voter did not see.
    """

    def __init__(self, tastes: Tastes, index: int) -> None:
        panel, rng = tastes.panel, generator(tastes.seed, "score", index)
        draw = panel.draws[index]
        # Sorted by their main difference, a systematic sample holds each camp in its right share.
        voters, self.weights = _sample(tastes.weights, MOST_VOTERS, draw.voters[:, 1:], rng)
        self.yardstick, self.mass = _sample(tastes.profile.whole_mass, MOST_STATEMENTS, draw.population.statements, rng)
        self.places: Ranks = panel.ranks(panel.likings(draw, voters, rng), voters)
        self.voters, self.twins = voters, tastes.twins
        # Equal votes already share a place.
        ordered = np.flatnonzero(~panel.answers.votes[voters])
        cells, position = panel.cells_of(voters[ordered])
        position = ordered[position]
        # Ties among a few ratings would shield whatever was shown most, as only the statements shown can tie.
        few = np.bincount(position)[position] < TIES_STAND_FROM * self.places.shape[1]
        stands = ~few | (panel.answers.level[cells] == UNRATED)
        cells, position = cells[stands], position[stands]
        # Equal numbers mark a tie. Unseen statements each have their own.
        self.ties = np.tile(-1 - np.arange(self.places.shape[1], dtype=np.int32), (len(voters), 1))
        self.ties[position, panel.answers.statement[cells]] = panel.answers.node[cells]
        self.has_ties = len(np.unique(panel.answers.node[cells])) < len(cells)

    def epsilons(self, targets: Indices) -> Floats:
        """The critical ε of these statements."""
        places, ties = self.places.take(self.yardstick, axis=1), self.ties.take(self.yardstick, axis=1)
        weight, mass = sum(self.weights), sum(self.mass)
        supply, capacity = [value * mass for value in self.weights], [value * weight for value in self.mass]
        epsilons, open_ = np.zeros(len(targets)), np.flatnonzero(~self._surely_unblocked(targets))
        if not len(open_):
            return epsilons
        solver, _ = choice.choose(places, supply, capacity, len(open_))
        size, unsent = rows.batch_size(*places.shape), list[int]()
        for first in stoppable(range(0, len(open_), size)):
            batch = targets[open_[first : first + size]]
            allowed = places >= self.places.T[batch][:, :, None]
            if self.has_ties:
                allowed |= ties == self.ties.T[batch][:, :, None]
            unsent += solver(rows.pack(allowed))[0]
        epsilons[open_] = [amount / (weight * mass) for amount in unsent]
        return epsilons

    def _surely_unblocked(self, targets: Indices) -> NDArray[np.bool_]:
        """The targets that need no flow: even if all who dislike one agreed on what is better, they would be too few.

        On votes, which tie so often, that is most of them.
        """
        voters, size = self.places.shape
        row = np.arange(voters)[:, None] * size
        cells = (self.places.take(self.yardstick, axis=1) + row).ravel()
        at_place = np.bincount(cells, np.tile(shares(self.mass), voters), voters * size).reshape(voters, size)
        better = (at_place.cumsum(axis=1) - at_place).take(self.places.take(targets, axis=1) + row).T
        order = np.argsort(-better, axis=1)
        better, weight = np.take_along_axis(better, order, axis=1), shares(self.weights)[order].cumsum(axis=1)
        return np.asarray(((better == 0) | (weight + better < 1 - 1e-9)).all(axis=1))

    def supports(self) -> Floats:
        """Every statement's average place, from 0 to 1."""
        size = self.places.shape[1]
        if size == 1:
            return np.ones(1)
        cells = self.places + np.arange(len(self.places))[:, None] * size
        net = size - np.bincount(cells.ravel())[cells] - 2 * self.places
        if self.has_ties:
            seen = self.ties >= 0
            net[seen] -= _net_wins(self.ties[seen], self.places[seen])
        mean = shares(self.weights) @ self.twins.evened(net, self.voters)
        return np.asarray(np.clip(0.5 + mean / (2 * (size - 1)), 0, 1))

    def margins(self, among: Indices) -> Floats:
        """`[a, b]` is the share that prefers the a-th of these statements to the b-th, minus the reverse."""
        places, ties, share = self.places.take(among, axis=1), self.ties.take(among, axis=1), shares(self.weights)
        wins = np.empty((len(among), len(among)))
        for a in range(len(among)):
            below = places > places[:, [a]]
            if self.has_ties:
                below &= ties != ties[:, [a]]
            wins[a] = share @ below
        return np.asarray(wins - wins.T)


def _net_wins(groups: NDArray[np.integer[Any]], places: Ranks) -> Indices:
    """For each item, how many of its group are placed below it, minus how many above."""
    span = int(places.max(initial=0)) + 1
    group = np.unique(groups, return_inverse=True)[1].astype(np.int64)
    keys, item, counts = np.unique(group * span + places, return_inverse=True, return_counts=True)
    sizes = np.bincount(group)
    before = counts.cumsum() - counts - (sizes.cumsum() - sizes)[keys // span]
    return np.asarray((sizes[keys // span] - counts - 2 * before)[item])


def _sample(amounts: list[int], most: int, vectors: Floats, rng: np.random.Generator) -> tuple[Indices, list[int]]:
    """The items that stand for all, and the amount that each then has."""
    kept = np.flatnonzero(np.array(amounts) > 0)
    if len(kept) <= most:
        return kept, [amounts[k] for k in kept]
    centred = vectors - vectors.mean(axis=0)
    order = np.argsort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
    drawn = systematic_sample(shares(amounts)[order], most, rng)
    return order[drawn > 0], drawn[drawn > 0].tolist()
