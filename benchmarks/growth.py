"""What an organiser's long lists cost at ten times the size. In proportion, that is 10x."""

import tempfile
import time

from long_lists import TASKS

import vetocore as vc
from benchmarks.common import table

LARGEST = {"approve proposals": 1_000, "list voters": 10_000, "list statements": 10_000, "issue links": 10_000}
REPEATS = 3


def processor_seconds(prepare, size):
    with tempfile.TemporaryDirectory() as folder, vc.Workspace(f"{folder}/b.db", model=None) as ws:
        work = prepare(ws, size)
        began = time.process_time()
        work()
        return time.process_time() - began


def main(data):
    rows = []
    for name, size in LARGEST.items():
        small, large = (min(processor_seconds(TASKS[name], n) for _ in range(REPEATS)) for n in (size // 10, size))
        rows.append([name.capitalize(), f"{size // 10:,} and {size:,}", f"{large / small:.1f}x"])
    table(["Task, through every page", "Sizes", "Processor time"], rows)
