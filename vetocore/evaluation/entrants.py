"""The rules that compete in an evaluation, and the names that they go by."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from vetocore.core.errors import VetocoreError, unknown
from vetocore.core.rules import RULES, Rule, get_rule, list_rules
from vetocore.evaluation.mediate_rule import MEDIATE

IN_CORE = "_in_core"
# The name of the workspace's own model, among named ones.
DEFAULT_MODEL = "default"


@dataclass(frozen=True)
class Entrant:
    """A rule as it competes: perhaps `confined` to the core and, if a model plays it, by which `model`."""

    rule: Rule
    confined: bool = False
    model: str = DEFAULT_MODEL

    @property
    def name(self) -> str:
        name = self.rule.name + (IN_CORE if self.confined else "")
        return name if self.model == DEFAULT_MODEL else f"{name}@{self.model}"

    @property
    def needs_model(self) -> bool:
        return self.rule.kind == "model"


AnyRule = str | Rule | Entrant | Callable[..., Any]


def in_core(rule: AnyRule) -> Entrant:
    """Confine a rule to the core, for an evaluation. In a name, the ending `_in_core` does the same.

    The rule is shown only the statements that are unblocked in its sample. If it writes a new text that the sample's
    voters would block, the winner of `veto_by_consumption` takes its place.

    Args:
        rule: A rule's name, or a function.

    Returns:
        What to list among the `rules` of `evaluate`. Its name ends in `_in_core`.
    """
    return replace(entrant_of(rule), confined=True)


def entrant_of(rule: AnyRule) -> Entrant:
    """The entrant for a function, or for a name such as "schulze", "schulze_in_core" or "select@small"."""
    if isinstance(rule, Entrant):
        return rule
    if not isinstance(rule, str) or rule in RULES:
        return Entrant(get_rule(rule))
    if rule == MEDIATE.name:
        return Entrant(MEDIATE)
    if "@" in rule:
        name, _, model = rule.rpartition("@")
        entrant = entrant_of(name)
        if not entrant.needs_model:
            raise VetocoreError(f"No model plays the rule '{name}'. Leave out '@{model}'.")
        return replace(entrant, model=model)
    if rule.endswith(IN_CORE):
        return in_core(rule.removesuffix(IN_CORE))
    raise unknown("rule", rule, [*RULES, MEDIATE.name])


def entrants_of(rules: Iterable[AnyRule] | None, mediators: Sequence[str] = ()) -> list[Entrant]:
    """The entrants for these rules, or for all that need no model. Each mediator plays every model rule."""
    if rules is None:
        return [Entrant(rule) for rule in list_rules() if rule.kind != "model"]
    entrants = []
    for rule in [rules] if isinstance(rules, str) else rules:
        entrant = entrant_of(rule)
        if entrant.needs_model and entrant.model == DEFAULT_MODEL and mediators:
            entrants += [replace(entrant, model=mediator) for mediator in mediators]
        else:
            entrants.append(entrant)
    return list(dict.fromkeys(entrants))
