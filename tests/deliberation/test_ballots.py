import numpy as np
import pytest
from support import set_up, two_camps

from vetocore import VetocoreError

RANKS = two_camps(6, 9)


def test_every_form_of_ballot(ws):
    d = set_up(ws, np.zeros((6, 3)))
    forms = [
        {"ranking": ["s2=s3", "s1"]},
        {"ranking": [[2, "statement 3"]]},
        {"ratings": {"s1": 1, "s2": 5, "s3": 5}},
        {"ratings": [{"statement_id": "s1", "rating": 0}, {"statement_id": 2, "rating": 0.5}]},
        {"pairs": [["s2", "s1"], {"better": "s2", "worse": "s3", "tie": True}]},
        {"pairs": ["s1>s2", "s2>s3", "s3>s1"]},
    ]
    result = ws.submit_preferences(d, [{"voter_id": k, **form} for k, form in enumerate(forms, 1)])
    assert ws.profile(d).ranks.tolist() == [[2, 0, 0]] * 3 + [[1, 0, -1], [2, 0, 0], [-1, -1, -1]]
    assert "cycle" in result["notes"][0] and "v6" in " ".join(ws.score_statements(d)["notes"])


def test_a_late_statement_is_unanswered_and_a_repeat_adds_mass(ws):
    d = set_up(ws, [[0, 1]], ballots=True)
    assert ws.add_statements(d, ["New", "Statement  1", {"text": "New", "mass": 0.5}])["statement_ids"] == [
        "s3",
        "s1",
        "s3",
    ]
    assert (ws.profile(d).ranks.tolist(), ws.profile(d).mass) == ([[0, 1, -1]], (2, 1, 1.5))


def test_a_person_overrides_a_prediction_and_can_change_their_mind(ws):
    d = set_up(ws, [[0, 1]])
    for source, first, counts in [
        ("model", 1, 1),
        ("person", 2, 2),
        ("model", 1, 2),
        ("agent", 1, 2),
        ("person", 1, 1),
    ]:
        result = ws.submit_preferences(d, [{"voter_id": "v1", "ranking": [first]}], source=source)
        assert ws.select_statement(d)["winner"]["id"] == f"s{counts}"
        assert bool(result["notes"]) == (first != counts)


def test_answers_for_personas_are_simulated_whoever_gave_them(ws):
    assert ws.find_common_ground("T", ["a", "b"], [{"persona": "A farmer", "ranking": ["a"]}])["simulated"]
    d = set_up(ws, [[0, 1]], ballots=True)
    assert not ws.select_statement(d)["simulated"]
    ws.submit_preferences(d, [{"voter_id": "v1", "ranking": ["s1", "s2"], "critique": ""}], source="model")
    assert ws.select_statement(d)["sources"] == {"model": 1}


def test_numeric_texts_are_never_mixed_with_ids(ws):
    assert ws.find_common_ground("Days?", ["2", "4", "6"], [{"ranking": [4, 2]}])["winner"]["text"] == "4"
    with pytest.raises(VetocoreError, match="'1' is not a current statement"):
        ws.find_common_ground("Days?", ["2", "4", "6"], [{"ranking": [2, 1, 3]}])


def test_withdrawing_twice_is_harmless_and_can_be_undone(ws):
    d = set_up(ws, RANKS, ballots=True)
    assert [ws.withdraw(d, voter_ids=["v2"])["withdrawn"] for _ in range(2)] == [["v2"], []]
    ws.withdraw(d, voter_ids=["Voter 2"], restore=True)
    assert (ws.profile(d).ranks == RANKS).all()
