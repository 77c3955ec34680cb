"""Large calls prepare outside their transaction, and write in bulk."""

import pytest
from support import propose_by_link, set_up

from vetocore import VetocoreError
from vetocore.deliberation.round import recording


def meanwhile(ws, monkeypatch, other_call):
    """Make another call just before the next write begins."""
    write = ws.db.write

    def interrupted():
        monkeypatch.setattr(ws.db, "write", write)
        other_call()
        return write()

    monkeypatch.setattr(ws.db, "write", interrupted)


def test_ballots_are_read_against_the_group_as_it_is_when_they_are_stored(ws, monkeypatch):
    d, ballot = set_up(ws, [[0, 1], [1, 0]]), [{"voter_id": "v1", "ranking": ["s2"]}]
    meanwhile(ws, monkeypatch, lambda: ws.add_statements(d, ["A third"]))
    ws.submit_preferences(d, ballot)
    assert ws.profile(d).ranks[0].tolist() == [1, 0, 1]
    meanwhile(ws, monkeypatch, lambda: ws.withdraw(d, voter_ids=["v1"]))
    with pytest.raises(VetocoreError, match="v1 is no longer taking part"):
        ws.submit_preferences(d, ballot)
    meanwhile(ws, monkeypatch, lambda: ws.delete_deliberation(d))
    with pytest.raises(VetocoreError, match="There is no deliberation"):
        ws.submit_preferences(d, [{"voter_id": "v2", "ranking": ["s2"]}])


def test_two_panels_added_at_once_are_those_of_two_calls_in_turn(ws, monkeypatch):
    at_once, in_turn = set_up(ws, [[0, 1]]), set_up(ws, [[0, 1]])
    meanwhile(ws, monkeypatch, lambda: ws.add_voters(at_once, panel=3))
    for d in (at_once, in_turn, in_turn):
        ws.add_voters(d, panel=3)
    assert ws.get_deliberation(at_once, "voters")["voters"] == ws.get_deliberation(in_turn, "voters")["voters"]


@pytest.mark.parametrize("many", [0, 1_000])
def test_repeats_and_sources_count_alike_in_small_and_large_calls(ws, monkeypatch, many):
    monkeypatch.setattr(recording, "_MANY_VOTERS", many)
    d = set_up(ws, [[0, 1]] * 3)
    ws.submit_preferences(d, [{"voter_id": "v1", "ranking": ["s1"], "opinion": "Mine"}], source="person")
    relayed = [{"voter_id": voter, "ranking": ["s2"], "opinion": "Relayed"} for voter in ("v1", "v2", "v2")]
    for _ in range(2):
        ballot_note, opinion_note = ws.submit_preferences(d, relayed)["notes"]
        assert "ballot is kept but not counted for v1:" in ballot_note and "not counted for v1:" in opinion_note
    voters = ws.get_deliberation(d, "voters")["voters"]
    assert [(v["ballot"], v.get("opinion")) for v in voters] == [
        ("person", "Mine"),
        ("agent", "Relayed"),
        ("none", None),
    ]
    events = [event["event"] for event in ws.get_deliberation(d, "transcript")["transcript"]]
    assert events.count("opinion") == ws.get_deliberation(d, "ballots")["total"] == 3


def test_each_decision_in_a_call_sees_the_ones_before_it(ws):
    d = set_up(ws, [[0, 1]])
    for text in ("Same", "Same", "Other", "Alike"):
        propose_by_link(ws, ws.ballot_links(d, kind="join")["join_url"], text)
    decided = ws.moderate(d, approve=["pr1", "pr2", "pr3"], merge=["pr4"], into="Other")
    assert [each["statement_id"] for each in decided["approved"]] == ["s3", "s3", "s4"] and decided["merged"] == ["pr4"]
