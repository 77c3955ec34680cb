"""Checks that a poll and a proof share."""

from collections.abc import Container

import numpy as np

from vetocore.core.errors import VetocoreError, clip
from vetocore.core.runs.veto_run import Question


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise VetocoreError(f"`{name}` must be a whole number, {least} or more, not {clip(value)}.")
    return int(value)


def member(value: object, members: Container[int], kind: str) -> int:
    """A voter or a statement, by its number."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or int(value) not in members:
        raise VetocoreError(f"There is no {kind} {clip(value)}. Give the number, from 0, of a {kind} still included.")
    return int(value)


def require_question(value: object) -> None:
    if not isinstance(value, Question) or not isinstance(value.statements, tuple):
        raise VetocoreError("Give the Question that `question` returned, and then the answer to it.")
