"""What the answers say of everyone's tastes: a sample from the posterior, and what can be read from it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate.answers import VOTE_LEVELS, Answers, Floats, Indices, Scale, read_answers
from vetocore.core.estimate.model import PosteriorDraw, Sampler, with_one
from vetocore.core.estimate.twins import Twins, find_twins
from vetocore.core.exact import shares, whole
from vetocore.core.profile import Profile, Ranks, require_profile
from vetocore.core.seeds import child_seed

DRAWS = 24
SWEEPS = 240
FEWEST_SWEEPS = 48
# Work is counted in cells, and a voter or a statement costs about as much as this many.
CELLS_PER_VECTOR = 30
# The work of one sweep past which the model is fitted to a sample, and of all sweeps past which there are fewer.
MOST_PER_SWEEP = 500_000
MOST_WORK = 15_000_000
# Part of the fitted noise is the model's own misfit, which does not reorder anyone's preferences. With all of it,
# drawn camps agree less among themselves than real ones, and ε comes out too low.
ORDER_NOISE = 0.55
# How many likings are held at once.
KEPT_CELLS = 15_000_000
BLOCK_CELLS = 250_000


@dataclass(frozen=True)
class Panel:
    """Voters with their answers and draws. `rows` gives each one's row in the profile."""

    rows: Indices
    answers: Answers
    scale: Scale
    draws: list[PosteriorDraw]

    def cells_of(self, voters: Indices) -> tuple[Indices, Indices]:
        """The cells of these voters, and for each the position of its voter among them."""
        first, end = self._starts[voters], self._starts[voters + 1]
        position = np.repeat(np.arange(len(voters)), end - first)
        return np.arange(len(position)) + (end - (end - first).cumsum())[position], position

    @cached_property
    def _starts(self) -> Indices:
        return np.searchsorted(self.answers.voter, np.arange(len(self.rows) + 1))

    def likings(self, draw: PosteriorDraw, voters: Indices, rng: np.random.Generator | None = None) -> Floats:
        """These voters' likings for every statement. With `rng`, unseen ones get their noise and votes are cast."""
        table, votes = draw.expected(voters), self.answers.votes[voters]
        if rng is not None:
            noise = draw.noise[voters] * np.where(votes, 1, ORDER_NOISE)
            table += rng.standard_normal(table.shape, np.float32) * noise[:, None]
        cells, position = self.cells_of(voters)
        table[position, self.answers.statement[cells]] = draw.cells[cells]
        if rng is not None and votes.any():
            likings = table[votes]
            table[votes] = sum((likings > cut).view(np.int8) for cut in self.scale.cuts[:-1])
        return table

    def mean_likings(self, voters: Indices) -> Floats:
        """The mean of `likings` over the draws, without noise."""
        # Side by side, the draws' vectors give the sum of their tables in one product.
        own = np.hstack([with_one(draw.voters[voters]) for draw in self.draws])
        table = own @ np.hstack([draw.population.statements for draw in self.draws]).T
        table += sum(draw.voters[voters, :1] for draw in self.draws)
        cells, position = self.cells_of(voters)
        table[position, self.answers.statement[cells]] = sum(draw.cells[cells] for draw in self.draws)
        return np.asarray(table / len(self.draws))

    def ranks(self, table: Floats, voters: Indices) -> Ranks:
        """For these voters' drawn likings, how many statements each voter puts strictly above each."""
        votes, ranks = self.answers.votes[voters], np.empty(table.shape, np.int16)
        if not votes.all():
            ranks[~votes] = Profile.from_ranks(-table[~votes]).ranks
        # Votes take so few values that counting is much quicker than sorting.
        cast = table[votes].astype(np.int8)
        higher = np.zeros(cast.shape, np.int16)
        for vote in range(2, VOTE_LEVELS + 1):
            higher += (cast < vote) * np.count_nonzero(cast == vote, axis=1, keepdims=True).astype(np.int16)
        ranks[votes] = higher
        return ranks

    def completed(self, draw: PosteriorDraw, voters: Indices, rng: np.random.Generator) -> Floats:
        """Drawn likings in which the statements that a voter tied are equal."""
        table = self.likings(draw, voters, rng)
        if self.answers.votes[voters].all():
            return table
        cells, position = self.cells_of(voters)
        statement = self.answers.statement[cells]
        node = np.unique(self.answers.node[cells], return_inverse=True)[1]
        table[position, statement] = (np.bincount(node, table[position, statement]) / np.bincount(node))[node]
        return table


