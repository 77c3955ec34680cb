"""The one error that users see, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class VetocoreError(ValueError):
    """Something the caller can fix. The message names the cause and the fix.

    Options are named in `backticks`; the command shows them as its flags.
    """


class NoWinnerYet(VetocoreError):
    """The answers are too few to choose from. `ask_about` holds the ids of the statements most worth asking about."""

    def __init__(self, message: str, ask_about: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.ask_about = list(ask_about)


def clip(value: object, length: int = 60) -> str:
    """A user's value, short enough to quote."""
    text = str(value)
    return text if len(text) <= length else text[: length - 1] + "…"


def some(values: Iterable[object], most: int = 8, length: int = 60) -> str:
    """The first few values, as a phrase."""
    first = [clip(value, length) for value in islice(values, most + 1)]
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def unknown(kind: str, name: object, choices: Iterable[str]) -> VetocoreError:
    known = list(choices)
    close = get_close_matches(clip(name), known, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return VetocoreError(f"Unknown {kind} '{clip(name)}'.{hint} Choose from: {some(known, 30)}.")
