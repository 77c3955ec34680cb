"""ABIF, the Aggregated Ballot Information Format: `27: A/5 > B/2 = [C c]/2`, with metadata and candidate lines.

A comma between unrated candidates is a tie, and ratings that contradict `>` or `=` are refused.

In writing, weights become counts, ratings are kept if they are whole and not negative, and square brackets in a name
become round. The format's own tool, abiftool, cuts a name at `#`.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.ballots import fold
from vetocore.formats.counted import SOURCES, counted_ballots, distinct_names, numbered_tiers, one_line, one_source
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tally import NUMBER, BallotCollector, amount

_TOKEN = r'\[[^\]]*+\]|"[^"]*+"|[^\[\]"#>=,/*:{}<]++'
_METADATA = re.compile(r"""\{\s*+["']?(\w[\w ]*+)["']?\s*+:(.*)\}\s*+(?:#.*)?""")
_CANDIDATE = re.compile(rf"=?\s*+({_TOKEN})\s*+:\s*+(\[.*\]|{_TOKEN})\s*+(?:#.*)?")
_VOTES = re.compile(rf"({NUMBER})\s*+[:*](.*)")
_MARK = re.compile(rf"\s*+({_TOKEN})\s*+(?:([/*])\s*+(-?{NUMBER})\s*+)?([>=,]?)")
# What may follow a ballot: a comment, or a colon and extra data.
_END = re.compile(r"\s*+(?::\s*+\{.*\}\s*+)?(?:#.*)?")
_OWN_MARKS = re.compile(
    r"(?m)^[ \t]*+(=[^\n:]++:[ \t]*+\[|\{[^\n]*\}[ \t]*+(#.*)?$|"
    r"\d++[ \t]*+:[ \t]*+(\[[^\]\n]*+\]|[^\W\d][\w -]*+(?=[/*]))[ \t]*+([/*][ \t]*+\d++[ \t]*+)?([>=,]|$))"
)


class _Mark(NamedTuple):
    """A candidate on a ballot. `sign` is '/' before a rating and '*' before points; `then` is '>', '=' or ','."""

    token: str
    sign: str
    rating: float | None
    then: str


def _claims(opened: OpenedFile) -> bool:
    if opened.ending == "abif":
        return True
    has_votes = re.search(r"(?m)^[ \t]*+\d++[ \t]*+:", opened.head)
    first_lines = [line for _, line in _lines(opened.head.split("\n"))][:5]
    are_abif = all(line.startswith(("=", "{")) or _VOTES.fullmatch(line) for line in first_lines)
    return bool(has_votes and are_abif and _OWN_MARKS.search(opened.head))


def _lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    for at, line in stoppable(enumerate(map(str.strip, lines), 1)):
        if line and not line.startswith("#"):
            yield at, line


def _bare(token: str) -> str:
    token = token.strip()
    return token[1:-1].strip() if token.startswith(("[", '"')) else token


def _marks(where: str, text: str) -> list[_Mark]:
    marks: list[_Mark] = []
    at = 0
    while not _END.fullmatch(text, at):
        match = _MARK.match(text, at)
        if not match or not _bare(match[1]) or (marks and not marks[-1].then):
            break
        rating = float(match[3]) if match[3] else None
        marks.append(_Mark(_bare(match[1]), match[2] or "", rating, match[4]))
        at = match.end()
    if not _END.fullmatch(text, at) or (marks and marks[-1].then in (">", "=")):
        raise VetocoreError(f"{where} is not a ballot: '{clip(text.strip())}'. Write it like '3: A > B = [C and D]'.")
    return marks


def _metadata(where: str, line: str) -> dict[str, str]:
    with suppress(ValueError, RecursionError):
        return {fold(key): str(value) for key, value in json.loads(line).items()}
    if not (match := _METADATA.fullmatch(line)):
        raise VetocoreError(f'{where} is not metadata. Write it like {{"title": "Town vote"}}, on one line.')
    return {fold(match[1]): match[2].strip().strip("\"'")}


class _Candidates:
    """Finds a candidate by its token or its full name. Tokens that differ only in case are kept apart."""

    def __init__(self, tally: BallotCollector) -> None:
        self._tally = tally
        self._by_token: dict[str, int] = {}
        self._by_name: dict[str, int] = {}
        self.undeclared: dict[str, None] = {}

    def declare(self, where: str, token: str, name: str) -> None:
        if token in self._by_token:
            raise VetocoreError(f"{where} declares '{clip(token)}' a second time. Give each candidate its own token.")
        self._by_token[token] = self._tally.new_statement(name or token)
        self._by_name.setdefault(fold(name), self._by_token[token])
        self._by_name.setdefault(fold(token), self._by_token[token])

    def __call__(self, token: str) -> int:
        if token in self._by_token:
            return self._by_token[token]
        if fold(token) in self._by_name:
            return self._by_name[fold(token)]
        if self._by_token:
            self.undeclared[token] = None
        return self._tally.statement(token)


def _read(opened: OpenedFile) -> Profile:
    tally = BallotCollector(opened)
    candidates = _Candidates(tally)
    metadata: dict[str, str] = {}
    votes = []
    for at, line in _lines(opened.lines):
        where = f"Line {at}"
        if line.startswith("{"):
            metadata |= _metadata(where, line)
        elif match := _VOTES.fullmatch(line):
            votes.append((where, match[1], match[2]))
        elif (match := _CANDIDATE.fullmatch(line)) and line.startswith("["):  # Early drafts put the name first.
            candidates.declare(where, _bare(match[2]), _bare(match[1]))
        elif match and (line.startswith("=") or match[2].startswith("[")):
            candidates.declare(where, _bare(match[1]), _bare(match[2]))
        else:
            raise VetocoreError(f"{where} is not ABIF: '{clip(line)}'. Write a ballot like '3: A > B = C'.")

    signs, ratings, notes = set[str](), set[float](), dict[str, None]()
    for where, count, text in stoppable(votes):
        marks = _marks(where, text)
        rated = [(candidates(mark.token), mark.rating or 0) for mark in marks]
        if _ratings_decide(where, marks):
            signs.update(mark.sign for mark in marks if mark.sign)
            ratings.update(mark.rating for mark in marks if mark.rating is not None)
            tally.add_ratings(where, rated, amount(count, where))
        else:
            notes |= dict.fromkeys(_check_ranking(where, marks))
            tally.add_ranking(where, _tiers(marks, candidates), amount(count, where))
    opened.notes += notes
    if candidates.undeclared:
        listed = clip(", ".join(candidates.undeclared), 200)
        opened.notes.append(f"Ballots name candidates that no line declares, and these count too: {listed}.")
    total = str(sum(amount(count, where) for where, count, _ in votes))
    if (stated := metadata.get("ballotcount", total)) != total:
        opened.notes.append(f"The file declares {clip(stated, 20)} ballots, but holds {total}. Check that it is whole.")

    unlisted: Unlisted = "unknown" if metadata.get("unlisted") == "unknown" else "last"
    # Points not given are 0, and so is a missing approval. Otherwise, what a line leaves off is below all it names.
    is_approval = ratings == {1} or metadata.get("ballot_type") in ("approval", "choose_many")
    unrated = 0 if signs == {"*"} or is_approval else -np.inf
    source = metadata.get("preferences_from", "")
    layout = "ABIF. Each line runs best first, a higher rating is better, and the number before it counts its voters."
    profile = tally.profile(layout, unlisted, unrated, source if source in SOURCES else "unstated")
    return replace(profile, topic=metadata.get("title", ""))


def _ratings_decide(where: str, marks: list[_Mark]) -> bool:
    """Whether the line's ratings give its whole order. Those that contradict its '>' or '=' are refused."""
    rated = [mark for mark in marks if mark.rating is not None]
    if len(rated) < len(marks) or not marks:
        return bool(rated) and all(mark.then in (",", "") for mark in marks)
    steps = [(mark, after, (mark.rating or 0) - (after.rating or 0)) for mark, after in pairwise(marks)]
    for mark, after, drop in steps:
        if (mark.then == ">" and drop < 0) or (mark.then == "=" and drop):
            raise VetocoreError(
                f"{where} has '{clip(mark.token)}' {mark.then} '{clip(after.token)}', but their ratings say "
                "otherwise. Correct it, or put commas between them."
            )
    return any(mark.then == "," for mark in marks) or all(drop or mark.then != ">" for mark, _, drop in steps)


def _check_ranking(where: str, marks: list[_Mark]) -> Iterator[str]:
    has_commas = any(mark.then == "," for mark in marks[:-1])
    has_ratings = any(mark.rating is not None for mark in marks)
    if has_commas and has_ratings:
        raise VetocoreError(f"{where} rates only some of its candidates. Rate them all, or order them with '>'.")
    if has_commas:
        yield "A comma between unrated candidates is a tie."
    if has_ratings:
        yield "Where a ballot's ratings do not give its whole order, the order is used and the ratings are not."


def _tiers(marks: list[_Mark], candidates: _Candidates) -> list[list[int]]:
    tiers: list[list[int]] = [[]]
    for mark in marks:
        tiers[-1].append(candidates(mark.token))
        if mark.then == ">":
            tiers.append([])
    return tiers


def _write(profile: Profile, ending: str | None) -> str:
    ballots = counted_ballots(profile, "ABIF", lambda row: _written_ballot(profile, row))
    if not all(ballot for ballot, _ in ballots):
        raise VetocoreError("ABIF cannot hold a voter who gave no answer. Export JSON or PrefLib instead.")
    metadata = {"title": one_line(profile.topic), "preferences_from": one_source(profile)}
    if not profile.complete:
        metadata["unlisted"] = "unknown"
    lines = [json.dumps({key: value}, ensure_ascii=False) for key, value in metadata.items() if value]
    # ABIF has no escape for the bracket that ends a name.
    names = distinct_names(profile.texts, str.maketrans("[]", "()"))
    lines += [f"=s{number}:[{name}]" for number, name in enumerate(names, 1)]
    lines += [f"{count}:{ballot}" for ballot, count in ballots]
    return "\n".join(lines) + "\n"


def _written_ballot(profile: Profile, row: int) -> str:
    """Write a row's ballot, with its ratings if they are whole and not negative, as ABIF's grammar demands."""
    tiers = numbered_tiers(profile, row)
    tokens = {number: f"s{number}" for tier in tiers for number in tier}
    if profile.ratings is not None:
        ratings = profile.ratings[row, [number - 1 for number in tokens]]
        is_whole = np.all((ratings >= 0) & (ratings < 10**15) & (ratings == np.floor(ratings)))
        if is_whole and len(set(ratings.tolist())) == len(tiers):
            tokens = {number: f"s{number}/{rating:.0f}" for number, rating in zip(tokens, ratings, strict=True)}
    return ">".join("=".join(tokens[number] for number in tier) for tier in tiers)


FORMAT = Format(
    name="abif",
    title="ABIF",
    about="Rankings, ratings (`A/5`), points (`A*2`), candidate tokens and metadata",
    unlisted="Last; 0 among points and approvals",
    endings=("abif",),
    claims=_claims,
    read=_read,
    write=_write,
    written_endings=("abif",),
)
