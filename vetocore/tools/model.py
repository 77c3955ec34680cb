"""Tools that use the configured model."""

from vetocore.deliberation.workspace import Workspace
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(
        Workspace.mediate,
        "adds",
        "Draft, judge and redraft a compromise until every camp is predicted to accept it, from opinions, critiques "
        "or ratings. Use it when a verdict is divided or rejected. With no model, it gives you briefs to answer.",
        True,
        reply="What the last brief asked for",
    ),
    Tool(
        Workspace.sample_statements,
        "adds",
        "Have the model write and add statements. "
        "Like every model tool, it costs tokens, stops at a budget, and returns "
        "status running with a job_id if slow.",
        True,
        method="Default: revise after round 1, else opinions if any, else persona. brief: write for the least content",
        statement_id="The draft for brief. Default: the winner",
    ),
    Tool(
        Workspace.elicit_preferences,
        "adds",
        "Have the model simulate the ballots, opinions or critiques of voters with a persona or opinion. "
        "A person's own answer overrides it.",
        True,
        method="iterative is the most reliable ranking; agreement (0-10) also measures polarization",
        run_id="Instead, answer this run's questions for personas",
        poll_id="Instead, answer this poll for personas",
        steps="Most run questions to answer",
    ),
    Tool(
        Workspace.try_statements,
        "adds",
        "Score new texts at zero mass, without adding them: on the model's predictions, or on your own guesses.",
        True,
        texts="New texts, or ids of listed statements",
        guesses="Where each voter would place them. Needs no model",
        draw="The distribution that an audit draws from",
        audit="Instead, bound each text's epsilon in the population, from this many fresh draws",
    ),
    Tool(
        Workspace.manage_job,
        "sets",
        "Wait for a job's result, see its progress, cancel it, or resume it after a failure or at its budget.",
        True,
        max_calls="Resume, allowing this many more calls",
        max_tokens="Resume, allowing this many more tokens",
    ),
]
