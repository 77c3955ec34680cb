"""Merging reads a voter's answers as a whole, and the server and the library agree on it."""

from fractions import Fraction

import numpy as np
import pytest
from support import set_up

import vetocore as vc


def answer_truthfully(ws, poll, stars, places):
    voters = [f"v{k + 1}" for k in range(len(stars))]
    while questions := ws.poll_questions(poll, voters)["questions"]:
        answers = []
        for question in questions:
            row, shown = int(question["voter_id"][1:]) - 1, question["statement_ids"]
            if question["kind"] == "rate":
                said = {"rating": int(stars[row][int(shown[0][1:]) - 1])}
            else:
                said = {"least_preferred": max(shown, key=lambda id_: places[row][int(id_[1:]) - 1])}
            answers.append({"question_id": question["question_id"], **said})
        ws.answer_poll(poll, answers, source="person")


@pytest.mark.parametrize("first", [4, 5])
def test_a_comparison_with_the_kept_text_says_nothing_of_a_better_copy(ws, first):
    """Everyone holds s2 > s3 > s1, so once s1 stands for s2 as well, all of them can block s3."""
    places, stars = np.array([[2, 0, 1]] * 9), [[first, 5, 5]] * 9
    d = set_up(ws, places)
    poll = ws.start_poll(d)["poll_id"]
    answer_truthfully(ws, poll, stars, places)
    ws.merge_statements(d, ["s1", "s2"])
    ws.manage_poll(poll, "confirm", statement_id="s3")
    answer_truthfully(ws, poll, stars, places)
    truth = vc.critical_epsilon(vc.merged(vc.Profile.from_ranks(places), [["s1", "s2"]]), "s3")
    assert truth == Fraction(1, 2) and ws.manage_poll(poll)["bound_answered"] >= truth


def test_a_later_ranking_of_the_kept_text_does_not_hide_a_rating_of_the_copy(ws):
    places = np.array([[2, 0, 1]] * 5)
    d = set_up(ws, places)
    answer_truthfully(ws, ws.start_poll(d)["poll_id"], [[1, 5, 3]] * 5, places)
    ws.merge_statements(d, ["s1", "s2"])
    ws.submit_preferences(d, [{"voter_id": k, "ranking": ["s3", "s1"]} for k in range(1, 6)], source="person")
    assert [(each["id"], each["epsilon"]) for each in ws.score_statements(d)["statements"]] == [("s1", 0), ("s3", 0.5)]


def test_a_merged_newcomer_takes_the_largest_mass(ws):
    d = ws.create_deliberation("T")["deliberation_id"]
    ws.add_voters(d, ["One"])
    ws.add_statements(d, [{"text": text, "mass": mass} for text, mass in zip("abcd", (0, 1, 5, 2), strict=True)])
    in_library = vc.merged(ws.profile(d), [["s1", "s2", "s3"]])
    ws.merge_statements(d, ["s1", "s2", "s3"])
    assert ws.profile(d).mass == in_library.mass == (5, 2)


def test_a_stance_on_a_copy_counts_until_there_is_one_on_the_kept_text(ws):
    d = set_up(ws, np.array([[0, 1, 2]] * 3), ballots=True)
    said = [{"accepts": ["s2"]}, {"accepts": ["s2"], "rejects": ["s1"]}, {"rejects": ["s2"]}]
    ws.submit_preferences(d, [{"voter_id": k, **own} for k, own in enumerate(said, 1)])
    in_library = vc.merged(ws.profile(d), [["s1", "s2"]])
    ws.merge_statements(d, ["s1", "s2"])
    assert ws.profile(d).stances.tolist() == in_library.stances.tolist() == [[1, 0], [-1, 0], [-1, 0]]
