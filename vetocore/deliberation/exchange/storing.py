"""Storing a file that has been read. It is built and checked in a draft, so the database gets all of it or none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.deliberation.context import Context
from vetocore.deliberation.group.adding import VoterIn, insert_deliberation, insert_voters
from vetocore.deliberation.overview.looking import show_everything
from vetocore.deliberation.round import evidence, recording
from vetocore.deliberation.round.group import Group
from vetocore.deliberation.round.stances import record_stances
from vetocore.deliberation.runs.machine import Machine
from vetocore.formats.ballots import Ballot, ballot_of
from vetocore.formats.example import without_example
from vetocore.formats.native import Document, descriptions, write_document
from vetocore.store import record
from vetocore.store.tables.members import Draw
from vetocore.store.transaction import Transaction


def store_profile(
    context: Context, profile: Profile, document: Document | None, topic: str | None, file_name: str, notes: list[str]
) -> int:
    """Returns the new deliberation's id. What had to be cut is added to `notes`."""
    title = topic or _fitted([profile.topic.strip() or file_name or "Untitled"], "title", notes)[0]
    return context.db.add_whole(lambda tx: _insert(tx, profile, document, title, notes))


def store_export(context: Context, document: Document, profile: Profile | None) -> int:
    """Returns the new deliberation's id. `profile` is what the file's ballots say, which its record must match."""
    return context.db.add_whole(lambda tx: _restore(context, tx, document, profile))


def _fitted(texts: Iterable[str], what: str, notes: list[str]) -> list[str]:
    """Titles or names, whole if they are within the limit. A file is not refused for one that is longer."""
    limit = limits.TOPIC_BYTES if what == "title" else limits.NAME_BYTES
    fitted, cut = [], 0
    for text in texts:
        encoded = text.strip().encode(errors="surrogatepass")
        if len(encoded) > limit:
            text, cut = encoded[:limit].decode(errors="ignore"), cut + 1
        fitted.append(limits.check_text(text, f"A {what}", limit))
    if cut:
        notes.append(f"Cut to the limit of {limit:,} bytes: {plural(cut, what)}.")
    return fitted


def _insert(tx: Transaction, profile: Profile, document: Document | None, topic: str, notes: list[str]) -> None:
    deliberation = insert_deliberation(tx, topic, reading=without_example(profile.reading))
    if profile.out_of_five:
        tx.deliberations.mark_out_of_five(deliberation)
    described = descriptions(profile, document)
    voters = []
    for row, name in enumerate(_fitted(profile.names or profile.voter_ids, "name", notes)):
        voter = {"name": name, "weight": profile.weights[row]}
        voters.append(cast(VoterIn, {**described.get(row, {}), **voter}))
    insert_voters(tx, deliberation, voters, "unstated", counts=profile.counts)
    # Not merged like repeats in a call: a file's ballots may well tell two equal texts apart.
    numbers = tx.statements.add(deliberation, 1, zip(profile.texts, profile.mass, strict=True))
    tx.draws.add(deliberation, _draws(profile, numbers))
    by_source: dict[str, dict[int, Ballot]] = defaultdict(dict)
    for row, source in stoppable(enumerate(profile.sources)):
        if ballot := _ballot(profile, row, numbers):
            by_source[source][row + 1] = ballot
    for source, ballots in by_source.items():
        recording.record_ballots(tx, deliberation, 1, ballots, source, "imported")
    for row, stances in enumerate(() if profile.stances is None else profile.stances):
        said = {numbers[j]: bool(stances[j] > 0) for j in np.flatnonzero(stances)}
        record_stances(tx, deliberation, 1, {row + 1: said}, profile.sources[row])


def _ballot(profile: Profile, row: int, numbers: list[int]) -> Ballot | None:
    """Votes given beside pairwise answers, as in Remesh, are kept for the estimates."""
    ballot = ballot_of(profile, row, numbers)
    if profile.ratings is None or (ballot and "ratings" in ballot):
        return ballot
    rated = [[numbers[j], profile.ratings[row, j].item()] for j in np.flatnonzero(~np.isnan(profile.ratings[row]))]
    if not rated:
        return ballot
    return {**(ballot or {"pairs": [], "ties": []}), "rated": rated}


def _draws(profile: Profile, numbers: list[int]) -> Iterator[Draw]:
    voter_of = {id_: number for number, id_ in enumerate(profile.voter_ids, 1)}
    for number, authors in zip(numbers, profile.authors or [()] * len(numbers), strict=True):
        voters = [voter_of[author.id] for author in authors if author.id in voter_of]
        for voter in voters:
            yield Draw(number, 1, "unstated", "proposed", voter=voter)
        if not voters:
            yield Draw(number, 1, "unstated", "imported")


def _restore(context: Context, tx: Transaction, document: Document, profile: Profile | None) -> None:
    deliberation = record.restore(tx, document["record"])
    try:
        group = Group.load(tx, deliberation)
        # Only the ballots are compared. Earlier exports have the rest in their record alone.
        restored = write_document(group.profile(evidence.preferences(tx, group.scope)), 1) if group.ready else None
        same = restored == (profile and write_document(profile, 1))
        for run in tx.runs.newest(deliberation):
            Machine(tx, run)
        for round_ in range(1, group.round):
            Group.load(tx, deliberation, round_)
        show_everything(context, tx, group)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        same = False
    if not same:
        raise VetocoreError(
            "The file's ballots do not match its record. If you edited them, remove the 'record' key and import again."
        )
