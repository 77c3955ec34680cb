"""Advice that depends on who reads it: an assistant is told of tools, and someone at a terminal of commands."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

Reader = Literal["tool", "terminal", "page"]
# The reader, and the flags that a suggested command must repeat.
_reading: ContextVar[tuple[Reader, str]] = ContextVar("reading", default=("tool", ""))


class _Advice(NamedTuple):
    """Where one is empty, that reader is told nothing."""

    tool: str
    terminal: str
    page: str = ""


_ADVICE = {
    "find_deliberation": _Advice(
        "list_deliberations shows those there are", "`vetocore list` shows those there are", "it may be deleted"
    ),
    "add_voters": _Advice(
        "Call add_voters first.",
        "Let people join first: `vetocore links --join` gives the link for that.",
        "Let people join first.",
    ),
    "add_voters_or_join": _Advice(
        "Call add_voters first, or set `kind` to join.",
        "Let people join first: `join` gives the link for that.",
        "Let people join first.",
    ),
    "add_statements": _Advice("Call add_statements first.", "Add some with `vetocore add`.", "Add some first."),
    "collect_answers": _Advice(
        "Call submit_preferences, elicit_preferences, start_poll or start_run first.",
        "Wait for answers, or open a poll with `vetocore poll`.",
        "Wait for answers, or start a poll.",
    ),
    "close_poll": _Advice(
        "Close it with manage_poll first.", "Close it with `vetocore announce` first.", "Announce its result first."
    ),
    "fix_another_leader": _Advice(
        "Call manage_poll with action confirm to fix another.", "Check another with `vetocore confirm`."
    ),
    "more_critiques": _Advice("Not all critiques fit here; get_deliberation with view critiques lists them.", ""),
    "authors_mass": _Advice(
        "So that writing more gains nothing, call select_statement with `mass` set to authors.",
        "So that writing more gains nothing, choose again with `--mass authors`.",
    ),
    "merge_copies": _Advice(
        "If the user agrees that they are the same, call merge_statements.",
        "If they are the same, use `vetocore merge`.",
        "If they are the same, merge them.",
    ),
    "check_merge": _Advice(
        "Check with the user, and call with `undo` unless they mean the same.",
        "Part them again with `undo` unless they mean the same.",
        "Restore it unless they mean the same.",
    ),
    "undo_merge": _Advice(
        "Every answer is kept; to part them again, call with `undo`.",
        "Every answer is kept; to part them again, add `undo`.",
        "Every answer is kept.",
    ),
    "authors_share": _Advice(
        "Statements with an `author` share that person's weight, so writing more gains nothing. The others keep their "
        "own mass.",
        "A person's proposals share that person's weight, so writing more gains nothing.",
    ),
    "serve_pages": _Advice(
        "The user must add `--pages --lan` to this server's command, and restart it.",
        "Leave `vetocore host --lan` running on this database, and make the links again.",
    ),
    "resume_job": _Advice(
        "Its work is kept: call manage_job with job_id {job} and action resume once that is fixed.",
        "Its work is kept: once that is fixed, run vetocore job {job} resume{flags}",
        "Its work is kept: try again once that is fixed.",
    ),
}


def advice(name: str, /, **values: str) -> str:
    """A piece of advice, as the present reader needs it."""
    reader, flags = _reading.get()
    text: str = getattr(_ADVICE[name], reader)
    return text.format(flags=f" {flags}" if flags else "", **values)


@contextmanager
def advising(reader: Reader, flags: str = "") -> Iterator[None]:
    """Within this, advice is worded for this reader. A suggested command ends in the `flags`."""
    token = _reading.set((reader, flags))
    try:
        yield
    finally:
        _reading.reset(token)
