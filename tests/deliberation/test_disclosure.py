"""What a result must own up to, and what it must keep to itself."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
from support import DATA, ROOT, needs_data

import vetocore as vc

YARD = list(vc.read_profile(ROOT / "examples" / "survey.csv").texts)
CARS, PARK = [1, 2, 3, 4, 5], [5, 4, 3, 2, 1]
OPPOSITES = ["Spend more on police than on schools", "Spend more on schools than on police", "Spend the same on both"]


def held(ws, orders, texts=YARD, weights=None, authors=()):
    d = ws.create_deliberation("The yard")["deliberation_id"]
    ws.add_voters(d, [{"name": f"N{k}", "weight": w} for k, w in enumerate(weights or [1] * len(orders))])
    by = dict(authors)
    ws.add_statements(d, [{"text": t, "author": by[j]} if j in by else t for j, t in enumerate(texts, 1)])
    rank(ws, d, orders)
    return d


def told(result):
    """All that a tool's result says in words."""
    return f"{result['summary']} {result['how_decided']}"


def rank(ws, d, orders):
    ballots = [{"voter_id": k, "ranking": [f"s{j}" for j in order]} for k, order in enumerate(orders, 1)]
    ws.submit_preferences(d, ballots, source="person")


def test_a_merge_of_opposites_is_warned_of_and_disclosed(ws):
    d = held(ws, [[1, 3, 2]] * 4 + [[2, 3, 1]] * 3, OPPOSITES)
    in_library = vc.select(vc.merged(ws.profile(d), [["s1", "s2"]])).how_decided
    assert "100% of those who placed both put s1 far from s2" in ws.merge_statements(d, ["s1", "s2"])["notes"][-1]
    summaries = [in_library, told(ws.select_statement(d)), ws.explain_statement(d)["summary"]]
    for text in (*summaries, ws.report(d).markdown(), ws.report(d).html()):
        assert "merged with" in text and OPPOSITES[1] in text and "put it first" not in text
    assert "1 statement was merged" in ws.explain_statement(d, "s3")["summary"]
    assert "1 statement was merged" in told(ws.start_run(d))
    with pytest.raises(vc.VetocoreError, match="s2 was merged into s1"):
        ws.explain_statement(d, "s2")
    ws.merge_statements(d, ["s1"], undo=True)
    assert "merged" not in told(ws.select_statement(d))


def test_a_merge_of_neighbours_draws_no_warning(ws):
    assert "Warning" not in " ".join(ws.merge_statements(held(ws, [CARS] * 4 + [PARK] * 3), ["s1", "s2"])["notes"])


def test_one_person_who_wrote_most_of_the_list_is_mentioned_if_that_decides(ws):
    texts = [*YARD, "Tarmac", "Bays", "Cars", "Asphalt", "A garage", "Drivers first"]
    block = [1, *range(6, 12)]
    orders = [[*block, 2, 3, 4, 5]] * 4 + [[5, 4, 3, 2, *block]] * 3
    d = held(ws, orders, texts, authors=dict.fromkeys(block, "v1"))
    chosen = ws.select_statement(d)
    assert chosen["similar"] == [] and "`mass` set to authors" in " ".join(chosen["notes"])
    for text in (told(chosen), vc.select(ws.profile(d)).how_decided, ws.report(d).markdown()):
        assert re.search(f"One person proposed 7 of the 11 statements.*would be “{YARD[2]}”", text)
    assert "many proposals may have decided this" in chosen["summary"]
    fair = told(ws.select_statement(d, mass="authors"))
    assert "One person" not in fair and "gained nothing" not in fair and "4 statements with no known proposer" in fair
    agreed = held(ws, orders[:4], texts, authors=dict.fromkeys(range(1, 12), "v1"))
    assert "One person" not in told(ws.select_statement(agreed))
    assert "writing more gained nothing" in told(ws.select_statement(agreed, mass="authors"))


@pytest.mark.parametrize("unit", [1, 100, 0.01])
def test_the_unit_of_the_weights_does_not_change_authors_mass(ws, unit):
    d = held(ws, [CARS] * 4 + [PARK] * 4, weights=[unit] * 7 + [0], authors={1: "v1"})
    copy = ws.import_file(content=ws.export(d))["deliberation_id"]
    assert ws.profile(d).with_mass("authors").mass == ws.profile(copy).with_mass("authors").mass == (1,) * 5
    assert ws.select_statement(d, mass="authors")["winner"]["id"] == "s3"


def test_authors_are_measured_against_the_average_person_of_the_whole_group(ws, tmp_path):
    voters = [{"name": "One", "weight": 50}, {"name": "Many", "count": 4, "weight": 50}]
    statements = [{"text": "a", "author": "One"}, "b"]
    (tmp_path / "file.json").write_text(json.dumps({"statements": statements, "voters": voters}))
    read = vc.read_profile(tmp_path / "file.json")
    stored = ws.profile(ws.import_file(content=(tmp_path / "file.json").read_text())["deliberation_id"])
    for profile in (read, stored, read.subset(voters=[1])):
        assert profile.with_mass("authors").mass == (Fraction(5, 2), 1)


