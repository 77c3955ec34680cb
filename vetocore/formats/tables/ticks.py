"""Telling rankings from ticked boxes, which forms export in the same shapes."""

import re
from typing import Literal

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.tables import lists
from vetocore.formats.tables.columns import Column
from vetocore.formats.tables.polarity import polarity
from vetocore.formats.tables.question import SurveyQuestion
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.wording import RANKING, best_end_of_list, tidy
from vetocore.formats.tables.words import ORDINAL, PLACE_WORD

_ORDERED = re.compile(
    rf"{RANKING.pattern}|\b(order(ed|ing|s)?|sort(ed)?|arrange|drag|prefs?|preferences?|priorities|ballots?|votes?)\b"
    r"|^column \d+$|\btop (\d+|two|three|four|five|ten)\b"
)
_TICKED = re.compile(
    r"\b(all that apply|(select|tick|check|choose|mark) (all|any|every)|(do|did|have) you (use|visit|own|attend)\w*|"
    r"mehrfach\w+|nutzen sie|cochez|plusieurs reponses|marque todas)\b"
)


def judge_lists(column: Column) -> Literal["ranking", "likely", "unsure", "ticks"]:
    """Judge a column of lists. Likely rankings are read if there is nothing else, and unsure ones are asked about."""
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
        return "unsure" if differ or whole else "ticks"
    if _ORDERED.search(heading) or best_end_of_list(heading, len(everything)) in ("low", "high"):
        return "ranking" if differ or whole else "ticks" if lists.signs_of_ticks(orders) > 1 else "unsure"
    if differ:
        return "ticks" if heading.endswith("?") and len(set(map(len, orders))) > 1 else "likely"
    # One order for all is a unanimous ranking, or one answer with a comma in it.
    return "likely" if whole and (separator != "," or len(everything) > 2) else "ticks"


def check_places_are_ranked(table: FileTable, question: SurveyQuestion, ballots: list[list[str]]) -> None:
    """Refuse numbered columns whose rows all keep to one order. The more the headings say, the more it takes."""
    signs = lists.signs_of_ticks(ballots)
    wording = tidy(" ".join([question.name, *question.labels[:2]]))
    says_ranked = RANKING.search(wording) or re.search(rf"\b{ORDINAL}\b", wording) or polarity(question.labels[0]) > 0
    has_place_word = re.search(PLACE_WORD, tidy(question.labels[0])) or table.options.get("header_row") == 0
    if _TICKED.search(wording):
        enough = 1
    elif has_place_word or _ORDERED.search(wording):
        enough = 6
    else:
        enough = 3
    if signs >= enough and not says_ranked and not table.layout_is_stated:
        raise VetocoreError(
            f"Every row under '{clip(question.columns[0].heading)}' keeps to one order, so these may be ticked boxes "
            "and not rankings. Only if people did put them in order, set `layout` to places."
        )
    if signs > 1:
        table.note("Every ballot keeps to one order, as ticked boxes would. Check that people ranked these.")
