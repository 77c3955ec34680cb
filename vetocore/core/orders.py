"""What one voter's pairwise answers imply, and where they contradict each other."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from graphlib import TopologicalSorter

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
    above, below = _reach(edges, level), _reach([(b, a) for a, b in edges], level)
    return PartialOrder(
        strict,
        equal,
        {s: above.get(head[s], 0) for s in part},
        {s: below.get(head[s], 0) for s in part},
        level,
        tuple(sorted(tuple(parts[p]) for p in broken)),
    )


def _strong_components(edges: list[Pair]) -> dict[int, int]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not edges:
        return {}
    tails, heads = zip(*edges, strict=True)
    size = max(tails + heads) + 1
    labels = connected_components(coo_array(([1] * len(edges), (tails, heads)), (size, size)), connection="strong")[1]
    return {statement: int(labels[statement]) for statement in {*tails, *heads}}


def _reach(edges: list[Pair], level: dict[int, int]) -> dict[int, int]:
    """For each statement, all those with a path to it."""
    before: dict[int, list[int]] = defaultdict(list)
    for tail, head in edges:
        before[head].append(tail)
    reach: dict[int, int] = {}
    for statement in TopologicalSorter(before).static_order():
        reach[statement] = 0
        for earlier in before.get(statement, ()):
            reach[statement] |= reach[earlier] | level[earlier]
    return reach
