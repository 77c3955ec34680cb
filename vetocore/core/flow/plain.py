"""The flow in Python integers: exact at any size, with nothing to compile.

Every target starts from one shared flow, in which each voter sends to their least liked statements, and only the edges
that this target forbids are rerouted along shortest paths. Later statements are filled first, so it is quickest when
the best liked, which few may send to, come last.
"""

from dataclasses import dataclass
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from vetocore.core.cancelling import checkpoint, stoppable
from vetocore.core.flow.rows import Cuts, Rows, as_bytes, pack
from vetocore.core.profile import Ranks

# For each statement, what each voter sends to it.
Senders = list[dict[int, int]]
# Once more than one edge in this many is forbidden, filling afresh (choosiest voters first) beats rerouting.
RESTART = 25
# With fewer cells than this, a shared flow costs more to make than it saves.
SHARE_FROM = 20_000


@dataclass(frozen=True)
class InitialFlow:
    """A flow that uses up every voter and fills every statement, as parallel lists of edges; or no flow at all."""

    voters: NDArray[np.intp]
    statements: NDArray[np.intp]
    amounts: list[int]
    supply: list[int]
    capacity: list[int]


def greedy_start(ranks: Ranks, supply: list[int], capacity: list[int]) -> InitialFlow:
    """Build the shared flow: voters in turn fill their least liked statements that still have room."""
    if ranks.size < SHARE_FROM:
        return InitialFlow(np.zeros(0, np.intp), np.zeros(0, np.intp), [], supply, capacity)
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
    return InitialFlow(np.array(voters), np.array(statements), list(amounts), supply, capacity)


class PlainSolver:
    """Finds each target's cut by rerouting the shared flow, or afresh if the target forbids too much of it."""

    def __init__(self, start: InitialFlow) -> None:
        self.start = start
        self.edges = list(zip(start.voters.tolist(), start.statements.tolist(), start.amounts, strict=True))
        self.senders: Senders = [{} for _ in start.capacity]
        for voter, statement, amount in self.edges:
            self.senders[statement][voter] = amount
        self.with_room = _with_room(start.capacity)

    def __call__(self, rows: Rows) -> Cuts:
        start = self.start
        shifts = (start.statements % 64).astype(np.uint64)
        forbidden = (rows[:, start.voters, start.statements // 64] >> shifts) & 1 == 0
        unsent, coalitions = [0] * len(rows), np.zeros(rows.shape[:2], bool)
        counts = np.count_nonzero(forbidden, axis=1).tolist()
        afresh = [target for target, count in enumerate(counts) if count * RESTART >= len(self.edges)]
        orders = dict(zip(afresh, _choosiest_first(rows[afresh]), strict=True))
        for target, count in stoppable(enumerate(counts)):
            stuck: list[int] = []
            if target in orders:
                roots = orders[target].tolist()
                unsent[target], stuck = _from_nothing(rows[target], roots, start.supply, start.capacity, self.with_room)
            elif count:
                unsent[target], stuck = self._reroute(rows[target], np.flatnonzero(forbidden[target]).tolist())
            if stuck:
                coalitions[target, stuck] = True
        return unsent, coalitions

    def _reroute(self, words: Rows, forbidden: list[int]) -> tuple[int, list[int]]:
        senders, room, free = list(map(dict.copy, self.senders)), [0] * len(self.senders), 0
        excess: dict[int, int] = {}
        for edge in forbidden:
            voter, statement, amount = self.edges[edge]
            del senders[statement][voter]
            room[statement] += amount
            free |= 1 << statement
            excess[voter] = excess.get(voter, 0) + amount
        voters = np.fromiter(excess, np.intp)
        roots = voters[_choosiest_first(words[voters])].tolist()
        return _send(_as_integers(words), roots, excess, senders, room, free)


def solve_afresh(allowed: NDArray[np.bool_], supply: list[int], capacity: list[int]) -> tuple[int, NDArray[np.bool_]]:
    """One target's unsent weight and coalition, from a voters x statements table."""
    words = pack(allowed[None])[0]
    unsent, stuck = _from_nothing(words, _choosiest_first(words).tolist(), supply, capacity, _with_room(capacity))
    coalition = np.zeros(len(allowed), bool)
    coalition[stuck] = True
    return unsent, coalition


def _from_nothing(
    words: Rows, roots: list[int], supply: list[int], capacity: list[int], free: int
) -> tuple[int, list[int]]:
    return _send(_as_integers(words), roots, supply, [{} for _ in capacity], list(capacity), free)


def _with_room(room: list[int]) -> int:
    return int.from_bytes(np.packbits(np.array(room, bool), bitorder="little").tobytes(), "little")


def _choosiest_first(words: Rows) -> NDArray[np.intp]:
    choices = np.einsum("...w->...", np.bitwise_count(words).astype(np.int16))  # Quicker than a sum over a few words.
    return np.asarray(choices.argsort(kind="stable"))


def _as_integers(words: Rows) -> list[int]:
    if words.shape[1] == 1:
        return list(words.ravel().tolist())
    return list(map(int.from_bytes, as_bytes(words), repeat("little")))  # type: ignore[arg-type]


def _send(
    rows: list[int], roots: list[int], excess: list[int] | dict[int, int], senders: Senders, room: list[int], free: int
) -> tuple[int, list[int]]:
    """Add as much of the roots' excess to the flow as will fit. `free` holds the statements with room."""
    # A search that finds no room proves that all it reached stays cut off, so none of it is searched again.
    live, unsent, stuck = (1 << len(room)) - 1, 0, list[int]()
    for root in roots:
        left, row = excess[root], rows[root]
        while left and (open_ := row & free):
            last = open_.bit_length() - 1
            amount = room[last]
            if amount > left:
                room[last], amount = amount - left, left
            else:
                room[last] = 0
                free ^= 1 << last
            left -= amount
            sent = senders[last]
            sent[root] = sent[root] + amount if root in sent else amount
        while left:
            if not row & live:
                unsent += left
                stuck.append(root)
                break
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
    return unsent, stuck


def _search(
    root: int, rows: list[int], senders: Senders, free: int, unseen: int
) -> tuple[int, dict[int, int], dict[int, int], int]:
    """Breadth first, from the root to a voter who may send to a statement with room (-1 if there is none)."""
    checkpoint()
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
