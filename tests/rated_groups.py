"""Made-up groups who rate statements from 1 to 5, and the forms in which their ratings reach a profile."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from world import World

import vetocore as vc
from vetocore.core.orders import close


def two_camps_ratings(people, seed, majority=0.65, tradeable=True, with_trade=False, plans=10):
    """The true ratings of plans that a `World`'s members propose, each camp in its share, and each person's camp."""
    world = World(people, seed, tradeable, majority)
    texts = [world.proposal(member) for member in np.linspace(0, people - 1, plans).round().astype(int)]
    if with_trade:
        # Each issue goes to the camp that cares more. Where both care alike, this is the midpoint.
        texts.append("Plan " + " ".join(f"{side:+.2f}" for side in np.sign(world.cares[0] - world.cares[-1])))
    return np.column_stack([world.ratings(text) for text in texts]), world.camp


def three_camps_ratings(people, seed, plans=12):
    """Camps of 45%, 33% and 22% rate their own plans 4 or 5, and the others' 1 or, now and then, 2."""
    rng = np.random.default_rng(seed)
    camp = np.searchsorted([0.45, 0.78], (np.arange(people) + 0.5) / people)
    own = camp[:, None] == np.arange(plans) % 3
    return np.where(own, rng.integers(4, 6, own.shape), 1 + (rng.random(own.shape) < 0.1)), camp


def low_ratings(people, seed, plans=10):
    """One group, who rate everything 1 or 2 at random."""
    return np.random.default_rng(seed).integers(1, 3, (people, plans)), np.zeros(people, int)


def with_slips(ratings, share, seed):
    """This share of the ratings is one point off."""
    rng = np.random.default_rng([seed, 3])
    step = np.where(ratings == 1, 1, np.where(ratings == 5, -1, rng.choice([-1, 1], ratings.shape)))
    return ratings + step * (rng.random(ratings.shape) < share)


def only_some(ratings, each, seed):
    """Each person rates this many statements, drawn at random."""
    shown = np.random.default_rng([seed, 2]).random(ratings.shape).argsort(axis=1) < each
    return np.where(shown, ratings, np.nan)


def as_poll(ratings):
    """Ratings as a poll keeps them: equal ones leave the order unknown."""
    ratings = np.array(ratings, float)
    orders = {}
    for row, given in enumerate(ratings):
        rated = np.flatnonzero(given > 0).tolist()
        if pairs := [(a, b) for a, b in permutations(rated, 2) if given[a] > given[b]]:
            orders[row] = close(pairs)
    return replace(vc.Profile.from_ranks(np.full(ratings.shape, np.nan)), ratings=ratings).with_orders(orders)
