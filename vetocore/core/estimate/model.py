"""A Gibbs sampler for the model of tastes.

Voter i likes statement j by `generosity[i] + appeal[j] + taste[i] · traits[j] + noise`. Voters come from a mixture of
camps and statements from one normal distribution, and both are learnt with the rest. A voter's vector is their
generosity followed by their taste, and a statement's is its appeal followed by its traits.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate.answers import Answers, Floats, Indices, Scale
from vetocore.core.estimate.likings import Likings

FACTORS = 5
CAMPS = 8
SIZE = FACTORS + 1
# What is assumed before any answer: variances, and their degrees of freedom (how many observations each is worth).
VOTER_VARIANCE = np.array([0.05] + [0.3] * FACTORS)
CAMP_VARIANCE = np.array([0.05] + [1.0] * FACTORS)
STATEMENT_VARIANCE = np.array([0.4] + [0.1] * FACTORS)
NOISE_VARIANCE = 0.3
PRIOR_DOF = 3
# How alike voters are in their noise. It keeps a careless voter from counting as much as a careful one.
NOISE_DOF = 8
# From this share of the cells answered, one product of whole tables is quicker than a product for each cell.
DENSE_FROM = 0.1
_UPPER = np.triu_indices(SIZE)


@dataclass(frozen=True)
class Population:
    """The parameters that all voters share: the statements' vectors, the mixture of camps, and the usual noise."""

    statements: Floats
    camp_shares: Floats
    camp_centres: Floats
    camp_precision: Floats
    noise_variance: float


@dataclass(frozen=True)
class PosteriorDraw:
    """One sample from the posterior. `cells` holds the likings behind the answers given."""

    population: Population
    voters: Floats
    noise: Floats
    cells: Floats

    def expected(self, voters: Indices | slice) -> Floats:
        """These voters' likings for every statement, without noise."""
        own, statements = self.voters[voters], self.population.statements
        return own[:, :1] + with_one(own) @ statements.T


