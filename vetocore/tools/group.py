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
        "Record or change voters' ballots (one of ranking, ratings, pairs), opinions, or critiques of the winner. "
        "accepts and rejects count beside a ballot, and update the verdict.",
        newcomers="Add unknown names as voters",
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
        "replaces",
        "Web links on which people propose, answer and critique: a private one for each voter, one join link for "
        "a whole group, or the organiser's page.",
        revoke="End earlier links; the join link is replaced",
        cap="Most people who may join; 0 for no limit",
        closed="Close or reopen the join link",
        ask_name="Whether joining asks for a name",
        csv="Private links as CSV, for a mail merge",
        path="Write that CSV here",
    ),
    Tool(
        Workspace.moderate,
        "sets",
        "List the proposals that wait for approval, decide on them as the user says, or set the deadline for links.",
        approve="Proposal ids",
        merge="Proposals that the statement `into` already says",
        deadline="ISO time with offset; a wait such as 30m, 2h or 3d; now; or none",
        unattended="List proposals at once; announce at the deadline",
        mend="Statement whose typo `text` mends",
    ),
]
