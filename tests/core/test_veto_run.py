from collections import defaultdict
from fractions import Fraction
from math import ceil, log, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom
from support import brute_force, cases, random_ranks, two_camps

import vetocore as vc
from vetocore.core.runs import planning, veto_run


def play(run, ranks):
    asked = []
    while question := run.question:
        asked.append((question, max(question.statements, key=ranks[question.voter].__getitem__)))
        run.answer(asked[-1][1])
    return asked


@given(cases(), st.sampled_from([2, 3, None]), st.sampled_from([0, 0.25]), st.integers(0, 99))
@settings(max_examples=300)
def test_the_whole_group_ends_in_the_core_within_the_plan(case, most, epsilon, seed):
    ranks, weights, mass = case
    run = vc.VetoRun.start(weights, mass, epsilon=epsilon, seed=seed, max_statements=most)
    asked = play(run, ranks)
    assert run.winner in run.survivors
    assert set(run.survivors) <= set(vc.epsilon_core(vc.Profile.from_ranks(*case), epsilon))
    limit = planning.whole_group_effort(len(weights), len(mass), most)
    assert len(asked) <= limit.questions and sum(len(q.statements) for q, _ in asked) <= limit.statements_shown
    assert most or len(asked) <= len(weights) + len(mass) - 2


@pytest.mark.parametrize("most", [2, 4, None])
@pytest.mark.parametrize("sampling", [{}, {"epsilon": 0.3, "delta": 0.1}])
def test_nothing_implied_is_asked(most, sampling):
    above = defaultdict(lambda: np.zeros((14, 14), bool))
    asked = play(vc.VetoRun.start(4, 14, max_statements=most, **sampling), random_ranks(4, 14, 1))
    for question, worst in asked:
        known, shown = above[question.voter], list(question.statements)
        assert 2 <= len(set(shown)) == len(shown) <= (most or 14) and not known[np.ix_(shown, shown)].any()
        known[[j for j in shown if j != worst], worst] = True
        for k in range(14):
            known |= known[:, [k]] & known[k]
    assert not sampling or len(asked) <= planning.sampled_effort(48, 14, most).questions


def test_pairwise_veto_is_frugal():
    runs = [play(vc.VetoRun.start(5, 100, "pairwise", seed=seed), random_ranks(5, 100, seed)) for seed in range(8)]
    assert np.mean([len(asked) for asked in runs]) <= 1_000


@pytest.mark.parametrize(
    ("epsilon", "delta", "paper", "tight"),
    [(0.3, 0.1, 914, 48), (0.2, 0.05, 2_391, 148), (0.1, 0.05, 10_777, 735), (0.05, 0.05, 47_920, 3_521)],
)
def test_sample_sizes(epsilon, delta, paper, tight):
    assert (vc.sample_size(epsilon, delta, "paper"), vc.sample_size(epsilon, delta)) == (paper, tight)
    assert epsilon - 0.002 < vc.epsilon_for(tight, delta) <= epsilon < vc.epsilon_for(tight - 1, delta)


@given(st.integers(5, 95), st.sampled_from([1e-6, 0.01, 0.3, 0.9, 0.99]))
def test_the_tight_size_is_the_smallest(percent, delta):
    sizes = np.arange(ceil(100 / percent) + 1, 20_000)
    enough = sizes * binom.cdf(sizes - 1, 2 * (sizes - 1), (1 + percent / 100) / 2) <= delta
    assert vc.sample_size(percent / 100, delta) == sizes[enough][0]


@pytest.mark.parametrize(
    "arguments", [(1e-9, 0.05), (1e-300, 0.05), (0, 0.05), (1, 0.05), (0.1, 0), (0.1, float("nan"))]
)
def test_hopeless_plans_are_refused(arguments):
    with pytest.raises(vc.VetocoreError):
        vc.sample_size(*arguments)


