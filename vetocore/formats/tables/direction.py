"""Settling whether low or high numbers are best, and what blanks mean."""

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import clip, plural
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.native import unlisted_note
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables import wording as words
from vetocore.formats.tables.columns import GIVEN
from vetocore.formats.tables.numbers import NumericAnswers, Values, look_like_places
from vetocore.formats.tables.scales import FACTS
from vetocore.formats.tables.table import FileTable

_NO_ANSWER_CODES = (99, 999, 9999)


def from_numbers(table: FileTable, numbers: NumericAnswers, wording: str, texts: list[str], rows: list[int]) -> Profile:
    """`wording` is what the voters were asked, and `rows` gives the table's row behind each row of the numbers."""
    values = numbers.values
    if numbers.kind == "word":
        low, are_places = False, False
        _check_words(table, numbers, wording)
    else:
        low, are_places = _low_is_best(table, numbers, wording)
    unseen = np.zeros(values.shape, bool)
    if table.qualtrics:
        unseen = (values == -99) | (low & (values < 0))
    if unseen.any():
        table.notes.append(f"{plural(int(unseen.sum()), 'cell')} with a negative Qualtrics code count as unanswered.")
    values[unseen] = np.nan
    if numbers.no_opinion is not None:
        unseen |= numbers.no_opinion
    if len(odd := np.argwhere(_suspect(values, are_places and "best" not in table.options))):
        i, j = odd[0]
        fixes = []
        if values[i, j] < 1 or values[i, j] in _NO_ANSWER_CODES:
            fixes.append(Fix({"blank": [f"{values[i, j]:g}"]}, "that means no answer"))
        raise AmbiguousFile(
            f"Row {table.rows[rows[i]]} gives '{clip(texts[j])}' {values[i, j]:g}, which is off the scale of the rest. "
            "If it means no answer, set `blank`; otherwise correct it, or set `best`.",
            fixes,
        )
    fill_unlisted(table, values, "last" if are_places else "unknown", low, unseen)
    return Profile.from_ranks(values, texts=texts) if low else Profile.from_ratings(values, texts=texts)


def _check_words(table: FileTable, numbers: NumericAnswers, wording: str) -> None:
    """Scale words speak for themselves, except that "yes" to "Which would you oppose?" is no praise."""
    steps = {value.number: cell for cell, value in numbers.cells.items()}
    ordered = [steps[number] for number in sorted(steps, reverse=True)]
    families = {value.family for value in numbers.cells.values()} - {""}
    is_fact = bool(families) and families <= set(FACTS)
    agrees_or_not = is_fact or families == {"agree"}
    if (is_fact and words.is_against(wording)) or (agrees_or_not and words.is_claim_against(wording)):
        raise AmbiguousFile(
            f"The question may ask what people do not want, so '{clip(ordered[0])}' could be the best answer or the "
            "worst. Set `scale` to the words, best first.",
            [Fix({"scale": scale}, f"'{clip(scale[0])}' is best") for scale in (ordered[::-1], ordered)],
        )
    why = "as set by `scale`" if GIVEN in families else "the cells are words on a scale; `scale` changes this"
    table.notes.append(f"Direction: {' > '.join(clip(word, 30) for word in ordered[:12])} ({why}).")


def _low_is_best(table: FileTable, numbers: NumericAnswers, wording: str) -> tuple[bool, bool]:
    """Whether low is best, and whether the numbers are places and not ratings. Notes how that was settled."""
    said, counts_up = words.keyword(wording), look_like_places(numbers.values)
    stated = _stated(table, numbers, wording)
    # Qualtrics numbers a scale's choices in the order shown, whatever they say.
    bare = numbers.kind == "number" and not stated and not (table.qualtrics and said not in ("rank", "both"))
    if best := table.options.get("best"):
        low, why = best == "low", "as set by `best`"
    elif stated in ("low", "high"):
        low, why = stated == "low", "the file says so; `best` changes this"
    elif numbers.kind == "place" and not (stated and words.is_against(wording)):
        low, why = True, "the cells name places"
    elif not stated and {value.family for value in numbers.cells.values()} == {"points"}:
        low, why = False, "the cells count stars or points; `best` changes this"
    elif bare and said == "rate":
        low, why = False, "the heading asks for ratings; `best` changes this"
    elif bare and said == "rank" and (counts_up or "scale" not in words.tidy(wording)):
        low, why = True, "the heading asks for ranks; `best` changes this"
    elif bare and counts_up:
        low, why = True, "assumed, since the rows count 1, 2, 3…; if they are points, set `best` to high"
    else:
        raise ask_for_direction()
    table.notes.append(f"Direction: the {'lowest' if low else 'highest'} number is best ({why}).")
    is_low_rating = not counts_up and (said == "rate" or (stated == "low" and said is None))
    return low, low and not is_low_rating


def ask_for_direction() -> AmbiguousFile:
    return AmbiguousFile(
        "The file does not settle whether low or high numbers are best. "
        "Set `best` to low (ranks, where 1 is best) or high (ratings).",
        [Fix({"best": "low"}, "the lowest number is best"), Fix({"best": "high"}, "the highest number is best")],
    )


def _stated(table: FileTable, numbers: NumericAnswers, wording: str) -> words.BestEnd | None:
    """What the file says of its own scale: in the cells' labels, else in the question, else in the title."""
    answers = [value.number for value in numbers.cells.values() if abs(value.number) not in _NO_ANSWER_CODES]
    if table.qualtrics:
        answers = [number for number in answers if number >= 0]
    lowest, highest = min(answers, default=1), max(answers, default=1)
    labels = {value.number: value.label for value in numbers.cells.values() if value.label}
    if labels:
        legend = "; ".join(f"{number:g} = {label}" for number, label in sorted(labels.items()))
        verdict = words.best_end_of_numbers(f"{legend}; {wording}", lowest, highest)
        if verdict != "unclear" or numbers.kind != "place":
            return verdict
    verdict = words.best_end_of_numbers(wording, lowest, highest)
    if verdict is None and (said := words.best_end_of_numbers(table.title, lowest, highest)):
        # A title has other reasons to hold numbers and superlatives.
        is_scale = said != "unclear" or "=" in table.title
        return said if is_scale else None
    return verdict


def _suspect(values: Values, are_places: bool) -> NDArray[np.bool_]:
    """Cells that look like a code for "no answer", which would otherwise become someone's favourite."""
    codes = np.isin(abs(values), _NO_ANSWER_CODES)
    suspect: NDArray[np.bool_] = codes & (not (abs(values[~codes]) > 11).any() and values.shape[1] < 99)
    if are_places:
        from_zero = ((values == 0).sum(axis=1) == ~np.isnan(values).all(axis=1)).all()
        suspect |= (values < (0 if from_zero else 1)) | (values > values.shape[1])
    return suspect


def fill_unlisted(
    table: FileTable, values: Values, default: Unlisted, low: bool, unseen: NDArray[np.bool_] | bool = False
) -> None:
    blank = np.isnan(values)
    unlisted = blank & ~blank.all(axis=1, keepdims=True) & np.logical_not(unseen)
    if unlisted.any():
        table.notes.append(unlisted_note(meaning := table.options.get("unlisted", default)))
        if meaning == "last":
            values[unlisted] = np.nanmax(values) + 1 if low else np.nanmin(values) - 1
