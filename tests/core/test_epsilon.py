import json
import threading
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from support import DATA, brute_force, cases, needs_data, two_camps

import vetocore as vc
from vetocore.core import epsilon
from vetocore.core.flow import choice, plain, rows, subsets


def prefers(ranks, target, unknown):
    return [
        [j != target and (unknown if None in (rank, row[target]) else rank < row[target]) for j, rank in enumerate(row)]
        for row in ranks
    ]


@given(cases(missing=True))
@settings(max_examples=400)
def test_bounds_and_objections_match_the_definition(case):
    ranks, weights, mass = case
    profile = vc.Profile.from_ranks(ranks, weights, mass)
    for j, scored in enumerate(vc.score(profile, estimates=False)):
        high, low = (brute_force(prefers(ranks, j, unknown), weights, mass) for unknown in (True, False))
        assert (vc.critical_epsilon(profile, j), vc.critical_epsilon(profile, j, "lower")) == (high, low)
        assert (scored.epsilon, scored.epsilon_min) == (float(high), float(low))
        assert (scored.objection is not None) == (high > 0)
        for objection in filter(None, (scored.objection, scored.certain_objection)):
            table = prefers(ranks, j, not objection.certain)
            assert all(table[i][k] for i, k in product(objection.voters, objection.statements))
            share = Fraction(sum(weights[i] for i in objection.voters)) / sum(weights)
            share += Fraction(sum(mass[k] for k in objection.statements)) / sum(mass)
            assert share - 1 == (low if objection.certain else high)


@given(st.lists(st.lists(st.tuples(*[st.integers(0, 3)] * 2), max_size=5), min_size=1, max_size=4))
def test_pairs_are_closed_under_transitivity(answers):
    """Against the rankings that agree with each voter's answers."""
    answers = [[pair for pair in pairs if pair[0] != pair[1]] for pairs in answers]
    profile = vc.Profile.from_pairs(answers, range(4))
    fits = [[r for r in permutations(range(4)) if all(r[a] < r[b] for a, b in pairs)] for pairs in answers]
    assert {voter for voter, _ in profile.contradictions} == {f"v{i + 1}" for i, fit in enumerate(fits) if not fit}
    for target, (bound, test) in product(range(4) if all(fits) else (), (("lower", all), ("upper", any))):
        table = [[test(r[j] < r[target] for r in fit) for j in range(4)] for fit in fits]
        assert vc.critical_epsilon(profile, target, bound) == brute_force(table, [1] * len(fits), [1] * 4)


def test_a_cycle_is_reported_and_proves_nothing():
    profile = vc.Profile.from_pairs([[("a", "b"), ("b", "c"), ("c", "a"), ("a", "d")]], "abcd")
    assert profile.contradictions == [("v1", ["s1", "s2", "s3"])]
    assert vc.critical_epsilons(profile, "lower").tolist() == [0, 0, 0, 0.25]
    assert "cycle" in " ".join(vc.select(profile).notes)


def test_what_followed_through_a_dropped_statement_stays():
    profile = vc.Profile.from_pairs([[("a", "b"), ("b", "c")], [("c", "a")]], "abcd").subset(statements=[2, 0])
    assert profile.ranks.tolist() == [[1, 0], [0, 1]]


def by_scipy(ranks, target):
    n, m = ranks.shape
    graph = np.zeros((n + m + 2, n + m + 2), np.int32)
    graph[-2, :n], graph[n:-2, -1], graph[:n, n:-2] = m, n, (ranks >= ranks[:, [target]]) * m
    return 1 - Fraction(int(maximum_flow(csr_array(graph), n + m, n + m + 1).flow_value), n * m)


SOLVERS = ["plain", "plain, shared", "compiled", "compiled, shared", "threads"]


