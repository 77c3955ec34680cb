"""The library's `Poll` and a stored poll follow one policy, so the same people get the same questions and result."""

import pytest
from support import set_up, two_camps

import vetocore as vc

RANKS = two_camps(10, 9, seed=3)


def reply(voter, statements):
    """For a voter and statements numbered from 1: a rating, the statement liked less, or None for a skip."""
    if (voter + sum(statements)) % 7 == 0:
        return None
    if len(statements) == 1:
        return 5 - int(RANKS[voter - 1, statements[0] - 1]) // 2
    return max(statements, key=lambda number: RANKS[voter - 1, number - 1])


def visit_both(ws, poll_id, in_memory, voter):
    asked = 0
    while served := ws.poll_questions(poll_id, [f"v{voter}"])["questions"]:
        question = in_memory.question(voter)
        assert question and served[0]["statement_ids"] == [f"s{number}" for number in question.statements]
        answer = reply(voter, question.statements)
        if answer is None:
            in_memory.skip(question)
            given = {"skip": True}
        else:
            in_memory.answer(question, answer)
            given = {"rating": answer} if served[0]["kind"] == "rate" else {"least_preferred": f"s{answer}"}
        ws.answer_poll(poll_id, [{"question_id": served[0]["question_id"], **given}], source="person")
        asked += 1
    assert in_memory.question(voter) is None
    return asked


@pytest.mark.parametrize("one_visit", [False, True])
def test_both_ask_the_same_questions_and_reach_the_same_leader_and_bounds(ws, one_visit):
    poll_id = ws.start_poll(set_up(ws, RANKS), 4, seed=5, one_visit=one_visit)["poll_id"]
    poll = vc.Poll(11, 10, 4, seed=5, one_visit=one_visit)
    # Numbers seed the choices, and stored ones begin at 1.
    poll.withdraw_voter(0)
    poll.withdraw_statement(0)
    leaders = []
    for voter in range(1, 11):
        visit_both(ws, poll_id, poll, voter)
        if voter in (1, 5, 10):
            leaders.append(poll.leader)
            assert ws.manage_poll(poll_id).get("winner", {}).get("id") == (poll.leader and f"s{poll.leader}")
    assert leaders[0] is None and None not in leaders[1:]

    proof = poll.confirm()
    if not one_visit:
        ws.manage_poll(poll_id, "confirm")
        while not proof.done:
            assert sum(visit_both(ws, poll_id, proof, voter) for voter in range(1, 11))
            status = ws.manage_poll(poll_id)
        assert not status["comparisons_wanted"] and ("refuted" in status) == bool(proof.refuted)
    closed = ws.manage_poll(poll_id, "close")
    assert closed["comparisons"] and closed["winner"]["id"] == f"s{proof.leader}"
    assert closed["bound_answered"] == float(proof.bound)
