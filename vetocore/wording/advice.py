"""Advice that depends on who reads it: an assistant is told of tools, and someone at a terminal of commands.

An assistant is told only of the tools that its server offers.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from vetocore.wording.toolsets import ALL_TOOLS, sets_with

Reader = Literal["tool", "terminal", "page"]
# The reader, and the flags that a suggested command must repeat.
_reading: ContextVar[tuple[Reader, str]] = ContextVar("reading", default=("tool", ""))
_offered: ContextVar[frozenset[str]] = ContextVar("offered", default=ALL_TOOLS)


def offers(tool: str) -> bool:
    """Whether advice may name this tool."""
    assert tool in ALL_TOOLS, tool
    return tool in _offered.get()


def not_offered(tool: str, purpose: str) -> str:
    """Say which set of tools a `purpose`, such as "Adding people", needs. The tool itself is not named."""
    name = sets_with(tool)[0]
    return f"{purpose} needs the {name} set of tools, which the server's owner can turn on with --toolsets."


def if_offered(tool: str, step: str, purpose: str = "") -> str:
    """A `step` that names a tool. If that is not offered: the set that its `purpose` needs, or with none, nothing."""
    if offers(tool):
        return step
    return not_offered(tool, purpose) if purpose else ""


def any_offered(*tools: str) -> str:
    """Those of the tools that are offered, as "a, b or c". One of them must be in every set."""
    *others, last = filter(offers, tools)
    return f"{', '.join(others)} or {last}" if others else last


@contextmanager
def offering(tools: frozenset[str]) -> Iterator[None]:
    """Within this, advice names only these tools."""
    token = _offered.set(tools)
    try:
        yield
    finally:
        _offered.reset(token)


def offering_the_same(work: Callable[[], object]) -> Callable[[], object]:
    """`work`, for another thread, where it will name the tools that are offered here."""
    return offering(_offered.get())(work)


class _Advice(NamedTuple):
    """Where one is empty, that reader is told nothing. `tool` is a function where it depends on what is offered."""

    tool: str | Callable[[], str]
    terminal: str
    page: str = ""


_ADVICE = {
    "find_deliberation": _Advice(
        "list_deliberations shows those there are", "`vetocore list` shows those there are", "it may be deleted"
    ),
    "add_voters": _Advice(
        lambda: if_offered("add_voters", "Call add_voters first.", "Adding people"),
        "Let people join first: `vetocore links --join` gives the link for that.",
        "Let people join first.",
    ),
    "add_voters_or_join": _Advice(
        "Call add_voters first, or set `kind` to join.",
        "Let people join first: `join` gives the link for that.",
        "Let people join first.",
    ),
    "add_statements": _Advice(
        lambda: if_offered("add_statements", "Call add_statements first.", "Adding statements"),
        "Add some with `vetocore add`.",
        "Add some first.",
    ),
    "collect_answers": _Advice(
        lambda: f"Call {any_offered('submit_preferences', 'elicit_preferences', 'start_poll', 'start_run')} first.",
        "Wait for answers, or open a poll with `vetocore poll`.",
        "Wait for answers, or start a poll.",
    ),
    "verdict_or_order": _Advice(
        "For their verdict on a mediator's draft, call mediate. To choose from the list, relay their `ratings` or a "
        "`ranking` with submit_preferences.",
        "Open a poll with `vetocore poll`.",
        "Start a poll.",
    ),
    "choose_again": _Advice(
        "Call select_statement to choose again.", "Choose again with `vetocore select`.", "You can choose again."
    ),
    "close_poll": _Advice(
        "Close it with manage_poll first.", "Close it with `vetocore announce` first.", "Announce its result first."
    ),
    "fix_another_leader": _Advice(
        lambda: if_offered("manage_poll", "Call manage_poll with action confirm to fix another.", "Fixing another"),
        "Check another with `vetocore confirm`.",
    ),
    "more_critiques": _Advice("Not all critiques fit here; get_deliberation with view critiques lists them.", ""),
    "authors_mass": _Advice(
        "So that writing more gains nothing, call select_statement with `mass` set to authors.",
        "So that writing more gains nothing, choose again with `--mass authors`.",
    ),
    "merge_copies": _Advice(
        lambda: if_offered(
            "merge_statements", "If the user agrees that they are the same, call merge_statements.", "Merging them"
        ),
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
    wording: str | Callable[[], str] = getattr(_ADVICE[name], reader)
    text = wording() if callable(wording) else wording
    return text.format(flags=f" {flags}" if flags else "", **values)


@contextmanager
def advising(reader: Reader, flags: str = "") -> Iterator[None]:
    """Within this, advice is worded for this reader. A suggested command ends in the `flags`."""
    token = _reading.set((reader, flags))
    try:
        yield
    finally:
        _reading.reset(token)
