"""Typed lines: telling them from a table, and taking one apart into its name or count and its order."""

import re
from collections.abc import Set
from dataclasses import dataclass

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.ballots import fold
from vetocore.formats.format import OpenedFile
from vetocore.formats.tally import NUMBER

LIST_OF_STATEMENTS = re.compile(r"(?i)(?:the )?(?:options|candidates|statements|choices|alternatives)(?: are)?:([^>]+)")
_FENCE = re.compile(r"\s*+```\w*+\s*+")
_ARROW = re.compile(r"[-=]{1,2}>|>>++|&gt;|[→⇒≻＞]")
_BULLET = re.compile(r"(?:(?:[-*+–—]|\d{1,6}[.)])\s++|[•·◦▪>]\s*+)++")
_PEOPLE = r"(?:voters?|votes?|people|persons?|ballots?|members?|times|of us)"
_COUNT_BEFORE = re.compile(rf"(?i)({NUMBER})(?:\s?(?:[×*]|x\b)| {_PEOPLE} (?:prefer|rank|vote|say)\w*)\s*+:?")
_COUNT_AFTER = re.compile(
    rf"(?i)(?:\s[x×]|\*)\s?({NUMBER})$|[(\[](?:[x×]\s?({NUMBER})|({NUMBER})\s?(?:[x×]|{_PEOPLE}))[)\]]$|"
    rf"[:,–—-]\s?({NUMBER}) {_PEOPLE}$"
)
_ONLY_A_COUNT = re.compile(rf"(?i)[x×]?({NUMBER})\s?(%|[^\W\d]++|of us)?")
_COUNT_IN_NAME = re.compile(rf"(?i)\([x×]\s?({NUMBER})\)|\b({NUMBER})\s?(?:[x×]\)|{_PEOPLE}\b)")
_TIME = r"\d{1,2}:\d\d(?::\d\d)?(?:\s?[ap]m)?"
_TIMESTAMP = re.compile(rf"(?i)\[[^\[\]]{{0,30}}{_TIME}\]|\d{{1,4}}[./-]\d\d?[./-]\d{{1,4}},? {_TIME}(?: -)?")
_HEADING = re.compile(r"(?i)rank|order|prefer|choice|ballot|best|\([^)]*>")
_TABLE_OPTIONS = ("columns", "header_row", "separator", "transpose")


@dataclass(frozen=True)
class TypedLine:
    """One line's ballot. `label` stood before a colon, unless that was only a count. `share` is a percentage."""

    at: int
    tiers: list[list[str]]
    label: str = ""
    count: str = ""
    share: str = ""

    @property
    def names(self) -> list[str]:
        return [name for tier in self.tiers for name in tier]


def tidy(line: str) -> str:
    """Remove the marks that a chat adds, and write every arrow as '>'."""
    line = " ".join(line.replace("**", "").replace("`", "").replace("：", ":").split())
    for mark in (_BULLET, _TIMESTAMP):
        if match := mark.match(line):
            line = line[match.end() :].lstrip()
    line = line.partition(" # ")[0].replace(" ∼ ", " ~ ")
    line = re.sub(r"\(n ?= ?(?=\d)", "(x", line)  # A group's size, which must not pass for a tie.
    return _ARROW.sub(">", line)


def tidy_lines(typed: list[str]) -> list[tuple[int, str]]:
    """Number and tidy the lines, and drop empty ones and code fences."""
    lines = [(at, line) for at, line in enumerate(typed, 1) if not _FENCE.fullmatch(line)]
    return [(at, tidied) for at, line in lines if (tidied := tidy(line))]


def split_tiers(text: str) -> list[list[str]]:
    return [[_bare(name) for name in _tied(tier.strip())] for tier in text.split(">")]


def _tied(tier: str) -> list[str]:
    """Split a tie, written as 'B = C', '(B = C)' or '{B, C}'."""
    if re.fullmatch(r"\{[^{}]*\}", tier):
        return re.split("[=,]", tier[1:-1])
    if re.fullmatch(r"\([^()=]*=[^()]*\)", tier):
        return tier[1:-1].split("=")
    return re.split(r"=| ~ ", tier)


def _bare(name: str) -> str:
    name = name.strip().rstrip(",;").strip()
    if len(name) > 2 and name[0] in "\"“'" and name[-1] in "\"”'":
        return name[1:-1].strip()
    return name


def key(name: str) -> str:
    """Give one key to spellings that differ in case, spacing or a closing stop."""
    return fold(name).rstrip(".!")


