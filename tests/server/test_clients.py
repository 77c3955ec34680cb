"""What real clients do. Signing in is in test_oauth.py, apps in test_app.py, and strict schemas in their own file."""

import json

import pytest
from mcp.server.apps import APP_MIME_TYPE, EXTENSION_ID
from starlette.testclient import TestClient
from support import connect, set_up, two_camps

from vetocore.server.app import Server
from vetocore.server.chat import apps
from vetocore.server.guard import Access
from vetocore.server.http import http_app
from vetocore.tools import TOOLS

SHOWS_APPS = {"extensions": {EXTENSION_ID: {"mimeTypes": [APP_MIME_TYPE]}}}
N8N = {"toolCallId": "call_1", "sessionId": "a1", "action": "sendMessage", "chatInput": "Hello"}


@pytest.fixture
def web(ws):
    app = http_app(Server(ws), Access("127.0.0.1"))
    with TestClient(app, base_url="http://localhost", follow_redirects=False) as client:
        yield client


class Connector:
    """A client that initializes, and never sends the session id back."""

    def __init__(self, web, capabilities, name="connector", path="/mcp", revision="2025-11-25"):
        self.web, self.path, self.headers = web, path, {"User-Agent": name}
        hello = {"protocolVersion": revision, "capabilities": capabilities}
        opened = self.post("initialize", id=0, params=hello | {"clientInfo": {"name": name, "version": "1"}})
        assert "mcp-session-id" in opened.headers
        if revision > "2025-03-26":
            self.headers["MCP-Protocol-Version"] = revision
        assert self.post("notifications/initialized").status_code == 202

    def post(self, method, **message):
        return self.web.post(self.path, json={"jsonrpc": "2.0", "method": method, **message}, headers=self.headers)

    def request(self, method, **params):
        response = self.post(method, id=1, params=params)
        assert response.status_code == 200, response.text
        return json.loads(response.text.rpartition("data: ")[2])["result"]

    def call(self, tool, **arguments):
        return self.request("tools/call", name=tool, arguments=arguments)


@pytest.mark.parametrize("path", ["/mcp", "/mcp/"])
@pytest.mark.parametrize("revision", ["2025-03-26", "2025-06-18", "2025-11-25"])
def test_a_connector_without_a_session_id_works(web, path, revision):
    connector = Connector(web, {"elicitation": {}}, path=path, revision=revision)
    assert [tool["name"] for tool in connector.request("tools/list")["tools"]] == list(TOOLS)
    found = connector.call(
        "find_common_ground", topic="initialize", statements=["a", "b"], voters=[{"ranking": ["s2"]}]
    )
    assert found["structuredContent"]["winner"]["text"] == "b"
    assert "initialize" in connector.request("resources/read", uri="vetocore://deliberations/d1")["contents"][0]["text"]
    # The reply to a form would have no session to arrive in.
    asked = connector.call("select_statement", deliberation_id="d1", ask_user="v1")
    assert asked["isError"] and "ballot_links" in asked["content"][0]["text"]


def test_a_connector_without_a_session_id_keeps_its_app(ws, web):
    ws.start_poll(set_up(ws, two_camps(3, 4)))
    rich, plain = Connector(web, SHOWS_APPS, "rich"), Connector(web, {}, "plain")
    assert "answer_in_app" in [tool["name"] for tool in rich.request("tools/list")["tools"]]
    view = rich.call("manage_poll", poll_id="p1", ask_user="v1")["_meta"][apps.META_KEY]
    seat = {key: view[key] for key in ("ticket", "voter", "subject")}
    (question,) = rich.call("answer_in_app", **seat)["structuredContent"]["turn"]["questions"]
    assert rich.call("answer_in_app", **seat, question_id=question["id"], answer="4")["structuredContent"]["saved"] == 1
    assert plain.call("answer_in_app", **seat)["isError"]


def test_an_unknown_session_and_a_malformed_request_are_still_refused(web):
    ping = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
    assert web.post("/mcp", json=ping, headers={"Mcp-Session-Id": "gone"}).status_code == 404
    for body in ('"initialize"', '{"method": "initialize"', '{"method": "initialize", "params": []}', ""):
        assert web.post("/mcp", content=body, headers={"Content-Type": "application/json"}).status_code == 400


@pytest.mark.anyio
async def test_the_arguments_that_n8n_adds_are_ignored(ws):
    d = set_up(ws, two_camps(3, 4), ballots=True)
    async with connect(Server(ws)) as call:
        await call("start_poll", deliberation_id=d, **N8N)
        assert (await call("manage_poll", poll_id="p1", **N8N))["status"] != "closed"
        assert (await call("manage_poll", poll_id="p1", **N8N | {"action": "close"}))["status"] == "closed"
        assert "Did you mean `limit`" in await call.error("list_deliberations", limt=1, **N8N)
        assert "Unknown argument 'action'" in await call.error("list_deliberations", action="close")


@pytest.mark.anyio
async def test_a_page_stays_under_50_000_characters_and_the_pages_hold_everything(ws):
    d = ws.create_deliberation("A topic")["deliberation_id"]
    texts = [f"{k} " + "people should decide things before others change course " * 4 + "again" for k in range(300)]
    ws.add_statements(d, texts)
    assert len(json.dumps(ws.get_deliberation(d, "statements", limit=300))) > 60_000
    seen, offset = [], 0
    async with connect(Server(ws)) as call:
        while offset is not None:
            asked = {"deliberation_id": d, "view": "statements", "limit": 300, "offset": offset}
            reply = await call.client.call_tool("get_deliberation", asked)
            assert len(reply.content[0].text) < 50_000
            seen += [entry["text"] for entry in reply.structured_content["statements"]]
            offset = reply.structured_content.get("next_offset")
    assert seen == texts
