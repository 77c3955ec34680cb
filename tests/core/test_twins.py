import numpy as np
import pytest
from rated_groups import as_poll, only_some, with_slips

import vetocore as vc
from vetocore.core.estimate.choice import estimated_majority

SIXTY = np.array([[5, 5, 3, 2, 1, 1]] * 60)
OTHERS = np.c_[SIXTY[:, :2], np.random.default_rng(0).integers(1, 5, (60, 4))]
UNTOLD = {
    "two statements": lambda: as_poll(SIXTY[:, :2]),
    "among others": lambda: as_poll(OTHERS),
    "three ratings each": lambda: as_poll(only_some(SIXTY, 3, 0)),
    "two ratings each": lambda: as_poll(only_some(SIXTY, 2, 0)),
    "ballots with gaps": lambda: vc.Profile.from_ratings(only_some(OTHERS, 5, 0)),
    "never compared": lambda: vc.Profile.from_pairs([[(0, 2), (1, 2), (2, 3)]] * 60, range(4)),
}


@pytest.mark.parametrize("name", UNTOLD)
@pytest.mark.parametrize("seed", range(2))
def test_statements_that_nobody_told_apart_get_the_same_figures(name, seed):
    profile = UNTOLD[name]()
    first, second = vc.score(profile, seed=seed)[:2]
    # They share the first two places.
    place = 1 - 0.5 / (profile.statement_count - 1)
    assert [first.support_estimate, second.support_estimate] == pytest.approx([place, place], abs=0.015)
    assert first.epsilon_estimate == second.epsilon_estimate
    assert first.epsilon_interval[0] == second.epsilon_interval[0] == 0
    for camp in vc.find_camps(profile, seed).camps:
        assert camp.places[0] == pytest.approx(camp.places[1], abs=0.002)
    assert sorted(estimated_majority(profile, seed)) == [0, 1]


def test_a_few_slips_do_not_tell_them_apart():
    profile = as_poll(with_slips(SIXTY[:, :4], 0.05, 0))
    guess = vc.estimate(profile, 1)
    assert guess.support[0] == pytest.approx(guess.support[1], abs=0.02)
    assert sorted(estimated_majority(profile, 1)) == [0, 1]


@pytest.mark.parametrize("seed", range(3))
def test_the_few_who_do_tell_them_apart_decide(seed):
    ratings = SIXTY.copy()
    ratings[:2, 0] = 1
    guess = vc.estimate(as_poll(ratings), seed)
    assert guess.merit.argmax() == 1
    assert 0 < guess.support[1] - guess.support[0] < 0.04


def test_a_clear_preference_makes_no_twins_and_no_tie():
    ratings = SIXTY.copy()
    ratings[:40, 0] = 4
    profile = as_poll(ratings)
    assert [members.tolist() for members in vc.estimate(profile).tastes.twins.sets] == [[4, 5]]
    assert estimated_majority(profile, 0) == [1]


def test_an_even_split_with_gaps_is_a_tie_for_the_majority():
    ratings = only_some(np.array([[5, 4, 2, 1], [4, 5, 2, 1]] * 30), 2, 0)
    assert sorted(estimated_majority(as_poll(ratings), 0)) == [0, 1]
