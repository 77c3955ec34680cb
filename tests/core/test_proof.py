import json
from dataclasses import asdict, replace
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from support import brute_force, random_ranks, two_camps

import vetocore as vc
from vetocore.core.asking.bounds import ProvedBounds, proved_bounds
from vetocore.core.asking.comparisons import next_to_compare, plan_proof, with_comparisons
from vetocore.core.asking.steering import with_ratings


def blank(voters, statements, weights=None, mass=None):
    return vc.Profile.from_ranks(np.full((voters, statements), np.nan), weights, mass)


def visit(proof, voter, ranks):
    asked = 0
    while question := proof.question(voter):
        proof.answer(question, max(question.statements, key=ranks[voter].__getitem__))
        asked += 1
    return asked


def finish(proof, ranks):
    while not proof.done:
        assert sum(visit(proof, voter, ranks) for voter in range(len(ranks)))
    return proof


def amounts(rng, size):
    values = rng.choice(np.array([0, 1, 1, 2, 5, Fraction(1, 3)]), size).tolist()
    return values if any(values) else [1] * size


def possible_views(pairs, statements, leader):
    """Every set of statements that a strict order agreeing with these (better, worse) pairs puts above the leader."""
    orders = (rank for rank in permutations(range(statements)) if all(rank[a] < rank[b] for a, b in pairs))
    return {tuple(place < rank[leader] for place in rank) for rank in orders}


