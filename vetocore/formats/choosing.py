"""Choosing one of the questions or contests in a file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice

from vetocore.core.errors import VetocoreError, clip, plural
from vetocore.core.profile import Profile
from vetocore.formats.ballots import fold
from vetocore.formats.format import Opened
from vetocore.formats.options import ReadOptions, Unsettled

_MOST_LISTED, _MOST_TRIED = 25, 5


def read_chosen(opened: Opened, what: str, texts: Mapping[str, str], read: Callable[[Opened, str], Profile]) -> Profile:
    """Read the one that `question` means. `texts` has the wording of each by its key, which `read` is given."""
    wanted = opened.options.get("question")
    found = list(texts) if wanted is None else _matching(wanted, texts)
    if len(found) == 1:
        if len(texts) > 1:
            opened.notes.append(f"Of {len(texts)} {what}s, this is '{clip(texts[found[0]], 140)}'.")
        return read(opened, found[0])

    suggestions, meanings = [], []
    for number, key in enumerate(islice(texts, _MOST_TRIED), 1):
        options: ReadOptions = {**opened.options, "question": str(number)}
        try:
            profile = read(replace(opened, options=options, notes=[]), key)
        except VetocoreError:
            continue
        suggestions.append(options)
        meanings.append(f"{plural(profile.voter_count, 'voter')} and {plural(profile.statement_count, 'statement')}")
    listed = [f"{k}. '{clip(text, 140)}'" for k, text in enumerate(islice(texts.values(), _MOST_LISTED), 1)]
    if len(texts) > _MOST_LISTED:
        listed.append(f"and {len(texts) - _MOST_LISTED} more")
    if wanted is None:
        problem = f"The file has several {what}s"
    else:
        problem = f"'{clip(wanted)}' does not single out one of the {what}s"
    raise Unsettled(f"{problem}: {', '.join(listed)}. Choose one with `question`.", suggestions, meanings)


def _matching(wanted: str, texts: Mapping[str, str]) -> list[str]:
    """By number, by key or whole text, or else by part of the text."""
    by_number = {str(number): key for number, key in enumerate(texts, 1)}
    if wanted in by_number:
        return [by_number[wanted]]
    whole = [key for key, text in texts.items() if fold(wanted) in (fold(key), fold(text))]
    if whole or wanted.isdecimal():
        return whole
    return [key for key, text in texts.items() if fold(wanted) in fold(text)]
