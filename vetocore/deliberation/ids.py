"""Finding a row by the id that callers know it by, such as "d3". The bare number will do."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

from vetocore.core.errors import VetocoreError, clip
from vetocore.store.tables.deliberations import Deliberation
from vetocore.store.tables.jobs import JobRow
from vetocore.store.tables.polls import PollQuestion, PollRow
from vetocore.store.tables.runs import Query, Run
from vetocore.store.transaction import Transaction
from vetocore.wording.advice import advice, offers

R = TypeVar("R")


class NotFound(VetocoreError):
    """No row has this id."""


def _find(lookup: Callable[[int], R | None], ref: str | int, kind: str, where: str, prefix: str = "") -> R:
    prefix = prefix or kind[0]
    match = re.fullmatch(rf"(?:{prefix})?([0-9]{{1,15}})", str(ref).lower())
    row = lookup(int(match[1])) if match else None
    if row is None:
        raise NotFound(f"There is no {kind} '{clip(ref)}'. Its id looks like {prefix}1; {where}.")
    return row


def find_deliberation(tx: Transaction, ref: str | int) -> Deliberation:
    return _find(tx.deliberations.find, ref, "deliberation", advice("find_deliberation"))


def find_run(tx: Transaction, ref: str | int, deliberation: int | None = None) -> Run:
    run = _find(tx.runs.find, ref, "run", "get_deliberation lists a deliberation's runs")
    if deliberation not in (None, run.deliberation):
        raise VetocoreError(f"r{run.id} belongs to d{run.deliberation}. Give that as `deliberation_id`.")
    return run


def find_query(tx: Transaction, ref: str | int) -> Query:
    asker = "next_query" if offers("next_query") else "its run"
    return _find(tx.queries.find, ref, "query", f"{asker} gives the open one")


def find_poll(tx: Transaction, ref: str | int, deliberation: int | None = None) -> PollRow:
    poll = _find(tx.polls.find, ref, "poll", "get_deliberation lists a deliberation's polls")
    if deliberation not in (None, poll.deliberation):
        raise VetocoreError(f"p{poll.id} belongs to d{poll.deliberation}. Give that as `deliberation_id`.")
    return poll


def find_poll_question(tx: Transaction, ref: str | int) -> PollQuestion:
    asker = "poll_questions" if offers("poll_questions") else "its poll"
    return _find(tx.poll_questions.find, ref, "question", f"{asker} gives the open ones", "pq")


def find_job(tx: Transaction, ref: str | int) -> JobRow:
    return _find(tx.jobs.find, ref, "job", "get_deliberation lists a deliberation's jobs")


def deliberations_named(tx: Transaction, values: Mapping[str, object]) -> set[int]:
    """Those that a call's arguments, or its result, refer to."""
    owners: dict[str, Callable[[str], int]] = {
        "deliberation_id": lambda ref: find_deliberation(tx, ref).id,
        "deliberation_ids": lambda ref: find_deliberation(tx, ref).id,
        "run_id": lambda ref: find_run(tx, ref).deliberation,
        "poll_id": lambda ref: find_poll(tx, ref).deliberation,
        "query_id": lambda ref: find_query(tx, ref).deliberation,
    }
    found = set()
    for name in owners.keys() & values.keys():
        # An id may come bare, in a list, or in a list sent as text.
        for number in re.findall(r"(?<![.0-9])[0-9]+", str(values[name])):
            with suppress(NotFound):
                found.add(owners[name](number))
    return found


def voter_ids_of(numbers: Iterable[int]) -> list[str]:
    return [f"v{number}" for number in numbers]


def statement_ids_of(numbers: Iterable[int]) -> list[str]:
    return [f"s{number}" for number in numbers]
