from itertools import permutations

import numpy as np
import pytest

import vetocore as vc
from vetocore.core.merging import merge_pairs
from vetocore.core.orders import close
from vetocore.results import flooding

MIRROR = [[0, 1, 2, 3, 4]] * 4 + [[4, 3, 2, 1, 0]] * 3
COPIES = [0, 5, 6, 7, 8, 9, 10]


def flooded(seed=0):
    rng = np.random.default_rng(seed)
    ballots = [[*rng.permutation(COPIES), 1, 2, 3, 4] for _ in range(4)]
    ballots += [[4, 3, 2, 1, *rng.permutation(COPIES)] for _ in range(3)]
    return vc.Profile.from_ranks(np.argsort(ballots, axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_merging_a_flood_gives_back_the_result_from_before(seed):
    before, flood = vc.Profile.from_ranks(MIRROR), flooded(seed)
    assert vc.score(before)[0].epsilon == pytest.approx(8 / 35)
    winner = vc.select(flood, seed=seed).winner
    assert winner.index in COPIES and winner.epsilon == 0
    after = vc.merged(flood, [COPIES])
    assert (after.ranks == before.ranks).all() and after.mass == before.mass
    assert vc.score(after) == vc.score(before)
    assert vc.winner_if_merged(flood, [COPIES], winner, seed=seed) == vc.select(before, seed=seed).winner


def test_no_other_winner_when_the_same_proposal_wins():
    flood = flooded()
    for copy in COPIES:
        assert vc.winner_if_merged(flood, [COPIES], copy, "plurality") is None
    assert vc.winner_if_merged(flood, [COPIES], None) is None
    assert vc.winner_if_merged(flood, [], 0) is None
    assert vc.winner_if_merged(flood, [COPIES], 0, "plurality", epsilon=0).id == "s3"


def test_a_sparse_profile_is_chosen_from_again_only_when_it_may_matter(monkeypatch):
    tried = []
    monkeypatch.setattr(flooding, "decide", lambda *_: tried.append(1) or (0, None))
    profile = vc.Profile.from_ranks([list(range(100)), [None, *range(99)]])
    for groups, count in ([[8, 9]], 0), ([[0, 9]], 1), ([[6, 7, 8, 9]], 2):
        vc.winner_if_merged(profile, groups, 0)
        assert len(tried) == count


def test_a_proposal_takes_its_best_answered_member_and_one_mass():
    ratings = [[1, 3, 5, 2], [None, 3, 2, 2], [None, 1, None, 4]]
    result = vc.merged(vc.Profile.from_ratings(ratings, [1, 2, 3], [2, 1, 7, 1]), [["s1", "s3"]])
    np.testing.assert_array_equal(result.ratings, [[5, 3, 2], [2, 3, 2], [np.nan, 1, 4]])
    assert result.ranks.tolist() == [[0, 1, 2], [1, 0, 1], [-1, 1, 0]]
    assert (result.ids, result.mass, result.weights) == (("s1", "s2", "s4"), (2, 1, 1), (1, 2, 3))
    assert vc.merged(vc.Profile.from_ratings(ratings, mass=[0, 1, 7, 3]), [[0, 2, 3]]).mass == (7, 1)


def test_rows_answered_in_pairs_are_merged():
    profile = vc.Profile.from_pairs([[("c", "b"), ("b", "a")], [("b", "c")], [("b", "c"), ("a", "d")]], "abcd")
    above, below = vc.merged(profile, [["a", "c"]]).compare(0)
    assert above.tolist() == [[0, 0, 0], [0, 1, 0], [0, 0, 0]]
    assert below.tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize("seed", range(60))
def test_merged_pairs_are_what_every_completion_agrees_on(seed):
    rng = np.random.default_rng(seed)
    asked = [sorted(rng.choice(6, 2, replace=False).tolist()) for _ in range(rng.integers(2, 8))]
    name = rng.permutation(6).tolist()
    pairs, into = [(name[a], name[b]) for a, b in asked], {1: 0, 3: 2}
    named = {j for pair in pairs for j in pair}
    agreed = None
    for ranking in permutations(named):
        if all(ranking.index(a) < ranking.index(b) for a, b in pairs):
            best = list(dict.fromkeys(into.get(j, j) for j in ranking))
            holds = {(a, b) for k, a in enumerate(best) for b in best[k + 1 :]}
            agreed = holds if agreed is None else agreed & holds
    order = close(*merge_pairs(pairs, [], into))
    assert not order.cycles
    assert {(a, b) for a in order.below for b in range(6) if order.below[a] >> b & 1} == agreed


def test_ties_chains_and_contradictions():
    assert merge_pairs([(1, 2)], [(1, 9)], {2: 1}) == ([], [(1, 9)])
    assert merge_pairs([(1, 2)], [(2, 9)], {2: 1}) == ([(1, 9)], [])
    assert merge_pairs([(10**12, 5)], [], {10**12: 2, 2: 1}) == ([(1, 5)], [])
    # Each proposal has a member above one of the other's, which says nothing about their best members.
    assert merge_pairs([(1, 3), (4, 2)], [], {2: 1, 4: 3}) == ([], [])
    assert close(*merge_pairs([(1, 2), (5, 6), (6, 5)], [], {2: 1})).cycles == ((5, 6),)
    with pytest.raises(vc.VetocoreError, match="circle"):
        merge_pairs([(1, 3)], [], {1: 2, 2: 1})


@pytest.mark.parametrize("groups", [[[0, 1], [1, 2]], [[0, 0]], [[0, 99]], ["s1", "s2"]])
def test_bad_groups_are_refused(groups):
    with pytest.raises(vc.VetocoreError):
        vc.merged(flooded(), groups)
