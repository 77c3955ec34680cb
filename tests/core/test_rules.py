import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cases, random_ranks

import vetocore as vc
from vetocore.core.rules import RULES
from vetocore.core.selection import decide

PLAIN = [rule.name for rule in vc.list_rules() if rule.kind != "model"]


def tied(profile, rule, **options):
    return [profile.ids.index(id_) for id_ in vc.select(profile, rule, **options).tied]


def test_classical_rules_agree_with_pref_voting():
    with warnings.catch_warnings(action="ignore"):
        from pref_voting import voting_methods as theirs
        from pref_voting.profiles import Profile

    methods = {"borda": theirs.borda, "plurality": theirs.plurality, "schulze": theirs.beat_path}
    for seed in range(150):
        rng = np.random.default_rng(seed)
        ranks = random_ranks(rng.integers(2, 9), rng.integers(2, 6), seed)
        counts = rng.integers(1, 4 if seed % 2 else 60, len(ranks))
        ours, peer = vc.Profile.from_ranks(ranks, counts), Profile(ranks.argsort(axis=1).tolist(), counts.tolist())
        for name, method in (methods | {"irv": theirs.instant_runoff_put}).items():
            assert tied(ours, name) == method(peer), (name, seed)
        # Theirs tries every order of equal margins, which takes too long past four statements.
        assert ranks.shape[1] > 4 or tied(ours, "ranked_pairs") == theirs.ranked_pairs(peer), seed
        assert seed % 2 or tied(ours, "ranked_pairs")[0] in theirs.split_cycle(peer)


@given(cases(), st.integers(0, 9), st.sampled_from([0, 0.1, Fraction(1, 3), 1]))
@settings(max_examples=300)
def test_veto_rules_and_confined_rules_stay_in_the_core(case, seed, epsilon):
    profile = vc.Profile.from_ranks(*case)
    for rule in ("veto_by_consumption", "vote_by_veto", "borda_in_core"):
        assert set(tied(profile, rule, seed=seed)) <= set(vc.epsilon_core(profile))
    for rule in PLAIN:
        assert set(tied(profile, rule, seed=seed, epsilon=epsilon)) <= set(vc.epsilon_core(profile, epsilon))


def eat(ranks, weights, mass):
    """Veto by consumption as it is defined, in fractions."""
    left = {j: Fraction(amount) for j, amount in enumerate(mass)}
    while True:
        rate = dict.fromkeys(left, Fraction(0))
        for row, weight in zip(ranks, weights, strict=True):
            worst = [j for j in left if row[j] == max(row[k] for k in left)]
            for j in worst:
                rate[j] += Fraction(weight) / len(worst)
        step = min(left[j] / rate[j] for j in left if rate[j])
        if not (rest := {j: left[j] - rate[j] * step for j in left if not rate[j] or left[j] > rate[j] * step}):
            return sorted(left)
        left = rest


@given(cases().filter(lambda case: max(case[1] + case[2]) < 10))
@settings(max_examples=300)
def test_consumption_matches_its_definition(case):
    assert tied(vc.Profile.from_ranks(*case), "veto_by_consumption") == eat(*case)


@pytest.mark.parametrize("rule", PLAIN)
def test_the_seed_breaks_ties_the_same_way_twice(rule):
    profile = vc.Profile.from_ranks([[0, 1], [1, 0]])
    winners = [[vc.select(profile, rule, seed).winner.id for seed in range(20)] for _ in range(2)]
    assert winners[0] == winners[1] and set(winners[0]) == {"s1", "s2"}


def test_support_is_the_average_place():
    scored = vc.score(vc.Profile.from_ranks([[0, 1, 2], [0, 1, 1]], weights=[1, 3]))
    assert [s.support for s in scored] == [1, (0.5 + 3 * 0.25) / 4, 3 * 0.25 / 4]


def test_a_rule_of_ones_own():
    def last(profile):
        return profile.statement_count - 1

    def borda(profile):
        return 0

    profile = vc.Profile.from_ranks([[0, 1, 2]])
    assert vc.select(profile, last).winner.id == "s3"
    try:
        vc.register_rule(last)
        assert vc.select(profile, "last").rule == "last"
    finally:
        del RULES["last"]
    with pytest.raises(vc.VetocoreError, match="built-in"):
        vc.register_rule(borda)
    with pytest.raises(vc.VetocoreError, match="must return a statement"):
        vc.select(profile, lambda profile: 7)
    with pytest.raises(vc.VetocoreError, match="Did you mean 'schulze'"):
        vc.select(profile, "shulze")


@given(cases(missing=True), st.sampled_from(["borda", "schulze", "ranked_pairs", "irv", "plurality"]))
def test_weights_past_64_bits_give_the_same_result(case, rule):
    """A tiny extra voter with no answers makes the whole-number weights huge, and changes nothing else."""
    ranks, weights = [*case[0], [None] * len(case[2])], [min(weight, 7) for weight in case[1]]
    small, huge = (vc.Profile.from_ranks(ranks, [*weights, extra]) for extra in (1, Fraction(1, 10**30)))
    assert decide(small, RULES[rule], 0, insist=True)[1].tied == decide(huge, RULES[rule], 0, insist=True)[1].tied
