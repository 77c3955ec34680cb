"""Finding the questions with a column per statement, and the columns that only seem to belong to them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import compress
from statistics import median_low

import numpy as np

from vetocore.formats.ballots import fold
from vetocore.formats.tables import headings as patterns
from vetocore.formats.tables.cells import FACTS, STANCES
from vetocore.formats.tables.columns import (
    GIVEN,
    SCALES,
    Column,
    look_like_a_scale,
    overlap,
    share_values,
    vocabulary_of,
)
from vetocore.formats.tables.numbers import (
    are_ranks_without,
    constant_columns,
    is_usual_code,
    look_like_places,
    off_the_scale,
    sample_numbers,
)
from vetocore.formats.tables.question import Certainty, SplitHeading, SurveyQuestion, shared_words
from vetocore.formats.tables.words import plain


def find_grids(headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    """Find the questions that the headings name."""
    grids = defaultdict(list)
    for column, heading in headings.items():
        if heading.grid:
            grids[heading.grid].append(column)
    questions = []
    for columns in grids.values():
        items = [column for column in columns if not _is_aside(column, headings[column].item, columns)]
        answered = [column for column in items if column.values]
        certainty: Certainty = "sure"
        if not any(column.family for column in answered):
            certainty = "unread"
        if len(items) > 1 and answered and (certainty == "sure" or _share_few_words(answered)):
            labels = [headings[column].item for column in items]
            questions.append(
                SurveyQuestion(headings[items[0]].question, "wide", items, labels, [], certainty, is_grid=True)
            )
    return questions


def _is_aside(column: Column, item: str, grid: list[Column]) -> bool:
    """Whether this is the box for "other" or for a comment, which forms put in a grid's own columns."""
    if column.kind in SCALES:
        return False
    if not (patterns.SAYS_OTHER.match(plain(item)) or patterns.ASKS_WHY.match(plain(item)) or column.is_free_text):
        return False
    return not overlap(column, vocabulary_of(other for other in grid if other is not column))


def _share_few_words(columns: list[Column]) -> bool:
    return len(vocabulary_of(columns)) <= 30 and share_values(columns)


def as_one_question(headings: dict[Column, SplitHeading], columns: list[Column]) -> SurveyQuestion:
    """Make one question of these columns, as the caller asked."""
    names = {headings[column].question for column in columns}
    if len(names) == 1 and len({headings[column].grid for column in columns}) == 1:
        return SurveyQuestion(names.pop(), "wide", columns, [headings[column].item for column in columns], is_grid=True)
    return SurveyQuestion("", "wide", columns, [column.heading for column in columns], is_grid=True)


def find_plain(columns: list[Column]) -> list[SurveyQuestion]:
    """Find the questions among plainly headed columns, which only their scales hold together."""
    position = {column: k for k, column in enumerate(columns)}
    by_family = defaultdict(list)
    for column in columns:
        if column.family and not patterns.ASKS_FOR_A_COUNT.match(plain(column.heading)):
            by_family[column.family].append(column)
    _join_stances(by_family, position)
    groups = [group for group in by_family.values() if len(group) > 1]
    taken = {column for group in groups for column in group}
    loose = [column for column in columns if column not in taken]
    questions = []
    # The largest question has the first claim on the loose columns. One answered column and blank ones are a question.
    for group in sorted(groups, key=len, reverse=True) or list(by_family.values())[:1]:
        question = _complete(group, [column for column in loose if column not in group], position)
        loose = [column for column in loose if column not in question.columns]
        if len(question.columns) > 1 or question.unsure:
            questions.append(question)
    return questions + _unread(loose, position)


def _join_stances(by_family: dict[str, list[Column]], position: dict[Column, int]) -> None:
    """Put a lone statement that is answered with support or opposition among those answered with agreement."""
    stances = sorted((family for family in STANCES if family in by_family), key=lambda f: -len(by_family[f]))
    for family in stances[1:]:
        host, (column, *more) = by_family[stances[0]], by_family[family]
        if not more and _is_beside(column, host, position) and _asks(column) == _asks(host[0]):
            host.append(by_family.pop(family)[0])
            host.sort(key=position.__getitem__)


def _asks(column: Column) -> bool:
    return column.heading.endswith("?")


def _is_among(column: Column, group: list[Column], position: dict[Column, int]) -> bool:
    return position[group[0]] < position[column] < position[group[-1]]


def _is_beside(column: Column, group: list[Column], position: dict[Column, int]) -> bool:
    return position[group[0]] - 1 <= position[column] <= position[group[-1]] + 1


