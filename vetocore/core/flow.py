"""The max-flow behind critical ε, in Python integers: exact at any size, with nothing to compile.

Voters send their weight to the statements they do not prefer to the target, and a statement takes at most its
mass. Every target starts from one shared flow, in which each voter sends to their least liked statements, and
only the edges that this target forbids are rerouted along shortest paths.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.profile import Ranks

Cut = tuple[int, NDArray[np.bool_]]
# Once more than one edge in this many is forbidden, filling afresh (choosiest voters first) beats rerouting.
RESTART = 25


@dataclass(frozen=True)
class Start:
    """A flow that uses up every voter and fills every statement, as parallel lists of edges."""

    voters: NDArray[np.intp]
    statements: NDArray[np.intp]
    amounts: list[int]
    supply: list[int]
    capacity: list[int]


def greedy_start(ranks: Ranks, supply: list[int], capacity: list[int]) -> Start:
    """Voters in turn fill their least liked statements that still have room."""
    room, edges = list(capacity), []
    full = np.array([0 if amount else -20_000 for amount in room], np.int16)
    # Many voters go by before a statement fills, so their choices are looked up together.
    step, first, choices = len(supply) // len(room) + 1, 0, list[int]()
    for voter, left in enumerate(supply):
        while left:
            if voter - first >= len(choices):
                first, choices = voter, (ranks[voter : voter + step] + full).argmax(axis=1).tolist()
            statement = choices[voter - first]
            amount = min(left, room[statement])
            edges.append((voter, statement, amount))
            left -= amount
            room[statement] -= amount
            if not room[statement]:
                full[statement], choices = -20_000, []
    voters, statements, amounts = zip(*edges, strict=True)
    return Start(np.array(voters), np.array(statements), list(amounts), supply, capacity)


class Solver:
    def __init__(self, start: Start) -> None:
        self.start = start
        self.edges = list(zip(start.voters.tolist(), start.statements.tolist(), start.amounts, strict=True))
        self.senders: list[dict[int, int]] = [{} for _ in start.capacity]
        for voter, statement, amount in self.edges:
            self.senders[statement][voter] = amount

    def __call__(self, allowed: NDArray[np.bool_]) -> Cut:
        """The weight that cannot be sent, and the smallest coalition that is left holding it."""
        forbidden = np.flatnonzero(~allowed[self.start.voters, self.start.statements]).tolist()
        if not forbidden:
            return 0, np.zeros(len(allowed), bool)
        if len(forbidden) * RESTART > len(self.edges):
            return solve_afresh(allowed, self.start.supply, self.start.capacity)
        senders, room = list(map(dict.copy, self.senders)), [0] * len(self.senders)
        excess: dict[int, int] = {}
        for edge in forbidden:
            voter, statement, amount = self.edges[edge]
            del senders[statement][voter]
            room[statement] += amount
            excess[voter] = excess.get(voter, 0) + amount
        return _send(allowed, senders, room, excess)


def solve_afresh(allowed: NDArray[np.bool_], supply: list[int], capacity: list[int]) -> Cut:
    """As a `Solver`, from an empty flow."""
    return _send(allowed, [{} for _ in capacity], list(capacity), dict(enumerate(supply)))


def _send(allowed: NDArray[np.bool_], senders: list[dict[int, int]], room: list[int], excess: dict[int, int]) -> Cut:
    """Add as much of the voters' excess to the flow as will fit."""
    voters, statements = allowed.shape
    coalition = np.zeros(voters, bool)
    packed = np.ascontiguousarray(np.packbits(allowed, axis=1, bitorder="little"))
    lines: Any = packed.view(f"V{packed.shape[1]}").ravel().tolist()
    rows = [int.from_bytes(line, "little") for line in lines]
    free = int.from_bytes(np.packbits(np.array(room, bool), bitorder="little").tobytes(), "little")

    # A search that finds no room proves that all it reached stays cut off, so none of it is searched again.
    live, unsent, stuck = (1 << statements) - 1, 0, list[int]()
    roots = np.fromiter(excess, np.intp)
    for root in roots[np.bitwise_count(packed[roots]).sum(axis=1).argsort()].tolist():
        left, row = excess[root], rows[root]
        while left and (open_ := row & free):
            last = open_.bit_length() - 1
            amount = room[last] if room[last] < left else left
            senders[last][root] = senders[last].get(root, 0) + amount
            left -= amount
            room[last] -= amount
            if not room[last]:
                free ^= 1 << last
        while left:
            end, via, parent, unseen = _search(root, rows, senders, free, live)
            if end < 0:
                live = unseen
                unsent += left
                stuck += via
                break
            last = (rows[end] & free).bit_length() - 1
            amount, voter = min(left, room[last]), end
            while voter != root:
                amount = min(amount, senders[via[voter]][voter])
                voter = parent[via[voter]]
            left -= amount
            room[last] -= amount
            if not room[last]:
                free ^= 1 << last
            voter, statement = end, last
            while True:
                senders[statement][voter] = senders[statement].get(voter, 0) + amount
                if voter == root:
                    break
                statement = via[voter]
                if rest := senders[statement].pop(voter) - amount:
                    senders[statement][voter] = rest
                voter = parent[statement]
    coalition[stuck] = True
    return unsent, coalition


def _search(
    root: int, rows: list[int], senders: list[dict[int, int]], free: int, unseen: int
) -> tuple[int, dict[int, int], dict[int, int], int]:
    """Breadth first, from the root to a voter who may send to a statement with room (-1 if there is none)."""
    via: dict[int, int] = {root: -1}
    parent: dict[int, int] = {}
    queue = [root]
    for voter in queue:
        fresh = rows[voter] & unseen
        unseen ^= fresh
        while fresh:
            statement = fresh.bit_length() - 1
            fresh ^= 1 << statement
            parent[statement] = voter
            for other in senders[statement]:
                if other not in via:
                    via[other] = statement
                    if rows[other] & free:
                        return other, via, parent, unseen
                    queue.append(other)
    return -1, via, parent, unseen
