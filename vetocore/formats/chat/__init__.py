"""Ballots typed or pasted into a chat.

A line may have a name or a count before a colon, or `x4` after it. A first line such as `Options: A; B` lists the
statements. The reader refuses two ballots under one name, counts that run 1, 2, 3, several statements with no `>`,
words stuck to a statement ("I think Park"), and a line that says that the worst comes first.
"""

from vetocore.formats.chat.reading import FORMAT

__all__ = ["FORMAT"]
