"""Finding the questions with a column per place, by their headings or by the statements that they share."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Literal, NamedTuple

from vetocore.core.errors import clip
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables import lists
from vetocore.formats.tables.columns import (
    SCALES,
    Column,
    look_like_a_scale,
    overlap,
    rows_seldom_repeat,
    share_values,
    vocabulary_of,
)
from vetocore.formats.tables.headings import ASKS_WHY
from vetocore.formats.tables.polarity import polarity
from vetocore.formats.tables.question import SplitHeading, SurveyQuestion, shared_words
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.words import ORDINAL, PLACE_WORD, ordinal, plain

LAST_PLACE = 10**6
_ONLY = re.compile(rf"()({ORDINAL})()")
_BEFORE_WORD = re.compile(rf"(.*?)\b({ORDINAL}|\d{{1,3}}\.|top|last) ?{PLACE_WORD}\b(.*)")
_AFTER_WORD = re.compile(rf"(.*?\b{PLACE_WORD} ?(?:#|no\.? ?|nr\.? ?|n[o°] ?)?)(\d{{1,5}})(?![\d-])(.*)")
_ENDING = re.compile(rf"(.*\b{PLACE_WORD}.*?)(\d{{1,5}})()")
_BARE = re.compile(r"#?()(\d{1,5})\.?(?: ?[-–=:(].*)?()")
_WITHIN = re.compile(rf"(.*?)\b({ORDINAL})\b(.*)")
_ANY_NUMBER = re.compile(r"(\D*)(\d{1,3})(\D*)")
_CHOOSING = re.compile(
    r"priori|opti[oe]|opci|opz|opca|favou?rit|vote|voto|\btop|candida|kandida|alternati|select|wish|prefer|best|most|"
    r"import|wichtig|第"
)


class PlaceHeading(NamedTuple):
    """The place that a heading names. `template` is the rest of it, which one question's places tend to share.

    `evidence` is "only" if the heading can mean nothing else, "worded" if it has a word for a place, "hinted" if it
    is a bare number or has a word for choosing, and "number" if it merely holds a number or an ordinal.
    """

    number: int
    template: str
    evidence: Literal["only", "worded", "hinted", "number"]


@dataclass
class _PlaceGroup:
    heading: SplitHeading
    places: dict[Column, PlaceHeading]

    @property
    def numbers(self) -> set[int]:
        return {place.number for place in self.places.values()}

    @property
    def is_worded(self) -> bool:
        return any(place.evidence in ("only", "worded") for place in self.places.values())


def place_of(label: str) -> PlaceHeading | None:
    text = plain(label).replace("_", " ").rstrip("?:* ")
    if len(text) > 300:
        return None
    for pattern in (_ONLY, _BEFORE_WORD, _AFTER_WORD, _ENDING, _BARE, _WITHIN, _ANY_NUMBER):
        if not (match := pattern.fullmatch(text)):
            continue
        before, named, after = match.groups()
        number = {"top": 1, "last": LAST_PLACE}.get(named) or ordinal(named)
        template = before + re.sub(r"\d", "", after)
        if pattern is _ONLY or (pattern is _BEFORE_WORD and not (before and after)):
            return PlaceHeading(number, template, "only")
        if pattern in (_BEFORE_WORD, _AFTER_WORD, _ENDING):
            return PlaceHeading(number, template, "worded")
        return PlaceHeading(
            number, template, "number" if pattern is not _BARE and not _CHOOSING.search(text) else "hinted"
        )
    return None


def find_places(headings: dict[Column, SplitHeading], forced: bool) -> list[SurveyQuestion]:
    """Find the questions whose headings name places. `forced` means that the caller has stated this layout."""
    position = {column: k for k, column in enumerate(headings)}
    groups = _merged(_by_template(headings, forced), position)
    free = [column for column in headings if not any(column in group.places for group in groups if group.is_worded)]
    questions = []
    for group in groups:
        unsure = _add_unnumbered(group, free, headings, position)
        if forced or _holds_statements(group):
            columns = sorted(group.places, key=position.__getitem__)
            labels, places = [headings[c].item for c in columns], [group.places[c].number for c in columns]
            questions.append(SurveyQuestion(group.heading.question, "places", columns, labels, places, unsure=unsure))
    # Beside a real ranking, a lone "Tell us about your first choice" is hardly a question.
    if any(len(question.columns) > 1 for question in questions):
        for question in questions:
            if len(question.columns) == 1 and not question.name:
                question.certainty = "minor"
    return [q for q in questions or _best_and_worst(headings) if any(column.values for column in q.columns)]


def _may_be_place(column: Column, place: PlaceHeading, forced: bool) -> bool:
    if column.kind not in SCALES:
        return column.kind != "numbered" or place.evidence != "number"
    if forced:
        return place.evidence != "number"
    if place.evidence == "worded" and column.kind == "number" and re.fullmatch(rf"{PLACE_WORD} ?#?", place.template):
        raise AmbiguousFile(
            f"Column '{clip(column.heading)}' could be a statement holding numbers, or a place holding numbered "
            "statements. Set `layout` to wide or places.",
            [
                Fix({"layout": "places"}, "each column is a place"),
                Fix({"layout": "wide"}, "each column is a statement"),
            ],
        )
    return place.evidence == "only" and (column.kind != "word" or not place.template)


def _by_template(headings: dict[Column, SplitHeading], forced: bool) -> list[_PlaceGroup]:
    groups: list[_PlaceGroup] = []
    latest: dict[tuple[int, str], _PlaceGroup] = {}
    previous = None
    for column, heading in headings.items():
        place = place_of(heading.item)
        if not place or ASKS_WHY.search(plain(heading.item)) or not _may_be_place(column, place, forced):
            continue
        if place.evidence == "hinted" and place.template and polarity(heading.item.partition("(")[0]) < 0:
            continue  # "Second least liked" counts from the other end.
        group = latest.get((heading.grid, place.template))
        # A place that comes again starts another question, unless it directly follows itself, as a tie does.
        if group is None or (place != previous and place.number in group.numbers):
            group = latest[heading.grid, place.template] = _PlaceGroup(heading, {})
            groups.append(group)
        group.places[column] = previous = place
    return groups


def _merged(groups: list[_PlaceGroup], position: dict[Column, int]) -> list[_PlaceGroup]:
    """Join one question's places that are worded differently: they hold the same statements, or follow one another."""
    merged: list[_PlaceGroup] = []
    for group in groups:
        first = next(iter(group.places))
        fits = []
        for host in merged[-10:]:
            if host.heading.grid != group.heading.grid or host.numbers & group.numbers:
                continue
            shared = overlap(first, vocabulary_of(host.places))
            follows = position[first] - 1 in map(position.__getitem__, host.places)
            follows = follows and min(group.numbers) in (max(host.numbers) + 1, LAST_PLACE)
            if shared or (follows and host.is_worded and group.is_worded):
                fits.append((shared, follows, host))
        if fits:
            max(reversed(fits), key=lambda fit: fit[:2])[2].places.update(group.places)
        else:
            merged.append(group)
    return merged


