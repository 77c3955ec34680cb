"""A person's full ranking, as a place for each statement."""

from collections.abc import Mapping

from vetocore.deliberation.participants.visit import Problem, Visit
from vetocore.deliberation.round.comparing import merged
from vetocore.deliberation.round.group import merges_among
from vetocore.formats.ballots import tiers_by, tiers_of


def places_key(places: Mapping[int, object]) -> str:
    """A ranking as one text, by which a form shows whether it was changed."""
    return ",".join(f"{number}:{place}" for number, place in sorted(places.items()) if place)


def own_places(visit: Visit) -> dict[int, int]:
    """Each statement's place, from 1, in the ranking that the person gave themselves."""
    listed = {number for number, statement in visit.statements.items() if statement.status == "current"}
    for row in visit.tx.ballots.latest_by_source(visit.id, visit.round, voter=visit.voter):
        if row.source == "person":
            ballot = merged(row.ballot, merges_among(visit.statements))
            tiers = [[number for number in tier if number in listed] for tier in tiers_of(ballot)]
            return {number: place for place, tier in enumerate(filter(None, tiers), 1) for number in tier}
    return {}


def tiers_from(places: Mapping[int, int]) -> list[list[int]]:
    """Turn typed places into tiers, best first.

    The blanks, given as 0, tie: after those counted from the top, before those counted from the end.

    Of twelve statements, "1, 2, 12" names the best two and the worst. A lone 6 says neither, and is refused.
    """
    blanks = sorted(number for number, place in places.items() if not place)
    top = tiers_by({number: place for number, place in sorted(places.items()) if place})
    if not blanks:
        return top
    bottom: list[list[int]] = []
    if max(places.values()) == len(places):
        # A tier belongs to the end if, with those after it, it fills every place from its own on.
        while top and places[top[-1][0]] + len(top[-1]) + sum(map(len, bottom)) > len(places):
            bottom.insert(0, top.pop())
    if top and places[top[0][0]] > sum(map(len, top)):
        raise Problem("ranking_unclear", last=len(places))
    return [*top, blanks, *bottom]
