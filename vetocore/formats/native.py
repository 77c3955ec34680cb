"""Our own JSON: the arguments of `find_common_ground` as a file. An export adds the whole record to it.

A statement may have a `mass` and an `author`, who is a voter. A voter may have an `id`, `persona`, `opinion` and
`source`, and lists of what they can live with (`accepts`) and cannot (`rejects`). The file may have a `topic` and a
`source`, and says with `out_of_five` that its ratings are on a scale of 1 to 5.
Only in this format can an e-mail address be a voter's name.
For pvc-toolbox's matrix, use `Profile.from_rank_matrix(preferences, alternatives)`.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NotRequired, Required

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, TypeAdapter, WithJsonSchema, with_config
from typing_extensions import TypedDict

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.exact import Exact, exact_all
from vetocore.core.mass import Author, average_weight
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.ballots import (
    Ballot,
    BallotIn,
    Names,
    Ratings,
    Source,
    ballot_of,
    build_profile,
    parse_ballot,
    parse_stances,
    show_ballot,
)
from vetocore.formats.options import ReadOptions
from vetocore.formats.validation import STRICT, Many, Name, Offset, Text, Topic, as_object, check, from_json

FORMAT = "vetocore"
# A file has the earliest version that holds all of it. Version 2 adds an `author`, and 3 adds `accepts`, `rejects`,
# `rated` and `out_of_five`.
VERSION, NEWEST_VERSION = 1, 3


def _amount(value: Any) -> Any:
    exact_all([value], "It")
    return value


def _persona(value: Any) -> Any:
    """Fields become one line each, which is how a model reads them and how filters find them."""
    fields = from_json(value) if isinstance(value, str) and value.lstrip().startswith('{"') else value
    if isinstance(fields, Mapping):
        return "\n".join(" ".join(f"{key}: {item}".split()) for key, item in fields.items())
    return value


# A number, or a fraction such as "1/3".
Amount = Annotated[Any, BeforeValidator(_amount), WithJsonSchema({"type": "number"})]
Persona = Annotated[Text, BeforeValidator(_persona)]


@with_config(STRICT)
class _Statement(TypedDict):
    text: Text
    id: NotRequired[Name]
    mass: NotRequired[Amount]
    author: NotRequired[Name]
    coauthors: NotRequired[Many[Name]]


@with_config(STRICT)
class _Voter(BallotIn, total=False):
    id: Name
    name: Name
    weight: Amount
    count: Offset
    persona: Persona
    opinion: Text
    rated: Ratings
    source: Source | Literal["unstated"]


@with_config(STRICT)
class Document(TypedDict, total=False):
    format: Literal["vetocore"]
    version: int
    topic: Topic
    description: Text
    source: Source
    unlisted: Unlisted
    out_of_five: bool
    statements: Required[Many[Annotated[_Statement, as_object("text")]]]
    voters: Required[Many[Annotated[_Voter, as_object("name")]]]
    record: dict[str, Any]


_DOCUMENT = TypeAdapter(Document)


class NothingToScore(VetocoreError):
    """The file gives no profile. The export of a deliberation that has only just begun can still be imported."""

    def __init__(self, document: Document) -> None:
        super().__init__("The file needs at least one statement and one voter. Add them.")
        self.document = document


def check_document(value: Any) -> Document:
    if isinstance(value, dict) and isinstance(version := value.get("version"), int) and version > NEWEST_VERSION:
        raise VetocoreError(f"This file has format version {clip(version)}, from a newer vetocore. Upgrade to read it.")
    if isinstance(value, dict) and value.get("format") == FORMAT:
        value = _with_ids_for_blanks(_with_ids_for_blanks(value, "statements", "text"), "voters", "name")
    return check(_DOCUMENT, value, "This is not vetocore's JSON. ")


def _with_ids_for_blanks(document: dict[str, Any], part: str, label: str) -> dict[str, Any]:
    """A profile may have a blank label, and the file written from it must open. The id then stands in."""

    def labelled(item: Any) -> Any:
        is_blank = isinstance(item, dict) and isinstance(item.get(label), str) and not item[label].strip()
        return {**item, label: item["id"]} if is_blank and "id" in item else item

    items = document.get(part)
    return {**document, part: list(map(labelled, items))} if isinstance(items, list) else document


def read_document(document: Document, options: ReadOptions) -> Profile:
    statements, voters = document["statements"], document["voters"]
    if not statements or not voters:
        raise NothingToScore(document)
    limits.check_size(len(voters), len(statements))
    ids = {k: item.get("id", f"s{k}") for k, item in enumerate(statements, 1)}
    voter_ids = tuple(voter.get("id", f"v{k}") for k, voter in enumerate(voters, 1))
    if len(set(ids.values())) < len(ids) or len(set(voter_ids)) < len(voters):
        raise VetocoreError("Two statements or two voters in the file have the same id. Give each its own.")
    names = Names("statement", {k: item["text"] for k, item in enumerate(statements, 1)}, ids)
    unlisted = options.get("unlisted") or document.get("unlisted", "last")
    labels = tuple(voter.get("name", id_) for voter, id_ in zip(voters, voter_ids, strict=True))
    counts = tuple(voter.get("count", 1) for voter in voters)
    weights = exact_all([voter.get("weight", count) for voter, count in zip(voters, counts, strict=True)], "A weight")
    if any(weight and not count for weight, count in zip(weights, counts, strict=True)):
        raise VetocoreError("A voter in the file has a `count` of 0 but some weight. Set its `weight` to 0 too.")
    who = Names("voter", dict(enumerate(labels)), dict(enumerate(voter_ids)))
    rows = [[who(name) for name in _authors_of(item)] for item in statements]
    unit = average_weight(weights, counts)
    authors = tuple(tuple(Author(voter_ids[row], weights[row] / unit) for row in own) for own in rows)
    return build_profile(
        (_ballot(voter, names, unlisted, label) for voter, label in zip(voters, labels, strict=True)),
        len(voters),
        list(ids),
        ids=tuple(ids.values()),
        texts=tuple(names.labels.values()),
        mass=exact_all([item.get("mass", 1) for item in statements], "A mass"),
        weights=weights,
        counts=counts,
        voter_ids=voter_ids,
        names=labels,
        stances=_stances(voters, names, labels),
        authors=authors if any(authors) else (),
        sources=tuple(voter.get("source") or document.get("source", "unstated") for voter in voters),
        topic=document.get("topic", ""),
        out_of_five=document.get("out_of_five", False),
        reading=(
            "Layout: vetocore JSON. Rankings run best first. "
            "A higher rating is better, and an unrated statement is unanswered.",
            unlisted_note(unlisted),
        ),
    )


def _authors_of(statement: _Statement) -> list[str]:
    return [statement["author"], *statement.get("coauthors", ())] if "author" in statement else []


def _ballot(voter: _Voter, names: Names, unlisted: Unlisted, label: str) -> Ballot | None:
    """A poll's ratings are `rated`: equal ones leave the order unknown, so its `pairs` give that."""
    ballot = parse_ballot(voter, names, unlisted, label)
    if rated := parse_ballot({"ratings": voter.get("rated", [])}, names, unlisted, label):
        return {**(ballot or {"pairs": [], "ties": []}), "rated": rated["ratings"]}
    return ballot


