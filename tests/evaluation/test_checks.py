"""Checking a model as a stand-in for people, and the paper's test of insertion."""

import json

import numpy as np
import pytest
from mock_model import says, unpack
from support import DATA, DEMO, needs_data, run, two_camps

import vetocore as vc
from vetocore import VetocoreError

RANKS = two_camps(30, 10)


def true_place(voter, text):
    return RANKS[int(voter["opinion"]), int(text[1:]) - 1]


@pytest.fixture
def people(tmp_path):
    voters = [{"opinion": str(k), "ranking": [f"s{j + 1}" for j in row.argsort()]} for k, row in enumerate(RANKS)]
    path = tmp_path / "people.json"
    path.write_text(json.dumps({"source": "person", "statements": [f"s{j + 1}" for j in range(10)], "voters": voters}))
    return path


def test_a_perfect_stand_in_makes_no_error_and_a_contrary_one_every_error(mws, mock, people):
    mock.place = true_place
    result = mws.check_stand_in(people)
    assert result["model"] == {"accuracy": 1, "epsilon_error": 0, "largest_epsilon_error": 0}
    assert 0.5 < result["group_average"]["accuracy"] < 0.8 and result["group_average"]["epsilon_error"] > 0
    assert (result["hidden_answers"], result["comparisons"]) == (30 * 3, 30 * (45 - 21))
    assert result["gain_interval"][0] > 0 and "given by people" in result["covers"]
    assert result["cost"]["calls"] == mws.check_stand_in(people, estimate_only=True)["estimate"]["calls"] == 30

    contrary = mws.check_stand_in(people, preferences=lambda persona, texts: RANKS[int(persona)])
    assert contrary["model"]["accuracy"] == 0 and contrary["group_average"] == result["group_average"]


def test_neither_predictor_sees_a_hidden_answer(mws, mock):
    """On random rankings, only a leak could beat a guess."""
    ranks = np.random.default_rng(0).random((12, 20))
    result = mws.check_stand_in(vc.Profile.from_ranks(ranks), hide=0.5)
    assert abs(result["group_average"]["accuracy"] - 0.5) < 0.06
    for request in mock.requests:
        (answers,) = unpack(request)[1]["voter"].values()
        assert len(answers) == 10


def test_people_the_model_fails_on_are_left_out_of_both_rows(open_ws, mock, people):
    mock.fault = lambda task, data: says("No.") if int(data["voter"]["opinion"]) < 10 else None
    result = open_ws(attempts=1).check_stand_in(people)
    assert (result["people"], result["failed"], result["comparisons"]) == (20, 10, 20 * 24)


@needs_data
def test_sparse_votes_can_be_checked(mws):
    result = mws.check_stand_in(sorted((DATA / "polis").iterdir())[0], voters=20)
    assert result["people"] == 20 and result["group_average"]["accuracy"] > 0.6 and result["gain"] < 0


@pytest.mark.parametrize(("settings", "message"), [({"hide": 1}, "between 0 and 1"), ({}, "too little to hide")])
def test_a_check_that_cannot_be_made_is_refused(mws, settings, message):
    with pytest.raises(VetocoreError, match=message):
        mws.check_stand_in(vc.Profile.from_ranks([[0, 1, 2]] * 5), **settings)


def test_every_method_puts_statements_back_if_the_model_is_consistent(mws, mock, people):
    mock.place = true_place
    settings = {"methods": ["iterative", "whole_list", "chunked", "pairwise"], "voters": 3, "statements": 2}
    result = mws.check_insertion(people, **settings)
    exact = {"tests": 6, "failed": 0, "mean_error": 0, "mean_absolute_error": 0, "correlation": pytest.approx(1)}
    assert result["methods"] == dict.fromkeys(settings["methods"], exact)
    assert result["cost"]["calls"] == mws.check_insertion(people, estimate_only=True, **settings)["estimate"]["calls"]


def test_an_insertion_that_is_too_low_has_a_negative_error(mws, mock, people):
    mock.fault = lambda task, data: says({"position": 9})
    found = mws.check_insertion(people, methods=["whole_list"], voters=2)["methods"]["whole_list"]
    assert (found["mean_error"], found["mean_absolute_error"], found["correlation"]) == (-4.5, 4.5, None)


def test_the_commands(mock, people, monkeypatch):
    assert "No model is configured" in run("check-stand-in", people, code=1)
    assert "30 calls" in run("check-stand-in", people, "--estimate")
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    mock.place = lambda voter, text: -true_place(voter, text)
    assert "the average is the better stand-in" in run("check-stand-in", people)
    mock.place = lambda voter, text: text
    assert "no persona or opinion" in run("check-insertion", DEMO, "--method", "chunked", "--voters", "2")
