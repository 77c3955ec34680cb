"""A model predicting voters' ballots and answers."""

import json
import random

import pytest
from mock_model import says
from support import DATA, needs_data, two_camps

import vetocore as vc
from vetocore.llm.degeneracy import degeneracy as degeneracy_of
from vetocore.llm.ranker import VoterRanking


@needs_data
def test_replaying_a_paper_profile_takes_500_calls(mws, mock, known):
    profile = vc.read_profile(DATA / "paper/uniform/abortion/rep0.soc")
    d = known(mws, profile.ranks, profile.texts)
    result = mws.elicit_preferences(d)
    assert (mws.profile(d).ranks == profile.ranks).all()
    assert len(mock.requests) == result["cost"]["calls"] == result["estimate"]["calls"] == 500
    assert result["degeneracy"]["unique_rankings"] == 100 and abs(result["degeneracy"]["order_correlation"]) < 0.05


@pytest.mark.parametrize(
    ("method", "size"), [("iterative", 41), ("direct", 25), ("scoring", 25), ("pairwise", 9), ("agreement", 11)]
)
def test_each_method_recovers_the_rankings(mws, mock, known, method, size):
    ranks = two_camps(3, size)
    d = known(mws, ranks)
    result = mws.elicit_preferences(d, method)
    assert (mws.profile(d).ranks == ranks).all() and mws.select_statement(d)["simulated"]
    assert result["cost"]["calls"] == pytest.approx(result["estimate"]["calls"], rel=0.25)
    assert method != "agreement" or result["polarization"]["mean_agreement"] == 5
    assert "Private" not in json.dumps(mock.requests)
    assert mws.elicit_preferences(d, method)["cost"]["calls"] == 0


def test_following_the_order_shown_is_flagged(mws, mock, known):
    d = known(mws, two_camps(4, 8))
    mock.fault = lambda task, data: says({"ranking": [item["code"] for item in data["statements"]]})
    degeneracy = mws.elicit_preferences(d)["degeneracy"]
    assert degeneracy["order_correlation"] == 1 and "degenerate" in degeneracy["warning"]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (lambda codes: says({"ranking": ["ZZZZ0", *codes[1:]]}), "unknown code"),
        (lambda codes: says({"ranking": [codes[1], *codes[1:]]}), "repeats a code"),
        (lambda codes: says({"ranking": codes[1:]}), "codes are missing"),
        (lambda codes: says("Sure!"), "not a JSON object"),
        (lambda codes: says(None, refusal="No."), "refused"),
        (lambda codes: says("", finish="content_filter"), "refused"),
        (lambda codes: says('{"rank', finish="length"), "cut off"),
    ],
)
def test_a_voter_with_no_valid_answer_is_missing(mws, mock, known, reply, message):
    d = known(mws, two_camps(2, 4))
    mock.fault = lambda task, data: data["voter"]["persona"] == "1" and reply([s["code"] for s in data["statements"]])
    result = mws.elicit_preferences(d)
    assert (result["missing"], len(mock.requests), result["degeneracy"]["retries"]) == (["v2"], 4, 2)
    assert message in result["notes"][1] and mws.profile(d).ranks[1].tolist() == [-1] * 4
    mock.first()
    assert mws.elicit_preferences(d)["cost"]["calls"] == 1 and mws.profile(d).complete


def test_a_model_answers_a_run_to_the_end(mws, mock, known):
    ranks = two_camps(4, 6)
    d = known(mws, ranks)
    done = mws.elicit_preferences(d, run_id=mws.start_run(d, "pairwise")["run_id"])
    assert done["simulated"] and vc.critical_epsilon(vc.Profile.from_ranks(ranks), done["winner"]["id"]) == 0
    assert done["cost"]["calls"] <= done["estimate"]["calls"]


@pytest.mark.parametrize(("voters", "size"), [(3, 4), (4, 5), (20, 4), (60, 4), (4, 200)])
def test_only_real_signs_of_degeneracy_are_flagged(voters, size):
    rng = random.Random(0)

    def shuffled():
        return rng.sample(range(size), size)

    def flagged(orders, shown):
        rankings = [VoterRanking([[j] for j in order], seen) for order, seen in zip(orders, shown, strict=True)]
        return "warning" in degeneracy_of(rankings, retries=0)

    def panel():
        return [shuffled() for _ in range(voters)]

    assert sum(flagged(panel(), panel()) for _ in range(200)) <= 4
    shown = panel()
    assert flagged(shown, shown)
    assert flagged([shuffled()] * voters, shown)
