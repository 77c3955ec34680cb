"""From one round to the next: what changed in the text, and how each camp moved."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal, TypedDict

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.answers import Indices
from vetocore.core.estimate.camps import Camp, find_camps
from vetocore.core.estimate.places import Places
from vetocore.core.profile import Profile
from vetocore.core.similar.words import UNSPACED
from vetocore.results.overview import Overview
from vetocore.results.wording import headcount, singles_out

# Two texts with less than this share of their words in common are shown side by side, not as an edit.
EDITED = 0.4
_STOPS = ",.;:!?…،؛؟।。，、！？；："
# A word is apart from the punctuation after it, so that adding a clause does not change the word before.
_PIECE = re.compile(f"[{UNSPACED}]\\s*|[^\\s{UNSPACED}]+?(?=[{_STOPS}]*[\\s{UNSPACED}])\\s*")


class ReportedCritique(TypedDict):
    name: str
    text: str
    source: str


@dataclass(frozen=True)
class PreviousRound:
    """Its winner, and what was said of that. `profile` is None where its answers cannot show camps."""

    number: int
    winner_id: str
    winner_text: str
    critiques: Sequence[ReportedCritique]
    profile: Profile | None = None
    seed: int = 0


@dataclass(frozen=True)
class Edit:
    kind: Literal["kept", "added", "removed"]
    text: str

    @property
    def words(self) -> str:
        """Without the punctuation around them."""
        return self.text.strip().strip(_STOPS + " ")


@dataclass(frozen=True)
class Move:
    """A camp's average place for the previous winner `then`, for that winner now (`old`), and for the `new` one."""

    name: str
    size: str
    then: float | None
    old: float | None
    new: float
    preference: str


def edits(old: str, new: str) -> list[Edit]:
    """The change word by word, or nothing if the new text is no edit of the old."""
    before, after = _PIECE.findall(old + " "), _PIECE.findall(new + " ")
    matcher = SequenceMatcher(None, [word.strip() for word in before], [word.strip() for word in after])
    if old == new or matcher.ratio() < EDITED:
        return []
    found = []
    for action, start, end, new_start, new_end in matcher.get_opcodes():
        if action in ("delete", "replace"):
            found.append(Edit("removed", "".join(before[start:end])))
        if action != "delete":
            found.append(Edit("kept" if action == "equal" else "added", "".join(after[new_start:new_end])))
    return found


def moves(view: Overview, previous: PreviousRound, names: bool) -> list[Move]:
    found = view.camps()
    if not found or not found.camps:
        return []
    profile, new = view.profile, view.winner.index
    earlier = find_camps(previous.profile, previous.seed).anonymous.camps if previous.profile else []
    parts = {camp.name: camp.rows for camp in found.camps}
    if len(parts) == 1:
        parts = _as_before(profile, found.camps[0].rows, previous, earlier) or parts

    counts, places = np.array(profile.counts), Places(profile, view.seed)
    old = profile.ids.index(previous.winner_id) if previous.winner_id in profile.ids else None
    above, below = profile.compare(new if old is None else old)
    result = []
    for name, rows in parts.items():
        average, people = places.average(rows), int(counts[rows].sum())
        for_new, for_old = (int(counts[rows] @ table[rows, new]) for table in (above, below))
        move = Move(
            name=name,
            size=headcount(view, people),
            then=_then({profile.voter_ids[row] for row in rows}, previous, earlier),
            old=None if old in (None, new) else float(average[old]),
            new=float(average[new]),
            preference=_preference(people, for_new, for_old, names),
        )
        result.append(move)
    return result


def _preference(people: int, for_new: int, for_old: int, names: bool) -> str:
    """Without `names`, it gives no count that is, or leaves, one or two people."""
    if names or not singles_out(people, for_new, for_old):
        return (
            f"{for_new or 'none'} put the new statement above the old, and {for_old or 'none'} put the old above the "
            "new."
        )
    if 2 * for_new > people:
        return "most put the new statement above the old."
    if 2 * for_old > people:
        return "most put the old statement above the new."
    return "no majority is known to prefer either statement."


def _members(previous: PreviousRound, camp: Camp) -> set[str]:
    assert previous.profile is not None
    return {previous.profile.voter_ids[row] for row in camp.rows}


def _as_before(profile: Profile, rows: Indices, previous: PreviousRound, earlier: list[Camp]) -> dict[str, Indices]:
    """The last round's camps among these rows, if that leaves no part too small to show."""
    if len(earlier) < 2:
        return {}
    ids, counts = np.array(profile.voter_ids)[rows], np.array(profile.counts)
    parts = {
        f"Round {previous.number}'s {camp.name}": rows[np.isin(ids, list(_members(previous, camp)))] for camp in earlier
    }
    others = np.setdiff1d(rows, np.concatenate(list(parts.values())))
    if len(others):
        parts["The others"] = others
    return parts if all(counts[part].sum() >= limits.SMALLEST_CAMP for part in parts.values()) else {}


def _then(members: set[str], previous: PreviousRound, earlier: list[Camp]) -> float | None:
    """Only for the very same people: against the last report, a camp with one more member would give that one away."""
    for camp in earlier:
        if previous.profile and previous.winner_id in previous.profile.ids and _members(previous, camp) == members:
            return float(camp.places[previous.profile.ids.index(previous.winner_id)])
    return None
