"""Voting rules. Importing this package registers the built-in ones."""

from vetocore.core.rules import classical, veto
from vetocore.core.rules.registry import DEFAULT_RULE, RULES, Outcome, Rule, get_rule, list_rules, register_rule

__all__ = ["DEFAULT_RULE", "RULES", "Outcome", "Rule", "classical", "get_rule", "list_rules", "register_rule", "veto"]
