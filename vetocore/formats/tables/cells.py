"""What one cell says: nothing, a number, a place such as "1st", or a word on a scale."""

import re
from functools import lru_cache
from typing import NamedTuple

from vetocore.formats.tables.scales import grade
from vetocore.formats.tables.words import NO_ANSWER, NONE, ORDINAL, PLACE_WORD, SIGNS_OF_NOTHING, ordinal, plain

_PLACE = re.compile(
    rf"(?:(?P<ordinal>{ORDINAL})(?: (?:{PLACE_WORD}|option|opcion|opcao|priority))?"
    rf"|(?P<dotted>\d{{1,5}})\. ?{PLACE_WORD}"
    rf"|(?:#|{PLACE_WORD} ?#?)(?P<figure>\d{{1,5}}))(?: ?[-–=:(] ?(?P<label>[^\W\d][^\d]*?)\)?)?"
)
_NO_PLACE = re.compile(rf"no {ORDINAL} {PLACE_WORD}")
_CODE_FIRST = re.compile(r"(?P<code>\d{1,5}) ?[-–=:.)(] ?(?P<label>[^\W\d].*?)\)?")
_CODE_LAST = re.compile(r"(?P<label>[^\W\d].*?) ?\((?P<code>\d{1,5})\)")


class CellValue(NamedTuple):
    """`kind` is number, place, word, or numbered for labels such as "Option 2".

    `mark` is a number's decimal mark, with "?" added where it could be a thousands separator instead. `family`
    names a word's scale, a numbered label's stem, or "points". `code` is the number printed beside a `label`, as in
    "1 - Strongly disagree". `adverb` gave a word its degree.
    """

    kind: str
    number: float
    mark: str = ""
    family: str = ""
    code: int | None = None
    label: str = ""
    adverb: str = ""


@lru_cache(maxsize=100_000)
def is_blank(cell: str) -> bool:
    if len(cell) > 40:
        return False
    text = plain(cell)
    # Election systems dress their markers up, as in $UNDERVOTE or [skipped].
    bare = text.strip("$[]()<>*_- ").replace("_", " ")
    return text in SIGNS_OF_NOTHING or bare in NO_ANSWER or bare in NONE or bool(_NO_PLACE.fullmatch(bare))


@lru_cache(maxsize=100_000)
def parse_value(cell: str) -> CellValue | None:
    if len(cell) > 60:
        return None
    text = plain(cell).replace("−", "-").lstrip("'")
    if number := _number(text):
        return number
    if match := _PLACE.fullmatch(text):
        return CellValue(
            "place", ordinal(match["ordinal"] or match["dotted"] or match["figure"]), label=match["label"] or ""
        )
    if match := re.fullmatch(r"(\d{1,5}) (?:stars?|points?|pts|sterne?|punkte?|etoiles?|estrellas?|puntos?)", text):
        return CellValue("number", int(match[1]), family="points")
    if re.fullmatch("[★⭐☆\ufe0f]+", text):
        return CellValue("number", text.count("★") + text.count("⭐"), family="points")
    coded = _CODE_FIRST.fullmatch(text) or _CODE_LAST.fullmatch(text)
    label, code = (coded["label"], int(coded["code"])) if coded else (text, None)
    if word := grade(label):
        return CellValue("word", word.degree, family=word.family, code=code, label=label, adverb=word.adverb)
    if code is not None and text[0].isdigit():
        return CellValue("number", code, code=code, label=label)
    if match := re.fullmatch(r"([^\W\d].*?[ _-])(\d{1,5})", text):
        return CellValue("numbered", int(match[2]), family=match[1])
    return None


def _number(text: str) -> CellValue | None:
    text = text.removesuffix("%").strip().replace("+ ", "+")
    grouped = re.fullmatch(r"[+-]?\d{1,3}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", text)
    if grouped and (grouped[2] or grouped[1] in " '" or text.count(grouped[1]) > 1):
        return CellValue("number", float(text.replace(grouped[1], "").replace(",", ".")), grouped[2] or "")
    if not re.fullmatch(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,2})?", text):
        return None
    mark = "," if "," in text else "." if "." in text else ""
    doubt = "?" if grouped and not text.lstrip("+-").startswith("0") else ""
    return CellValue("number", float(text.replace(",", ".")), mark + doubt)
