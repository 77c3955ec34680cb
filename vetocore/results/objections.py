"""Who can block a statement, in words that single nobody out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from vetocore.results.scores import Objection, ScoredStatement
from vetocore.results.wording import headcount, singles_out
from vetocore.wording.text import whole_percent

if TYPE_CHECKING:
    from vetocore.results.overview import Overview


def certain_objection(statement: ScoredStatement) -> Objection | None:
    """The objection that the answers prove, if there is one."""
    found = (statement.certain_objection, statement.objection)
    return next((objection for objection in found if objection and objection.certain), None)


def objectors(view: Overview, objection: Objection) -> str:
    """Who blocks a statement, as a clause."""
    if singles_out(view.with_a_say, objection.voter_count):
        return "part of the group prefers enough other statements to overrule it"
    who = f"{headcount(view, objection.voter_count)} ({whole_percent(objection.voter_share)} of the "
    who += "group" if view.profile.equal_voters else "say"
    for camp in view.named_camps:
        inside = sum(view.profile.counts[row] for row in np.intersect1d(objection.voters, camp.rows))
        if inside == objection.voter_count:
            who += f", in {camp.name}"
        elif inside >= 0.75 * objection.voter_count:
            who += f", mostly in {camp.name}"
    better = len(objection.statements)
    if better == view.profile.statement_count - 1:
        return f"{who}) all put it last"
    if better == 1:
        return f"{who}) all prefer the same other statement to it"
    return f"{who}) all prefer the same {better:,} other statements to it"
