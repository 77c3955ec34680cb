"""Words for "no answer" and for places, in the commonest languages of forms. All are written as `plain` gives them."""

import re
from functools import lru_cache
from unicodedata import normalize

from vetocore.formats.ballots import fold

_ACCENT = re.compile("[\u0300-\u036f]")


@lru_cache(maxsize=100_000)
def plain(text: str) -> str:
    """The text without differences of case, spacing or accents."""
    folded = fold(text)
    if folded.isascii():
        return folded
    return normalize("NFC", _ACCENT.sub("", normalize("NFD", folded)))


def squeeze(name: str) -> str:
    return re.sub(r"[\W_]", "", plain(name))


def phrases(listed: str) -> set[str]:
    return {plain(phrase) for phrase in listed.split(",")}


SIGNS_OF_NOTHING = phrases("-, --, ---, –, —, ., ?, [-], na, n/a, n.a., #n/a, nan, null, \\n") | {""}
NO_ANSWER = phrases(
    """no answer, no response, not answered, unanswered, not applicable, don't know, dont know, do not know,
    i don't know, can't say, prefer not to say, prefer not to answer, unranked, not ranked, no rank, no preference,
    no further preference, no further preferences, no choice, no selection, no vote,
    abstain, abstained, abstention, i abstain, blank, left blank, empty, skip, skipped, undervote, overvote, under vote,
    over vote, undervoted, overvoted, spoilt, spoiled, invalid, exhausted, keine angabe, keine antwort, k.a., k. a.,
    weiß nicht, weiss ich nicht, enthaltung, ungültig, keine auswahl, sans réponse, pas de réponse, ne sais pas,
    ne sait pas, je ne sais pas, ne se prononce pas, nsp, vote blanc, sin respuesta, no sé, no sabe, no contesta, ns/nc,
    no aplica, abstención, en blanco, voto en blanco, non so, nessuna risposta, astenuto, scheda bianca, não sei,
    sem resposta, abstenção, em branco, weet niet, weet ik niet, geen antwoord, n.v.t., onthouding, vet ej, vet inte,
    nie wiem, не знаю"""
)
# No answer in most files, and the name of a statement in some.
NONE = phrases("none, keine, keiner, keins, aucun, aucune, ninguno, ninguna, nessuno, nessuna, nenhum, nenhuma, geen")
# The middle of a scale of words, and no answer among numbers.
NO_OPINION = phrases(
    """no opinion, unsure, not sure, undecided, pass, keine meinung, unentschieden, sans opinion, sans avis,
    sin opinión, indeciso, nessuna opinione, sem opinião, geen mening, ingen åsikt, nie mam zdania"""
)

# Each language's ordinals from the first on, and the endings that they take.
_ORDINAL_STEMS = [
    (
        """first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth
        fifteenth sixteenth seventeenth eighteenth nineteenth twentieth""",
        [""],
    ),
    ("erst zweit dritt viert funft sechst siebt acht neunt zehnt", ["e", "er", "es", "en", "wahl", "wunsch"]),
    ("premier deuxieme troisieme quatrieme cinquieme sixieme septieme huitieme neuvieme dixieme", ["", "e"]),
    ("primer segund tercer cuart quint sext septim octav noven decim", ["o", "a"]),
    ("primer segundo tercer", [""]),
    ("prim second terz quart quint sest settim ottav non decim", ["o", "a"]),
    ("primeir segund terceir quart quint sext setim oitav non decim", ["o", "a"]),
    ("eerste tweede derde vierde vijfde zesde zevende achtste negende tiende", [""]),
    ("forsta andra tredje fjarde femte sjatte", ["", "handsval"]),
    ("pierwsz drug trzec czwart piat szost", ["y", "i", "a", "e", "ia", "ie"]),
    ("перв втор трет четверт пят шест", ["ыи", "ои", "ии", "ое", "ье", "ая"]),
    ("第一 第二 第三 第四 第五 第六", ["", "希望", "志望", "志愿", "选择", "名"]),
]
_ORDINALS = {
    stem + ending: place
    for stems, endings in _ORDINAL_STEMS
    for place, stem in enumerate(stems.split(), 1)
    for ending in endings
}
_FIGURES = r"\d{1,5}(?: ?(?:st|nd|rd|th)|ere?|re|i?eme|ste|de|[rd][oa]|\.?[oa°]|:?[ae]|位|순위)|第\d{1,5}\w{0,2}"
ORDINAL = rf"(?:{_FIGURES}|{'|'.join(sorted(_ORDINALS, key=len, reverse=True))})"
PLACE_WORD = (
    "(?:choice|place|preference|pref|pick|ranking|rank|position|wahl|platz|rang|praferenz|wunsch|choix|voeu|vœu|"
    "eleccion|preferencia|puesto|lugar|posicion|scelta|preferenza|posto|escolha|keuze|voorkeur|plaats|wybor|miejsce|"
    "выбор|место|rangfolge|rangplatz|classement|clasificacion|classifica|classificacao)"
)


def ordinal(text: str) -> int:
    return _ORDINALS.get(text) or int(re.sub(r"\D", "", text))
