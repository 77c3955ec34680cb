import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from support import answer_all, brute_force, check_result, random_ranks, reply_to, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.deliberation.round.poll_snapshot import load_snapshot

RANKS = two_camps(24, 10)


def true_epsilon(ranks, id_):
    return float(vc.critical_epsilon(vc.Profile.from_ranks(ranks), id_))


def ids(rows):
    return [f"v{row + 1}" for row in rows]


@pytest.fixture
def poll(ws):
    return ws.start_poll(set_up(ws, RANKS), 5)["poll_id"]


def first_question(ws, poll, voter="v1"):
    return ws.poll_questions(poll, [voter])["questions"][0]


def test_a_poll_from_start_to_proof_with_a_quarter_absent(ws, poll):
    present = range(18)
    rated = answer_all(ws, poll, RANKS, ids(present))
    assert Counter(question["voter_id"] for question in rated) == dict.fromkeys(ids(present), 5)
    assert len({(question["voter_id"], *question["statement_ids"]) for question in rated}) == len(rated)
    fixed = ws.manage_poll(poll, "confirm")
    compared = answer_all(ws, poll, RANKS, ids(present))
    assert all(q["kind"] == "compare" and fixed["winner"]["id"] in q["statement_ids"] for q in compared)
    assert 0 < max(Counter(question["voter_id"] for question in compared).values()) <= 3
    closed = ws.manage_poll(poll, "close")
    check_result("manage_poll", closed)
    winner = closed["winner"]
    assert winner["id"] == fixed["winner"]["id"] and (closed["answered"], closed["invited"]) == (18, 24)
    assert true_epsilon(RANKS[present], winner["id"]) <= winner["epsilon"] == closed["bound_answered"]
    assert closed["bound_answered"] < fixed["bound_answered"] and closed["bound_answered"] <= 0.1
    assert true_epsilon(RANKS, winner["id"]) <= closed["bound_invited"] and "epsilon_estimate" in winner
    assert "18 voters who answered, of 24 invited" in closed["covers"] and "given by people" in closed["covers"]
    result = ws.get_deliberation("d1")["result"]
    assert result["up_to_date"] and result["guarantee"] == closed["guarantee"]
    assert ws.manage_poll(poll, "close") == ws.manage_poll(poll) == closed
    assert ws.report("d1").winner.epsilon == winner["epsilon"]


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_hold_by_brute_force_whatever_happens_meanwhile(ws, seed):
    ranks, rng = random_ranks(7, 6, seed).argsort(axis=1), np.random.default_rng(seed)
    weights, mass = rng.integers(1, 4, 7).tolist(), rng.integers(1, 4, 6).tolist()
    d = ws.create_deliberation("T", seed=seed)["deliberation_id"]
    ws.add_voters(d, [{"weight": weight} for weight in weights[:5]])
    ws.add_statements(d, [{"text": f"Statement {j}", "mass": amount} for j, amount in enumerate(mass[:5])])
    poll = ws.start_poll(d, 4, 2)["poll_id"]
    early = answer_all(ws, poll, ranks, ids([0, 1]))
    ws.add_voters(d, [{"weight": weight} for weight in weights[5:]])
    ws.add_statements(d, [{"text": "Late", "mass": mass[5]}])
    ws.undo_answer(early[0]["question_id"])
    answer_all(ws, poll, ranks, ids([1, 2, 3, 4, 5]), source="agent")
    ws.manage_poll(poll, "confirm")
    ws.withdraw(d, voter_ids=["v3"], statement_ids=["s2"])
    ws.manage_poll(poll, "confirm")
    answer_all(ws, poll, ranks, ids([0, 1, 3, 4]))
    closed = ws.manage_poll(poll, "close")
    target, columns = int(closed["winner"]["id"][1:]) - 1, [0, 2, 3, 4, 5]
    for rows, key in (([0, 1, 3, 4, 5], "bound_answered"), ([0, 1, 3, 4, 5, 6], "bound_invited")):
        prefers = [[ranks[i, j] < ranks[i, target] for j in columns] for i in rows]
        truth = brute_force(prefers, [weights[i] for i in rows], [mass[j] for j in columns])
        assert truth <= Fraction(closed[key]).limit_denominator(10**6)