def _stances(voters: list[_Voter], names: Names, labels: tuple[str, ...]) -> NDArray[np.int8] | None:
    if not any(voter.get("accepts") or voter.get("rejects") for voter in voters):
        return None
    table = np.zeros((len(voters), len(names.labels)), np.int8)
    for row, (voter, label) in enumerate(zip(voters, labels, strict=True)):
        for number, accepts in parse_stances(voter, names, label).items():
            table[row, number - 1] = 1 if accepts else -1
    return table


def descriptions(profile: Profile, document: Document | None) -> dict[int, dict[str, str]]:
    """By row, the persona and opinion of each voter who has one."""
    voters = {voter.get("id", f"v{k}"): voter for k, voter in enumerate(document["voters"] if document else (), 1)}
    told = (
        {key: str(value) for key, value in voters.get(id_, {}).items() if key in ("persona", "opinion")}
        for id_ in profile.voter_ids
    )
    return {row: description for row, description in enumerate(told) if description}


def unlisted_note(unlisted: Unlisted) -> str:
    meaning = "tie for last" if unlisted == "last" else "count as unanswered"
    return f"Statements that a voter leaves unranked {meaning} (`unlisted` changes this)."


def plain(amount: Exact) -> int | float | str:
    """A weight or mass for JSON, with nothing lost."""
    if amount.denominator == 1:
        return int(amount)
    return float(amount) if 10**6 % amount.denominator == 0 and amount < 10**6 else str(amount)


def empty_document(topic: str) -> dict[str, Any]:
    return {"format": FORMAT, "version": VERSION, "topic": topic, "statements": [], "voters": []}


def write_document(profile: Profile, newest: int = NEWEST_VERSION) -> dict[str, Any]:
    """The profile as our JSON, without anything that needs a version past `newest`."""
    numbers = [int(id_[1:]) if id_[0] == "s" and id_[1:].isdecimal() else 0 for id_ in profile.ids]
    if len(set(numbers) - {0}) < len(numbers):
        numbers = list(range(1, len(numbers) + 1))
    voters, version = [], VERSION
    for row, id_ in enumerate(profile.voter_ids):
        voter = {"id": id_, "name": profile.names[row] if profile.names else id_, "source": profile.sources[row]}
        ballot = ballot_of(profile, row, numbers)
        size = {"weight": plain(profile.weights[row]), "count": profile.counts[row]}
        extras = _since_version_3(profile, row, numbers, ballot) if newest >= 3 else {}
        version = 3 if extras else version
        voters.append({**voter, **size, **(show_ballot(ballot) if ballot else {}), **extras})
    statements: list[dict[str, Any]] = [
        {"id": f"s{number}", "text": text, "mass": plain(mass)}
        for number, text, mass in zip(numbers, profile.texts, profile.mass, strict=True)
    ]
    present = set(profile.voter_ids)
    for statement, authors in zip(statements, profile.authors if newest >= 2 else (), strict=False):
        if ids := [author.id for author in authors if author.id in present]:
            statement["author"], version = ids[0], max(version, 2)
            if len(ids) > 1 and newest >= 3:
                statement["coauthors"], version = ids[1:], 3
    topic = {"topic": profile.topic} if profile.topic else {}
    scale = {"out_of_five": True} if profile.out_of_five and newest >= 3 else {}
    return {
        "format": FORMAT,
        "version": 3 if scale else version,
        **topic,
        **scale,
        "unlisted": "unknown",
        "statements": statements,
        "voters": voters,
    }


def _since_version_3(profile: Profile, row: int, numbers: list[int], ballot: Ballot | None) -> dict[str, Any]:
    extras: dict[str, Any] = {}
    if profile.stances is not None:
        for key, stance in (("accepts", 1), ("rejects", -1)):
            extras[key] = [f"s{numbers[j]}" for j in np.flatnonzero(profile.stances[row] == stance)]
    if profile.ratings is not None and not (ballot and "ratings" in ballot):
        rated = [[numbers[j], profile.ratings[row, j].item()] for j in np.flatnonzero(~np.isnan(profile.ratings[row]))]
        extras["rated"] = show_ballot({"ratings": rated})["ratings"]
    return {key: value for key, value in extras.items() if value}
