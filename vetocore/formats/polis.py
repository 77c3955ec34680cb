"""Polis exports. A comment that a participant never saw is unanswered, not a pass.

Give the export's folder, or its `participants-votes.csv` or `votes.csv`, whose name may start with a date and an id.
`comments.csv` (or the tool's `comments`) supplies texts and authors, and leaves out rejected and meta comments.
`ignore` drops a comment by its number. Comment 35 has the id `c35` until it is imported.

A person's latest vote counts. Votes that contradict the export's totals are refused, and `best` set to `low` reads -1
as agree. `unlisted` has no effect.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.mass import Author
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.format import Export, Format, OpenedFile
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables import FileTable, Row, make_table
from vetocore.formats.tables.cells import is_blank, parse_value
from vetocore.formats.tables.columns import Column

# Only a hint of a comment that asks about the participant: a band of ages, or in English what they are or do.
_ABOUT_ONESELF = re.compile(
    r"(?i)^(I( live| work| voted| identify| rent| own| was| am|['’]m)|My age)\b|\b\d\d\D{1,6}\d\d\b"
)
# Downloads from the report page put a date and an id before these.
_VOTE_FILES = ("participants-votes.csv", "participant-votes.csv", "votes.csv")
_OTHER_FILES = ("comments.csv", "summary.csv", "stats-history.csv", "comment-groups.csv")
_VOTES_NAME = re.compile(r"(.*?)(participants?-)?votes\.csv")
_ABOUT_THE_VOTER = "participant|xid|groupid|n(comments|votes|agree|disagree)"
_MATRIX, _LOG = ("participant", "groupid", "nvotes"), ("commentid", "voterid", "vote")


@dataclass
class _PolisComments:
    """What comments.csv says, by id. `meta` is None if it marks none. `leads` are agrees less disagrees."""

    texts: dict[float, str]
    rejected: set[float]
    meta: set[float] | None = None
    writers: dict[float, str] = field(default_factory=dict)
    leads: dict[float, float] = field(default_factory=dict)


def _numbers(table: FileTable, column: Column, votes: bool = False) -> NDArray[np.float64]:
    """The column's numbers. Only a vote may be blank."""
    found = {}
    for cell in dict.fromkeys(column.cells):
        value = parse_value(cell)
        if votes and is_blank(cell):
            found[cell] = np.nan
        elif value and value.kind == "number" and (not votes or value.number in (-1, 0, 1)):
            found[cell] = value.number
        else:
            row, wanted = table.rows[column.cells.index(cell)], "1, 0, -1 or blank" if votes else "a number"
            raise VetocoreError(
                f"Row {row}, column '{clip(column.heading)}' holds '{clip(cell)}'. It must be {wanted}."
            )
    return np.fromiter(map(found.__getitem__, column.cells), float, len(column.cells))


def _leads(table: FileTable, agrees: str, disagrees: str) -> dict[int, float]:
    """Subtract one column of totals from the other, by row, where the table has both."""
    first, second = table.find(agrees), table.find(disagrees)
    if not first or not second:
        return {}
    found = {}
    for k, cells in enumerate(zip(first.cells, second.cells, strict=True)):
        agree, disagree = map(parse_value, cells)
        if agree and disagree:
            found[k] = agree.number - disagree.number
    return found


def _read_comments(table: FileTable) -> _PolisComments:
    ids = _numbers(table, table.required("comment-id")).tolist()
    texts = dict(zip(ids, table.required("comment-body").cells, strict=True))
    states = _numbers(table, table.required("moderated"))
    comments = _PolisComments(texts, {id_ for id_, state in zip(ids, states, strict=True) if state == -1})
    if column := table.find("ismeta"):
        comments.meta = {id_ for id_, flag in zip(ids, column.cells, strict=True) if flag.lower() in ("true", "1")}
    if column := table.find("authorid"):
        comments.writers = dict(zip(ids, column.cells, strict=True))
    comments.leads = {ids[k]: lead for k, lead in _leads(table, "agrees", "disagrees").items()}
    return comments


def _unmarked_meta_note(texts: dict[float, str]) -> str:
    note = (
        "comments.csv has no is-meta column, so a comment about the participants themselves cannot be told from a "
        "proposal, and could win. To leave one out, give its number in `ignore`."
    )
    if likely := [f"{id_:.0f} ('{clip(text, 40)}')" for id_, text in texts.items() if _ABOUT_ONESELF.search(text)]:
        note += f" These may be such: {some(likely, 5)}."
    return note


class _CommentVotes(NamedTuple):
    """The votes on one comment, and the positions of the participants who cast them."""

    voters: NDArray[np.intp]
    votes: NDArray[np.float64]


