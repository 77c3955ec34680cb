"""MCP tools: each is a use case, described for a model."""

from vetocore.tools import files, group, model, polls, results, runs
from vetocore.tools.tool import Tool

TOOLS: dict[str, Tool] = {
    tool.name: tool for family in (results, group, polls, runs, model, files) for tool in family.TOOLS
}
