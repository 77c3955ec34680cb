"""The library's polls, proofs, estimates, camps and copies take any argument with a result or one clear error."""

from contextlib import suppress

import numpy as np
import pytest
from support import two_camps

import vetocore as vc

JUNK = [
    *(None, True, -1, 0, 1, 99, 10**30, 0.5, 1.0, float("nan"), float("inf"), np.int8(1), np.array([1, 2])),
    *("", "s1", "\ud800", b"s1", object(), {}, {"s1": 1}, {0, 1}),
    *([], [None], [-1], [0, 1], ["s1"], [[]], [[0]], [[0, 0]], [[0, 99]], [[0, None]], [[0, 1], [1, 2]], [[[0]]]),
    *(vc.Question(0, ()), vc.Question(99, (0,)), vc.Question(0, (0, 99)), vc.Question(0, None), vc.Question([], (0,))),
]
RANKS = two_camps(4, 4).astype(float)
FULL = vc.Profile.from_ranks(RANKS)
SPARSE = vc.Profile.from_ranks(np.where(np.eye(4), np.nan, RANKS))


def poll(weights=3, mass=4, per_person=2, seed=0):
    made = vc.Poll(weights, mass, per_person, seed=seed)
    for voter in made.voters[:1]:
        if question := made.question(voter):
            made.answer(question, 4)
            made.question(voter)
    return made


def asked(proof):
    return next(filter(None, map(proof.question, range(len(proof.profile.ranks)))), None)


def use_proof(profile=SPARSE, leader=0, follow_up=2, predictions=FULL, seed=0):
    proof = vc.Proof(profile, leader, follow_up, predictions=predictions, seed=seed)
    return asked(proof), proof.bound


def answer_poll(question=..., rating=3):
    made = poll()
    made.answer(made.question(0) if question is ... else question, rating)
    return made.profile


def answer_proof(question=..., least=0):
    proof = vc.Proof(SPARSE, 0)
    open_question = asked(proof)
    proof.answer(open_question if question is ... else question, least)
    return proof.bound


def on_poll(method):
    def call(**arguments):
        made = poll()
        return getattr(made, method)(**arguments), made.profile

    return call


def on_proof(method):
    def call(**arguments):
        proof = vc.Proof(SPARSE, 0)
        proof.answer(proof.question(0), 0)
        return getattr(proof, method)(**arguments), proof.bound

    return call


def confirm_again(statement, follow_up):
    return asked(vc.Proof(SPARSE, 0).confirm(statement, follow_up))


# Each with arguments that work.
CALLS = {
    "Poll": (poll, {"weights": 3, "mass": 4, "per_person": 2, "seed": 0}),
    "Poll.question": (on_poll("question"), {"voter": 1}),
    "Poll.answer": (answer_poll, {"question": ..., "rating": 3}),
    "Poll.undo": (on_poll("undo"), {"voter": 0}),
    "Poll.add_voter": (on_poll("add_voter"), {"weight": 2}),
    "Poll.add_statement": (on_poll("add_statement"), {"mass": 2}),
    "Poll.withdraw_voter": (on_poll("withdraw_voter"), {"voter": 0}),
    "Poll.withdraw_statement": (on_poll("withdraw_statement"), {"statement": 0}),
    "Poll.confirm": (lambda **given: asked(poll().confirm(**given)), {"follow_up": 2, "statement": 0}),
    "Proof": (use_proof, {"profile": SPARSE, "leader": 0, "follow_up": 2, "predictions": FULL, "seed": 0}),
    "Proof.question": (on_proof("question"), {"voter": 1}),
    "Proof.answer": (answer_proof, {"question": ..., "least": 0}),
    "Proof.undo": (on_proof("undo"), {"voter": 0}),
    "Proof.confirm": (confirm_again, {"statement": 1, "follow_up": 2}),
    "estimate": (vc.estimate, {"profile": SPARSE, "seed": 0}),
    "find_camps": (vc.find_camps, {"profile": FULL, "seed": 0}),
    "merged": (vc.merged, {"profile": SPARSE, "groups": [[0, 1]]}),
    "winner_if_merged": (
        vc.winner_if_merged,
        {"profile": FULL, "groups": [[0, 1]], "winner": 0, "rule": "veto_by_consumption", "seed": 0, "epsilon": None},
    ),
    "similar_statements": (vc.similar_statements, {"profile": FULL}),
    "similar_texts": (vc.similar_texts, {"texts": ["Open later", "Open later!"], "new": [1]}),
}


@pytest.mark.parametrize("name", CALLS)
def test_any_one_argument_gives_a_result_or_a_clear_error(name):
    call, valid = CALLS[name]
    call(**valid)
    faults = []
    for key in valid:
        for junk in JUNK:
            try:
                with suppress(vc.VetocoreError):
                    call(**{**valid, key: junk})
            except Exception as error:
                faults.append(f"{key}={junk!r}: {error!r}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("call", "limit"),
    [
        (lambda: vc.Poll(200_001, 2), "200,000"),
        (lambda: vc.Poll(2, [1] * 10_001), "10,000"),
        (lambda: vc.Poll(5_000, 5_000), "20,000,000"),
        (lambda: vc.similar_texts(["a"] * 20_001), "20,000"),
    ],
)
def test_work_past_a_limit_is_refused(call, limit):
    with pytest.raises(vc.VetocoreError, match=f"past the limit of {limit}"):
        call()
