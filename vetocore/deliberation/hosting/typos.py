"""Mending a typo in a statement or the topic. The answers stay, so only a slip of the fingers may be mended."""

import re
from unicodedata import east_asian_width

from vetocore.core import limits
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.group.adding import same_text
from vetocore.deliberation.round import winner
from vetocore.deliberation.round.evidence import MENDED_EVENT
from vetocore.deliberation.round.group import Group
from vetocore.store.transaction import Transaction

# In shorter words, one letter is often the whole point: "Plan A", "Plan B".
SHORTEST_MISTYPED_WORD = 4
# Swapped letters ("teh") are a slip in a shorter word too, though not in "on" and "no".
SHORTEST_SWAPPED_WORD = 3
# The organiser may mend this many words, and in a long word two slips.
MOST_WORDS_MENDED, SHORTEST_WORD_WITH_TWO_SLIPS = 3, 8
# Spaces and punctuation, but for any beside a digit: "1.5" is not "15".
_SEPARATORS = re.compile(r"(?<!\d)[\s.,;:!?'’\"“”«»()\-،؛؟。，、]+(?!\d)|[\s.!?]+$")


class MoreThanATypo(VetocoreError):
    """The new wording may mean something else, so the answers about the old one must not pass to it."""

    def __init__(self) -> None:
        super().__init__(
            "That changes more than a typo, and people answered about the old wording. Add the new wording as a "
            "statement, and withdraw the old one."
        )


class AlreadyListed(VetocoreError):
    """Another statement has that wording."""


def mend_typo(tx: Transaction, group: Group, statement_id: str | None, text: str) -> None:
    """Put `text` in place of a statement's or, with no statement, the topic's. The transcript keeps both wordings."""
    number = group.statement(statement_id) if statement_id else None
    old = group.row.topic if number is None else group.statements[number].text
    text = limits.check_text(text, "The new wording", limits.TOPIC_BYTES if number is None else limits.TEXT_BYTES)
    if text == old:
        return
    # Against the first wording, or small steps could add up to any change.
    if not differ_by_typos(first_wordings(tx, group.id).get(number, old), text):
        raise MoreThanATypo
    if number is None:
        tx.deliberations.set_topic(group.id, text)
    else:
        for other in group.statements.values():
            if other.number != number and same_text(other.text) == same_text(text):
                raise AlreadyListed(f"s{other.number} already has that wording. Merge the two instead.")
        tx.statements.set_text(group.id, number, text)
        tx.proposals.set_text_of_approved(group.id, number, text)
    if result := tx.rounds.find(group.id, group.round):
        winner.reword(tx, result, old, text)
    tx.transcript.log(group.id, MENDED_EVENT, statement=number, was=old, now=text)


def first_wordings(tx: Transaction, deliberation: int) -> dict[int | None, str]:
    """How each mended statement read at first, by its number. The topic's is under None."""
    events = tx.transcript.since(deliberation, 0, "", [MENDED_EVENT])
    return {event.detail["statement"]: event.detail["was"] for event in reversed(events)}


def differ_by_typos(old: str, new: str) -> bool:
    """Whether two texts differ only in case, spaces, punctuation and a slip in each of a few words."""
    old_words, new_words = (_SEPARATORS.sub(" ", same_text(text).casefold()).split() for text in (old, new))
    if len(old_words) != len(new_words):
        return "".join(old_words) == "".join(new_words) and re.findall(r"\d+", old) == re.findall(r"\d+", new)
    differing = [(a, b) for a, b in zip(old_words, new_words, strict=True) if a != b]
    return len(differing) <= MOST_WORDS_MENDED and all(_is_slip(a, b) or _is_double_slip(a, b) for a, b in differing)


def differ_by_one_typo(old: str, new: str) -> bool:
    """Whether two texts differ only in case, in a final stop, or by one slip in the letters of one word."""
    old_words, new_words = (same_text(text).casefold().rstrip(".!").split() for text in (old, new))
    if len(old_words) != len(new_words):
        return False
    differing = [(a, b) for a, b in zip(old_words, new_words, strict=True) if a != b]
    return not differing or (len(differing) == 1 and _is_slip(*differing[0]))


def _is_slip(a: str, b: str) -> bool:
    """Whether one letter was added, dropped or mistyped, or two were swapped."""
    length = max(len(a), len(b))
    a, b = _differing_parts(a, b)
    # A digit, or a character that is a word by itself, changes the meaning.
    if not all(letter.isalpha() and east_asian_width(letter) != "W" for letter in a + b):
        return False
    if len(a) == 2 and a == b[::-1]:
        return length >= SHORTEST_SWAPPED_WORD
    return max(len(a), len(b)) == 1 and length >= SHORTEST_MISTYPED_WORD


def _is_double_slip(a: str, b: str) -> bool:
    """Whether long words differ only in which letters are doubled, as in "acomodate"."""
    single_a, single_b = (re.sub(r"([^\W\d])\1", r"\1", word) for word in (a, b))
    return single_a == single_b and len(single_a) >= SHORTEST_WORD_WITH_TWO_SLIPS


def _differing_parts(a: str, b: str) -> tuple[str, str]:
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    while a and b and a[-1] == b[-1]:
        a, b = a[:-1], b[:-1]
    return a, b
