"""A check that failed, with the options that might settle it."""

from collections.abc import Iterable
from typing import NamedTuple

from vetocore.core.errors import VetocoreError
from vetocore.formats.options import ReadOptions


class Fix(NamedTuple):
    """Options to add to the caller's, and what they would say about the file."""

    options: ReadOptions
    meaning: str


class Doubt(VetocoreError):
    """Its `fixes` are untried. `read_table` tries them, and offers the caller those that work."""

    def __init__(self, problem: str, fixes: Iterable[Fix] = ()) -> None:
        super().__init__(problem)
        self.fixes = list(fixes)
