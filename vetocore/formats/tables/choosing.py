"""Finding the questions among a table's columns, and choosing one."""

import re
from collections import Counter

from vetocore.core.errors import VetocoreError, clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables.columns import GIVEN, SCALES, Column
from vetocore.formats.tables.headings import OPEN_ENDED
from vetocore.formats.tables.place_columns import find_places, place_of, stated_places
from vetocore.formats.tables.question import SplitHeading, SurveyQuestion, shared_words, split_headings
from vetocore.formats.tables.statement_columns import as_one_question, find_grids, find_plain
from vetocore.formats.tables.table import FileTable
from vetocore.formats.tables.ticks import judge_lists
from vetocore.formats.tables.words import plain


def find_questions(table: FileTable) -> list[SurveyQuestion]:
    """Find a table's questions, in the order of the file but with those in unknown words last."""
    layout, headings = table.options.get("layout"), _headings(table)
    if layout == "places":
        questions = stated_places(table, headings)
    elif layout == "order":
        questions = _stated_orders(table, headings)
    else:
        questions = _found(table, headings)
    if "scale" in table.options:
        questions = [question for question in questions if any(c.family == GIVEN for c in question.columns)]
        if not questions:
            raise VetocoreError("No two columns hold the words of `scale`. Write them as the cells do.")
    position = {column: k for k, column in enumerate(table.columns)}
    questions.sort(key=lambda question: (question.certainty == "unread", position[question.columns[0]]))
    if len(questions) > 1:
        for question in questions:
            headed = [column.heading for column in question.columns]
            question.name = question.name or shared_words(headed)[0].strip(" -_") or f"{headed[0]} …"
    return questions


def _headings(table: FileTable) -> dict[Column, SplitHeading]:
    weights = table.called(table.options["weight"], "weight") if "weight" in table.options else []
    columns = table.chosen or [c for c in table.columns if not c.about_the_response and c not in weights]
    headings = split_headings(table, columns)
    sizes = Counter(heading.grid for heading in headings.values())
    for column, heading in list(headings.items()):
        place = place_of(heading.item) if column.kind == "date" or sizes[heading.grid] == 1 else None
        is_place = place is not None and place.evidence in ("only", "worded")
        if column.kind == "date" and not is_place and not table.chosen:
            del headings[column]
        elif sizes[heading.grid] == 1 and not is_place:  # A lone bracket is part of a statement.
            headings[column] = SplitHeading("", column.heading)
    return headings


def _found(table: FileTable, headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    questions = []
    if "layout" not in table.options and "scale" not in table.options:
        questions = find_places(headings, forced=False)
        placed = {column for question in questions for column in question.columns}
        headings = {column: heading for column, heading in headings.items() if column not in placed}
        listed = [column for column, heading in headings.items() if column.kind == "list" and not heading.grid]
        questions += [_order(column) for column in listed if not table.chosen or len(table.chosen) == 1]
    if table.chosen:
        if questions and len(headings) == sum(question.layout == "order" for question in questions):
            return questions
        if questions and not any(column.kind in SCALES for column in headings):
            return stated_places(table, split_headings(table, table.chosen))
        return [as_one_question(split_headings(table, table.chosen), table.chosen)] if len(table.chosen) > 1 else []
    if table.options.get("question") == "all":
        rated = [c for c in headings if c.family or (c.kind == "blank" and not OPEN_ENDED.search(plain(c.heading)))]
        if len(rated) > 1 and any(column.family for column in rated):
            questions.append(as_one_question(headings, rated))
        return questions
    return questions + find_grids(headings) + find_plain([c for c, heading in headings.items() if not heading.grid])


def _order(column: Column) -> SurveyQuestion:
    verdict = judge_lists(column)
    question = SurveyQuestion(column.heading, "order", [column], certainty="minor")
    if verdict == "ranking":
        question.certainty = "sure"
    return question


def _stated_orders(table: FileTable, headings: dict[Column, SplitHeading]) -> list[SurveyQuestion]:
    columns = table.chosen or [column for column in headings if column.kind == "list"]
    columns = columns or [column for column in headings if column.values and column.separator]
    columns = columns or [column for column in headings if column.kind in ("text", "numbered")]
    return [_order(column) for column in columns]


def choose_question(table: FileTable, questions: list[SurveyQuestion]) -> SurveyQuestion:
    wanted = table.options.get("question", "all")
    if not questions and {column.kind for column in table.columns if not column.about_the_response} == {"blank"}:
        raise VetocoreError("Nobody answered any question in this table. Export it again once people have.")
    if not questions:
        _check_not_boxes(table)
        raise VetocoreError(
            f"No rankings or ratings were found under the headings {some(repr(c.heading) for c in table.columns)}. "
            "A table needs a column per statement (holding numbers, places or scale words such as 'Agree'), "
            "a column per place ('1st choice'), a column of orders ('A > B'), or columns for voter, statement and "
            "value. Check `header_row` and `separator`. If each voter chose just one statement, name that column in "
            "`columns` and set `layout` to places."
        )
    if wanted == "all":
        matches = _likeliest(questions)
    else:
        matches = (
            [question for question in questions if fold(question.name) == fold(wanted)]
            or [question for k, question in enumerate(questions, 1) if str(k) == wanted]
            or [question for question in questions if fold(wanted) in fold(question.name)]
        )
    if len(matches) == 1:
        return matches[0]
    offered = [(k, q) for k, q in enumerate(questions, 1) if any(q is match for match in matches or questions)]
    listed = some((f"{k}. '{clip(question.name, 50)}'" for k, question in offered), 30)
    cause = "The file has several questions" if wanted == "all" else f"'{clip(wanted)}' does not name one question"
    problem = f"{cause}: {listed}. Choose one with `question`, or name its `columns`."
    if unread := [str(k) for k, question in offered if question.certainty == "unread"]:
        problem += f" Question {some(unread)} also needs `scale`: its words, best first."
    # Plain columns of numbers beside an unread grid are more likely about the voter than the answers.
    likely = [(k, q) for k, q in offered if q.certainty == "sure" or (q.certainty == "numbers" and not unread)]
    raise AmbiguousFile(
        problem,
        [
            Fix({"question": str(k)}, f"'{clip(question.name, 50)}'")
            for k, question in likely or offered
            if likely or not unread
        ],
    )


def _check_not_boxes(table: FileTable) -> None:
    """Ask about ticked boxes that are written as their own headings. With their words on one step, they are ticks."""
    boxes = [column for column, heading in _headings(table).items() if column.vocabulary == {fold(heading.item)}]
    if len(boxes) < 2:
        return
    marks = [next(iter(column.values)) for column in boxes]
    can_be_joined = not any(re.search("[,;>=]", mark) for mark in marks)
    raise AmbiguousFile(
        f"Columns {some((repr(clip(mark, 40)) for mark in marks), 4)} hold ticked boxes, not rankings or ratings. "
        "If they tick what people want, write 1 for each tick, or put their words on one step of `scale`.",
        [Fix({"scale": ["=".join(marks)]}, "a tick is better than a blank")] if can_be_joined else [],
    )


def _likeliest(questions: list[SurveyQuestion]) -> list[SurveyQuestion]:
    def of(*certainties: str) -> list[SurveyQuestion]:
        return [question for question in questions if question.certainty in certainties]

    if of("sure"):
        return of("sure", "numbers")
    if of("numbers"):
        return of("numbers", "unread")
    readable = [q for q in questions if q.layout != "order" or judge_lists(q.columns[0]) == "likely"]
    if of("unread"):
        return [question for question in questions if question.layout != "order"]
    return readable or questions
