"""Polis exports."""

from vetocore.formats.polis.votes import FORMAT

__all__ = ["FORMAT"]
