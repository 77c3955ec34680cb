"""What a participant sees and changes through their link: their own answers, and the result without names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.core.seeds import child_seed, shuffled
from vetocore.deliberation.context import Desk, Result
from vetocore.deliberation.group.adding import insert_statements, same_text
from vetocore.deliberation.group.preferences import insert_ballots, insert_comment, latest_result, winner_number
from vetocore.deliberation.participants.links import find_link
from vetocore.deliberation.round.state import Group
from vetocore.deliberation.runs.answering import apply_answer
from vetocore.formats.ballots import tiers_ballot, tiers_by, tiers_of
from vetocore.store.transaction import Row, Transaction


class NoSuchLink(Exception):
    """The token is wrong or revoked. Which of the two is never said."""


def _open(tx: Transaction, token: str) -> tuple[Group, int]:
    if not (link := find_link(tx, token)):
        raise NoSuchLink
    return Group.load(tx, link["deliberation"]), link["voter"]


def _places_key(places: Mapping[int, object]) -> str:
    return ",".join(f"{number}:{place}" for number, place in sorted(places.items()) if place)


def _proposed(tx: Transaction, group: Group, voter: int) -> list[int]:
    draws = tx.rows("draws", deliberation=group.id, voter=voter, round=group.round, method="proposed")
    return [draw["statement"] for draw in draws if draw["statement"] in group.statements]


def view(desk: Desk, token: str) -> Result:
    with desk.db.read() as tx:
        group, voter = _open(tx, token)
        own = {"voter": voter, "source": "person"}
        ballot = tx.ballots(group.id, group.round, None, **own).get(voter, {}).get("ballot", {})
        tiers = [kept for tier in tiers_of(ballot) if (kept := [n for n in tier if n in group.statements])]
        places = {number: place for place, tier in enumerate(tiers, 1) for number in tier}
        # Each person gets their own order, so that no statement gains from being shown first.
        order = shuffled(group.statements, child_seed(group.row["seed"], "page", voter))
        query = tx.one("queries", deliberation=group.id, voter=voter, status="open")
        result = latest_result(tx, group.id)
        if result and winner_number(result) not in group.statements:
            result = None
        critiques = (
            tx.comments(group.id, "critique", round=result["number"], statement=winner_number(result), **own)
            if result
            else {}
        )
        return {
            "topic": group.row["topic"],
            "round": group.round,
            "name": group.voters[voter]["name"],
            "opinion": tx.comments(group.id, "opinion", **own).get(voter, {}).get("text", ""),
            "critique": critiques.get(voter, {}).get("text", ""),
            "proposal": "",
            "proposed": [group.statements[number]["text"] for number in _proposed(tx, group, voter)],
            "statements": [
                {"number": n, "text": group.statements[n]["text"], "place": str(places.get(n, ""))} for n in order
            ],
            "places": _places_key(places),
            "unranked": len(order) - len(places) if places else 0,
            "question": query and {"id": query["id"], "statements": [group.statements[n] for n in query["shown"]]},
            "waiting": bool(tx.count("runs", deliberation=group.id, status="asking")),
            "result": result and _public(result, group),
        }


def _public(row: Row, group: Group) -> Result:
    """A result with its objections reduced to their size."""

    def objection(statement: Row) -> str:
        found = statement.get("certain_objection") or statement.get("objection")
        return str(found["sentence"]).replace("these ", "the same ") if found else ""

    result = row["result"]
    pick = result.get("majority_pick")
    return {
        "round": row["number"],
        "number": winner_number(row),
        "text": result["winner"]["text"],
        "guarantee": result["guarantee"],
        "objection": objection(result["winner"]),
        "covers": result["covers"],
        "change": result.get("change"),
        "dated": row["number"] == group.round and result["revision"] != group.row["revision"],
        "majority": {"text": pick["text"], "objection": objection(pick)}
        if pick and pick["id"] != result["winner"]["id"]
        else None,
    }


@dataclass
class Saved:
    """The parts that were saved; what went wrong with the others; and what was typed in those, to show again."""

    parts: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    typed: dict[str, str] = field(default_factory=dict)


def save(desk: Desk, token: str, form: Mapping[str, str]) -> Saved:
    """Save each part that the person changed on their page. A part left alone never overwrites a newer answer."""
    form = {name: value.replace("\r\n", "\n").strip() for name, value in form.items()}
    saved = Saved()
    with desk.db.write() as tx:
        group, voter = _open(tx, token)
        # A proposal comes last, since the others were made on a page that did not show it.
        for part, step in (
            ("answer", _answer),
            ("ranking", _ranking),
            ("critique", _critique),
            ("opinion", _opinion),
            ("proposal", _proposal),
        ):
            try:
                with tx.attempt():
                    saved.parts += [part] * step(desk, tx, group, voter, form, saved)
            except VetocoreError as error:
                saved.problems.append(str(error))
                saved.typed |= {
                    name: value
                    for name, value in form.items()
                    if name == part or (part, name[:6]) == ("ranking", "place_")
                }
    return saved


def _number(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,15}", text) else 0


def _answer(desk: Desk, tx: Transaction, group: Group, voter: int, form: Mapping[str, str], saved: Saved) -> bool:
    if not (least := _number(form.get("least"))):
        return False
    query = tx.one("queries", id=_number(form.get("query")), deliberation=group.id, voter=voter)
    try:
        if not query:
            raise VetocoreError
        apply_answer(desk, tx, query, f"s{least}", "person")
    except VetocoreError:
        raise VetocoreError("That question is no longer open, so this answer was not counted.") from None
    return True


def _ranking(desk: Desk, tx: Transaction, group: Group, voter: int, form: Mapping[str, str], saved: Saved) -> bool:
    given = {_number(name[6:]): value for name, value in form.items() if name.startswith("place_")}
    if _places_key(given) == form.get("places_was", "") or not given:
        return False
    round_, known = _number(form.get("round")), {row["number"] for row in tx.rows("statements", deliberation=group.id)}
    if not any(given.values()) or any(value and not _number(value) for value in given.values()):
        raise VetocoreError(
            "Your ranking was not saved. Give at least one statement a place, and use whole numbers from 1."
        )
    if not 1 <= round_ <= group.round or not given.keys() <= known:
        raise VetocoreError(
            "Your ranking was not saved, because the page did not match this deliberation. Please rank again."
        )
    tiers = tiers_by({number: _number(value) or float("inf") for number, value in sorted(given.items())})
    insert_ballots(tx, group.id, round_, {voter: tiers_ballot(tiers)}, "person", method="link")
    if round_ < group.round:
        saved.problems.append(
            f"Round {round_} had ended. Your ranking is kept in its record, but came too late to count."
        )
    return round_ == group.round


def _changed(form: Mapping[str, str], name: str) -> str | None:
    if name not in form or form[name] == form.get(f"{name}_was", ""):
        return None
    return form[name] and limits.check_text(form[name], f"Your {name}")


def _opinion(desk: Desk, tx: Transaction, group: Group, voter: int, form: Mapping[str, str], saved: Saved) -> bool:
    if (text := _changed(form, "opinion")) is not None:
        insert_comment(tx, group.id, group.round, voter, text, "person")
    return text is not None


def _critique(desk: Desk, tx: Transaction, group: Group, voter: int, form: Mapping[str, str], saved: Saved) -> bool:
    if (text := _changed(form, "critique")) is None:
        return False
    round_, statement = (_number(part) for part in form.get("critique_of", "").partition(":")[::2])
    if not 1 <= round_ <= group.round or not tx.count("statements", deliberation=group.id, number=statement):
        raise VetocoreError(
            "Your critique was not saved, because the page did not match this deliberation. Please save it again."
        )
    insert_comment(tx, group.id, round_, voter, text, "person", statement)
    if not (result := latest_result(tx, group.id)) or (result["number"], winner_number(result)) != (round_, statement):
        saved.problems.append(
            "The result changed while you wrote. Your critique is kept with the statement it was about."
        )
    return True


def _proposal(desk: Desk, tx: Transaction, group: Group, voter: int, form: Mapping[str, str], saved: Saved) -> bool:
    if not (text := _changed(form, "proposal")):
        return False
    # Mass is the yardstick of every veto, so repeating a statement must not add to it, nor one person flood the list.
    if same_text(text) not in map(same_text, group.texts):
        if len(_proposed(tx, group, voter)) >= limits.PROPOSALS_PER_ROUND:
            raise VetocoreError(
                f"You can propose {limits.PROPOSALS_PER_ROUND} statements a round. Ask the facilitator to add this one."
            )
        insert_statements(tx, group.id, [{"text": text, "draw": {"voter": voter}}], source="person", method="proposed")
    return True
