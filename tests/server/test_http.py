"""The shared server, through the real command on loopback."""

import httpx2
import pytest
from mcp.client.streamable_http import streamable_http_client
from support import HOSTILE, connect, http_server, run

import vetocore as vc

TOKEN = "a-token-of-sixteen-or-more"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    db = tmp_path_factory.mktemp("http") / "shared.db"
    with (
        http_server(db, env={"VETOCORE_TOKEN": TOKEN}) as (url, _),
        httpx2.Client(base_url=url, trust_env=False) as web,
    ):
        yield db, url, web


@pytest.fixture
def group(served):
    """A deliberation made by another process on the same database, as a stdio agent's would be."""
    with vc.Workspace(served[0], model=None) as ws:
        d = ws.create_deliberation(HOSTILE[0])["deliberation_id"]
        ws.add_voters(d, [{"name": "First person"}, {"name": "Second person"}])
        ws.add_statements(d, HOSTILE)
        yield ws, d, served[2], *(link["url"] for link in ws.ballot_links(d)["links"])


@pytest.mark.anyio
@pytest.mark.parametrize("mode", ["auto", "legacy"])
async def test_tools_work_with_the_token_and_touch_no_path(served, mode):
    db, url, _ = served
    async with (
        httpx2.AsyncClient(headers={"Authorization": f"Bearer {TOKEN}"}, trust_env=False) as http,
        connect(streamable_http_client(f"{url}/mcp", http_client=http), mode=mode) as call,
    ):
        d = (await call("import_file", content="A,B\n1st,2nd"))["deliberation_id"]
        assert (await call("select_statement", deliberation_id=d))["winner"]["text"] == "A"
        for tool, arguments in [
            ("import_file", {"path": str(db)}),
            ("evaluate_rules", {"paths": [str(db)]}),
            ("add_voters", {"deliberation_id": d, "path": str(db)}),
            ("export_report", {"deliberation_id": d, "path": f"{db}.md"}),
        ]:
            assert "does not touch files" in await call.error(tool, **arguments)


def test_tokens_hosts_and_origins(group):
    _, _, web, link, _ = group
    for header in (None, "Bearer wrong", f"Basic {TOKEN}", f"Bearer {link.rpartition('/')[2]}"):
        assert web.post("/mcp", json={}, headers={"Authorization": header} if header else {}).status_code == 401
    for path in ("/mcp", link):
        signed = {"Authorization": f"Bearer {TOKEN}"}
        assert web.post(path, json={}, headers=signed | {"Host": "other.example"}).status_code == 421
        for origin in ("https://other.example", "null", "http://127.0.0.1:1"):
            assert web.post(path, json={}, headers=signed | {"Origin": origin}).status_code == 403


@pytest.mark.parametrize(
    "flags",
    [["--host", "0.0.0.0"], ["--public-url", "https://vote.example"], ["--host", "0.0.0.0", "--token", "short"]],
)
def test_going_public_needs_a_token(flags):
    assert "needs a bearer token" in run("serve", "--http", *flags, code=1)


def test_behind_a_proxy(tmp_path):
    flags = ("--public-url", "https://vote.example/town/", "--token", TOKEN)
    with http_server(tmp_path / "p.db", *flags) as (url, _), vc.Workspace(tmp_path / "p.db", model=None) as ws:
        ws.find_common_ground("T", ["a", "b"], [{"name": "One"}])
        link = ws.ballot_links("d1")["links"][0]["url"]
        headers = {"Host": "vote.example", "Origin": "https://vote.example"}
        response = httpx2.post(
            link.replace("https://vote.example/town", url), data={"opinion": "Hi"}, headers=headers, trust_env=False
        )
        assert (response.status_code, response.headers["location"]) == (303, "?saved=opinion")
