"""The language that a model writes in. It may be one that the catalogue lacks."""

from vetocore.core.errors import VetocoreError, clip
from vetocore.wording.translator import Translator, best_language


def language_name(code: str | None) -> str | None:
    """A language's name as a prompt gives it, such as "German (Austria)" for de-AT. None stays None."""
    if code is None:
        return None
    from babel import Locale, UnknownLocaleError

    try:
        return Locale.parse(code.replace("-", "_")).english_name
    except (ValueError, UnknownLocaleError):
        raise VetocoreError(
            f"Unknown language '{clip(code)}'. Give `language` as a code, such as de or pt-BR."
        ) from None


def nearest_translator(code: str | None) -> Translator:
    """The catalogue's words in this language, or in English if it lacks them."""
    return best_language((code or "").replace("_", "-"))
