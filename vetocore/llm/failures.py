"""What an endpoint's error means. Providers differ in status and in shape, so its words decide as much as its code."""

import math
import re
import time
from collections.abc import Callable, Mapping
from email.utils import parsedate_to_datetime
from typing import Any

from vetocore.core.errors import VetocoreError, clip
from vetocore.formats.text import dump_json
from vetocore.llm.settings import Model

RAISE_THE_CONTEXT = (
    "Raise the server's context size (Ollama: OLLAMA_CONTEXT_LENGTH; llama.cpp: --ctx-size; vLLM: --max-model-len; "
    "LM Studio: Context Length)"
)
TOO_LONG_ADVICE = f"{RAISE_THE_CONTEXT}, or use shorter texts or another model."

_FILTERED = (
    r"content_filter|content_policy_violation|ResponsibleAIPolicy|requires moderation|flagged|PROHIBITED_CONTENT"
)
_NO_CREDIT = r"insufficient_quota|billing_hard_limit|(budget|key) limit exceeded"
_UNKNOWN_MODEL = (
    r"model_not_found|DeploymentNotFound|model.{0,80}(not found|does not exist)|(unknown|invalid|not a valid) model"
    r"|model not exist"
)
_TOO_LONG = r"context.{0,20}(length|size|window)|prompt is too long|request too large|input token count.{0,30}exceeds"
ABOUT_THE_FORM = r"response.?format|schema|minItems|maxItems|grammar|structured.output|json.(mode|object)"
ABOUT_EFFORT = r"reasoning|thinking"
ABOUT_THE_LIMIT = r"max_(completion_)?tokens"
# Complaints about a parameter that need not say which.
_ABOUT_A_PARAMETER = (
    r"unsupported|not support|unrecognized|unknown (field|name|param)|extra inputs|invalid.(argument|param)"
    r"|provider returned error"
)


class TemporaryFailure(VetocoreError):
    """Waiting may cure it. `wait` is the seconds that the endpoint asked for; `busy` that it turned the call away."""

    def __init__(self, message: str, wait: float | None = None, busy: bool = False) -> None:
        super().__init__(message)
        self.wait, self.busy = wait, busy


class Refused(VetocoreError):
    """The endpoint will not take this request, for a reason of its own."""


class Unsupported(Refused):
    """The endpoint does not take something in the request. `said` is all that it said."""

    def __init__(self, message: str, said: str) -> None:
        super().__init__(message)
        self.said = said


class TooLong(VetocoreError):
    """The prompt does not fit the model's context. Whoever can ask less at a time catches this."""


class ContentFlagged(VetocoreError):
    """A content filter turned the prompt away."""


class QueueFull(VetocoreError):
    """A batch would pass the account's cap on enqueued tokens, which is `cap` if the endpoint named it."""

    def __init__(self, said: str) -> None:
        super().__init__("The account's queue for batches is full. Wait for its other batches to end.")
        named = re.search(r"(?i)limit(?::| of) (\d[\d,]*)([KM]?)", said)
        self.cap: int | None = None
        if named:
            self.cap = int(named[1].replace(",", "")) * {"": 1, "K": 10**3, "M": 10**6}[named[2].upper()]


def mentions(pattern: str, text: str) -> bool:
    return re.search(pattern, text, re.IGNORECASE) is not None


