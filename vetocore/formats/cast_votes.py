"""Ranked cast-vote records, as the election systems of ES&S, Dominion and Clear Ballot and the counter RCTab save them.

Each is known by its vendor's own headings. A plain table of ranks is read as a table.

`question` chooses the contest. Undervotes and unnamed write-ins and overvotes are passed over. Candidates at one rank
tie, and a repeated one keeps its first rank, though official counts often set such ballots aside.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress
from unicodedata import normalize

from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.suggesting import choose_one
from vetocore.formats.tables.lists import empty_rank_labels
from vetocore.formats.tables.words import ordinal, plain, squeeze
from vetocore.formats.tally import BallotCollector

_VENDORS = {
    "ES&S": ("castvoterecord",),
    "RCTab": ("contestid", "tabulatorid", "batchid", "rank1"),
    "Dominion": ("cvrnumber", "tabulatornum"),
    "Clear Ballot": ("ballotid", r"choice\d+.*(votefor|numberofwinners)\d.*"),
}
_ORDINAL = r"\d{1,3}(?:st|nd|rd|th)|first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
_RANK_IN_HEADING = re.compile(rf"(?i)\b(?:(?:choice|rank) ?#?(\d{{1,3}})|({_ORDINAL}) (?:choice|rank))\b")
_CLEAR_BALLOT_HEADING = re.compile(r"(?i)choice_[\d_]++:(.+?):(\d{1,3}):(?:vote for|number of winners) \d++:(.+):[^:]*")
_CANDIDATE_AND_RANK = re.compile(r"(.+)\((\d{1,3})\)")
# ES&S puts its own number after a contest or a candidate.
_TRAILING_ID = re.compile(r" \(\d+\)$")
_WRITE_IN = re.compile(r"(undeclared|unresolved|uncertified|unqualified)?writeins?\d*|uwi")
_NOTES = {
    "overvote": "On {}, an overvote does not say whom it marks. That rank is passed over, and later ones count.",
    "tie": "On {}, several candidates share a rank. They tie, though an official count may set the ballot aside.",
    "write-in": "Left out: unnamed write-ins on {}, since they are not one candidate.",
    "redacted": "Left out: redacted marks on {}.",
}


@dataclass(frozen=True)
class _RankColumn:
    """One rank's column. Its cells name candidates; or it has one `candidate`, and a 1 marks them."""

    rank: int
    cells: list[str]
    candidate: str = ""


@dataclass(frozen=True)
class _Contest:
    rows: list[int]
    columns: list[_RankColumn]


def _vendor(opened: OpenedFile) -> tuple[str, int] | None:
    """Find the vendor's name, and the position of the header."""
    for vendor, headings in _VENDORS.items():
        if (header := opened.header_with(*headings)) is not None:
            return vendor, header
    return None


def _claims(opened: OpenedFile) -> bool:
    found = _vendor(opened)
    if not found or "columns" in opened.options:
        return False
    # Without ranks in its headings it may be someone's own table, which happens to number its rows so.
    vendor, header = found
    headings = opened.rows[header][1]
    return vendor != "ES&S" or any(_RANK_IN_HEADING.search(each) or fold(each) == "ballot style" for each in headings)


def _from_headings(opened: OpenedFile, header: int) -> dict[str, _Contest]:
    table = opened.table_from(header)
    columns: dict[str, list[_RankColumn]] = defaultdict(list)
    for column in table.columns:
        heading = " ".join(normalize("NFKC", column.heading).split())
        if match := _CLEAR_BALLOT_HEADING.fullmatch(heading):
            columns[match[1]].append(_RankColumn(int(match[2]), column.cells, match[3]))
        elif match := _RANK_IN_HEADING.search(heading):
            rank = ordinal(plain(match[1] or match[2]))
            rest = _TRAILING_ID.sub("", heading[: match.start()] + heading[match.end() :])
            columns[" ".join(rest.split()).strip(" -:,")].append(_RankColumn(rank, column.cells))
    ids = table.find("contestid")
    if not ids or len(ids.counts) < 2 or len(columns) != 1:
        return {name: _Contest(table.rows, found) for name, found in columns.items()}
    (ranks,) = columns.values()
    contests = {}
    for id_ in ids.counts:
        own = [cell == id_ for cell in ids.cells]
        parts = [replace(column, cells=list(compress(column.cells, own))) for column in ranks]
        contests[f"Contest {id_}"] = _Contest(list(compress(table.rows, own)), parts)
    return contests


def _from_dominion(opened: OpenedFile, header: int) -> dict[str, _Contest]:
    """Find the contests in the two rows above the header. The second has candidates with ranks: 'Ana Ash(2)'."""
    if header < 2:
        raise VetocoreError(
            "This Dominion file lacks the rows of contests and candidates above its header. Export it again."
        )
    contests, candidates = opened.rows[header - 2][1], opened.rows[header - 1][1]
    number = [squeeze(heading) for heading in opened.rows[header][1]].index("cvrnumber")
    body = [row for row in opened.rows[header + 1 :] if "".join(row[1][number : number + 1])[:1].isdecimal()]
    if others := len(opened.rows) - header - 1 - len(body):
        opened.notes.append(f"Left out: {plural(others, 'row')} with no record number, such as totals or redactions.")
    columns: dict[str, list[_RankColumn]] = defaultdict(list)
    for j, (contest, candidate) in enumerate(zip(contests, candidates, strict=False)):
        if match := _CANDIDATE_AND_RANK.fullmatch(candidate):
            cells = [row[j] if j < len(row) else "" for _, row in body]
            name = re.split(r"(?i)\(number of positions", contest)[0].strip()
            columns[name].append(_RankColumn(int(match[2]), cells, match[1].strip()))
    return {name: _Contest([at for at, _ in body], found) for name, found in columns.items()}


