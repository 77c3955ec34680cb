"""Polis exports. A comment that a participant never saw is unanswered, not a pass."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.mass import Author
from vetocore.core.profile import Profile
from vetocore.formats.tables import Column, Table, is_blank, parse_value

VOTE_FILES = ("participants-votes.csv", "participant-votes.csv", "votes.csv")
_ABOUT_THE_VOTER = "participant|xid|groupid|n(comments|votes|agree|disagree)"


def is_polis(table: Table) -> bool:
    if table.find("commentbody") and table.find("moderated"):
        raise VetocoreError("This holds a Polis export's comments, not its votes. Give its folder, or its votes file.")
    layouts = (("participant", "groupid", "nvotes"), ("commentid", "voterid", "vote"))
    return any(all(table.find(name) for name in names) for names in layouts)


def _column(table: Table, name: str) -> Column:
    if not (column := table.find(name.replace("-", ""))):
        raise VetocoreError(f"This Polis file has no '{name}' column. Export it again.")
    return column


def _numbers(table: Table, column: Column, votes: bool = False) -> list[float]:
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
    return [found[cell] for cell in column.cells]


def _votes(table: Table) -> tuple[list[str], dict[float, dict[int, float]]]:
    """The participants, and each comment's votes by participant's position."""
    if participants := table.find("participant"):
        numbered = ((parse_value(column.heading), column) for column in table.columns)
        columns = {value.number: column for value, column in numbered if value and value.kind == "number"}
        if rest := [c.heading for c in table.columns if c not in columns.values() and not c.named(_ABOUT_THE_VOTER)]:
            table.notes.append(f"Left out: columns that name no comment ({some(rest)}).")
        if "" in participants.cells:
            raise VetocoreError(f"Row {table.rows[participants.cells.index('')]} names no participant. Remove it.")
        limits.check_size(len(table.rows), len(columns))
        return participants.cells, {
            comment: {i: vote for i, vote in enumerate(_numbers(table, column, votes=True)) if vote == vote}
            for comment, column in columns.items()
        }
    comments, voters = (_numbers(table, _column(table, name)) for name in ("comment-id", "voter-id"))
    votes, time = _numbers(table, _column(table, "vote"), votes=True), table.find("timestamp")
    times = _numbers(table, time) if time else table.rows
    position = {voter: i for i, voter in enumerate(sorted(set(voters)))}
    latest: dict[float, dict[int, float]] = defaultdict(dict)
    for k in sorted(range(len(votes)), key=times.__getitem__):
        latest[comments[k]][position[voters[k]]] = votes[k]
    table.notes.append("Where someone voted again, the latest vote counts.")
    return [f"{voter:.0f}" for voter in position], dict(sorted(latest.items()))


def read_polis(table: Table, comments: Table | None, topic: str = "") -> Profile:
    table.notes.append(
        "Layout: Polis export. Direction: agree, then pass, then disagree. Unseen comments are unanswered."
    )
    participants, votes = _votes(table)
    texts: dict[float, str] = {}
    writers: dict[float, str] = {}
    if comments is None:
        table.notes.append("Without comments.csv, texts are unknown and rejected comments could not be left out.")
    else:
        ids, meta = _numbers(comments, _column(comments, "comment-id")), comments.find("ismeta")
        texts = dict(zip(ids, _column(comments, "comment-body").cells, strict=True))
        if column := comments.find("authorid"):
            writers = dict(zip(ids, column.cells, strict=True))
        moderated = _numbers(comments, _column(comments, "moderated"))
        rejected = {id_ for id_, state in zip(ids, moderated, strict=True) if state == -1}
        flagged = {id_ for k, id_ in enumerate(ids) if meta and meta.cells[k].lower() in ("true", "1")} - rejected
        unvoted = texts.keys() - votes.keys() - rejected - flagged
        for left_out, why in ((rejected, "rejected"), (flagged, "about the participants"), (unvoted, "with no votes")):
            table.notes += [f"Left out: {plural(len(left_out), 'comment')} {why}."] * bool(left_out)
        votes = {id_: cast for id_, cast in votes.items() if id_ not in rejected and id_ not in flagged}
    if not votes:
        raise VetocoreError("This Polis export has no votes on accepted comments. Export it again later.")
    limits.check_size(len(participants), len(votes))
    ratings = np.full((len(participants), len(votes)), np.nan)
    for j, cast in enumerate(votes.values()):
        ratings[list(cast), j] = list(cast.values())
    if "min_votes" not in table.options:
        table.notes.append("Every participant counts; `min_votes` leaves out those who voted little.")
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
        topic=topic,
    )
