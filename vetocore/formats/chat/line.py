"""One typed line, taken apart: its bullet, the name or count before it, its order, and a count after it."""

import re
from collections.abc import Set
from dataclasses import dataclass

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.ballots import fold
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


@dataclass(frozen=True)
class TypedLine:
    """`label` is what stood before a colon, unless that was only a count. A `share` is a percentage."""

    at: int
    tiers: list[list[str]]
    label: str = ""
    count: str = ""
    share: str = ""

    @property
    def names(self) -> list[str]:
        return [name for tier in self.tiers for name in tier]


def tidy(line: str) -> str:
    """Without the marks that a chat adds, and with every arrow as '>'."""
    line = " ".join(line.replace("**", "").replace("`", "").replace("：", ":").split())
    for mark in (_BULLET, _TIMESTAMP):
        if match := mark.match(line):
            line = line[match.end() :].lstrip()
    line = line.partition(" # ")[0].replace(" ∼ ", " ~ ")
    line = re.sub(r"\(n ?= ?(?=\d)", "(x", line)  # A group's size, which must not pass for a tie.
    return _ARROW.sub(">", line)


def tidy_lines(typed: list[str]) -> list[tuple[int, str]]:
    """Numbered and tidied, without empty lines and code fences."""
    lines = [(at, line) for at, line in enumerate(typed, 1) if not _FENCE.fullmatch(line)]
    return [(at, tidied) for at, line in lines if (tidied := tidy(line))]


def split_tiers(text: str) -> list[list[str]]:
    return [[_bare(name) for name in _tied(tier.strip())] for tier in text.split(">")]


def _tied(tier: str) -> list[str]:
    """'B = C', '(B = C)' and '{B, C}' are all a tie."""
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
    """Spellings that differ in case, spacing or a closing stop are one statement."""
    return fold(name).rstrip(".!")


def parse_line(at: int, text: str, with_colons: Set[str]) -> TypedLine:
    """`with_colons` are the keys of statements that themselves hold a colon."""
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