def parse_line(at: int, text: str, with_colons: Set[str]) -> TypedLine:
    """Take a line apart. `with_colons` are the keys of statements that themselves hold a colon."""
    counts = []
    if match := _COUNT_BEFORE.match(text):
        counts.append(match[1])
        text = text[match.end() :]
    if match := _COUNT_AFTER.search(text):
        counts += filter(None, match.groups())
        text = text[: match.start()]
    label, text = _split_label(at, text.strip(), with_colons)
    share = ""
    if match := _ONLY_A_COUNT.fullmatch(label):
        label = ""
        if match[2] == "%":
            share = match[1]
        else:
            counts.append(match[1])
    elif match := _COUNT_IN_NAME.search(label):
        counts += filter(None, match.groups())
    elif re.search(r"\(\d[\d.,]*+%?\)$|^-?\d[\d,.' ]*$", label):
        raise VetocoreError(
            f"Line {at} may or may not count several voters. Write it like '1200: A > B', or 'Ana: A > B'."
        )
    if len(counts) + bool(share) > 1:
        raise VetocoreError(f"Line {at} has two counts. Write it like '4: A > B'.")
    return TypedLine(at, split_tiers(text), label, "".join(counts), share)


def _split_label(at: int, text: str, with_colons: Set[str]) -> tuple[str, str]:
    first = re.split(r"[>=]| ~ ", text, maxsplit=1)[0]
    colons = [match.end() for match in re.finditer(":", first)]
    if not colons:
        return "", text
    start = colons[-1]
    if with_colons:
        known = [k for k in (0, *colons[:9]) if key(first[k:]) in with_colons]
        if known:
            start = known[0]
        elif len(colons) > 1 or not _ONLY_A_COUNT.fullmatch(first[: start - 1]) or first[start:][:1].isdecimal():
            raise VetocoreError(
                f"Line {at} starts with '{clip(first.strip())}', and statements here hold colons, so it is not clear "
                "where a name ends. List the statements first, on a line like 'Options: A; B; C'."
            )
    return text[:start].removesuffix(":").strip(), text[start:].strip()


def is_typed(opened: OpenedFile) -> bool:
    """Whether these are typed ballots. A column of orders under a heading, or beside other columns, is a table."""
    if any(name in opened.options for name in _TABLE_OPTIONS):
        return False
    raw = [line.strip() for line in opened.head.split("\n") if line.strip()][:200]
    lines = [line for _, line in tidy_lines(raw)]
    orders = [line for line in lines if ">" in line]
    if not orders or 3 * len(orders) < len(lines) - 3 or _has_columns(raw):
        return False
    return any(_is_marked(line) for line in raw) or _are_bare_ballots(lines, orders)


def _are_bare_ballots(lines: list[str], orders: list[str]) -> bool:
    """Whether orders with nothing around them were typed. Under a heading, with no talk between, they are a table."""
    if ">" in lines[0]:  # A heading may show the sign too.
        later = {key(name) for line in orders[1:] for tier in split_tiers(line) for name in tier}
        if any(key(name) in later for tier in split_tiers(lines[0]) for name in tier):
            return True
        return len(orders) < 3 and not _HEADING.search(lines[0])
    known = {key(name) for line in orders for tier in split_tiers(line) for name in tier}
    talk = [line for line in lines if ">" not in line and not all(key(name) in known for name in line.split("="))]
    # Many chats put each name on a line of its own, above the message.
    takes_turns = len(orders) > 1 and lines[::2] == talk and not _HEADING.search(lines[0])
    if takes_turns or lines[0] not in talk:
        return True
    return lines[-1] in talk and lines[-1].endswith(("!", "?"))


def _has_columns(raw: list[str]) -> bool:
    """Whether the lines are a table's rows: quoted cells, or split by one separator, as is a heading above them."""
    orders = [line for line in raw if ">" in tidy(line)]
    if any(re.fullmatch(r'"[^"]*"', line) for line in orders):
        return True
    headings = [line for line in raw[:30] if ">" not in line and not LIST_OF_STATEMENTS.fullmatch(tidy(line))]
    for separator in "\t,;|":
        if not all(separator in line for line in orders):
            continue
        # Prose has a space after its commas, and a table seldom does.
        if all(re.search(rf"[{separator}](\S|$)", line) for line in orders):
            return True
        if any(separator in line and not line.endswith((":", ".", "!", "?")) for line in headings):
            return True
    return False


def _is_marked(line: str) -> bool:
    """Whether a line has a bullet, a fence, or a name or count before its order."""
    if line.startswith("```") or LIST_OF_STATEMENTS.fullmatch(tidy(line)):
        return True
    first, arrow, rest = tidy(line).partition(">")
    if not arrow:
        return False
    if ">" not in line or re.search("[-=>]>", line):  # Tables know no other arrows.
        return True
    has_label = ":" in first and ":" not in rest
    has_count = re.match(r"\d+(\s?[x×*]\s|:\s)", first) or re.search(r"(\s[x×]|\*)\s?\d+$|\d ?\w*\)$", rest)
    return bool(has_label or has_count) or tidy(line)[:1] != line[:1]
