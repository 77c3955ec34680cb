"""Rewordings that everyone ranks in one order, as people do who leave them as they were listed.

Equal ballots are one piece of evidence, so these need opposed camps and some shared wording as well.
"""

from itertools import combinations

import numpy as np

from vetocore.core.similar.ballots import BallotPlaces
from vetocore.core.similar.blocks import LARGEST, MAY_BREAK, contested
from vetocore.core.similar.wording import AlikePair, Grouping, TextLikeness

SMALLEST = 4
# More of the weight than any camp can hold while another still contests it.
NEARLY_ALL = 0.91
# A run's members are this many times more like each other than like the rest.
STANDS_OUT = 1.4


def runs_in_one_order(wording: TextLikeness, ballots: BallotPlaces, least: float) -> list[list[int]]:
    """Runs that the camps put in the same order while disagreeing on the rest, with a mean likeness of `least`."""
    line = np.argsort(ballots.above[np.lexsort((-ballots.weights, -ballots.answered))[0]], kind="stable")
    steps = np.diff(ballots.above[:, line], axis=1)
    follows = ballots.weights @ (steps == 1) > NEARLY_ALL * (ballots.weights @ ~np.isnan(steps))
    found = []
    for part in np.split(line, np.flatnonzero(~follows) + 1):
        run = part.tolist()
        if not _is_fought_over(ballots, run):
            continue
        likeness = wording.likeness(run).mean(axis=0)
        inside = likeness[run].sum() / (len(run) - 1)
        if inside >= max(least, STANDS_OUT * np.median(np.delete(likeness, run))) and _reads_as_one(wording, run):
            found.append(run)
    return found


def runs_worded_alike(links: list[AlikePair], wording: TextLikeness, ballots: BallotPlaces) -> list[list[int]]:
    """Runs whose ends only wording can tell, since camps in mirror order keep every run together."""
    alike = Grouping(wording)
    alike.link(links, swaps=True)
    found = []
    for group in alike.groups():
        if not SMALLEST <= len(group) <= LARGEST:
            continue
        run = sorted({*group, *_enclosed(ballots, group)})
        if 3 * len(group) >= 2 * len(run) and _is_fought_over(ballots, run) and _reads_as_one(wording, run):
            found.append(run)
    return found


def _enclosed(ballots: BallotPlaces, group: list[int]) -> list[int]:
    """The statements that nearly everyone puts between two of these."""
    own = ballots.above[:, group]
    best, worst = np.fmin.reduce(own, axis=1, keepdims=True), np.fmax.reduce(own, axis=1, keepdims=True)
    between = ballots.weights @ ((ballots.above > best) & (ballots.above < worst))
    return list(np.flatnonzero(between >= (1 - MAY_BREAK) * ballots.weights.sum()).tolist())


def _is_fought_over(ballots: BallotPlaces, run: list[int]) -> bool:
    """Whether voters keep it together, and the camps put it on opposite sides of two other statements."""
    return SMALLEST <= len(run) <= LARGEST and ballots.keep_together(run) and contested(ballots, run).sum() >= 2


def _reads_as_one(wording: TextLikeness, run: list[int]) -> bool:
    """Whether a run could be one proposal: it holds no rivals, and is not one frame with different fillings."""
    found = [wording.contrast(a, b) for a, b in combinations(run[:20], 2)]
    return "rivals" not in found and 3 * found.count("swap") < 2 * len(found)
