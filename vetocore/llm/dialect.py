"""The form in which an endpoint takes requests, learnt from what it refuses.

If it refuses the schema, we try one without bounds, then JSON mode, then plain text, and remember what worked. Every
reply is checked either way. If it refuses the effort that we chose, that is dropped, and if it refuses the name of the
length limit, the other name is tried.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any
from urllib.parse import urlsplit

from vetocore.formats.text import dump_json
from vetocore.llm.failures import ABOUT_EFFORT, ABOUT_THE_FORM, ABOUT_THE_LIMIT, mentions
from vetocore.llm.settings import Model
from vetocore.llm.tasks import Prompt

RANKING_EFFORT = "low"
_BOUNDS = ("minItems", "maxItems", "minimum", "maximum")


class ReplyFormat(Enum):
    """How the reply's form is asked for, strictest first."""

    STRICT = "a strict JSON schema"
    LOOSE = "a JSON schema without bounds"
    JSON = "JSON mode"
    TEXT = "plain text"


_LOOSER = {
    ReplyFormat.STRICT: ReplyFormat.LOOSE,
    ReplyFormat.LOOSE: ReplyFormat.JSON,
    ReplyFormat.JSON: ReplyFormat.TEXT,
}


@dataclass(frozen=True)
class Dialect:
    """How to word a request so that one endpoint takes it.

    `other_limit` is whether it refused the name that we first gave the reply's length limit.
    """

    form: ReplyFormat = ReplyFormat.STRICT
    takes_effort: bool = True
    other_limit: bool = False

    def request(self, prompt: Prompt, model: Model) -> dict[str, Any]:
        if self.form is ReplyFormat.STRICT:
            request = prompt.request(model, prompt.schema)
        else:
            # The codes are in the prompt already.
            stated = dump_json({"title": prompt.task.name, **_without(prompt.schema, ["enum"])})
            schema = _without(prompt.schema, _BOUNDS) if self.form is ReplyFormat.LOOSE else None
            request = prompt.adding("form", model, schema=stated).request(model, schema)
        if self.form is ReplyFormat.JSON:
            request["response_format"] = {"type": "json_object"}
        if prompt.reply_limit is not None:
            request[self._limit_name(model)] = prompt.reply_limit
        if self._adds_effort(prompt, model):
            request["reasoning_effort"] = RANKING_EFFORT
        return request

    def after_refusal(self, said: str, prompt: Prompt, model: Model) -> "Dialect | None":
        """The dialect to try next, if there is one. What the user set is never dropped."""
        adds_effort = self._adds_effort(prompt, model)
        # Some models take a temperature only when they do not reason.
        if adds_effort and mentions(f"{ABOUT_EFFORT}|temperature", said):
            return replace(self, takes_effort=False)
        if prompt.reply_limit is not None and not self.other_limit and mentions(ABOUT_THE_LIMIT, said):
            return replace(self, other_limit=True)
        if not mentions(ABOUT_THE_FORM, said):
            if mentions(f"{ABOUT_EFFORT}|temperature|{ABOUT_THE_LIMIT}", said):
                return None
            if adds_effort:
                return replace(self, takes_effort=False)
        if self.form is ReplyFormat.TEXT:
            return None
        return replace(self, form=_LOOSER[self.form])

    def _adds_effort(self, prompt: Prompt, model: Model) -> bool:
        return prompt.task.ranks and self.takes_effort and model.reasoning_effort is None

    def _limit_name(self, model: Model) -> str:
        """OpenAI refuses the old name aloud, but Ollama ignores the new one in silence, so others get the old first."""
        host = urlsplit(model.base_url or "https://api.openai.com").hostname or ""
        names = ["max_tokens", "max_completion_tokens"]
        if host.endswith((".openai.com", ".openai.azure.com")):
            names.reverse()
        return names[1] if self.other_limit else names[0]


def _without(schema: dict[str, Any], keywords: Collection[str]) -> dict[str, Any]:
    kept = {name: value for name, value in schema.items() if name not in keywords}
    if "items" in kept:
        kept["items"] = _without(kept["items"], keywords)
    if "properties" in kept:
        kept["properties"] = {name: _without(field, keywords) for name, field in kept["properties"].items()}
    return kept
