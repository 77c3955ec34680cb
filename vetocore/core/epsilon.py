"""Critical ε and the cores, decided in whole numbers."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import unknown
from vetocore.core.exact import Number, exact_epsilon
from vetocore.core.flow import choice
from vetocore.core.network import Block, Bound, Network
from vetocore.core.profile import Profile, require_profile
from vetocore.core.sparse_network import SparseNetwork

# With less than this share of the cells answered, each target gets a small network of its own. The compiled
# solver, which takes the whole network, stays the quicker for longer.
SPARSE_BELOW, SPARSE_BELOW_COMPILED = 0.3, 0.1


def critical_epsilons(profile: Profile, bound: Bound = "upper") -> NDArray[np.float64]:
    """Work out every statement's critical ε: how far it is from unblocked, where 0 means that nobody can block it.

    Args:
        profile: The voters and statements.
        bound: Where answers are missing, "upper" for the worst case or "lower" for the best.

    Returns:
        One value from 0 to 1 for each statement, in order.
    """
    require_profile(profile)
    return np.array([float(block.epsilon) for block in blocks(profile, range(profile.statement_count), bound)])


def critical_epsilon(profile: Profile, statement: int | str, bound: Bound = "upper") -> Fraction:
    """Work out one statement's critical ε exactly.

    Args:
        profile: The voters and statements.
        statement: Its id, its text, or its position from 0.
        bound: Where answers are missing, "upper" for the worst case or "lower" for the best.

    Returns:
        A fraction from 0, for a statement that nobody can block, to 1.
    """
    return blocks(profile, [profile.position(statement)], bound)[0].epsilon


def epsilon_core(profile: Profile, epsilon: Number = 0, bound: Bound = "upper") -> list[int]:
    """Find the statements whose critical ε is at most `epsilon`.

    Args:
        profile: The voters and statements.
        epsilon: The most allowed, from 0 to 1.
        bound: Where answers are missing, "upper" for those surely in the core or "lower" for those that may be.

    Returns:
        Their positions, in order.
    """
    limit = exact_epsilon(epsilon)
    return [
        j for j, block in enumerate(blocks(profile, range(profile.statement_count), bound)) if block.epsilon <= limit
    ]


def veto_core(profile: Profile) -> list[int]:
    """Find the classical proportional veto core: ε = 0 with equal mass on every statement.

    Args:
        profile: The voters and statements. Its own mass is not used.

    Returns:
        The positions of the statements in the core or, where answers are missing, of those surely in it.
    """
    return epsilon_core(profile.with_mass("uniform"))


def blocks(profile: Profile, targets: Iterable[int], bound: Bound = "upper") -> list[Block]:
    """Work out each target's critical ε, with the coalition and the statements that prove it."""
    if bound not in ("upper", "lower"):
        raise unknown("bound", bound, ["upper", "lower"])
    if not (wanted := list(targets)):
        return []
    if _is_sparse(profile, len(wanted)):
        return SparseNetwork(profile, bound).blocks(wanted)
    return Network(profile, bound).blocks(wanted)


def _is_sparse(profile: Profile, targets: int) -> bool:
    if profile.complete:
        return False
    answered = sum(profile.answer_counts) / profile.ranks.size
    if answered < SPARSE_BELOW_COMPILED:
        return True
    return answered < SPARSE_BELOW and not choice.load_for(profile.ranks.size * targets)
