"""Bringing a file in as a new deliberation."""

import base64
import binascii
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Annotated, NotRequired, cast

import numpy as np
from pydantic import BeforeValidator

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, plural
from vetocore.core.profile import Profile
from vetocore.core.scores import caveats
from vetocore.deliberation.context import Desk
from vetocore.deliberation.group.adding import VoterIn, insert_deliberation, insert_voters
from vetocore.deliberation.group.members import Group
from vetocore.deliberation.next_step import next_step
from vetocore.deliberation.overview.looking import show_everything
from vetocore.deliberation.round import evidence
from vetocore.deliberation.runs.machine import Machine
from vetocore.deliberation.use_case import use_case
from vetocore.formats.ballots import Ballot, ballot_of
from vetocore.formats.example import without_example
from vetocore.formats.folders import open_path
from vetocore.formats.format import File
from vetocore.formats.native import Document, NothingToScore, descriptions, write_document
from vetocore.formats.options import ReadOptions, Unsettled
from vetocore.formats.preview import Preview, preview_file
from vetocore.formats.reader import read_file
from vetocore.formats.text import dump_json
from vetocore.formats.validation import Name, Text, Topic, as_object
from vetocore.store import record
from vetocore.store.tables.members import Draw
from vetocore.store.transaction import Transaction

Options = Annotated[ReadOptions, as_object("question")]
# Some clients parse a string of JSON before sending it.
Content = Annotated[str, BeforeValidator(lambda value: dump_json(value) if isinstance(value, dict) else value)]


class Imported(Preview):
    """A preview stores nothing, and so has no `deliberation_id`."""

    deliberation_id: NotRequired[str]
    notes: NotRequired[list[str]]
    next_step: str


def as_file(content: str, name: str = "", comments: str | None = None) -> File:
    """Content from a call. An xlsx workbook comes as base64, and always begins the same way."""
    data: str | bytes = content
    if content.startswith("UEsDB"):
        try:
            data = base64.b64decode(content)
        except (binascii.Error, ValueError):
            raise VetocoreError(
                "`content` begins like a workbook in base64, but is cut short. Send all of it."
            ) from None
    return File(name, data, {"comments.csv": comments}.get)


@use_case
def import_file(
    desk: Desk,
    path: Text | None = None,
    *,
    content: Content | None = None,
    name: Name = "",
    comments: str | None = None,
    topic: Topic | None = None,
    options: Options | None = None,
    preview: bool = False,
) -> Imported:
    """Make a deliberation from a file that `read_profile` reads. An export is restored whole.

    A `preview` stores nothing. It shows the file's columns, and either the reading or the refusal.
    """
    if bool(path) == bool(content):
        raise VetocoreError("Give either `path` or `content`.")
    file = open_path(path, desk.allow) if path else as_file(content or "", name, comments)
    if preview:
        return _previewed(preview_file(file, options or {}))
    profile: Profile | None
    try:
        profile, document = read_file(file, options or {})
    except Unsettled as error:
        advice = "To see the file's columns, set `preview`."
        error.args = (f"{error.spelled(lambda options: f'options={dump_json(options)}')} {advice}",)
        raise
    except NothingToScore as error:
        if "record" not in error.document:
            raise
        profile, document = None, error.document
    notes = caveats(profile) if profile else []
    with desk.db.write() as tx:
        if document and "record" in document:
            if options or topic:
                raise VetocoreError("An export is restored exactly as it was. Leave out `options` and `topic`.")
            deliberation = _restore(desk, tx, document, profile)
        elif profile:
            title = topic or _fitted([profile.topic.strip() or file.name or "Untitled"], "title", notes)[0]
            deliberation = _insert(tx, profile, document, title, notes)
        return {
            "deliberation_id": f"d{deliberation}",
            "voters": profile.voter_count if profile else tx.voters.count_current(deliberation),
            "statements": tx.statements.count_current(deliberation),
            "reading": list(profile.reading) if profile else [],
            "notes": notes,
            "next_step": f"Check `reading` with the user. {next_step(desk, tx, deliberation)}",
        }


def _previewed(preview: Preview) -> Imported:
    if "reading" in preview:
        step = "If `reading` and its example are right, call again without `preview`. If not, set `options`."
    elif preview["suggestions"]:
        step = "Call again with the `options` of the suggestion that fits, or with your own. Ask the user if unsure."
    else:
        step = "Do as `refusal` says, and call again."
    return cast(Imported, {**preview, "next_step": f"Nothing was stored. {step}"})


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


def _insert(tx: Transaction, profile: Profile, document: Document | None, topic: str, notes: list[str]) -> int:
    deliberation = insert_deliberation(tx, topic, reading=without_example(profile.reading))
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
    for row, source in enumerate(profile.sources):
        if ballot := _ballot(profile, row, numbers):
            by_source[source][row + 1] = ballot
    for source, ballots in by_source.items():
        evidence.record_ballots(tx, deliberation, 1, ballots, source, "imported")
    return deliberation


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


def _restore(desk: Desk, tx: Transaction, document: Document, profile: Profile | None) -> int:
    deliberation = record.restore(tx, document["record"])
    try:
        group = Group.load(tx, deliberation)
        restored = write_document(group.profile(evidence.preferences(tx, group.scope))) if group.ready else None
        same = restored == (profile and write_document(profile))
        for run in tx.runs.newest(deliberation):
            Machine(tx, run)
        for round_ in range(1, group.round):
            Group.load(tx, deliberation, round_)
        show_everything(desk, tx, group)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        same = False
    if not same:
        raise VetocoreError(
            "The file's ballots do not match its record. If you edited them, remove the 'record' key and import again."
        )
    return deliberation
