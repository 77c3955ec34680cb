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

OTHER_WAYS = (
    "Give the user a link from ballot_links. Or ask them yourself, and pass on exactly what they say, with source "
    '"person", to answer_poll, answer_query or submit_preferences.'
)
_AFTERWARDS = {
    "p": "Call manage_poll without ask_user for the poll's progress.",
    "r": "Call next_query without ask_user for the next question, or the winner.",
    "d": "Once everyone has ranked, call select_statement without ask_user.",
}
_ADVICE = {
    "shown": (
        "The user is answering in the app. Wait for them, and do not ask the same in the chat. "
        "If they see no questions there, give them a link from ballot_links."
    ),
    "answered": "Their answers are stored as a person's; do not send them again.",
    "partly_answered": "Some questions are left. Ask again only if they wish, and never answer for them.",
}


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
    return {
        "deliberation_id": f"d{seat.deliberation}",
        "voter_id": f"v{seat.voter}",
        "status": status,
        "recorded": recorded,
        "notes": notes or [],
        "next_step": f"{advice} {_AFTERWARDS[seat.subject[0]]}",
    }
