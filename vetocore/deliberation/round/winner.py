"""The one place that makes a statement a round's winner, and that says whether it is still current."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vetocore.core.errors import VetocoreError
from vetocore.core.notices import notice
from vetocore.core.result import Claim, Result, StatementFacts
from vetocore.deliberation.ids import find_deliberation
from vetocore.deliberation.round.evidence import Version, version_of
from vetocore.store import results
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.rounds import Closing, Round, RoundResult
from vetocore.store.transaction import Transaction

# What a round's result gives as its rule when a poll chose it.
POLL_RULE = "poll"


class RoundOver(VetocoreError):
    """The work belongs to a round that has closed, so trying again cannot help."""


def require_open(deliberation: Deliberation, round_: int) -> None:
    if deliberation.round != round_:
        raise RoundOver(
            f"This work was for round {round_} of d{deliberation.id}, which has closed, so it cannot go on. "
            f"Make a new call for round {deliberation.round}."
        )


def announce(
    tx: Transaction, deliberation: int, round_: int, version: Version, result: Result, run: int | None = None
) -> bool:
    """Make a result, chosen on this version of the evidence, the round's. Returns whether it now is.

    It never displaces one chosen on newer evidence. If the evidence has moved on, it stands as dated.
    """
    require_open(find_deliberation(tx, deliberation), round_)
    standing = tx.rounds.find(deliberation, round_)
    if standing and chosen_on(standing) > version:
        return False
    kept = to_store(result, version)
    if not standing or standing.result != kept:
        tx.rounds.put(deliberation, round_, run, kept)
        if not standing or not is_same_choice(standing, tx.rounds.get(deliberation, round_)):
            tx.transcript.log(
                deliberation, "winner", run, round=round_, statement_id=result.winner.id, rule=result.rule
            )
    return True


def to_store(result: Result, version: Version) -> RoundResult:
    """A result's row: its facts, and beside them the few that every format has."""
    kept: RoundResult = {
        "winner": {"id": result.winner.id, "text": result.winner.text},
        "rule": result.rule,
        "seed": result.seed,
        "simulated": result.simulated,
        "facts": results.to_json(result),
        "revision": version.revision,
        "answer_revision": version.answer_revision,
    }
    if result.rule == POLL_RULE:
        kept["mass"] = "authors"  # Every poll uses it, though with no authors it is the given mass.
    elif result.claim.mass != "given":
        kept["mass"] = result.claim.mass
    return kept


def is_same_choice(one: Round, other: Round) -> bool:
    """Whether both chose the same statement in the same way on the same evidence, whatever their verdicts."""
    ways = [
        (row.winner, row.run, row.result["rule"], row.result["seed"], row.result.get("mass")) for row in (one, other)
    ]
    return ways[0] == ways[1] and chosen_on(one) == chosen_on(other)


def restate(tx: Transaction, standing: Round, result: Result) -> None:
    """Replace the facts of the open round's result, which stays the same choice."""
    tx.rounds.put(standing.deliberation, standing.number, standing.run, to_store(result, chosen_on(standing)))


