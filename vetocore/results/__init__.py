"""Scored statements and selections as the library returns them: the facts from `core`, with their words."""
