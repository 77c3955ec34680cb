"""Cutting a text in any script into words, and telling rival texts from rewordings."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from vetocore.core.similar import lexicon

STEM_LENGTH = 5
# Between texts that share this many stems, one changed word is taken for a synonym.
LONG_TEXT = 20
# Thai and Lao, Myanmar, Khmer, kana, Chinese characters, and Hangul, whose words carry their particles.
UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\U00020000-\U0003ffff"
# Accents, Hebrew and Arabic vowel points, the nukta, variation selectors, and letters that show nothing.
IGNORED = re.compile(
    "[\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u0640\u064b-\u065f\u0670\u093c\u115f\u1160\u1ab0-\u1aff\u1dc0-\u1dff"
    "\u20d0-\u20ff\u2800\ufe00-\ufe2f\U000e0100-\U000e01ef]"
)
# Cyrillic and Greek letters that pass for Latin ones.
LOOKALIKES = dict(zip("аеорсухіјѕοα", "aeopcyxijsoa", strict=True))
NUMBER = re.compile(r"((?:(?<!\S)-)?[0-9]+(?:[.,:/][0-9]+)*)")
THOUSANDS = re.compile(r",(?=[0-9]{3}(?![0-9]))")
MARKS = re.compile("[\u2010-\u201f]")
# "(2)", "(version 2)" or "#2" at the end of a sentence, or "2." before it, counts copies and proposes nothing.
COUNTER = re.compile(r"^[0-9]{1,2}[.)] |(?:[(\[](?:[^\W\d]+ ?)?[0-9]{1,2}[)\]]|#[0-9]{1,2})\W*$")
ARABIC_ARTICLE = re.compile("^(?:[وفبك]?ال|لل)(?=...)")
LABEL = re.compile("[a-zα-ωа-я]")
HAS_UNSPACED = re.compile(f"[{UNSPACED}]")

Contrast = Literal["none", "swap", "rivals"]


class _PlainCharacters(dict[int, str]):
    """A table for `str.translate`, filled as characters are met."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        category = unicodedata.category(character)
        if category == "Cf" or IGNORED.match(character):
            plain = ""
        elif category == "Nd":
            plain = str(unicodedata.digit(character))
        elif category[0] in "LMN":
            plain = LOOKALIKES.get(character, character)
        elif category[0] == "S" or character == "#":
            plain = f" {character} "
        else:
            plain = " "
        self[code] = plain
        return plain


_PLAIN = _PlainCharacters()


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).casefold()


def _plain(folded: str) -> str:
    return unicodedata.normalize("NFC", folded.translate(_PLAIN))


def _listed(entries: str) -> frozenset[str]:
    return frozenset(_plain(_folded(entries)).split())


def _stem(word: str) -> str:
    if not word.isascii():
        word = ARABIC_ARTICLE.sub("", word)
    if len(word) > 3:
        word = word.removesuffix("ing" if len(word) > 6 else "").removesuffix("s").removesuffix("ed").removesuffix("e")
    return word[:STEM_LENGTH]


FILLERS, NEGATIONS = _listed(lexicon.FILLERS), _listed(lexicon.NEGATIONS)
POLES = [(_listed(one), _listed(other)) for one, other in lexicon.OPPOSITES]
PREFIXES = tuple(_listed(" ".join(lexicon.NEGATING_PREFIXES)))
NUMBER_WORDS = {
    word: str(value) for line in lexicon.NUMBERS.splitlines() for value, word in enumerate(line.split(), start=2)
}
_SPELT_NUMBERS = frozenset(NUMBER_WORDS)
_ALL_LISTED = FILLERS.union(NEGATIONS, NUMBER_WORDS, *(pole for poles in POLES for pole in poles))
_UNSPACED_LISTED = sorted(filter(HAS_UNSPACED.match, _ALL_LISTED), key=lambda word: (-len(word), word))
LISTED_IN_RUN = re.compile(f"({'|'.join(_UNSPACED_LISTED)})")
RUN = re.compile(f"([{UNSPACED}]+)")
IDEOGRAPH = re.compile("[\u3400-\u9fff\U00020000-\U0003ffff]")


@dataclass(frozen=True)
class ParsedText:
    """A text's words in order, with its stems, numbers and negation. `stems` leaves out filler words."""

    sequence: list[str]
    stems: frozenset[str]
    numbers: frozenset[str]
    negated: bool


