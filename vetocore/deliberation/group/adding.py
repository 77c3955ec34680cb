"""Starting a deliberation, and adding its voters and statements."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, NotRequired
from unicodedata import normalize

from pydantic import Field, with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural, some
from vetocore.core.exact import exact_all
from vetocore.core.rules import DEFAULT_RULE, get_rule
from vetocore.core.seeds import child_seed
from vetocore.core.similar import similar_texts
from vetocore.deliberation.choosing.choice import copies_note
from vetocore.deliberation.context import Context
from vetocore.deliberation.ids import find_deliberation, statement_ids_of, voter_ids_of
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.round import recording
from vetocore.deliberation.round.group import Group, load_group
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Source
from vetocore.formats.folders import open_path
from vetocore.formats.native import Amount, Persona
from vetocore.formats.personas import read_personas
from vetocore.formats.validation import STRICT, Count, Many, Name, Ref, Seed, Text, Topic, as_object
from vetocore.llm import panel as panels
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.members import Draw, Voter
from vetocore.store.transaction import Transaction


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
    author: NotRequired[Annotated[Ref, Field(description="The voter who proposed it")]]


Voters = Many[Annotated[VoterIn, as_object("name")]]
Statements = Many[Annotated[StatementIn, as_object("text")]]


class Created(TypedDict):
    deliberation_id: str
    next_step: str


class VotersAdded(TypedDict):
    voter_ids: list[str]
    added: str
    notes: list[str]
    next_step: str


class StatementsAdded(TypedDict):
    statement_ids: list[str]
    similar: list[list[str]]
    notes: list[str]
    next_step: str


@dataclass(frozen=True)
class NewStatement:
    """`author` is the number of the voter who `proposed` it, or in whose voice a model wrote it.

    An `independent` statement was drawn apart from the others.
    """

    text: str
    mass: object = 1
    author: int | None = None
    proposed: bool = False
    independent: bool = False

    @classmethod
    def of(cls, given: StatementIn, group: Group) -> "NewStatement":
        author = group.voter(given["author"]) if "author" in given else None
        return cls(given["text"], given.get("mass", 1), author, proposed=author is not None)


def insert_deliberation(
    tx: Transaction, topic: str, rule: str = DEFAULT_RULE, seed: int = 0, reading: Sequence[str] = ()
) -> int:
    get_rule(rule)
    deliberation = tx.deliberations.add(topic, rule, seed, reading)
    tx.transcript.log(deliberation, "created", topic=topic)
    return deliberation


@use_case
def create_deliberation(context: Context, topic: Topic, *, rule: Name = DEFAULT_RULE, seed: Seed = 0) -> Created:
    """Start a deliberation. `rule` and `seed` are what it selects with by default."""
    with context.db.write() as tx:
        deliberation = insert_deliberation(tx, topic, rule, seed)
        return {"deliberation_id": f"d{deliberation}", "next_step": next_step(context, tx, deliberation)}


def _span(ids: Sequence[str]) -> str:
    return some(ids) if len(ids) < 9 else f"{ids[0]} to {ids[-1]}"


def insert_voters(
    tx: Transaction,
    deliberation: int,
    voters: Sequence[VoterIn],
    source: str,
    *,
    synthetic: bool = False,
    counts: Sequence[int] | None = None,
) -> list[int]:
    """Each voter's number. `source` is that of their opinions, and `counts` the people that each stands for."""
    if not voters:
        return []
    limits.check_size(tx.voters.count_current(deliberation) + len(voters), tx.statements.count_current(deliberation))
    first = tx.voters.last_number(deliberation) + 1
    numbers = list(range(first, first + len(voters)))
    weights = exact_all([voter.get("weight", 1) for voter in voters], "A weight")
    rows = []
    for number, voter, weight, count in zip(numbers, voters, weights, counts or [1] * len(voters), strict=True):
        unnamed = f"Persona {number}" if "persona" in voter else f"Voter {number}"
        rows.append(Voter(number, voter.get("name") or unnamed, str(weight), count, voter.get("persona"), synthetic))
    tx.voters.add(deliberation, rows)
    round_ = tx.deliberations.get(deliberation).round
    opinions = ((number, voter["opinion"]) for number, voter in zip(numbers, voters, strict=True) if "opinion" in voter)
    tx.comments.add(deliberation, round_, opinions, source)
    tx.transcript.log(deliberation, "voters added", voter_ids=_span(voter_ids_of(numbers)), synthetic=synthetic)
    recording.group_changed(tx, deliberation)
    return numbers


