"""Tools for veto runs, which find a winner from short questions."""

from vetocore.deliberation.workspace import Workspace
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(
        Workspace.plan_run,
        "reads",
        "What a run costs for epsilon and delta, or the epsilon that a budget buys, beside a poll's taps a person.",
        epsilon="How far from unblocked the winner may be, such as 0.2",
        deliberation_id="Count for this group, and compare with asking all of it",
        budget="Most questions, instead of epsilon",
    ),
    Tool(
        Workspace.start_run,
        "adds",
        "Find a winner by asking voters, one at a time, what they like least. "
        "Asks the whole group (epsilon 0), "
        "or with epsilon and delta a sample. Returns the first question.",
        True,
        query="min shows a list; pairwise shows two",
        epsilon="With delta: sample. Alone: the whole group vetoes only 1 - epsilon of the mass",
        draw="Have the model write the sampled statements",
    ),
    Tool(
        Workspace.next_query,
        "sets",
        "A run's open question (status asking), or its winner and guarantee (status done).",
        ask_user="The user's own voter id or name. They answer in the chat, while it is their turn",
    ),
    Tool(
        Workspace.answer_query,
        "sets",
        "Give the voter's answer, and get the next question or the winner. Safe to repeat.",
        least_preferred="Id of the statement they like LEAST",
    ),
    Tool(
        Workspace.undo_answer,
        "removes",
        "Take back an answer to a poll, or one in a run with that voter's later ones.",
        query_id="Or a poll's question_id",
    ),
]