def test_equal_ratings_prove_nothing(ws):
    poll = ws.start_poll(set_up(ws, np.zeros((6, 3))))["poll_id"]
    while questions := ws.poll_questions(poll, ids(range(6)))["questions"]:
        ws.answer_poll(poll, [{"question_id": question["question_id"], "rating": 4} for question in questions])
    status = ws.manage_poll(poll)
    assert (status["answered"], status["bound_answered"], status["winner"]["agree"]) == (6, pytest.approx(2 / 3), 6)


def test_answers_are_repeatable_and_can_be_undone(ws, poll):
    question = first_question(ws, poll)
    assert first_question(ws, poll) == question
    id_, (statement,) = question["question_id"], question["statement_ids"]
    forms = [{"rating": 4}, {"ratings": [4]}, {"ratings": {statement: 4}}, {"ratings": f'{{"{statement}": 4}}'}]
    for form in [*forms, {"ratings": [{"statement_id": statement, "rating": 4.0}]}]:
        ws.answer_poll(poll, [{"question_id": id_, **form}])
    assert ws.manage_poll(poll)["ratings"] == 1 and first_question(ws, poll) != question
    with pytest.raises(VetocoreError, match="already answered with 4"):
        ws.answer_poll(poll, [{"question_id": id_, "rating": 2}])
    assert [ws.undo_answer(id_)["answers_undone"] for _ in range(2)] == [1, 0]
    assert ws.manage_poll(poll)["ratings"] == 0 and first_question(ws, poll) == question
    ws.answer_poll(poll, [{"question_id": id_, "rating": 2}])
    ws.answer_poll(poll, [{"question_id": id_, "rating": 5}], source="person")
    assert np.nanmax(ws.profile("d1").ratings) == 5 and ws.profile("d1").sources[0] == "person"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"rating": 6}, "whole number from 1"),
        ({"rating": 2.5}, "whole number from 1"),
        ({"ratings": {"s99": 3}}, "is about s"),
        ({"least_preferred": "s1"}, "asks for one rating"),
        ({}, "asks for one rating"),
        ({"question_id": "pq99", "rating": 3}, "no question 'pq99'"),
    ],
)
def test_one_bad_answer_refuses_the_whole_call(ws, poll, answer, message):
    good, bad = ws.poll_questions(poll, ["v1", "v2"])["questions"]
    with pytest.raises(VetocoreError, match=message):
        ws.answer_poll(poll, [reply_to(good, RANKS), {"question_id": bad["question_id"]} | answer])
    assert ws.manage_poll(poll)["ratings"] == 0


def test_a_late_statement_gets_its_fair_showing(ws):
    ranks = two_camps(40, 13)
    d = set_up(ws, ranks[:, :12])
    poll = ws.start_poll(d, 4)["poll_id"]
    early = answer_all(ws, poll, ranks, ids(range(24)))
    ws.add_statements(d, ["Late"])
    shown = Counter(question["statement_ids"][0] for question in early + answer_all(ws, poll, ranks))
    assert shown["s13"] + 1 >= min(shown[f"s{j}"] for j in range(1, 13)) >= 8


def test_withdrawals_while_it_is_open(ws, poll):
    question = first_question(ws, poll)
    ws.withdraw("d1", statement_ids=question["statement_ids"], voter_ids=["v2"])
    assert [each["voter_id"] for each in ws.poll_questions(poll, ["v1", "v2"])["questions"]] == ["v1"]
    with pytest.raises(VetocoreError, match="has lapsed"):
        ws.answer_poll(poll, [reply_to(question, RANKS)])
    assert all(each["statement_ids"] != question["statement_ids"] for each in answer_all(ws, poll, RANKS))
    leader = ws.manage_poll(poll, "confirm")["winner"]["id"]
    assert "was the leader" in ws.withdraw("d1", statement_ids=[leader])["notes"][0]
    assert ws.manage_poll(poll)["status"] == "rating" and ws.manage_poll(poll, "confirm")["winner"]["id"] != leader


