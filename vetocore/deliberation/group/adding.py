"""Starting a deliberation, and adding its voters and statements."""

import random
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any, NotRequired
from unicodedata import normalize

from pydantic import with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.exact import exact_all
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.seeds import child_seed
from vetocore.deliberation.context import Desk, Result, use_case
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round.state import Group
from vetocore.formats.ballots import Source
from vetocore.formats.native import Amount, Persona
from vetocore.formats.personas import read_personas
from vetocore.formats.reader import open_path
from vetocore.formats.validation import STRICT, Count, Many, Name, Ref, Seed, Text, Topic, as_object
from vetocore.llm import panel as panels
from vetocore.store.transaction import Transaction, now


@with_config(STRICT)
class VoterIn(TypedDict, total=False):
    name: Name
    persona: Persona
    opinion: Text
    weight: Amount


@with_config(STRICT)
class StatementIn(TypedDict):
    text: Text
    mass: NotRequired[Amount]


Voters = Many[Annotated[VoterIn, as_object("name")]]
Statements = Many[Annotated[StatementIn, as_object("text")]]


def insert_deliberation(
    tx: Transaction, topic: str, rule: str = DEFAULT_RULE, seed: int = 0, reading: Sequence[str] = ()
) -> int:
    get_rule(rule)
    deliberation = tx.insert(
        "deliberations", topic=topic, rule=rule, seed=seed, reading=list(reading), created_at=now()
    )
    tx.log(deliberation, "created", topic=topic)
    return deliberation


@use_case
def create_deliberation(desk: Desk, topic: Topic, *, rule: Name = DEFAULT_RULE, seed: Seed = 0) -> Result:
    """Start a deliberation. `rule` and `seed` are what it selects with by default."""
    with desk.db.write() as tx:
        deliberation = insert_deliberation(tx, topic, rule, seed)
        return {"deliberation_id": f"d{deliberation}", "next_step": next_step(desk, tx, deliberation)}


def _span(prefix: str, numbers: Sequence[int]) -> str:
    return (
        some(f"{prefix}{n}" for n in numbers)
        if len(numbers) < 9
        else f"{prefix}{min(numbers)} to {prefix}{max(numbers)}"
    )


def insert_voters(
    tx: Transaction, deliberation: int, voters: Sequence[Any], source: str, synthetic: bool = False
) -> list[int]:
    group, first = Group.load(tx, deliberation), tx.last_number("voters", deliberation) + 1
    limits.check_size(len(group.voters) + len(voters), len(group.statements))
    weights = exact_all([voter.get("weight", 1) for voter in voters], "A weight")
    rows = (
        {
            "name": voter.get("name") or f"{'Persona' if 'persona' in voter else 'Voter'} {number}",
            "weight": str(weight),
            "count": voter.get("count", 1),
            "persona": voter.get("persona"),
            "synthetic": synthetic,
        }
        for number, (voter, weight) in enumerate(zip(voters, weights, strict=True), first)
    )
    numbers = tx.append("voters", deliberation, rows)
    opinions = [(number, voter["opinion"]) for number, voter in zip(numbers, voters, strict=True) if "opinion" in voter]
    about = {"round": group.round, "source": source, "kind": "opinion"}
    tx.append("comments", deliberation, (about | {"voter": number, "text": text} for number, text in opinions))
    if numbers:
        tx.log(deliberation, "voters added", voter_ids=_span("v", numbers), synthetic=synthetic)
        tx.revise(deliberation)
    return numbers


