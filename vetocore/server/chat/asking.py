"""The argument `ask_user`: whom a call asks, and what the agent is told afterwards."""

import inspect
from collections.abc import Mapping
from typing import Any

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.in_chat.asking import Asked, Seat, take_seat
from vetocore.deliberation.use_case import arguments_of, use_case
from vetocore.formats.validation import Ref, check
from vetocore.tools.tool import Tool
from vetocore.wording.advice import any_offered, if_offered, offers

# By the first letter of what was asked about: the tool to call afterwards, and when or why.
_AFTERWARDS = {
    "p": ("manage_poll", "for the poll's progress"),
    "r": ("next_query", "for the next question, or the winner"),
    "d": ("select_statement", "once everyone has ranked"),
}
_ADVICE = {
    "shown": "The user is answering in the app. Wait for them, and do not ask the same in the chat.",
    "answered": "Their answers are stored as a person's; do not send them again.",
    "partly_answered": "Some questions are left. Ask again only if they wish, and never answer for them.",
}


def other_ways() -> str:
    """How to get the user's answers without the app or a form."""
    takers = any_offered("answer_poll", "answer_query", "submit_preferences")
    by_link = if_offered("ballot_links", " Or give them a link from ballot_links.")
    return f'Ask the user yourself, and pass on exactly what they say, with source "person", to {takers}.{by_link}'


@use_case
def _voter_named(context: Context, ask_user: Ref) -> str:
    return ask_user


def seat_asked(context: Context, tool: Tool, arguments: Mapping[str, Any], voter: object) -> Seat:
    """Find whom a call with `ask_user` asks, and in which poll, run or ranking.

    The tool's first argument names that. Such a call does nothing else, so its other arguments are refused.
    """
    if voter is True:
        raise VetocoreError("`ask_user` takes the id or name of the voter who is the user, such as v1.")
    _, subject, *others = inspect.signature(tool.function).parameters.values()
    given = check(arguments_of(tool.function), {k: v for k, v in arguments.items() if v not in (None, "")})
    for other in others:
        if given.get(other.name, other.default) != other.default:
            raise VetocoreError(f"With `ask_user`, {tool.name} only asks. Give `{other.name}` in another call.")
    name = _voter_named(context, voter)  # type: ignore[arg-type]  # The use case checks it.
    return take_seat(context, subject.name, given[subject.name], name)


def outcome(seat: Seat, status: str, recorded: int = 0, notes: list[str] | None = None) -> Asked:
    """The result of a call with `ask_user`."""
    advice = _ADVICE.get(status, "Do not answer for them.")
    if status == "shown":
        instead = "give them a link from ballot_links" if offers("ballot_links") else "ask them yourself"
        advice += f" If they see no questions there, {instead}."
    tool, when = _AFTERWARDS[seat.subject[0]]
    afterwards = if_offered(tool, f"Call {tool} without ask_user {when}.", "Going on with it")
    return {
        "deliberation_id": f"d{seat.deliberation}",
        "voter_id": f"v{seat.voter}",
        "status": status,
        "recorded": recorded,
        "notes": notes or [],
        "next_step": f"{advice} {afterwards}",
    }
