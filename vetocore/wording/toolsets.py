"""The sets of tools that a server's owner can choose from, one for each use."""

from vetocore.core.errors import VetocoreError, clip

_CHAT = frozenset(
    {
        "find_common_ground",
        "import_file",
        "select_statement",
        "mediate",
        "submit_preferences",
        "export_report",
        "get_deliberation",
        "list_deliberations",
        "manage_job",
    }
)
_STEP_BY_STEP = {
    "create_deliberation",
    "delete_deliberation",
    "add_voters",
    "add_statements",
    "withdraw",
    "merge_statements",
    "score_statements",
    "explain_statement",
    "next_round",
    "undo_answer",
}
_LINKS = {"ballot_links", "moderate"}
_POLLS = {"start_poll", "poll_questions", "answer_poll", "manage_poll"}
_RUNS = {"plan_run", "start_run", "next_query", "answer_query"}
_SIMULATION = {"sample_statements", "elicit_preferences", "try_statements", "evaluate_rules"}

# Advice relies on two things: every set has the chat tools, and each family above comes whole or not at all.
TOOLSETS: dict[str, frozenset[str]] = {
    "chat": _CHAT,
    "hosting": _CHAT | _STEP_BY_STEP | _LINKS | _POLLS,
    "research": _CHAT | _STEP_BY_STEP | _RUNS | _SIMULATION,
}
ALL_TOOLS = frozenset[str]().union(*TOOLSETS.values())


def tools_in(toolsets: str) -> frozenset[str]:
    """The names of the tools in these sets, such as "chat", "hosting,research" or "all"."""
    known = {**TOOLSETS, "all": ALL_TOOLS}
    tools: frozenset[str] = frozenset()
    for name in toolsets.replace(",", " ").split() or [toolsets]:
        if name.lower() not in known:
            raise VetocoreError(
                f"There is no set of tools called '{clip(name)}'. In --toolsets or VETOCORE_TOOLSETS, give one or more "
                f"of these, with commas between them: {', '.join(known)}."
            )
        tools |= known[name.lower()]
    return tools


def sets_with(tool: str) -> list[str]:
    """The names of the sets that have this tool."""
    return [name for name, tools in TOOLSETS.items() if tool in tools]
