"""Which model to use, and what may be spent on it."""

import math
import os
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict
from urllib.parse import urlsplit

from vetocore.core.errors import VetocoreError

DEFAULT_MODEL = "gpt-5.4-mini"
_NUMBERS = {
    "concurrency": int,
    "timeout": float,
    "attempts": int,
    "max_calls": int,
    "max_tokens": int,
    "max_output_tokens": int,
    "temperature": float,
    "input_price": float,
    "output_price": float,
}
_MAY_BE_ZERO = ("temperature", "input_price", "output_price")


def _variable(name: str) -> str | None:
    return os.environ.get(name, "").strip() or None


def _is_web_address(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0
    except ValueError:
        return False


@dataclass(frozen=True)
class Model:
    """A language model behind an OpenAI-compatible endpoint, and what may be spent on it.

    Args:
        name: The model's name at the endpoint.
        base_url: The endpoint, such as http://127.0.0.1:8080/v1. By default it is OpenAI's.
        api_key: Its key, which is never stored or shown. Local servers need none.
        concurrency: The most calls in flight at once.
        timeout: Seconds to wait while the endpoint answers nobody.
        attempts: How often a question is asked before it counts as unanswered.
        max_calls: Each job's budget of calls.
        max_tokens: Each job's budget of tokens.
        max_output_tokens: The most tokens in one reply.
        temperature: Sent only if it is set.
        reasoning_effort: If it is not set, rankings ask for "low" and other questions for nothing.
        input_price: The price of a million tokens sent. With `output_price`, costs come with a price.
        output_price: The price of a million tokens received.
        prompts: A folder of templates that replace ours of the same name.
    """

    name: str = DEFAULT_MODEL
    base_url: str | None = field(default=None, repr=False)
    api_key: str | None = field(default=None, repr=False)
    concurrency: int = 16
    timeout: float = 120
    attempts: int = 3
    max_calls: int = 1_000
    max_tokens: int = 5_000_000
    max_output_tokens: int | None = None
    temperature: float | None = None
    reasoning_effort: str | None = None
    input_price: float | None = None
    output_price: float | None = None
    prompts: str | None = None

    def __post_init__(self) -> None:
        for name in _NUMBERS:
            value = getattr(self, name)
            if value is None or (value == 0 and name in _MAY_BE_ZERO):
                continue
            if not 0 < value < math.inf:
                raise VetocoreError(f"The model setting {name} (VETOCORE_{name.upper()}) must be above 0, not {value}.")
        if self.base_url and not _is_web_address(self.base_url):
            raise VetocoreError("OPENAI_BASE_URL must be an http or https URL, such as http://127.0.0.1:8080/v1.")
        if self.api_key and not (self.api_key.isascii() and self.api_key.isprintable()):
            raise VetocoreError("OPENAI_API_KEY holds characters that no key has. Copy it again.")

    @classmethod
    def from_env(cls) -> "Model | None":
        """The model that the environment names, or None if it sets neither a key nor a base URL."""
        key, url = _variable("OPENAI_API_KEY"), _variable("OPENAI_BASE_URL")
        if not (key or url):
            return None
        numbers: dict[str, Any] = {}
        for name, kind in _NUMBERS.items():
            variable = f"VETOCORE_{name.upper()}"
            text = _variable(variable)
            if text is None:
                continue
            try:
                numbers[name] = kind(text)
            except ValueError:
                wanted = "a whole number" if kind is int else "a number"
                raise VetocoreError(f"{variable} must be {wanted}, not '{text}'.") from None
        name = _variable("VETOCORE_MODEL") or DEFAULT_MODEL
        return cls(name, url, key, reasoning_effort=_variable("VETOCORE_REASONING_EFFORT"), **numbers)

    def scrub(self, text: str) -> str:
        """The text with the key hidden, since endpoints sometimes echo it.

        A key of under 8 characters is a placeholder, and may be an ordinary word.
        """
        for secret in (self.api_key, urlsplit(self.base_url or "").password):
            if secret and len(secret) >= 8:
                text = text.replace(secret, "[key]")
        return text


class CostDict(TypedDict):
    calls: int
    input_tokens: int
    output_tokens: int
    tokens: int
    price: NotRequired[float]


@dataclass(frozen=True)
class Cost:
    """Calls and tokens, estimated or counted."""

    calls: int = 0
    input_tokens: int = 0
    output_tokens: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.calls + other.calls, self.input_tokens + other.input_tokens, self.output_tokens + other.output_tokens
        )

    def __mul__(self, times: int) -> "Cost":
        return Cost(self.calls * times, self.input_tokens * times, self.output_tokens * times)

    @property
    def tokens(self) -> int:
        return self.input_tokens + self.output_tokens

    def to_dict(self, model: Model | None) -> CostDict:
        result: CostDict = {
            "calls": self.calls,
            "input_tokens": self.input_tokens,
            "output_tokens": self.output_tokens,
            "tokens": self.tokens,
        }
        if model and model.input_price is not None and model.output_price is not None:
            result["price"] = round(
                (self.input_tokens * model.input_price + self.output_tokens * model.output_price) / 1e6, 4
            )
        return result


# What an estimate assumes of text that does not exist yet.
INSTRUCTION_TOKENS, STATEMENT_TOKENS = 200, 100


def tokens_in(text: str) -> int:
    """Estimate a text's tokens, at about four bytes each."""
    return len(text.encode()) // 4 + 1


def one_call(data_tokens: float, reply_tokens: float) -> Cost:
    return Cost(1, INSTRUCTION_TOKENS + round(data_tokens), round(reply_tokens))
