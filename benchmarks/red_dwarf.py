"""`vetocore find` beside red-dwarf's Polis pipeline, as whole processes on the same export.

red-dwarf is no dependency. Install it, or name in RED_DWARF_PYTHON a Python that has it.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import table

RUNS = 3
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None; from vetocore.cli import main; main()"


def process_seconds(command, environment):
    """One run's CPU time and wall time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, wall


def main(data):
    python = os.environ.get("RED_DWARF_PYTHON", sys.executable)
    if not data or subprocess.run([python, "-c", "import reddwarf"], capture_output=True).returncode:
        print("Skipped: this needs --data, and red-dwarf installed here or in RED_DWARF_PYTHON.")
        return
    export = data / "polis/american-assembly.bowling-green"
    commands = [
        [sys.executable, "-c", WITHOUT_NUMBA, "find", export],
        [python, Path(__file__).with_name("red_dwarf_pipeline.py"), export],
    ]
    with tempfile.TemporaryDirectory() as bytecode:
        # The first run of each is not counted. It leaves the bytecode that an install would have.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": bytecode, "PYTHONDONTWRITEBYTECODE": ""}
        runs = [[process_seconds(command, environment) for command in commands] for _ in range(1 + RUNS)]
    ours, theirs = np.median(runs[1:], axis=0)
    rows = zip(("CPU", "Wall"), ours, theirs, strict=True)
    table(
        [f"Median of {RUNS}, seconds", "`vetocore find`", "red-dwarf", "Ratio"],
        ([name, f"{own:.1f}", f"{other:.1f}", f"{own / other:.2f}"] for name, own, other in rows),
    )
