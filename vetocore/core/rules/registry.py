"""The one registry of rules. What is registered here appears in the tools, the command and the docs."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeVar

from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.notices import Notice
from vetocore.core.profile import Profile

F = TypeVar("F", bound=Callable[..., Any])
Kind = Literal["veto", "classical", "model"]
DEFAULT_RULE = "veto_by_consumption"


@dataclass(frozen=True)
class Outcome:
    """All that a rule ties for first, and those among them that its own tie-break prefers."""

    tied: list[int]
    preferred: list[int] | None = None
    notes: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Rule:
    """A veto rule chooses from the core. A model rule needs a language model, and is run by a workspace."""

    name: str
    description: str
    function: Callable[..., Any]
    kind: Kind = "classical"

    @classmethod
    def of(cls, function: Callable[..., Any], name: str | None = None, kind: Kind = "classical") -> "Rule":
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        return cls(name or getattr(function, "__name__", "custom"), summary, function, kind)

    def apply(self, profile: Profile, seed: int, epsilon: Fraction) -> Outcome:
        if self.kind == "model":
            raise VetocoreError(
                f"The rule '{self.name}' needs a model. Use it through select_statement, or in an experiment."
            )
        signature = inspect.signature(self.function)
        extras = {name: value for name, value in (("seed", seed), ("epsilon", epsilon)) if name in signature.parameters}
        try:
            signature.bind(profile, **extras)
        except TypeError:
            raise VetocoreError(
                f"The rule '{self.name}' must take a profile, and may take `seed`. Change its arguments."
            ) from None
        result = self.function(profile, **extras)
        if isinstance(result, Outcome):
            return result
        many = isinstance(result, Iterable) and not isinstance(result, str)
        try:
            tied = sorted({profile.position(choice) for choice in (result if many else [result])})
        except VetocoreError as error:
            raise VetocoreError(
                f"The rule '{self.name}' must return a statement, or a list of tied ones. {error}"
            ) from None
        if not tied:
            raise VetocoreError(f"The rule '{self.name}' returned no statement. Make it return at least one.")
        return Outcome(tied)


RULES: dict[str, Rule] = {}


def add_rule(rule: Rule) -> None:
    taken = RULES.get(rule.name)
    if taken and taken.function.__module__.startswith("vetocore."):
        raise VetocoreError(f"'{rule.name}' is a built-in rule. Give yours another name.")
    RULES[rule.name] = rule


def register_rule(function: F) -> F:
    """Register a rule under its function's name.

    Args:
        function: Takes a `Profile`, and `seed` if it names it. It returns the winner's position or id, or a list of
            those that tie. In an evaluation it may also be async, take `personas`, and return a new text, or None to
            give up.

    Returns:
        The same function, so that this can be a decorator.
    """
    add_rule(Rule.of(function))
    return function


def veto_rule(function: F) -> F:
    add_rule(Rule.of(function, kind="veto"))
    return function


def get_rule(rule: str | Rule | Callable[..., Any]) -> Rule:
    if isinstance(rule, Rule):
        return rule
    if callable(rule):
        return Rule.of(rule)
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("rule", rule, RULES)
    return RULES[rule]


def list_rules() -> list[Rule]:
    """Every registered rule: veto rules, then classical rules, then those that need a model."""
    return sorted(RULES.values(), key=lambda rule: ("veto", "classical", "model").index(rule.kind))
