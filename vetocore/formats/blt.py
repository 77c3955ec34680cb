"""BLT: the ballot files of STV programs, with the equal ranks, skips, ids and comments that later programs added."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from vetocore.core import limits
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.counted import SOURCES, ballot_counts, check_count, numbered_tiers, one_line, one_source
from vetocore.formats.format import Format, Opened
from vetocore.formats.tally import Tally, amount

_QUOTED = r'"(?:[^"\n]|"")*+"'
_QUOTED_OR_COMMENT = re.compile(rf"({_QUOTED})|/\*.*?(?:\*/|\Z)|#[^\n]*", re.DOTALL)
_WORD = re.compile(rf'{_QUOTED}|\([^()\n]*\)|[^\s"]+|"')
_PLACE = re.compile(r"\d{1,9}(?:=\d{1,9})*+")
_SOURCE = re.compile(rf"(?im)^# Preferences from: ({'|'.join(SOURCES)})\s*$")
# After the names and the title, some programs put a source and a comment.
_MOST_AFTER_NAMES = 3


class _Word(NamedTuple):
    line: int
    text: str


class _Ballot(NamedTuple):
    line: int
    words: list[str]


def _without_comments(text: str) -> str:
    """Line numbers stay as they were."""
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)


def _claims(opened: Opened) -> bool:
    if opened.ending == "blt":
        return True
    head = _without_comments(opened.head)
    if not re.match(r"\s*+\d+[ \t]+\d+\s", head):
        return False
    # The lone 0 that ends the ballots, then a name. A table of numbers has no such thing.
    return bool(re.search(r"(?m)(^[ \t]*0[ \t]*$|\s0\s++0)\s*+[^\d\s(-]", _without_comments(opened.text)))


def _words(text: str) -> Iterator[_Word]:
    for at, line in enumerate(text.split("\n"), 1):
        for word in _WORD.findall(re.sub(r"(?<=\d) ?= ?(?=\d)", "=", line)):
            yield _Word(at, word)


def _read(opened: Opened) -> Profile:
    text = _without_comments(opened.text)
    words = _words(text)
    sizes = [next(words, _Word(1, "")).text for _ in range(2)]
    if not all(re.fullmatch(r"\d{1,18}", size) for size in sizes) or not int(sizes[0]):
        raise VetocoreError("A BLT file starts with the numbers of candidates and seats, such as '4 1'. Add them.")
    size, seats = map(int, sizes)
    limits.check_size(1, size)
    withdrawn, ballots = _ballots(words)
    names, title = _names(list(words), size)
    if stray := [number for number in withdrawn if not 1 <= number <= size]:
        raise VetocoreError(f"Candidate {stray[0]} is withdrawn, but the candidates are 1 to {size}. Correct it.")

    tally = Tally(opened)
    standing = {k: tally.new_statement(name) for k, name in enumerate(names, 1) if k not in withdrawn}
    for ballot, times in _distinct(ballots):
        where = f"Line {ballot.line}"
        tiers = [_tier(where, place, size) for place in ballot.words[1:] if place != "-"]
        kept = [[standing[number] for number in tier if number in standing] for tier in tiers]
        count = amount(ballot.words[0], where)
        if isinstance(count, int):
            tally.add_ranking(where, kept, count * times)
        else:
            tally.add_ranking(where, kept, times, weight=count)
    if withdrawn:
        gone = some(names[number - 1] for number in sorted(withdrawn))
        opened.notes.append(f"Left out: {plural(len(withdrawn), 'withdrawn candidate')} ({gone}).")
    if seats > 1:
        opened.notes.append(f"The election fills {seats:,} seats. That is ignored: one statement is chosen.")
    source = _SOURCE.search(opened.text)
    layout = "BLT. Each ballot runs best first, and the number before it is its count or weight."
    return replace(tally.profile(layout, source=source[1].lower() if source else "unstated"), topic=title)


def _distinct(ballots: list[_Ballot]) -> Iterator[tuple[_Ballot, int]]:
    """Many files have a line per voter, and most lines repeat."""
    times = Counter(tuple(ballot.words) for ballot in ballots)
    for ballot in ballots:
        if count := times.pop(tuple(ballot.words), 0):
            yield ballot, count


def _ballots(words: Iterator[_Word]) -> tuple[set[int], list[_Ballot]]:
    """The withdrawn candidates and the ballots, up to the 0 that ends them. A ballot ends at its own 0 or its line."""
    withdrawn: set[int] = set()
    ballots: list[_Ballot] = []
    unended: list[int] = []
    current = None
    for line, word in words:
        if current and line != current.line:
            unended.append(current.line)
            current = None
        if current and word == "0":
            current = None
        elif current:
            current.words.append(word)
        elif word == "0":
            # Where only some ballots lack their 0, they may be cut short or run on to the next line.
            if 0 < len(unended) < len(ballots):
                raise VetocoreError(f"Line {unended[0]} does not end in 0, as other ballots do. Complete it.")
            return withdrawn, ballots
        elif re.fullmatch(r"-\d{1,9}", word) and not ballots:
            withdrawn.add(-int(word))
        elif not word.startswith("("):  # That is a ballot's id.
            current = _Ballot(line, [word])
            ballots.append(current)
    raise VetocoreError("The ballots do not end with a line that holds only 0. Check that the file is whole.")


def _tier(where: str, place: str, size: int) -> list[int]:
    if not _PLACE.fullmatch(place):
        raise VetocoreError(f"{where} is not a ballot: it holds '{clip(place)}'. Write it like '3 1 2=4 0'.")
    numbers = [int(number) for number in place.split("=")]
    if stray := [number for number in numbers if not 1 <= number <= size]:
        raise VetocoreError(f"{where} ranks {stray[0]}, but the candidates are 1 to {size}. Correct it.")
    return numbers


def _names(words: list[_Word], size: int) -> tuple[list[str], str]:
    """The candidates' names and the title: one to a line, perhaps with a party, or several to a line."""
    lines = [[word.text for word in line] for _, line in groupby(words, key=lambda word: word.line)]
    if lines and all(_PLACE.fullmatch(word) for word in lines[0]) and lines[0][-1] == "0":
        raise VetocoreError(f"Line {words[0].line} holds a ballot after the 0 that ends them. Remove the stray 0.")
    all_quoted = all(word.text.startswith('"') for word in words)
    if len(lines) == 1 or (all_quoted and len(words) <= size + 1):
        texts = [_unquoted(word.text) for word in words]
    else:
        texts = [" ".join(map(_unquoted, line)).strip() for line in lines]
    if not size <= len(texts) <= size + _MOST_AFTER_NAMES:
        raise VetocoreError(
            f"The file declares {plural(size, 'candidate')}, but {plural(len(texts), 'name')} follow the ballots. "
            "Put each name, and then the title, in quotation marks on a line of its own."
        )
    names = [text or f"Candidate {number}" for number, text in enumerate(texts[:size], 1)]
    return names, texts[size] if len(texts) > size else ""