@use_case
def add_voters(
    desk: Desk,
    deliberation_id: Ref,
    voters: Voters | None = None,
    *,
    panel: Count | None = None,
    path: Text | None = None,
    keywords: Many[Name] | None = None,
    field: Name = "ideology",
    source: Source = "agent",
) -> Result:
    """Add voters, the personas in a file, or `panel` personas: drawn from the file if given, else synthetic."""
    given, words = list(voters or ()), keywords or []
    if not (given or panel or path) or (given and (panel or path)):
        raise VetocoreError(
            "Give either `voters`, or `panel` (a number of synthetic personas) or `path` (a file of personas)."
        )
    limits.check_size(panel or len(given), 0)
    if path:
        given = [{"persona": persona} for persona in read_personas(open_path(path, desk.allow))]
    if given and words:
        kept = set(panels.matching((voter.get("persona", "") for voter in given), words, field))
        if not kept:
            raise panels.no_match(words, field, given[0].get("persona", ""))
        given = [voter for voter in given if voter.get("persona", "") in kept]
    if path and panel and panel > len(given):
        raise VetocoreError(f"The file has {plural(len(given), 'persona')} to draw from. Lower `panel`.")
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        if panel:
            seed = child_seed(group.row["seed"], tx.last_number("voters", group.id))
            drawn = random.Random(seed).sample(given, panel) if path else None
            given = drawn or [{"persona": persona} for persona in panels.persona_panel(panel, seed, words, field)]
        numbers = insert_voters(tx, group.id, given, source, synthetic=bool(panel and not path))
        names = Counter([*(voter["name"] for voter in group.voters.values()), *(voter.get("name") for voter in given)])
        twins = dict.fromkeys(voter["name"] for voter in given if "name" in voter and names[voter["name"]] > 1)
        notes = [f"Several voters are now called {some(twins)}. If that is a repeat, withdraw it."] * bool(twins)
        notes += [panels.LABEL] * bool(panel and not path) + _open_run_note(tx, group)
        return {
            "voter_ids": [f"v{n}" for n in numbers],
            "added": _span("v", numbers),
            "notes": notes,
            "next_step": next_step(desk, tx, group.id),
        }


def _open_run_note(tx: Transaction, group: Group) -> list[str]:
    run = tx.one("runs", deliberation=group.id, status="asking")
    return (
        [
            f"Run r{run['id']} goes on without these, and its guarantee will not cover them. "
            "To include them, start a new run."
        ]
        if run
        else []
    )


def same_text(text: str) -> str:
    return " ".join(normalize("NFC", text).split())


def insert_statements(tx: Transaction, deliberation: int, items: Sequence[Any], **origin: Any) -> list[int]:
    """Each item's number. A repeat adds its mass to the statement. `origin` and an item's `draw` say how it came."""
    group, last = Group.load(tx, deliberation), tx.last_number("statements", deliberation)
    known = {same_text(item["text"]): number for number, item in reversed(group.statements.items())}
    new: list[str] = []
    numbers, added = [], dict[int, Fraction]()
    for item, mass in zip(items, exact_all([item.get("mass", 1) for item in items], "A mass"), strict=True):
        if (key := same_text(item["text"])) not in known:
            new.append(item["text"])
            known[key] = last + len(new)
        numbers.append(known[key])
        added[known[key]] = added.get(known[key], Fraction(0)) + mass
    limits.check_size(len(group.voters), len(group.statements) + len(new))
    rows = ({"text": text, "mass": str(added[n]), "round": group.round} for n, text in enumerate(new, last + 1))
    tx.append("statements", deliberation, rows)
    for number in added.keys() & group.statements.keys():
        total = Fraction(group.statements[number]["mass"]) + added[number]
        tx.update("statements", {"deliberation": deliberation, "number": number}, mass=str(total))
    draws = (
        {"statement": n, "round": group.round} | origin | item.get("draw", {})
        for n, item in zip(numbers, items, strict=True)
    )
    tx.append("draws", deliberation, draws)
    if numbers:
        tx.log(deliberation, "statements added", statement_ids=_span("s", sorted(added)), **origin)
        tx.revise(deliberation)
    return numbers


def added_statements(desk: Desk, tx: Transaction, before: Group, numbers: list[int]) -> Result:
    repeats = [f"s{n}" for n, count in Counter(numbers).items() if count > 1 or n in before.statements]
    notes = [f"Repeats added their mass to {some(repeats)}."] * bool(repeats) + _open_run_note(tx, before)
    if set(numbers) - before.statements.keys() and tx.voters_with_ballots(before.id, before.round):
        notes.append(
            "Earlier ballots do not rank the new statements, which count as unanswered until those are sent again."
        )
    return {"statement_ids": [f"s{n}" for n in numbers], "notes": notes, "next_step": next_step(desk, tx, before.id)}


@use_case
def add_statements(desk: Desk, deliberation_id: Ref, statements: Statements, *, source: Source = "agent") -> Result:
    """Add candidate statements. A repeat adds to the first one's mass."""
    if not statements:
        raise VetocoreError("`statements` is empty. Give at least one.")
    with desk.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        return added_statements(
            desk, tx, group, insert_statements(tx, group.id, statements, source=source, method="given")
        )
