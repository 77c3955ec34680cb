"""A model's reply, and the answer among its reasoning and prose."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from vetocore.core.errors import VetocoreError
from vetocore.formats.text import load_json
from vetocore.llm.settings import Model, tokens_in

REFUSED = "The model refused to answer. Reword the topic or the persona, or use another model."
CUT_OFF = "The model's reply was cut off at its length limit. Raise VETOCORE_MAX_OUTPUT_TOKENS or its context size."
_THOUGHT = "(?:think|thinking|thought|reasoning)"


@dataclass(frozen=True)
class Reply:
    """What a model said to one request. It is stored as it is, so its fields are part of the database's format.

    `problem` is set when the model refused or was cut off. `prompt_cut` is whether the model saw only part of the
    prompt, or None if that was not checked. `filtered` is whether a content filter kept the prompt from the model.
    """

    content: str
    problem: str | None
    input_tokens: int
    output_tokens: int
    prompt_cut: bool | None = None
    filtered: bool = False


FILTERED = Reply(
    "",
    "The endpoint's content filter refused the prompt. Reword or withdraw the text at fault, or use another model.",
    input_tokens=0,
    output_tokens=0,
    prompt_cut=False,
    filtered=True,
)


class InvalidReply(ValueError):
    """What is wrong with a reply. `detail` is for the model alone. Neither may quote the reply or a user."""

    def __init__(self, fault: str, detail: str) -> None:
        super().__init__(fault)
        self.detail = detail


def read_completion(completion: Any, model: Model, request_tokens: int) -> Reply:
    try:
        choice = completion["choices"][0]
        message = choice.get("message") or {}
        if not message and choice["finish_reason"] != "content_filter":
            raise KeyError("message")
        content = model.scrub(_text_of(message)).encode(errors="replace").decode()  # No lone surrogate can be stored.
        usage = completion.get("usage") or {}
        counted = int(usage.get("prompt_tokens") or 0)
        output_tokens = int(usage.get("completion_tokens") or tokens_in(content))
    except (KeyError, IndexError, TypeError, AttributeError, ValueError):
        raise VetocoreError(
            "The endpoint's reply is not a chat completion. Check OPENAI_BASE_URL; it usually ends in /v1."
        ) from None
    problem = None
    if message.get("refusal") or choice.get("finish_reason") == "content_filter":
        problem = REFUSED
    elif choice.get("finish_reason") == "length":
        problem = CUT_OFF
    if not counted:  # There is nothing to check.
        return Reply(content, problem, request_tokens, output_tokens, prompt_cut=False)
    return Reply(content, problem, counted, output_tokens)


def _text_of(message: dict[str, Any]) -> str:
    content = message.get("content") or ""
    if isinstance(content, list):
        content = "".join(part["text"] for part in content if part.get("type") == "text")
    if content.strip():
        return str(content)
    # Some servers apply the schema to the reasoning. An object in the middle of it is only a draft.
    reasoning = message.get("reasoning_content") or message.get("reasoning")
    if isinstance(reasoning, str) and reasoning.rstrip("` \r\n").endswith("}"):
        return reasoning
    return ""


def find_answer(content: str, keys: Collection[str]) -> dict[str, Any]:
    """The last JSON object with these keys that is not part of the model's thinking. One in a code fence goes first."""
    found: list[tuple[bool, dict[str, Any]]] = []
    thinking = fenced = False
    for piece in _pieces(content):
        if isinstance(piece, dict):
            if not thinking:
                found.append((fenced, piece))
        elif piece == "```":
            fenced = not fenced
        elif piece.startswith("</"):
            if not thinking:  # The opening tag was part of the server's prompt, so all so far was thought.
                found.clear()
            thinking = fenced = False
        else:
            thinking = True
    if not found:
        raise ValueError("it is not a JSON object")
    complete = [(in_fence, answer) for in_fence, answer in found if all(key in answer for key in keys)]
    in_fences = [(in_fence, answer) for in_fence, answer in complete if in_fence]
    return (in_fences or complete or found)[-1][1]


def _pieces(content: str) -> Iterator[str | dict[str, Any]]:
    """The fences, the tags around thought and the JSON objects, in order. A tag inside an object is only text."""
    marks = re.compile(rf'```|</?{_THOUGHT}>|\{{(?=\s*["}}])', re.IGNORECASE)
    position = 0
    while mark := marks.search(content, position):
        position = mark.end()
        if mark[0] != "{":
            yield mark[0]
            continue
        try:
            _, position = json.JSONDecoder().raw_decode(content, mark.start())
            yield load_json(content[mark.start() : position])
        except RecursionError:
            return
        except ValueError:
            continue
