"""What one voter's pairwise answers imply, and where they contradict each other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from vetocore.core.bitsets import bitset, members

Pair = tuple[int, int]


@dataclass(frozen=True)
class PartialOrder:
    """Pairwise answers closed under transitivity. The sets are bitsets of statements."""

    pairs: tuple[Pair, ...]
    ties: tuple[Pair, ...]
    above: dict[int, int]
    below: dict[int, int]
    level: dict[int, int]
    cycles: tuple[tuple[int, ...], ...]

    def not_above(self, statement: int) -> int:
        return self.below.get(statement, 0) | self.level.get(statement, 1 << statement)

    def settles(self, size: int) -> bool:
        """Whether it orders or ties every two of this many statements."""
        if self.cycles or (size > 1 and len(self.above) < size):
            return False
        return all((self.above.get(j, 0) | self.not_above(j)).bit_count() == size for j in range(size))

    def renumbered(self, moved: Mapping[int, int]) -> "PartialOrder":
        """The order on these statements alone, under their new numbers. What followed through the others stays."""
        pairs, ties = list(self.pairs), list(self.ties)
        if all(moved.get(statement) == statement for statement in self.above):
            return self
        if any(statement not in moved for statement in self.above):
            pairs = [(a, b) for b in self.above for a in members(self.above[b])]
            ties = [(a, b) for b in self.level for a in members(self.level[b]) if a < b]
            # Answers on a cycle go back as given: without one of its statements, the rest may agree.
            cycle_of = {statement: cycle for cycle in self.cycles for statement in cycle}
            pairs += [(a, b) for a, b in self.pairs if b in cycle_of.get(a, ())]
            ties += [(a, b) for a, b in self.ties if b in cycle_of.get(a, ())]
        return close(
            *([(moved[a], moved[b]) for a, b in edges if a in moved and b in moved] for edges in (pairs, ties))
        )


def close(pairs: Iterable[Pair], ties: Iterable[Pair] = ()) -> PartialOrder:
    """Close (better, worse) pairs and ties. Answers on a cycle are set aside, since none can be trusted."""
    strict, equal = tuple(dict.fromkeys(pairs)), tuple(dict.fromkeys(ties))
    if not equal:
        alone = {statement: 1 << statement for pair in strict for statement in pair}
        if closed := _reach(strict, alone):
            return PartialOrder(strict, equal, *closed, alone, ())
    part = _strong_components([*strict, *equal, *((b, a) for a, b in equal)])
    broken = {part[a] for a, b in strict if part[a] == part[b]}
    parts: dict[int, list[int]] = defaultdict(list)
    for statement in sorted(part):
        parts[part[statement]].append(statement)
    # Tied statements act as one, under the name of their first.
    head = {s: s if part[s] in broken else parts[part[s]][0] for s in part}
    together = {p: bitset(statements) for p, statements in parts.items()}
    level = {s: 1 << s if part[s] in broken else together[part[s]] for s in part}
    edges = [(head[a], head[b]) for a, b in strict if part[a] != part[b]]
    closed = _reach(edges, level)
    assert closed is not None, "edges between strong components form no cycle"
    above, below = closed
    return PartialOrder(
        strict,
        equal,
        {s: above[head[s]] for s in part},
        {s: below[head[s]] for s in part},
        level,
        tuple(sorted(tuple(parts[p]) for p in broken)),
    )


def _strong_components(edges: list[Pair]) -> dict[int, int]:
    """Kosaraju's algorithm. A voter's graph is so small that a call to SciPy would cost many times as much."""
    after, before = defaultdict(list), defaultdict(list)
    for tail, head in edges:
        after[tail].append(head)
        before[head].append(tail)
    finished, seen = [], set()
    stack = [(statement, False) for statement in after]
    while stack:
        statement, leaving = stack.pop()
        if leaving:
            finished.append(statement)
        elif statement not in seen:
            seen.add(statement)
            stack.append((statement, True))
            stack += [(other, False) for other in after[statement] if other not in seen]
    part: dict[int, int] = {}
    for root in reversed(finished):
        queue = [root]
        for statement in queue:
            if statement not in part:
                part[statement] = root
                queue += before[statement]
    return part


def _reach(edges: Iterable[Pair], level: dict[int, int]) -> tuple[dict[int, int], dict[int, int]] | None:
    """For each statement, all those with a path to it and all those with a path from it. None if there is a cycle."""
    after: dict[int, list[int]] = {statement: [] for statement in level}
    waiting = dict.fromkeys(level, 0)
    for tail, head in edges:
        after[tail].append(head)
        waiting[head] += 1
    above, below = dict.fromkeys(level, 0), dict.fromkeys(level, 0)
    order = [statement for statement, count in waiting.items() if not count]
    for statement in order:
        passed_on = above[statement] | level[statement]
        for later in after[statement]:
            above[later] |= passed_on
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    if len(order) < len(level):
        return None
    for statement in reversed(order):
        for later in after[statement]:
            below[statement] |= below[later] | level[later]
    return above, below