def test_a_refuted_leader_gives_way(ws, poll):
    answer_all(ws, poll, RANKS)
    worst = f"s{vc.critical_epsilons(vc.Profile.from_ranks(RANKS)).argmax() + 1}"
    ws.manage_poll(poll, "confirm", statement_id=worst)
    answer_all(ws, poll, RANKS)
    refuted = ws.manage_poll(poll)["refuted"]
    assert worst in refuted["sentence"] and true_epsilon(RANKS, refuted["next"]["id"]) < true_epsilon(RANKS, worst)
    assert ws.manage_poll(poll, "confirm")["winner"]["id"] == refuted["next"]["id"]
    answer_all(ws, poll, RANKS)
    assert ws.manage_poll(poll, "close")["bound_answered"] <= 0.1


def test_people_confirm_a_winner_chosen_on_predictions(ws):
    d, guessed = set_up(ws, RANKS), RANKS.copy()
    guessed[:6] = 9 - guessed[:6]
    ballots = [{"voter_id": k, "ranking": [f"s{j + 1}" for j in row.argsort()]} for k, row in enumerate(guessed, 1)]
    ws.submit_preferences(d, ballots, source="model")
    chosen = ws.select_statement(d)["winner"]["id"]
    poll = ws.start_poll(d)["poll_id"]
    fixed = ws.manage_poll(poll, "confirm")
    assert (fixed["winner"]["id"], fixed["answered"], fixed["bound_invited"]) == (chosen, 0, 0.9)
    asked = answer_all(ws, poll, RANKS, ids(range(20)))
    answer_all(ws, poll, -RANKS, ids(range(20, 24)), source="model")
    status = ws.manage_poll(poll)
    assert (status["answered"], status["sources"], status["simulated"]) == (20, {"person": 20}, False)
    assert (
        true_epsilon(RANKS[:20], chosen) <= status["bound_answered"] + 1e-12 and status["bound_invited"] >= 4 / 24 - 0.1
    )
    right = sum(int(question["voter_id"][1:]) > 6 for question in asked)
    assert status["predictions"] == {"right": right, "checked": len(asked), "share": right / len(asked)}


def test_too_few_answers_give_no_winner(ws, poll):
    ws.answer_poll(poll, [reply_to(first_question(ws, poll), RANKS)])
    for action in ("status", "confirm", "close"):
        state = ws.manage_poll(poll, action)
        assert "winner" not in state and "no winner yet" in state["summary"] and state["ask_about"]
    assert "result" not in ws.get_deliberation("d1") and ws.start_poll("d1")["poll_id"] != poll


def test_a_closed_poll_takes_no_answers_and_says_when_it_is_dated(ws, poll):
    waiting = first_question(ws, poll, "v24")
    answered = answer_all(ws, poll, RANKS, ids(range(23)))
    assert ws.manage_poll(poll, "close")["up_to_date"]
    ws.answer_poll(poll, [reply_to(answered[0], RANKS)])
    with pytest.raises(VetocoreError, match="is closed"):
        ws.answer_poll(poll, [reply_to(waiting, RANKS)])
    with pytest.raises(VetocoreError, match="is closed"):
        ws.undo_answer(answered[0]["question_id"])
    assert ws.poll_questions(poll, ["v24"])["questions"] == []
    ws.add_voters("d1", ["Late"])
    assert not ws.manage_poll(poll)["up_to_date"]


def test_a_round_ends_its_poll(ws, poll):
    answer_all(ws, poll, RANKS)
    ws.select_statement("d1")
    assert ws.start_poll("d1", 5)["poll_id"] == poll
    with pytest.raises(VetocoreError, match="with other settings"):
        ws.start_poll("d1", 6)
    ws.next_round("d1")
    assert "its round ended" in ws.manage_poll(poll)["summary"]


