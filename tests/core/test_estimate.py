from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, brute_force, cases, needs_data, random_ranks, run, two_camps

import vetocore as vc
from vetocore.core import epsilon
from vetocore.core.estimate import completion
from vetocore.core.orders import close
from vetocore.core.selection import majority_picks
from vetocore.results.scores import best_first, caveats

RULES = [rule.name for rule in vc.list_rules() if rule.kind != "model"]
VETO_RULES = [rule.name for rule in vc.list_rules() if rule.kind == "veto"]


def hide(table, share, seed=0):
    return np.where(np.random.default_rng(seed).random(np.shape(table)) < share, np.nan, table)


def opposed(majority, minority):
    """Two camps with opposite orders of 20 statements. At 70 to 30, places 6 and 5 are the only ones unblocked."""
    return np.array([np.arange(20)] * majority + [np.arange(20)[::-1]] * minority)


def unevenly_shown_votes():
    """Everyone sees s1, which most reject. A third see s2, which nearly all agree with."""
    rng = np.random.default_rng(0)
    votes = np.where(rng.random((120, 10)) < [0.35, 0.97, *[0.5] * 8], 1.0, -1.0)
    votes[:, 1:] = hide(votes[:, 1:], 0.67)
    return votes


@pytest.mark.parametrize("rule", VETO_RULES)
def test_what_was_shown_most_does_not_win_for_that(rule):
    votes = unevenly_shown_votes()
    profile = vc.Profile.from_ratings(votes)
    assert vc.critical_epsilons(profile).argmin() == 0
    selection = vc.select(profile, rule)
    winner = selection.winner
    assert winner.id == best_first(vc.score(profile))[0].id == "s2"
    assert (winner.agree, winner.disagree) == ((votes[:, 1] == 1).sum(), (votes[:, 1] == -1).sum())
    assert winner.seen == winner.agree + winner.disagree
    assert any("estimate" in note or "every camp accepts" in note for note in selection.notes)
    assert "not proved" in selection.guarantee
    assert majority_picks(profile, 0)[0] == 1


@pytest.mark.parametrize("form", ["rows", "weights", "counts", "absent", "weightless", "sampled"])
def test_a_minority_keeps_its_veto_however_the_group_is_written(form, monkeypatch):
    truth = vc.critical_epsilons(vc.Profile.from_ranks(opposed(70, 30)))
    profile = vc.Profile.from_ranks(hide(opposed(70, 30), 0.5))
    if form in ("weights", "counts"):
        weights = (7,) * 30 + (3,) * 30
        profile = vc.Profile.from_ranks(hide(opposed(30, 30), 0.5), weights)
        profile = replace(profile, counts=weights) if form == "counts" else profile
    elif form == "absent":
        profile = vc.Profile.from_ranks([*hide(opposed(70, 30), 0.5), *[[None] * 20] * 900])
    elif form == "weightless":
        profile = vc.Profile.from_ranks(hide(opposed(70, 230), 0.5), [1] * 100 + [0] * 200)
    elif form == "sampled":
        monkeypatch.setattr(completion, "MOST_VOTERS", 50)
        monkeypatch.setattr(completion, "MOST_STATEMENTS", 16)
    guess = vc.estimate(profile)
    assert abs(guess.epsilon - truth).mean() < 0.04
    assert ((guess.epsilon_low <= truth) & (truth <= guess.epsilon_high)).mean() >= 0.85
    assert truth[vc.select(profile).winner.index] <= 0.05 < truth[0]


def test_mass_moves_the_estimate_as_it_moves_the_truth():
    mass = [1] * 10 + [4] * 9 + [0]
    truth = vc.critical_epsilons(vc.Profile.from_ranks(opposed(70, 30), mass=mass))
    profile = vc.Profile.from_ranks(hide(opposed(70, 30), 0.5), mass=mass)
    assert abs(vc.estimate(profile).epsilon - truth).mean() < 0.04
    assert abs(vc.estimate(profile.with_mass("uniform")).epsilon - truth).mean() > 0.1


def test_pairs_alone_give_an_estimate():
    rng, ranks = np.random.default_rng(0), opposed(140, 60)
    pairs = [[sorted(rng.choice(20, 2, replace=False), key=row.__getitem__) for _ in range(8)] for row in ranks]
    truth = vc.critical_epsilons(vc.Profile.from_ranks(ranks))
    assert abs(vc.estimate(vc.Profile.from_pairs(pairs, range(20))).epsilon - truth).mean() < 0.06


