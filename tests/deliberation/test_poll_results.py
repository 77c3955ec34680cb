"""What a poll says where its answers are awkward: few, contradictory, or against the predictions."""

import numpy as np
import pytest
from support import answer_all, check_result, finish, set_up, two_camps

import vetocore as vc
from vetocore.deliberation.participants import ballot_page


def rate_all(ws, poll, ratings, voters):
    """Every voter gives each statement the same rating."""
    while questions := ws.poll_questions(poll, voters)["questions"]:
        answers = [{"question_id": q["question_id"], "rating": ratings[q["statement_ids"][0]]} for q in questions]
        ws.answer_poll(poll, answers, source="person")


def predict(ws, d, ranks):
    ballots = [{"voter_id": k, "ranking": [f"s{j + 1}" for j in row.argsort()]} for k, row in enumerate(ranks, 1)]
    ws.submit_preferences(d, ballots, source="model")
    return ws.select_statement(d)


SIX = [f"v{k}" for k in range(1, 7)]


def test_one_slip_against_a_ballot_does_not_void_the_other_ratings(ws):
    d = set_up(ws, np.zeros((6, 3)))
    ws.submit_preferences(d, [{"voter_id": voter, "ranking": ["s1", "s2", "s3"]} for voter in SIX], source="person")
    ws.add_statements(d, ["A late idea"])
    poll = ws.start_poll(d)["poll_id"]
    rate_all(ws, poll, {"s1": 3, "s2": 1, "s3": 2, "s4": 5}, SIX)
    assert ws.profile(d).ranks.tolist() == [[1, 2, 3, 0]] * 6
    assert ws.manage_poll(poll, "close")["winner"]["id"] == "s4"


def test_a_leader_that_nobody_judged_is_not_announced(ws):
    d = set_up(ws, np.zeros((6, 3)))
    poll = ws.start_poll(d)["poll_id"]
    rate_all(ws, poll, {"s1": 3, "s2": 5, "s3": 1}, SIX)
    ws.add_statements(d, ["A late idea"])
    ws.manage_poll(poll, "confirm", statement_id="s4")
    closed = ws.manage_poll(poll, "close")
    assert closed["winner"]["id"] == "s2" and "Nobody had judged the leader, s4" in closed["notes"][0]


def test_the_best_of_a_disliked_lot_is_given_with_its_ratings(ws):
    poll = ws.start_poll(set_up(ws, np.zeros((6, 3))))["poll_id"]
    rate_all(ws, poll, {"s1": 1, "s2": 2, "s3": 1}, SIX)
    assert "is rejected by all 6 people" in ws.manage_poll(poll, "close")["summary"]


def test_one_voter_of_a_hundred_gives_no_leader(ws):
    ranks = two_camps(100, 30)
    poll = ws.start_poll(set_up(ws, ranks))["poll_id"]
    answer_all(ws, poll, ranks, ["v1"])
    status = ws.manage_poll(poll)
    assert "winner" not in status and "1 of 100 voters" in status["summary"]


def test_two_voters_who_saw_few_of_the_statements_give_no_winner():
    profile = vc.Profile.from_rankings([range(5), range(5, 10)], range(40), unlisted="unknown")
    with pytest.raises(vc.NoWinnerYet):
        vc.select(profile)


def test_predictions_that_people_reject_are_refuted_and_give_no_winner(ws):
    ranks = np.tile(np.arange(15), (40, 1))
    d = set_up(ws, ranks)
    guessed = np.array([[14, *np.random.default_rng(k).permutation(14)] for k in range(40)])
    guessed[:, 12] = -1
    assert "real people confirm" in predict(ws, d, guessed)["next_step"]
    started = ws.start_poll(d)
    assert "action confirm first" in started["next_step"]
    poll = started["poll_id"]
    fixed = ws.manage_poll(poll, "confirm")
    assert fixed["guarantee"].startswith("Nobody has answered") and "epsilon_estimate" not in fixed["winner"]
    answer_all(ws, poll, ranks)
    status = ws.manage_poll(poll)
    check_result("manage_poll", status)
    assert not status["refuted"]["proved"] and "do not confirm s13" in status["refuted"]["sentence"]
    assert int(status["refuted"]["next"]["id"][1:]) < 13 and "collect ratings" in status["next_step"]
    closed = ws.manage_poll(poll, "close")
    assert "winner" not in closed and "do not bear them out" in closed["summary"]


def test_comparisons_with_one_leader_give_no_camps_or_average_places(ws):
    ranks = two_camps(40, 15)
    d = set_up(ws, ranks)
    predict(ws, d, ranks)
    poll = ws.start_poll(d)["poll_id"]
    ws.manage_poll(poll, "confirm")
    answer_all(ws, poll, ranks)
    for result in (ws.manage_poll(poll, "close"), ws.select_statement(d)):
        assert "average place" not in result["summary"] and not result["groups"]
        assert any("estimates can be far off" in note for note in result["notes"])


def test_a_leader_proved_blocked_is_not_asked_about_again(ws):
    poll = ws.start_poll(set_up(ws, np.zeros((6, 4))))["poll_id"]
    rate_all(ws, poll, {"s1": 2, "s2": 5, "s3": 2, "s4": 2}, SIX)
    status = ws.manage_poll(poll, "confirm", statement_id="s1")
    assert status["refuted"]["proved"] and "can block it" in status["summary"]
    assert not ws.poll_questions(poll, SIX)["questions"]
    closed = ws.manage_poll(poll, "close")
    assert closed["winner"]["id"] == "s2" and "The poll first checked" in closed["how_decided"]


def test_a_runs_summary_is_whole_sentences(ws):
    ranks = two_camps(6, 5)
    summary = finish(ws, ws.start_run(set_up(ws, ranks)), ranks)["summary"]
    assert "By the answers given, no part of the group can block it. Next, ask" in summary


def test_summaries_say_when_they_rest_on_unlisted_statements(ws):
    d = set_up(ws, np.zeros((6, 20)))
    ws.submit_preferences(d, [{"voter_id": k, "ranking": [f"s{k}", f"s{k + 6}"]} for k in range(1, 7)])
    for result in (ws.select_statement(d), ws.start_run(d)):
        assert "the rest were counted as last" in result["how_decided"]


def test_no_ranking_is_offered_once_a_poll_has_decided_the_round(ws):
    d = set_up(ws, np.zeros((6, 3)))
    token = ws.ballot_links(d, ["v1"])["links"][0]["url"].rpartition("/")[2]
    assert ballot_page.view(ws, token).own.ranking
    poll = ws.start_poll(d)["poll_id"]
    rate_all(ws, poll, {"s1": 3, "s2": 5, "s3": 1}, SIX)
    ws.manage_poll(poll, "close")
    page = ballot_page.view(ws, token)
    assert page.result and page.own.ranking is None
