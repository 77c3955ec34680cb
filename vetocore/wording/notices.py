"""Notices as sentences."""

from collections.abc import Iterable

from vetocore.core.notices import Notice
from vetocore.wording.translator import Translator, translator


def said(notices: Iterable[Notice], t: Translator | None = None, **shared: str) -> list[str]:
    """Each notice as a sentence, in English unless a translator is given. Any of them may use the `shared` values."""
    t = t or translator()
    return [t(each.code, **shared, **each.values) for each in notices]


def paragraph(*sentences: str) -> str:
    """The sentences that are not empty, in a row."""
    return " ".join(filter(None, sentences))
