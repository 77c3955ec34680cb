"""A name never falls through to someone else."""

import pytest

from vetocore import VetocoreError


@pytest.fixture
def numbered(ws):
    content = "Name,A,B\n3,1st,2nd\n1,2nd,1st\n7,1st,2nd\n"
    d = ws.import_file(content=content)["deliberation_id"]
    assert ws.profile(d).names == ("3", "1", "7")
    return d


def test_a_withdrawn_voter_keeps_their_name(ws, numbered):
    assert [ws.withdraw(numbered, voter_ids=["3"])["withdrawn"] for _ in range(2)] == [["v1"], []]
    before = ws.export(numbered)
    with pytest.raises(VetocoreError, match="v1 is no longer taking part"):
        ws.submit_preferences(numbered, [{"voter_id": "3", "ranking": ["B"]}])
    with pytest.raises(VetocoreError, match="v1 is no longer taking part"):
        ws.ballot_links(numbered, ["3"])
    assert ws.export(numbered) == before


def test_restoring_names_the_same_voter(ws, numbered):
    ws.withdraw(numbered, voter_ids=["3"])
    assert ws.withdraw(numbered, voter_ids=["1"], restore=True)["restored"] == []
    assert ws.withdraw(numbered, voter_ids=["3"], restore=True)["restored"] == ["v1"]


def test_among_numbered_voters_a_number_is_never_an_id(ws, numbered):
    with pytest.raises(VetocoreError, match="'2' is not a current voter"):
        ws.withdraw(numbered, voter_ids=[2])


def test_a_withdrawn_id_or_spelling_passes_to_nobody(ws):
    d = ws.find_common_ground("T", ["a", "b"], ["ann", "Ann", "v1"])["deliberation_id"]
    for ref in ("ann", "ann", "v1"):
        ws.withdraw(d, voter_ids=[ref])
    assert ws.profile(d).names == ("Ann", "v1")


def test_a_name_that_is_used_again_means_the_current_voter(ws):
    d = ws.find_common_ground("T", ["a", "b"], ["Twin", "Twin"])["deliberation_id"]
    ws.withdraw(d, voter_ids=["v1"])
    ws.submit_preferences(d, [{"voter_id": "Twin", "ranking": ["b"]}])
    assert ws.select_statement(d)["winner"]["text"] == "b"


def test_statements_keep_their_texts_too(ws):
    d = ws.find_common_ground("Days?", ["3", "Never", "Always", "Weekly"], ["One"])["deliberation_id"]
    step = ws.start_run(d, "pairwise", seed=1)
    while "s1" in step["statement_ids"] or "s3" not in step["statement_ids"]:
        step = ws.start_run(d, "pairwise")
    with pytest.raises(VetocoreError, match="is not in"):
        ws.answer_query(step["query_id"], "3")
    assert [ws.withdraw(d, statement_ids=["3"])["withdrawn"] for _ in range(2)] == [["s1"], []]
