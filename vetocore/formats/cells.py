"""What one cell says: a number, a place such as "1st", or a word on a scale."""

import re
from functools import lru_cache
from typing import NamedTuple

from vetocore.formats.ballots import fold

BLANKS = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n", "no answer"}
BLANKS |= {"not applicable", "don't know", "do not know", "unranked", "not ranked", "skipped", "prefer not to say"}
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_ORDINALS += ["eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth"]
_ORDINALS += ["eighteenth", "nineteenth", "twentieth"]
ORDINAL = rf"(?:\d{{1,5}} ?(?:st|nd|rd|th)|{'|'.join(_ORDINALS)})"
PLACE_WORD = "(?:choice|place|preference|pref|pick|rank|ranking|position)"
_SIDES = {
    "agree": 1,
    "support": 1,
    "favor": 1,
    "favour": 1,
    "approve": 1,
    "like": 1,
    "satisfied": 1,
    "yes": 1,
    "true": 1,
}
_SIDES |= {"disagree": -1, "oppose": -1, "disapprove": -1, "dislike": -1, "dissatisfied": -1, "no": -1, "false": -1}
_DEGREES = {"completely": 5, "totally": 5, "strongly": 4, "very": 4, "": 3, "mostly": 2.5, "moderately": 2.5}
_DEGREES |= {"somewhat": 2, "tend to": 2, "partly": 2, "slightly": 1}
SCALE = {
    phrase.strip(): side * degree
    for word, side in _SIDES.items()
    for adverb, degree in _DEGREES.items()
    for phrase in (f"{adverb} {word}", f"{word} {adverb}")
} | dict.fromkeys(["neutral", "neither", "pass", "unsure", "not sure", "undecided", "no opinion", "maybe"], 0)


class Value(NamedTuple):
    """`kind` is number, place, word, or the shared stem of labels such as "Option 2". `mark` is a number's decimal
    mark: "." or ",", with "?" added where it could be a thousands separator instead."""

    kind: str
    number: float
    mark: str = ""


@lru_cache(maxsize=100_000)
def is_blank(cell: str) -> bool:
    return fold(cell) in BLANKS


def ordinal(text: str) -> int:
    return _ORDINALS.index(text) + 1 if text in _ORDINALS else int(re.sub(r"\D", "", text))


@lru_cache(maxsize=100_000)
def parse_value(cell: str) -> Value | None:
    if len(cell) > 60:
        return None
    text = fold(cell).replace("−", "-").lstrip("'")
    if number := _number(text):
        return number
    if match := re.fullmatch(rf"({ORDINAL})(?: {PLACE_WORD})?|(?:#|{PLACE_WORD} ?#?)(\d{{1,5}})", text):
        return Value("place", ordinal(match[1] or match[2]))
    words = re.sub(r"^\d+ ?[-–=:.)(] ?| ?\(\d+\)$|\)$", "", text).replace("_", " ").rstrip(".")
    if words in SCALE or re.fullmatch(r"neither \w+ n?or \w+", words):
        return Value("word", SCALE.get(words, 0))
    if match := re.fullmatch(r"(\d{1,5})(?: stars?| points?| ?[-–=:(] ?[^\W\d].*)", text):
        return Value("number", int(match[1]))
    if match := re.fullmatch(r"([^\W\d].*?[ _-])(\d{1,5})", text):
        return Value(match[1], int(match[2]))
    return None


def _number(text: str) -> Value | None:
    text = text.removesuffix("%").strip().replace("+ ", "+")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", text)
    if grouped and (grouped[2] or grouped[1] in " '" or text.count(grouped[1]) > 1):
        return Value("number", float(text.replace(grouped[1], "").replace(",", ".")), grouped[2] or "")
    if not re.fullmatch(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,2})?", text):
        return None
    mark = "," if "," in text else "." if "." in text else ""
    doubt = "?" if grouped and not text.lstrip("+-").startswith("0") else ""
    return Value("number", float(text.replace(",", ".")), mark + doubt)
