"""What one cell says: nothing, a number, a place such as "1st", or a word on a scale such as "eher unwichtig"."""

import re
from functools import lru_cache
from typing import NamedTuple

from vetocore.formats.tables.words import (
    NO_ANSWER,
    NO_OPINION,
    NONE,
    ORDINAL,
    PLACE_WORD,
    SIGNS_OF_NOTHING,
    ordinal,
    phrases,
    plain,
)

# Each family of scales, as its words for and against.
_FAMILIES = {
    "agree": (
        "agree, zu, zustimmung, einverstanden, d'accord, acuerdo, d'accordo, concordo, eens, instämmer, enig, zgadzam, "
        "согласен",
        "disagree, ab, ablehnung, désaccord, desacuerdo, disaccordo, discordo, oneens, uenig",
    ),
    "support": (
        "support, supportive, favor, favour, favorable, favourable, for, dafür, pour, favorevole, voor",
        "oppose, opposed, unsupportive, unfavorable, unfavourable, against, dagegen, contre, défavorable, contra, "
        "contrario, tegen",
    ),
    "approve": ("approve, accept, acceptable, akzeptabel", "disapprove, reject, unacceptable, inakzeptabel"),
    "like": ("like, gusta, j'aime, gefällt", "dislike"),
    "satisfied": (
        "satisfied, happy, zufrieden, satisfait, satisfecho, soddisfatto, satisfeito, tevreden, nöjd",
        "dissatisfied, unsatisfied, unhappy, unzufrieden, insatisfait, insatisfecho, insoddisfatto, insatisfeito, "
        "ontevreden, missnöjd",
    ),
    "important": (
        "important, wichtig, importante, belangrijk, viktigt, viktig, ważne, важно",
        "unimportant, unwichtig, onbelangrijk, oviktigt, oviktig, nieważne, неважно",
    ),
    "likely": (
        "likely, wahrscheinlich, probable, probabile, provável, waarschijnlijk",
        "unlikely, unwahrscheinlich, improbable, improbabile, improvável, onwaarschijnlijk",
    ),
    "useful": (
        "useful, helpful, valuable, beneficial, nützlich, hilfreich, utile, útil",
        "useless, unhelpful, inutile",
    ),
    "effective": ("effective", "ineffective"),
    "interested": ("interested, interesting", "uninterested, uninteresting"),
    "appealing": ("appealing, attractive, desirable, suitable", "unappealing, unattractive, undesirable, unsuitable"),
    "comfortable": ("comfortable", "uncomfortable"),
    "good": (
        "good, positive, gut, bon, bien, bueno, buena, buono, bom, goed, bra",
        "poor, bad, negative, schlecht, mauvais, malo, mala, mal, scarso, ruim, mau, slecht, dålig, dåligt",
    ),
    "high": ("high, hoch, hohe, élevée, haute, alta, alto, hoog", "low, niedrig, niedrige, faible, baja, bajo, laag"),
    "yes": ("yes, true, ja, oui, sí, sim, tak, да, 👍", "no, false, nein, non, não, nee, nej, nie, нет, 👎"),
}
_FILLER = phrases("i, it, in, priority, ich, mir, stimme, trifft, lehne, priorität, de, en, a, me, estoy, mee, się")
# It is not settled whether "quite important" is more or less than "important".
VAGUE = 2.9
_DEGREES = {
    5: """fully, entirely, definitely, voll und ganz, völlig, äußerst, tout fait, estremamente, del tutto, plenamente,
        helemaal, helt, zdecydowanie, полностью""",
    4: """strongly, very, lot, highly, very much, great deal, sehr, stark, très, fortement, beaucoup, muy, mucho, molto,
        muito, zeer, heel, erg, mycket, bardzo, очень""",
    3: "",
    VAGUE: "quite, pretty, ziemlich, assez, bastante, abbastanza, ganska",
    2.5: "mostly, moderately, fairly, überwiegend, mäßig, moyennement, moderadamente, redelijk",
    2: """somewhat, tend to, partly, partially, rather, probably, eher, teilweise, plutôt, algo, parcialmente, parte,
        piuttosto, enigszins, eerder, delvis, raczej, скорее""",
    1: "slightly, little, mildly, etwas, un peu, ligeramente, un poco, een beetje",
    -1.5: "weniger, wenig, peu, poco, pouco, less",
    -2: "not very, not so, not too, not that, not really, eher nicht, plutôt pas, pas très, pas vraiment, raczej nie",
    -3: "not, don't, do not, nicht, pas, no, non, não, niet, inte, nie, не",
    -5: """not at all, gar nicht, überhaupt nicht, pas du tout, nada, no nada, per niente, per nulla, helemaal niet,
        inte alls, zdecydowanie nie, совсем не""",
}
# Many languages build their strongest adverb on these stems.
_UTMOST = re.compile(r"(total|[ck]omplet|extrem|absolu|voll)\w*")
_DEGREE = {phrase: degree for degree, listed in _DEGREES.items() for phrase in phrases(listed)}
_SIDE = {
    word: (family, sign)
    for family, sides in _FAMILIES.items()
    for sign, listed in zip((1, -1), sides, strict=True)
    for word in phrases(listed)
}
_WHOLE_PHRASES = [
    ("good", 5, "excellent, ausgezeichnet, excelente, eccellente, ottimo, ótimo, uitstekend"),
    ("good", 0, "fair, befriedigend, passable, regular"),
    ("good", -5, "terrible, awful, pésimo, pessimo"),
    ("important", 6, "essential, critical, absolutely essential"),
    ("like", 6, "love, love it"),
    ("like", -6, "hate, hate it"),
    ("high", 0, "medium, medium priority"),
    ("high", -6, "not a priority"),
    ("high", 5.5, "highest, highest priority, top priority"),
    ("high", -5.5, "lowest, lowest priority"),
    ("yes", 5, "definitely"),
    ("yes", 2, "probably"),
    ("yes", -2, "probably not"),
    ("yes", -5, "definitely not"),
    ("", 0, "neutral, neither, maybe, average, ok, okay, indifferent, teils/teils, teils teils, teils-teils, mittel"),
    ("", 0, "weder noch, vielleicht, neutre, moyen, peut-être, neutro, neutrale, indiferente, neutraal, misschien"),
]
_WHOLE = {phrase: (family, degree) for family, degree, listed in _WHOLE_PHRASES for phrase in phrases(listed)}
_WHOLE |= dict.fromkeys(NO_OPINION, ("", 0))
_NEITHER = re.compile(
    r"neither .+ n?or .+|.*\bweder .+ noch .+|(ni|ne|nem) .+ (ni|ne|nem) .+|(noch|niet) .+ (noch|niet) .+"
)

