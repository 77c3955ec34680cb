"""Whether a few words, such as "least important" or "am besten", name the good end of a scale or the bad one."""

import re

from vetocore.formats.tables.words import phrases, plain

_MORE = phrases(
    """most, more, highest, high, higher, very, extremely, strongly, greatest, top, lot, much, completely, totally, max,
    maximum, meisten, sehr, höchste, höchsten, hoch, plus, très, beaucoup, más, muy, mucho, mayor, più, molto, mais,
    muito, meest, zeer, hoogste, mest"""
)
_LESS = phrases(
    """least, less, lowest, low, lower, not, no, none, never, don't, bottom, little, min, minimum, wenigsten, weniger,
    nicht, niedrig, niedrigste, niedrigsten, geringste, kein, keine, moins, pas, peu, menos, nada, poco, menor, meno,
    non, niente, não, pouco, minst, niet, laagste, inte"""
)
_FILLER = phrases(
    """the, a, an, your, my, you, i, one, at, all, is, of, to, and, it, so, on, with, choice, option, rank, ranked,
    ranking, rating, score, am, der, die, das, dem, bis, und, gar, überhaupt, le, la, du, tout, au, et, el, lo, al, y,
    il, o, e, het, de, tot, en"""
)
_GOOD_STEMS = (
    r"best\w{0,2}|better|favou?r\w*|prefer\w*|importan\w+|excel+ent\w*|good|great|love\w*|like[ds]?|likely|agree\w*|"
    r"support\w*|essential|critical|vital|crucial|priorit\w+|urgent\w*|useful|helpful|valu(able|ed?)|want\w*|"
    r"need\w*|necessary|desir\w+|appealing|attractive|satisf\w+|accept\w+|approve|happy|interest\w+|effective|"
    r"beneficial|suitable|relevant|popular|positive|outstanding|perfect|ideal|keen|first|yes|"
    r"gut|wichtig\w*|lieb\w+|beliebt\w*|bevorzugt\w*|zufrieden|erste|zustimmung|zu|meilleure?s?|bon|bien|"
    r"d'accord|premier|mejor|buen[oa]|acuerdo|gusta|primera?|miglior\w?|ottimo|melhor|otimo|goed|belangrijk\w*|"
    r"eens|bast\w?|viktig\w*|najlepsz\w+|najwazniejsz\w+|лучш\w+"
)
_GOOD = re.compile(_GOOD_STEMS)
_BAD = re.compile(
    rf"(un|dis|in|des|on)({_GOOD_STEMS})|worst|worse|poor\w*|bad|terrible|awful|hate\w*|oppos\w+|against|reject|"
    r"object(ion\w*)?|useless|harmful|negative|last|schlecht\w*|mangelhaft|ungenugend|ablehnung|letzte|pire|"
    r"mauvais\w?|dernier|peor|mal[oa]|pesimo|ultim[oa]|peggior\w?|pessimo|pior|ruim|slecht\w*|samst\w?|oviktig\w*|"
    r"najgorsz\w+|худш\w+"
)


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d]+(?:'\w+)?", re.sub(r"\b(l'|at least\b)", "", plain(label)))


def is_lessened(label: str) -> bool:
    return any(word in _LESS for word in _words(label))


def has_degree(label: str) -> bool:
    return any(word in _LESS or word in _MORE for word in _words(label))


def is_degree_only(label: str) -> bool:
    """Whether the words give a degree but not of what, as "the most" and "not at all" do."""
    return has_degree(label) and all(word in _LESS or word in _MORE or word in _FILLER for word in _words(label))


def polarity(label: str) -> int:
    """Give 1 for the good end, -1 for the bad end, and 0 if the words do not tell, as "most costly" does not."""
    if any(map(_BAD.fullmatch, _words(label))):
        side = -1
    elif any(_GOOD.fullmatch(word) for word in _words(label)) or is_degree_only(label):
        side = 1
    else:
        return 0
    return -side if is_lessened(label) else side


def starts_with_polarity(label: str) -> bool:
    first = next((word for word in _words(label) if word not in _FILLER), "")
    return polarity(first) != 0
