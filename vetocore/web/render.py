"""The pages' templates, with the report's filters and templates beside them."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from vetocore.report.render import environment
from vetocore.wording.translator import Translator, languages

if TYPE_CHECKING:
    import jinja2

_QUESTION = "QUESTION_ID"


@cache
def _templates() -> "jinja2.Environment":
    # By default, every use of a template asks the disk whether it has changed.
    made = environment("vetocore.web", "vetocore.report").overlay(auto_reload=False)
    made.globals |= {"language_menu": language_menu, "rating_buttons": rating_buttons}
    return made


def render(template: str, /, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def language_menu(t: Translator, here: Callable[..., str]) -> str:
    """The HTML of a page's links to itself in each language. `here` gives the page's address."""
    return _language_menu(t.code, tuple(here(lang=code) for code in languages()))


@lru_cache(maxsize=256)
def _language_menu(language: str, links: tuple[str, ...]) -> str:
    """Every tap's page has one of the same few, so they are kept."""
    each = zip(languages().values(), links, strict=True)
    return render("parts/languages.html", t=languages()[language], links=each)


def rating_buttons(t: Translator, question: int) -> str:
    """The HTML of the scale's buttons for one question. Only its id differs from one tap to the next."""
    return _rating_buttons(t.code).replace(_QUESTION, str(question))


@cache
def _rating_buttons(language: str) -> str:
    return render("parts/ratings.html", t=languages()[language], question=_QUESTION)