def diagnose(status: int, body: Any, headers: Mapping[str, str], model: Model) -> VetocoreError:
    """The error to raise. All but `TemporaryFailure` last."""
    text = model.scrub(body if isinstance(body, str) else dump_json(body))
    wait = _asked_wait(headers, text)
    said = _as_sentence(clip(model.scrub(_message(body) or text).strip(), 200))
    # First, since the body may quote the flagged text, and that could say anything.
    if status in (400, 403, 451) and mentions(_FILTERED, text):
        return ContentFlagged("The endpoint's content filter refused the prompt.")
    if mentions(r"enqueued tokens?", text):
        return QueueFull(text)
    if quota := _used_up(status, text, wait):
        return VetocoreError(quota)
    if mentions(_UNKNOWN_MODEL, text):
        return VetocoreError(
            f"The endpoint does not know the model '{model.name}'. Set VETOCORE_MODEL to one it serves."
        )
    if status == 401 or (status < 500 and mentions(r"api.key.(not valid|invalid)|valid api key", text)):
        return VetocoreError(f"The endpoint rejected the API key (HTTP {status}). Check OPENAI_API_KEY.")
    if status == 403:
        return VetocoreError(f"The endpoint denied access (HTTP 403): {said} Check OPENAI_API_KEY and what it may use.")
    if status == 413 or mentions(_TOO_LONG, text):
        return TooLong(f"The prompt overflows the model's context. {TOO_LONG_ADVICE}")
    if status in (402, 429):
        message = "The endpoint's rate limit was hit. Lower VETOCORE_CONCURRENCY, or try again later."
        return TemporaryFailure(message, wait, busy=True)
    refused = f"The endpoint refused the request (HTTP {status}): {said} Check the model settings."
    if _is_about_a_parameter(status, text):
        return Unsupported(refused, text)
    if status == 404:
        return VetocoreError(
            "The endpoint has no such route (HTTP 404). "
            "Check OPENAI_BASE_URL, which usually ends in /v1, and VETOCORE_MODEL."
        )
    if status >= 500 or status in (408, 409):
        return TemporaryFailure(f"The endpoint keeps failing (HTTP {status}): {said} Try again later.", wait)
    return Refused(refused)


def error_inside(completion: Any) -> tuple[int, Any] | None:
    """The status and body of an error that came with HTTP 200, beside the choices or inside the first."""
    if isinstance(completion, list) and completion:
        completion = completion[0]
    if not isinstance(completion, dict):
        return None
    error = completion.get("error")
    choices = completion.get("choices")
    if not error and isinstance(choices, list) and choices and isinstance(choices[0], dict):
        error = choices[0].get("error")
        if not error and choices[0].get("finish_reason") in ("error", "insufficient_system_resource"):
            error = "The model stopped with an error."
    if not error:
        return None
    if mentions("unexpected endpoint", str(error)):  # LM Studio, when the base URL lacks /v1.
        return 404, error
    code = str(error.get("code")) if isinstance(error, dict) else ""
    if re.fullmatch(r"[45]\d\d", code):
        return int(code), error
    return (400 if mentions(_FILTERED, code) else 502), error


def _used_up(status: int, text: str, wait: float | None) -> str | None:
    # Gemini words all its quotas alike, and suggests a short wait even for the day's.
    if status == 429 and (re.search(r"PerDay|limit: 0\b", text) or (mentions("per.day", text) and wait is None)):
        return "The account's quota for this model is used up for the day, or it has none. Wait, or raise its limit."
    may_pass = status == 402 or mentions("exceeded your current quota", text)
    if mentions(_NO_CREDIT, text) or (may_pass and wait is None):
        return "The account's quota is exhausted. Add credit or raise its limit."
    return None


def _is_about_a_parameter(status: int, text: str) -> bool:
    if status in (400, 422):
        return mentions("|".join([ABOUT_THE_FORM, ABOUT_EFFORT, ABOUT_THE_LIMIT, _ABOUT_A_PARAMETER]), text)
    # Some servers crash on a schema, and routers find no provider for one.
    return status in (404, 500, 501) and mentions("response_format|json_schema|requested parameters", text)


def _as_sentence(said: str) -> str:
    """With a full stop, so that our advice does not run on from the endpoint's words."""
    if not said:
        return "It gave no reason."
    return said if said.endswith((".", "!", "?", "…")) else f"{said}."


def _message(body: Any) -> str:
    if isinstance(body, list) and body:
        return _message(body[0])
    if isinstance(body, dict):
        return _message(body.get("error") or body.get("message"))
    return body if isinstance(body, str) else ""


def _asked_wait(headers: Mapping[str, str], text: str) -> float | None:
    """The seconds that the endpoint asks us to wait: in a header as milliseconds, seconds or a date, or in words."""
    readings: list[tuple[str, Callable[[str], float]]] = [
        ("retry-after-ms", lambda value: float(value) / 1000),
        ("retry-after", float),
        ("retry-after", lambda value: parsedate_to_datetime(value).timestamp() - time.time()),
    ]
    for header, read in readings:
        try:
            seconds = read(headers[header])
        except (KeyError, ValueError):
            continue
        if math.isfinite(seconds):
            return max(0.0, seconds)
    in_words = re.search(r'(?i)(?:(?:retry|try again) (?:in|after) |retryDelay":")(\d+(?:\.\d+)?) ?(ms|s)', text)
    if not in_words:
        return None
    return float(in_words[1]) / (1000 if in_words[2] == "ms" else 1)