def as_voters(personas: Sequence[str]) -> list[VoterIn]:
    return [{"persona": persona} for persona in personas]


def _matching(voters: list[VoterIn], keywords: list[str], field: str) -> list[VoterIn]:
    kept = set(panels.matching((voter.get("persona", "") for voter in voters), keywords, field))
    if not kept:
        raise panels.no_match(keywords, field, voters[0].get("persona", ""))
    return [voter for voter in voters if voter.get("persona", "") in kept]


@use_case
def add_voters(
    context: Context,
    deliberation_id: Ref,
    voters: Voters | None = None,
    *,
    panel: Count | None = None,
    path: Text | None = None,
    keywords: Many[Name] | None = None,
    field: Name = "ideology",
    source: Source = "agent",
) -> VotersAdded:
    """Add voters, the personas in a file, or `panel` personas: drawn from the file if given, else synthetic."""
    given = list(voters or ())
    if bool(given) == bool(panel or path):
        raise VetocoreError(
            "Give either `voters`, or `panel` (a number of synthetic personas) or `path` (a file of personas)."
        )
    limits.check_size(panel or len(given), 0)
    if path:
        given = as_voters(read_personas(open_path(path, context.allow)))
    if given and keywords:
        given = _matching(given, keywords, field)
    if path and panel and panel > len(given):
        raise VetocoreError(f"The file has {plural(len(given), 'persona')} to draw from. Lower `panel`.")
    synthetic = bool(panel and not path)

    def drawn(row: Deliberation, earlier: int) -> list[VoterIn]:
        seed = child_seed(row.seed, earlier)
        if panel and path:
            return random.Random(seed).sample(given, panel)
        if panel:
            return as_voters(panels.persona_panel(panel, seed, keywords or [], field))
        return given

    # Reading a large group and drawing a large panel would keep other writers waiting.
    group = load_group(context, deliberation_id)
    added = drawn(group.row, len(group.all_voters))
    with context.db.write() as tx:
        earlier = tx.voters.total(find_deliberation(tx, group.id).id)
        if earlier != len(group.all_voters):
            added = drawn(group.row, earlier)  # Or two calls at once would add the same panel.
        ids = voter_ids_of(insert_voters(tx, group.id, added, source, synthetic=synthetic))
        run_notes, step = _open_run_notes(tx, group), next_step(context, tx, group.id)
    notes = _shared_name_notes(group, added)
    if synthetic:
        notes.append(panels.LABEL)
    return {"voter_ids": ids, "added": _span(ids), "notes": notes + run_notes, "next_step": step}


def _shared_name_notes(before: Group, added: list[VoterIn]) -> list[str]:
    new_names = [voter["name"] for voter in added if "name" in voter]
    times = Counter(new_names)
    times.update(voter.name for voter in before.voters.values())
    shared = [name for name in dict.fromkeys(new_names) if times[name] > 1]
    if not shared:
        return []
    return [f"Several voters are now called {some(shared)}. If that is a repeat, withdraw it."]


def _open_run_notes(tx: Transaction, group: Group) -> list[str]:
    runs = tx.runs.asking(group.id)
    if not runs:
        return []
    return [
        f"Run r{runs[-1].id} goes on without these, and its guarantee will not cover them. "
        "To include them, start a new run."
    ]


