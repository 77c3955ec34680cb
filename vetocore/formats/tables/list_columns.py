"""Telling a column of rankings from one of ticked boxes."""

import re
from typing import Literal

from vetocore.formats.tables import lists
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.wording import RANKING, best_end_of_list, tidy

_ORDERED = re.compile(
    rf"{RANKING.pattern}|\b(order(ed|ing|s)?|sort(ed)?|arrange|drag|prefs?|preferences?|priorities|ballots?|votes?)\b"
    r"|^column \d+$|\btop (\d+|two|three|four|five|ten)\b"
)
_TICKED = re.compile(
    r"\b(all that apply|(select|tick|check|choose|mark) (all|any|every)|(do|did|have) you (use|visit|own|attend)\w*|"
    r"mehrfach\w+|nutzen sie|cochez|plusieurs reponses|marque todas)\b"
)


def judge_lists(column: Column) -> Literal["ranking", "likely", "unsure", "ticks"]:
    """Likely rankings are read if the table has nothing else. Unsure ones need the caller's word."""
    separator = column.separator or ">"
    orders = [lists.names_in(lists.split_list(cell, separator)) for cell in column.sample]
    heading = tidy(column.heading)
    differ = lists.orders_differ(orders)
    everything = {name for order in orders for name in order}
    whole = 4 * sum(len(set(order)) == len(everything) for order in orders) >= 3 * len(orders)
    if separator in lists.ARROWS or separator == lists.NUMBERS:
        return "ranking"
    if _TICKED.search(heading) and not _ORDERED.search(heading):
        return "ticks"
    if differ and whole:
        return "ranking"
    if all(map(lists.name_and_number, everything)) and len(everything) > max(map(len, orders)):
        return "likely"
    if _TICKED.search(heading):
        return "unsure"
    if _ORDERED.search(heading) or best_end_of_list(heading, len(everything)) in ("low", "high"):
        return "ranking" if differ or whole else "unsure"
    if differ:
        return "ticks" if heading.endswith("?") and len(set(map(len, orders))) > 1 else "likely"
    # One order for all is a unanimous ranking, or one answer with a comma in it.
    return "likely" if whole and (separator != "," or len(everything) > 2) else "ticks"