def _add_unnumbered(
    group: _PlaceGroup, free: list[Column], headings: dict[Column, SplitHeading], position: dict[Column, int]
) -> list[Column]:
    """Add a first or last place headed "Favourite" or "Least liked". Give the other columns that could be places."""
    if not group.is_worded and (len(group.places) < 2 and group.numbers != {2}):
        return []
    vocabulary, members = vocabulary_of(group.places), list(group.places)
    start, end = min(map(position.__getitem__, members)), max(map(position.__getitem__, members))
    unsure = []
    for column in free:
        near = start - 2 <= position[column] <= end + 2 and column not in group.places
        if not near or headings[column].grid != group.heading.grid or not column.values:
            continue
        label = headings[column].item
        side, shared = polarity(label), overlap(column, vocabulary) >= 0.5
        if ASKS_WHY.search(plain(label)) or not _differs_from(column, members):
            continue
        if min(group.numbers) == 2 and position[column] < start and (shared or (side > 0 and column.kind == "text")):
            if side >= 0:
                group.places[column] = PlaceHeading(1, "", "number")
        elif shared and side < 0 and LAST_PLACE not in group.numbers and not place_of(label):
            group.places[column] = PlaceHeading(LAST_PLACE, "", "number")
        elif shared:
            unsure.append(column)
    return unsure


def _differs_from(column: Column, members: list[Column]) -> bool:
    """Whether the column names something that each voter's other places do not."""
    rows = [k for k, cell in enumerate(column.cells[:500]) if not column.is_blank(cell)]
    again = sum(any(column.cells[k] == member.cells[k] for member in members) for k in rows)
    return 4 * again <= len(rows)


