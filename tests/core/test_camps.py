from dataclasses import replace

import numpy as np
import pytest
from rated_groups import as_poll, low_ratings, only_some, three_camps_ratings, two_camps_ratings, with_slips
from scipy.stats import rankdata
from support import DATA, DEMO, needs_data, random_ranks

import vetocore as vc
from vetocore.core.tallies import support


def crowds(sizes, centres, spread, statements=20, seed=0):
    rng = np.random.default_rng(seed)
    people = np.repeat(centres, sizes, axis=0) + rng.normal(0, spread, (sum(sizes), len(centres[0])))
    distance = np.linalg.norm(people[:, None] - rng.normal(size=(statements, people.shape[1])), axis=2)
    return (distance + rng.gumbel(0, 0.1, distance.shape)).argsort(axis=1).argsort(axis=1)


def members(found):
    return [camp.rows.tolist() for camp in found.camps]


def hide(ranks, kept):
    return np.where(random_ranks(*ranks.shape, seed=1) < kept, ranks, np.nan)


@pytest.mark.parametrize("seed", range(5))
def test_there_is_one_group_where_there_are_no_camps(seed):
    blobs = [crowds([200], [centre], 0.5, seed=seed) for centre in ([0], [0, 0], [0, 0, 0])]
    for ranks in (random_ranks(7, 30, seed), random_ranks(200, 3, seed), random_ranks(60, 12, seed), *blobs):
        assert members(vc.find_camps(vc.Profile.from_ranks(ranks))) == [list(range(len(ranks)))]


def test_random_sparse_answers_and_votes_give_one_group():
    votes = np.random.default_rng(0).integers(-1, 2, (150, 12))
    for profile in (vc.Profile.from_ranks(hide(random_ranks(80, 20, 0), 8)), vc.Profile.from_ratings(hide(votes, 8))):
        assert len(vc.find_camps(profile).camps) == 1


@pytest.mark.parametrize("size", [2, 3, 5, 12])
def test_four_against_three_are_two_camps(size):
    order = list(range(size))
    found = vc.find_camps(vc.Profile.from_ranks([order[::-1]] * 3 + [order] * 4))
    assert members(found) == [[3, 4, 5, 6], [0, 1, 2]] and found.anonymous is found
    assert [camp.favourites[0] for camp in found.camps] == [0, size - 1]
    assert [camp.sets_it_apart[0] for camp in found.camps] == [0, size - 1]
    assert found.divide[0] in (0, size - 1)


FORMS = {"ballots": vc.Profile.from_ratings, "poll": as_poll}