Votes = dict[float, _CommentVotes]


def _claims(opened: OpenedFile) -> bool:
    if "layout" not in opened.options and opened.header_with("pid", "tid", "vote") is not None:
        raise VetocoreError("These votes are from Polis's API or database. Download the export, and give its folder.")
    return any(opened.header_with(*headings) is not None for headings in (_MATRIX, _LOG, ("commentbody", "moderated")))


def _exports(names: Sequence[str]) -> list[Export]:
    exports = []
    for prefix in dict.fromkeys(match[1] for match in map(_VOTES_NAME.fullmatch, names) if match):
        parts = [prefix + name for name in (*_VOTE_FILES, *_OTHER_FILES) if prefix + name in names]
        exports.append(Export(prefix, parts[0], tuple(parts)))
    return exports


def _beside(opened: OpenedFile, name: str) -> list[Row] | None:
    match = _VOTES_NAME.fullmatch(opened.file.name)
    rows = opened.rows_beside(match[1] + name) if match and match[1] else None
    return opened.rows_beside(name) if rows is None else rows


def _from_matrix(table: FileTable, participants: Column) -> tuple[list[str], Votes]:
    """Read a row for each participant and a column for each comment."""
    numbered = {column: value for column in table.columns if (value := parse_value(column.heading))}
    columns = {value.number: column for column, value in numbered.items() if value.kind == "number"}
    taken = set(columns.values())
    if rest := [c.heading for c in table.columns if c not in taken and not c.named(_ABOUT_THE_VOTER)]:
        table.notes.append(f"Left out: columns that name no comment ({some(rest)}).")
    if "" in participants.cells:
        raise VetocoreError(f"Row {table.rows[participants.cells.index('')]} names no participant. Remove it.")
    limits.check_size(len(table.rows), len(columns))
    votes = {id_: _cast(np.arange(len(table.rows)), _numbers(table, c, votes=True)) for id_, c in columns.items()}
    return participants.cells, votes


def _from_log(table: FileTable) -> tuple[list[str], Votes]:
    """Read a row for each vote."""
    comments = _numbers(table, table.required("comment-id")).tolist()
    voters, positions = np.unique(_numbers(table, table.required("voter-id")), return_inverse=True)
    votes, time = _numbers(table, table.required("vote"), votes=True), table.find("timestamp")
    latest: dict[float, dict[int, int]] = defaultdict(dict)
    for k in stoppable(np.argsort(_numbers(table, time) if time else table.rows, kind="stable").tolist()):
        latest[comments[k]][positions[k]] = k
    table.notes.append("Where someone voted again, the latest vote counts.")
    rows = {id_: list(latest[id_].values()) for id_ in sorted(latest)}
    return [f"{voter:.0f}" for voter in voters], {id_: _cast(positions[own], votes[own]) for id_, own in rows.items()}


def _cast(voters: NDArray[np.intp], votes: NDArray[np.float64]) -> _CommentVotes:
    return _CommentVotes(voters[~np.isnan(votes)], votes[~np.isnan(votes)])


def _ignored(opened: OpenedFile, votes: Votes, texts: dict[float, str]) -> dict[str, float]:
    """What `ignore` names that is a comment, by number, id or text. The rest are columns."""
    by_name = {fold(text): id_ for id_, text in texts.items()}
    for id_ in (*texts, *votes):
        by_name[f"{id_:.0f}"] = by_name[f"c{id_:.0f}"] = id_
    return {name: by_name[fold(name)] for name in opened.options.get("ignore", ()) if fold(name) in by_name}


def _agreement(table: FileTable, votes: Votes, comments: _PolisComments | None) -> float | None:
    """Check the votes against the export's totals: 1 if they lean alike, -1 if oppositely, None without totals.

    The totals are often out of date, so only their direction is compared.
    """
    by_comment, by_participant = defaultdict[float, float](float), np.zeros(len(table.rows))
    for id_, cast in votes.items():
        by_comment[id_] = cast.votes.sum()
        by_participant[cast.voters] += cast.votes
    products = [lead * by_comment[id_] for id_, lead in comments.leads.items()] if comments else []
    if not any(products):
        products = [lead * by_participant[k] for k, lead in _leads(table, "nagree", "ndisagree").items()]
    scale = sum(map(abs, products))
    return sum(products) / scale if scale else None


