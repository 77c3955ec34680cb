"""Classical rules, for comparison. They count voters' weights and known comparisons, and ignore mass.

`irv` and `ranked_pairs` also meet ties within the count, which they break in a seeded order. Their `tied` holds the
winners found under other orders, and a note says when that search may be incomplete.
"""

from math import lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.bitsets import bitset
from vetocore.core.cancelling import checkpoint, stoppable
from vetocore.core.exact import shares
from vetocore.core.notices import Notice
from vetocore.core.profile import Profile
from vetocore.core.rules.registry import Outcome, register_rule
from vetocore.core.seeds import child_seed, shuffled
from vetocore.core.tallies import best, margins, net_wins

SOME_TIES = (Notice("note_some_ties"),)


@register_rule
def borda(profile: Profile) -> list[int]:
    """The best average place."""
    return best(net_wins(profile))


@register_rule
def schulze(profile: Profile) -> list[int]:
    """The strongest chains of majority wins, by margin. The rule of the Habermas machine."""
    return schulze_winners(margins(profile))


def schulze_winners(table: NDArray[Any]) -> list[int]:
    """From a table of margins."""
    contenders, margin = _top_cycle(table)
    strength = _widest_paths(margin)
    return [contenders[k] for k in np.flatnonzero((strength >= strength.T).all(axis=1))]


@register_rule
def ranked_pairs(profile: Profile, seed: int) -> Outcome:
    """Lock in majority wins, largest first, skipping any that would close a cycle."""
    contenders, margin = _top_cycle(margins(profile))
    size = len(contenders)
    # A defeat stronger than every path back is always locked in, so its loser cannot win.
    possible = np.flatnonzero((_widest_paths(margin) >= margin.T).all(axis=1)).tolist()
    if len(possible) == 1:
        return Outcome([contenders[possible[0]]])
    wins = [(margin[a, b], a, b) for a, b in stoppable(np.argwhere(margin > 0).tolist())]
    first = _unbeaten(wins, shuffled(range(size), seed))
    found = set(first)
    for attempt in range(min(20 * len(possible), 500_000 // (len(wins) + size))):
        if not (open_ := [k for k in possible if k not in found]):
            break
        favourite = open_[attempt % len(open_)]
        order = sorted(shuffled(range(size), child_seed(seed, attempt)), key=favourite.__ne__)
        found.update(_unbeaten(wins, order))
    unsure = len(found) < len(possible) and len({win[0] for win in wins}) < len(wins)
    return Outcome(sorted(contenders[k] for k in found), [contenders[k] for k in first], SOME_TIES * unsure)


def _top_cycle(margin: NDArray[Any]) -> tuple[list[int], NDArray[Any]]:
    """The smallest set that beats all outside it, and the order of the margins within it."""
    inside: Any = np.zeros(len(margin), bool)
    inside[(margin >= 0).sum(axis=1).argmax()] = True
    while ((grown := (margin[:, inside] >= 0).any(axis=1)) != inside).any():
        inside = grown
    within = margin[np.ix_(inside, inside)]
    order = np.unique(within, return_inverse=True)[1].reshape(within.shape).astype(np.int32)
    return np.flatnonzero(inside).tolist(), order - order[0, 0]


def _widest_paths(margin: NDArray[Any]) -> NDArray[Any]:
    strength: NDArray[Any] = np.maximum(margin, 0)
    for k in stoppable(range(len(margin))):
        np.maximum(strength, np.minimum(strength[:, [k]], strength[k]), out=strength)
    return strength


def _unbeaten(wins: list[tuple[int, int, int]], order: list[int]) -> list[int]:
    """Ranked pairs, with equal margins taken in this order of statements."""
    place = {statement: k for k, statement in enumerate(order)}
    beats = [1 << statement for statement in range(len(order))]
    beaten = set()
    for _, a, b in stoppable(sorted(wins, key=lambda win: (-win[0], place[win[1]], -place[win[2]]))):
        if not (beats[b] >> a & 1 or beats[a] >> b & 1):
            beaten.add(b)
            beats = [bits | beats[b] if bits >> a & 1 else bits for bits in beats]
    return sorted(set(order) - beaten)


@register_rule
def irv(profile: Profile, seed: int) -> Outcome:
    """Instant runoff: drop the statement with the fewest first places, until one has a majority."""
    place = {statement: k for k, statement in enumerate(shuffled(range(profile.statement_count), seed))}
    stack, seen = [tuple(place)], set[tuple[int, ...]]()
    winners: list[int] = []
    # Depth first, so the first winner is the seed's own; the rest of the search looks for ties.
    most = min(2_000, 20_000_000 // profile.ranks.size)
    while stack and not (winners and len(seen) > most):
        if (standing := stack.pop()) in seen:
            continue
        seen.add(standing)
        votes = dict(zip(standing, _first_places(profile, list(standing)).tolist(), strict=True))
        fewest, top = min(votes.values()), max(votes.values())
        if len(standing) == 1 or not top or (profile.complete and 2 * top > sum(votes.values())):
            winners += [j for j in standing if votes[j] == top]
        elif not fewest:
            stack.append(tuple(j for j in standing if votes[j]))
        else:
            stack += [tuple(k for k in standing if k != j) for j in standing if votes[j] == fewest][-most - 1 :]
    return Outcome(sorted(set(winners)), winners[:1], SOME_TIES * bool(stack))


@register_rule
def plurality(profile: Profile) -> list[int]:
    """The most first places. A voter's tied favourites share the vote."""
    return best(_first_places(profile, list(range(profile.statement_count))))


def _first_places(profile: Profile, standing: list[int]) -> NDArray[Any]:
    checkpoint()
    ranks = profile.ranks[:, standing]
    unsigned = ranks.view(np.uint16)
    top = (unsigned == unsigned.min(axis=1, keepdims=True)) & (ranks >= 0)
    bits = bitset(standing) if profile.orders else 0
    for k, j in enumerate(standing):
        if rows := profile.order_rows.get(j):
            top[rows, k] = [not profile.orders[row].above[j] & bits for row in rows]
    sharers = np.maximum(np.count_nonzero(top, axis=1), 1)
    scale, weights = lcm(*np.unique(sharers).tolist()), profile.whole_weights
    if sum(weights) * scale < 2**62:
        return np.asarray(np.einsum("i,ij->j", np.array(weights) * (scale // sharers), top))
    # Exact sums are slow here, and only those near the fewest or the most votes can decide anything.
    near = np.einsum("i,ij->j", shares(weights) / sharers, top)
    total = sum(weights) * scale
    votes = np.array([total * round(share * 2**60) >> 60 for share in near.tolist()], object)
    decisive = (near <= near.min() + 1e-9) | (near >= near.max() - 1e-9) | (near.max() >= 0.499)
    for j in np.flatnonzero(decisive):
        votes[j] = sum(weights[i] * (scale // int(sharers[i])) for i in np.flatnonzero(top[:, j]).tolist())
    return votes


@register_rule
def random(profile: Profile) -> Outcome:
    """Any statement, each as likely as the next. A baseline."""
    return Outcome(list(range(profile.statement_count)))