def true_members(camp):
    return [np.flatnonzero(camp == k).tolist() for k in np.unique(camp)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("people", [12, 40, 200])
def test_two_camps_who_rate_each_others_plans_1_are_found_every_time(form, people):
    for seed in range(8):
        ratings, camp = two_camps_ratings(people, seed, (0.65, 0.8)[seed % 2], seed < 6, with_trade=seed % 4 > 1)
        found = vc.find_camps(FORMS[form](with_slips(ratings, seed % 3 / 10, seed)), seed)
        assert members(found) == true_members(camp)


@pytest.mark.parametrize("group", [two_camps_ratings, three_camps_ratings, low_ratings])
def test_camps_are_found_from_a_few_ratings_each(group):
    ratings, camp = group(40, 0, plans=30)
    assert members(vc.find_camps(as_poll(only_some(ratings, 12, 0)))) == true_members(camp)


@pytest.mark.parametrize("form", FORMS)
def test_a_point_of_difference_or_a_harsher_scale_makes_no_camp(form):
    harshness = np.arange(90)[:, None] % 3 - 1
    for ratings in (low_ratings(14, 0)[0], low_ratings(90, 0)[0] + 2 + harshness, [[5, 4, 1]] * 9 + [[4, 5, 2]] * 9):
        assert len(vc.find_camps(FORMS[form](ratings)).camps) == 1


@pytest.mark.parametrize("size", [2, 6])
def test_those_who_reject_the_whole_list_are_a_camp(size):
    found = vc.find_camps(vc.Profile.from_ratings([[5] * size] * 12 + [[1] * size] * 6))
    assert [camp.people for camp in found.camps] == [12, 6]


def test_people_who_ranked_join_the_camps_of_those_who_rated():
    ratings, camp = two_camps_ratings(40, 0)
    profile = vc.Profile.from_ratings(ratings)
    profile = replace(profile, ratings=np.where(np.arange(40)[:, None] % 4 == 0, np.nan, ratings))
    assert members(vc.find_camps(profile)) == true_members(camp)


def test_a_trifling_difference_makes_no_camps():
    ranks = [list(range(10))] * 4 + [[1, 0, *range(2, 10)]] * 3
    assert len(vc.find_camps(vc.Profile.from_ranks(ranks)).camps) == 1


def test_three_camps_and_their_average_places():
    ranks = crowds([30, 20, 10], [[1, 0], [-0.5, 0.9], [-0.5, -0.9]], 0.1) // 2
    weights = np.arange(60) % 3 + 1
    profile = vc.Profile.from_ranks(ranks, weights.tolist())
    found = vc.find_camps(profile)
    assert members(found) == [list(range(30)), list(range(30, 50)), list(range(50, 60))]
    places = 1 - (rankdata(ranks, axis=1) - 1) / 19
    for camp in found.camps:
        assert camp.places == pytest.approx(np.average(places[camp.rows], 0, weights[camp.rows]), abs=1e-5)
    assert sum(camp.share * camp.places for camp in found.camps) == pytest.approx(support(profile), abs=1e-5)


def test_a_row_counts_for_all_its_voters_and_none_without_weight():
    profile = vc.Profile.from_ranks([[0, 1, 2], [2, 1, 0], [1, 0, 2]], [4000, 6000, 0])
    found = vc.find_camps(replace(profile, counts=(4000, 6000, 5)))
    assert [(camp.people, camp.share) for camp in found.camps] == [(6000, 0.6), (4000, 0.4)]


def test_sparse_answers_place_those_who_gave_enough():
    ranks = crowds([60, 40], [[1, 0], [-1, 0]], 0.15)
    given = hide(ranks, 9)
    given[:4], given[:3, :2] = np.nan, ranks[:3, :2]
    found = vc.find_camps(vc.Profile.from_ranks(given), seed=3)
    assert members(found) == [list(range(4, 60)), list(range(60, 100))]
    assert found.unplaced == 3 and found.estimated and np.isnan(found.points[:4]).all()
    assert np.abs(found.camps[1].places - (1 - ranks[60:].mean(axis=0) / 19)).mean() < 0.05
    again = vc.find_camps(vc.Profile.from_ranks(given), seed=3)
    assert (again.camps[0].places == found.camps[0].places).all()


def test_one_comparison_each_places_nobody():
    found = vc.find_camps(vc.Profile.from_pairs([[("a", "b")]] * 5 + [[("d", "c")]] * 5, "abcdef"))
    assert found.camps == [] and found.unplaced == 10


def test_a_small_camp_cannot_be_worked_out_from_the_anonymous_form():
    ranks = [[0, 1, 2, 3, 4, 5]] * 10 + [[5, 4, 3, 2, 1, 0]] * 8 + [[5, 0, 4, 3, 1, 2]] * 2
    for size, shown in ((20, [10, 10]), (12, [12])):
        profile = vc.Profile.from_ranks(ranks[:size])
        safe = vc.find_camps(profile).anonymous
        assert [camp.people for camp in safe.camps] == shown and not safe.unplaced
        # Nothing is left over to subtract.
        assert sum(camp.share * camp.places for camp in safe.camps) == pytest.approx(support(profile), abs=1e-5)
    assert [camp.too_small_to_show for camp in vc.find_camps(profile).camps] == [False, True]


def test_one_or_two_unplaced_people_are_hidden_in_a_camp_and_left_off_the_map():
    given = crowds([12, 9], [[1, 0], [-1, 0]], 0.1).astype(float)
    given[0, 2:] = np.nan
    found = vc.find_camps(vc.Profile.from_ranks(given))
    assert found.unplaced == 1 and found.anonymous.unplaced == 0
    assert sum(camp.people for camp in found.anonymous.camps) == 21 and np.isnan(found.anonymous.points[0]).all()


def test_group_informed_consensus_by_its_definition():
    found = vc.find_camps(vc.Profile.from_ratings([[1, 1, -1, 0]] * 4 + [[1, -1, 1, 0]] * 3))
    assert found.consensus == pytest.approx([5 / 6 * 4 / 5, 5 / 6 * 1 / 5, 1 / 6 * 4 / 5, 1 / 6 * 1 / 5])
    assert found.camps[1].votes.disagree.tolist() == [0, 3, 0, 0] and found.unite == [0]
    assert vc.find_camps(vc.read_profile(DEMO)).consensus is None


@needs_data
def test_the_brexit_camps_are_nearly_polis_groups():
    folder = DATA / "polis" / "brexit-consensus"
    rows = [line.split(",") for line in (folder / "participants-votes.csv").read_text().splitlines()]
    polis, profile = {f"Participant {row[0]}": row[1] for row in rows}, vc.read_profile(folder)
    found = vc.find_camps(profile)
    groups = [[polis[profile.names[row]] for row in camp.rows] for camp in found.camps]
    usual = [max(set(group), key=group.count) for group in groups]
    assert sorted(usual) == ["0", "1"] and not found.distinct
    assert all(group.count(name) > 0.85 * len(group) for group, name in zip(groups, usual, strict=True))
