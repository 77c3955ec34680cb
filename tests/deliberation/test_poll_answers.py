"""Skipping, changing an answer, rating more, several ratings at once, and reopening the ratings."""

import json

import numpy as np
import pytest
from support import answer_all, reply_to, set_up, two_camps

from vetocore import VetocoreError
from vetocore.deliberation.participants import poll_step
from vetocore.deliberation.participants.visit import Problem, Visit

RANKS = two_camps(8, 7)


@pytest.fixture
def poll(ws):
    return ws.start_poll(set_up(ws, RANKS), 3)["poll_id"]


def ratings_of(ws, row=0):
    ratings = ws.profile("d1").ratings
    return {} if ratings is None else {f"s{j + 1}": ratings[row, j] for j in np.flatnonzero(ratings[row] > 0)}


def test_a_skip_is_no_answer_and_is_not_asked_again(ws, poll):
    skipped, *others = ws.poll_questions(poll, ["v1"], all_ratings=True)["questions"]
    skip = {"question_id": skipped["question_id"], "skip": True}
    for _ in range(2):
        done = ws.answer_poll(poll, [skip, *(reply_to(question, RANKS) for question in others)])
    assert (done["recorded"], done["skipped"]) == (2, 1) and not ws.poll_questions(poll, ["v1"])["questions"]
    assert ratings_of(ws).keys() == {question["statement_ids"][0] for question in others}
    assert ws.manage_poll(poll)["ratings"] == 2
    with pytest.raises(VetocoreError, match="both an answer and `skip`"):
        ws.answer_poll(poll, [{**skip, "rating": 3}])
    export = ws.export("d1")
    assert json.loads(export)["version"] == 3 and ws.export(ws.import_file(content=export)["deliberation_id"]) == export
    ws.undo_answer(skipped["question_id"])
    assert ws.poll_questions(poll, ["v1"])["questions"] == [skipped]


def test_skipped_comparisons_prove_nothing_and_the_proof_ends(ws, poll):
    answer_all(ws, poll, RANKS)
    before, asked = ws.manage_poll(poll, "confirm"), []
    while questions := ws.poll_questions(poll, [f"v{k}" for k in range(1, 9)])["questions"]:
        ws.answer_poll(poll, [{"question_id": question["question_id"], "skip": True} for question in questions])
        asked += [(question["voter_id"], *sorted(question["statement_ids"])) for question in questions]
    after = ws.manage_poll(poll)
    assert 0 < len(asked) == len(set(asked)) <= 8 * 3
    assert (after["comparisons"], after["comparisons_wanted"]) == (0, 0)
    assert after["bound_answered"] == before["bound_answered"] > 0


def test_a_voters_ratings_can_be_sent_unasked_and_changed(ws, poll):
    assert ws.answer_poll(poll, [{"voter_id": "v1", "ratings": {"s1": 5, "s2": 1, "s4": 3, "s5": 3}}])["recorded"] == 4
    ws.answer_poll(poll, [{"voter_id": "v1", "ratings": {"s2": 4}}], source="person")
    assert ratings_of(ws) == {"s1": 5, "s2": 4, "s4": 3, "s5": 3}
    assert not ws.poll_questions(poll, ["v1"])["questions"]
    for answer, message in [
        ({"voter_id": "v1", "ratings": {"s6": 2, "s2": 2}}, "already answered with 4"),
        ({"voter_id": "v1", "ratings": {"s6": 2, "s7": 9}}, "whole number from 1"),
        ({"voter_id": "v1", "rating": 2}, "its `question_id`"),
        ({"voter_id": "v2", "question_id": "pq1", "rating": 5}, "is for v1"),
    ]:
        with pytest.raises(VetocoreError, match=message):
            ws.answer_poll(poll, [answer])
    assert len(ratings_of(ws)) == 4


def test_someone_who_has_finished_can_rate_more_and_late_statements_come_first(ws, poll):
    answer_all(ws, poll, RANKS)
    ws.add_statements("d1", ["Late"])
    more = ws.poll_questions(poll, ["v1"], all_ratings=True, more=True)["questions"]
    assert len(more) == 3 and more[0]["statement_ids"] == ["s8"]
    assert ws.poll_questions(poll, ["v1"], all_ratings=True, more=True)["questions"] == more
    ws.add_voters("d1", ["Newcomer"])
    ws.add_statements("d1", ["Later"])
    assert ws.poll_questions(poll, ["Newcomer"])["questions"][0]["statement_ids"] == ["s9"]


def test_ratings_reopen_and_keep_every_answer(ws, poll):
    answer_all(ws, poll, RANKS, [f"v{k}" for k in range(1, 8)])
    ws.manage_poll(poll, "confirm")
    compared = answer_all(ws, poll, RANKS, ["v1", "v2", "v3"])
    with pytest.raises(VetocoreError, match="action reopen"):
        ws.poll_questions(poll, ["v1"], more=True)
    ws.manage_poll(poll, "reopen")
    assert [question["kind"] for question in answer_all(ws, poll, RANKS)] == ["rate"] * 3
    status = ws.manage_poll(poll)
    assert (status["status"], status["ratings"], status["comparisons"]) == ("rating", 24, len(compared))


def test_through_a_link_a_person_skips_reviews_changes_and_goes_on(ws, poll):
    token = ws.ballot_links("d1", ["v1"])["links"][0]["url"].rpartition("/")[2]
    with ws.db.write() as tx:
        visit = Visit(ws, tx, token)
        ids = []
        while question := poll_step.next_step(visit, visit.poll).question:
            assert (poll_step.tap(visit, question.id, 4) if ids else poll_step.skip(visit, question.id)) == "tap"
            ids.append(question.id)
        assert poll_step.next_step(visit, visit.poll).unseen == 4
        assert [each.question.answer for each in poll_step.given_answers(visit, visit.poll)] == [None, 4, 4]
        assert poll_step.tap(visit, ids[0], 2) == poll_step.skip(visit, ids[1]) == "changed"
        assert [each.question.answer for each in poll_step.given_answers(visit, visit.poll)] == [2, None, 4]
        with pytest.raises(Problem, match="cannot_undo"):
            poll_step.undo_tap(visit, ids[1], 4)
        poll_step.rate_more(visit)
        poll_step.rate_more(visit)
        step = poll_step.next_step(visit, visit.poll)
        assert (step.done, step.total) == (3, 6)
    assert sorted(ratings_of(ws).values()) == [2, 4]