@settings(max_examples=25)
@given(cases())
def test_with_nothing_missing_the_estimate_is_the_truth(case):
    ranks, weights, mass = case
    profile = vc.Profile.from_ranks(*case)
    guess = vc.estimate(profile)
    for j, scored in enumerate(vc.score(profile)):
        truth = brute_force([[place < row[j] for place in row] for row in ranks], weights, mass)
        assert [guess.epsilon_low[j], guess.epsilon[j], guess.epsilon_high[j]] == pytest.approx([truth] * 3, abs=1e-9)
        assert guess.support[j] == pytest.approx(scored.support)
        assert scored.figures().keys() == {"id", "text", "epsilon", "epsilon_min", "support"}


@settings(max_examples=60)
@given(cases(missing=True), st.sampled_from(RULES), st.sampled_from([None, 0, 0.2]))
def test_estimates_stay_within_the_bounds_and_only_a_judged_statement_wins(case, rule, limit):
    profile = vc.Profile.from_ranks(*case)
    if profile.complete:
        return
    scored = vc.score(profile)
    assert scored == vc.score(profile, estimates=False)
    for s in scored:
        assert s.epsilon_min <= s.epsilon_interval[0] <= s.epsilon_estimate <= s.epsilon_interval[1] <= s.epsilon
        assert 0 <= s.support_estimate <= 1
    ballots = [row for row, weight in zip(*case[:2], strict=True) if weight and len(row) - row.count(None) > 1]
    judged = [j for j in range(len(scored)) if any(row[j] is not None for row in ballots)]
    assert set(majority_picks(profile, 0)) <= set(judged)
    try:
        selection = vc.select(profile, rule, epsilon=limit)
    except vc.NoWinnerYet as early:
        assert early.ask_about
        assert set(early.ask_about) <= set(profile.ids)
    else:
        assert selection.winner.index in judged
        assert selection.winner.id in selection.tied


@pytest.mark.parametrize("rule", RULES)
def test_a_statement_that_nobody_judged_never_wins(rule):
    profile = vc.Profile.from_ranks([[0, 1, 2, None], [1, 2, 0, None], [2, 0, 1, None]], mass=[1, 1, 1, 9])
    for seed in range(4):
        assert "s4" not in vc.select(profile, rule, seed).tied
        assert majority_picks(profile, seed)[0] != 3
    assert best_first(vc.score(profile))[-1].id == "s4"


def test_one_admirer_does_not_carry_a_late_statement():
    ranks = np.c_[two_camps(40, 20) + 1.0, [0] + [np.nan] * 39]
    profile = vc.Profile.from_ranks(ranks)
    assert vc.select(profile).winner.index != 20
    assert majority_picks(profile, 0)[0] != 20


@pytest.mark.parametrize("size", [(3, 3), (12, 8)])
def test_with_one_gap_the_best_supported_of_the_proved_wins(size):
    checked = 0
    for seed in range(8):
        ranks = random_ranks(*size, seed).astype(float)
        ranks[0, 0] = np.nan
        profile = vc.Profile.from_ranks(ranks)
        proved = [s for s in vc.score(profile, estimates=False) if not s.epsilon]
        winner = vc.select(profile).winner
        if proved:
            assert (winner.epsilon, winner.support) == (0, max(s.support for s in proved))
            assert best_first(vc.score(profile))[0].standing == winner.standing
            checked += 1
    assert checked >= 6


def test_epsilon_confines_the_choice_by_the_estimate_and_says_so():
    profile = vc.Profile.from_ranks(hide(opposed(70, 30), 0.5))
    for rule in ("veto_by_consumption", "plurality"):
        loose, tight = (vc.select(profile, rule, epsilon=limit) for limit in (1, 0.1))
        assert loose.winner.index <= 1
        assert tight.winner.epsilon_estimate <= 0.1 < loose.winner.epsilon_estimate
        assert "estimated ε of at most 0.1" in " ".join(tight.notes)


def test_the_seed_fixes_the_estimate_and_a_profile_is_fitted_once():
    ranks = hide(two_camps(30, 8), 0.5)
    first, second = vc.Profile.from_ranks(ranks), vc.Profile.from_ranks(ranks)
    assert vc.estimate(first, 1) is vc.estimate(first, 1)
    assert [s.to_dict() for s in vc.score(first, seed=1)] == [s.to_dict() for s in vc.score(second, seed=1)]
    assert (vc.estimate(first, 1).support != vc.estimate(first, 2).support).any()
    assert (first.ranks < 0).sum() == np.isnan(ranks).sum()


def a_few_each():
    ranks = np.full((12, 30), np.nan)
    for voter in range(12):
        ranks[voter, 2 * voter : 2 * voter + 3] = [0, 1, 2]
    return vc.Profile.from_ranks(ranks)


