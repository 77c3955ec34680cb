"""Tools for files and evaluation."""

from vetocore.deliberation.workspace import Workspace
from vetocore.formats import registry
from vetocore.tools.tool import Tool

TOOLS = [
    Tool(
        Workspace.import_file,
        "adds",
        f"Make a deliberation from a file, and say how it was read. It reads: {registry.titles()}.",
        path="Only in a folder the user allowed",
        content="The file's text; xlsx as base64",
        comments="A Polis export's comments.csv",
        preview="Store nothing: show the columns, and the reading or options to try",
    ),
    Tool(
        Workspace.export_report,
        "removes",  # With `overwrite`, a file's old content is lost.
        "The report with its chart (markdown, html), or an export: everything (json), scores (csv), ballots (others).",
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
        paths="Files or folders",
        sample="Voters x statements, like 20x20. Default: all",
        rules="Names as in select_statement. Default: all that need no model. NAME_in_core confines one",
        compare="Two of the rules, for their paired difference",
        winners="What other systems chose: a winner's id, or a new text (with, per ballot, how many rank above it)",
    ),
]