def test_an_open_poll_travels_in_an_export(ws, poll, tmp_path):
    answer_all(ws, poll, RANKS, ids(range(12)))
    export = ws.export("d1")
    assert json.loads(export)["version"] == 2
    with vc.Workspace(tmp_path / "other.db") as other:
        other.start_poll(set_up(other, RANKS))
        copy = other.import_file(content=export)["deliberation_id"]
        assert other.export(copy) == export
        assert len(answer_all(other, "p2", RANKS)) == 12 * 5
        other.manage_poll("p2", "confirm")
        answer_all(other, "p2", RANKS)
        closed = other.manage_poll("p2", "close")
        ws.import_file(content=other.export(copy))
    assert ws.manage_poll("p2") == closed


def test_the_model_answers_for_personas_only(mws, mock):
    d = mws.create_deliberation("T")["deliberation_id"]
    mws.add_voters(d, [{"persona": str(row)} for row in range(24)] + [{"name": "Real", "opinion": "Mine."}])
    mws.add_statements(d, [str(column) for column in range(10)])
    mock.place = lambda voter, text: RANKS[int(voter["persona"]), int(text)]
    poll = mws.start_poll(d, 6)["poll_id"]
    rated = mws.elicit_preferences(d, poll_id=poll)
    assert rated["answered"] == rated["cost"]["calls"] == rated["estimate"]["calls"] == 24
    assert mws.manage_poll(poll, "confirm")["ratings"] == 24 * 6
    compared = mws.elicit_preferences(d, poll_id=poll)
    closed = mws.manage_poll(poll, "close")
    assert 0 < closed["comparisons"] == compared["cost"]["calls"] <= compared["estimate"]["calls"]
    assert closed["simulated"] and closed["sources"] == {"model": 24}
    assert true_epsilon(RANKS, closed["winner"]["id"]) <= closed["bound_answered"] <= 0.1


def test_a_large_group_is_led_to_a_poll(ws):
    d = set_up(ws, RANKS)
    assert "call start_poll" in ws.get_deliberation(d)["next_step"]
    plan = ws.plan_run(deliberation_id=d, query="pairwise")
    assert plan["poll"]["taps_per_person"] == 13 and "one person at a time" in plan["notes"][-1]
    assert plan["whole_group"]["taps_per_person"] == pytest.approx(plan["whole_group"]["questions"] / 24, abs=0.05)
    poll = ws.start_poll(d)["poll_id"]
    answer_all(ws, poll, RANKS, ["v1"])
    summary = ws.get_deliberation(d)
    assert poll in summary["next_step"] and summary["yet_to"]["answer_the_poll"]["count"] == 23


def test_a_poll_that_has_nothing_left_to_ask_has_a_leader(ws):
    ranks = two_camps(8, 40)
    d = set_up(ws, ranks)
    poll = ws.start_poll(d, 4)["poll_id"]
    answer_all(ws, poll, ranks)
    assert ws.select_statement(d)["status"] == "no_winner_yet"
    assert ws.manage_poll(poll, "confirm")["status"] == "confirming"
    closed = ws.manage_poll(poll, "close")
    assert true_epsilon(ranks, closed["winner"]["id"]) <= closed["bound_answered"]


def test_fixing_the_leader_does_not_load_and_fit_the_answers_again(ws):
    ranks = two_camps(8, 4)
    poll = ws.start_poll(set_up(ws, ranks))["poll_id"]
    answer_all(ws, poll, ranks)

    def snapshot():
        with ws.db.read() as tx:
            row = tx.polls.get(1)
        return load_snapshot(ws, row)

    before = snapshot()
    assert ws.manage_poll(poll, "confirm")["status"] == "confirming" and snapshot() is before
    ws.submit_preferences("d1", [{"voter_id": "v1", "accepts": ["s1"]}])
    assert snapshot() is not before