THIN = {
    "no answers": vc.Profile.from_ranks([[None] * 3] * 4),
    "only a cycle": vc.Profile.from_pairs([[("a", "b"), ("b", "c"), ("c", "a")]], "abc"),
    "two of a hundred": vc.Profile.from_ranks([[0, 1, 2]] * 2 + [[None] * 3] * 98),
    "a few each": a_few_each(),
}


@pytest.mark.parametrize("name", THIN)
def test_thin_data_has_no_winner_yet(name, tmp_path):
    profile = THIN[name]
    with pytest.raises(vc.NoWinnerYet, match="no winner yet") as early:
        vc.select(profile)
    assert early.value.ask_about[0] in str(early.value)
    assert len(vc.evaluate(profile, ["veto_by_consumption", "borda"], sample=(2, 2), repeats=2).trials) == 4

    vc.write_profile(profile, path := tmp_path / "thin.json")
    result = run("find", path, "--json")
    assert (result["status"], result["ask_about"]) == ("no_winner_yet", early.value.ask_about)
    assert "winner" not in result
    assert result["summary"] in run("find", path)
    assert "no winner yet" in run("report", path)


@pytest.mark.parametrize(
    ("ratings", "counts"),
    [
        ([[1, 0, None], [-1, 1, 1], [0, 1, 1], [1, None, 1]], (4, 2, 1)),
        ([[5, 5, None], [4, 1, 1], [3, 1, 2], [2, None, 1]], (4, 2, 1)),
        ([[5, 5, None], [4, 1, 7]], (2, None, None)),
        ([[3, 3, None], [1, 2, 2]], (2, 0, 1)),
        ([[1, 0, None], [0, 1, 1]], (2, 1, 1)),
        ([[-1, -2, -3], [-3, None, -1]], (2, None, None)),
    ],
)
def test_agreement_is_counted_only_on_a_scale_that_says_so(ratings, counts):
    first = vc.score(vc.Profile.from_ratings(ratings))[0]
    assert (first.seen, first.agree, first.disagree) == counts
    assert ("agree" in first.figures()) == (counts[1] is not None)
    assert vc.score(vc.Profile.from_ranks(ratings))[0].agree is None


def test_a_polls_equal_ratings_count_as_answers():
    blank = vc.Profile.from_ranks([[None] * 3] * 2)
    ratings = np.array([[4, 4, np.nan], [4, 2, np.nan]])
    profile = replace(blank, ratings=ratings, counts=(3, 1), weights=(3, 1))
    profile = profile.with_orders({0: close([]), 1: close([(0, 1)])})
    assert [(s.seen, s.agree, s.disagree) for s in vc.score(profile)] == [(4, 4, 0), (4, 3, 1), (0, 0, 0)]
    assert "No answer" not in vc.select(profile).covers
    assert vc.select(profile).winner.id == "s1"


def test_short_lists_from_a_long_one_get_a_note():
    def noted(profile):
        return any(note.code == "note_unlisted" for note in caveats(profile))

    lists = list(combinations(range(8), 3))
    assert noted(vc.Profile.from_rankings(lists, range(8)))
    assert not noted(vc.Profile.from_rankings(lists, range(8), unlisted="unknown"))
    assert not noted(vc.Profile.from_rankings([range(6)] * 5, range(8)))
    assert not noted(vc.Profile.from_ratings([[5, 1, 1, 1, 1]] * 5))


@given(cases(missing=True), st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=6))
def test_the_network_for_sparse_answers_gives_the_same_bounds_and_objections(case, pairs):
    profile = vc.Profile.from_ranks(*case)
    size = profile.statement_count
    profile = profile.with_orders({0: close((a, b) for a, b in pairs if a != b and max(a, b) < size)})
    for bound in ("upper", "lower"):
        found = []
        for share in (0, 2):
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(epsilon, "SPARSE_BELOW", share)
                found.append(epsilon.blocks(profile, range(size), bound))
        assert found[0] == found[1]


@needs_data
@pytest.mark.parametrize(
    ("name", "seeds"), [("brexit-consensus", 4), ("london.youth.policing", 4), ("american-assembly.bowling-green", 1)]
)
def test_polis_winners_are_ones_that_most_of_their_voters_agreed_with(name, seeds):
    profile = vc.read_profile(DATA / "polis" / name)
    for seed in range(seeds):
        for j in (vc.select(profile, seed=seed).winner.index, majority_picks(profile, seed)[0]):
            votes = profile.ratings[~np.isnan(profile.ratings[:, j]), j]
            assert len(votes) >= 10
            assert (votes == 1).mean() > 0.7
