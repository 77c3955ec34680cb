"""MCP resources and prompts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mcp import types
from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ResourceError, ResourceNotFoundError

from vetocore import prompts
from vetocore.core.errors import VetocoreError, clip
from vetocore.deliberation.ids import NotFound
from vetocore.deliberation.workspace import Workspace
from vetocore.formats.text import dump_json
from vetocore.wording.advice import offers

ROOT, JSON = "vetocore://deliberations", "application/json"


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except VetocoreError as error:
        raise (ResourceNotFoundError if isinstance(error, NotFound) else ResourceError)(str(error)) from None


def recent(workspace: Workspace) -> list[types.Resource]:
    with _explained():
        listed = workspace.list_deliberations()["deliberations"] if workspace.db.path.exists() else []
    return [
        types.Resource(
            uri=f"{ROOT}/{id_}{path}", name=id_ + path, description=about + clip(item["topic"]), mime_type=JSON
        )
        for item in listed[:20]
        for id_ in [item["deliberation_id"]]
        for path, about in (("", ""), ("/transcript", "Transcript: "))
    ]


def register(server: MCPServer[Any], workspace: Workspace) -> None:
    @server.resource(ROOT, mime_type=JSON)
    def deliberations() -> str:
        """The stored deliberations, newest first."""
        with _explained():
            return dump_json(workspace.list_deliberations())

    @server.resource(ROOT + "/{id}", mime_type=JSON)
    def deliberation(id: str) -> str:
        """Where a deliberation stands."""
        with _explained():
            return dump_json(workspace.get_deliberation(id))

    @server.resource(ROOT + "/{id}/transcript{?offset}", mime_type=JSON)
    def transcript(id: str, offset: int = 0) -> str:
        """What happened in a deliberation, oldest first. A long one gives next_offset."""
        with _explained():
            return dump_json(workspace.get_deliberation(id, "transcript", offset=offset, limit=1_000))

    @server.resource(ROOT + "/{id}/report", mime_type="text/markdown")
    def report(id: str) -> str:
        """The anonymous report's summary."""
        with _explained():
            return workspace.export(id, "markdown")

    @server.resource(ROOT + "/{id}/report.html", mime_type="text/html")
    def report_html(id: str) -> str:
        """The anonymous report as one HTML file."""
        with _explained():
            return workspace.export(id, "html")

    @server.resource(ROOT + "/{id}/export.json", mime_type=JSON)
    def export(id: str) -> str:
        """The whole deliberation, with names, as a file that imports again."""
        with _explained():
            return workspace.export(id, "json")

    @server.prompt()
    def mediate(topic: str) -> str:
        """Mediate a group, in rounds, to a statement it can live with."""
        return prompts.render("mcp_mediate", topic=dump_json(topic), offers=offers)

    @server.prompt()
    def common_ground(topic: str) -> str:
        """Answer the question of where the common ground on a topic lies."""
        return prompts.render("mcp_common_ground", topic=dump_json(topic), offers=offers)
