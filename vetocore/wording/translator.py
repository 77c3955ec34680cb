"""Looking sentences up in the catalogue, and filling them in.

The catalogue has a folder a language, with a file for each area of the product. English is the original. A value in an
entry may name how it is shown, as in `{share:percent}`: see `Translator.format_field`.
"""

import re
import tomllib
from collections.abc import Callable, Iterable
from copy import copy
from datetime import UTC, datetime
from functools import cache, cached_property
from importlib.resources import files
from string import Formatter
from typing import TYPE_CHECKING, Any, Self

from vetocore.core.errors import unknown
from vetocore.wording.text import percent, percent_at_most, shorten, whole_percent

if TYPE_CHECKING:
    from babel import Locale

ORIGINAL = "en"
# A table holds plural forms.
Entries = dict[str, str | dict[str, str]]
# The most characters in each kind of quotation.
QUOTE_LENGTHS = {"brief": 130, "quote": 500, "whole": 2_000}
_SHARES: dict[str, Callable[[float], str]] = {"percent": whole_percent, "exact": percent, "at_most": percent_at_most}
_STOPS = tuple(".!?…。！？؟")
_CATALOGUE = files("vetocore.wording") / "catalogue"
_WISH = re.compile(r"\s*([a-z]{2,3})(?:-[\w-]*)?\s*(?:;\s*q\s*=\s*([01](?:\.[0-9]*)?))?\s*")


class Translator(Formatter):
    """One language's words. Call it with a key for a text. An entry with plural forms is chosen by `count`."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.is_translation = code != ORIGINAL
        self._quoted: Callable[[str, int], str] = shorten
        self._of_people = True

    @cached_property
    def entries(self) -> Entries:
        entries: Entries = {}
        for area in (_CATALOGUE / self.code).iterdir():
            entries |= tomllib.loads(area.read_text("utf-8"))
        return entries

    @cached_property
    def locale(self) -> "Locale":
        from babel import Locale

        return Locale.parse(self.code)

    @cached_property
    def direction(self) -> str:
        return self.locale.text_direction

    def __call__(self, key: str, /, **values: float | str) -> str:
        entry = self.entries.get(key) or languages()[ORIGINAL].entries[key]
        if isinstance(entry, dict):
            entry = entry.get(self._plural_form(int(values["count"])), entry["other"])
        return self.vformat(entry, (), values) if values else entry

    def _plural_form(self, count: int) -> str:
        if self.is_translation:
            return self.locale.plural_form(count)
        return "one" if count == 1 else "other"  # Loading Babel would slow every command down.

    def format_field(self, value: Any, format_spec: str) -> str:
        """Show one value.

        `brief`, `quote` and `whole` quote a user's text; with a full stop after them, they end a sentence. `percent`,
        `exact` and `at_most` give a share in whole points, to a tenth of one, or rounded up. A noun that has an entry
        `n_NOUN`, such as `people`, counts something. Anything else is as in `str.format`.
        """
        if length := QUOTE_LENGTHS.get(format_spec.removesuffix(".")):
            needs_stop = format_spec.endswith(".") and not shorten(value, length).endswith(_STOPS)
            return self("quotation", text=self._quoted(value, length)) + "." * needs_stop
        if format_spec == "people" and not self._of_people:
            format_spec = "voters"
        if format_spec and f"n_{format_spec}" in languages()[ORIGINAL].entries:
            return self(f"n_{format_spec}", count=value)
        if format_spec in _SHARES:
            return self._decimal(_SHARES[format_spec](value))
        if isinstance(value, int) and not format_spec and value >= 1000:
            return self._grouped(value)
        shown = format(value, format_spec)
        return self._decimal(shown) if isinstance(value, float) else shown

    def _grouped(self, number: int) -> str:
        if not self.is_translation:
            return f"{number:,}"
        from babel.numbers import format_decimal

        return format_decimal(number, locale=self.locale)

    def _decimal(self, number: str) -> str:
        if not self.is_translation:
            return number
        from babel.numbers import get_decimal_symbol

        return number.replace(".", get_decimal_symbol(self.locale))

    def quoting(self, quoted: Callable[[str, int], str]) -> Self:
        """The same language, in which `quoted(text, length)` gives what stands inside a quotation's marks."""
        other = copy(self)
        other.entries, other._quoted = self.entries, quoted
        return other

    def of_people(self, known: bool) -> Self:
        """The same language, in which `people` are called voters unless it is `known` that people answered."""
        other = copy(self)
        other.entries, other._of_people = self.entries, known
        return other

    def join(self, parts: Iterable[str]) -> str:
        """The parts as "a, b, and c"."""
        from babel.lists import format_list

        return format_list(list(parts), locale=self.locale)

    def listed(self, prefix: str, names: Iterable[str]) -> str:
        """The entries with this prefix and these names, joined."""
        return self.join(self(prefix + name) for name in names)

    def moment(self, time: datetime) -> str:
        """A time in UTC. The server does not know the reader's time zone, but the page's script does."""
        from babel.dates import format_datetime

        return format_datetime(time.astimezone(UTC), "d MMM y, HH:mm 'UTC'", locale=self.locale)


@cache
def languages() -> dict[str, Translator]:
    """Every language by its code, with the original first."""
    codes = sorted((path.name for path in _CATALOGUE.iterdir()), key=lambda code: (code != ORIGINAL, code))
    return {code: Translator(code) for code in codes}


def translator(language: str | None = None) -> Translator:
    """The language that a caller named by a code such as de or de-AT. English if they named none."""
    code = re.split("[-_]", (language or ORIGINAL).lower())[0]
    if code not in languages():
        raise unknown("language", language, languages())
    return languages()[code]


def best_language(accept_language: str) -> Translator:
    """The language that best fits a browser's Accept-Language header."""
    best, best_weight = ORIGINAL, 0.0
    for wish in accept_language.lower().split(","):
        match = _WISH.fullmatch(wish)
        if match and match[1] in languages() and float(match[2] or 1) > best_weight:
            best, best_weight = match[1], float(match[2] or 1)
    return languages()[best]
