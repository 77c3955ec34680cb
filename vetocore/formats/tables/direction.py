"""Settling whether low or high numbers are best, and what blanks mean."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vetocore.core.errors import VetocoreError, clip, plural, some
from vetocore.core.profile import Profile, Unlisted
from vetocore.formats.native import unlisted_note
from vetocore.formats.options import AmbiguousFile, Fix
from vetocore.formats.tables import wording as words
from vetocore.formats.tables.cells import FACTS, parse_value
from vetocore.formats.tables.columns import GIVEN
from vetocore.formats.tables.numbers import (
    NumericAnswers,
    Values,
    are_ranks_without,
    constant_columns,
    look_like_places,
    off_the_scale,
    past_a_usual_top,
    zero_means_unranked,
)
from vetocore.formats.tables.table import FileTable

# What Qualtrics writes, if asked, where a question was seen and left blank.
_QUALTRICS_BLANK = -99
_QUALTRICS_NOTE = "A cell with a negative Qualtrics code counts as blank."


def from_numbers(table: FileTable, numbers: NumericAnswers, wording: str, texts: list[str], rows: list[int]) -> Profile:
    """Make ballots of the numbers. `wording` is the question, and `rows` the table's row behind each of theirs."""
    if table.qualtrics:
        numbers = _without_qualtrics_blanks(table, numbers)
    values = numbers.values
    written = values if numbers.as_written is None else numbers.as_written
    are_numbers = numbers.kind != "word" or numbers.as_written is not None

    def ask_about(codes: list[float], may_be_a_rank: bool = False) -> AmbiguousFile:
        i, j = np.argwhere(np.isin(written, codes))[0]
        found = set(values[np.isin(written, codes)].tolist())
        cells = [cell for cell, value in numbers.cells.items() if value.number in found]
        # One ballot would not give the same rank twice.
        repeats = (np.isin(written, codes).sum(axis=1) > 1).any()
        is_code = not may_be_a_rank or (len(codes) == 1 and (repeats or not 1 <= codes[0] <= 2 * len(texts)))
        return AmbiguousFile(
            f"Row {table.rows[rows[i]]} gives '{clip(texts[j])}' {written[i, j]:g}, which is off the scale of the "
            "rest. If it means no answer, set `blank`. If it is an answer, set `verbatim`.",
            [Fix({"blank": cells}, f"{some(cells)} means no answer")] if is_code else [],
        )

    kept = {value.number for value in map(parse_value, table.options.get("verbatim", ())) if value}
    kept |= {value.code for value in numbers.cells.values() if value.kind == "word" and value.code is not None}
    if are_numbers and (codes := [code for code in _codes(table, written, wording) if code not in kept]):
        raise ask_about(codes)
    are_ticks = _are_ticks(table, numbers, wording)
    if are_ticks:
        low, are_places = False, False
    elif numbers.kind == "word":
        low, are_places = False, False
        _check_words(table, numbers, wording)
    else:
        low, are_places = _low_is_best(table, numbers, wording)
    if table.qualtrics and low and (values < 0).any():
        table.note(_QUALTRICS_NOTE)
        values[values < 0] = np.nan
    constant = constant_columns(values)
    if low and 0 not in kept and (zero_means_unranked(values) or zero_means_unranked(values[:, ~constant])):
        raise ask_about([0])
    if are_places and "best" not in table.options and (odd := sorted(_impossible_ranks(values) - kept)):
        raise ask_about(odd, may_be_a_rank=True)
    if are_numbers and not table.may_hold_totals:
        _note_strays(table, written, words.stated_range(wording), kept, low)
    if are_numbers and constant.any() and not look_like_places(values):
        named = some(f"'{clip(texts[j])}'" for j in np.flatnonzero(constant))
        table.note(f"Every row has the same value for {named}. If that is no statement, set `ignore`.")
    is_rated_on_a_given_scale = _spread_given_scale(table, numbers, are_ticks)
    blank = np.isnan(values)
    unseen = False if numbers.no_opinion is None else numbers.no_opinion
    fill_unlisted(table, values, "last" if are_places or are_ticks else "unknown", low, unseen)
    if is_rated_on_a_given_scale:  # What is last for being blank is not accepted, however high the other answers are.
        values[blank] = np.minimum(values[blank], 2)
    return Profile.from_ranks(values, texts=texts) if low else Profile.from_ratings(values, texts=texts)


def _without_qualtrics_blanks(table: FileTable, numbers: NumericAnswers) -> NumericAnswers:
    coded = (numbers.values if numbers.as_written is None else numbers.as_written) == _QUALTRICS_BLANK
    if not coded.any():
        return numbers
    table.note(_QUALTRICS_NOTE)
    cells = {cell: value for cell, value in numbers.cells.items() if value.number != numbers.values[coded][0]}
    return replace(numbers, values=np.where(coded, np.nan, numbers.values), cells=cells)


def _spread_given_scale(table: FileTable, numbers: NumericAnswers, are_ticks: bool) -> bool:
    """Spread the steps of the caller's `scale` evenly from 1 to 5, where 3 parts accepting from rejecting.

    Returns whether it did. A lone step is a tick, and steps that name places say nothing of acceptance.
    """
    values, steps = numbers.values, max(table.columns[0].scale.values(), default=0)
    if steps < 2 or not any(value.family == GIVEN for value in numbers.cells.values()):
        return False
    if not are_ticks and look_like_places(steps + 1 - values):
        return False
    values[:] = 1 + 4 * (values - 1) / (steps - 1)
    table.out_of_five = True
    table.note(
        f"Ratings: from 1 to 5, spread evenly over the {steps} steps of `scale`. The steps below its middle reject."
    )
    return True


