"""A tool's definition, with a schema flat enough for every major client."""

import inspect
from collections.abc import Callable
from typing import Any, Literal

from vetocore.deliberation.desk import Result, arguments_of

# reads: changes nothing. sets: repeating it changes nothing more. adds: each call adds. removes: it takes away.
Effect = Literal["reads", "sets", "adds", "removes"]
SOURCE = "Who gave it. person: only their real answer. model: simulated"
_KEPT = ("type", "description", "enum", "items", "properties", "required")


class Tool:
    """`notes` describe arguments. `model` marks a tool that may send text to the configured model."""

    def __init__(
        self, function: Callable[..., Result], effect: Effect, description: str, model: bool = False, /, **notes: str
    ) -> None:
        self.name, self.function, self.description = function.__name__, function, description
        self._effect, self._model, self._notes = effect, model, notes

    def definition(self) -> dict[str, Any]:
        schema = arguments_of(self.function).json_schema()
        flat = _flatten(schema, schema.get("$defs", {}))
        for name, parameter in inspect.signature(self.function).parameters.items():
            if parameter.default not in (parameter.empty, None, "", False):
                flat["properties"][name]["default"] = parameter.default
        for name, note in self._notes.items():
            flat["properties"][name]["description"] = note
        hints = {"readOnlyHint": self._effect == "reads", "openWorldHint": self._model}
        if self._effect != "reads":
            hints |= {"destructiveHint": self._effect == "removes", "idempotentHint": self._effect != "adds"}
        return {
            "name": self.name,
            "description": self.description,
            "inputSchema": flat,
            "outputSchema": {"type": "object"},
            "annotations": hints,
        }


def _flatten(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """No references, unions or constants: some clients refuse them. The use case still checks everything."""
    while "anyOf" in node or "$ref" in node:
        inner = node["anyOf"][0] if "anyOf" in node else definitions[node["$ref"].rpartition("/")[2]]
        node = {k: v for k, v in inner.items() if k != "description" or "anyOf" in node} | {
            k: v for k, v in node.items() if k not in ("anyOf", "$ref")
        }
    flat = {key: node[key] for key in _KEPT if key in node}
    if "items" in flat:
        flat["items"] = _flatten(flat["items"], definitions)
    if "properties" in flat:
        flat["properties"] = {name: _flatten(value, definitions) for name, value in flat["properties"].items()}
    return flat
