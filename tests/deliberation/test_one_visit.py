"""Polls in which people come once, polls that follow a rule, and the bound that allows for slips."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from rated_groups import as_poll, two_camps_ratings
from support import answer_all, brute_force, check_result, set_up, two_camps
from world import World

import vetocore as vc
from vetocore.core import epsilon


def visit(ws, poll, voter, rating_of):
    """One person answers until nothing is left. Of two that they rate alike, they like the later one less."""
    asked = []
    while questions := ws.poll_questions(poll, [voter])["questions"]:
        (question,) = questions
        shown = [int(id_[1:]) - 1 for id_ in question["statement_ids"]]
        if question["kind"] == "rate":
            answer = {"rating": int(rating_of(shown[0]))}
        else:
            answer = {"least_preferred": f"s{min(shown, key=lambda j: (rating_of(j), -j)) + 1}"}
        ws.answer_poll(poll, [{"question_id": question["question_id"], **answer}], source="person")
        asked.append(question)
    return asked


def test_comparisons_follow_the_ratings_and_the_bound_holds_for_those_who_judged(ws):
    ranks = two_camps(9, 8)
    poll = ws.start_poll(set_up(ws, ranks), 4, 2, one_visit=True)["poll_id"]
    visits = [answer_all(ws, poll, ranks, [f"v{k}"]) for k in range(1, 10)]
    for asked in visits:
        kinds = [question["kind"] for question in asked]
        assert kinds == ["rate"] * 4 + ["compare"] * (len(kinds) - 4) and len(kinds) <= 6
    closed = ws.manage_poll(poll, "close")
    check_result("manage_poll", closed)
    winner = closed["winner"]["id"]
    judges = [row for row, asked in enumerate(visits) if any(winner in each["statement_ids"] for each in asked)]
    prefers = (ranks < ranks[:, [int(winner[1:]) - 1]])[judges].tolist()
    assert closed["comparisons"] >= 9 and closed["judged"] == len(judges)
    assert brute_force(prefers, [1] * len(judges), [1] * 8) <= closed["bound_judged"] + 1e-9
    assert closed["bound_careful"] >= closed["bound_answered"]
    assert not any("without confirming" in note for note in closed["notes"])


@pytest.mark.parametrize("seed", range(2))
def test_twelve_who_come_once_and_propose_as_they_go_get_the_trade(ws, seed):
    world = World(12, seed)
    order = np.random.default_rng(seed).permutation(12).tolist()
    texts = [world.proposal(member) for member in order]
    texts[4] = "Plan " + " ".join(f"{side:+.2f}" for side in np.sign(world.cares[0] - world.cares[-1]))
    d = ws.create_deliberation("A plan", rule="accepted_core", seed=seed)["deliberation_id"]
    poll, seen = ws.start_poll(d, one_visit=True)["poll_id"], Counter()
    for turn, member in enumerate(order):
        ws.add_voters(d, [f"Member {member}"])
        ws.add_statements(d, [{"text": texts[turn], "author": f"v{turn + 1}"}])
        asked = visit(ws, poll, f"v{turn + 1}", lambda j, member=member: world.ratings(texts[j])[member])
        assert len(asked) <= 15
        seen.update({id_ for question in asked for id_ in question["statement_ids"]})
    closed = ws.manage_poll(poll, "close")
    assert (closed["winner"]["id"], closed["verdict"], closed["judged"]) == ("s5", "common_ground", 8)
    assert closed["unjudged"] == [id_ for id_ in sorted(seen, key=lambda id_: int(id_[1:])) if seen[id_] < 5]
    assert closed["unjudged"] == ["s9", "s10", "s11", "s12"] and "not cover 4 statements" in closed["covers"]


@pytest.mark.parametrize(("rule", "plans"), [("veto_by_consumption", 10), ("accepted_core", 29)])
def test_a_trade_that_both_camps_accept_is_named_or_wins(ws, rule, plans):
    ratings, _ = two_camps_ratings(40, 0, with_trade=True, plans=plans)
    ratings[:, -1] = 4  # Each camp likes its own plans better, so the larger one can block the trade.
    d = ws.create_deliberation("A plan", rule=rule)["deliberation_id"]
    ws.add_voters(d, [f"Member {k}" for k in range(40)])
    ws.add_statements(d, [f"Plan {j}" for j in range(plans + 1)])
    poll = ws.start_poll(d, one_visit=True)["poll_id"]
    for row in np.random.default_rng(0).permutation(40):
        visit(ws, poll, f"v{row + 1}", ratings[row].__getitem__)
    closed = ws.manage_poll(poll, "close")
    if rule == "accepted_core":
        assert (closed["winner"]["id"], closed["verdict"]) == (f"s{plans + 1}", "common_ground")
    else:
        assert (closed["bridge"]["id"], closed["verdict"]) == (f"s{plans + 1}", "divided")


def library_poll(ratings, **terms):
    poll = vc.Poll(*np.shape(ratings), **terms)
    for voter, row in enumerate(ratings):
        while question := poll.question(voter):
            poll.answer(question, row[question.statements[0]])
    return poll


def test_the_papers_rule_prefers_an_unblocked_statement_that_every_camp_accepts():
    # The first has the most support, and is unblocked, but the smaller camp rejects it.
    ratings = [[5, 4, 3, 2, 1, 1]] * 13 + [[2, 3, 1, 1, 5, 4]] * 7
    truth = vc.Profile.from_ratings(ratings)
    assert vc.select(truth).winner.index == 0 and vc.critical_epsilon(truth, 1) == 0
    assert library_poll(ratings).leader == 1


def test_a_poll_follows_its_rule_and_a_block_does_not_refute_what_that_rule_allows():
    ratings = [[5, 5, 5, 3, 1]] * 14 + [[1, 1, 1, 3, 5]] * 6
    assert library_poll(ratings).leader in (0, 1, 2)
    poll = library_poll(ratings, rule="accepted_core")
    proof = poll.confirm()
    assert poll.leader == 3 and proof.bounds.at_least == Fraction(3, 10) and proof.refuted is None
    assert poll.confirm(statement=0).refuted == vc.Refutation("unaccepted", 0, 3)


def test_closing_moves_on_from_a_fixed_leader_that_the_rule_does_not_allow(ws):
    ratings = np.array([[5, 5, 5, 3, 1]] * 14 + [[1, 1, 1, 3, 5]] * 6)
    d = ws.create_deliberation("A plan", rule="accepted_core")["deliberation_id"]
    ws.add_voters(d, [f"Member {k}" for k in range(20)])
    ws.add_statements(d, list("ABCDE"))
    poll = ws.start_poll(d)["poll_id"]
    given = [{"voter_id": f"v{k}", "ratings": row.tolist()} for k, row in enumerate(ratings, 1)]
    ws.answer_poll(poll, given, source="person")
    status = ws.manage_poll(poll, "confirm", statement_id="s1", language="de")
    assert status["refuted"]["next"]["id"] == "s4" and "Als Nächstes kommt s4" in status["refuted"]["sentence"]
    assert status["summary"].startswith("Die Umfrage läuft noch.")
    assert ws.manage_poll(poll, "close")["winner"]["id"] == "s4"


def test_the_careful_bound_leaves_out_lucky_slips():
    # All forty like eight statements better than the leader, so its ε is 0.8. Four slip, each on a different one.
    ratings = np.tile([5, 5, 4, 4, 4, 4, 4, 4, 3, 1], (40, 1))
    ratings[range(4), range(2, 6)] = 2
    proof = vc.Proof(as_poll(ratings), 8)
    assert Fraction(7, 10) == proof.bound < proof.bound_careful <= Fraction(4, 5)


def test_a_status_computes_the_leaders_lower_bound_once(ws, monkeypatch):
    ranks = two_camps(9, 8)
    poll = ws.start_poll(set_up(ws, ranks), 4)["poll_id"]
    answer_all(ws, poll, ranks)
    ws.manage_poll(poll, "confirm")
    bounds, network = [], epsilon.Network
    monkeypatch.setattr(epsilon, "Network", lambda profile, bound: bounds.append(bound) or network(profile, bound))
    assert ws.manage_poll(poll)["bound_answered"] > 0 and bounds.count("lower") == 1
