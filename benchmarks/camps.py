"""How often camps are found where there are some and where there are none, and how they compare with Polis's."""

import csv
from collections import Counter

import numpy as np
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
    if data:
        header = ["Export", "Our camps", "Polis's groups", "Placed by both", "Adjusted Rand index", "Agreement"]
        table(header, (against_polis(folder) for folder in sorted((data / "polis").iterdir())))