def _starts_alike(column: Column, group: Sequence[Column]) -> bool:
    return bool(shared_words([other.heading for other in (column, *group)])[0])


def _headed_alike(column: Column, other: Column) -> bool:
    return any(shared_words([column.heading, other.heading]))


def _complete(group: list[Column], loose: list[Column], position: dict[Column, int]) -> SurveyQuestion:
    unsure: list[Column] = []
    if group[0].family == "number":
        group, unsure = _without_misfits(group)
    vocabulary = vocabulary_of(group) if loose else set()
    added = [column for column in loose if _belongs(column, group, vocabulary, position)]
    members = sorted(group + added, key=position.__getitem__)
    unsure += [c for c in loose if c not in added and _is_on_another_scale(c, members, position)]
    certainty: Certainty = "sure"
    if group[0].family in FACTS:
        certainty = "minor"
    elif group[0].kind in ("number", "numbered") and not look_like_places(sample_numbers(members)):
        certainty = "numbers"
    return SurveyQuestion("", "wide", members, [column.heading for column in members], [], certainty, unsure=unsure)


def _belongs(column: Column, group: list[Column], vocabulary: set[str], position: dict[Column, int]) -> bool:
    """Whether a column on no scale of its own is of the group: blank, all in the middle, or in the others' words."""
    if column.kind != "blank":
        is_middle = column.kind == "word" and not column.family
        if group[0].kind == "word":
            return is_middle or (column.kind == "text" and overlap(column, vocabulary) > 0)
        # A label for "not ranked" may fill most of a column. It then stands among the others' numbers too.
        labels = {fold(cell) for cell in column.values if not column.value(cell)}
        is_label = len(labels) == 1 and (labels <= vocabulary or _completes_ranks(column, group))
        return (is_middle or is_label) and _is_beside(column, group, position)
    if patterns.OPEN_ENDED.search(plain(column.heading)):
        return False
    if _is_among(column, group, position) or _starts_alike(column, group):
        return True
    # Nobody need have ranked a statement. But an empty column at the edge of ratings or of whole rankings is no sign
    # of one, and would be a statement that nobody can object to.
    values = sample_numbers(group)
    if group[0].family != "number" or not look_like_places(values, extra=len(position) - len(group)):
        return False
    return len(values) < 3 or bool(np.isnan(values).any() or np.nanmax(values) > len(group))


def _completes_ranks(column: Column, group: list[Column]) -> bool:
    return bool(column.numbers) and look_like_places(sample_numbers([column, *group]))


def _is_on_another_scale(column: Column, group: list[Column], position: dict[Column, int]) -> bool:
    """Whether a column that is answered differently may be one of the statements all the same."""
    if column.kind not in (*SCALES, "text") or column.is_free_text or not _is_beside(column, group, position):
        return False
    if patterns.ASKS_WHY.search(plain(column.heading)) or patterns.ASKS_FOR_A_COUNT.match(plain(column.heading)):
        return False
    if len(column.values) > 12 and column.kind == "text":
        return False
    if _is_among(column, group, position):
        return True
    if len(column.values) == 1 and column.family in FACTS:
        return False
    if _starts_alike(column, group) and (len(group) > 1 or column.kind != "text"):
        return True
    if _asks(column) != _asks(group[0]):
        return False
    if column.kind == "text":
        return group[0].kind == "word" and look_like_a_scale(column.values)
    if column.kind == "word":
        return column.family not in FACTS
    return not _asks(column) and all(len(other.heading.split()) > 2 for other in (column, *group))


