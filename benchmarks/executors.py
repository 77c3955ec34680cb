"""One evaluation in this process, in two others, and on a local Dask cluster of two. The results must be the same."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec

import vetocore as vc
from benchmarks.common import table, two_camps

RULES = ["veto_by_consumption", "borda", "schulze", "irv", "plurality"]


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        yield client.get_executor()


def main(data):
    ways = {"None": nullcontext, "Two processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))}
    if find_spec("distributed"):
        ways["Dask, two workers"] = dask_executor
    vc.evaluate([vc.Profile.from_ranks(two_camps(100, 100))], RULES)  # Load what is loaded on first use.
    print(f"64 profiles of 100 x 100, {len(RULES)} rules, 100 samples of 20 x 20. Times include starting workers.\n")
    rows, first = [], None
    for name, start in ways.items():
        profiles = [vc.Profile.from_ranks(two_camps(100, 100, seed)) for seed in range(64)]
        began, cpu_before = time.perf_counter(), sum(os.times()[:4])
        with start() as executor:
            result = vc.evaluate(profiles, RULES, sample="20x20", repeats=100, executor=executor)
        seconds, cpu = time.perf_counter() - began, sum(os.times()[:4]) - cpu_before
        first = first or (result, seconds, cpu)
        assert result == first[0]
        # The clock means something only on an idle machine. The CPU times bound the speed-up on any.
        ceiling = first[2] / cpu * (2 if executor else 1)
        rows.append([name, f"{seconds:.1f}", f"{cpu:.1f}", f"{first[1] / seconds:.2f}x", f"{ceiling:.2f}x"])
    table(["Executor", "Seconds", "CPU seconds", "Speed-up", "At most, by CPU time"], rows)
