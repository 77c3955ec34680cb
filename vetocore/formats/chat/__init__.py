"""Ballots typed or pasted into a chat."""

from vetocore.formats.chat.reading import FORMAT

__all__ = ["FORMAT"]