def reword(tx: Transaction, standing: Round, old: str, new: str) -> None:
    """Give the open round's result a mended text, wherever its facts hold the old one."""

    def reworded(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {name: reworded(each, name) for name, each in value.items()}
        if isinstance(value, list):
            return [reworded(each, key) for each in value]
        return new if key.endswith(("text", "topic")) and value == old else value

    tx.rounds.put(standing.deliberation, standing.number, standing.run, reworded(standing.result))


def retract(tx: Transaction, result: Round) -> None:
    require_open(tx.deliberations.get(result.deliberation), result.number)
    tx.rounds.delete(result.deliberation, result.number)


def is_current(tx: Transaction, deliberation: Deliberation, result: Round) -> bool:
    """Whether the evidence is still what the result was chosen on or, for a closed round, was so as it closed."""
    if result.closing:
        return chosen_on(result) == _stored_version(result.closing)
    if chosen_on(result) != version_of(deliberation):
        return False
    if "answer_revision" in result.result:
        return True
    # Format 1 did not count answers to questions, but its transcript shows any that came later.
    last_change = max(tx.transcript.last_of(deliberation.id, kind) for kind in ("answer", "answers undone"))
    return last_change < tx.transcript.last_of(deliberation.id, "winner")


def still_holds(tx: Transaction, deliberation: Deliberation, result: Round) -> bool:
    """Whether a result is current, but for people who have joined since and answered nothing.

    It says whom it covers, and they change nothing for those. It is not `is_current`, as it does not cover them.
    """
    return is_current(tx, deliberation, result) or _only_joins_since(deliberation, result.result, result.closing)


def _only_joins_since(deliberation: Deliberation, stored: Mapping[str, Any], closing: Closing | None) -> bool:
    now = _stored_version(closing) if closing else version_of(deliberation)
    joins = closing.get("latest_joins", 0) if closing else deliberation.latest_joins
    return stored.get("answer_revision") == now.answer_revision and 0 < now.revision - stored["revision"] <= joins


def chosen_on(result: Round) -> Version:
    """The version of the evidence that a result was chosen on."""
    return _stored_version(result.result)


def _stored_version(stored: RoundResult | Closing) -> Version:
    return Version(stored["revision"], stored.get("answer_revision", 0))


def stand_in(tx: Transaction, result: Round) -> int | None:
    """The statement that stands for a round's winner: itself, or the one it was merged into. None if withdrawn."""
    return _stand_in(tx, result.deliberation, result.closing, result.winner)


def _stand_in(tx: Transaction, deliberation: int, closing: Closing | None, number: int) -> int | None:
    if closing:
        number = dict(closing.get("merged", [])).get(number, number)
        return number if number in dict(closing["statements"]) else None
    statement, seen = tx.statements.get(deliberation, number), set()
    while statement.merged_into and statement.number not in seen:  # An edited export could hold a circle.
        seen.add(statement.number)
        statement = tx.statements.get(deliberation, statement.merged_into)
    return statement.number if statement.status == "current" else None


def announced(tx: Transaction, deliberation: Deliberation, result: Round) -> Result:
    """A round's result as it stands now. Every tool and page shows this, so they all tell one story.

    It reads a few rows, however large the group.
    """
    return as_it_stands(tx, deliberation, result.result, result.closing, is_current(tx, deliberation, result))


def own_claim(tx: Transaction, deliberation: Deliberation, result: Round) -> Claim | None:
    """The claim that a result was announced with, while the answers are still those that it rests on."""
    if "facts" not in result.result or not is_current(tx, deliberation, result):
        return None
    return results.from_stored(result.result, deliberation.topic).claim


def as_it_stands(
    tx: Transaction, deliberation: Deliberation, stored: Mapping[str, Any], closing: Closing | None, current: bool
) -> Result:
    """A stored result, which says so if it is no longer `current`, or if its winner was merged or withdrawn."""
    result = results.from_stored(stored, deliberation.topic)
    if current or _only_joins_since(deliberation, stored, closing):
        return result
    chosen = int(result.winner.id[1:])
    number = _stand_in(tx, deliberation.id, closing, chosen)
    if number is None:
        return replace(result, withdrawn=True, bridge=None)
    result = _without_withdrawn(tx, deliberation.id, result, f"s{number}")
    if number == chosen:
        return replace(result, alerts=[notice("result_dated"), *result.alerts])
    kept = replace(result.winner, id=f"s{number}", text=tx.statements.get(deliberation.id, number).text)
    if result.figures:
        result.figures["winner"].update({"id": kept.id, "text": kept.text})
    return replace(result, winner=kept, alerts=[notice("result_merged", text=result.winner.text)])


def _without_withdrawn(tx: Transaction, deliberation: int, result: Result, winner_id: str) -> Result:
    """A statement may have been withdrawn for what it says, so no page goes on showing it beside the winner."""

    def is_gone(other: StatementFacts) -> bool:
        return other.id == winner_id or tx.statements.get(deliberation, int(other.id[1:])).status == "withdrawn"

    if result.bridge and is_gone(result.bridge.statement):
        result = replace(result, bridge=None, contrast=None, explanation=[])
    others = [other for other in result.others if not is_gone(other)]
    if len(others) == len(result.others):
        return result
    return replace(result, others=others, contrast=None, explanation=[])


def to_critique(tx: Transaction, deliberation: int) -> Round:
    """The latest result, of this round or the one before."""
    result = tx.rounds.latest(deliberation)
    if not result:
        raise VetocoreError("There is no winner to critique yet. Call select_statement first.")
    return result
