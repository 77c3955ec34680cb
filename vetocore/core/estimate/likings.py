"""Redrawing the likings behind the answers, without ever leaving what the answers allow."""

import numpy as np

from vetocore.core.estimate.answers import UNRATED, Answers, Floats, Scale

# With fewer cells than this, a first try by rejection saves little.
REJECTION_FROM = 50_000
RETRY_ONE_IN = 3


class Likings:
    """`values` holds one liking per cell of the answers."""

    def __init__(self, answers: Answers, scale: Scale) -> None:
        self.answers = answers
        self.values = answers.start.copy()
        rated, cuts = answers.level != UNRATED, scale.cuts
        self.floor = np.where(rated, cuts[answers.level], -np.inf)
        self.ceiling = np.where(rated, cuts[answers.level + 1], np.inf)
        self.node_starts = np.flatnonzero(np.diff(answers.node, prepend=-1))
        self.by_colour = [np.flatnonzero(answers.colour == colour) for colour in np.unique(answers.colour)]
        self.cell_counts = np.bincount(answers.voter, minlength=answers.shape[0])
        self.on_scale = np.bincount(answers.voter[rated], minlength=answers.shape[0]) > 0

    def redraw(self, expected: Floats, noise: Floats, rng: np.random.Generator) -> None:
        """One Gibbs step, given each cell's expected liking and each voter's noise."""
        answers, spread = self.answers, noise[self.answers.voter]
        if not len(answers.better):
            draw = _truncated_normal if len(expected) < REJECTION_FROM else _by_rejection
            self.values = draw(self.floor, self.ceiling, expected, spread, self.values, rng)
            return
        for cells in self.by_colour:
            floor, ceiling = np.full(len(self.node_starts), -np.inf), np.full(len(self.node_starts), np.inf)
            np.maximum.at(floor, answers.better, np.maximum.reduceat(self.values, self.node_starts)[answers.worse])
            np.minimum.at(ceiling, answers.worse, np.minimum.reduceat(self.values, self.node_starts)[answers.better])
            low = np.maximum(floor[answers.node[cells]], self.floor[cells])
            high = np.minimum(ceiling[answers.node[cells]], self.ceiling[cells])
            self.values[cells] = _truncated_normal(low, high, expected[cells], spread[cells], self.values[cells], rng)
        if not self.on_scale.all():
            self._move_together(expected, noise, rng)

    def _move_together(self, expected: Floats, noise: Floats, rng: np.random.Generator) -> None:
        """Shift and stretch all the likings of each voter who gave only an order.

        That keeps the order. One at a time, likings are hemmed in by their neighbours and would barely move.
        """
        voter, counts = self.answers.voter, np.maximum(self.cell_counts, 1)

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(voter, values, len(counts)), float)

        centred = self.values - (total(self.values) / counts)[voter]
        # A Metropolis step on the logarithm of the stretch.
        step = rng.normal(size=len(counts)) * 0.7 / np.sqrt(counts)
        stretch = np.exp(step)
        misfit = (stretch**2 - 1) * total(centred**2) / 2 - (stretch - 1) * total(centred * expected)
        accepted = (counts - 1) * step - misfit / noise**2 > -rng.exponential(size=len(counts))
        middle = total(expected) / counts + rng.normal(size=len(counts)) * noise / np.sqrt(counts)
        moved = centred * np.where(accepted, stretch, 1)[voter] + middle[voter]
        self.values = np.where(self.on_scale[voter], self.values, moved)


def _by_rejection(
    low: Floats, high: Floats, mean: Floats, spread: Floats, old: Floats, rng: np.random.Generator
) -> Floats:
    """A quicker step for many ratings, where most plain normal draws fall within their limits.

    Of the rest, some are drawn exactly and the others keep their value. Which does not depend on that value, so the
    posterior is the same.
    """
    drawn = mean + spread * rng.standard_normal(len(mean), np.float32)
    outside = np.flatnonzero((drawn <= low + 1e-12) | (drawn >= high - 1e-12))
    drawn[outside] = old[outside]
    retry = outside[rng.integers(RETRY_ONE_IN) :: RETRY_ONE_IN]
    drawn[retry] = _truncated_normal(low[retry], high[retry], mean[retry], spread[retry], old[retry], rng)
    return drawn


def _truncated_normal(
    low: Floats, high: Floats, mean: Floats, spread: Floats, old: Floats, rng: np.random.Generator
) -> Floats:
    """Truncated normal draws. Where rounding would put one on or past a limit, the old value stays."""
    from scipy.special import ndtr, ndtri

    # The normal distribution function is precise only in its lower tail, so the upper one is mirrored.
    signed = np.where(low > mean, -spread, spread)
    start, end = ndtr((low - mean) / signed), ndtr((high - mean) / signed)
    drawn = mean + signed * ndtri(start + (end - start) * rng.random(len(mean)))
    return np.where((drawn > low + 1e-12) & (drawn < high - 1e-12), drawn, old)
