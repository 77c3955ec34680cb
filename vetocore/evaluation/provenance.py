"""What a result records of how it was made. It never holds a key.

It is a key in JSON, a comment in LaTeX, a column in the first row of a CSV file, the metadata of a plot, and the
`attrs` of a DataFrame. Where no `reasoning_effort` was set, `effort_sent` is "low", or "low for rankings" if the model
had other work too, or None if none was sent.
"""

import hashlib
import importlib
import inspect
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, TypedDict
from urllib.parse import urlsplit

import numpy as np

from vetocore import prompts
from vetocore.core.profile import Profile
from vetocore.llm.settings import Model

# How far a function's hash follows the values that it holds, which may be large or refer to each other.
_DEPTH = 5


class ModelRecord(TypedDict):
    """A model as it was used. `prompts` is the hash of one of the provenance's sets of prompts.

    `reasoning_effort` is the setting, and `effort_sent` is what the requests asked for.
    """

    name: str
    endpoint: str
    temperature: float | None
    reasoning_effort: str | None
    effort_sent: str | None
    max_output_tokens: int | None
    attempts: int
    roles: list[str]
    prompts: str


class PromptsRecord(TypedDict):
    """A set of prompts: one hash of them all, and each template as "name=hash"."""

    hash: str
    templates: list[str]


class FunctionRecord(TypedDict):
    name: str
    source: str | None


class Recipe(TypedDict, total=False):
    """How a result was made. `profiles`, `own_rules` and a function's `source` are hashes."""

    version: str
    seed: int
    sample: str
    repeats: int
    profiles: str
    own_rules: dict[str, str | None]
    preferences: FunctionRecord
    models: dict[str, ModelRecord]
    prompts: list[PromptsRecord]
    settings: dict[str, Any]


def short_hash(content: str | bytes) -> str:
    """The first 16 digits of the SHA-256."""
    data = content.encode(errors="surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:16]


def version() -> str:
    # The package imports this module, so it cannot be imported at the top.
    return str(importlib.import_module("vetocore").__version__)


def profiles_hash(profiles: Iterable[Profile]) -> str:
    """One hash of the ballots, weights, masses and texts, whatever the order of the profiles."""
    hashes = []
    for profile in profiles:
        pairs = {row: order.above for row, order in profile.orders.items()}
        rest = [list(map(str, profile.weights)), list(map(str, profile.mass)), profile.counts, profile.texts]
        in_pairs = [(row, [(j, hex(above)) for j, above in sorted(pairs[row].items())]) for row in sorted(pairs)]
        hashes.append(short_hash(profile.ranks.astype("<i2").tobytes() + ascii([rest, in_pairs]).encode()))
    return short_hash("".join(sorted(hashes)))


def function_hash(function: Callable[..., Any]) -> str:
    """The hash of a function's source and of the values bound to it, without the globals that it uses."""
    return short_hash(_described(function, _DEPTH))


def _described(value: Any, depth: int) -> str:
    """A value as text that is the same in every run, which a `repr` with an address in it is not."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return f"{value.shape} {short_hash(value.tobytes())}"
    if inspect.isclass(value) or inspect.ismodule(value):
        return value.__name__
    if isinstance(value, set | frozenset):
        return str(sorted(_described(each, depth) for each in value))
    parts = _parts(value)
    if parts is None:
        return re.sub(r" at 0x\w+>", ">", repr(value))
    held = [_described(part, depth - 1) for part in parts] if depth else []
    return f"{type(value).__name__}({', '.join(held)})"


def _parts(value: Any) -> list[Any] | None:
    """What a function, container or object is made of. None for a plain value."""
    if isinstance(value, partial):
        return [value.func, *value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(value):
        parts = [_source(value), value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # The variable has no value yet.
                parts.append(cell.cell_contents)
        return parts
    if isinstance(value, dict):
        return [part for item in list(value.items()) for part in item]
    if isinstance(value, list | tuple | np.ndarray):
        return list(np.ravel(value) if isinstance(value, np.ndarray) else value)
    if getattr(value, "__dict__", None):
        return [type(value), type(value).__call__ if callable(value) else None, vars(value)]
    return None


def _source(function: Any) -> object:
    """A function's source or, if it was typed at a prompt, its compiled code."""
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        code = function.__code__
        return [code.co_code, code.co_consts, code.co_names]


def function_record(function: Callable[..., Any]) -> FunctionRecord:
    return {"name": getattr(function, "__name__", type(function).__name__), "source": function_hash(function)}


def endpoint_of(model: Model) -> str:
    """The address that the client will use, without any credentials in it."""
    url = urlsplit(model.base_url or os.environ.get("OPENAI_BASE_URL") or "https://api.openai.com/v1")
    return model.scrub(f"{url.scheme}://{url.netloc.rpartition('@')[2]}{url.path.rstrip('/')}")


def prompts_record(model: Model) -> PromptsRecord:
    """The hashes of the wording that this model would be sent."""
    templates = [f"{name}={short_hash(source)}" for name, source in prompts.sources(model.prompts).items()]
    return {"hash": short_hash(" ".join(templates)), "templates": templates}


def model_record(model: Model, roles: list[str]) -> ModelRecord:
    return {
        "name": model.name,
        "endpoint": endpoint_of(model),
        "temperature": model.temperature,
        "reasoning_effort": model.reasoning_effort,
        "effort_sent": model.reasoning_effort,
        "max_output_tokens": model.max_output_tokens,
        "attempts": model.attempts,
        "roles": roles,
        "prompts": prompts_record(model)["hash"],
    }


def one_line(provenance: Recipe) -> str:
    """The main facts, for a screen."""
    if not provenance:
        return ""
    text = f"Made with vetocore {provenance['version']}."
    for alias, model in provenance.get("models", {}).items():
        chosen = {"temperature": model["temperature"], "effort": model.get("effort_sent", model["reasoning_effort"])}
        settings = [f"{name} {value}" for name, value in chosen.items() if value is not None]
        details = ", ".join([model["name"], *settings, f"prompts {model['prompts'][:8]}"])
        text += f" Model {alias} ({details}) was {' and '.join(model['roles'])}."
    if "preferences" in provenance:
        text += f" Your function {provenance['preferences']['name']} stood in for the voters."
    return text
