"""Proposing through a link. A correction takes the place of what it corrects."""

from typing import Literal

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.group.adding import same_text
from vetocore.deliberation.hosting import proposals
from vetocore.deliberation.hosting.typos import differ_by_one_typo
from vetocore.deliberation.participants.visit import Problem, Visit


def add(visit: Visit, text: str) -> Literal["proposal", "correction"]:
    """Take a proposal. Sending one's own again with a typo mended corrects it."""
    own = proposals.proposals_of(visit.tx, visit.id, visit.voter)
    mended = next((each.number for each in own if each.can_correct and differ_by_one_typo(each.text, text)), None)
    if _propose(visit, text, mended) == "repeat":
        _require_own(visit, text)
        return "proposal"
    return "correction" if mended else "proposal"


def correct(visit: Visit, proposal: int, text: str) -> None:
    if _propose(visit, text, proposal) == "repeat":
        _require_own(visit, text)


def _require_own(visit: Visit, text: str) -> None:
    """Raise a problem for a repeat, which saved nothing, unless it is the person's own text from a double tap."""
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
    except proposals.ProposalTooLong:
        raise Problem("proposal_too_long", most=visit.deliberation.proposal_length or 0, length=len(text)) from None
    except proposals.TooManyProposals:
        raise Problem("proposal_limit", count=limits.PROPOSALS_PER_ROUND) from None
    except proposals.ProposalSettled:
        raise Problem("cannot_correct") from None
    except VetocoreError:
        raise Problem("proposal_refused") from None
