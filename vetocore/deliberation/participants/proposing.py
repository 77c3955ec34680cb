"""Proposing through a link. A correction takes the place of what it corrects."""

from typing import Literal
from unicodedata import east_asian_width

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.group.adding import same_text
from vetocore.deliberation.hosting import proposals
from vetocore.deliberation.participants.visit import Problem, Visit

# In shorter words, one letter is often the whole point: "Plan A", "Plan B".
SHORTEST_MISTYPED_WORD = 4
# Swapped letters ("teh") are a slip in a shorter word too, though not in "on" and "no".
SHORTEST_SWAPPED_WORD = 3


def add(visit: Visit, text: str) -> Literal["proposal", "correction"]:
    """Sending one's own proposal again with a typo mended corrects it."""
    own = proposals.proposals_of(visit.tx, visit.id, visit.voter)
    mended = next((each.number for each in own if each.can_correct and mends_a_typo(each.text, text)), None)
    if _propose(visit, text, mended) == "repeat":
        _require_own(visit, text)
        return "proposal"
    return "correction" if mended else "proposal"


def correct(visit: Visit, proposal: int, text: str) -> None:
    if _propose(visit, text, proposal) == "repeat":
        _require_own(visit, text)


def _require_own(visit: Visit, text: str) -> None:
    """A double tap repeats the person's own text. Any other repeat has saved nothing, and the page must say so."""
    own = proposals.proposals_of(visit.tx, visit.id, visit.voter)
    if all(same_text(each.text) != same_text(text) for each in own):
        raise Problem("already_listed")


def withdraw(visit: Visit, proposal: int) -> None:
    try:
        proposals.take_back(visit.tx, visit.id, visit.voter, proposal)
    except proposals.ProposalSettled:
        raise Problem("cannot_correct") from None


def _propose(visit: Visit, text: str, replaces: int | None) -> proposals.Outcome:
    visit.require_in_time()
    try:
        return proposals.propose(visit.tx, visit.id, visit.voter, text, replaces)
    except proposals.TooManyProposals:
        raise Problem("proposal_limit", count=limits.PROPOSALS_PER_ROUND) from None
    except proposals.ProposalSettled:
        raise Problem("cannot_correct") from None
    except VetocoreError:
        raise Problem("proposal_refused") from None


def mends_a_typo(old: str, new: str) -> bool:
    """Whether they differ only in case, in a final stop, or by one slip in the letters of one word."""
    old_words, new_words = (same_text(text).casefold().rstrip(".!").split() for text in (old, new))
    if len(old_words) != len(new_words):
        return False
    differing = [(a, b) for a, b in zip(old_words, new_words, strict=True) if a != b]
    if len(differing) != 1:
        return not differing
    a, b = differing[0]
    length = max(len(a), len(b))
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    while a and b and a[-1] == b[-1]:
        a, b = a[:-1], b[:-1]
    # A digit, or a character that is a word by itself, changes the meaning.
    if not all(letter.isalpha() and east_asian_width(letter) != "W" for letter in a + b):
        return False
    if len(a) == 2 and a == b[::-1]:
        return length >= SHORTEST_SWAPPED_WORD
    return max(len(a), len(b)) == 1 and length >= SHORTEST_MISTYPED_WORD
