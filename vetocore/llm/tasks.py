"""A question for a model, and its wording."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from vetocore import prompts
from vetocore.formats.text import dump_json
from vetocore.llm.settings import Model, tokens_in


@dataclass(frozen=True)
class Task:
    """One question. Users' text goes only in `data`. `label` tells apart draws that would otherwise look the same.

    `name` is the prompt's template, and `values` fill it in. `properties` is the schema of each field of the reply.
    A task that `ranks` statements is worth a little reasoning.
    """

    name: str
    label: object
    data: dict[str, Any]
    properties: dict[str, Any]
    values: dict[str, Any]
    ranks: bool = False


def schema_object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties), "additionalProperties": False}


def check_task(label: object, texts: list[Any]) -> Task:
    """A question whose answer does not matter: only whether the endpoint takes these texts, and how it counts them."""
    return Task("check", label, {"texts": texts}, {"ok": {"type": "boolean"}}, {})


@dataclass(frozen=True)
class Prompt:
    """A task in words. `reply_limit` is the most tokens that its reply may take."""

    task: Task
    instructions: str
    material: str
    reply_limit: int | None

    @classmethod
    def of(cls, task: Task, model: Model) -> "Prompt":
        instructions = prompts.render(task.name, model.prompts, **task.values)
        # With "<" escaped, no text inside can close the tag; JSON's quoting keeps one statement from posing as two.
        data = dump_json(task.data).replace("<", "\\u003c")
        framed = prompts.render("frame", model.prompts, task=instructions)
        return cls(task, framed, f"<data>{data}</data>", model.max_output_tokens)

    @property
    def tokens(self) -> int:
        return tokens_in(self.instructions) + tokens_in(self.material)

    @property
    def schema(self) -> dict[str, Any]:
        return schema_object(self.task.properties)

    def adding(self, template: str, model: Model, **values: Any) -> "Prompt":
        """With more instructions. They are no message of their own, since Ollama drops earlier ones to make room."""
        more = prompts.render(template, model.prompts, **values)
        return replace(self, instructions=f"{self.instructions}\n\n{more}")

    def request(self, model: Model, schema: dict[str, Any] | None) -> dict[str, Any]:
        request: dict[str, Any] = {
            "model": model.name,
            "messages": [{"role": "system", "content": self.instructions}, {"role": "user", "content": self.material}],
        }
        if schema:
            named = {"name": self.task.name, "strict": True, "schema": schema}
            request["response_format"] = {"type": "json_schema", "json_schema": named}
        if model.temperature is not None:
            request["temperature"] = model.temperature
        if model.reasoning_effort is not None:
            request["reasoning_effort"] = model.reasoning_effort
        return request

    def key(self, model: Model) -> str:
        """What its replies are stored under, whatever form the endpoint took it in.

        Any change to `request`, even to the order of its keys, loses stored replies.
        """
        return hashlib.sha256(dump_json([str(self.task.label), self.request(model, self.schema)]).encode()).hexdigest()
