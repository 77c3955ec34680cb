"""How well the estimate chooses from a few answers each, how honest its interval is, and what it costs."""

import sys
import time
from dataclasses import replace
from itertools import permutations

import numpy as np

import vetocore as vc
from benchmarks.common import in_fresh_process, peak_megabytes, table
from benchmarks.populations import lopsided, polarized, stars
from vetocore.core.orders import close

SEEDS = range(20)


def shown(shape, each, rng, unevenness):
    """Who sees what. A statement's chance of being drawn is log-normal, with this standard deviation."""
    keys = rng.normal(0, unevenness, shape[1]) + rng.gumbel(size=shape)
    return (-keys).argsort(axis=1).argsort(axis=1) < each


def uneven_ratings(ranks, each, seed):
    seen = shown(ranks.shape, each, np.random.default_rng([seed, 2]), 1)
    return vc.Profile.from_ratings(np.where(seen, stars(ranks, seed), np.nan))


def random_pairs(ranks, each, seed):
    rng, size = np.random.default_rng([seed, 2]), ranks.shape[1]
    pairs = [[sorted(rng.choice(size, 2, replace=False), key=row.__getitem__) for _ in range(each)] for row in ranks]
    return vc.Profile.from_pairs(pairs, range(size))


def short_rankings(ranks, each, seed):
    seen = shown(ranks.shape, each, np.random.default_rng([seed, 2]), 0)
    return vc.Profile.from_ranks(np.where(seen, ranks, np.nan))


def trial(ranks, profile, seed):
    truth = vc.score(vc.Profile.from_ranks(ranks))
    epsilon, support = np.array([(s.epsilon, s.support) for s in truth]).T
    scored = vc.score(profile, seed=seed)
    winner = vc.select(profile, seed=seed).winner.index
    by_bound = min(scored, key=lambda s: (s.epsilon, -s.support)).index
    low, high = np.array([s.epsilon_interval for s in scored]).T
    held = (low <= epsilon) & (epsilon <= high)
    best = support[epsilon == 0].max()
    error = abs(np.array([s.epsilon_estimate for s in scored]) - epsilon).mean()
    choice = epsilon[winner], best - support[winner], epsilon[by_bound], best - support[by_bound]
    return *choice, error, (high - low).mean(), held.mean(), held[winner]


def accuracy(label, population, answers, each):
    trials = []
    for seed in SEEDS:
        ranks = population(seed)
        trials.append(trial(ranks, answers(ranks, each, seed), seed))
    means = np.mean(trials, axis=0)
    choices = [f"{means[k]:.3f}, {means[k + 1]:.3f}" for k in (0, 2)]
    return [label, *choices, f"{means[4]:.3f}", f"{means[5]:.2f}", f"{means[6]:.0%}", f"{means[7]:.0%}"]


def accuracy_rows(data):
    populations = {
        "lopsided": (lambda seed: lopsided(360, 60, seed), 12),
        "polarized": (lambda seed: polarized(360, 60, seed), 12),
    }
    if data:
        paths = sorted((data / "paper/uniform").glob("*/*.soc"))
        populations["paper"] = (lambda seed: people(paths[seed * len(paths) // len(SEEDS)]), 20)
    for name, answers in (("ratings", uneven_ratings), ("pairs", random_pairs)):
        for label, (population, each) in populations.items():
            yield accuracy(f"{label}, {each} {name}", population, answers, each)
    if data:
        sushi = people(data / "preflib/00014-sushi/00014-00000001.soc")

        def diners(seed):
            return np.random.default_rng(seed).choice(sushi, 360, replace=False)

        yield accuracy("sushi, 4 of 10 ranked", diners, short_rankings, 4)


def people(path):
    profile = vc.read_profile(path)
    return np.repeat(profile.ranks, profile.counts, axis=0)


def polis_rows(data):
    for folder in sorted((data / "polis").iterdir()):
        profile = vc.read_profile(folder)
        winners = [vc.select(profile, seed=seed).winner for seed in range(5)]
        by_bound = min(vc.score(profile, seed=4), key=lambda s: (s.epsilon, -s.support))
        yield folder.name, votes(winners), votes([by_bound])


def votes(statements):
    return "; ".join(dict.fromkeys(f"{s.id} ({s.agree}, {s.disagree}, {s.seen})" for s in statements))


def large_poll():
    """Seconds to build, estimate and score 10,000 people's 12 ratings of 1,000 statements, and the peak memory."""
    sys.modules["numba"] = None
    rng, given = np.random.default_rng(0), stars(polarized(10_000, 1_000))
    ratings = np.full(given.shape, np.nan)
    for row in range(len(ratings)):
        seen = rng.choice(1_000, 12, replace=False)
        ratings[row, seen] = given[row, seen]
    times = [time.process_time()]
    orders = {}
    for row, own in enumerate(ratings):
        seen = np.flatnonzero(own > 0).tolist()
        orders[row] = close((a, b) for a, b in permutations(seen, 2) if own[a] > own[b])
    profile = replace(vc.Profile.from_ranks(np.full(given.shape, np.nan, np.float32)), ratings=ratings)
    profile = profile.with_orders(orders)
    times.append(time.process_time())
    for work in (vc.estimate, vc.score):
        work(profile)
        times.append(time.process_time())
    return [f"{seconds:.1f}" for seconds in np.diff(times)] + [peak_megabytes()]


def main(data):
    header = ["Answers", "By estimate: ε, behind", "By upper bound", "Error", "Width", "Holds: all", "Holds: winner"]
    table(header, accuracy_rows(data))
    table(["Build, s", "Estimate, s", "Bounds, s", "Peak MB"], [in_fresh_process(large_poll)])
    if data:
        table(["Export", "By estimate (agree, disagree, seen)", "By upper bound"], polis_rows(data))
