"""An experiment's named models, and the roles that they play."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BaseModel, Field, model_validator

from vetocore.core.errors import VetocoreError
from vetocore.evaluation.entrants import DEFAULT_MODEL
from vetocore.evaluation.provenance import Recipe, endpoint_of, model_record, prompts_record
from vetocore.formats.validation import STRICT, Count, Name, Real, Text
from vetocore.llm.settings import Model

_NotNegative = Annotated[Real, Field(ge=0)]
_NO_KEYS = "A key does not belong in the file. Put it in an environment variable, and name that in `api_key_env`."


class ModelSettings(BaseModel):
    """One table under `[models]`. It is stored with the job, so it names the variable that holds its key."""

    model_config = STRICT
    name: Name
    base_url: Text | None = None
    api_key_env: Name | None = None
    temperature: _NotNegative | None = None
    reasoning_effort: Name | None = None
    max_output_tokens: Count | None = None
    concurrency: Count | None = None
    timeout: Annotated[Real, Field(gt=0)] | None = None
    attempts: Count | None = None
    input_price: _NotNegative | None = None
    output_price: _NotNegative | None = None
    prompts: Text | None = None
    batch: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _holds_no_key(cls, table: Any) -> Any:
        """Checked first, since the other checks quote what they refuse."""
        if not isinstance(table, dict):
            raise ValueError('Give a table with at least a name, such as {name = "gpt-5.4-mini"}.')
        variable = str(table.get("api_key_env") or "NONE")
        if "api_key" in table or not (variable.isidentifier() and variable.isupper()):
            raise ValueError(f"{_NO_KEYS} Its name must be in capitals.")
        if table.get("base_url") is not None:
            url = urlsplit(str(table["base_url"]))
            if "@" in url.netloc or url.query:
                raise ValueError(f"`base_url` may hold no password or query. {_NO_KEYS}")
            if url.scheme not in ("http", "https") or not url.hostname or url.port == 0:
                raise ValueError("`base_url` must be an http or https URL, such as http://127.0.0.1:8080/v1.")
        return table

    def to_model(self, default: Model | None) -> Model:
        """The model, with its key if the environment has that.

        Without a `base_url` it is at the default model's endpoint. That model's key goes to no other.
        """
        url, key = self.base_url, None
        if url is None and default:
            url, key = default.base_url, default.api_key
        if self.api_key_env:
            key = os.environ.get(self.api_key_env, "").strip() or None
        if key and not (key.isascii() and key.isprintable()):
            raise VetocoreError(f"{self.api_key_env} holds characters that no key has. Copy it again.")
        settings = self.model_dump(exclude={"base_url", "api_key_env", "batch"}, exclude_none=True)
        return Model(base_url=url, api_key=key, **settings)

    def require_access(self, alias: str, default: Model | None) -> None:
        if self.api_key_env and not os.environ.get(self.api_key_env, "").strip():
            raise VetocoreError(f"The model '{alias}' takes its key from {self.api_key_env}, which is not set. Set it.")
        if not (self.base_url or self.api_key_env or default):
            raise VetocoreError(
                f"The model '{alias}' has no endpoint. Give it a `base_url`, or set OPENAI_API_KEY or OPENAI_BASE_URL."
            )


@dataclass(frozen=True)
class Role:
    """A model at work, and its `parts`: writer, judge or mediator."""

    model: Model
    parts: list[str] = field(default_factory=list)
    batch: bool = False


# The models of one job, by the names that the experiment gives them.
Cast = dict[str, Role]


def is_same_model(a: Model, b: Model) -> bool:
    return (a.name, _address(a)) == (b.name, _address(b))


def _address(model: Model) -> tuple[str, int, str]:
    """The endpoint's host, port and path, with every name for this machine as one."""
    url = urlsplit(endpoint_of(model))
    host = (url.hostname or "").rstrip(".")
    with suppress(ValueError):
        if ip_address(host).is_loopback or ip_address(host).is_unspecified:
            host = "localhost"
    return host, url.port or (443 if url.scheme == "https" else 80), url.path


def cast_record(cast: Cast) -> Recipe:
    """The models with their settings and roles, and the hashes of the prompts that each was given."""
    prompts = [prompts_record(role.model) for role in cast.values()]
    return {
        "models": {alias: model_record(role.model, role.parts) for alias, role in cast.items()},
        "prompts": list({each["hash"]: each for each in prompts}.values()),
    }


def only_default(model: Model, *parts: str) -> Cast:
    return {DEFAULT_MODEL: Role(model, list(parts))}
