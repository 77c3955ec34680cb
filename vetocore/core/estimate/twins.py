"""Twins: statements that the answers cannot tell apart, and which must therefore get like estimates.

If everyone rates two statements 5, nothing says which they prefer. The sampler still settles on one order, by chance,
and keeps it from draw to draw. The reverse order is as likely, so each figure is averaged over the twins.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vetocore.core.estimate.answers import UNRATED, Answers, Floats, Indices
from vetocore.core.exact import shares

# Of those who judged both twins, at least this share, by weight, gave them the same answer.
LEAST_ALIKE = 0.75
# The rest lean to one twin by at most this many standard errors.
MOST_LEAN = 2
# They are nearly all who judged either, or else a fair sample: this many people, and this share of the weight.
# Fewer will do if nearly all who judged either gave it one and the same rating.
NEARLY_ALL = 0.9
LEAST_PEOPLE = 8
LEAST_OVERLAP = 0.15
# Past this many pairs of answers, twins are sought among a part of the voters.
MOST_PAIRS = 5_000_000
UNSEEN = -1


@dataclass(frozen=True)
class Twins:
    """Each of `sets` holds the positions of statements that are all twins of each other.

    For each set, `answers` is a table of voters x its statements, in which equal numbers mark the same answer.
    """

    sets: list[Indices]
    answers: list[Indices]

    def of(self, statement: int) -> list[int]:
        """The statement and its twins."""
        return next((members.tolist() for members in self.sets if statement in members), [statement])

    def evened(self, places: NDArray[Any], voters: Indices) -> Floats:
        """These voters' drawn places, averaged over the twins that each voter did not tell apart."""
        places = places.astype(float)
        for members, answers in zip(self.sets, self.answers, strict=True):
            group = np.unique(answers[voters].ravel(), return_inverse=True)[1]
            means = np.bincount(group, places[:, members].ravel()) / np.bincount(group)
            places[:, members] = means[group].reshape(len(voters), -1)
        return places


def find_twins(answers: Answers, weights: list[int]) -> Twins:
    """Find the twins in the answers of voters with these weights."""
    # Unseen votes are drawn on the scale and ties stay ties, so no order is made up for them.
    if answers.votes.all() or not len(answers.voter):
        return Twins([], [])
    answer = _answer_numbers(answers)
    partners = _partners(answers, answer, shares(weights))
    sets, taken = [], set[int]()
    for first in sorted(partners.keys()):
        members: list[int] = []
        for statement in sorted(partners[first] - taken):
            if partners[statement].issuperset(members):
                members.append(statement)
        if len(members) > 1:
            sets.append(np.array(members))
            taken.update(members)
    return Twins(sets, [_table(answers, answer, members) for members in sets])


def _answer_numbers(answers: Answers) -> Indices:
    """Number the cells, so that two are equal if one voter rated them alike and compared them alike with the rest."""
    # Sums of random codes stand for the sets of nodes above and below each node.
    codes = np.random.default_rng(0).integers(2**40, size=(2, len(answers.node)))
    neighbours = np.zeros(len(answers.node), np.int64)
    np.add.at(neighbours, answers.worse, codes[0, answers.better])
    np.add.at(neighbours, answers.better, codes[1, answers.worse])
    keys = np.array([answers.voter, answers.level, neighbours[answers.node]])
    order = np.lexsort(keys)
    numbers = np.empty(len(order), np.intp)
    numbers[order] = np.diff(keys[:, order], prepend=-1).any(axis=0).cumsum()
    return numbers


def _partners(answers: Answers, answer: Indices, weight: Floats) -> dict[int, set[int]]:
    """For each statement that someone judged, those that it cannot be told from, itself included."""
    from scipy.sparse import csr_array

    pairs = (np.bincount(answers.voter) ** 2).sum()
    sampled = np.random.default_rng(0).permutation(len(weight)) < max(LEAST_PEOPLE, len(weight) * MOST_PAIRS / pairs)
    cells = sampled[answers.voter]
    voter, statement, liking = answers.voter[cells], answers.statement[cells], answers.start[cells]
    if not len(voter):
        return {}

    def table(values: Floats, rows: Indices = voter) -> Any:
        return csr_array((values, (rows, statement)), (rows.max() + 1, answers.shape[1]))

    same_answer = table(np.sqrt(weight[voter]), answer[cells])
    alike = (same_answer.T @ same_answer).tocoo()
    one, other, ones = alike.row, alike.col, np.ones(len(voter))

    def over_both(of_one: Floats, of_other: Floats) -> Floats:
        """For each pair, the sum of these cells' products over those who judged both."""
        return np.asarray((table(of_one).T @ table(of_other)).tocsr()[one, other])

    both, seen = over_both(weight[voter], ones), np.bincount(statement, weight[voter])
    overlap, usual = both / (seen[one] + seen[other] - both), _usual_level(answers)
    enough = (overlap >= NEARLY_ALL) | ((over_both(ones, ones) >= LEAST_PEOPLE) & (overlap >= LEAST_OVERLAP))
    enough |= (usual[one] == usual[other]) & (usual[one] != UNRATED)
    # A paired test: those who did tell the two apart lean neither way by more than chance.
    lean = over_both(liking, ones) - over_both(ones, liking)
    variance = over_both(liking**2, ones) + over_both(ones, liking**2) - 2 * over_both(liking, liking)
    twin = enough & (alike.data >= (LEAST_ALIKE - 1e-9) * both) & (lean**2 <= MOST_LEAN**2 * variance + 1e-6)
    partners: dict[int, set[int]] = {}
    for a, b in zip(one[twin].tolist(), other[twin].tolist(), strict=True):
        partners.setdefault(a, set()).add(b)
    return partners


def _usual_level(answers: Answers) -> Indices:
    """Each statement's rating, if nearly all of its many judges gave the same one; otherwise `UNRATED`."""
    counts = np.zeros((answers.shape[1], answers.level.max() + 2), int)
    np.add.at(counts, (answers.statement, answers.level - UNRATED), 1)
    unanimous = counts.max(axis=1) >= np.maximum(NEARLY_ALL * counts.sum(axis=1), LEAST_PEOPLE)
    return np.where(unanimous, counts.argmax(axis=1) + UNRATED, UNRATED)


def _table(answers: Answers, answer: Indices, members: Indices) -> Indices:
    """Voters x these twins: each cell's answer number."""
    table = np.full((answers.shape[0], len(members)), UNSEEN)
    cells = np.isin(answers.statement, members)
    table[answers.voter[cells], np.searchsorted(members, answers.statement[cells])] = answer[cells]
    # A twin that a voter did not see goes with one that they did. Those who saw none get a number of their own.
    seen = table.max(axis=1)
    fallback = np.where(seen == UNSEEN, UNSEEN - np.arange(len(table)), seen)
    return np.where(table == UNSEEN, fallback[:, None], table)
