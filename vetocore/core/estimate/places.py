"""Where people place each statement, from 0 (their last) to 1 (their first). A tie takes the middle of its places."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import stoppable
from vetocore.core.estimate.answers import Floats, Indices
from vetocore.core.estimate.estimates import estimate
from vetocore.core.estimate.judgements import judgements
from vetocore.core.estimate.tastes import generator, systematic_sample
from vetocore.core.estimate.votes import has_votes
from vetocore.core.exact import shares
from vetocore.core.profile import Profile, Ranks

# Evenly spread places have this standard deviation, and likings have about 1.
PLACE_PER_LIKING = 0.29
# An estimated average is taken over about this many drawn places, and never fewer people a draw than this.
DRAWN_CELLS = 800_000
FEWEST_DRAWN = 40


def places_from(ranks: Ranks) -> NDArray[np.float32]:
    """Turn complete rankings into places, from 0 (a voter's last) to 1 (their first)."""
    size = ranks.shape[1]
    if size == 1:
        return np.ones(ranks.shape, np.float32)
    places = np.empty(ranks.shape, np.float32)
    step = max(1, 200_000 // size)
    for start in stoppable(range(0, len(ranks), step)):
        block = ranks[start : start + step]
        cells = block + np.arange(len(block))[:, None] * size
        tied_with = np.bincount(cells.ravel())[cells] - 1
        places[start : start + step] = 1 - (block + tied_with / 2) / (size - 1)
    return places


class Places:
    """The places given by those who have weight and answered (`rows`): exact if each ranked every statement."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self.profile, self.seed = profile, seed
        answered = (np.array(profile.answer_counts) > 0) | profile.complete
        self.rows = np.flatnonzero(answered & (np.array(profile.whole_weights) > 0))
        self.voted = has_votes(profile)
        self.estimated = not profile.complete and bool((profile.ranks[self.rows] < 0).any())

    @cached_property
    def table(self) -> NDArray[np.float32]:
        """Rows x statements, to compare people by. Where it is estimated, it holds likings on the scale of places."""
        if not self.estimated:
            return places_from(np.maximum(self.profile.ranks, 0))
        likings = estimate(self.profile, self.seed).tastes.likings()
        if self.voted:
            # A vote says which side someone is on, and not how strongly.
            likings = np.tanh(likings) / 0.7
        likings -= likings.mean(axis=1, keepdims=True)
        if self.voted:
            # People should differ by the statements that they saw, more than by the model's guesses.
            seen = judgements(self.profile).seen
            likings *= np.sqrt(seen / seen.mean())
        likings *= PLACE_PER_LIKING
        return likings

    def average(self, rows: Indices) -> Floats:
        """Each statement's average place among these rows, by weight."""
        weights = shares([self.profile.whole_weights[row] for row in rows])
        if not self.estimated:
            # Rounding takes off the noise of single precision, so that equal places stay equal.
            return np.asarray(np.einsum("i,ij->j", weights, self.table[rows]).round(6))
        tastes = estimate(self.profile, self.seed).tastes
        panel, rng = tastes.panel, generator(self.seed, "places")
        voters = np.flatnonzero(np.isin(panel.rows, rows))
        if not len(voters):
            # The model was fitted to a sample that missed them.
            return np.asarray(weights @ places_from(Profile.from_ranks(-self.table[rows]).ranks))
        weights = shares([tastes.weights[voter] for voter in voters])
        most = max(FEWEST_DRAWN, DRAWN_CELLS // (len(panel.draws) * self.profile.statement_count))
        total = np.zeros(self.profile.statement_count)
        for draw in stoppable(panel.draws):
            amounts = weights if len(voters) <= most else systematic_sample(weights, most, rng) / most
            drawn = np.flatnonzero(amounts)
            ranks = panel.ranks(panel.completed(draw, voters[drawn], rng), voters[drawn])
            total += amounts[drawn] @ tastes.twins.evened(places_from(ranks), voters[drawn])
        return (total / len(panel.draws)).round(3)
