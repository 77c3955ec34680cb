"""Telling typed ballots from a table whose cells hold orders."""

import re

from vetocore.formats.chat.line import LIST_OF_STATEMENTS, key, split_tiers, tidy, tidy_lines
from vetocore.formats.format import OpenedFile

_HEADING = re.compile(r"(?i)rank|order|prefer|choice|ballot|best|\([^)]*>")
_TABLE_OPTIONS = ("columns", "header_row", "separator", "transpose")


def is_typed(opened: OpenedFile) -> bool:
    """A column of orders under a heading, or beside other columns, is a table."""
    if any(name in opened.options for name in _TABLE_OPTIONS):
        return False
    raw = [line.strip() for line in opened.head.split("\n") if line.strip()][:200]
    lines = [line for _, line in tidy_lines(raw)]
    orders = [line for line in lines if ">" in line]
    if not orders or 3 * len(orders) < len(lines) - 3 or _has_columns(raw):
        return False
    return any(_is_marked(line) for line in raw) or _are_bare_ballots(lines, orders)


def _are_bare_ballots(lines: list[str], orders: list[str]) -> bool:
    """Orders with nothing around them are a table's column if they stand under a heading, with no talk between."""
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
