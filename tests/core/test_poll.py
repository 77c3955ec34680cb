from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from support import two_camps

import vetocore as vc
from vetocore.core.asking.steering import next_to_rate, rating_pairs, refit_due


def visit(poll, voter, ratings):
    rated = []
    while question := poll.question(voter):
        rated += question.statements
        poll.answer(question, ratings[rated[-1]])
    return rated


def test_equal_ratings_leave_the_order_unknown():
    assert sorted(rating_pairs({7: 5, 2: 3, 4: 3, 0: 1})) == [(2, 0), (4, 0), (7, 0), (7, 2), (7, 4)]
    poll = vc.Poll(1, 3)
    visit(poll, 0, [4, 4, 4])
    assert poll.confirm(statement=0).bound == Fraction(2, 3)


@pytest.mark.parametrize("voters", [7, 360, 10_000])
def test_a_poll_of_any_size_is_refitted_about_nine_times(voters):
    fits = [0]
    for answers in range(voters * 12 + 1):
        if refit_due(fits[-1], answers, voters, 12):
            fits.append(answers)
    assert 8 <= len(fits[1:]) <= 12


def test_voters_who_all_ask_at_once_see_every_statement_equally():
    shown, rated = np.zeros(60, int), [[] for _ in range(300)]
    for _ in range(12):
        for voter in range(300):
            rated[voter].append(next_to_rate([], shown, rated[voter], 12, voter))
            shown[rated[voter][-1]] += 1
    assert shown.max() - shown.min() <= 2
    assert {len(set(statements)) for statements in rated} == {12}
    assert next_to_rate([], shown, rated[0], 12, 0) is None
    # The seed spreads them even when they all read the same counts.
    assert len({next_to_rate([], np.zeros(60, int), [], 12, voter) for voter in range(300)}) > 55


def test_a_visit_alternates_contenders_with_the_least_shown():
    contenders, shown, rated = [9, 3, 5, 7, 1, 11], np.arange(30) + 100, []
    shown[contenders], shown[29] = 500, 0
    while (statement := next_to_rate(contenders, shown, rated, 12, 1)) is not None:
        rated.append(statement)
    assert rated[:2] == [29, 9]
    assert [turn for turn, statement in enumerate(rated) if statement in contenders] == [1, 2, 4, 7, 9]
    assert next_to_rate([0], [1, 1], [0, 1], 12, 1) is None


def test_a_poll_finds_and_proves_a_statement_that_is_hardly_blocked():
    ranks = two_camps(100, 20)
    poll = vc.Poll(100, 20, 8)
    shown = Counter(j for voter in range(100) for j in visit(poll, voter, 5 - ranks[voter] // 4))
    assert shown.total() == 800 and len(shown) == 20 and min(shown.values()) >= 20
    proof, asked = poll.confirm(), Counter()
    before = proof.bound
    while not proof.done:
        for voter in range(100):
            if question := proof.question(voter):
                proof.answer(question, max(question.statements, key=ranks[voter].__getitem__))
                asked[voter] += 1
    assert max(asked.values()) <= 3
    assert vc.critical_epsilon(vc.Profile.from_ranks(ranks), poll.leader) <= proof.bound <= 0.05 < before


def test_a_poll_that_half_have_finished_has_a_leader_however_thin_its_answers():
    poll = vc.Poll(3, 40, 2)
    ratings = [1 + statement % 5 for statement in range(40)]
    rated = visit(poll, 0, ratings)
    assert poll.leader is None
    rated += visit(poll, 1, ratings)
    assert poll.leader in rated and poll.confirm().bound > 0.8


def test_the_same_seed_gives_the_same_poll():
    ratings = 5 - two_camps(6, 10) // 2

    def questions(seed):
        poll = vc.Poll(6, 10, 4, seed=seed)
        return [visit(poll, voter, ratings[voter]) for voter in range(6)], poll.leader

    assert questions(1) == questions(1) != questions(2)


def test_people_and_statements_come_and_go_and_keep_their_numbers():
    ratings = [1, 2, 3, 4, 5]
    poll = vc.Poll(0, 4, 3)
    first, second, third, absent = (poll.add_voter(weight) for weight in (1, 1, 2, 4))
    visit(poll, first, ratings)
    visit(poll, second, ratings)
    late = poll.add_statement()
    assert late == 4 and late in visit(poll, third, ratings)
    poll.withdraw_voter(first)
    poll.withdraw_statement(0)
    assert poll.question(second) is None
    assert (poll.voters, poll.statements) == ([1, 2, 3], [1, 2, 3, 4])
    assert (poll.profile.voter_ids, poll.profile.ids) == (("v2", "v3", "v4"), ("s2", "s3", "s4", "s5"))
    proof = poll.confirm(statement=late)
    assert proof.leader == late and proof.question(absent) is None
    while not proof.done:
        for voter in (second, third):
            if question := proof.question(voter):
                assert late in question.statements and 0 not in question.statements
                proof.answer(question, min(question.statements))
    assert (proof.bound, proof.bounds.invited) == (0, Fraction(4, 7) - Fraction(1, 4))


def test_a_question_about_a_withdrawn_statement_lapses():
    poll = vc.Poll(1, 3)
    question = poll.question(0)
    poll.withdraw_statement(question.statements[0])
    with pytest.raises(vc.VetocoreError, match="open question"):
        poll.answer(question, 3)
    assert poll.question(0) not in (question, None)


def test_ratings_repeat_and_undo():
    poll = vc.Poll(1, 4, 2)
    first = poll.question(0)
    assert poll.question(0) == first
    poll.answer(first, 3)
    poll.answer(first, 3)
    second = poll.question(0)
    poll.answer(second, 5)
    assert poll.question(0) is None and poll.leader == second.statements[0]
    with pytest.raises(vc.VetocoreError, match="already has the rating 5"):
        poll.answer(second, 1)
    poll.undo(0)
    assert poll.question(0) == second and poll.profile.answer_counts == [1]
    poll.answer(second, 1)
    assert poll.leader == first.statements[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda poll: vc.Poll(2, 3, 1), "`per_person` must be a whole number, 2 or more"),
        (lambda poll: vc.Poll(-2, 3), "`weights` must be"),
        (lambda poll: vc.Poll(10**12, 3), "past the limit"),
        (lambda poll: vc.Poll(2, [1, -1]), "A mass must be"),
        (lambda poll: vc.Poll(2, 3, seed="x"), "`seed` must be"),
        (lambda poll: vc.Poll(0, 3).profile, "needs a voter"),
        (lambda poll: poll.add_voter(float("nan")), "A weight must be"),
        (lambda poll: poll.question(2), "no voter 2"),
        (lambda poll: poll.withdraw_statement("s1"), "no statement s1"),
        (lambda poll: poll.answer(poll.question(0), 6), "from 1 .worst. to 5"),
        (lambda poll: poll.answer(poll.question(0), 2.5), "from 1 .worst. to 5"),
        (lambda poll: poll.answer(0, 3), "Give the Question"),
        (lambda poll: poll.undo(0), "no rating to undo"),
        (lambda poll: poll.confirm(), "no winner yet"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(vc.VetocoreError, match=message):
        call(vc.Poll(2, 3))
