"""How long a cancelled computation can go on, and what its checkpoints cost."""

import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import vetocore as vc
from benchmarks.common import table, two_camps
from vetocore.core.asking.comparisons import plan_proof
from vetocore.core.cancelling import Cancellation, cancellable, checkpoint
from vetocore.core.estimate import estimate
from vetocore.core.estimate.camps import find_camps
from vetocore.core.rules import get_rule
from vetocore.core.selection import decide


class Stopwatch(Cancellation):
    """The longest stretch between two checkpoints is the longest that a cancel would have had to wait, in CPU time."""

    def __init__(self):
        super().__init__()
        self.began = self.last = time.process_time()
        self.count, self.longest, self.ended_in = 0, 0.0, ""

    def is_requested(self, look_now=False):
        now = time.process_time()
        if now - self.last > self.longest:
            self.longest, self.ended_in = now - self.last, sys._getframe(2).f_code.co_qualname
        self.count, self.last = self.count + 1, now
        return False


def cost_of_a_checkpoint(folder):
    """At its dearest: in a job, which also looks for another process's cancel."""
    with cancellable(Cancellation((folder / "absent").exists)):
        return min(timeit.repeat(checkpoint, timer=time.process_time, number=100_000, repeat=5)) / 100_000


def cases(folder, ws):
    """Each case is made just before it runs, and is not yet scored."""
    ranks, rng = two_camps(10_000, 1_000), np.random.default_rng(0)
    dense = vc.Profile.from_ranks(ranks)
    yield "Scoring 10,000 x 1,000", lambda: vc.critical_epsilons(dense)
    yield "`veto_by_consumption` on it", lambda: decide(dense, get_rule("veto_by_consumption"), 0)
    fewer = vc.Profile.from_ranks(ranks[:1_000])
    yield "`schulze`, 1,000 x 1,000", lambda: decide(fewer, get_rule("schulze"), 0)
    cyclic = vc.Profile.from_ranks(rng.random((15, 1_000)))
    yield "`ranked_pairs`, 15 x 1,000 at random", lambda: decide(cyclic, get_rule("ranked_pairs"), 0)
    sparse = vc.Profile.from_ranks(np.where(rng.random(ranks.shape) < 0.012, ranks, np.nan))
    yield "Bounds, 10,000 x 1,000 with 12 answers each", lambda: vc.critical_epsilons(sparse)
    yield "Its estimates", lambda: estimate(sparse)
    yield "Its camps", lambda: find_camps(sparse)
    chances = estimate(sparse).tastes.chance_at_least_as_good(0)
    yield "Its proof's plan", lambda: plan_proof(sparse, 0, [3] * len(ranks), chances, seed=0)
    small = vc.Profile.from_ranks(two_camps(100, 100))
    yield "An evaluation of 50 repeats on 100 x 100", lambda: ws.evaluate([small], repeats=50)
    tall = two_camps(50_000, 100)
    vc.write_profile(vc.Profile.from_ranks(tall), folder / "tall.soc")
    header = ",".join(f"S{j}" for j in range(100))
    np.savetxt(folder / "tall.csv", tall + 1, "%d", ",", header=header, comments="")
    yield "Reading a CSV of 50,000 x 100", lambda: vc.read_profile(folder / "tall.csv", best="low")
    yield "Importing it from PrefLib", lambda: ws.import_file(folder / "tall.soc")
    yield "`select_statement` on it", lambda: ws.select_statement("d1")


def rows(folder, ws):
    each = cost_of_a_checkpoint(folder)
    for name, work in cases(folder, ws):
        with cancellable(watch := Stopwatch()):
            work()
            checkpoint()
        whole = watch.last - watch.began
        print(f"{whole:.1f} s, of which {watch.longest:.2f} s before {watch.ended_in}", file=sys.stderr)
        yield name, f"{watch.longest / whole:.1%}", f"{watch.count * each / whole:.2%}"


def main(data):
    with tempfile.TemporaryDirectory() as name, vc.Workspace(Path(name) / "bench.db", model=None) as ws:
        table(["Work", "Longest wait to stop ÷ whole", "Checkpoints ÷ whole"], rows(Path(name), ws))
