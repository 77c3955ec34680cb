"""The rules on the 87 ERS elections, each seeing everything."""

import numpy as np

import vetocore as vc
from benchmarks.common import table


def main(data):
    paths = sorted((data / "preflib/00007-ers").glob("*.soi"))
    profiles, rng = [vc.read_profile(path) for path in paths], np.random.default_rng(0)
    print(f"{len(paths)} elections. Unranked candidates tie for last:\n")
    compare(profiles)
    print("Each voter's unranked candidates put in a random order:\n")
    ballots = [np.repeat(profile.ranks, profile.counts, axis=0) for profile in profiles]
    compare([vc.Profile.from_ranks(ranks + rng.random(ranks.shape)) for ranks in ballots])


def compare(profiles):
    rows = (
        [rule, f"{found['mean']:.4f} ± {found['standard_error']:.4f}", f"{found['welfare']:.3f}"]
        for rule, found in vc.evaluate(profiles).rules.items()
    )
    table(["Rule", "Mean ε", "Welfare"], rows)
