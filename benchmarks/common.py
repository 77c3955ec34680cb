import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


def two_camps(voters, statements, seed=0):
    """Ranks by noisy distance in a plane, where 60% of the voters gather around one point and 40% around another."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(0, 0.5, (2, voters, 1))
    x += rng.choice([1, -1], (voters, 1), p=[0.6, 0.4])
    across, up = rng.normal(size=(2, statements))
    ranks = np.empty((voters, statements), np.int16)
    for start in range(0, voters, 500):
        distance = np.hypot(x[start : start + 500] - across, y[start : start + 500] - up)
        ranks[start : start + 500] = (distance + rng.gumbel(0, 0.2, distance.shape)).argsort(axis=1).argsort(axis=1)
    return ranks


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_megabytes():
    """This process's peak memory, on Linux."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table(header, rows):
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
