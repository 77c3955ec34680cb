"""Tools for polls, which find a winner from a few answers each."""

from vetocore.deliberation.workspace import Workspace
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(
        Workspace.start_poll,
        "adds",
        "Best for real groups: each voter rates a few statements, at any time, and nobody waits.",
        per_person="Most ratings a voter gives",
        follow_up="Most comparisons a voter makes, to prove the leader",
        one_visit="For people who come once: comparisons follow their ratings",
    ),
    Tool(
        Workspace.poll_questions,
        "sets",
        "The next question for each voter who has one: rate a statement, or compare two. "
        "For the user's own, prefer manage_poll with ask_user.",
        voter_ids="Those who are there; up to about 200",
        more="Rate past per_person",
    ),
    Tool(Workspace.answer_poll, "sets", "Record answers to a poll's questions. Safe to repeat."),
    Tool(
        Workspace.manage_poll,
        "sets",
        "status: progress and the leader. confirm: fix the leader (or a winner chosen on predictions) and ask the "
        "comparisons that prove it. reopen: undo that. close: announce the winner, with its bounds.",
        statement_id="Confirm this one instead",
        ask_user="The user's own voter id or name. Instead of an action, they answer their questions in the chat",
    ),
]
