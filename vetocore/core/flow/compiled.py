"""The algorithm of `plain`, compiled with numba for totals that fit 64 bits. Needs the `fast` extra."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from vetocore.core.flow.plain import RESTART, InitialFlow, greedy_start
from vetocore.core.flow.rows import Cuts, Rows, pack

F = TypeVar("F", bound=Callable[..., Any])
Array = NDArray[Any]
ONE = np.uint64(1)


def _compiled(function: F, inline: str = "never") -> F:
    try:
        return cast(F, numba.njit(cache=True, nogil=True, inline=inline)(function))
    except RuntimeError:  # No folder can hold the cache.
        return cast(F, numba.njit(nogil=True, inline=inline)(function))


def _inlined(function: F) -> F:
    """For the innermost steps, where counting references to the arrays would cost more than the step."""
    return _compiled(function, "always")


class CompiledSolver:
    def __init__(self, start: InitialFlow) -> None:
        self.arrays = tuple(
            np.asarray(values, np.int64)
            for values in (start.voters, start.statements, start.amounts, start.supply, start.capacity)
        )

    def __call__(self, rows: Rows) -> Cuts:
        coalitions = np.zeros(rows.shape[:2], bool)
        return _solve_each(rows, self.arrays, coalitions).tolist(), coalitions


def warm_up() -> None:
    """Compile, or load what was compiled before."""
    CompiledSolver(greedy_start(np.zeros((1, 1), np.int16), [1], [1]))(pack(np.ones((1, 1, 1), bool)))


@_compiled
def _solve_each(rows: Array, start: tuple[Array, ...], coalitions: Array) -> Array:
    unsent = np.full(len(rows), -1)
    for target in range(len(rows)):
        slots = 4 * (len(start[3]) + len(start[4]))
        while unsent[target] < 0:
            coalitions[target] = False
            unsent[target] = _solve(rows[target], slots, start, coalitions[target])
            slots *= 4
    return unsent


@_compiled
def _count(word: Any) -> int:
    count = 0
    while word:  # LLVM turns this loop into one instruction.
        word &= word - ONE
        count += 1
    return count


@_compiled
def _highest(word: Any) -> int:
    for shift in (1, 2, 4, 8, 16, 32):
        word |= word >> np.uint64(shift)
    return _count(word) - 1


@_inlined
def _has(rows: Array, voter: int, statement: int) -> bool:
    return bool(rows[voter, statement >> 6] >> np.uint64(statement & 63) & ONE)


@_inlined
def _last(rows: Array, voter: int, free: Array) -> int:
    for w in range(len(free) - 1, -1, -1):
        word = rows[voter, w] & free[w]
        if word:
            return w * 64 + _highest(word)
    return -1


@_compiled
def _choosiest_first(rows: Array, voters: Array) -> Array:
    """A counting sort, by how many statements each may send to."""
    choices, before = np.zeros(len(voters), np.int64), np.zeros(64 * rows.shape[1] + 2, np.int64)
    for k in range(len(voters)):
        for w in range(rows.shape[1]):
            choices[k] += _count(rows[voters[k], w])
        before[choices[k] + 1] += 1
    for count in range(1, len(before)):
        before[count] += before[count - 1]
    ordered = np.empty_like(voters)
    for k in range(len(voters)):
        ordered[before[choices[k]]] = voters[k]
        before[choices[k]] += 1
    return ordered


@_compiled
def _solve(rows: Array, slots: int, start: tuple[Array, ...], coalition: Array) -> int:
    """One target's unsent weight, with its coalition marked. Returns -1 if the flow needs more than `slots` edges."""
    voters, statements, amounts, supply, capacity = start
    n, m, words = len(supply), len(capacity), rows.shape[1]
    forbidden = 0
    for e in range(len(voters)):
        if not _has(rows, voters[e], statements[e]):
            forbidden += 1
    if len(voters) and not forbidden:
        return 0

    # Each statement's senders are a linked list of edges.
    head = np.full(m, -1)
    sender, flow, following = np.empty(slots, np.int64), np.empty(slots, np.int64), np.empty(slots, np.int64)
    excess, room, used = supply.copy(), capacity.copy(), 0
    if forbidden * RESTART < len(voters):
        for e in range(len(voters)):
            i, j = voters[e], statements[e]
            if _has(rows, i, j):
                sender[used], flow[used], following[used] = i, amounts[e], head[j]
                head[j] = used
                used += 1
                excess[i] -= amounts[e]
                room[j] -= amounts[e]
    free, live = np.zeros(words, np.uint64), ~np.zeros(words, np.uint64)
    for j in range(m):
        if room[j]:
            free[j >> 6] |= ONE << np.uint64(j & 63)

    queue, via, edge, seen = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.int64)
    parent, unseen = np.empty(m, np.int64), live.copy()
    unsent = search = 0
    for root in _choosiest_first(rows, np.flatnonzero(excess)):
        # Whatever has room needs no path. At worst, this gives one edge of the shared flow a twin.
        w = words - 1
        while excess[root] and w >= 0 and used < slots:
            open_ = rows[root, w] & free[w]
            if not open_:
                w -= 1
                continue
            j = w * 64 + _highest(open_)
            amount = min(excess[root], room[j])
            sender[used], flow[used], following[used] = root, amount, head[j]
            head[j] = used
            used += 1
            excess[root] -= amount
            room[j] -= amount
            if not room[j]:
                free[j >> 6] ^= ONE << np.uint64(j & 63)
        while excess[root]:
            search += 1
            seen[root], queue[0] = search, root
            end, last, size, done = root, _last(rows, root, free), 1, 0
            for w in range(words):
                unseen[w] = live[w]
            while last < 0 and done < size:
                i = queue[done]
                done += 1
                w = words - 1
                while last < 0 and w >= 0:
                    fresh = rows[i, w] & unseen[w]
                    if not fresh:
                        w -= 1
                        continue
                    j = w * 64 + _highest(fresh)
                    unseen[w] ^= ONE << np.uint64(j & 63)
                    parent[j], e = i, head[j]
                    while last < 0 and e >= 0:
                        other = sender[e]
                        if flow[e] and seen[other] != search:
                            seen[other], via[other], edge[other], queue[size] = search, j, e, other
                            size += 1
                            end, last = other, _last(rows, other, free)
                        e = following[e]
            if last < 0:
                live, unseen = unseen, live
                unsent += excess[root]
                for k in range(size):
                    coalition[queue[k]] = True
                break
            if used + size > slots:
                return -1
            amount, i = min(excess[root], room[last]), end
            while i != root:
                amount, i = min(amount, flow[edge[i]]), parent[via[i]]
            excess[root] -= amount
            room[last] -= amount
            if not room[last]:
                free[last >> 6] ^= ONE << np.uint64(last & 63)
            i, j = end, last
            while True:
                # Reusing an edge keeps the number of paths independent of the weights.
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
    return unsent
