"""Templates. HTML is escaped by default; Markdown passes users' text through the `md` filter."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any
from unicodedata import bidirectional

from vetocore.core.errors import plural
from vetocore.core.result import Result
from vetocore.wording.card import Card, card
from vetocore.wording.text import printable, shorten
from vetocore.wording.translator import Translator

if TYPE_CHECKING:
    import jinja2


def markdown_text(text: str) -> str:
    escaped = re.sub(
        r"[\\`*_\[\]|#~$]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)[.)]", r"\\\g<0>", printable(" ".join(text.split()))
    )
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def isolating(t: Translator) -> Translator:
    """The language for a page, in which a quotation keeps its own direction and cannot reorder the words around it."""

    def isolated(text: str, length: int) -> str:
        shown = printable(shorten(text, length))
        if t.direction == "rtl" or any(bidirectional(each) in ("R", "AL") for each in shown):
            return f"\N{FIRST STRONG ISOLATE}{shown}\N{POP DIRECTIONAL ISOLATE}"
        return shown

    return t.quoting(isolated)


def result_card(result: Result, t: Translator) -> Card:
    """A result's card, for the macros in card.html."""
    return card(result, isolating(t))


@cache
def environment(*packages: str) -> "jinja2.Environment":
    """For the templates of these packages."""
    import jinja2

    made = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in packages]),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    made.filters |= {"md": markdown_text, "plural": plural, "shorten": shorten}
    made.globals |= {"result_card": result_card}
    return made


def render(template: str, /, **values: Any) -> str:
    return environment("vetocore.report").get_template(template).render(values)
