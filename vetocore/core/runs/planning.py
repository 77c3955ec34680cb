"""Sample sizes, question counts, and what a sample says about the population. Proofs are in docs/method.md."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil, log, sqrt
from typing import Literal

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, unknown
from vetocore.core.exact import Number, exact_epsilon

SampleBound = Literal["tight", "paper"]


def check_delta(delta: float) -> None:
    if not 0 < delta < 1:
        raise VetocoreError(f"`delta` must be above 0 and below 1, not {clip(delta)}. For 95% confidence, give 0.05.")


def sample_size(epsilon: Number, delta: float, bound: SampleBound = "tight") -> int:
    """τ: the statements to draw so that the winner is in the ε-core with probability at least 1 - δ."""
    if not 0 < exact_epsilon(epsilon) < 1:
        raise VetocoreError("Sampling needs `epsilon` above 0 and below 1. For ε = 0, ask the whole group instead.")
    size = _size(epsilon, delta, bound)
    if size > limits.SAMPLE_SIZE:
        raise VetocoreError(
            f"ε = {clip(epsilon)} needs more than {limits.SAMPLE_SIZE:,} draws, the limit. "
            "Raise `epsilon`, or ask the whole group, which gives ε = 0."
        )
    return size


def _size(epsilon: Number, delta: float, bound: SampleBound) -> int:
    from scipy.special import bdtr

    check_delta(delta)
    if bound not in ("tight", "paper"):
        raise unknown("bound", bound, ["tight", "paper"])
    least = ceil(1 / exact_epsilon(epsilon)) + 1
    if least > limits.SAMPLE_SIZE:
        return least
    if bound == "paper":
        inner = log(32 / epsilon**2) - log(delta)
        return ceil(8 / epsilon**2 * (inner + log(inner)))

    def enough(size: int) -> bool:
        return bool(size * bdtr(size - 1, 2 * (size - 1), (1 + float(epsilon)) / 2) <= delta)

    # The bound on failure rises and then falls, so once the first size fails there is one crossing.
    return least if enough(least) else bisect_left(range(limits.SAMPLE_SIZE + 1), True, least, key=enough)


def epsilon_for(size: int, delta: float, bound: SampleBound = "tight") -> float:
    """The smallest ε, rounded up to four places, that `size` draws guarantee."""
    size = min(size, limits.SAMPLE_SIZE)  # The search for τ ends there.
    steps = bisect_left(range(10_000), True, 1, key=lambda k: _size(k / 10_000, delta, bound) <= size)
    if steps == 10_000:
        raise VetocoreError("This budget is too small to guarantee any ε below 1. Raise it, or raise `delta`.")
    return steps / 10_000


@dataclass(frozen=True)
class Effort:
    """Upper limits for a run. It asks less, since it skips whatever earlier answers imply."""

    questions: int
    statements_shown: int


def sampled_effort(size: int, statements: int | None = None, per_question: int | None = None) -> Effort:
    return _effort(np.minimum(np.arange(2, size + 1), statements or size).tolist(), per_question)


def whole_group_effort(voters: int, statements: int, per_question: int | None = None) -> Effort:
    """Each search for a least liked statement is followed by a new voter or by one statement fewer."""
    return _effort([statements] * voters + list(range(2, statements)), per_question)


def _effort(lists: Iterable[int], per_question: int | None) -> Effort:
    """The cost of finding the least liked in lists of these lengths, carrying each part's loser onward."""
    rivals = np.fromiter(lists, np.int64) - 1
    questions = int((-(-rivals // (per_question - 1)) if per_question else rivals > 0).sum())
    return Effort(questions, int(rivals.sum()) + questions)


def size_for_budget(questions: int, statements: int | None = None, per_question: int | None = None) -> int:
    """The largest τ whose run cannot pass this many questions."""
    sizes = range(limits.SAMPLE_SIZE + 1)
    return (
        bisect_left(sizes, True, 2, key=lambda n: sampled_effort(n, statements, per_question).questions > questions) - 1
    )


def population_bound(
    epsilon: float, voters: int | None, statements: int, delta: float = 0.05, *, drawn: bool = False
) -> float:
    """With probability 1 - δ, the most a statement's ε can be in the population, given its ε on a sample.

    The sample must be independent draws. Pass `voters=None` if the whole group voted. `drawn` says that the
    statement is one of those drawn; otherwise it was fixed beforehand and scored at mass 0.
    """
    check_delta(delta)
    if statements < 1 + drawn or (voters is not None and voters < 1):
        raise VetocoreError(
            f"The sample needs at least one voter and {'two statements' if drawn else 'one statement'}."
        )
    measured, spread = float(exact_epsilon(epsilon)), 1 / voters if voters else 0
    if drawn:
        return min(1.0, measured + 1 / statements + sqrt(log(statements / delta) * (spread + 1 / (statements - 1)) / 2))
    return min(1.0, measured + sqrt(-log(delta) * (spread + 1 / statements) / 2))