# Each is ranks, weights, mass, ε and δ, with a statement a hair outside the ε-core.
# On these, a fifth of the draws misses clearly more often than δ allows.
HARD = {
    "a majority likes the heavier statement": ([[0, 1], [1, 0]], [651, 349], [651, 349], 0.3, 0.01),
    "two camps, and a miss at either end": ([[0, 1, 2], [2, 1, 0]], [1, 1], [299, 402, 299], 0.2, 0.05),
    "the same, with light ends": ([[0, 1, 2], [2, 1, 0]], [1, 1], [199, 602, 199], 0.3, 0.02),
    "all agree, and the best is rarely drawn": ([[0, 1]], [1], [501, 499], 0.5, 0.01),
}
EASIER = {
    "the paper's case of uneven mass": ([[0, 1], [1, 0]], [50, 50], [801, 199], 0.3, 0.1),
    "the paper's case of uneven weight": ([[0, 1], [1, 0]], [801, 199], [50, 50], 0.3, 0.1),
    "eight statements": ([range(8), range(8)[::-1], [0, 7, 6, 5, 4, 3, 2, 1]], [5, 47, 48], [1] * 8, 0.3, 0.1),
}


def miss_rate(query, ranks, weights, mass, epsilon, delta, runs=400):
    """The share of seeded runs whose winner is outside the ε-core, by the definition."""
    outside = set()
    for target in range(len(mass)):
        prefers = [[rank < row[target] for rank in row] for row in ranks]
        if brute_force(prefers, weights, mass) > Fraction(str(epsilon)):
            outside.add(target)
    assert outside
    misses = 0
    for seed in range(runs):
        run = vc.VetoRun.start(weights, mass, query, epsilon=epsilon, delta=delta, seed=seed)
        play(run, ranks)
        misses += run.winner in outside
    return misses / runs


@pytest.mark.parametrize("query", ["min", "pairwise"])
@pytest.mark.parametrize("name", [*HARD, *EASIER])
def test_sampled_runs_miss_less_often_than_delta(query, name):
    *profile, epsilon, delta = (HARD | EASIER)[name]
    assert miss_rate(query, *profile, epsilon, delta) < delta


@pytest.mark.parametrize("query", ["min", "pairwise"])
@pytest.mark.parametrize("name", HARD)
def test_a_fifth_of_the_draws_misses_more_often_than_delta(query, name, monkeypatch):
    """So the test above would notice a sample that is far too small."""
    monkeypatch.setattr(veto_run, "sample_size", lambda *terms: ceil(vc.sample_size(*terms) / 5))
    *profile, epsilon, delta = HARD[name]
    assert miss_rate(query, *profile, epsilon, delta) > delta


def test_population_bounds_hold_in_simulation():
    assert vc.population_bound(0.1, 50, 200) == pytest.approx(0.1 + sqrt(log(20) * 0.025 / 2))
    assert vc.population_bound(0, None, 101, drawn=True) == pytest.approx(1 / 101 + sqrt(log(2020) / 200))
    ranks, rng = two_camps(300, 200), np.random.default_rng(0)
    truth = vc.critical_epsilons(vc.Profile.from_ranks(ranks))
    target, fixed, drawn = truth.argmax(), 0, 0
    for _ in range(60):
        rows, columns = rng.integers(300, size=60), rng.integers(200, size=60)
        sample = vc.critical_epsilons(
            vc.Profile.from_ranks(ranks[np.ix_(rows, [*columns, target])], mass=[1] * 60 + [0])
        )
        fixed += truth[target] > vc.population_bound(sample[-1], 60, 60, 0.1)
        drawn += any(
            truth[j] > vc.population_bound(e, 60, 60, 0.1, drawn=True) for j, e in zip(columns, sample, strict=False)
        )
    assert max(fixed, drawn) <= 6


def test_a_size_past_the_limit_promises_no_more_than_the_limit():
    assert vc.epsilon_for(10**6 + 1, 0.05) == vc.epsilon_for(10**6, 0.05) == 0.0038
