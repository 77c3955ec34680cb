"""BLT: the ballot files of STV programs, with the equal ranks, skips, ids and comments that later programs added.

A count that is not whole is one voter of that weight, and seats are ignored. The closing 0 may be left off all ballots,
but not off only some.

It is written with one seat and with weights as counts. In names, a double quotation mark becomes a single one and a
backslash becomes a slash. The title says if a model or an agent gave the ballots.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.counted import SOURCES, counted_ballots, distinct_names, numbered_tiers, one_line, one_source
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tally import BallotCollector, amount

_QUOTED = r'"(?:[^"\n]|"")*+"'
_QUOTED_OR_COMMENT = re.compile(rf"({_QUOTED})|/\*.*?(?:\*/|\Z)|#[^\n]*", re.DOTALL)
_WORD = re.compile(rf'{_QUOTED}|\([^()\n]*\)|[^\s"]+|"')
_PLACE = re.compile(r"\d{1,9}(?:=\d{1,9})*+")
_SOURCE = re.compile(rf"(?im)(?:^# | \()Preferences from: ({'|'.join(SOURCES)})\)?(?=\"?\s*$)")
_UNWRITTEN = str.maketrans('"\\', "'/")
# After the names and the title, some programs put a source and a comment.
_MOST_AFTER_NAMES = 3
_MOST_WORDS_IN_A_NAME = 200


class _Word(NamedTuple):
    line: int
    text: str


def _without_comments(text: str) -> str:
    """Remove the comments, and keep the line numbers as they were."""
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)


def _claims(opened: OpenedFile) -> bool:
    if opened.ending == "blt":
        return True
    head = _without_comments(opened.head)
    if not re.match(r"\s*+\d+[ \t]+\d+\s", head):
        return False
    # The lone 0 that ends the ballots, then a name. A table of numbers has no such thing.
    return bool(re.search(r"(?m)(^[ \t]*0[ \t]*$|\s0\s++0)\s*+[^\d\s(-]", _without_comments(opened.text)))


def _words(text: str) -> Iterator[_Word]:
    for at, line in stoppable(enumerate(text.split("\n"), 1)):
        for match in _WORD.finditer(line if '"' in line else re.sub(" ?= ?", "=", line)):
            yield _Word(at, match[0])


def _read(opened: OpenedFile) -> Profile:
    words = _words(_without_comments("\n".join(opened.lines)))
    sizes = [next(words, _Word(1, "")).text for _ in range(2)]
    if not all(re.fullmatch(r"\d{1,18}", size) for size in sizes) or not int(sizes[0]):
        raise VetocoreError("A BLT file starts with the numbers of candidates and seats, such as '4 1'. Add them.")
    size, seats = map(int, sizes)
    limits.check_size(1, size)
    withdrawn, ballots = _ballots(words, size)
    names, title = _names(list(islice(words, _MOST_WORDS_IN_A_NAME * (size + _MOST_AFTER_NAMES))), size)
    if stray := [number for number in withdrawn if not 1 <= number <= size]:
        raise VetocoreError(f"Candidate {stray[0]} is withdrawn, but the candidates are 1 to {size}. Correct it.")

    tally = BallotCollector(opened)
    standing = {k: tally.new_statement(name) for k, name in enumerate(names, 1) if k not in withdrawn}
    for (weight, *places), lines in stoppable(ballots.items()):
        where = f"Line {lines[0]}"
        tiers = [_tier(where, place, size) for place in places if place != "-"]
        kept = [[standing[number] for number in tier if number in standing] for tier in tiers]
        count = amount(weight, where)
        if isinstance(count, int):
            tally.add_ranking(where, kept, count * len(lines))
        else:
            tally.add_ranking(where, kept, len(lines), weight=count)
    if withdrawn:
        gone = some(names[number - 1] for number in sorted(withdrawn))
        opened.notes.append(f"Left out: {plural(len(withdrawn), 'withdrawn candidate')} ({gone}).")
    if seats > 1:
        opened.notes.append(f"The election fills {seats:,} seats. That is ignored: one statement is chosen.")
    source = _SOURCE.search(opened.text)
    layout = "BLT. Each ballot runs best first, and the number before it is its count or weight."
    return replace(
        tally.profile(layout, source=source[1].lower() if source else "unstated"), topic=_SOURCE.sub("", title)
    )


def _ballots(words: Iterator[_Word], size: int) -> tuple[set[int], dict[tuple[str, ...], list[int]]]:
    """Read the withdrawn candidates, and each distinct ballot with its lines, up to the 0 that ends them.

    A ballot ends at its own 0, or else with its line.
    """
    withdrawn: set[int] = set()
    ballots: dict[tuple[str, ...], list[int]] = {}
    current: list[str] = []
    start = first_unended = 0
    any_ended = False
    for line, word in words:
        if current and (line != start or word == "0"):
            ballots.setdefault(tuple(current), []).append(start)
            limits.check_size(len(ballots), size)
            current = []
            if line == start:
                any_ended = True
                continue
            first_unended = first_unended or start
        if current:
            current.append(word)
        elif word == "0":
            # Where only some ballots lack their 0, they may be cut short or run on to the next line.
            if first_unended and any_ended:
                raise VetocoreError(f"Line {first_unended} does not end in 0, as other ballots do. Complete it.")
            return withdrawn, ballots
        elif re.fullmatch(r"-\d{1,9}", word) and not ballots:
            withdrawn.add(-int(word))
        elif not word.startswith("("):  # That is a ballot's id.
            current, start = [word], line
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
    ballots = counted_ballots(profile, "BLT", lambda row: _written_ballot(numbered_tiers(profile, row)))
    if not profile.complete:
        raise VetocoreError(
            "BLT cannot hold unanswered statements, which would come back last. Export JSON or PrefLib instead."
        )
    lines = [f"{profile.statement_count} 1", *(f"{count} {ballot} 0" for ballot, count in ballots), "0"]
    # Other programs know no escape for a quotation mark, and some refuse an empty title or a comment.
    title = profile.topic.strip() or "Untitled"
    if (source := one_source(profile)) in ("model", "agent"):
        title += f" (preferences from: {source})"
    names = distinct_names(profile.texts, _UNWRITTEN)
    lines += [f'"{text}"' for text in (*names, one_line(title).translate(_UNWRITTEN))]
    return "\n".join(lines) + "\n"


def _written_ballot(tiers: list[list[int]]) -> str:
    if len(tiers) > 1 and len(tiers[-1]) > 1:  # Left unlisted, since not every program reads '='.
        tiers.pop()
    return " ".join("=".join(map(str, tier)) for tier in tiers)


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