def blocks_by(solver, profile, bound="upper"):
    """Every statement's block by one solver, whichever would have been chosen."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subsets, "worthwhile", lambda *shape: solver == "subsets")
        patch.setattr(plain, "SHARE_FROM", 0 if "shared" in solver else 10**9)
        patch.setattr(choice, "COMPILE_ABOVE", 0 if solver == "threads" else 10**18)
        patch.setattr(rows, "BATCH_CELLS", 100_000)
        if solver.startswith("plain"):
            patch.setattr(choice, "compiler", choice.Compiler())
        elif solver != "subsets":
            choice.compiler.start()
            choice.compiler.wait()
            assert choice.compiler.solver
        return epsilon.blocks(profile, range(profile.statement_count), bound)


@pytest.mark.parametrize("shape", [(150, 70), (40, 130), (30, 64), (400, 9)])
@pytest.mark.parametrize("coarse", [1, 7])
def test_every_solver_matches_scipy(shape, coarse):
    ranks = two_camps(*shape) // coarse
    profile = vc.Profile.from_ranks(ranks)
    chosen = epsilon.blocks(profile, range(shape[1]))
    assert [block.epsilon for block in chosen] == [by_scipy(ranks, j) for j in range(shape[1])]
    for solver in SOLVERS:
        assert blocks_by(solver, profile) == chosen, solver


@given(cases(missing=True), st.sampled_from(["upper", "lower"]))
def test_every_solver_gives_the_same_objections(case, bound):
    profile = vc.Profile.from_ranks(*case)
    by_subsets = blocks_by("subsets", profile, bound)
    for solver in SOLVERS:
        assert blocks_by(solver, profile, bound) == by_subsets, solver


def test_small_calls_never_wait_for_the_compiler_but_come_to_use_it(monkeypatch):
    from vetocore.core.flow import compiled

    compiler, loading, go_on = choice.Compiler(), threading.Event(), threading.Event()
    monkeypatch.setattr(choice, "compiler", compiler)
    monkeypatch.setattr(compiled, "warm_up", lambda: (loading.set(), go_on.wait(60)))
    profile = vc.Profile.from_ranks(two_camps(100, 100))
    first = vc.critical_epsilons(profile).tolist()
    assert not loading.is_set()
    try:
        for _ in range(45):
            assert vc.critical_epsilons(profile).tolist() == first
        assert loading.wait(60) and compiler.solver is None
    finally:
        go_on.set()
    compiler.wait()
    assert compiler.solver is compiled.CompiledSolver
    assert vc.critical_epsilons(profile).tolist() == first


def test_the_core_is_exact_at_the_boundary():
    profile = vc.Profile.from_ranks([[0, 1], [1, 0]], weights=[0.8, 0.2])
    assert 0.8 + 0.5 - 1 != 0.3
    assert (vc.epsilon_core(profile, 0.3), vc.epsilon_core(profile, 0.29999999)) == ([0, 1], [0])
    thirds = vc.Profile.from_ranks([[0, 1], [1, 0]], weights=[2 / 3, 1 / 3], mass=[1, 2])
    assert vc.critical_epsilons(thirds).tolist() == [0, 0]
    assert vc.veto_core(thirds) == [0]


def test_the_objection_reads_as_a_sentence():
    profile = vc.Profile.from_ranks([[0, 1, 2, 3, 4], [4, 3, 2, 1, 0]], weights=[7, 3])
    expected = "30% of the group (by weight) all prefer these 80% of the statements to this one."
    assert vc.score(profile)[0].objection.sentence == expected


def test_other_ways_to_build_a_profile():
    assert vc.Profile.from_rankings([["b"], [["a", "c"], "b"]], "abc").ranks.tolist() == [[1, 0, 1], [0, 2, 0]]
    assert vc.Profile.from_rankings([["b", "a"]], "abc", unlisted="unknown").ranks.tolist() == [[1, 0, -1]]
    assert vc.Profile.from_rank_matrix([["a", "c"], ["b", "a"], ["c", "b"]]).ranks.tolist() == [[0, 1, 2], [1, 2, 0]]
    rated = vc.Profile.from_ratings([[3, 1], [0, 5]], weights=[2, 1], mass="utility")
    assert (rated.ranks.tolist(), rated.mass) == ([[0, 1], [1, 0]], (Fraction(1, 2), Fraction(1, 2)))
    assert vc.Profile.from_ratings([[0.75, 0.25]], mass="utility").whole_mass == [3, 1]
    assert vc.mass_from_draws("abac", "abcd") == [2, 1, 1, 0]


@pytest.mark.parametrize(
    "arguments",
    [([],), ([[1, 2], [1]],), ([["a"]],), ([1, 2],), (np.zeros((1, 10_001)),), ([[1]], [1, 1]), ([[1]], [0])]
    + [([[1]], [bad]) for bad in (-1, float("nan"), float("inf"), "x", "1e999999999", [1])]
    + [([[1], [1]], {0: 5, 1: 1})],
)
def test_bad_profiles_are_refused(arguments):
    with pytest.raises(vc.VetocoreError):
        vc.Profile.from_ranks(*arguments)


@needs_data
def test_the_papers_published_values():
    listed = newcomers = 0
    for path in sorted(DATA.glob("paper/*/*/*.soc")):
        profile, theirs = vc.read_profile(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
        assert vc.critical_epsilons(profile) == pytest.approx(theirs["epsilons"], abs=1e-9)
        listed += profile.statement_count
        for new in (new for sample in theirs["subsamples"] for new in sample["generated"].values()):
            extended = vc.with_newcomer(profile, "new", [100 if p is None else p for p in new["positions"]])
            assert float(vc.critical_epsilon(extended, "new")) == pytest.approx(new["epsilon"], abs=1e-9)
            newcomers += 1
    assert (listed, newcomers) == (11_800, 2_360)
