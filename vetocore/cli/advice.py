"""The use cases advise an assistant, in the names of tools. Someone at a terminal is told the commands instead."""

# Whole phrases, so that a user's text which a message quotes is left alone. An empty one is not printed.
_FOR_COMMANDS = {
    "list_deliberations shows those there are": "`vetocore list` shows those there are",
    "Not all critiques fit here; get_deliberation with view critiques lists them.": "",
    "Call add_voters first, or set `kind` to join.": "Let people join first: `join` gives the link for that.",
    "Call add_voters first.": "Let people join first: `vetocore links --join` gives the link for that.",
    "Call add_statements first.": "Add some with `vetocore add`.",
    "Call submit_preferences, elicit_preferences, start_poll or start_run first.": (
        "Wait for answers, or open a poll with `vetocore poll`."
    ),
    "Call submit_preferences or start_poll first.": "Wait for answers, or open a poll with `vetocore poll`.",
    "Close it with manage_poll first.": "Close it with `vetocore announce` first.",
    "Call manage_poll with action confirm to fix another.": "Check another with `vetocore confirm`.",
    "call select_statement with `mass` set to authors": "use `vetocore select --mass authors`",
    "If the user agrees that they are the same, call merge_statements.": "If they are the same, use `vetocore merge`.",
    "Check with the user, and call with `undo` unless": "Part them again with `undo` unless",
    "to part them again, call with `undo`": "to part them again, add `undo`",
    "Statements with an `author` share that person's weight": "A person's proposals share that person's weight",
}


def for_commands(message: str) -> str:
    for for_tools, instead in _FOR_COMMANDS.items():
        message = message.replace(for_tools, instead)
    return message
