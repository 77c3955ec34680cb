"""A tool's definition, with a schema flat enough for every major client."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_type_hints

from vetocore.deliberation.in_chat.asking import Asked
from vetocore.deliberation.use_case import arguments_of
from vetocore.tools.output_schema import output_schema

# reads: changes nothing. sets: repeating it changes nothing more. adds: each call adds. removes: it takes away.
# replaces: each call adds, and may take away.
Effect = Literal["reads", "sets", "adds", "removes", "replaces"]
_COMMON = {
    "source": "Who gave it. person: a real person's own, relayed as they said it. model: simulated or imagined",
    "unlisted": "What the statements that a ranking leaves out count as",
    "seed": "The same seed gives the same result",
    "offset": "Where to go on from: the last result's next_offset",
    "limit": "Most items. Giving it allows a larger page",
    "estimate_only": "Return the expected calls and tokens, and send nothing",
    "max_calls": "Budget of model calls; the work is kept when it stops",
    "bound": "tight needs far fewer questions for the same guarantee",
    "delta": "The chance that the guarantee fails, such as 0.05",
    "max_statements": "Most statements in one question. About 7 suits people",
}
_KEPT = ("type", "description", "enum", "items", "properties", "required")


class Tool:
    """`notes` describe arguments. `model` marks a tool that may send text to the configured model.

    A note on `ask_user` adds that argument, which the server handles itself, since it needs a client.
    """

    def __init__(
        self,
        function: Callable[..., Mapping[str, Any]],
        effect: Effect,
        description: str,
        model: bool = False,
        /,
        **notes: str,
    ) -> None:
        self.name, self.function, self.description = function.__name__, function, description
        self._effect, self._model, self._notes = effect, model, notes
        self.asks_user = "ask_user" in notes

    def definition(self) -> dict[str, Any]:
        schema = arguments_of(self.function).json_schema()
        flat = _flatten(schema, schema.get("$defs", {}))
        for name, parameter in inspect.signature(self.function).parameters.items():
            if parameter.default not in (parameter.empty, None, "", False):
                flat["properties"][name]["default"] = parameter.default
        returns = get_type_hints(self.function)["return"]
        if self.asks_user:
            flat["properties"]["ask_user"] = {"type": "string"}
            returns = returns | Asked
        for name, note in (_COMMON | self._notes).items():
            if name in flat["properties"]:
                flat["properties"][name]["description"] = note
        hints = {"readOnlyHint": self._effect == "reads", "openWorldHint": self._model}
        if self._effect != "reads":
            hints["destructiveHint"] = self._effect in ("removes", "replaces")
            hints["idempotentHint"] = self._effect in ("sets", "removes")
        return {
            "name": self.name,
            "description": self.description,
            "inputSchema": flat,
            "outputSchema": output_schema(returns),
            "annotations": hints,
        }


def _flatten(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """No references, unions or constants: some clients refuse them. The use case still checks everything."""
    if "anyOf" in node:
        outer = {key: value for key, value in node.items() if key != "anyOf"}
        return _flatten({**node["anyOf"][0], **outer}, definitions)
    if "$ref" in node:
        # A class's docstring is for our readers, so it is not taken over.
        inner = definitions[node["$ref"].rpartition("/")[2]]
        merged = {**inner, "description": None, **node}
        return _flatten(
            {key: value for key, value in merged.items() if key != "$ref" and value is not None}, definitions
        )
    flat = {key: node[key] for key in _KEPT if key in node}
    if "items" in flat:
        flat["items"] = _flatten(flat["items"], definitions)
    if "properties" in flat:
        flat["properties"] = {name: _flatten(value, definitions) for name, value in flat["properties"].items()}
    return flat
