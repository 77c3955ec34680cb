"""Recording what voters say: ballots, opinions and critiques."""

from collections.abc import Mapping
from typing import Annotated, Any, Required

from pydantic import with_config

from vetocore.core.errors import VetocoreError, some
from vetocore.core.profile import Unlisted
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import evidence
from vetocore.deliberation.round.state import Group
from vetocore.formats.ballots import Ballot, BallotIn, Source, parse_ballot
from vetocore.formats.validation import STRICT, Many, Ref, Text, as_object
from vetocore.store.transaction import Row, Transaction


@with_config(STRICT)
class PreferenceIn(BallotIn, total=False):
    voter_id: Required[Ref]
    opinion: Text
    critique: Text


def insert_ballots(
    tx: Transaction, deliberation: int, round_: int, ballots: Mapping[int, Ballot], source: str, **how: Any
) -> None:
    """Earlier ballots stay on record. Sending the same one again changes nothing."""
    changed = {
        voter: ballot
        for voter, ballot in ballots.items()
        if tx.ballots(deliberation, round_, voter=voter, source=source).get(voter, {}).get("ballot") != ballot
    }
    rows = (
        {"round": round_, "voter": voter, "source": source, "ballot": ballot, **how}
        for voter, ballot in changed.items()
    )
    if tx.append("ballots", deliberation, rows):
        tx.log(
            deliberation, "ballots", voter_ids=some((f"v{n}" for n in changed), 20), round=round_, source=source, **how
        )
        if tx.count("deliberations", id=deliberation, round=round_):
            tx.revise(deliberation)


def insert_comment(
    tx: Transaction, deliberation: int, round_: int, voter: int, text: str, source: str, statement: int | None = None
) -> None:
    """An opinion or, with a statement, a critique of it."""
    kind = "opinion" if statement is None else "critique"
    about = {"voter": voter, "source": source, "statement": statement} | ({"round": round_} if statement else {})
    if tx.comments(deliberation, kind, **about).get(voter, {}).get("text") != text:
        tx.append("comments", deliberation, [about | {"round": round_, "kind": kind, "text": text}])
        tx.log(deliberation, kind, voter_id=f"v{voter}", text=text, source=source)


def latest_result(tx: Transaction, deliberation: int) -> Row | None:
    return max(tx.rows("rounds", deliberation=deliberation), key=lambda row: row["number"], default=None)


def winner_number(result: Row) -> int:
    return int(result["result"]["winner"]["id"][1:])


def to_critique(tx: Transaction, deliberation: int) -> Row:
    if not (result := latest_result(tx, deliberation)):
        raise VetocoreError("There is no winner to critique yet. Call select_statement first.")
    return result


def critiques_of(tx: Transaction, group: Group, result: Row) -> dict[int, Row]:
    """What the group's voters said of a round's winner."""
    found = tx.comments(result["deliberation"], "critique", round=result["number"], statement=winner_number(result))
    return {voter: row for voter, row in found.items() if row["text"] and voter in group.voters}


def ballot_notes(ballots: Mapping[int, Ballot]) -> list[str]:
    cycles = [
        f"v{voter} ({some((f's{n}' for n in cycle), 5)})"
        for voter, ballot in ballots.items()
        if "pairs" in ballot
        for cycle in evidence.cycles(ballot)
    ]
    return [f"Contradictory pairs form a cycle, and count as unanswered until corrected: {some(cycles)}."] * bool(
        cycles
    )


@use_case
def submit_preferences(
    desk: Desk,
    deliberation_id: Ref,
    preferences: Many[Annotated[PreferenceIn, as_object("voter_id")]],
    *,
    source: Source = "agent",
    unlisted: Unlisted = "last",
) -> Result:
    """Record or replace voters' ballots, opinions, or critiques of the latest winner. All are kept, or none."""
    if not preferences:
        raise VetocoreError("`preferences` is empty. Give at least one voter's.")
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        ballots: dict[int, Ballot] = {}
        for item in preferences:
            voter = group.voter(item["voter_id"])
            if ballot := parse_ballot(item, group.statement, unlisted, f"v{voter}"):
                if ballots.setdefault(voter, ballot) != ballot:
                    raise VetocoreError(f"v{voter} has two different ballots in this call. Send one.")
            elif "opinion" not in item and "critique" not in item:
                raise VetocoreError(f"Give v{voter} a `ranking`, `ratings`, `pairs`, `opinion` or `critique`.")
            if "opinion" in item:
                insert_comment(tx, group.id, group.round, voter, item["opinion"], source)
            if "critique" in item:
                result = to_critique(tx, group.id)
                insert_comment(tx, group.id, result["number"], voter, item["critique"], source, winner_number(result))
        for voter, ballot in ballots.items() if source == "model" else ():
            # The same ballot again, now marked as simulated, corrects the agent's label.
            if tx.ballots(group.id, group.round, voter=voter, source="agent").get(voter, {}).get("ballot") == ballot:
                where = {"deliberation": group.id, "round": group.round, "voter": voter, "source": "agent"}
                tx.update("ballots", where, source="model")
                tx.log(group.id, "ballot marked as simulated", voter_id=f"v{voter}")
                tx.revise(group.id)
        insert_ballots(tx, group.id, group.round, ballots, source)
        notes = ballot_notes(ballots)
        above = {"person": (), "agent": ("person",), "model": ("person", "agent", "unstated")}[source]
        here = {"deliberation": group.id, "round": group.round}
        if overridden := [
            f"v{v}" for v in ballots if any(tx.count("ballots", **here, voter=v, source=s) for s in above)
        ]:
            notes.append(
                f"Kept but not counted for {some(overridden)}: an earlier, more direct ballot overrides it. "
                'If the person changed their own ballot, send it with source "person".'
            )
        if ballots and (run := tx.one("runs", **here, status="asking")):
            notes.append(f"Run r{run['id']} goes on with the ballots it began with. To use these, start a new run.")
        return {
            "recorded": len(preferences),
            "source": source,
            "notes": notes,
            "next_step": next_step(desk, tx, group.id),
        }
