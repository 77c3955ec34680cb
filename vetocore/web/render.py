"""The pages' templates. They extend the report's, so that both look alike."""

from typing import Any

from vetocore.report.render import environment


def render(template: str, /, **values: Any) -> str:
    return environment("vetocore.web", "vetocore.report").get_template(template).render(values)
