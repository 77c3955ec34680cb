"""Whether people accept a statement, against the definition counted by hand."""

from dataclasses import replace

import numpy as np
import pytest
from world import World

import vetocore as vc
from vetocore.core.acceptance import Acceptance


def verdict_on_first(ratings, **options):
    """The second statement is rated 5 by all, which leaves no camps to find."""
    profile = vc.Profile.from_ratings([[rating, 5] for rating in ratings])
    return Acceptance(profile, use_camps=False, **options).verdicts[0]


@pytest.mark.parametrize(
    ("ratings", "verdict"),
    [
        ([3] * 9, "common_ground"),
        ([5] * 7 + [2] * 3, "common_ground"),
        ([5] * 6 + [2] * 3, "divided"),
        ([5] * 5 + [2] * 5, "divided"),
        ([5] * 4 + [2] * 5, "rejected"),
        ([1] + [None] * 6, "unknown"),
        ([5] * 3 + [None] * 4, "unknown"),
        ([1] * 3 + [None] * 4, "divided"),
        ([5] * 10 + [None] * 90, "common_ground"),
    ],
)
def test_the_verdict_follows_the_definition(ratings, verdict):
    assert verdict_on_first(ratings) == verdict


def test_a_few_of_many_invited_settle_nothing():
    assert verdict_on_first([5] * 6, invited=40) == "unknown"


def test_a_pass_is_not_counted_and_weight_is():
    votes = vc.Profile.from_ratings([[1, 1], [1, 0], [0, 0], [-1, 1]], weights=[1, 1, 1, 6])
    said = Acceptance(votes).overall
    assert said.share.tolist() == [0.25, 1] and said.judged.tolist() == [3, 2] and said.passed.tolist() == [1, 2]


def test_a_camp_of_a_fifth_that_rejects_it_divides_the_group():
    profile = vc.Profile.from_ratings([[5, 4, 1, 1]] * 16 + [[1, 4, 5, 5]] * 4)
    assert Acceptance(profile).verdicts == ["divided", "common_ground", "rejected", "rejected"]


def test_one_person_in_twelve_who_dislikes_everything_is_no_camp():
    profile = vc.Profile.from_ratings([[5, 4, 2]] * 11 + [[1, 1, 1]])
    assert Acceptance(profile).accepted == [0, 1]


@pytest.mark.parametrize("ratings", [[[-1, -2, -3]] * 4, [[0.3, 0.2, 0.9]] * 4, [[10, 40, 70]] * 4])
def test_ratings_on_no_known_scale_give_no_verdict(ratings):
    assert set(Acceptance(vc.Profile.from_ratings(ratings)).verdicts) == {"unknown"}


@pytest.mark.parametrize(
    ("rows", "verdicts"),
    [
        (["Agree,Disagree,Neutral", "Strongly agree,Disagree,Agree"], ["common_ground", "rejected", "common_ground"]),
        (["1,2,2", "2,1,1"], ["rejected"] * 3),
        (["3,2,2", "3,1,2"], ["unknown"] * 3),  # The scale may well end at 3.
    ],
)
def test_a_file_s_scale(rows, verdicts):
    text = "\n".join(["name,Rate [A],Rate [B],Rate [C]", *(f"p{k},{row}" for k, row in enumerate(rows * 2))])
    options = {"best": "high"} if rows[0][0].isdigit() else {}
    assert Acceptance(vc.parse_profile(text, "a.csv", **options), use_camps=False).verdicts == verdicts


def test_what_a_person_says_overrules_their_rating():
    profile = vc.Profile.from_ratings([[5, 1]] * 3)
    said = replace(profile, stances=np.array([[-1, 1]] * 3, np.int8))
    assert Acceptance(said).verdicts == ["rejected", "common_ground"]


@pytest.mark.parametrize("seed", range(4))
def test_accepted_core_chooses_the_trade_that_the_veto_rule_passes_over(seed):
    world = World(40, seed)
    trade = "Plan " + " ".join("+1.00" if cares > 0.25 else "-1.00" for cares in world.cares[0])
    texts = [world.proposal(member) for member in (0, 1, 2, 3, 4, 5, 6, 30, 31, 32)] + [trade]
    profile = vc.Profile.from_ratings(np.array([world.ratings(text) for text in texts]).T, texts=texts)
    assert vc.select(profile, "accepted_core").winner.text == trade
    assert [texts[j] for j in Acceptance(profile).accepted] == [trade]


def test_accepted_core_is_the_veto_rule_where_nothing_is_accepted():
    ranks = np.random.default_rng(0).random((9, 6)).argsort(axis=1)
    for profile in (vc.Profile.from_ranks(ranks), vc.Profile.from_ratings(1 + ranks // 3)):
        assert vc.select(profile, "accepted_core").winner == vc.select(profile).winner


@pytest.mark.parametrize(("early", "late"), [(5, 7), (20, 30), (8, 30)])
def test_a_camp_that_came_and_went_is_not_spoken_for(early, late):
    ratings = [[5, np.nan]] * early + [[1, 5]] * late
    assert Acceptance(vc.Profile.from_ratings(ratings)).verdicts[1] == "unknown"
    ratings[:early] = [[5, 4]] * early
    assert Acceptance(vc.Profile.from_ratings(ratings)).verdicts[1] == "common_ground"