def _read(opened: OpenedFile) -> Profile:
    vendor, header = _vendor(opened) or ("", 0)
    contests = _from_dominion(opened, header) if vendor == "Dominion" else _from_headings(opened, header)
    ranked = {name: each for name, each in contests.items() if len({column.rank for column in each.columns}) > 1}
    if not ranked:
        raise VetocoreError(
            f"This cast-vote record ({vendor}) has no ranked contest. If it has, name its columns in `columns`, best "
            "first, and set `layout` to places."
        )
    name = choose_one("ranked contest", {name: name for name in ranked}, opened.options.get("question"), opened.notes)
    return replace(_read_contest(opened, vendor, ranked[name]), topic=name)


@lru_cache(maxsize=1_000)
def _kind(name: str) -> str:
    word = "redacted" if name == "*" else squeeze(name)
    if word in ("overvote", "redacted", "undervote", "skipped", "blank") or not name:
        return word
    return "write-in" if _WRITE_IN.fullmatch(word) else "candidate"


def _marked(where: str, vendor: str, column: _RankColumn, cell: str) -> list[str]:
    """The names in one cell. RCTab lists all those of an overvote."""
    if not column.candidate:
        names = re.split(r"[|\n]" if vendor == "RCTab" else r"\|", cell)
        return [_TRAILING_ID.sub("", name.strip()) for name in names]
    if cell in ("", "0", "0.0"):
        return []
    if cell in ("1", "1.0"):
        return [column.candidate]
    if _kind(cell) == "redacted":
        return [cell]
    raise VetocoreError(
        f"{where} holds '{clip(cell)}' for '{clip(column.candidate)}', where 1 marks a rank and 0 does not. "
        "Correct it, or list that value in `blank`."
    )


def _read_contest(opened: OpenedFile, vendor: str, contest: _Contest) -> Profile:
    ranks = sorted({column.rank for column in contest.columns})
    if ranks[0] != 1:
        raise VetocoreError(f"The contest's ranks start at {ranks[0]}. Give the file with its first choices.")
    if missing := sorted(set(range(1, ranks[-1])) - set(ranks)):
        opened.notes.append(f"The file has no column for rank {some(missing)}. Check that it is whole.")
    tally = BallotCollector(opened, twice="first")
    for column in contest.columns:
        if _kind(column.candidate) == "candidate":
            tally.statement(column.candidate)
    blank = {fold(value) for value in opened.options.get("blank", ())}
    rows_of: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, cells in zip(contest.rows, zip(*(column.cells for column in contest.columns), strict=True), strict=True):
        rows_of[cells].append(at)

    if not contest.columns[0].candidate:
        rows = zip(*(column.cells for column in sorted(contest.columns, key=lambda column: column.rank)), strict=True)
        labels = empty_rank_labels(rows, opened.options.get("verbatim", ()))
        if labels := {label for label in labels if _kind(label) == "candidate"}:
            opened.notes.append(f"Taken as no answer: {some(map(repr, sorted(labels)))} (`verbatim` changes this).")
            blank |= set(map(fold, labels))

    seen: Counter[str] = Counter()
    for cells, own in stoppable(rows_of.items()):
        where, count = f"Row {own[0]}", len(own)
        by_rank: dict[int, list[str]] = defaultdict(list)
        for column, cell in zip(contest.columns, cells, strict=True):
            if not blank or fold(cell) not in blank:
                by_rank[column.rank] += _marked(where, vendor, column, cell)
        named = [by_rank[rank] for rank in ranks]
        tiers = [[tally.statement(name) for name in names if _kind(name) == "candidate"] for names in named]
        kinds = {_kind(name) for names in named for name in names}
        if any(len(tier) > 1 for tier in tiers):
            kinds.add("tie")
        seen.update(dict.fromkeys(kinds, count))
        tally.add_ranking(where, tiers, count)
    opened.notes += [note.format(plural(seen[kind], "ballot")) for kind, note in _NOTES.items() if seen[kind]]
    layout = f"cast-vote record ({vendor}). Rank 1 is best, and a skipped rank is passed over."
    return tally.profile(layout, source="person")


FORMAT = Format(
    name="cvr",
    title="cast-vote records",
    about="Ranked contests from ES&S, Dominion, Clear Ballot or RCTab, as CSV or xlsx. Given by people",
    unlisted="Last",
    options=("unlisted", "twice", "question", "ignore", "blank", "verbatim"),
    is_tabular=True,
    claims=_claims,
    read=_read,
)
