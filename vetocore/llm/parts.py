"""Ranking more statements than fit in one prompt."""

from collections.abc import Awaitable, Callable
from math import ceil

from vetocore.llm.failures import TooLong

Rank = Callable[[list[int]], Awaitable[list[int]]]


async def rank_in_parts(rank: Rank, chosen: list[int], most: int) -> list[int]:
    """Order `chosen`, best first, showing `rank` at most `most` at a time, and half as many whenever that is too long.

    The sizes do not depend on what the endpoint has said of its context, so a resumed job asks the same questions.
    """
    size = max(2, min(most, ceil(len(chosen) / 2)))
    while True:
        try:
            return await _sort(rank, chosen, size)
        except TooLong:
            if size == 2:
                raise
            size = max(2, size // 2)


async def _sort(rank: Rank, chosen: list[int], size: int) -> list[int]:
    if len(chosen) <= size:
        return await rank(chosen)
    middle = size * (ceil(len(chosen) / size) // 2)
    left = await _sort(rank, chosen[:middle], size)
    right = await _sort(rank, chosen[middle:], size)
    return await _merge(rank, left, right, size)


async def _merge(rank: Rank, left: list[int], right: list[int], size: int) -> list[int]:
    """Rank the best of both lists together. That order holds until one list's unseen statements could come next."""
    merged: list[int] = []
    while left and right:
        from_left = min(len(left), max(size // 2, size - len(right)))
        from_right = min(len(right), size - from_left)
        order = await rank(left[:from_left] + right[:from_right])
        settled = len(order)
        for side, shown in ((left, from_left), (right, from_right)):
            if shown < len(side):
                settled = min(settled, 1 + max(order.index(j) for j in side[:shown]))
        placed = order[:settled]
        merged += placed
        left = [j for j in left if j not in placed]
        right = [j for j in right if j not in placed]
    return merged + left + right
