"""Ballots typed or pasted into a chat, one to a line: `4: A > B > C`, `Ana: A > B = C`."""

import re
from collections import defaultdict
from collections.abc import Mapping

from vetocore.core import limits
from vetocore.core.cancelling import stoppable
from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.chat.line import LIST_OF_STATEMENTS, TypedLine, is_typed, key, parse_line, split_tiers, tidy_lines
from vetocore.formats.format import Format, OpenedFile
from vetocore.formats.tables.wording import asks_what_to_remove, best_end_of_list
from vetocore.formats.tally import BallotCollector, amount

_WORST_FIRST = re.compile(r"(?i)\b(worst|least|lowest)\b[\w ]{0,20}?\b(first|to (the )?(best|most|highest))\b")


def _declared(lines: list[tuple[int, str]]) -> tuple[int, list[str]]:
    """The line that lists the statements, if there is one, and the list."""
    for at, text in lines:
        if match := LIST_OF_STATEMENTS.fullmatch(text):
            names = match[1].split(";" if ";" in match[1] else ",")
            if len(names) > 1:
                return at, [re.sub(r"^(and|or) ", "", name.strip()).rstrip(".") for name in names if name.strip()]
    return 0, []


def _read(opened: OpenedFile) -> Profile:
    limits.check_size(sum(map(bool, opened.lines)), 1)
    texts = tidy_lines(opened.lines)
    list_at, declared = _declared(texts)
    texts = [(at, text) for at, text in texts if at != list_at and not text.startswith("#")]
    later = [name for _, text in texts for tier in split_tiers(text)[1:] for name in tier]
    with_colons = {key(name) for name in declared or later if re.search(r":(?! ?\d+ \w+$)", name)}
    ballots = [_ordered(parse_line(at, text, with_colons), text) for at, text in texts if ">" in text]

    tally = BallotCollector(opened)
    numbers: dict[str, int] = {}
    for name in declared or [name for line in ballots for name in line.names]:
        if key(name) not in numbers:
            numbers[key(name)] = tally.new_statement(name.rstrip(".!") or name)
    talk = []
    for at, text in texts:
        if ">" not in text:
            if line := _short_ballot(at, text, numbers, ballots[0].at if ballots else 0):
                ballots.append(line)
            else:
                talk.append((at, text))
    ballots.sort(key=lambda line: line.at)
    _check_lines(ballots)
    if not declared:
        _check_stray_words(ballots)
        _check_stray_numbers(ballots)

    _check_direction(talk, ballots, len(numbers))
    for line in stoppable(ballots):
        _add(tally, line, numbers, is_closed=bool(declared))
    opened.notes += _notes(ballots, [at for at, _ in talk], is_closed=bool(declared))
    return tally.profile("typed ballots, one to a line. 'A > B' means that A is better, and 'A = B' is a tie.")


def _check_direction(talk: list[tuple[int, str]], ballots: list[TypedLine], length: int) -> None:
    for at, text in talk:
        # Only talk above the ballots is taken for their question. Later, "we should drop it" is someone's opinion.
        is_question = bool(ballots) and at < ballots[0].at
        if _WORST_FIRST.search(text) or (
            is_question and (asks_what_to_remove(text) or best_end_of_list(text, length) == "high")
        ):
            raise VetocoreError(
                f"Line {at} suggests that the worst comes first, but '>' means 'better than'. "
                "Write the best first, or remove that line if they already are."
            )


def _ordered(line: TypedLine, text: str) -> TypedLine:
    if "<" in "".join(line.names) or not all(line.names):
        raise VetocoreError(f"Line {line.at} is not a ballot: '{clip(text)}'. Write it like 'A > B = C', best first.")
    return line


def _short_ballot(at: int, text: str, numbers: Mapping[str, int], first_ballot: int) -> TypedLine | None:
    """Read a line with no '>' as a lone choice or a tie. None if it is talk."""
    try:
        line = parse_line(at, text, {name for name in numbers if ":" in name})
    except VetocoreError:
        line = TypedLine(at, [[text]])
    if not any(line.names):
        return None
    known = [key(name) in numbers for name in line.names]
    pieces = [key(piece) for piece in re.split(r"[,;<=]| then | and ", line.names[0])]
    if all(known) or (len(known) > 1 and any(known)):
        return line
    if line.count and len(pieces) == 1 and (at > first_ballot or re.match(r"[\d.]+ ?:", text)):
        return line
    words = set(re.findall(r"\w+", fold(line.names[0])))
    mentioned = len((words | set(pieces)) & numbers.keys())
    if line.count or (mentioned > 1 and (at > first_ballot or all(piece in numbers for piece in pieces))):
        raise VetocoreError(
            f"Line {at} may be a ballot, but has no '>': '{clip(text)}'. Write it like 'A > B', or remove it."
        )
    return None