def _holds_statements(group: _PlaceGroup) -> bool:
    columns = sorted(group.places, key=group.places.__getitem__)
    answered = [column for column in columns if column.values]
    evidence = {place.evidence for place in group.places.values()}
    if len(columns) == 1:
        return evidence == {"only"} and (columns[0].kind != "list" or not _holds_orders(columns[0]))
    if all(column.kind == "list" and _holds_orders(column) for column in answered):
        return False
    if all(column.is_free_text for column in answered) and len(answered) > 1 and not share_values(answered):
        return all(re.fullmatch(rf"({PLACE_WORD} ?#?)?", place.template) for place in group.places.values())
    if group.is_worded:
        return True
    is_bare = "hinted" in evidence and not any(place.template for place in group.places.values())
    if evidence == {"number"}:
        return False
    if not share_values(answered):
        return is_bare and len(answered) > 1
    return rows_seldom_repeat(columns) and (is_bare or not look_like_a_scale(vocabulary_of(columns)))


def _holds_orders(column: Column) -> bool:
    separator = column.separator or ">"
    orders = [lists.names_in(lists.split_list(cell, separator)) for cell in column.sample]
    return separator in lists.ARROWS or lists.orders_differ(orders)


def _best_and_worst(headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    """Find two columns such as "Most preferred" and "Least preferred"."""
    sides = {c: polarity(heading.item) for c, heading in headings.items() if c.kind in ("text", "numbered")}
    best, worst = ([column for column in sides if sides[column] == side] for side in (1, -1))
    pair = best + worst
    if len(best) != 1 or len(worst) != 1 or not share_values(pair) or not rows_seldom_repeat(pair):
        return []
    vocabulary = vocabulary_of(pair)
    if look_like_a_scale(vocabulary) or any(overlap(c, vocabulary) >= 0.5 for c in sides if c not in pair):
        return []
    labels = [headings[column].item for column in pair]
    return [SurveyQuestion(headings[pair[0]].question, "places", pair, labels, [1, LAST_PLACE], certainty="numbers")]


def stated_places(table: FileTable, headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    """Find the places in a table that is known to have them: by their headings, or else in the columns' order."""
    questions = []
    if table.options.get("header_row") != 0:
        questions = [q for q in find_places(headings, forced=True) if len(q.columns) > 1 or q.name]
    if table.chosen and [set(question.columns) for question in questions] != [set(table.chosen)]:
        return [_in_order(table.chosen, headings)]
    if questions:
        return questions
    columns = [column for column in headings if column.values]
    for run in _sharing_statements(columns, headings):
        # If all agree on the first place or the last, its column shares nothing with the others.
        start, end = columns.index(run[0]), columns.index(run[-1])
        beside = [*takewhile(_is_agreed, reversed(columns[:start])), *takewhile(_is_agreed, columns[end + 1 :])]
        unsure = [
            column
            for column in beside
            if (column.kind in SCALES) == (run[0].kind in SCALES) and headings[column].grid == headings[run[0]].grid
        ]
        if table.options.get("header_row") != 0 and all(_headed_alike(column, run[0]) for column in unsure):
            run, unsure = sorted(run + unsure, key=columns.index), []
        questions.append(replace(_in_order(run, headings), unsure=unsure))
    # With one column or a voter or two, nothing need recur.
    if not questions and columns and (len(table.rows) < 3 or len(columns) == 1):
        return [_in_order(columns, headings)]
    return questions


def _headed_alike(column: Column, other: Column) -> bool:
    return any(shared_words([column.heading, other.heading])) or len(column.heading) == len(other.heading) < 4


def _is_agreed(column: Column) -> bool:
    return len(column.values) == 1


def _in_order(columns: list[Column], headings: dict[Column, SplitHeading]) -> SurveyQuestion:
    labels = [headings[column].item for column in columns]
    return SurveyQuestion(headings[columns[0]].question, "places", columns, labels, list(range(1, len(columns) + 1)))


def _sharing_statements(columns: list[Column], headings: dict[Column, SplitHeading]) -> list[list[Column]]:
    """Runs of columns that draw on one set of statements, as ids and precincts do not."""
    runs: list[list[Column]] = []
    for k, column in enumerate(columns):
        grid = headings[column].grid
        others = [c for c in columns[max(k - 5, 0) : k + 6] if c is not column and headings[c].grid == grid]
        if not overlap(column, vocabulary_of(others)):
            continue
        # Places between two others may share nothing with them, where few people voted.
        between = columns[columns.index(runs[-1][-1]) + 1 : k] if runs else []
        if runs and headings[runs[-1][-1]].grid == grid and all(len(c.values) < 3 for c in between):
            runs[-1] += [*between, column]
        else:
            runs.append([column])
    runs = [run for run in runs if len(run) > 1]
    return [run for run in runs if any(column.kind not in SCALES for column in run)] or runs
