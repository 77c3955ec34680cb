"""How a deliberation is hosted: with or without an organiser, in which language, and with how long a proposal."""

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.transaction import Transaction
from vetocore.wording.translator import translator

# In characters. At this length a statement and its buttons still fit a phone's screen.
USUAL_PROPOSAL_LENGTH = 280
SHORTEST_PROPOSAL_LENGTH, LONGEST_PROPOSAL_LENGTH = 20, limits.TEXT_BYTES


def set_unattended(tx: Transaction, deliberation: int, unattended: bool) -> None:
    """Unattended, new proposals are listed at once and the deadline announces the result. Those waiting still wait."""
    if tx.deliberations.get(deliberation).unattended != unattended:
        tx.deliberations.set_hosting(deliberation, unattended=unattended)
        tx.transcript.log(deliberation, "unattended set", unattended=unattended)


def unattended_notes(deliberation: Deliberation, is_served: bool) -> list[str]:
    """What the organiser of an unattended deliberation must know: what it risks, and what it still lacks."""
    words = translator()
    notes = [words("org_unattended_risk")]
    if not deliberation.deadline:
        notes.append(words("org_unattended_no_deadline"))
    elif not is_served:
        notes.append(
            "No server of pages is running. If none is at the deadline, the next to start announces the result."
        )
    return notes


def set_language(tx: Transaction, deliberation: int, language: str | None) -> None:
    """Set the language in which the pages open. With None, each visitor's browser chooses."""
    tx.deliberations.set_hosting(deliberation, language=translator(language).code if language else None)


def check_proposal_length(characters: int) -> None:
    if characters and not SHORTEST_PROPOSAL_LENGTH <= characters <= LONGEST_PROPOSAL_LENGTH:
        raise VetocoreError(
            f"A proposal's length must be from {SHORTEST_PROPOSAL_LENGTH} to {LONGEST_PROPOSAL_LENGTH:,} characters, "
            "or 0 for no limit."
        )


def set_proposal_length(tx: Transaction, deliberation: int, characters: int) -> None:
    """Set the most characters in a proposal made through a link. 0 leaves only the limit on every text."""
    check_proposal_length(characters)
    tx.deliberations.set_hosting(deliberation, proposal_length=characters or None)