def _codes(table: FileTable, values: Values, wording: str) -> list[float]:
    """Find the codes for "no answer" that would change the ballots if they were taken for answers."""
    codes = off_the_scale(values, words.stated_range(wording))
    if table.qualtrics:  # Its negative codes are known.
        codes = [code for code in codes if code >= 0]
    if codes and "best" in table.options and are_ranks_without(values, codes):
        return [code for code in codes if (code > 0) != (table.options["best"] == "low")]  # The others come last.
    return codes


def _note_strays(table: FileTable, values: Values, stated: range | None, kept: set[float], low: bool) -> None:
    """Point out numbers that may be slips or codes, but could as well be the end of a longer scale."""
    past = np.unique(values[values > stated[-1]]).tolist() if stated else past_a_usual_top(values)
    strays = [number for number in past if number not in kept]
    # Among ranks, such a number is a last place either way.
    if not strays or (low and (max(strays) <= values.shape[1] or are_ranks_without(values, strays))):
        return
    cells = plural(int(np.isin(values, strays).sum()), "cell")
    table.note(
        f"Read as answers, though they lie above the scale of the rest: {some(f'{number:g}' for number in strays)} "
        f"({cells}). If that is a slip or means no answer, set `blank`."
    )


def _impossible_ranks(values: Values) -> set[float]:
    from_zero = ((values == 0).sum(axis=1) == ~np.isnan(values).all(axis=1)).all()
    return set(values[(values < (0 if from_zero else 1)) | (values > values.shape[1])].tolist())


def _are_ticks(table: FileTable, numbers: NumericAnswers, wording: str) -> bool:
    """Whether every answer is the same mark, so that only the blanks beside it can show a preference."""
    blank = np.isnan(numbers.values)
    if len({value.number for value in numbers.cells.values()}) != 1 or not blank[~blank.all(axis=1)].any():
        return False
    cell, mark = next(iter(numbers.cells.items()))
    is_first_rank = mark.number == 1 and numbers.kind != "word" and table.options.get("best") != "high"
    if table.options.get("unlisted") == "unknown" or (is_first_rank and look_like_places(numbers.values)):
        return False
    is_best = mark.number == max(table.columns[0].scale.values()) if mark.family == GIVEN else mark.number > 0
    is_against = words.is_against(wording) or words.is_claim_against(wording)
    if "unlisted" not in table.options and "best" not in table.options and (is_against or not is_best):
        raise VetocoreError(
            f"Every answer is '{clip(cell)}', which may mark what people do not want. Fill the blanks with another "
            "answer, and list both in `scale`, best first. If the mark is the better, set `unlisted` to last."
        )
    marks = some((f"'{clip(cell, 40)}'" for cell in numbers.cells), 4)
    table.notes.append(f"Direction: every answer ({marks}) is taken as a tick, and better than a blank.")
    return True


def _check_words(table: FileTable, numbers: NumericAnswers, wording: str) -> None:
    """Note the order of the scale's words, or ask: "yes" to "Which would you oppose?" is no praise."""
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
    why = "as set by `scale`" if GIVEN in families else "a guess from the words' usual meaning; `scale` changes this"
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
        low, why = stated == "low", guessed_from(wording or table.title)
    elif numbers.kind == "place" and not (stated and words.is_against(wording)):
        low, why = True, "the cells name places"
    elif not stated and {value.family for value in numbers.cells.values()} == {"points"}:
        low, why = False, "the cells count stars or points; `best` changes this"
    elif bare and (said == "rate" or (said == "rank" and (counts_up or "scale" not in words.tidy(wording)))):
        low, why = said == "rank", guessed_from(wording)
    elif bare and counts_up:
        low, why = True, "a guess, since the rows count 1, 2, 3…; if they are points, set `best` to high"
    else:
        raise ask_for_direction()
    table.notes.append(f"Direction: the {'lowest' if low else 'highest'} number is best ({why}).")
    is_low_rating = not counts_up and (said == "rate" or (stated == "low" and said is None))
    return low, low and not is_low_rating


def guessed_from(wording: str) -> str:
    """Say that a direction rests on matching words, which can go wrong."""
    quoted = f" '{clip(wording, 80)}'" if wording else ""
    return f"a guess from the wording{quoted}; check the example, since `best` changes this"


def ask_for_direction() -> AmbiguousFile:
    return AmbiguousFile(
        "The file does not settle whether low or high numbers are best. "
        "Set `best` to low (ranks, where 1 is best) or high (ratings).",
        [Fix({"best": "low"}, "the lowest number is best"), Fix({"best": "high"}, "the highest number is best")],
    )


def _stated(table: FileTable, numbers: NumericAnswers, wording: str) -> words.BestEnd | None:
    """What the file says of its own scale: in the cells' labels, else in the question, else in the title."""
    answers = [value.number for value in numbers.cells.values() if value.number >= 0 or not table.qualtrics]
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


def fill_unlisted(
    table: FileTable, values: Values, default: Unlisted, low: bool, unseen: NDArray[np.bool_] | bool = False
) -> None:
    blank = np.isnan(values)
    unlisted = blank & ~blank.all(axis=1, keepdims=True) & np.logical_not(unseen)
    if unlisted.any():
        table.notes.append(unlisted_note(meaning := table.options.get("unlisted", default)))
        if meaning == "last":
            values[unlisted] = np.nanmax(values) + 1 if low else np.nanmin(values) - 1
