"""A content filter that refuses one member's words."""

import pytest
from mock_model import unpack
from mock_providers import Refusing, azure_filter, openrouter_moderation

from vetocore import VetocoreError

VOTERS = [{"opinion": "FOUL words" if k == 2 else f"Opinion {k}"} for k in range(8)]


@pytest.mark.parametrize("complaint", [azure_filter, openrouter_moderation])
def test_a_filtered_opinion_costs_that_one_voter(mws, mock, complaint):
    mock.serve = Refusing(complaint)
    result = mws.find_common_ground("T", voters=VOTERS, count=12)
    notes = " ".join(result["notes"])
    assert (
        result["sources"] == {"model": 7, "missing": 1}
        and "No valid answer for v3. The endpoint's content filter" in notes
    )
    assert "refused 1 of the opinions and critiques (v3)" in notes
    written = [data for task, data in map(unpack, mock.requests) if task == "write"]
    refused = [data for task, data in map(unpack, mock.serve.refused) if task == "write"]
    assert {len(data["opinions"]) for data in written} == {7}
    assert sum("FOUL words" in data["opinions"] for data in refused) == 1
    assert len(written) == 12 - sum(data["voter"] == VOTERS[2] for data in refused if len(data["opinions"]) == 7)


def test_resuming_neither_stops_at_the_opinion_nor_sends_it_again(mws, mock):
    mock.serve = Refusing(azure_filter)
    result = mws.find_common_ground("T", voters=VOTERS, count=4, max_calls=3)
    assert result["status"] == "over_budget"
    while result.get("status") == "over_budget":
        result = mws.manage_job("j1", "resume", max_calls=3)
    sent = [str(request) for request in mock.requests + mock.serve.refused]
    assert (
        result["sources"] == {"model": 7, "missing": 1}
        and "v3" in " ".join(result["notes"])
        and len(set(sent)) == len(sent)
    )
    mock.serve.complaint = lambda request: None
    assert mws.elicit_preferences("d1")["missing"] == []


def test_a_rule_that_sees_the_voters_does_without_that_one(mws, mock):
    mock.serve = Refusing(azure_filter)
    d = mws.find_common_ground("T", ["a", "b", "c"], VOTERS)["deliberation_id"]
    assert "content filter" in " ".join(mws.select_statement(d, "select+personas")["notes"])
    assert len(unpack(mock.requests[-1])[1]["voters"]) == 7


def test_the_only_voter_to_be_simulated_may_be_the_filtered_one(mws, mock):
    mock.serve = Refusing(azure_filter)
    result = mws.find_common_ground("T", ["a", "b"], [{"ranking": ["s2", "s1"]}, VOTERS[2]])
    assert result["sources"] == {"agent": 1, "missing": 1} and "No valid answer for v2" in " ".join(result["notes"])
    assert mws.elicit_preferences("d1", "agreement")["missing"] == ["v2"]


def test_a_filtered_topic_is_an_error_that_names_the_filter(mws, mock):
    mock.serve = Refusing(azure_filter)
    with pytest.raises(VetocoreError, match=r"No statement was written.*content filter"):
        mws.find_common_ground("FOUL", voters=VOTERS[:2], count=3)