def _without_misfits(group: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns of numbers that are on one scale, and those that may not be. Ids and the like are in neither."""
    small = [column for column in group if max(column.numbers, default=0) <= 100]
    if small and all(column in small or _is_id(column) for column in group):
        group = small
    if len(group) < 3:
        return group, []
    if look_like_places(sample_numbers(group)):
        return group, []
    if _sums_up(group):
        return _without_misfits(group[:-1])
    if constant := _constant_beside_ranks(group):
        return _without_misfits([column for column in group if column not in constant])
    outside = _outside_the_scale(group)
    core = _ranked_core([column for column in group if column not in outside])
    misfits = [column for column in group if column not in core]
    if not misfits:
        misfits = _odd_ones(group)
        return [column for column in group if column not in misfits], misfits
    values = sample_numbers(core)
    # What stands beside rankings, and could not be a place in them, is no statement.
    is_ranking = look_like_places(values) and len(values) > 2
    unsure = []
    for column in misfits:
        no_place = column in outside or (len(values) > 4 and median_low(column.numbers) <= len(core))
        if _starts_alike(column, core) or not (_is_serial(column) or (is_ranking and no_place)):
            unsure.append(column)
    return core, unsure


def _constant_beside_ranks(group: list[Column]) -> list[Column]:
    """The columns at an edge that give every row the same rank, which the others' rankings have already used."""
    values = sample_numbers(group)
    constant = constant_columns(values)
    constant[1:-1] = False
    if not constant.any():
        return []
    rest = values[:, ~constant]
    codes = [0, *off_the_scale(rest, None)]
    ranks = values[0, constant]
    are_taken = all(rank not in codes and (rest == rank).any(axis=1).mean() > 0.6 for rank in ranks)
    return list(compress(group, constant)) if are_taken and are_ranks_without(rest, codes) else []


def _sums_up(group: list[Column]) -> bool:
    """Whether the last column is the total of the others in every row."""
    values = sample_numbers(group)
    parts, totals = values[:, :-1], values[:, -1]
    if values.size < 12 or not np.allclose(np.nansum(parts, axis=1), totals):
        return False
    return bool(totals.min() > np.nanmax(parts, initial=0))


def _is_serial(column: Column) -> bool:
    """Whether it numbers the rows, past the top of any usual scale."""
    return len(column.numbers) > 5 and column.numbers[-1] > 10 and bool((np.diff(column.numbers) == 1).all())


def _is_id(column: Column) -> bool:
    whole = all(number >= 1000 and number % 1 == 0 for number in column.numbers)
    return whole or _is_serial(column)


def _outside_the_scale(group: list[Column]) -> list[Column]:
    """The columns whose numbers often pass the top of the scale that most are on."""
    tops = [max((n for n in column.numbers if not is_usual_code(n)), default=0) for column in group]
    usual = median_low(tops)
    if usual <= 5 and len(group[0].sample) >= 12 and tops.count(usual) > 1:
        top = 5
    elif usual <= 100:
        top = 10 if usual <= 10 else 100
    else:
        return []
    top = max(top, len(group))
    passes = Counter(c for c in group for number in c.numbers if number > top and not is_usual_code(number))
    return [c for c in group if 3 * passes[c] > len(c.numbers) or (_is_serial(c) and len(c.numbers) > usual)]


def _ranked_core(group: list[Column]) -> list[Column]:
    """Drop up to two columns at each edge, if the rest then hold whole rankings."""
    values = sample_numbers(group)
    for start, end in sorted(((start, end) for start in range(3) for end in range(3)), key=sum):
        inner = values[:, start : max(len(group) - end, 0)]
        rows, size = inner.shape
        if size > 1 and rows >= (3 if size > 2 else 8) and (np.sort(inner, axis=1) == np.arange(1, size + 1)).all():
            return group[start : len(group) - end]
    return group


def _odd_ones(group: list[Column]) -> list[Column]:
    """A column at the edge that alone is a question, alone holds places, is a quiz's score, or counts the rows."""
    odd = []
    for edge, rest in ((group[0], group[1:]), (group[-1], group[:-1])):
        alone_asks = _asks(edge) and not any(map(_asks, rest))
        alone_in_kind = {other.kind for other in rest} == {"number", "place"} - {edge.kind}
        alone_scores = edge.named(patterns.QUIZ_SCORE) and not any(_headed_alike(edge, other) for other in rest)
        if alone_asks or alone_scores or (alone_in_kind and edge.kind != "word"):
            odd.append(edge)
    if len(group[0].numbers) > 4 and group[0].numbers == list(range(1, len(group[0].numbers) + 1)):
        odd = list(dict.fromkeys([group[0], *odd]))
    return odd if len(group) - len(odd) > 1 else []


def _unread(loose: list[Column], position: dict[Column, int]) -> list[SurveyQuestion]:
    """Runs of columns that hold the same few unknown words."""
    runs: list[list[Column]] = []
    for column in loose:
        # One statement with a comma in it looks like a list.
        is_worded = column.kind in ("text", "word", "numbered") or (column.kind == "list" and len(column.values) == 1)
        if is_worded and column.family != GIVEN and len(column.values) <= 30:
            before = runs[-1][-5:] if runs and position[runs[-1][-1]] == position[column] - 1 else []
            if before and (overlap(column, vocabulary_of(before)) or _headed_alike(column, before[-1])):
                runs[-1].append(column)
            else:
                runs.append([column])
    return [
        SurveyQuestion("", "wide", run, [column.heading for column in run], certainty="unread")
        for run in runs
        if len(run) > 1 and _share_few_words(run)
    ]