def _unquoted(word: str) -> str:
    if len(word) > 1 and word.startswith('"'):
        return word[1:-1].replace('""', '"').strip()
    return word


def _write(profile: Profile, ending: str | None) -> str:
    counts = ballot_counts(profile, "BLT")
    if not profile.complete:
        raise VetocoreError(
            "BLT cannot hold unanswered statements, which would come back last. Export JSON or PrefLib instead."
        )
    ballots: Counter[str] = Counter()
    for row, count in enumerate(counts):
        tiers = numbered_tiers(profile, row)
        if len(tiers) > 1 and len(tiers[-1]) > 1:  # Left unlisted, since not every program reads '='.
            tiers.pop()
        ballots[" ".join("=".join(map(str, tier)) for tier in tiers)] += count
    check_count(max(ballots.values()))
    lines = [f"{profile.statement_count} 1"]
    lines += [f"{count} {ballot} 0" for ballot, count in (+ballots).most_common()]
    lines.append("0")
    lines += ['"' + one_line(text).replace('"', '""') + '"' for text in (*profile.texts, profile.topic)]
    if (source := one_source(profile)) in ("model", "agent"):
        lines.append(f"# Preferences from: {source}")
    return "\n".join(lines) + "\n"


FORMAT = Format(
    name="blt",
    title="BLT",
    about="Weights, withdrawn candidates, equal ranks (`1=2`), skips (`-`), ballot ids and comments",
    unlisted="Last",
    endings=("blt",),
    claims=_claims,
    read=_read,
    write=_write,
    written_endings=("blt",),
)
