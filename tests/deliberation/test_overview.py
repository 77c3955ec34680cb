"""Advice and lists are true to the state."""

import pytest
from support import finish, set_up

from vetocore import VetocoreError

RANKS = [[0, 1, 2]] * 2


def test_pricing_work_that_needs_no_model_never_advises_simulating(ws):
    d = set_up(ws, RANKS, ballots=True)
    for estimate in (
        ws.start_run(d, estimate_only=True),
        ws.select_statement(d, estimate_only=True),
        ws.evaluate_rules(deliberation_ids=[d], estimate_only=True),
    ):
        assert estimate["next_step"] == "Call again without estimate_only to go ahead."
    with pytest.raises(VetocoreError, match="no deliberation"):
        ws.start_run("d9", estimate_only=True)


@pytest.mark.parametrize("by_run", [False, True])
def test_critiques_are_not_asked_for_again(ws, by_run):
    d = set_up(ws, RANKS, ballots=not by_run)
    chosen = finish(ws, ws.start_run(d), RANKS) if by_run else ws.select_statement(d)
    assert "relay critiques" in chosen["next_step"]
    steps = [ws.submit_preferences(d, [{"voter_id": k, "critique": "Hm."}])["next_step"] for k in (1, 2)]
    assert steps[0].startswith("No critique yet from 1 voter.") and steps[1].startswith("Every critique is in.")
    again = ws.next_query("r1") if by_run else ws.select_statement(d)
    assert again["next_step"] == ws.get_deliberation(d)["next_step"] == steps[1]


def test_the_lists_say_which_ballots_and_critiques_count(ws):
    d = set_up(ws, RANKS * 2, ballots=True)
    for voter, source in (("v1", "agent"), ("v2", "model"), ("v3", "person")):
        ws.submit_preferences(d, [{"voter_id": voter, "ranking": ["s2"]}], source=source)
    ws.withdraw(d, voter_ids=["v4"])
    ws.select_statement(d)
    for text in ("First thought.", "Second thought."):
        ws.submit_preferences(d, [{"voter_id": "v1", "critique": text}])
    for _ in range(2):
        ballots = ws.get_deliberation(d, "ballots")["ballots"]
        statuses = ["replaced", "counts", "replaced", "withdrawn", "counts", "overridden", "counts"]
        assert [(row["status"], row["counts"]) for row in ballots] == [(each, each == "counts") for each in statuses]
        assert [row["counts"] for row in ws.get_deliberation(d, "critiques")["critiques"]] == [False, True]
        if ws.get_deliberation(d)["round"] == 1:
            ws.next_round(d)
