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
    scores = [dict(zip(profile.ids, vc.critical_epsilons(profile), strict=True)) for profile in profiles]
    rows = []
    for rule, found in vc.evaluate(profiles).rules.items():
        tied = [
            [score[id_] for id_ in vc.select(profile, rule).tied]
            for profile, score in zip(profiles, scores, strict=True)
        ]
        spread = " to ".join(f"{np.mean(list(map(end, tied))):.4f}" for end in (min, max))
        figures = [
            f"{found['mean']:.4f} ± {found['standard_error']:.4f}",
            f"{found['p99']:.4f}",
            f"{found['share_below_0_01']:.1%}",
        ]
        rows.append([rule, *figures, f"{found['welfare']:.3f}", sum(len(ids) > 1 for ids in tied), spread])
    table(["Rule", "Mean ε", "p99", "ε < 0.01", "Welfare", "Elections tied", "Mean, best to worst tie-break"], rows)
