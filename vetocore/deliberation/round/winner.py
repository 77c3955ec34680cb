"""The one place that makes a statement a round's winner, and that says whether it is still current."""

from typing import cast

from vetocore.core.errors import VetocoreError
from vetocore.core.mass import mass_note
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round.evidence import Version, version_of
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.rounds import Announced, Closing, Round, RoundResult
from vetocore.store.transaction import Transaction

# What a round's result gives as its rule when a poll chose it.
POLL_RULE = "poll"
_DATED = "The group or its answers have changed since this was chosen, so it may no longer hold."


class RoundOver(VetocoreError):
    """The work belongs to a round that has closed, so trying again cannot help."""


def require_open(deliberation: Deliberation, round_: int) -> None:
    if deliberation.round != round_:
        raise RoundOver(
            f"This work was for round {round_} of d{deliberation.id}, which has closed, so it cannot go on. "
            f"Make a new call for round {deliberation.round}."
        )


def announce(
    tx: Transaction, deliberation: int, round_: int, version: Version, result: Announced, run: int | None = None
) -> bool:
    """Make a result, chosen on this version of the evidence, the round's. Returns whether it now is.

    It never displaces one chosen on newer evidence. If the evidence has moved on, it stands as dated.
    """
    require_open(find_deliberation(tx, deliberation), round_)
    standing = tx.rounds.find(deliberation, round_)
    if standing and _chosen_on(standing) > version:
        return False
    fields = {key: value for key, value in result.items() if key in Announced.__annotations__}
    kept = cast(RoundResult, {**fields, **version._asdict()})
    if not standing or standing.result != kept:
        tx.rounds.put(deliberation, round_, run, kept)
        winner = kept["winner"]["id"]
        tx.transcript.log(deliberation, "winner", run, round=round_, statement_id=winner, rule=kept["rule"])
    return True


def retract(tx: Transaction, result: Round) -> None:
    require_open(tx.deliberations.get(result.deliberation), result.number)
    tx.rounds.delete(result.deliberation, result.number)


def is_current(tx: Transaction, deliberation: Deliberation, result: Round) -> bool:
    """Whether the evidence is still what the result was chosen on or, for a closed round, was so as it closed."""
    if result.closing:
        return _chosen_on(result) == _stored_version(result.closing)
    if _chosen_on(result) != version_of(deliberation):
        return False
    if "answer_revision" in result.result:
        return True
    # Format 1 did not count answers to questions, but its transcript shows any that came later.
    last_change = max(tx.transcript.last_of(deliberation.id, kind) for kind in ("answer", "answers undone"))
    return last_change < tx.transcript.last_of(deliberation.id, "winner")


def _chosen_on(result: Round) -> Version:
    return _stored_version(result.result)


def _stored_version(stored: RoundResult | Closing) -> Version:
    return Version(stored["revision"], stored.get("answer_revision", 0))


def guarantee_of(result: Round) -> str:
    """With the kind of mass that it was measured with, which format 1 left out of the sentence."""
    guarantee, note = result.result["guarantee"], mass_note(result.result.get("mass", "given"))
    return guarantee if note in guarantee else f"{guarantee} {note}"


def dated(summary: str) -> str:
    return summary if summary.startswith(_DATED) else f"{_DATED} {summary}"


def to_critique(tx: Transaction, deliberation: int) -> Round:
    """The latest result, of this round or the one before."""
    result = tx.rounds.latest(deliberation)
    if not result:
        raise VetocoreError("There is no winner to critique yet. Call select_statement first.")
    return result


def who_won(winner: str, previous: str) -> str:
    return "The previous winner won again." if winner == previous else "A new statement won."
