import pytest
from support import TOWN, set_up, two_camps

from vetocore import VetocoreError

RANKS = two_camps(6, 9)


def test_one_call_from_rankings(ws):
    result = ws.find_common_ground(TOWN["topic"], TOWN["statements"], TOWN["voters"], source="person")
    assert (result["winner"]["id"], result["winner"]["epsilon"]) == ("s3", 0)
    assert (result["majority_pick"]["id"], result["majority_pick"]["epsilon"]) == ("s1", 0.2)
    assert "10 voters and 5 statements" in result["covers"] and "by people" in result["covers"]
    assert ws.select_statement(result["deliberation_id"])["winner"] == result["winner"]


def test_without_a_model_the_agent_is_told_what_to_do(ws):
    result = ws.find_common_ground("Anything")
    assert result["status"] == "needs_input" and "winner" not in result and "submit_preferences" in result["next_step"]
    with pytest.raises(VetocoreError, match="nothing was sent"):
        ws.sample_statements(result["deliberation_id"], 3)


def test_a_bad_call_writes_nothing(ws):
    with pytest.raises(VetocoreError, match="'s9' is not a current statement"):
        ws.find_common_ground("T", ["a", "b"], [{"ranking": ["s1"]}, {"ranking": ["s9"]}])
    assert ws.list_deliberations()["total"] == 0
    d = set_up(ws, RANKS)
    before = ws.export(d)
    with pytest.raises(VetocoreError, match="s2 appears twice"):
        ws.submit_preferences(d, [{"voter_id": "v1", "opinion": "x"}, {"voter_id": "v2", "ranking": ["s2", "s2"]}])
    assert ws.export(d) == before
