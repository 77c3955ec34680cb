"""From a winner to a better draft."""

import json
from fractions import Fraction

import pytest
from mock_model import unpack
from support import DEMO, TOWN, answer_all, brute_force, check_result, run, set_up, two_camps

from vetocore import VetocoreError

NEIGHBOURS = ["v7", "v8", "v9", "v10"]


def town(ws):
    voters = [voter | {"opinion": f"What {voter['name'][0]}{k} thinks."} for k, voter in enumerate(TOWN["voters"], 1)]
    d = ws.find_common_ground(TOWN["topic"], TOWN["statements"], voters, source="person")["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": "v7", "critique": "Too many cars."}], source="person")
    return d


def test_the_least_content_with_any_statement(ws):
    d = town(ws)
    explained = ws.explain_statement(d, "s1")
    assert [(each["voter_id"], each["place"]) for each in explained["least_content"]] == [(v, 0) for v in NEIGHBOURS]
    first = explained["least_content"][0]
    assert (first["prefers"], first["opinion"]["text"], first["group"]) == (
        ["s5", "s4", "s3"],
        "What N7 thinks.",
        "Group B",
    )
    assert [(each["id"], each["people"]) for each in explained["preferred"]] == [("s4", 4), ("s5", 4), ("s3", 4)]
    assert [group["support"] for group in explained["groups"]] == [1, 0] and "critique" not in first
    assert "part of the group can block it" in explained["summary"] and "Neighbour" not in explained["summary"]


def test_the_winner_is_explained_with_its_critiques_also_once_the_next_round_has_begun(ws):
    d = town(ws)
    before = ws.explain_statement(d)
    critiques = {each["voter_id"]: each.get("critique") for each in before["least_content"]}
    assert before["statement"]["id"] == "s3" and critiques["v7"] == {"text": "Too many cars.", "source": "person"}
    ws.next_round(d)
    assert ws.explain_statement(d) == before


def test_nobody_is_called_discontent_on_a_guess(ws):
    ranks = two_camps(30, 10)
    d = set_up(ws, ranks)
    answer_all(ws, ws.start_poll(d, 4)["poll_id"], ranks)
    with pytest.raises(VetocoreError, match="Give a `statement_id`"):
        ws.explain_statement(d)
    explained = ws.explain_statement(d, "s1", limit=30)
    check_result("explain_statement", explained)
    assert explained["least_content"]
    for each in explained["least_content"]:
        row = ranks[int(each["voter_id"][1:]) - 1]
        assert each["estimated"] and each["prefers"] and all(row[int(id_[1:]) - 1] < row[0] for id_ in each["prefers"])


def test_the_model_writes_to_the_brief(mws, mock):
    d = town(mws)
    mws.next_round(d)
    assert mws.sample_statements(d, 2, "brief")["statement_ids"] == ["s6", "s7"]
    data = unpack(mock.requests[-1])[1]
    assert data["draft"] == TOWN["statements"][2] and data["least_content"]["critiques"] == ["Too many cars."]
    assert mws.sample_statements(d, 1, statement_id="s1")["method"] == "brief"
    brief = unpack(mock.requests[-1])[1]["least_content"]
    assert sorted(brief["opinions"]) == sorted(f"What N{k} thinks." for k in range(7, 11))
    assert brief["prefer"][0] == TOWN["statements"][3] and "Neighbour" not in json.dumps(mock.requests)


def test_a_guess_is_scored_by_the_definition_and_stores_nothing(ws):
    d = town(ws)
    before, places = ws.export(d), [[1, 2]] * 6 + [[6, 2]] * 4
    guesses = [{"voter_id": k, "places": own} for k, own in enumerate(places, 1)]
    tried = ws.try_statements(d, ["One-sided", "A bridge"], guesses=guesses)
    for k, scored in enumerate(tried["statements"]):
        better = [voter["ranking"][: own[k] - 1] for voter, own in zip(TOWN["voters"], places, strict=True)]
        above = [[f"s{j}" in ids for j in range(1, 6)] for ids in better]
        assert Fraction(scored["epsilon"]).limit_denominator(100) == brute_force(above, [1] * 10, [1] * 5)
    assert [scored["epsilon"] for scored in tried["statements"]] == [0.4, 0]
    assert tried["what_if"] and tried["simulated"] and "agent's guess" in tried["covers"] and ws.export(d) == before
    with pytest.raises(VetocoreError, match=r"from 1 \(first\) to 6"):
        ws.try_statements(d, ["New"], guesses=[{"voter_id": 1, "places": 7}])
    with pytest.raises(VetocoreError, match="Give your own `guesses`"):
        ws.try_statements(d, ["New"])


def test_a_guess_after_a_poll_is_an_estimate(ws):
    ranks = two_camps(20, 8)
    d = set_up(ws, ranks)
    answer_all(ws, ws.start_poll(d, 4)["poll_id"], ranks)
    tried = ws.try_statements(d, ["Loved", "Hated"], guesses=[{"voter_id": k, "places": [1, 9]} for k in range(1, 21)])
    check_result("try_statements", tried)
    assert [(each["epsilon_estimate"], each["support_estimate"]) for each in tried["statements"]] == [(0, 1), (1, 0)]


def test_rules_on_one_profile_name_their_winners(ws):
    result = ws.evaluate_rules(deliberation_ids=[town(ws)], rules=["schulze", "veto_by_consumption"])
    named = [(each["rule"], each["id"], each["text"], each["epsilon"]) for each in result["winners"]]
    assert named == [
        ("schulze", "s1", TOWN["statements"][0], 0.2),
        ("veto_by_consumption", "s3", TOWN["statements"][2], 0),
    ]
    assert "average place" in result["meaning"] and TOWN["statements"][2] in run("evaluate", DEMO)
    assert "winners" not in ws.evaluate_rules(deliberation_ids=["d1", town(ws)])