# A statement on one of these scales can be set beside a statement on another.
STANCES = ("agree", "support", "approve", "like")
# These are as often facts about the voter, and take their direction from the question.
FACTS = ("yes", "high")


class ScaleWord(NamedTuple):
    """A word's place on a scale. `family` is empty for a middle word, which fits any. `adverb` gave the degree."""

    family: str
    degree: float
    adverb: str = ""


def grade(label: str) -> ScaleWord | None:
    text = plain(label).replace("_", " ").rstrip(".!")
    if text in _WHOLE:
        return ScaleWord(*_WHOLE[text])
    if _NEITHER.fullmatch(text):
        return ScaleWord("", 0)
    words = [word for word in re.sub(r"\(e\)|\(a\)|/a\b|,", "", text).split() if word not in _FILLER]
    for k, word in enumerate(words):
        adverb = " ".join(words[:k] + words[k + 1 :])
        degree = _DEGREE.get(adverb, 5 if _UTMOST.fullmatch(adverb) else None)
        if word in _SIDE and degree is not None:
            family, sign = _SIDE[word]
            if sign < 0 and degree < 0:  # "Not bad" has no fixed place.
                return None
            return ScaleWord(family, sign * degree, adverb)
    return None


_PLACE = re.compile(
    rf"(?:(?P<ordinal>{ORDINAL})(?: (?:{PLACE_WORD}|option|opcion|opcao|priority))?"
    rf"|(?P<dotted>\d{{1,5}})\. ?{PLACE_WORD}"
    rf"|(?:#|{PLACE_WORD} ?#?)(?P<figure>\d{{1,5}}))(?: ?[-–=:(] ?(?P<label>[^\W\d][^\d]*?)\)?)?"
)
_NO_PLACE = re.compile(rf"no {ORDINAL} {PLACE_WORD}")
_CODE_FIRST = re.compile(r"(?P<code>\d{1,5}) ?[-–=:.)(] ?(?P<label>[^\W\d].*?)\)?")
_CODE_LAST = re.compile(r"(?P<label>[^\W\d].*?) ?\((?P<code>\d{1,5})\)")


class CellValue(NamedTuple):
    """What a cell says. `kind` is number, place, word, or numbered for labels such as "Option 2".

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
