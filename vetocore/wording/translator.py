"""The pages' own words. Each language is one file in catalogue/, and English is the original."""

import re
import tomllib
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files

from babel import Locale
from babel.dates import format_datetime
from babel.lists import format_list
from babel.numbers import format_decimal

ORIGINAL = "en"
_WISH = re.compile(r"\s*([a-z]{2,3})(?:-[\w-]*)?\s*(?:;\s*q\s*=\s*([01](?:\.[0-9]*)?))?\s*")


class Translator:
    """Call it with a key for a text. An entry with plural forms takes `count`."""

    def __init__(self, code: str, entries: dict[str, str | dict[str, str]]) -> None:
        self.code, self.entries = code, entries
        self.locale = Locale.parse(code)
        self.direction = self.locale.text_direction
        self.is_translation = code != ORIGINAL

    def __call__(self, key: str, /, **values: int | str) -> str:
        entry = self.entries[key]
        if isinstance(entry, dict):
            entry = entry.get(self.locale.plural_form(int(values["count"])), entry["other"])
        if not values:
            return entry
        return entry.format_map({name: self._shown(value) for name, value in values.items()})

    def _shown(self, value: int | str) -> str:
        if isinstance(value, int) and value >= 1000:
            return format_decimal(value, locale=self.locale)
        return str(value)

    def listed(self, prefix: str, names: Iterable[str]) -> str:
        """The entries with this prefix and these names, as "a, b, and c"."""
        return format_list([self(prefix + name) for name in names], locale=self.locale)

    def moment(self, time: datetime) -> str:
        """The server does not know the reader's time zone. The page's script does."""
        return format_datetime(time.astimezone(UTC), "d MMM y, HH:mm 'UTC'", locale=self.locale)


@cache
def languages() -> dict[str, Translator]:
    """By code, with the original first."""
    paths = {path.name: path / "pages.toml" for path in (files("vetocore.wording") / "catalogue").iterdir()}
    codes = sorted(paths, key=lambda code: (code != ORIGINAL, code))
    return {code: Translator(code, tomllib.loads(paths[code].read_text("utf-8"))) for code in codes}


def best_language(accept_language: str) -> Translator:
    best, best_weight = ORIGINAL, 0.0
    for wish in accept_language.lower().split(","):
        match = _WISH.fullmatch(wish)
        if match and match[1] in languages() and float(match[2] or 1) > best_weight:
            best, best_weight = match[1], float(match[2] or 1)
    return languages()[best]