def test_the_least_content_are_not_everyone(ws):
    d = held(ws, [CARS] * 5 + [PARK] * 2)
    explained = ws.explain_statement(d, "s2")
    assert [each["voter_id"] for each in explained["least_content"]] == ["v6", "v7"]
    assert not re.search(r"Of the \d|Group|\b[25] people", explained["summary"])
    assert "Most of those least content" in ws.explain_statement(d, "s5")["summary"]
    assert not re.search(r"Of the \d", ws.explain_statement(d, "s3")["summary"])


def test_no_count_leaves_one_person_over(ws):
    d = held(ws, [CARS] * 6 + [PARK], weights=[1] * 6 + [20])
    for text in (told(ws.select_statement(d)), ws.report(d).markdown(), ws.report(d).html()):
        assert "can be blocked" in text and not re.search(r"6 people|6 voters|23(\.1)?% of", text)
    assert "Where voters ranked" not in ws.report(d).markdown()
    assert "6 voters can block it" in ws.report(d, names=True).markdown()


def test_round_two_gives_no_count_of_one(ws):
    d = held(ws, [CARS] * 4 + [PARK] * 3)
    ws.select_statement(d)
    ws.next_round(d)
    ws.add_statements(d, [f"{YARD[2]}, with a playground", "Sell it"])
    rank(ws, d, [[3, 6, 7]] + [[6, 3, 7]] * 6)
    assert "Most of the group prefer it" in ws.select_statement(d)["change"]
    text = ws.report(d).markdown()
    assert "- Added: with a playground\n" in text and "Removed" not in text
    assert "most put the new statement above" in text and not re.search(r"1 put|14\.3%|85\.7%", text)
    assert "1 put the old above the new" in ws.report(d, names=True).markdown()
    rank(ws, d, [[3, 6, 7]] * 3 + [[6, 3, 7]] * 4)
    assert "57.1% of the group prefer it" in ws.select_statement(d, "borda")["change"]


def test_those_without_a_say_are_not_everyone(ws):
    summary = told(ws.select_statement(held(ws, [CARS] * 4 + [PARK] * 3, weights=[1] * 4 + [0] * 3)))
    assert "Everyone with a say put it first" in summary and "3 people had no say" in summary
    assert "block" not in ws.select_statement(held(ws, [CARS]))["summary"]


def test_guesses_are_one_for_each_voter_and_never_none(mws, mock):
    d = held(mws, [CARS, PARK])
    with pytest.raises(vc.VetocoreError, match="`guesses` is empty"):
        mws.try_statements(d, ["New"], guesses=[])
    with pytest.raises(vc.VetocoreError, match="v1 has two guesses"):
        mws.try_statements(d, ["New"], guesses=[{"voter_id": 1, "places": [1]}] * 2)
    assert not mock.requests


def test_votes_are_not_said_to_be_safe_from_a_block(ws):
    votes = np.array([[1, 1, -1, -1, -1, 1]] * 30 + [[1, -1, 1, -1, -1, 1]] * 20, float)
    votes[:5, 5], votes[5, 0] = -1, 0
    votes[np.arange(50), np.arange(50) % 6] = np.nan
    profile = vc.Profile.from_ratings(votes, texts=list("ABCDEF"), source="person")
    result, text = vc.select(profile).facts.figures, vc.make_report(profile).markdown()
    assert [each["id"] for each in result["shortlist"]] == ["s1", "s6"] and "unblocked_estimate" not in result
    assert "40 of 40 people accept this statement" in text and "This one was judged by 40" in text
    assert not re.search("safe from|no part|cannot be blocked", text)


@needs_data
def test_brexit_says_what_every_camp_agreed_with():
    selection = vc.select(vc.read_profile(DATA / "polis/brexit-consensus"))
    assert selection.verdict == "common_ground" and "A majority vote could pick" in selection.how_decided
    assert any(statement.text == "I voted to Remain." for statement in selection.overview.shortlist)


def test_neither_copies_nor_low_ratings_make_a_statement_unite():
    texts = [*YARD, *(f"{YARD[0]}{'!' * k}" for k in range(1, 7))]
    block = [0, *range(5, 11)]
    flooded = vc.Profile.from_ranks(np.argsort([[*block, 1, 2, 3, 4]] * 4 + [[4, 3, 2, 1, *block]] * 3), texts=texts)
    disliked = vc.Profile.from_ratings([[5, 1, 2, 2, 1, 1]] * 4 + [[1, 1, 2, 2, 1, 5]] * 3)
    for profile in (flooded, disliked):
        scored = vc.score(profile)
        assert vc.find_camps(profile).unite
        assert "Accepted" not in vc.Report(profile, scored, scored[1], "borda").markdown()
    assert "all 7 voters reject this statement" in vc.select(disliked).summary


def test_no_row_is_repeated_and_opposing_statements_are_not_cut_short():
    texts = [f"{'The council should weigh every need of the town. ' * 8}So: {text}." for text in YARD]
    text = vc.make_report(vc.Profile.from_ranks([CARS] * 4 + [PARK] * 3, texts=texts)).markdown()
    rows = [
        line for line in text.partition("How this was decided")[0].splitlines() if line.startswith("|") and "%" in line
    ]
    assert len(set(rows)) == len(rows) == 4 and all(texts[j] in text for j in (0, 4))