def _sign(opened: OpenedFile, agreement: float | None) -> int:
    """Settle which vote is agree. Exports write 1 for it, and Polis's API and database -1."""
    best = opened.options.get("best")
    if agreement is not None and agreement >= 0:
        if best == "low":
            opened.notes.append("Not used, since the export's totals show that 1 is agree: `best`.")
        return 1
    if best == "low":
        opened.notes.append("As asked, -1 is agree and 1 is disagree, as in Polis's API.")
        return -1
    if agreement is None:
        opened.notes.append(
            "1 is taken as agree, with no totals to check that against. For votes from Polis's API, set `best` to low."
        )
    elif best == "high":
        opened.notes.append("As asked, 1 is agree, though the export's own totals say the opposite.")
    else:
        problem = (
            "The votes contradict the export's own totals of agrees and disagrees, so their sign looks reversed: "
            "Polis's API writes -1 for agree. Set `best` to low if so, or to high if the totals are what is wrong."
        )
        raise AmbiguousFile(problem, [Fix({"best": "low"}, "-1 is agree, which matches the totals")])
    return 1


def _kept(votes: Votes, comments: _PolisComments | None, ignored: set[float], notes: list[str]) -> Votes:
    left_out = {"as asked": ignored}
    if comments:
        left_out["rejected"] = comments.rejected - ignored
        left_out["about the participants"] = (comments.meta or set()) - comments.rejected - ignored
        left_out["with no votes"] = set(comments.texts).difference(votes, *left_out.values())
    notes += [f"Left out: {plural(len(ids), 'comment')} {why}." for why, ids in left_out.items() if ids]
    gone = set[float]().union(*left_out.values())
    kept = {id_: cast for id_, cast in votes.items() if id_ not in gone}
    if not kept:
        raise VetocoreError("This Polis export has no votes on accepted comments. Export it again later.")
    if comments is None:
        notes.append("Without comments.csv, texts are unknown and rejected comments could not be left out.")
    elif comments.meta is None:
        notes.append(_unmarked_meta_note({id_: comments.texts.get(id_, "") for id_ in kept}))
    return kept


def _topic(opened: OpenedFile) -> str:
    about = _beside(opened, "summary.csv") or []
    return next((cells[1] for _, cells in about if cells[0] == "topic" and len(cells) > 1), "")


def _read(opened: OpenedFile) -> Profile:
    headers = [opened.header_with(*headings) for headings in (_MATRIX, _LOG)]
    header = next((position for position in headers if position is not None), None)
    if header is None:
        raise VetocoreError("This holds a Polis export's comments, not its votes. Give its folder, or its votes file.")
    opened.notes.append(
        "Layout: Polis export. Direction: agree, then pass, then disagree. Unseen comments are unanswered."
    )
    rows = _beside(opened, "comments.csv")
    comments = None if rows is None else _read_comments(make_table(rows, {}, []))
    texts, writers = (comments.texts, comments.writers) if comments else ({}, {})
    headings = {fold(heading) for heading in opened.rows[header][1]}
    columns = [name for name in opened.options.get("ignore", ()) if fold(name) in headings]
    table = opened.table_from(header, ignore=columns)
    named = table.find("participant")
    participants, votes = _from_matrix(table, named) if named else _from_log(table)
    ignored = _ignored(opened, votes, texts)
    if strangers := [name for name in opened.options.get("ignore", ()) if name not in ignored and name not in columns]:
        raise VetocoreError(f"`ignore` names no comment or column: {some(strangers)}. Give a comment's number.")
    agreement = _agreement(table, votes, comments)
    votes = _kept(votes, comments, set(ignored.values()), opened.notes)
    limits.check_size(len(participants), len(votes))
    sign = _sign(opened, agreement)

    ratings = np.full((len(participants), len(votes)), np.nan)
    for j, cast in enumerate(votes.values()):
        ratings[cast.voters, j] = sign * cast.votes + 0.0  # Adding 0 keeps a pass from being -0.
    if "min_votes" not in opened.options:
        opened.notes.append("Every participant counts; `min_votes` leaves out those who voted little.")
    profile = Profile.from_ratings(
        ratings, texts=[texts.get(id_) or f"Comment {id_:.0f}" for id_ in votes], source="person"
    )
    voter_of = dict(zip(participants, profile.voter_ids, strict=True))
    authors = [(Author(voter_of[writers[id_]], 1),) if writers.get(id_) in voter_of else () for id_ in votes]
    return replace(
        profile,
        authors=tuple(authors) if any(authors) else (),
        ids=tuple(f"c{id_:.0f}" for id_ in votes),
        names=tuple(f"Participant {name}" for name in participants),
        topic=_topic(opened),
    )


FORMAT = Format(
    name="polis",
    title="Polis",
    about="An export's folder, or its votes file. Given by people",
    unlisted="Unanswered",
    options=("best", "ignore", "blank", "header_row"),
    is_tabular=True,
    claims=_claims,
    read=_read,
    exports=_exports,
)
