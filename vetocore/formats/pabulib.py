"""Pabulib's participatory budgets: sections META, PROJECTS and VOTES, each a table with semicolons.

Approved projects tie for first. Costs and the budget are ignored.
"""

import re
from collections import Counter
from dataclasses import replace

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.profile import Profile
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tables import Row, text_rows
from vetocore.formats.tally import NUMBER, BallotCollector, amount

_SECTIONS = ("META", "PROJECTS", "VOTES")
_DIRECTIONS = {
    "approval": "Approved projects tie for first.",
    "choose-1": "The chosen project is first.",
    "ordinal": "Each vote runs best first.",
    "cumulative": "More points are better.",
    "scoring": "A higher score is better.",
}
Record = dict[str, str]


def _claims(opened: OpenedFile) -> bool:
    return opened.ending == "pb" or bool(re.match(r'(?i)\s*+"?META"?[; \t]*+\n\s*+"?key"? *+;', opened.head))


def _sections(text: str) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {}
    current: list[Row] = []
    for at, cells in text_rows(text, {"separator": ";"}):
        if cells[0].upper() in _SECTIONS and not any(cells[1:]):
            current = sections.setdefault(cells[0].upper(), [])
        else:
            current.append((at, cells))
    for name in _SECTIONS:
        if len(sections.get(name, ())) < 2:
            raise VetocoreError(f"This Pabulib file has no {name} section, or an empty one. Check that it is whole.")
    return sections


def _records(rows: list[Row], section: str, needed: list[str]) -> list[tuple[str, Record]]:
    header = [heading.lower() for heading in rows[0][1]]
    for name in needed:
        if name not in header:
            raise VetocoreError(f"The {section} section has no '{name}' column. Check its header.")
    for at, cells in rows[1:]:
        if any(cells[len(header) :]):
            raise VetocoreError(
                f"Line {at} has {len(cells)} cells, but its header has {len(header)}. "
                "Put quotation marks around text that holds a semicolon."
            )
    return [(f"Line {at}", dict(zip(header, cells, strict=False))) for at, cells in rows[1:]]


def _projects(rows: list[Row], tally: BallotCollector) -> dict[str, int]:
    """Each project's statement, by id. Projects that share a name are told apart by their ids."""
    limits.check_size(1, len(rows) - 1)
    records = _records(rows, "PROJECTS", ["project_id"])
    uses = Counter(record.get("name") for _, record in records)
    projects = {}
    for where, record in records:
        id_, name = record.get("project_id", ""), record.get("name")
        if id_ in projects:
            raise VetocoreError(f"{where} repeats the project id '{clip(id_)}'. Give each project its own.")
        if name and uses[name] > 1:
            name = f"{name} (project {id_})"
        projects[id_] = tally.new_statement(name or f"Project {id_}")
    return projects


def _items(cell: str) -> list[str]:
    return [item.strip() for item in cell.split(",") if item.strip()]


def _score(text: str, where: str) -> float:
    if not re.fullmatch(f"-?{NUMBER}", text):
        raise VetocoreError(f"{where} has '{clip(text)}' for points. Write a number.")
    return float(text)


def _read(opened: OpenedFile) -> Profile:
    sections = _sections(opened.text)
    meta = {cells[0].lower(): cells[1] for _, cells in sections["META"] if len(cells) > 1}
    kind = meta.get("vote_type", "").lower()
    if kind not in _DIRECTIONS:
        raise VetocoreError(f"Its vote_type is '{clip(kind)}'. Set it in META to one of: {', '.join(_DIRECTIONS)}.")
    has_points = kind in ("cumulative", "scoring")
    tally = BallotCollector(opened)
    projects = _projects(sections["PROJECTS"], tally)
    votes = _records(sections["VOTES"], "VOTES", ["vote", "points"] if has_points else ["vote"])
    for where, record in stoppable(votes):
        ids = _items(record.get("vote", ""))
        if stray := [id_ for id_ in ids if id_ not in projects]:
            raise VetocoreError(f"{where} votes for '{clip(stray[0])}', which PROJECTS does not list. Correct it.")
        chosen = [projects[id_] for id_ in ids]
        if has_points:
            points = [_score(item, where) for item in _items(record.get("points", ""))]
            if len(points) != len(chosen):
                raise VetocoreError(
                    f"{where} has {plural(len(chosen), 'project')} but points for {len(points)}. Correct it."
                )
            tally.add_ratings(where, zip(chosen, points, strict=True))
        elif kind == "ordinal":
            tally.add_ranking(where, [[project] for project in chosen])
        else:
            tally.add_ranking(where, [sorted(set(chosen))])

    if meta.get("num_votes") and amount(meta["num_votes"], "num_votes") != len(votes):
        opened.notes.append(
            f"META declares {meta['num_votes']} votes, but there are {len(votes)}. Check that it is whole."
        )
    opened.notes.append("Costs and the budget are ignored: one project is chosen, whatever it costs.")
    unrated = _score(meta.get("default_score") or "0", "default_score") if kind == "scoring" else 0
    profile = tally.profile(f"Pabulib, {kind} votes. {_DIRECTIONS[kind]}", unrated=unrated)
    return replace(profile, topic=meta.get("description", ""))


FORMAT = Format(
    name="pabulib",
    title="Pabulib",
    about="Approval, choose-1, ordinal, cumulative and scoring votes. Costs and the budget are ignored",
    unlisted="Last, 0 points, or the file's `default_score`",
    endings=("pb",),
    claims=_claims,
    read=_read,
)
