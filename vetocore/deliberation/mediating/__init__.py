"""Mediating a deliberation with a model, plain functions or the calling assistant."""
