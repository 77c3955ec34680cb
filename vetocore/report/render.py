"""Templates. HTML is escaped by default; Markdown passes users' text through the `md` filter."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import plural
from vetocore.core.estimate.figures import tally
from vetocore.results.wording import PLACE_SCALE
from vetocore.wording.text import percent, printable, shorten, whole_percent

if TYPE_CHECKING:
    import jinja2


def markdown_text(text: str) -> str:
    escaped = re.sub(
        r"[\\`*_\[\]|#~$]|:(?=//)|(?<=www)\.|^[-+=]|(?<=^\d)[.)]", r"\\\g<0>", printable(" ".join(text.split()))
    )
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def isolated(sentence: str) -> str:
    """As HTML in which a quotation keeps its own direction, and cannot reorder the words around it."""
    from markupsafe import Markup, escape

    return Markup(re.sub("“(.*?)”", r"“<bdi>\1</bdi>”", str(escape(printable(sentence)))))


def epsilon_text(low: float, high: float) -> str:
    def short(value: float) -> str:
        return f"{value:.2g}" if 0 < value < 0.001 else f"{round(value, 3):g}"

    return short(high) if low == high else f"{short(low)} to {short(high)}"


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
    made.filters |= {"md": markdown_text, "percent": percent, "plural": plural}
    made.filters |= {"isolated": isolated, "shorten": shorten, "whole_percent": whole_percent}
    made.globals |= {"epsilon": epsilon_text, "tally": tally, "place_scale": PLACE_SCALE}
    return made


def render(template: str, /, **values: Any) -> str:
    return environment("vetocore.report").get_template(template).render(values)
