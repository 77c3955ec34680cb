"""Words on a scale, such as "Strongly agree" or "eher unwichtig": a word for or against, and a degree."""

import re
from typing import NamedTuple

from vetocore.formats.tables.words import NO_OPINION, phrases, plain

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
    """`family` is empty for a middle word, which fits any scale. `adverb` is what gave the degree."""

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
