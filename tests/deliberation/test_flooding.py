"""Repeating a proposal cannot win unnoticed, and can be made to gain nothing."""

import json
from fractions import Fraction

import numpy as np
import pytest
from support import TOWN, answer_all, finish

import vetocore as vc
from vetocore import VetocoreError
from vetocore.deliberation.participants.ballot_form import save

LISTED = TOWN["statements"]
PARAPHRASES = [
    "Pave the whole yard for parking, so shoppers come back to the high street.",
    "Pave all of the yard for parking, so that shoppers come back to the high street.",
    "Pave the entire yard for parking, so that shoppers return to the high street.",
    "So that shoppers come back to the high street, pave the whole yard for parking.",
    "Pave the whole yard for car parking, so that shoppers come back to our high street.",
    "Let us pave the whole yard for parking, so that shoppers come back to the high street!",
]
COPIES = ["s1", *(f"s{k}" for k in range(6, 12))]
OTHERS = ["s2", "s3", "s4", "s5"]


def ballots():
    """Four people put the copies first and three put them last. The first copy is never anyone's best of them."""
    rotated = [COPIES[k:] + COPIES[:k] for k in range(1, 8)]
    return [copies + OTHERS if k < 4 else OTHERS[::-1] + copies for k, copies in enumerate(rotated)]


def flooded(ws, authors=False):
    d = ws.create_deliberation(TOWN["topic"])["deliberation_id"]
    ws.add_voters(d, [{"name": f"Person {k}"} for k in range(1, 8)])
    by = {"author": "Person 1"} if authors else {}
    assert ws.add_statements(d, [{"text": LISTED[0], **by}, *LISTED[1:]])["similar"] == []
    added = ws.add_statements(d, [{"text": text, **by} for text in PARAPHRASES])
    (alike,) = added["similar"]  # Wording alone misses the loosest, which ballots then show.
    assert set(COPIES) - {"s8"} <= set(alike) <= set(COPIES) and "merge_statements" in added["notes"][0]
    return d


def rank(ws, d):
    ws.submit_preferences(d, [{"voter_id": k, "ranking": ranking} for k, ranking in enumerate(ballots(), 1)])


def test_a_flood_is_noticed_and_merging_gives_back_the_veto(ws):
    d = flooded(ws)
    rank(ws, d)
    before, chosen = ws.profile(d), ws.select_statement(d)
    assert chosen["winner"]["id"] in COPIES and chosen["similar"] == [COPIES] and "copies" in chosen["how_decided"]
    assert chosen["winner_if_merged"]["id"] == "s3" and ws.profile(d).statement_count == 11
    assert "can be blocked only while each copy counts separately" in chosen["how_decided"]

    assert ws.merge_statements(d, COPIES)["merged"] == COPIES[1:]
    assert not ws.get_deliberation(d)["result"]["up_to_date"] and ws.merge_statements(d, COPIES)["merged"] == []
    merged = ws.select_statement(d)
    assert merged["winner"] == chosen["winner_if_merged"] and merged["similar"] == []
    assert vc.critical_epsilon(ws.profile(d), "s1") == Fraction(3, 7) + Fraction(4, 5) - 1
    assert ws.import_file(content=ws.export(d))["statements"] == 5

    assert ws.merge_statements(d, ["s1"], undo=True)["restored"] == COPIES[1:]
    assert (ws.profile(d).ranks == before.ranks).all() and ws.profile(d).mass == before.mass


@pytest.mark.parametrize(
    "ballot",
    [
        {"ranking": ["s3", "s2", "s1"]},
        {"ratings": {"s3": 5, "s2": 3, "s1": 1}},
        {"ratings": {"s3": 5, "s2": 3}},
        {"pairs": ["s3>s2", "s2>s1"]},
    ],
)
def test_a_merged_proposal_takes_the_best_place_of_any_kind_of_ballot(ws, ballot):
    d = ws.find_common_ground("T", ["a", "b", "c"], [ballot])["deliberation_id"]
    ws.merge_statements(d, ["s1", "s3"])
    assert ws.profile(d).ranks.tolist() == [[0, 1]] and ws.get_deliberation(d, "ballots")["ballots"][0]["counts"]
    done = ws.start_run(d)
    assert (done["winner"]["id"], done["up_to_date"], done["questions_answered"]) == ("s1", True, 0)


