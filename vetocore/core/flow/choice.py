"""Which solver to use. Loading the compiled one takes about a second, so only large work waits for it."""

import os
import threading
from collections.abc import Callable

from vetocore.core.cancelling import LOOK_SECONDS, checkpoint, uncancellable
from vetocore.core.flow import subsets
from vetocore.core.flow.plain import InitialFlow, PlainSolver, greedy_start
from vetocore.core.flow.rows import Solver
from vetocore.core.profile import Ranks

# Cells x targets. Below this the plain solver is done before numba has loaded.
COMPILE_ABOVE = 10**8
# Small calls start the loading, in a thread, once there have been this many with this many voters x targets.
LOAD_AFTER_CALLS, LOAD_AFTER_ROWS = 20, 400_000
_LARGEST_TOTAL = 2**62


class Compiler:
    """Loads the compiled solver in a thread, once there is enough work for it."""

    def __init__(self) -> None:
        self.solver: Callable[[InitialFlow], Solver] | None = None
        self._thread: threading.Thread | None = None
        self._starting = threading.Lock()
        self._calls = self._rows = 0

    def note_work(self, rows: int) -> None:
        """Count a profile that was scored. An estimate's many draws are one call to its user, so they do not count."""
        if self._calls >= LOAD_AFTER_CALLS and self._rows >= LOAD_AFTER_ROWS:
            self.start()
        self._calls += 1
        self._rows += rows

    def start(self) -> None:
        with self._starting:
            if self._thread is None:
                # Not a daemon: the process must not end inside the compiler.
                thread = threading.Thread(target=self._load, name="compiler", daemon=False)
                thread.start()
                self._thread = thread

    def wait(self) -> None:
        while self._thread and self._thread.is_alive():
            checkpoint()
            self._thread.join(LOOK_SECONDS)

    def wait_regardless(self) -> None:
        with uncancellable():
            self.wait()

    def _load(self) -> None:
        try:
            from vetocore.core.flow import compiled

            compiled.warm_up()
        except (ImportError, RuntimeError):  # The `fast` extra is absent, or Python is already shutting down.
            return
        self.solver = compiled.CompiledSolver


compiler = Compiler()
if hasattr(os, "register_at_fork"):
    # A child would inherit the locks of a half-finished import.
    os.register_at_fork(before=compiler.wait_regardless)


def load_for(work: int) -> bool:
    """Wait for the compiled solver if the work, in cells x targets, is worth that. Returns whether it came."""
    if work < COMPILE_ABOVE:
        return False
    compiler.start()
    compiler.wait()
    return compiler.solver is not None


def choose(ranks: Ranks, supply: list[int], capacity: list[int], targets: int) -> tuple[Solver, int]:
    """The quickest solver at hand, and on how many threads to run it. All give the same cuts."""
    fits = sum(supply) < _LARGEST_TOTAL
    if fits and subsets.worthwhile(*ranks.shape):
        return subsets.SubsetSolver(supply, capacity), 1
    start = greedy_start(ranks, supply, capacity)
    if not fits:
        return PlainSolver(start), 1
    large = load_for(ranks.size * targets)
    if compiler.solver is None:
        return PlainSolver(start), 1
    threads = min(os.cpu_count() or 1, 4) if large else 1
    return compiler.solver(start), threads
