"""The algorithm of `flow`, compiled with numba for totals that fit 64 bits. Needs the `fast` extra."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from vetocore.core.flow import RESTART, Cut, Start

F = TypeVar("F", bound=Callable[..., Any])
Array = NDArray[Any]
ONE = np.uint64(1)


def _compiled(function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # No folder can hold the cache.
        return cast(F, numba.njit(nogil=True)(function))


class Solver:
    def __init__(self, start: Start) -> None:
        self.arrays = tuple(
            np.asarray(values, np.int64)
            for values in (start.voters, start.statements, start.amounts, start.supply, start.capacity)
        )

    def __call__(self, allowed: NDArray[np.bool_]) -> Cut:
        slots = 4 * sum(allowed.shape)
        while True:
            unsent, coalition = _solve(allowed.view(np.uint8), slots, self.arrays)
            if unsent >= 0:
                return int(unsent), coalition
            slots *= 4


@_compiled
def _count(word: Any) -> int:
    count = 0
    while word:  # LLVM turns this loop into one instruction.
        word &= word - ONE
        count += 1
    return count


@_compiled
def _lowest(word: Any) -> int:
    return _count(~word & (word - ONE))


@_compiled
def _pack(allowed: Array, rows: Array, voter: int) -> None:
    for w in range(rows.shape[1]):
        part = allowed[voter, w * 64 : w * 64 + 64]
        word = np.uint64(0)
        for bit in range(len(part)):
            word |= np.uint64(part[bit]) << np.uint64(bit)
        rows[voter, w] = word


@_compiled
def _first(rows: Array, voter: int, free: Array) -> int:
    for w in range(len(free)):
        word = rows[voter, w] & free[w]
        if word:
            return w * 64 + _lowest(word)
    return -1


@_compiled
def _solve(allowed: Array, slots: int, start: tuple[Array, ...]) -> Cut:
    """As `flow.Solver`. Returns -1 if the flow needs more than `slots` edges."""
    voters, statements, amounts, supply, capacity = start
    n, m = allowed.shape
    words = (m + 63) // 64
    coalition = np.zeros(n, np.bool_)
    forbidden = 0
    for e in range(len(voters)):
        if not allowed[voters[e], statements[e]]:
            forbidden += 1
    if not forbidden:
        return 0, coalition

    # Each statement's senders are a linked list of edges.
    head = np.full(m, -1)
    sender, flow, following = np.empty(slots, np.int64), np.empty(slots, np.int64), np.empty(slots, np.int64)
    excess, room, used = supply.copy(), capacity.copy(), 0
    if forbidden * RESTART <= len(voters):
        for e in range(len(voters)):
            i, j = voters[e], statements[e]
            if allowed[i, j]:
                sender[used], flow[used], following[used] = i, amounts[e], head[j]
                head[j] = used
                used += 1
                excess[i] -= amounts[e]
                room[j] -= amounts[e]
    free, live = np.zeros(words, np.uint64), ~np.zeros(words, np.uint64)
    for j in range(m):
        if room[j]:
            free[j >> 6] |= ONE << np.uint64(j & 63)

    # Most targets touch few voters, so a voter's row is packed into bits when first needed.
    rows, packed = np.empty((n, words), np.uint64), excess > 0
    roots = np.flatnonzero(packed)
    choices = np.zeros(len(roots), np.int64)
    for k in range(len(roots)):
        _pack(allowed, rows, roots[k])
        for w in range(words):
            choices[k] += _count(rows[roots[k], w])

    queue, via, edge, seen = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.int64)
    parent, unseen = np.empty(m, np.int64), live.copy()
    unsent = search = 0
    for root in roots[np.argsort(choices)]:
        while excess[root]:
            search += 1
            seen[root], queue[0] = search, root
            end, last, size, done = root, _first(rows, root, free), 1, 0
            for w in range(words):
                unseen[w] = live[w]
            while last < 0 and done < size:
                i = queue[done]
                done += 1
                while last < 0:
                    j = _first(rows, i, unseen)
                    if j < 0:
                        break
                    unseen[j >> 6] ^= ONE << np.uint64(j & 63)
                    parent[j], e = i, head[j]
                    while last < 0 and e >= 0:
                        other = sender[e]
                        if flow[e] and seen[other] != search:
                            seen[other], via[other], edge[other], queue[size] = search, j, e, other
                            size += 1
                            if not packed[other]:
                                _pack(allowed, rows, other)
                                packed[other] = True
                            end, last = other, _first(rows, other, free)
                        e = following[e]
            if last < 0:
                live, unseen = unseen, live
                unsent += excess[root]
                for k in range(size):
                    coalition[queue[k]] = True
                break
            if used + size > slots:
                return -1, coalition
            amount, i = min(excess[root], room[last]), end
            while i != root:
                amount, i = min(amount, flow[edge[i]]), parent[via[i]]
            excess[root] -= amount
            room[last] -= amount
            if not room[last]:
                free[last >> 6] ^= ONE << np.uint64(last & 63)
            i, j = end, last
            while True:
                # One edge per voter and statement keeps the number of paths independent of the weights.
                e = head[j]
                while e >= 0 and sender[e] != i:
                    e = following[e]
                if e < 0:
                    e = used
                    sender[e], flow[e], following[e] = i, 0, head[j]
                    head[j] = e
                    used += 1
                flow[e] += amount
                if i == root:
                    break
                flow[edge[i]] -= amount
                j = via[i]
                i = parent[j]
    return unsent, coalition
