"""What one cell says: a number, a place such as "1st", or a word on a scale."""

import re
from functools import lru_cache
from typing import NamedTuple

from vetocore.formats.ballots import fold

BLANKS = {"", "-", "--", "–", "—", ".", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n", "no answer"}
BLANKS |= {"not applicable", "don't know", "do not know", "unranked", "not ranked", "skipped", "prefer not to say"}
BLANKS |= {"no preference", "no choice", "undervote", "overvote"}
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_ORDINALS += ["eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth", "sixteenth", "seventeenth"]
_ORDINALS += ["eighteenth", "nineteenth", "twentieth"]
ORDINAL = rf"(?:\d{{1,5}} ?(?:st|nd|rd|th)|{'|'.join(_ORDINALS)})"
PLACE_WORD = "(?:choice|place|preference|pref|pick|rank|ranking|position)"

# Each family of scale words, as its words for and against.
_FAMILIES = [
    (["agree"], ["disagree"]),
    (["support", "favor", "favour"], ["oppose"]),
    (["approve"], ["disapprove"]),
    (["like"], ["dislike"]),
    (["satisfied"], ["dissatisfied"]),
    (["important"], ["unimportant"]),
    (["good"], ["poor", "bad"]),
    (["yes", "true"], ["no", "false"]),
]
_DEGREES: dict[str, float] = {
    "completely": 5,
    "totally": 5,
    "extremely": 5,
    "strongly": 4,
    "very": 4,
    "a lot": 4,
    "": 3,
}
_DEGREES |= {"mostly": 2.5, "moderately": 2.5, "somewhat": 2, "tend to": 2, "partly": 2, "slightly": 1, "a little": 1}
_SCALE: dict[str, tuple[str, float]] = {
    phrase.strip(): (sides[0][0], sign * degree)
    for sides in _FAMILIES
    for sign, words in zip((1, -1), sides, strict=True)
    for word in words
    for adverb, degree in _DEGREES.items()
    for phrase in (f"{adverb} {word}", f"{word} {adverb}")
}
_SCALE |= {"not important": ("important", -3), "not at all important": ("important", -5)}
_SCALE |= {"excellent": ("good", 5), "fair": ("good", 0), "terrible": ("good", -5)}
_SCALE |= dict.fromkeys(
    ["neutral", "neither", "pass", "unsure", "not sure", "undecided", "no opinion", "maybe"], ("", 0)
)


class Value(NamedTuple):
    """`kind` is number, place, word, or the shared stem of labels such as "Option 2".

    `mark` is a number's decimal mark, with "?" added where it could be a thousands separator instead. `family`
    names a word's scale. `code` is the number printed beside a label, as in "1 - Strongly disagree".
    """

    kind: str
    number: float
    mark: str = ""
    family: str = ""
    code: int | None = None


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
    if match := re.fullmatch(r"(\d{1,5}) (?:stars?|points?)", text):
        return Value("number", int(match[1]))
    coded = re.fullmatch(r"(?P<code>\d{1,5}) ?[-–=:.)(] ?(?P<label>[^\W\d].*?)\)?", text)
    coded = coded or re.fullmatch(r"(?P<label>[^\W\d].*?) ?\((?P<code>\d{1,5})\)", text)
    words, code = (coded["label"] if coded else text).replace("_", " ").rstrip("."), coded and int(coded["code"])
    if words in _SCALE or re.fullmatch(r"neither \w+ n?or \w+", words):
        family, degree = _SCALE.get(words, ("", 0))
        return Value("word", degree, family=family, code=code)
    if code is not None and text[0].isdigit():
        return Value("number", code, code=code)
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
