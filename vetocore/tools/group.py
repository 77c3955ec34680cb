"""Tools for a deliberation, its voters, its statements and their ballots."""

from vetocore.deliberation.workspace import Workspace
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(Workspace.create_deliberation, "adds", "Start a deliberation, to mediate step by step."),
    Tool(
        Workspace.get_deliberation,
        "reads",
        "Where a deliberation stands, who has yet to answer and the next step; or a page of one of its lists.",
    ),
    Tool(Workspace.list_deliberations, "reads", "List stored deliberations, newest first."),
    Tool(Workspace.delete_deliberation, "removes", "Delete a deliberation and all its answers for good."),
    Tool(
        Workspace.add_voters,
        "adds",
        "Add people (name, opinion) or simulated voters (persona). Weight is 1 by default.",
        panel="Instead, this many synthetic personas",
        path="Instead, a file of personas",
        keywords="Keep personas whose `field` has one. Presets: progressive, conservative",
    ),
    Tool(
        Workspace.add_statements,
        "adds",
        "Add candidate statements. Mass (default 1) is how much one counts in a veto; a repeat adds mass.",
    ),
    Tool(
        Workspace.submit_preferences,
        "sets",
        "Record or change voters' ballots (one of ranking, ratings, pairs), opinions, or critiques of the winner.",
    ),
    Tool(
        Workspace.withdraw,
        "removes",
        "Withdraw statements, or go on without absent voters. An open run continues with its guarantee restated.",
        run_id="Close this open run",
        restore="Bring them back instead",
    ),
    Tool(
        Workspace.merge_statements,
        "sets",
        "Make copies one proposal, keeping every answer. Only when the user agrees.",
        statement_ids="The first is kept",
        undo="Part them again",
    ),
    Tool(
        Workspace.ballot_links,
        "adds",
        "Make a private web link for each voter to give an opinion, propose, rank, answer and critique; "
        "or revoke links.",
    ),
]