class TextParser(dict[str, str]):
    """Parses texts. It remembers each word's stem, which is empty for a filler."""

    def __missing__(self, word: str) -> str:
        if word in FILLERS or not (word[0].isalnum() or len(word) > 1):
            stem = ""
        elif word in NEGATIONS:
            stem = "not"
        elif word[-1].isdigit():
            stem = word
        else:
            stem = NUMBER_WORDS.get(word) or _stem(word)
        self[word] = stem
        return stem

    def read(self, text: str) -> ParsedText:
        sequence, numbers = _cut(text)
        stems = frozenset(map(self.__getitem__, sequence)) - {""}
        numbers += [NUMBER_WORDS[word] for word in _SPELT_NUMBERS.intersection(sequence)]
        negated = "not" in stems and sum(map(NEGATIONS.__contains__, sequence)) % 2 == 1
        return ParsedText(sequence, stems, frozenset(numbers), negated)


def _cut(text: str) -> tuple[list[str], list[str]]:
    """A text's words in order, and the numbers among them."""
    # Without its typographic marks most English is ASCII, which is translated many times faster.
    folded = MARKS.sub(" ", _folded(text).replace("’", "'")).replace("can't", "cannot").replace("n't", " not")
    plain = _plain(folded)
    if not any(digit in plain for digit in "0123456789"):
        return _split(plain) or text.split(), []
    folded = re.sub(r"\d", lambda digit: str(int(digit[0])), folded)
    if len((bare := COUNTER.sub("", folded)).split()) >= 5:
        folded = bare
    parts = NUMBER.split(THOUSANDS.sub("", folded))
    words: list[str] = []
    for k, part in enumerate(parts):
        words += [part] if k % 2 else _split(_plain(part))
    return words, parts[1::2]


def _split(plain: str) -> list[str]:
    if plain.isascii() or not HAS_UNSPACED.search(plain):
        return plain.split()
    # Spaces and punctuation inside such writing are optional, so they must change nothing.
    joined = re.sub(f"(?<=[{UNSPACED}]) +(?=[{UNSPACED}])", "", plain)
    words: list[str] = []
    for k, part in enumerate(RUN.split(joined)):
        if k % 2:
            for piece in filter(None, LISTED_IN_RUN.split(part)):
                words += _pieces(piece)
        else:
            words += part.split()
    return words


def _pieces(run: str) -> list[str]:
    """What stands for words where there are no spaces: each ideograph, and overlapping letters between them."""
    if run in _ALL_LISTED:
        return [run]
    pieces = []
    for part in filter(None, re.split(f"({IDEOGRAPH.pattern})", run)):
        width = 3 if part[0] < "\u3040" else 2
        pieces += [part[k : k + width] for k in range(max(1, len(part) - width + 1))]
    return pieces


def contrast(one: ParsedText, other: ParsedText) -> Contrast:
    """How two texts differ. A "swap" changes one spot, to a synonym or an alternative: only ballots can tell which."""
    if one.negated != other.negated or (one.numbers and other.numbers and one.numbers != other.numbers):
        return "rivals"
    first, second = set(one.sequence), set(other.sequence)
    only_first, only_second = first - second, second - first
    if _opposed(only_first, only_second, first, second) or _opposed(only_second, only_first, second, first):
        return "rivals"
    shared = len(one.stems & other.stems)
    if len(only_first) == len(only_second) == 1:
        if all(LABEL.fullmatch(word) for word in only_first | only_second):
            return "rivals"
        if shared <= 1 and all(word not in FILLERS and _stem(word) not in one.stems for word in only_second):
            return "swap"
    if one.stems <= other.stems or other.stems <= one.stems or not _one_spot(one.sequence, other.sequence):
        return "none"
    if shared >= LONG_TEXT and len(one.stems ^ other.stems) <= 4 and not HAS_UNSPACED.search("".join(only_first)):
        return "none"
    return "swap"


def _opposed(only_first: set[str], only_second: set[str], first: set[str], second: set[str]) -> bool:
    """Whether the second text has the opposite of a word that only the first has."""
    for one, other in POLES:
        if only_first & one and only_second & other and not (first & other and second & one):
            return True
    prefixed = [word for word in only_second if word.startswith(PREFIXES)]
    roots = {word[len(prefix) :] for word in prefixed for prefix in PREFIXES if word.startswith(prefix)}
    return any(len(word) > 3 for word in roots & only_first)


def _one_spot(first: list[str], second: list[str]) -> bool:
    """Whether two texts are one frame around different middles."""
    first, second = ([word for word in words if word not in FILLERS] for words in (first, second))
    shortest = min(len(first), len(second))
    start = next((k for k in range(shortest) if first[k] != second[k]), shortest)
    end = next((k for k in range(shortest - start) if first[-1 - k] != second[-1 - k]), shortest - start)
    middle, other_middle = set(first[start : len(first) - end]), set(second[start : len(second) - end])
    return start + end > 0 and 3 * len(middle & other_middle) < max(min(len(middle), len(other_middle)), 1)
