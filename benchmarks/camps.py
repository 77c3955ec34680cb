"""How often camps are found where there are some and where there are none, and how they compare with Polis's."""

import csv
from collections import Counter

import numpy as np
from rated_groups import as_poll, low_ratings, only_some, three_camps_ratings, two_camps_ratings, with_slips
from scipy.optimize import linear_sum_assignment
from scipy.special import comb

import vetocore as vc
from benchmarks.common import table
from benchmarks.populations import lopsided, polarized, stars


def around(centres, spread):
    """A population whose voters are dealt in turn to these points, among statements scattered around the origin."""
    points = np.array(centres, float)

    def ranks(voters, statements, seed):
        rng = np.random.default_rng(seed)
        people = points[np.arange(voters) % len(points)] + rng.normal(0, spread, (voters, points.shape[1]))
        distance = np.linalg.norm(people[:, None] - rng.normal(size=(statements, points.shape[1])), axis=2)
        return (distance + rng.gumbel(0, 0.2, distance.shape)).argsort(axis=1).argsort(axis=1)

    return ranks


def at_random(voters, statements, seed):
    return np.random.default_rng(seed).random((voters, statements)).argsort(axis=1)


POPULATIONS = {
    "Random rankings": (at_random, 1),
    "One crowd in a plane": (around([[0, 0]], 0.5), 1),
    "One crowd on a line": (around([[0]], 0.5), 1),
    "Two tight camps": (around([[1, 0], [-1, 0]], 0.15), 2),
    "`lopsided`": (lopsided, 2),
    "`polarized`": (polarized, 2),
    "Three camps": (around([[1, 0], [-0.5, 0.87], [-0.5, -0.87]], 0.2), 3),
}
# Voters, statements, and the ratings that each gives if they do not rank them all.
SIZES = [(7, 6, None), (30, 12, None), (360, 60, None), (360, 60, 12)]


def profile_of(ranks, rated, seed):
    if rated is None:
        return vc.Profile.from_ranks(ranks)
    shown = np.random.default_rng([seed, 2]).random(ranks.shape).argsort(axis=1) < rated
    return vc.Profile.from_ratings(np.where(shown, stars(ranks, seed), np.nan))


def made_up(seeds):
    for name, (population, truth) in POPULATIONS.items():
        cells = []
        for voters, statements, rated in SIZES:
            profiles = (profile_of(population(voters, statements, seed), rated, seed) for seed in range(seeds))
            found = Counter(len(vc.find_camps(profile).camps) for profile in profiles)
            cells.append(found[truth])
        yield [name, truth, *cells]


def world(tradeable):
    """`World`'s two camps. The seeds take turns at splits of 65%, 50% and 80%, with and without the compromise."""

    def ratings(people, seed, plans):
        majority, with_trade = (0.65, 0.5, 0.65, 0.8)[seed // 2 % 4], seed % 2
        return two_camps_ratings(people, seed, majority, tradeable, with_trade, plans)

    return ratings


RATED_GROUPS = {
    "Two camps, a trade exists": world(tradeable=True),
    "Two camps, no trade exists": world(tradeable=False),
    "Three camps": three_camps_ratings,
    "All rate 1 or 2 at random": low_ratings,
}
# The number of plans, and how the ratings become a profile.
FORMS = {
    "Ballots on 10": (10, lambda ratings, seed: vc.Profile.from_ratings(ratings)),
    "Poll, all of 10": (10, lambda ratings, seed: as_poll(ratings)),
    "Poll, 12 of 30": (30, lambda ratings, seed: as_poll(only_some(ratings, 12, seed))),
}
PEOPLE = [12, 40, 400, 4_000]


def finds_the_camps(group, form, people, seed):
    """Whether the true number of camps was found, with nine people in ten in the right one."""
    plans, profile = form
    ratings, truth = group(people, seed, plans=plans)
    if group is not low_ratings:
        ratings = with_slips(ratings, (0, 0.15, 0.3)[seed % 3], seed)
    camps = vc.find_camps(profile(ratings, seed), seed).camps
    placed_right = sum(np.bincount(truth[camp.rows]).max() for camp in camps)
    return len(camps) == truth.max() + 1 and placed_right >= 0.9 * people


def rated_groups(seeds=8):
    for name, group in RATED_GROUPS.items():
        for label, form in FORMS.items():
            cells = []
            for people in PEOPLE:
                tries = seeds if people < 1_000 else seeds // 4
                cells.append(f"{sum(finds_the_camps(group, form, people, seed) for seed in range(tries))} of {tries}")
            yield [name, label, *cells]


def agreement(ours, theirs):
    """The adjusted Rand index, and the share of people on whom the two agree when groups are best paired off."""
    cross = np.zeros((max(ours) + 1, max(theirs) + 1))
    np.add.at(cross, (ours, theirs), 1)
    both, rows, columns = (comb(counts, 2).sum() for counts in (cross, cross.sum(axis=1), cross.sum(axis=0)))
    expected = rows * columns / comb(len(ours), 2)
    paired = cross[linear_sum_assignment(cross, maximize=True)].sum()
    return (both - expected) / ((rows + columns) / 2 - expected), paired / len(ours)


def against_polis(folder):
    profile = vc.read_profile(folder)
    with (folder / "participants-votes.csv").open(encoding="utf-8") as file:
        polis = {f"Participant {row['participant']}": row["group-id"] for row in csv.DictReader(file)}
    found = vc.find_camps(profile)
    labels = [(k, polis[profile.names[row]]) for k, camp in enumerate(found.camps) for row in camp.rows]
    ours, theirs = zip(*((k, int(group)) for k, group in labels if group), strict=True)
    index, plain = agreement(ours, theirs)
    sizes = sorted(Counter(filter(None, polis.values())).values(), reverse=True)
    our_sizes = [camp.people for camp in found.camps]
    listed = (", ".join(map(str, counts)) for counts in (our_sizes, sizes))
    return [folder.name, *listed, len(ours), f"{index:.2f}", f"{plain:.0%}"]


def main(data, seeds=20):
    print(f"Profiles, of {seeds}, in which the true number of camps was found\n")
    sizes = [
        f"{voters} x {statements}" + (f", {rated} ratings" if rated else "") for voters, statements, rated in SIZES
    ]
    table(["Population", "Camps", *sizes], made_up(seeds))
    table(["Group", "Answers", *(f"{people:,} people" for people in PEOPLE)], rated_groups())
    if data:
        header = ["Export", "Our camps", "Polis's groups", "Placed by both", "Adjusted Rand index", "Agreement"]
        table(header, (against_polis(folder) for folder in sorted((data / "polis").iterdir())))
