"""Every prompt, as a template file. A file of the same name in the folder `VETOCORE_PROMPTS` overrides ours."""

import os
from functools import lru_cache
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from vetocore.core.errors import VetocoreError

if TYPE_CHECKING:
    import jinja2


@lru_cache(maxsize=8)
def _environment(folder: str) -> "jinja2.Environment":
    import jinja2

    if folder and not Path(folder).is_dir():
        raise VetocoreError(f"VETOCORE_PROMPTS names {folder}, which is not a folder. Correct or unset it.")
    loader = jinja2.FileSystemLoader([*filter(None, [folder]), Path(__file__).parent], encoding="utf-8-sig")
    return jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True)


def instructions(**values: str) -> str:
    """What the server tells its clients. Its variables are written `$name`, which keeps Jinja out of start-up."""
    own = Path(os.environ.get("VETOCORE_PROMPTS") or Path(__file__).parent) / "mcp_instructions.txt"
    text = (own if own.is_file() else Path(__file__).with_name(own.name)).read_text("utf-8-sig")
    return Template(text).safe_substitute(values).strip()


def sources(folder: str | None = None) -> dict[str, str]:
    """By name, the text of every template that a model may be sent, with the user's in place of ours."""
    environment = _environment(folder or os.environ.get("VETOCORE_PROMPTS", ""))
    assert environment.loader
    names = environment.list_templates(filter_func=lambda name: name.endswith(".j2") and not name.startswith("mcp_"))
    try:
        return {name.removesuffix(".j2"): environment.loader.get_source(environment, name)[0] for name in names}
    except UnicodeDecodeError as error:
        raise VetocoreError(f"A prompt template is faulty: {error}. Correct or remove it.") from None


def render(name: str, folder: str | None = None, /, **values: Any) -> str:
    import jinja2

    try:
        environment = _environment(folder or os.environ.get("VETOCORE_PROMPTS", ""))
        return environment.get_template(f"{name}.j2").render(values).strip()
    except (jinja2.TemplateError, UnicodeDecodeError) as error:
        raise VetocoreError(f"The prompt template {name}.j2 is faulty: {error}. Correct or remove it.") from None
