"""Veto runs: short questions, one voter at a time."""