def same_text(text: str) -> str:
    return " ".join(normalize("NFC", text).split())


def insert_statements(
    tx: Transaction, group: Group, items: Sequence[NewStatement], source: str, method: str, model: str | None = None
) -> list[int]:
    """Each item's number. A repeat adds its mass to the statement. `group` must hold the statements as they stand."""
    if not items:
        return []
    last = tx.statements.last_number(group.id)
    number_of = {same_text(item.text): number for number, item in reversed(group.statements.items())}
    new_texts: list[str] = []
    numbers: list[int] = []
    added_mass: dict[int, Fraction] = {}
    for item, mass in zip(items, exact_all([item.mass for item in items], "A mass"), strict=True):
        key = same_text(item.text)
        if key not in number_of:
            new_texts.append(item.text)
            number_of[key] = last + len(new_texts)
        elif item.proposed:
            mass = 0  # Mass is the yardstick of every veto, so nobody can add to it by repeating a text.
        numbers.append(number_of[key])
        added_mass[number_of[key]] = added_mass.get(number_of[key], Fraction(0)) + mass
    limits.check_size(tx.voters.count_current(group.id), len(group.statements) + len(new_texts))
    tx.statements.add(group.id, group.round, ((text, added_mass[n]) for n, text in enumerate(new_texts, last + 1)))
    for number in added_mass.keys() & group.statements.keys():
        tx.statements.set_mass(group.id, number, Fraction(group.statements[number].mass) + added_mass[number])
    draws = [
        Draw(number, group.round, source, "proposed" if item.proposed else method, model, item.author, item.independent)
        for number, item in zip(numbers, items, strict=True)
    ]
    tx.draws.add(group.id, draws)
    origin = {"source": source, "method": method}
    if model:
        origin["model"] = model
    tx.transcript.log(group.id, "statements added", statement_ids=_span(statement_ids_of(sorted(added_mass))), **origin)
    recording.group_changed(tx, group.id)
    return numbers


def _similar_to_new(tx: Transaction, before: Group, new: set[int]) -> list[list[str]]:
    """Ids of statements worded alike, in the lists that hold a new one."""
    numbers = [*before.statements, *sorted(new)]
    texts = before.texts + [tx.statements.get(before.id, number).text for number in sorted(new)]
    groups = similar_texts(texts, range(len(before.statements), len(texts))) if new else []
    return [statement_ids_of(numbers[j] for j in group) for group in groups]


def added_statements(context: Context, tx: Transaction, before: Group, numbers: list[int]) -> StatementsAdded:
    notes = []
    repeats = [number for number, times in Counter(numbers).items() if times > 1 or number in before.statements]
    if repeats:
        notes.append(f"Repeats added their mass to {some(statement_ids_of(repeats))}, unless they had an author.")
    similar = _similar_to_new(tx, before, set(numbers) - before.statements.keys())
    if similar:
        notes.append(copies_note(similar))
    notes += _open_run_notes(tx, before)
    if set(numbers) - before.statements.keys() and tx.ballots.any_in(before.id, before.round):
        notes.append(
            "Earlier ballots do not rank the new statements, which count as unanswered until those are sent again."
        )
    return {
        "statement_ids": statement_ids_of(numbers),
        "similar": similar,
        "notes": notes,
        "next_step": next_step(context, tx, before.id),
    }


@use_case
def add_statements(
    context: Context, deliberation_id: Ref, statements: Statements, *, source: Source = "agent"
) -> StatementsAdded:
    """Add candidate statements. A repeat adds to the first one's mass."""
    if not statements:
        raise VetocoreError("`statements` is empty. Give at least one.")
    with context.db.write() as tx:
        group = Group.load(tx, deliberation_id)
        numbers = insert_statements(tx, group, [NewStatement.of(item, group) for item in statements], source, "given")
        return added_statements(context, tx, group, numbers)
