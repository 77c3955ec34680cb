"""From one round to the next: what the critiques asked for, what changed in the text, and how each camp moved."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Literal, TypedDict

import numpy as np

from vetocore.core import limits
from vetocore.core.estimate.answers import Indices
from vetocore.core.estimate.camps import Camp, find_camps
from vetocore.core.estimate.places import Places
from vetocore.core.overview import Overview
from vetocore.core.profile import Profile
from vetocore.core.similar.words import UNSPACED, Reader
from vetocore.core.wording import headcount

MOST_WORDS = 10
# Two texts with less than this share of their words in common are shown side by side, not as an edit.
EDITED = 0.4
_PIECE = re.compile(f"[{UNSPACED}]\\s*|[^\\s{UNSPACED}]+\\s*")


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


@dataclass(frozen=True)
class Asked:
    """Single words of the critiques: those that the new text brought in, and recurring ones that it lacks."""

    taken_up: list[str]
    left_out: list[str]


@dataclass(frozen=True)
class Move:
    """A camp's average place for the previous winner `then`, for that winner now (`old`), and for the `new` one."""

    name: str
    size: str
    then: float | None
    old: float | None
    new: float
    prefer_new: int
    prefer_old: int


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


def asked_for(previous: PreviousRound, new: str, names: Sequence[str]) -> Asked | None:
    """Critiques are private. So a word is shown only if the new text made it public or two people used it, never if
    it is part of a voter's name, and not at all if the critics are few enough to identify."""
    if len(previous.critiques) < limits.SMALLEST_CAMP:
        return None
    reader, spelling = Reader(), {}
    uses: Counter[str] = Counter()
    for critique in previous.critiques:
        words = _words(reader, critique["text"])
        uses.update(words.keys())
        spelling.update(words)
    private = reader.read(" ".join([*names, *(critique["name"] for critique in previous.critiques)])).stems
    had, has = _words(reader, previous.winner_text), _words(reader, new)
    # Ties are in alphabetical order, since the order of writing would rebuild someone's sentence.
    stems = sorted(uses.keys() - private - had.keys(), key=lambda stem: (-uses[stem], stem))
    taken_up = [has[stem] for stem in stems if stem in has]
    left_out = [spelling[stem] for stem in stems if stem not in has and uses[stem] > 1]
    return Asked(taken_up[:MOST_WORDS], left_out[:MOST_WORDS])


def _words(reader: Reader, text: str) -> dict[str, str]:
    """Each stem that carries meaning, with its spelling here."""
    found = {}
    letters = "".join(character if unicodedata.category(character)[0] in "LM" else " " for character in text)
    for token in letters.split():
        pieces = reader.read(token).sequence
        for piece in pieces:
            if reader[piece] not in ("", "not") and (len(piece) > 2 or not piece.isascii()):
                found[reader[piece]] = token.lower() if len(pieces) == 1 else piece
    return found


def moves(view: Overview, previous: PreviousRound) -> list[Move]:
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
        average = places.average(rows)
        move = Move(
            name=name,
            size=headcount(view, int(counts[rows].sum())),
            then=_then({profile.voter_ids[row] for row in rows}, previous, earlier),
            old=None if old in (None, new) else float(average[old]),
            new=float(average[new]),
            prefer_new=int(counts[rows] @ above[rows, new]),
            prefer_old=int(counts[rows] @ below[rows, new]),
        )
        result.append(move)
    return result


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
