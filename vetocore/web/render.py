"""The pages' templates, with the report's filters and templates beside them."""

from functools import cache
from typing import TYPE_CHECKING, Any

from vetocore.report.render import environment

if TYPE_CHECKING:
    import jinja2


@cache
def _templates() -> "jinja2.Environment":
    # By default, every use of a template asks the disk whether it has changed.
    return environment("vetocore.web", "vetocore.report").overlay(auto_reload=False)


def render(template: str, /, **values: Any) -> str:
    return _templates().get_template(template).render(values)
