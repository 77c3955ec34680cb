"""Ranked cast-vote records, as the election systems of ES&S, Dominion and Clear Ballot and the counter RCTab save them.

Each is known by its vendor's own headings. A plain table of ranks is read as a table.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from unicodedata import normalize

from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.choosing import choose_one
from vetocore.formats.format import Format, OpenedFile, plain_heading
from vetocore.formats.tables.lists import empty_rank_labels
from vetocore.formats.tally import Tally

_VENDORS = {
    "ES&S": ("castvoterecord",),
    "RCTab": ("contestid", "tabulatorid", "batchid", "rank1"),
    "Dominion": ("cvrnumber", "tabulatornum"),
    "Clear Ballot": ("ballotid", r"choice\d+.*(votefor|numberofwinners)\d.*"),
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_RANK_IN_HEADING = re.compile(
    r"(?i)\b(?:(?:choice|rank) ?#?(\d{1,3})|(\d{1,3})(?:st|nd|rd|th) (?:choice|rank)|"
    rf"({'|'.join(_ORDINALS)}) choice)\b"
)
_CLEAR_BALLOT_HEADING = re.compile(r"(?i)choice_[\d_]++:(.+?):(\d{1,3}):(?:vote for|number of winners) \d++:(.+):[^:]*")
_CANDIDATE_AND_RANK = re.compile(r"(.+)\((\d{1,3})\)")
# ES&S puts its own number after a contest or a candidate.
_TRAILING_ID = re.compile(r" \(\d+\)$")
_WRITE_IN = re.compile(r"(undeclared|unresolved|uncertified|unqualified)?writeins?\d*|uwi")
_SKIPPED = ("undervote", "skipped", "blank")


@dataclass(frozen=True)
class _RankColumn:
    """Its cells name candidates; or it has one `candidate`, and a 1 marks them."""

    rank: int
    cells: list[str]
    candidate: str = ""


@dataclass(frozen=True)
class _Contest:
    rows: list[int]
    columns: list[_RankColumn]


def _vendor(opened: OpenedFile) -> tuple[str, int] | None:
    """Its name, and the position of the header."""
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
            rank = _ORDINALS.index(match[3].lower()) + 1 if match[3] else int(match[1] or match[2])
            rest = _TRAILING_ID.sub("", heading[: match.start()] + heading[match.end() :])
            columns[" ".join(rest.split()).strip(" -:,")].append(_RankColumn(rank, column.cells))
    ids = next((column.cells for column in table.columns if plain_heading(column.heading) == "contestid"), [])
    if len(set(ids)) > 1 and len(columns) == 1:
        return _by_contest_id(ids, table.rows, *columns.values())
    return {name: _Contest(table.rows, found) for name, found in columns.items()}


def _by_contest_id(ids: list[str], rows: list[int], columns: list[_RankColumn]) -> dict[str, _Contest]:
    positions = defaultdict(list)
    for k, id_ in enumerate(ids):
        positions[id_].append(k)
    contests = {}
    for id_, own in positions.items():
        parts = [replace(column, cells=[column.cells[k] for k in own]) for column in columns]
        contests[f"Contest {id_}"] = _Contest([rows[k] for k in own], parts)
    return contests


def _from_dominion(opened: OpenedFile, header: int) -> dict[str, _Contest]:
    """Above the header stand a row of contests and a row of candidates, each with a rank: 'Ana Ash(2)'."""
    if header < 2:
        raise VetocoreError(
            "This Dominion file lacks the rows of contests and candidates above its header. Export it again."
        )
    contests, candidates = opened.rows[header - 2][1], opened.rows[header - 1][1]
    number = [plain_heading(heading) for heading in opened.rows[header][1]].index("cvrnumber")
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
    plain = plain_heading(name)
    if plain == "overvote":
        return "overvote"
    if plain in _SKIPPED or not name:
        return "skipped"
    if plain == "redacted" or name == "*":
        return "redacted"
    return "write-in" if _WRITE_IN.fullmatch(plain) else "candidate"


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
    tally = Tally(opened, twice="first")
    for column in contest.columns:
        if _kind(column.candidate) == "candidate":
            tally.statement(column.candidate)
    blank = {fold(value) for value in opened.options.get("blank", ())}
    ballots: Counter[tuple[str, ...]] = Counter()
    first_row: dict[tuple[str, ...], int] = {}
    for at, cells in zip(contest.rows, zip(*(column.cells for column in contest.columns), strict=True), strict=True):
        ballots[cells] += 1
        first_row.setdefault(cells, at)

    if not contest.columns[0].candidate:
        rows = zip(*(column.cells for column in sorted(contest.columns, key=lambda column: column.rank)), strict=True)
        labels = empty_rank_labels(rows, opened.options.get("verbatim", ()))
        if labels := {label for label in labels if _kind(label) == "candidate"}:
            opened.notes.append(f"Taken as no answer: {some(map(repr, sorted(labels)))} (`verbatim` changes this).")
            blank |= set(map(fold, labels))

    seen: Counter[str] = Counter()
    for cells, count in stoppable(ballots.items()):
        where = f"Row {first_row[cells]}"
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
    opened.notes += _notes(seen)
    layout = f"cast-vote record ({vendor}). Rank 1 is best, and a skipped rank is passed over."
    return tally.profile(layout, source="person")


def _notes(seen: Counter[str]) -> Iterable[str]:
    wordings = {
        "overvote": "On {}, an overvote does not say whom it marks. That rank is passed over, and later ones count.",
        "tie": "On {}, several candidates share a rank. They tie, though an official count may set the ballot aside.",
        "write-in": "Left out: unnamed write-ins on {}, since they are not one candidate.",
        "redacted": "Left out: redacted marks on {}.",
    }
    return [wording.format(plural(seen[kind], "ballot")) for kind, wording in wordings.items() if seen[kind]]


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
