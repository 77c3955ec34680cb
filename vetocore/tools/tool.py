"""A tool's definition: its name, description, schemas and hints."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cached_property
from typing import Any, Literal, get_type_hints

from vetocore.deliberation.in_chat.asking import Asked
from vetocore.tools.input_schema import LITERAL, Schema, input_schema
from vetocore.tools.output_schema import output_schema

# reads: changes nothing. sets: repeating it changes nothing more. adds: each call adds. removes: it takes away.
# replaces: each call adds, and may take away.
Effect = Literal["reads", "sets", "adds", "removes", "replaces"]
_COMMON_NOTES = {
    # Agent libraries do not pass the server's instructions on, so the rule stands here too.
    "source": "Never invent a person's answer. person: relayed as they said it. model: simulated",
    "opinion_source": "Who gave the words, if not source",
    "unlisted": "What statements left out of a ranking count as",
    "offset": "The last result's next_offset",
    "limit": "Most items; allows a larger page",
    "estimate_only": "Only estimate calls and tokens",
    "max_calls": "Budget of model calls; work done is kept",
    "bound": "tight needs far fewer questions for the same guarantee",
    "delta": "The chance that the guarantee fails, such as 0.05",
    "max_statements": "Most statements in one question. About 7 suits people",
    LITERAL: "Arguments whose 0 or false you mean",
}


class Tool:
    """A use case, described for a model.

    Args:
        function: The use case, which gives the tool its name and schemas.
        effect: What a call does to stored state.
        description: What the model is told of the tool.
        model: Whether it may send text to the configured model.
        notes: A description for each argument that needs one. A note on `ask_user` adds that argument, which the
            server handles itself, since it needs a client.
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

    @cached_property
    def input_schema(self) -> Schema:
        schema = input_schema(self.function)
        if self.asks_user:
            schema["properties"]["ask_user"] = {"type": "string"}
        for name, note in (_COMMON_NOTES | self._notes).items():
            if name in schema["properties"]:
                schema["properties"][name]["description"] = note
        return schema

    def definition(self) -> dict[str, Any]:
        """The tool's entry in `tools/list`."""
        returns = get_type_hints(self.function)["return"]
        if self.asks_user:
            returns = returns | Asked
        hints = {"readOnlyHint": self._effect == "reads", "openWorldHint": self._model}
        if self._effect != "reads":
            hints["destructiveHint"] = self._effect in ("removes", "replaces")
        if self._effect in ("sets", "removes"):
            hints["idempotentHint"] = True  # The protocol's default is false.
        return {
            "name": self.name,
            "description": self.description,
            "inputSchema": deepcopy(self.input_schema),
            "outputSchema": output_schema(returns),
            "annotations": hints,
        }
