"""Scoring every statement, objections included, against one SciPy max-flow per statement."""

import sys
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import vetocore as vc
from benchmarks.common import in_fresh_process, peak_megabytes, seconds, table, two_camps
from vetocore.core.flow import choice

FILES = [
    "polis/american-assembly.bowling-green",
    "preflib/00014-sushi/00014-00000001.soc",
    "preflib/00014-sushi/00014-00000002.soi",
]


def by_scipy(allowed, weights):
    """Nodes are the source, the voters, the statements and the sink. The graph is laid out directly in CSR form."""
    n, m = allowed.shape
    weight = int(weights.sum())
    columns = np.r_[1 : n + 1, np.nonzero(allowed)[1] + n + 1, np.full(m, n + m + 1)].astype(np.int32)
    pointers = np.r_[0, n, allowed.sum(axis=1), np.ones(m, int), 0].cumsum().astype(np.int32)
    capacity = np.full(len(columns), weight * m, np.int32)
    capacity[:n], capacity[-m:] = weights * m, weight
    return 1 - maximum_flow(csr_array((capacity, columns, pointers), (n + m + 2,) * 2), 0, n + m + 1).flow_value / (
        weight * m
    )


def load(source):
    if isinstance(source, tuple):
        return two_camps(*source), np.ones(source[0], int)
    profile = vc.read_profile(source)
    return np.where(profile.ranks < 0, np.nan, profile.ranks).astype(np.float32), np.array(profile.weights)


def measure(source, fast):
    if not fast:
        sys.modules["numba"] = None
    ranks, weights = load(source)
    size, scored = ranks.shape[1], []

    def ours():
        scored[:] = vc.score(vc.Profile.from_ranks(ranks, weights), estimates=False)

    first, memory = seconds(ours), peak_megabytes()
    profile = vc.Profile.from_ranks(ranks, weights)
    targets = range(0, size, max(1, size // 50))

    def baseline():
        for j in targets:
            upper = (
                (ranks >= ranks[:, [j]]) | (np.arange(size) == j) if not profile.complete else ranks >= ranks[:, [j]]
            )
            assert abs(by_scipy(upper, weights) - scored[j].epsilon) < 1e-9
            assert profile.complete or abs(by_scipy(~(ranks < ranks[:, [j]]), weights) - scored[j].epsilon_min) < 1e-9

    def eat():
        return profile.complete and vc.select(vc.Profile.from_ranks(ranks, weights))

    # Timed in turn, so that a change in the machine's speed touches both sides of a ratio.
    theirs, scoring, eating = np.transpose(
        [list(map(seconds, (baseline, ours, eat))) for _ in range(31 if ranks.size < 10**5 else 3)]
    )
    theirs *= size / len(targets)
    consumption = np.median(eating / scoring) if profile.complete else None
    compiled = choice.compiler.solver is not None
    return ranks.shape, np.median(theirs / scoring), np.median(theirs) / first, consumption, memory, compiled


def measure_many(paths, fast):
    """Whole passes over the profiles, in turn with the baseline's; then profile by profile, with cold caches."""
    if not fast:
        sys.modules["numba"] = None
    tables = [load(path) for path in paths]

    def ours(tables):
        return [[each.epsilon for each in vc.score(vc.Profile.from_ranks(*one))] for one in tables]

    def baseline(tables):
        return [each_by_scipy(*one) for one in tables]

    def in_turn(batches):
        return np.transpose([[seconds(partial(side, batch)) for side in (baseline, ours)] for batch in batches])

    first = seconds(partial(ours, tables))
    choice.compiler.wait()
    assert np.allclose(ours(tables), baseline(tables), rtol=0, atol=1e-9)
    theirs, scoring = in_turn([tables] * 3)
    theirs_cold, cold = in_turn([one] for one in tables).sum(axis=1)
    return np.median(theirs / scoring), theirs_cold / cold, np.median(theirs) / first, peak_megabytes()


def each_by_scipy(ranks, weights):
    return [by_scipy(ranks >= ranks[:, [j]], weights) for j in range(ranks.shape[1])]


def rows(data):
    in_fresh_process(measure, (1_000, 400), True)  # Fills numba's cache, as a first use does.
    if data:
        paths = sorted(data.glob("paper/*/*/*.soc"))
        plain, fast = (in_fresh_process(measure_many, paths, extra) for extra in (False, True))
        name = f"100 x 100 (the paper's {len(paths)}, one after another)"
        yield name, f"{plain[0]:.1f}x", f"{fast[0]:.1f}x", f"{fast[2]:.1f}x", "–", max(plain[3], fast[3])
        yield "The same, with the baseline between each two", f"{plain[1]:.1f}x", f"{fast[1]:.1f}x", "–", "–", "–"
    for source in [(100, 100), (1_000, 1_000), (10_000, 200), *(data / name for name in FILES if data)]:
        plain, fast = (in_fresh_process(measure, source, extra) for extra in (False, True))
        name = "{:,} x {:,}".format(*plain[0]) + ("" if isinstance(source, tuple) else f" ({source.name})")
        eating = f"{plain[3]:.2f}, {fast[3]:.2f}" if plain[3] else "–"
        first = f"{fast[2]:.1f}x" if fast[5] else "not loaded"
        yield name, f"{plain[1]:.1f}x", f"{fast[1]:.1f}x", first, eating, max(plain[4], fast[4])


def main(data):
    table(
        [
            "Ballots x statements",
            "Plain",
            "`fast`",
            "`fast`, first call",
            "Consumption ÷ scoring (plain, `fast`)",
            "Peak MB",
        ],
        rows(data),
    )