def check_bounds(proof, said, weights, mass, present):
    """Both bounds are the worst ε over all the orders that agree with what was said, so neither is ever too low."""
    views = [possible_views(pairs, len(mass), proof.leader) for pairs in said]
    assert proof.bounds.invited == max(brute_force(case, weights, mass) for case in product(*views))
    if any(weights[voter] for voter in present):
        cases = product(*(views[voter] for voter in present))
        epsilons = [brute_force(case, [weights[voter] for voter in present], mass) for case in cases]
        assert (proof.bounds.at_least, proof.bound) == (min(epsilons), max(epsilons))


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_for_every_strict_order_that_agrees_with_a_poll(seed):
    rng = np.random.default_rng(seed)
    voters, statements = [(3, 4), (4, 3), (2, 5), (4, 4)][seed % 4]
    weights, mass = amounts(rng, voters), amounts(rng, statements)
    poll = vc.Poll(weights, mass, per_person=int(rng.integers(2, 5)), seed=seed)
    ratings = [{} for _ in range(voters)]
    for voter in rng.integers(voters - seed % 3 // 2, size=10).tolist():
        if question := poll.question(voter):
            ratings[voter][question.statements[0]] = rating = int(rng.integers(2, 5))
            poll.answer(question, rating)
        if ratings[voter] and rng.random() < 0.15:
            poll.undo(voter)
            ratings[voter].popitem()
    present = [voter for voter in range(voters) if ratings[voter]]
    said = [[(a, b) for a, b in permutations(given, 2) if given[a] > given[b]] for given in ratings]
    proof = poll.confirm(2, int(rng.integers(statements)))
    check_bounds(proof, said, weights, mass, present)
    for voter in rng.integers(voters, size=8).tolist():
        if question := proof.question(voter):
            better, worse = rng.permutation(question.statements).tolist()
            proof.answer(question, worse)
            said[voter].append((better, worse))
            if rng.random() < 0.3:
                proof.undo(voter)
                said[voter].pop()
    check_bounds(proof, said, weights, mass, present)


@pytest.mark.parametrize("seed", range(40))
def test_a_plan_asks_nothing_implied_and_stops_just_when_the_bound_cannot_improve(seed):
    rng = np.random.default_rng(seed)
    voters, statements = (70, 40) if seed % 10 == 0 else rng.integers(2, 8, 2).tolist()
    ranks, leader = two_camps(voters, statements, seed), int(rng.integers(statements))
    weights, mass = amounts(rng, voters), amounts(rng, statements)
    ratings = {
        voter: {j: -(row[j] * 3 // statements) for j in rng.integers(statements, size=4).tolist()}
        for voter, row in enumerate(ranks)
    }
    profile = with_ratings(blank(voters, statements, weights, mass), ratings)
    said = [[(a, b) for a, b in permutations(given, 2) if given[a] > given[b]] for given in ratings.values()]
    left = rng.integers(4, size=voters)
    chances = rng.choice([0, 0.3, 0.9, 1], (voters, statements))
    for _ in range(left.sum() + 1):
        profile = with_comparisons(profile, dict(enumerate(said)))
        above = profile.compare(leader)[0]
        # The best case: everyone who may be asked puts the leader above all that they can.
        hopeful = np.where(left[:, None] > 0, ~above, profile.compare(leader)[1])
        hopeful[:, leader] = True
        best = vc.critical_epsilon(vc.Profile.from_ranks(hopeful.astype(int), weights, mass), leader)
        plan = plan_proof(profile, leader, left, chances, standby=seed % 3 > 0)
        assert bool(plan.questions) == (best < vc.critical_epsilon(profile, leader))
        if not plan.questions:
            return
        json.dumps(asdict(plan))
        for row, listed in plan.questions.items():
            answers = {}
            assert weights[row] and 1 <= plan.needed[row] <= len(listed) <= left[row]
            while (j := next_to_compare(listed, plan.needed[row], answers, left[row])) is not None:
                known = vc.Profile.from_pairs([said[row]], range(statements)).compare(leader)
                assert j != leader and mass[j] and not known[0][0, j] and not known[1][0, j]
                answers[j] = bool(ranks[row, leader] < ranks[row, j])
                said[row].append((leader, j) if answers[j] else (j, leader))
                left[row] -= 1
    pytest.fail("The plan never ended.")


def test_right_chances_prove_an_unblocked_statement_with_one_question_each_at_most():
    ranks = two_camps(120, 30)
    leader = vc.epsilon_core(vc.Profile.from_ranks(ranks))[0]
    profile = blank(120, 30)
    plan = plan_proof(profile, leader, [1] * 120, ranks >= ranks[:, [leader]], standby=False)
    # Four voters fill the leader's own mass, and need no question.
    assert len(plan.questions) == 116
    pairs = {row: [tuple(sorted((leader, j), key=ranks[row].__getitem__))] for row, (j,) in plan.questions.items()}
    assert vc.critical_epsilon(with_comparisons(profile, pairs), leader) == 0


def test_a_fallback_is_offered_only_after_a_no():
    assert next_to_compare([4, 7, 9], 1, {}, 3) == 4
    assert next_to_compare([4, 7, 9], 1, {4: True}, 2) is None
    assert next_to_compare([4, 7, 9], 1, {4: False}, 2) == 7
    assert next_to_compare([4, 7, 9], 2, {2: True, 4: True}, 1) == 7
    assert next_to_compare([4, 7, 9], 1, {4: False}, 0) is None


def test_absentees_count_against_the_leader_only_among_the_invited():
    profile = vc.Profile.from_ranks([[1, 2, 3, 4], [None] * 4, [None] * 4], weights=[2, 1, 1])
    assert proved_bounds(profile, 0) == ProvedBounds(0, Fraction(1, 4), 0)
    assert proved_bounds(with_ratings(profile, {1: {0: 3, 1: 3}}), 0).answered == Fraction(1, 12)


def test_comparisons_join_a_ballot_and_keep_its_ties():
    profile = with_comparisons(vc.Profile.from_ranks([[None, 1, 1, 2, 0]]), {0: [(0, 1)]})
    assert profile.compare(0)[1].tolist() == [[False, True, True, True, False]]


def test_contradictory_answers_and_merged_ballots_are_not_asked_about():
    cycle = vc.Profile.from_pairs([[(0, 1), (1, 2), (2, 0)]], range(4))
    assert plan_proof(cycle, 0, [3], np.ones((1, 4))).questions == {0: [3]}
    merged = replace(blank(2, 4), counts=(5, 1), weights=(5, 1))
    assert list(plan_proof(merged, 0, [3, 3], np.ones((2, 4))).questions) == [1]


def test_the_proof_goes_on_without_those_who_do_not_come_back():
    ranks = two_camps(80, 10)
    leader = vc.select(vc.Profile.from_ranks(ranks)).winner.index
    proof = vc.Proof(blank(80, 10), leader, predictions=vc.Profile.from_ranks(ranks))
    for voter in list(range(40)) * 5:
        visit(proof, voter, ranks)
    assert proof.bound <= vc.critical_epsilon(vc.Profile.from_ranks(ranks[:40]), leader) + Fraction(1, 20)
    assert proof.bounds.invited >= Fraction(2, 5) and not proof.done


def test_nobody_is_asked_once_the_bound_is_0_though_the_plan_lists_them():
    # One more voter who puts the leader first completes the proof, and any of the 21 others would do.
    profile = vc.Profile.from_pairs([[(0, 1)]] * 19 + [[(2, 1)]] * 21, range(3), mass=[1, 1, 0])
    proof = vc.Proof(profile, 0)
    assert [visit(proof, voter, [[0, 2, 1]] * 40) for voter in range(19, 40)] == [1] + [0] * 20
    assert proof.bound == 0


def test_predictions_steer_and_are_marked_but_prove_nothing():
    ranks = two_camps(60, 12)
    truth = vc.Profile.from_ranks(ranks)
    leader = vc.select(truth).winner.index
    right = vc.Proof(blank(60, 12), leader, predictions=truth)
    assert right.bound == Fraction(11, 12)
    finish(right, ranks)
    assert right.bound == 0 and right.predicted.right == right.predicted.checked == right.asked <= 70
    wrong = finish(vc.Proof(blank(60, 12), leader, predictions=vc.Profile.from_ranks(-ranks)), ranks)
    assert wrong.predicted.right == 0 and wrong.predicted.checked == wrong.asked > right.asked
    assert vc.Proof(truth, leader).predicted is None


def test_a_blocked_leader_is_refuted_and_the_next_keeps_the_answers():
    ranks = np.tile([0, 1, 2], (12, 1))
    proof = finish(vc.Proof(vc.Profile.from_pairs([[("a", "b")]] * 12, "abc"), "c"), ranks)
    assert (proof.refuted.reason, proof.refuted.next) == ("blocked", 0)
    # The true ε is 2/3, but nobody is asked once a block is proved.
    assert 0.02 < proof.refuted.at_least < Fraction(2, 3) and proof.asked < 12
    second = proof.confirm(proof.refuted.next)
    assert second.bound == 0 and second.done and second.refuted is None and second.question(0) is None


def test_the_estimate_refutes_only_a_clear_loser_that_is_not_proved():
    # Half rate the first statement 1 and half the second 5. Nobody rates both, so no block is proved.
    given = {voter: {0: 1, 2: 1} if voter % 2 else {1: 5, 2: 1} for voter in range(60)}
    profile = with_ratings(blank(60, 3), given)
    assert vc.Proof(profile, 0).refuted == vc.Refutation("overtaken", 0, 1)
    assert vc.Proof(profile, 1).refuted is None


def test_answers_repeat_and_undo():
    proof = vc.Proof(blank(2, 2), 0, predictions=vc.Profile.from_ranks([[0, 1]] * 2))
    question = proof.question(1)
    assert proof.question(1) == question and sorted(question.statements) == [0, 1]
    proof.answer(question, 1)
    proof.answer(question, 1)
    assert (proof.asked, proof.bounds.invited, proof.done) == (1, 0, True)
    with pytest.raises(vc.VetocoreError, match="Call `undo` first"):
        proof.answer(question, 0)
    proof.undo(1)
    assert (proof.asked, proof.bound, proof.question(1)) == (0, Fraction(1, 2), question)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: vc.Proof(random_ranks(2, 3, 0), 0), "Give a Profile"),
        (lambda p: vc.Proof(p, 3), "not a statement"),
        (lambda p: vc.Proof(p, 0, -1), "`follow_up` must be"),
        (lambda p: vc.Proof(p, 0, seed=0.5), "`seed` must be"),
        (lambda p: vc.Proof(p, 0, predictions=blank(3, 3)), "same voters and statements"),
        (lambda p: vc.Proof(p, 0).question(2), "no voter 2"),
        (lambda p: vc.Proof(p, 0).undo(0), "no comparison to undo"),
        (lambda p: vc.Proof(p, 0).answer(0, 1), "Give the Question"),
        (lambda p: vc.Proof(p, 0).answer(vc.Question(0, (0, 1)), 2), "not asked about"),
        (lambda p: vc.Proof(p, 0).answer(vc.Question(0, (0, 1)), 1), "not voter 0's open question"),
        (lambda p: plan_proof(p, 0, [1], np.ones((2, 3))), "`left`"),
        (lambda p: plan_proof(p, 0, [1, 1], np.full((2, 3), np.nan)), "`chances`"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(vc.VetocoreError, match=message):
        call(blank(2, 3))