class Sampler:
    """Draws voters, statements and camps in turn, each given the rest."""

    def __init__(self, answers: Answers, scale: Scale, rng: np.random.Generator) -> None:
        from scipy.sparse import csr_array

        self.answers, self.rng = answers, rng
        self.likings = Likings(answers, scale)
        voters, statements = answers.shape
        starts = np.append(0, self.likings.cell_counts.cumsum())
        self.seen: Any = csr_array((np.ones(len(answers.voter)), answers.statement, starts), answers.shape)
        self.flat_cells = answers.voter * statements + answers.statement
        self.table: Any = self.seen.copy()
        self.voters = rng.normal(size=(voters, SIZE)) * np.sqrt(VOTER_VARIANCE)
        self.noise = np.full(voters, np.sqrt(NOISE_VARIANCE))
        self.camps = np.zeros(voters, np.intp)
        self.population = Population(
            np.zeros((statements, SIZE)), np.ones(1), np.zeros((1, SIZE)), np.diag(1 / VOTER_VARIANCE), NOISE_VARIANCE
        )

    def run(self, sweeps: int, draws: int) -> list[PosteriorDraw]:
        """Learn the population. The first half of the sweeps is thrown away."""
        kept = set(np.linspace(sweeps - 1, sweeps // 2, draws).astype(int).tolist())
        found = []
        for sweep in stoppable(range(sweeps)):
            if sweep == sweeps // 5:
                self._initialise_camps()
            self._draw_population(settling=sweep < sweeps // 10)
            self._draw_voters()
            if sweep in kept:
                found.append(self._snapshot())
        return found

    def follow(self, populations: list[Population], sweeps: int) -> list[PosteriorDraw]:
        """Place these voters in populations that were learnt from others."""
        found: list[PosteriorDraw] = []
        for self.population in populations:
            for _ in stoppable(range(sweeps if found else 4 * sweeps)):
                self._draw_voters()
            found.append(self._snapshot())
        return found

    def _snapshot(self) -> PosteriorDraw:
        voters = self.voters.copy()
        voters[:, 0] = self._generosity
        return PosteriorDraw(self.population, voters, self.noise, self.likings.values.copy())

    @property
    def _generosity(self) -> Floats:
        """Each voter's generosity. It is 0 for someone who gave only an order, as it would mean nothing."""
        return np.where(self.likings.on_scale | self.answers.votes, self.voters[:, 0], 0)

    def _draw_voters(self) -> None:
        """Draw each voter's camp and vector together, then their likings, then their noise."""
        answers, population, rng = self.answers, self.population, self.rng
        features = with_one(population.statements)
        appeal = population.statements[:, 0].take(answers.statement)
        self.table.data = self.likings.values - appeal
        precision = _symmetric(self.seen @ _outer(features)) / self.noise[:, None, None] ** 2
        information = self.table @ features / self.noise[:, None] ** 2
        off_scale = ~self.likings.on_scale
        precision[off_scale, 0, :] = precision[off_scale, :, 0] = information[off_scale, 0] = 0

        root = _inverse_root(precision + population.camp_precision)
        camp_information = population.camp_centres @ population.camp_precision
        whitened = root @ (information[:, :, None] + camp_information.T)
        odds = np.einsum("idk,idk->ik", whitened, whitened) - (camp_information * population.camp_centres).sum(axis=1)
        self.camps = (odds / 2 + np.log(population.camp_shares) + rng.gumbel(size=odds.shape)).argmax(axis=1)
        chosen = whitened[np.arange(len(root)), :, self.camps]
        self.voters = np.einsum("ide,id->ie", root, chosen + rng.normal(size=chosen.shape))

        own = np.column_stack([self._generosity, self.voters[:, 1:]])
        expected = appeal + self._cell_products(own, features)
        self.likings.redraw(expected, self.noise, rng)
        squared_error = np.bincount(answers.voter, (self.likings.values - expected) ** 2, len(own))
        dof = NOISE_DOF + self.likings.cell_counts
        self.noise = np.sqrt((NOISE_DOF * population.noise_variance + squared_error) / rng.chisquare(dof))

    def _cell_products(self, voters: Floats, statements: Floats) -> Floats:
        """For each cell, its voter's vector times its statement's."""
        answers = self.answers
        if len(answers.voter) >= DENSE_FROM * len(voters) * len(statements):
            return np.asarray((voters @ statements.T).take(self.flat_cells))
        return np.asarray(np.einsum("cd,cd->c", voters.take(answers.voter, 0), statements.take(answers.statement, 0)))

    def _draw_population(self, settling: bool) -> None:
        """Draw the statements' vectors and, once they have settled, the camps and the variances."""
        rng, old = self.rng, self.population
        # While the factors are first taking shape, learnt variances would shrink them to nothing.
        if settling:
            statements = self._draw_statements(np.zeros(SIZE), np.diag(1 / STATEMENT_VARIANCE))
            self.population = Population(
                statements, old.camp_shares, old.camp_centres, old.camp_precision, old.noise_variance
            )
            return
        count = len(old.statements)
        middle = old.statements.sum(axis=0) / (count + 1)
        precision = _draw_precision(old.statements - middle, STATEMENT_VARIANCE, rng)
        middle = middle + rng.normal(size=SIZE) @ _inverse_root(precision * (count + 1))
        statements = self._draw_statements(middle, precision)

        members = self.camps == np.arange(len(old.camp_shares))[:, None]
        sizes = members.sum(axis=1)
        root = _inverse_root(sizes[:, None, None] * old.camp_precision + np.diag(1 / CAMP_VARIANCE))
        centres = _draw_normal(root, members @ self.voters @ old.camp_precision, rng)
        camp_precision = _draw_precision(self.voters - centres[self.camps], VOTER_VARIANCE, rng)
        shares = rng.dirichlet(sizes + 0.5)

        shape = NOISE_DOF * len(self.noise) / 2 + PRIOR_DOF
        rate = NOISE_DOF * (self.noise**-2).sum() / 2 + PRIOR_DOF / NOISE_VARIANCE
        self.population = Population(statements, shares, centres, camp_precision, rng.gamma(shape) / rate)

    def _draw_statements(self, middle: Floats, prior: Floats) -> Floats:
        """Draw each statement's vector, under a normal prior with this mean and precision."""
        features, noise_precision = with_one(self.voters), self.noise[:, None] ** -2
        self.table.data = self.likings.values - self._generosity[self.answers.voter]
        precision = _symmetric(self.seen.T @ (_outer(features) * noise_precision)) + prior
        return _draw_normal(
            _inverse_root(precision), self.table.T @ (features * noise_precision) + prior @ middle, self.rng
        )

    def _initialise_camps(self) -> None:
        """Split the voters by k-means. From one camp, Gibbs steps would take very long to find several."""
        old, count = self.population, min(CAMPS, 1 + len(self.voters) // 10)
        # Tastes are compared by the likings that they lead to.
        traits = old.statements[:, 1:] - old.statements[:, 1:].mean(axis=0)
        points = self.voters[:, 1:] @ np.transpose(np.linalg.qr(traits, mode="r"))
        centres = points[self.rng.choice(len(points), count, replace=False)]
        for _ in range(10):
            self.camps = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
            members = self.camps == np.arange(count)[:, None]
            centres = members @ points / np.maximum(members.sum(axis=1, keepdims=True), 1)
        self.population = Population(
            old.statements, np.full(count, 1 / count), np.zeros((count, SIZE)), old.camp_precision, old.noise_variance
        )


def with_one(vectors: Floats) -> Floats:
    """The vectors with 1 in the first place, which picks up the other side's first number."""
    features = vectors.copy()
    features[:, 0] = 1
    return features


def _outer(vectors: Floats) -> Floats:
    """The upper triangle of each vector's outer product with itself."""
    return vectors.take(_UPPER[0], axis=1) * vectors.take(_UPPER[1], axis=1)


def _symmetric(triangles: Floats) -> Floats:
    """The symmetric matrices that have these upper triangles."""
    matrices = np.empty((len(triangles), SIZE, SIZE))
    matrices[:, _UPPER[0], _UPPER[1]] = matrices[:, _UPPER[1], _UPPER[0]] = triangles
    return matrices


def _inverse_root(precision: Floats) -> Floats:
    """Invert the Cholesky factor of each precision matrix, which gives R such that RᵀR is the covariance."""
    lower = np.linalg.cholesky(precision)
    if precision.size < 200 * SIZE**2:
        return np.asarray(np.linalg.inv(lower), float)
    # For many small matrices, forward substitution on all at once is quicker than a call to LAPACK for each.
    lower, root = lower.transpose(1, 2, 0).copy(), np.zeros((SIZE, SIZE, len(lower)))
    for row in range(SIZE):
        root[row, row] = 1 / lower[row, row]
        root[row, :row] = -(lower[row, :row, None] * root[:row, :row]).sum(axis=0) * root[row, row]
    return np.ascontiguousarray(root.transpose(2, 0, 1))


def _draw_normal(root: Floats, information: Floats, rng: np.random.Generator) -> Floats:
    """Draw a normal vector for each row, whose mean is the covariance times its information vector."""
    whitened = np.einsum("ide,ie->id", root, information) + rng.normal(size=information.shape)
    return np.asarray(np.einsum("ide,id->ie", root, whitened))


def _draw_precision(deviations: Floats, prior_variance: Floats, rng: np.random.Generator) -> Floats:
    """A Wishart draw, by Bartlett's decomposition."""
    scatter = deviations.T @ deviations + np.diag(prior_variance * PRIOR_DOF)
    dof = len(deviations) + PRIOR_DOF + SIZE + 1 - np.arange(SIZE)
    triangle = np.tril(rng.normal(size=(SIZE, SIZE)), -1) + np.diag(np.sqrt(rng.chisquare(dof)))
    factor = _inverse_root(scatter).T @ triangle
    return np.asarray(factor @ factor.T)