def test_merges_nest_and_a_closed_round_keeps_its_own(ws):
    d = flooded(ws)
    rank(ws, d)
    ws.merge_statements(d, ["s6", "s7", "s8"])
    ws.merge_statements(d, ["s1", "s7", "s9", "s10", "s11"])
    assert ws.profile(d).ids == ("s1", *OTHERS)
    with pytest.raises(VetocoreError, match="s7 was merged into s1"):
        ws.withdraw(d, statement_ids=["s7"])
    ws.select_statement(d)
    ws.next_round(d, keep=["s1"])
    closed = ws.export(d, "csv", round=1)
    assert ws.withdraw(d, statement_ids=["s6"], restore=True)["restored"] == ["s6"]
    assert ws.profile(d).ids == ("s1", "s3", "s6") and ws.export(d, "csv", round=1) == closed


def test_merging_closes_an_open_run_and_keeps_a_polls_answers(ws):
    d, ranks = flooded(ws), np.array([[ballot.index(f"s{j}") for j in range(1, 12)] for ballot in ballots()])
    first = ws.start_run(d)
    finish(ws, first, ranks)
    ws.start_run(d)
    poll = ws.start_poll(d)["poll_id"]
    answer_all(ws, poll, ranks)
    assert "Run r2 is closed" in ws.merge_statements(d, COPIES)["notes"][1]
    with pytest.raises(VetocoreError, match="merged or parted"):
        ws.undo_answer(first["query_id"])
    assert ws.manage_poll(poll)["ratings"] == 7 * 11 and ws.profile(d).ratings[:4, 0].tolist() == [5] * 4


def test_under_authors_mass_writing_more_gains_nothing(ws):
    d = flooded(ws, authors=True)
    ws.add_statements(d, [{"text": LISTED[1], "author": "v1"}] * 3)
    rank(ws, d)
    assert ws.profile(d).with_mass("authors").mass == (Fraction(1, 7), 1, 1, 1, 1, *[Fraction(1, 7)] * 6)
    chosen = ws.select_statement(d, mass="authors")
    assert (
        chosen["winner"]["id"] == "s3" and "authors' mass" in chosen["guarantee"] and "winner_if_merged" not in chosen
    )
    scores = ws.score_statements(d, COPIES, mass="authors")["statements"]
    assert min(statement["epsilon"] for statement in scores) >= 3 / 7 + 4 / 5 - 1 - 1e-12
    ws.withdraw(d, voter_ids=["v1"])
    assert sum(ws.profile(d).with_mass("authors").mass) == 5


def test_a_poll_uses_authors_mass_and_says_so(ws):
    d, ranks = flooded(ws, authors=True), np.array([[each.index(f"s{j}") for j in range(1, 12)] for each in ballots()])
    started = ws.start_poll(d, follow_up=11)
    assert started["mass"] == "authors" and "share that person's weight" in started["notes"][-1]
    answer_all(ws, started["poll_id"], ranks)
    ws.manage_poll(started["poll_id"], "confirm")
    answer_all(ws, started["poll_id"], ranks)
    closed = ws.manage_poll(started["poll_id"], "close")
    assert closed["winner"]["id"] not in COPIES and "4 statements with no known proposer" in closed["how_decided"]


def test_authors_come_from_links_and_files(ws):
    document = {"statements": [{"text": "a", "author": "One"}, {"text": "b", "author": "v1"}, "c"], "voters": ["One"]}
    d = ws.import_file(content=json.dumps(document))["deliberation_id"]
    assert ws.profile(d).with_mass("authors").mass == (Fraction(1, 2), Fraction(1, 2), 1)
    save(ws, ws.ballot_links(d)["links"][0]["url"].rpartition("/")[2], {"proposal": "d"})
    copy = ws.import_file(content=ws.export(d))["deliberation_id"]
    assert ws.profile(copy).with_mass("authors").mass == (Fraction(1, 3), Fraction(1, 3), 1, Fraction(1, 3))
    votes = "participant,group-id,n-votes,0,1,2\n7,0,3,1,-1,0\n8,0,3,1,1,-1\n"
    comments = "comment-id,author-id,moderated,comment-body\n0,7,1,a\n1,7,1,b\n2,8,1,c\n"
    polis = ws.import_file(content=votes, comments=comments)
    assert ws.profile(polis["deliberation_id"]).with_mass("authors").mass == (Fraction(1, 2), Fraction(1, 2), 1)
