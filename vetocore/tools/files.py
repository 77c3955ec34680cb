"""Tools for files and evaluation."""

from vetocore.deliberation.workspace import Workspace
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(
        Workspace.import_file,
        "adds",
        "Make a deliberation from PrefLib, CSV, xlsx, Polis or vetocore JSON, and say how it was read.",
        path="Only in a folder the user allowed",
        content="The file's text; xlsx as base64",
        comments="A Polis export's comments.csv",
    ),
    Tool(
        Workspace.export_report,
        "removes",  # With `overwrite`, a file's old content is lost.
        "The report with its chart (markdown, html), or an export: everything (json), ballots (preflib), scores (csv).",
        round="Default: the latest with answers",
        names="Name people in the report",
        path="Write here, in an allowed folder",
        overwrite="Replace the file if it exists",
    ),
    Tool(
        Workspace.evaluate_rules,
        "sets",
        "Compare voting rules: each sees a sample, and its winner's epsilon is scored on the full profile.",
        True,
        sample="Voters x statements, like 20x20. Default: all",
        rules="Names as in select_statement. Default: all that need no model",
        winners="What other systems chose: a winner's id, or a new text (with, per ballot, how many rank above it)",
    ),
]