@dataclass(frozen=True, eq=False, repr=False)
class Tastes:
    """A sample from the posterior. `panel` holds the voters it was fitted to, and `weights` what each stands for."""

    profile: Profile
    seed: int
    panel: Panel
    weights: list[int]

    @cached_property
    def twins(self) -> Twins:
        """The statements that the panel's answers cannot tell apart."""
        if self.profile.complete:
            return Twins([], [])
        return find_twins(self.panel.answers, self.weights)

    def completions(self) -> Iterator[Profile]:
        """Complete profiles that agree with every answer given, one for each draw. They are guesses, not answers."""
        for k in stoppable(range(self._draw_count)):
            rng = generator(self.seed, "completion", k)
            ranks = np.empty(self.profile.ranks.shape, np.int16)
            for panel, voters in self._blocks():
                ranks[panel.rows[voters]] = panel.ranks(panel.completed(panel.draws[k], voters, rng), voters)
            yield replace(self.profile, ranks=ranks, orders={}, ratings=None, sources=("model",) * len(ranks))

    def likings(self) -> NDArray[np.float32]:
        """Rows x statements: the mean liking. Higher is better, and 1 is about one standard deviation."""
        mean = np.empty(self.profile.ranks.shape, np.float32)
        for panel, voters in self._blocks():
            mean[panel.rows[voters]] = panel.mean_likings(voters)
        return mean

    def chance_at_least_as_good(self, target: int | str) -> NDArray[np.float32]:
        """Rows x statements: the chance that the voter likes the target at least as much as the statement.

        It is exactly 0 or 1 where their answers settle that, and nowhere else.
        """
        column = self.profile.position(target)
        chance = np.empty(self.profile.ranks.shape, np.float32)
        rng = generator(self.seed, "chance")
        for panel, voters in self._blocks():
            chance[panel.rows[voters]] = _chance(panel, voters, column, rng)
        np.clip(chance, 0.001, 0.999, out=chance)
        rows, above, not_above = self.profile.known_against(column)
        chance[rows] = np.where(above, 0, np.where(not_above, 1, chance[rows]))
        chance[:, column] = 1
        return chance

    def chance_by_taste(self, target: int) -> NDArray[np.float32]:
        """Rows x statements: the share of draws in which the voter's tastes, without noise, favour the target."""
        chance = np.empty(self.profile.ranks.shape, np.float32)
        for panel, voters in self._blocks():
            tables = (draw.expected(voters) for draw in stoppable(panel.draws))
            chance[panel.rows[voters]] = sum(table[:, [target]] >= table for table in tables) / len(panel.draws)
        return chance

    @property
    def _draw_count(self) -> int:
        return min(len(panel.draws) for panel, _ in self._everyone)

    @cached_property
    def _everyone(self) -> list[tuple[Panel, Indices]]:
        """Panels, and the voters in each, that together hold every row once."""
        fitted, first = np.unique(self.panel.rows, return_index=True)
        others = np.setdiff1d(np.arange(len(self.profile.ranks)), fitted)
        parts = [(self.panel, first)]
        if len(others):
            cells = np.array(self.profile.answer_counts)[others] + CELLS_PER_VECTOR
            populations = [draw.population for draw in self.panel.draws][: max(2, KEPT_CELLS // cells.sum())]
            rng = generator(self.seed, "others")
            for rows in np.array_split(others, min(len(others), 1 + cells.sum() // MOST_PER_SWEEP)):
                answers = read_answers(self.profile, rows, self.panel.scale)
                draws = Sampler(answers, self.panel.scale, rng).follow(populations, sweeps=3)
                parts.append((Panel(rows, answers, self.panel.scale, draws), np.arange(len(rows))))
        return parts

    def _blocks(self) -> Iterator[tuple[Panel, Indices]]:
        step = max(1, BLOCK_CELLS // self.profile.statement_count)
        for panel, voters in self._everyone:
            for start in stoppable(range(0, len(voters), step)):
                yield panel, voters[start : start + step]


def _chance(panel: Panel, voters: Indices, target: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """For these voters and each statement, the chance that they like the target at least as much."""
    cells, position = panel.cells_of(voters)
    unseen = np.ones((len(voters), panel.answers.shape[1]), np.float32)
    unseen[position, panel.answers.statement[cells]] = 0
    # Unseen likings are averaged over their noise, with tanh standing in for the normal distribution function.
    sharpness = 0.85 / np.sqrt(unseen + unseen[:, [target]] + 0.05)
    votes, total = panel.answers.votes[voters], np.zeros_like(unseen)
    for draw in stoppable(panel.draws):
        table = panel.likings(draw, voters).astype(np.float32)
        lead = np.tanh((table[:, [target]] - table) * sharpness / draw.noise[voters, None].astype(np.float32))
        if votes.any():
            cast = panel.likings(draw, voters[votes], rng)
            lead[votes] = np.where(cast[:, [target]] >= cast, 1, -1)
        total += lead
    return np.asarray((1 + total / len(panel.draws)) / 2, np.float32)


def generator(seed: int, *labels: object) -> np.random.Generator:
    """A random stream of its own for this seed and these labels."""
    return np.random.default_rng(child_seed(seed, "estimate", *labels))


def systematic_sample(amounts: Floats, size: int, rng: np.random.Generator) -> Indices:
    """How often each item comes up in a systematic sample of this size, drawn in proportion to the amounts."""
    ends = np.cumsum(amounts)
    points = (np.arange(size) + rng.random()) / size * ends[-1]
    return np.bincount(np.searchsorted(ends, points), minlength=len(amounts))


def fit(profile: Profile, seed: int = 0, *, sweeps: int | None = None, draws: int = DRAWS) -> Tastes:
    """Learn tastes from those who have weight and gave an answer. By default, large profiles get fewer sweeps."""
    require_profile(profile)
    rng = generator(seed, "fit")
    rows, weights = _people(profile, rng)
    scale = Scale.of(profile)
    answers = read_answers(profile, rows, scale)
    if sweeps is None:
        work = len(answers.voter) + CELLS_PER_VECTOR * sum(answers.shape)
        # A handful of answers barely moves the prior, so a chain on them settles at once.
        sweeps = max(FEWEST_SWEEPS, min(SWEEPS, MOST_WORK // work, len(answers.voter)))
    found = Sampler(answers, scale, rng).run(sweeps, draws)
    return Tastes(profile, seed, Panel(rows, answers, scale, found), weights)


def _people(profile: Profile, rng: np.random.Generator) -> tuple[Indices, list[int]]:
    """Choose the voters to fit, as rows and weights. A row for many is repeated, as their unseen answers differ."""
    has_weight, answered = np.array(profile.whole_weights) > 0, np.array(profile.answer_counts)
    rows = np.flatnonzero(has_weight & (answered > 0))
    if not len(rows):
        rows = np.flatnonzero(has_weight)
    weights = [profile.whole_weights[row] for row in rows]
    copies = np.maximum(np.array(profile.counts)[rows], 1)
    work = answered[rows] + CELLS_PER_VECTOR
    if copies @ work > MOST_PER_SWEEP:
        rows = rows[order := rng.permutation(len(rows))]
        share = shares(weights)[order]
        drawn = systematic_sample(share, int(MOST_PER_SWEEP / (share @ work[order])), rng)
        weights, copies = drawn.tolist(), np.minimum(drawn, copies[order])
    each = [
        Fraction(weight, count) for weight, count in zip(weights, copies.tolist(), strict=True) for _ in range(count)
    ]
    return np.repeat(rows, copies), whole(each)
