from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rated_groups import as_poll
from scipy.stats import kstest, truncnorm
from support import cases, two_camps

import vetocore as vc
from vetocore.core.estimate import fit, likings, model, tastes
from vetocore.core.orders import close


def assert_agrees(profile, fitted):
    for complete in islice(fitted.completions(), 4):
        assert complete.complete
        assert (complete.weights, complete.mass, complete.counts) == (profile.weights, profile.mass, profile.counts)
        for target in range(profile.statement_count):
            for known, drawn in zip(profile.compare(target), complete.compare(target), strict=True):
                assert drawn[known].all()
            rows, _, not_above = profile.known_against(target)
            assert not complete.compare(target)[0][rows][not_above].any()


def with_comparisons(ratings, extra):
    """A poll's ratings, and further (row, better, worse) answers."""
    profile = as_poll(ratings)
    pairs = {row: list(order.pairs) for row, order in profile.orders.items()}
    for row, better, worse in extra:
        pairs.setdefault(row, []).append((better, worse))
    return profile.with_orders({row: close(own) for row, own in pairs.items()})


@settings(max_examples=60)
@given(cases(missing=True), st.booleans())
def test_completions_agree_with_ranks_and_ratings(case, rated):
    profile = (vc.Profile.from_ratings if rated else vc.Profile.from_ranks)(*case)
    assert_agrees(profile, fit(profile, sweeps=12))


PAIRS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda pair: pair[0] != pair[1]), max_size=7)
STARS = st.lists(st.none() | st.integers(1, 5), min_size=6, max_size=6)


@settings(max_examples=80)
@given(st.lists(st.tuples(PAIRS, PAIRS, STARS), min_size=1, max_size=4))
def test_completions_agree_with_pairs_ties_and_cycles_whatever_the_ratings(voters):
    blank = vc.Profile.from_ranks(np.full((len(voters), 6), np.nan))
    orders = {row: close(pairs, ties[:2]) for row, (pairs, ties, _) in enumerate(voters)}
    profile = replace(blank, ratings=np.array([stars for *_, stars in voters], float)).with_orders(orders)
    assert_agrees(profile, fit(profile, sweeps=12))


def test_completions_agree_with_a_polls_ratings_and_comparisons():
    ratings = [[5, 5, 1, None], [3, 3, 3, 3], [2, 4, None, None], [None] * 4]
    profile = with_comparisons(ratings, [(0, 1, 0), (0, 3, 1), (2, 0, 2), (2, 3, 0)])
    assert profile.answer_counts == [4, 4, 4, 0]
    assert_agrees(profile, fit(profile))


def test_unseen_votes_are_drawn_on_the_same_scale():
    votes = np.random.default_rng(0).choice([-1, 0, 1, np.nan], (20, 12))
    for complete in fit(vc.Profile.from_ratings(votes), sweeps=20).completions():
        assert max(len(set(row)) for row in complete.ranks.tolist()) == 3


@pytest.mark.parametrize("sampled", [False, True])
def test_chances_and_likings_predict_hidden_preferences(monkeypatch, sampled):
    if sampled:
        monkeypatch.setattr(tastes, "MOST_PER_SWEEP", 3000)
    truth = two_camps(150, 20)
    seen = np.random.default_rng(1).random(truth.shape) < 0.4
    profile = vc.Profile.from_ranks(np.where(seen, truth, np.nan))
    fitted = fit(profile)
    assert (len(fitted.panel.rows) < 100) == sampled
    assert_agrees(profile, fitted)

    chance, better = fitted.chance_at_least_as_good(3), truth[:, [3]] <= truth
    known = (seen & seen[:, [3]]) | (np.arange(20) == 3)
    assert chance.dtype == np.float32
    assert (chance[known] == better[known]).all()
    assert ((chance[~known] > 0) & (chance[~known] < 1)).all()
    by_majority = np.broadcast_to(better.mean(axis=0), truth.shape)
    assert np.mean((chance - better)[~known] ** 2) < 0.7 * np.mean((by_majority - better)[~known] ** 2)
    assert np.corrcoef(fitted.likings()[~seen], -truth[~seen])[0, 1] > 0.7


def test_the_quick_step_for_many_ratings_settles_on_the_truncated_normal():
    rng, ones = np.random.default_rng(0), np.ones(20_000)
    values = 1.9 * ones
    for _ in range(25):
        values = likings._by_rejection(ones, 2 * ones, 0 * ones, ones, values, rng)
    assert kstest(values, truncnorm(1, 2).cdf).pvalue > 0.01


def test_many_small_matrices_are_inverted_as_numpy_does_it():
    factors = np.random.default_rng(0).normal(size=(300, model.SIZE, 2 * model.SIZE))
    precision = factors @ factors.transpose(0, 2, 1)
    root = model._inverse_root(precision)
    np.testing.assert_allclose(root.transpose(0, 2, 1) @ root, np.linalg.inv(precision), atol=1e-9)
