"""Every answer that was given counts, and no sentence speaks for people who gave none."""

import json

import numpy as np
from support import set_up

import vetocore as vc
from vetocore.formats.native import write_document


def rate(ws, ratings):
    poll = ws.start_poll("d1")["poll_id"]
    answers = [
        {"voter_id": f"v{i + 1}", "ratings": {f"s{j + 1}": r for j, r in enumerate(row)}}
        for i, row in enumerate(ratings)
    ]
    ws.answer_poll(poll, answers, source="person")
    return poll


def test_a_block_among_those_who_answered_is_not_said_of_the_group(ws):
    set_up(ws, np.zeros((40, 3)))
    poll = rate(ws, [[5, 4, 1]] * 4 + [[1, 4, 5]] * 3)
    state = ws.manage_poll(poll, "confirm", statement_id="s1")
    assert "part of those who answered can block it" in state["summary"]
    assert state["winner"]["objection"]["sentence"].startswith("42.9% of those who answered all prefer")
    closed = ws.manage_poll(poll, "close")
    said = [closed["majority_pick"]["objection"], ws.explain_statement("d1", "s1")["statement"]["objection"]]
    assert all("42.9% of those who answered" in objection["sentence"] for objection in said)
    assert "42.9% of those who answered" in ws.report("d1").markdown()


def test_a_whole_ranking_leaves_its_voters_ratings_in_the_verdict(ws):
    set_up(ws, np.zeros((6, 3)))
    rate(ws, [[2, 1, 1]] * 6)
    rankings = [{"voter_id": f"v{i + 1}", "ranking": ["s1", "s2", "s3"]} for i in range(6)]
    ws.submit_preferences("d1", rankings, source="person")
    assert ws.select_statement("d1")["verdict"] == "rejected"


def test_those_who_missed_the_poll_can_say_that_they_cannot_live_with_its_winner(ws):
    set_up(ws, np.zeros((9, 3)))
    poll = rate(ws, [[5, 2, 1]] * 6)
    before = ws.manage_poll(poll, "close")
    ws.submit_preferences("d1", [{"voter_id": f"v{k}", "rejects": ["s1"]} for k in (7, 8, 9)], source="person")
    after = ws.manage_poll(poll)
    assert (before["verdict"], after["verdict"], after["winner"]["acceptance"]) == ("common_ground", "divided", 0.6667)
    assert after["guarantee"] == before["guarantee"]


def test_writing_a_profile_does_not_tie_what_its_voter_told_apart(ws):
    set_up(ws, np.zeros((1, 3)))
    rate(ws, [[5, 5, 1]])
    ws.submit_preferences("d1", [{"voter_id": "v1", "pairs": [["s2", "s1"]]}], source="person")
    again = ws.import_file(content=json.dumps(write_document(ws.profile("d1"))))["deliberation_id"]
    assert vc.critical_epsilon(ws.profile(again), "s1") == vc.critical_epsilon(ws.profile("d1"), "s1") > 0
    ws.merge_statements(again, ["s1", "s2"])
    assert ws.profile(again).ratings.tolist() == [[5, 1]]
