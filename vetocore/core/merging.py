"""Making several statements one proposal. It takes the best place that each voter gave to any of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vetocore.core.bitsets import bitset, members
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError
from vetocore.core.exact import Exact
from vetocore.core.orders import Pair, PartialOrder, close
from vetocore.core.profile import UNKNOWN, Profile, require_profile

Groups = Iterable[Sequence[int | str]]


def merged(profile: Profile, groups: Groups) -> Profile:
    """Make each group of copies one statement, at the best place that each voter gave to any of them.

    Args:
        profile: The preferences, with the copies apart.
        groups: Lists of ids or positions. The first of each is kept, with its own mass.

    Returns:
        The profile without the other copies.
    """
    require_profile(profile)
    checked = group_positions(profile, groups)
    if not checked:
        return profile
    ranks, mass = profile.ranks.copy(), list(profile.mass)
    ratings = None if profile.ratings is None else profile.ratings.copy()
    stances = None if profile.stances is None else profile.stances.copy()
    texts = [profile.merged_into(j) for j in range(profile.statement_count)]
    for group in checked:
        first, places = group[0], profile.ranks[:, group]
        best = np.where(places < 0, profile.statement_count, places).min(axis=1)
        ranks[:, first] = np.where(best == profile.statement_count, UNKNOWN, best)
        mass[first] = merged_mass(mass[first], (mass[j] for j in group))
        if stances is not None:
            said = stances[:, group]
            of_copies = np.where((said > 0).any(axis=1), 1, said.min(axis=1))
            stances[:, first] = np.where(said[:, 0], said[:, 0], of_copies)
        for copy in group[1:]:
            texts[first] += (profile.texts[copy], *texts[copy])
        if ratings is not None:
            ratings[:, first] = np.fmax.reduce(ratings[:, group], axis=1)
    into = kept_for_each_copy(checked)
    orders = dict(profile.orders)
    for row, order in stoppable(profile.orders.items()):
        rated = [] if profile.ratings is None else np.flatnonzero(~np.isnan(profile.ratings[row])).tolist()
        if not into.keys().isdisjoint([*order.above, *rated]):
            orders[row] = close(*merge_pairs(order.pairs, order.ties, into, rated))
    kept = [j for j in range(profile.statement_count) if j not in into]
    whole = replace(profile, ranks=ranks, mass=tuple(mass), ratings=ratings, orders=orders, merged_texts=tuple(texts))
    whole = replace(whole, stances=stances).subset(statements=kept)
    # An author's weight is shared afresh, over the statements that they have left.
    return whole.with_mass("authors") if profile.mass_kind == "authors" else whole


def merged_mass(own: Exact, of_copies: Iterable[Exact]) -> Exact:
    """The mass of a statement that copies were merged into. A newcomer, which has none, takes over the largest."""
    return own or max(of_copies)


def merge_pairs(
    pairs: Iterable[Pair], ties: Iterable[Pair], into: Mapping[int, int], rated: Iterable[int] = ()
) -> tuple[list[Pair], list[Pair]]:
    """One voter's (better, worse) pairs and ties, once each copy in `into` has become the statement it maps to.

    The result is what holds of each proposal's best member however the voter would fill the gaps, so consistent answers
    stay consistent. A member that the voter neither `rated` nor compared with anything plays no part.
    """
    pairs, ties = [(a, b) for a, b in pairs], [(a, b) for a, b in ties]
    named = sorted({statement for pair in pairs + ties for statement in pair}.union(rated))
    kept = [_kept(statement, into) for statement in named]
    if len(set(kept)) == len(named):
        name = dict(zip(named, kept, strict=True))
        return [(name[a], name[b]) for a, b in pairs], [(name[a], name[b]) for a, b in ties]
    # Stored statement numbers can be large, and a bitset is as long as its largest member.
    small = {statement: k for k, statement in enumerate(named)}
    order = close([(small[a], small[b]) for a, b in pairs], [(small[a], small[b]) for a, b in ties])
    proposals: dict[int, list[int]] = {}
    for k, statement in enumerate(kept):
        proposals.setdefault(statement, []).append(k)
    new_pairs, new_ties = _between_best_members(order, proposals)
    # A contradiction among other statements is none of the merge's business, and stays on record.
    for cycle in order.cycles:
        if all(len(proposals[kept[k]]) == 1 for k in cycle):
            new_pairs += [(kept[a], kept[b]) for a, b in order.pairs if a in cycle and b in cycle]
            new_ties += [(kept[a], kept[b]) for a, b in order.ties if a in cycle and b in cycle]
    return new_pairs, new_ties


def _listed(value: object) -> Iterable[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise VetocoreError("Give `groups` as a list of lists, such as [['s1', 's4']].")
    return value


def group_positions(profile: Profile, groups: Groups) -> list[list[int]]:
    """The groups of two or more, by position."""
    checked, seen = [], set()
    for group in _listed(groups):
        positions = [profile.position(statement) for statement in _listed(group)]
        for j in positions:
            if j in seen:
                raise VetocoreError(f"{profile.ids[j]} is listed twice. Put it in one group, once.")
            seen.add(j)
        if len(positions) > 1:
            checked.append(positions)
    return checked


def kept_for_each_copy(groups: list[list[int]]) -> dict[int, int]:
    return {copy: group[0] for group in groups for copy in group[1:]}


def _kept(statement: int, into: Mapping[int, int]) -> int:
    """Follow merges to their end: a statement that was kept once may have been merged since."""
    for _ in range(len(into) + 1):
        if into.get(statement, statement) == statement:
            return statement
        statement = into[statement]
    raise VetocoreError("`into` merges statements into each other in a circle. Keep one of them.")


def _between_best_members(order: PartialOrder, proposals: dict[int, list[int]]) -> tuple[list[Pair], list[Pair]]:
    """One proposal beats another if each member of the other is below some member of it."""
    names = list(proposals)
    own = [bitset(group) for group in proposals.values()]
    beaten, matched = [], []
    for group in proposals.values():
        below = not_above = 0
        for member in group:
            below |= order.below.get(member, 0)
            not_above |= order.not_above(member)
        beaten.append(bitset(k for k, bits in enumerate(own) if bits & below == bits))
        matched.append(bitset(k for k, bits in enumerate(own) if bits & not_above == bits))
    pairs, ties = [], []
    for k, name in enumerate(names):
        implied = 0
        for worse in members(beaten[k]):
            implied |= beaten[worse]
        pairs += [(name, names[worse]) for worse in members(beaten[k] & ~implied)]
        first_equal = next(other for other in members(matched[k]) if matched[other] >> k & 1)
        if first_equal != k:
            ties.append((names[first_equal], name))
    return pairs, ties
