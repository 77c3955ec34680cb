"""Choosing one of the questions or contests in a file."""

from vetocore.core.errors import clip, some
from vetocore.formats.ballots import fold
from vetocore.formats.options import AmbiguousFile, Fix

_MOST_LISTED, _MOST_TRIED = 25, 5


def choose_one(what: str, texts: dict[str, str], wanted: str | None, notes: list[str]) -> str:
    """Give the key of the question or contest that `wanted` means. `texts` has the wording of each by its key."""
    found = list(texts) if wanted is None else _matching(wanted, texts)
    if len(found) == 1:
        if len(texts) > 1:
            notes.append(f"Of {len(texts)} {what}s, this is '{clip(texts[found[0]], 140)}'.")
        return found[0]
    listed = some((f"{k}. '{clip(text, 140)}'" for k, text in enumerate(texts.values(), 1)), _MOST_LISTED, 150)
    problem = f"'{clip(wanted)}' does not single out one of the" if wanted else "The file has several"
    fixes = [Fix({"question": str(k)}, f"'{clip(text, 50)}'") for k, text in enumerate(texts.values(), 1)]
    raise AmbiguousFile(f"{problem} {what}s: {listed}. Choose one with `question`.", fixes[:_MOST_TRIED])


def _matching(wanted: str, texts: dict[str, str]) -> list[str]:
    """Find keys by number, by key or whole text, or else by part of the text."""
    numbered = [key for number, key in enumerate(texts, 1) if str(number) == wanted]
    whole = numbered or [key for key, text in texts.items() if fold(wanted) in (fold(key), fold(text))]
    if whole or wanted.isdecimal():
        return whole
    return [key for key, text in texts.items() if fold(wanted) in fold(text)]
