"""Mending a typo keeps the answers, and so must not change the meaning."""

import pytest
from support import answer_all, propose_by_link, run

import vetocore as vc
from vetocore.deliberation.hosting.typos import differ_by_typos


@pytest.mark.parametrize(
    ("old", "new", "is_typo"),
    [
        ("opne teh libary late", "Open the library, late.", True),
        ("Dont close it", "Don't close it", True),
        ("Acomodate the market", "Accommodate the market", True),
        ("Keep the play ground", "Keep the playground", True),
        ("افتحوا المكتبه", "افتحوا المكتبة", True),
        ("We can close it", "We can't close it", False),
        ("Close it", "Do not close it", False),
        ("It is now legal", "It is not legal", False),
        ("Make it legal", "Make it illegal", False),
        ("Charge 15 euros", "Charge 1.5 euros", False),
        ("Charge 1 5", "Charge 15", False),
        ("Change it by 5%", "Change it by -5%", False),
        ("Plan A", "Plan B", False),
        ("开放图书馆", "关放图书馆", False),
    ],
)
def test_what_counts_as_a_typo(old, new, is_typo):
    assert differ_by_typos(old, new) == is_typo


def test_the_answers_stay_and_both_wordings_are_on_record():
    with vc.Workspace(model=None) as ws:
        ws.create_deliberation("Hours")
        ws.add_voters("d1", ["One", "Two", "Three", "Four"])
        ws.add_statements("d1", ["Open early", "Open lately"])
        propose_by_link(ws, ws.ballot_links("d1", kind="join")["join_url"], "Opne late")
        ws.moderate("d1", approve=["pr1"])
        answer_all(ws, ws.start_poll("d1")["poll_id"], [[1, 2, 0]] * 4)
        before, ranks = ws.manage_poll("p1"), ws.profile("d1").ranks
        assert "answers are kept" in run("mend", "d1", "s3", "Open late")
        after = ws.manage_poll("p1")
        assert (before["winner"]["text"], after["winner"]["text"]) == ("Opne late", "Open late")
        assert (ws.profile("d1").ranks == ranks).all() and after["ratings"] == before["ratings"]
        event = ws.get_deliberation("d1", "transcript")["transcript"][-1]
        assert (event["event"], event["was"], event["now"]) == ("typo mended", "Opne late", "Open late")


def test_small_steps_cannot_add_up_and_nothing_is_half_done(ws):
    ws.add_statements(ws.create_deliberation("Hours")["deliberation_id"], ["More parks", "More barks"])
    ws.moderate("d1", mend="s1", text="More marks")
    for arguments, cause in [
        ({"mend": "s1", "text": "More masks", "deadline": "1h"}, "more than a typo"),
        ({"mend": "s1", "text": "More barks"}, "s2 already has"),
        ({"mend": "s1"}, "together with `text`"),
        ({"reason": "Why"}, "Give `reject` too"),
    ]:
        with pytest.raises(vc.VetocoreError, match=cause):
            ws.moderate("d1", **arguments)
    assert ws.get_deliberation("d1", "statements")["statements"][0]["text"] == "More marks"
    assert "deadline" not in ws.moderate("d1")


def test_an_announced_result_takes_the_mended_wording_and_stays_current(ws):
    ws.add_statements(ws.create_deliberation("Opning hours")["deliberation_id"], ["Opne late", "Never"])
    ws.add_voters("d1", ["One", "Two", "Three"])
    answer_all(ws, ws.start_poll("d1")["poll_id"], [[0, 1]] * 3)
    ws.manage_poll("p1", "close")
    ws.moderate("d1", mend="s1", text="Open late")
    result = ws.manage_poll("p1")
    assert result["winner"]["text"] == "Open late" and result["up_to_date"]
    assert "Opne" not in f"{result} {ws.get_deliberation('d1')} {ws.report('d1').html()}"
