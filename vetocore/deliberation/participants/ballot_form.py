"""Saving what a participant changed on their page."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.adding import NewStatement, insert_statements, same_text
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.participants.ballot_page import places_key, proposed_by
from vetocore.deliberation.participants.links import open_link
from vetocore.deliberation.round import evidence
from vetocore.deliberation.runs.answering import apply_answer
from vetocore.formats.ballots import tiers_ballot, tiers_by
from vetocore.store.transaction import Transaction


@dataclass
class Saved:
    """The parts that were saved; what went wrong with the others; and what was typed in those, to show again."""

    parts: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    typed: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Visit:
    desk: Desk
    tx: Transaction
    group: Group
    voter: int
    form: Mapping[str, str]
    problems: list[str]


def save(desk: Desk, token: str, form: Mapping[str, str]) -> Saved:
    """Save each part that the person changed on their page. A part left alone never overwrites a newer answer."""
    form = {name: value.replace("\r\n", "\n").strip() for name, value in form.items()}
    saved = Saved()
    with desk.db.write() as tx:
        group, voter = open_link(tx, token)
        visit = _Visit(desk, tx, group, voter, form, saved.problems)
        for part, save_part in PARTS.items():
            try:
                with tx.attempt():
                    if save_part(visit):
                        saved.parts.append(part)
            except VetocoreError as error:
                saved.problems.append(str(error))
                for name, value in form.items():
                    if name == part or (part == "ranking" and name.startswith("place_")):
                        saved.typed[name] = value
    return saved


def _number(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,15}", text) else 0


def _answer(visit: _Visit) -> bool:
    least = _number(visit.form.get("least"))
    if not least:
        return False
    stale = VetocoreError("That question is no longer open, so this answer was not counted.")
    query = visit.tx.queries.find(_number(visit.form.get("query")))
    if not query or (query.deliberation, query.voter) != (visit.group.id, visit.voter):
        raise stale
    try:
        apply_answer(visit.desk, visit.tx, query, f"s{least}", "person")
    except VetocoreError:
        raise stale from None
    return True


def _ranking(visit: _Visit) -> bool:
    form, group = visit.form, visit.group
    given = {_number(name.removeprefix("place_")): value for name, value in form.items() if name.startswith("place_")}
    if not given or places_key(given) == form.get("places_was", ""):
        return False
    if not any(given.values()) or any(value and not _number(value) for value in given.values()):
        raise VetocoreError(
            "Your ranking was not saved. Give at least one statement a place, and use whole numbers from 1."
        )
    round_ = _number(form.get("round"))
    if not 1 <= round_ <= group.round or not given.keys() <= group.all_statements.keys():
        raise VetocoreError(
            "Your ranking was not saved, because the page did not match this deliberation. Please rank again."
        )
    tiers = tiers_by({number: _number(value) or float("inf") for number, value in sorted(given.items())})
    evidence.record_ballots(visit.tx, group.id, round_, {visit.voter: tiers_ballot(tiers)}, "person", "link")
    if round_ < group.round:
        visit.problems.append(
            f"Round {round_} had ended. Your ranking is kept in its record, but came too late to count."
        )
    return round_ == group.round


def _changed(form: Mapping[str, str], name: str) -> str | None:
    if name not in form or form[name] == form.get(f"{name}_was", ""):
        return None
    return form[name] and limits.check_text(form[name], f"Your {name}")


def _opinion(visit: _Visit) -> bool:
    text = _changed(visit.form, "opinion")
    if text is None:
        return False
    evidence.record_comment(visit.tx, visit.group.id, visit.group.round, visit.voter, text, "person")
    return True


def _critique(visit: _Visit) -> bool:
    text, group = _changed(visit.form, "critique"), visit.group
    if text is None:
        return False
    round_text, _, statement_text = visit.form.get("critique_of", "").partition(":")
    round_, statement = _number(round_text), _number(statement_text)
    if not 1 <= round_ <= group.round or statement not in group.all_statements:
        raise VetocoreError(
            "Your critique was not saved, because the page did not match this deliberation. Please save it again."
        )
    evidence.record_comment(visit.tx, group.id, round_, visit.voter, text, "person", statement)
    latest = visit.tx.rounds.latest(group.id)
    if not latest or (latest.number, latest.winner) != (round_, statement):
        visit.problems.append(
            "The result changed while you wrote. Your critique is kept with the statement it was about."
        )
    return True


def _proposal(visit: _Visit) -> bool:
    text, group = _changed(visit.form, "proposal"), visit.group
    if not text:
        return False
    # Mass is the yardstick of every veto, so repeating a statement must not add to it, nor one person flood the list.
    if same_text(text) in map(same_text, group.texts):
        return True
    if len(proposed_by(visit.tx, group, visit.voter)) >= limits.PROPOSALS_PER_ROUND:
        raise VetocoreError(
            f"You can propose {limits.PROPOSALS_PER_ROUND} statements a round. Ask the facilitator to add this one."
        )
    insert_statements(visit.tx, group, [NewStatement(text, author=visit.voter, proposed=True)], "person", "proposed")
    return True


# Each saves its part of the form, and says whether it had changed. A proposal comes last, since the others were
# made on a page that did not show it.
PARTS: dict[str, Callable[[_Visit], bool]] = {
    "answer": _answer,
    "ranking": _ranking,
    "critique": _critique,
    "opinion": _opinion,
    "proposal": _proposal,
}