def _check_lines(ballots: list[TypedLine]) -> None:
    first_line: dict[str, int] = {}
    for line in ballots:
        if line.label and first_line.setdefault(fold(line.label), line.at) != line.at:
            raise VetocoreError(
                f"Lines {first_line[fold(line.label)]} and {line.at} both start with '{clip(line.label)}'. "
                "Keep one ballot for each name."
            )
    if len(ballots) > 2 and [line.count for line in ballots] == [str(k) for k in range(1, len(ballots) + 1)]:
        raise VetocoreError(
            "The lines start with 1, 2, 3, which may number them or count their voters. To number them, write "
            "'1. A > B'. To count voters, put the lines in another order."
        )
    if len({bool(line.share) for line in ballots}) > 1:
        raise VetocoreError("Only some lines have a percentage. Give one on every line, or counts instead.")


def _check_stray_words(ballots: list[TypedLine]) -> None:
    """Refuse 'I think Park' as a statement of its own, if it holds 'Park' and is never ranked beside it."""
    lines: dict[str, set[int]] = defaultdict(set)
    for line in ballots:
        for name in line.names:
            lines[key(name)].add(line.at)
    lengths = set(map(len, lines))
    for name, own in lines.items():
        breaks = [match.span() for match in re.finditer(r"\W+", name)]
        parts = [name[:start] for start, _ in breaks if start in lengths]
        parts += [name[end:] for _, end in breaks if len(name) - end in lengths]
        for part in parts:
            if part in lines and not lines[part] & own:
                raise VetocoreError(
                    f"Line {min(own)} ranks '{clip(name)}', and other lines rank '{clip(part)}'. If these are one "
                    "statement, leave only the ballot on the line: 'Ana: A > B' or '4: A > B'. If they are two, list "
                    "the statements first, on a line like 'Options: A; B; C'."
                )


def _check_stray_numbers(ballots: list[TypedLine]) -> None:
    """Refuse differing numbers at the same end of the lines, and nowhere else: they are counts or scores."""
    orders = [line.names for line in ballots if len(line.tiers) > 1]
    for end, rest, number in ((0, slice(1, None), r"^\W?\d+\W+\w"), (-1, slice(-1), r"\w ?[(\[:,–-] ?\d+\W?$")):
        at_the_end = {names[end] for names in orders if re.search(number, names[end])}
        if len(at_the_end) > 1 and not any(re.search(number, name) for names in orders for name in names[rest]):
            raise VetocoreError(
                f"'{clip(min(at_the_end))}' may hold a count. If so, write it like '4: A > B'. If not, list the "
                "statements first, on a line like 'Options: A; B; C'."
            )


def _add(tally: BallotCollector, line: TypedLine, numbers: dict[str, int], is_closed: bool) -> None:
    where = f"Line {line.at}"
    for name in line.names:
        if key(name) not in numbers:
            if is_closed:
                raise VetocoreError(f"{where} ranks '{clip(name)}', which the list of statements lacks. Correct one.")
            numbers[key(name)] = tally.new_statement(name)
    tiers = [[numbers[key(name)] for name in tier] for tier in line.tiers]
    count, weight = amount(line.count or "1", where), amount(line.share or "1", where)
    tally.add_ranking(where, tiers, count, weight, line.label or where)


def _notes(ballots: list[TypedLine], talk: list[int], is_closed: bool) -> list[str]:
    notes = []
    if any(line.count for line in ballots):
        notes.append("The number beside a ballot counts its voters.")
    if any(line.share for line in ballots):
        notes.append("Each line is one voter, weighted by its percentage.")
    if talk:
        notes.append(f"Left out: {plural(len(talk), 'line')} with no ballot ({some(talk)}).")
    uses = defaultdict(list)
    for line in ballots:
        for name in line.names:
            uses[key(name)].append(name)
    once = [names[0] for names in uses.values() if len(names) == 1]
    if once and len(ballots) > 2 and not is_closed:
        notes.append(f"On one line only, so check the spelling: {some(once, 5)}.")
    return notes


FORMAT = Format(
    name="chat",
    title="lines like '4: A > B = C'",
    about="A name or count before a colon, or `x4` after; bullets, timestamps and code fences",
    unlisted="Last",
    claims=is_typed,
    read=_read,
)
