"""The shared server and its pages, through the real command on loopback."""

import re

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


def ranking(*places, round_=1):
    return {"round": round_} | {f"place_{k}": place for k, place in enumerate(places, 1)}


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


def test_a_bad_link_gets_nothing(group):
    ws, d, web, first, second = group
    assert "revoked: 1" in run("links", d, "--voter", "v1", "--revoke", "--db", ws.db.path)
    before = ws.export(d)
    pages = [
        web.request(method, url, data={"opinion": "x"})
        for url in (first, second[:-1], "/b/")
        for method in ("GET", "POST")
    ]
    assert {(page.status_code, page.text) for page in pages} == {(404, pages[0].text)} and ws.export(d) == before
    assert web.get(second).status_code == 200
    ws.withdraw(d, voter_ids=["v2"])
    assert web.get(second).status_code == 404


def test_a_link_shows_and_changes_only_its_own_answers(group):
    ws, d, web, first, second = group
    step = ws.start_run(d)
    mine, other = (first, second) if step["voter_id"] == "v1" else (second, first)
    assert web.post(other, data={"query": step["query_id"][1:], "least": 1}).status_code == 409
    assert ws.next_query(step["run_id"])["questions_answered"] == 0
    for _ in range(2):
        assert web.post(mine, data={"query": step["query_id"][1:], "least": 1}).status_code == 303
    assert ws.next_query(step["run_id"])["questions_answered"] == 1
    web.post(first, data=ranking(3, 2, 1) | {"opinion": "A private thought"})
    web.post(second, data=ranking(1, 2, 3))
    ws.select_statement(d, "plurality")
    page = web.get(second).text
    assert "50% of the group" in page and not re.search(r"A private thought|First person|\bv1\b", page)


def test_double_submits_and_stale_pages_lose_nothing(group):
    ws, d, web, first, _ = group
    form = ranking(2, "", 2) | {"proposal": "Mine", "opinion": "Early"}
    for _ in range(2):
        assert web.post(first, data=form).status_code == 303
    assert (ws.profile(d).ranks[0].tolist(), ws.profile(d).mass) == ([0, 2, 0, -1], (1, 1, 1, 1))
    assert "came in since you ranked" in web.get(first).text
    web.post(first, data={"opinion": "Later", "opinion_was": "Early"})
    web.post(first, data={"opinion": "Early", "opinion_was": "Early", "proposal": "Another"})
    assert ws.get_deliberation(d, "voters")["voters"][0]["opinion"] == "Later"
    long = web.post(first, data={"opinion": "é" * 5_000})
    assert "Shorten it" in long.text and "é" * 5_000 in long.text
    ws.select_statement(d)
    ws.next_round(d)
    assert "too late to count" in web.post(first, data=ranking(3, 2, 1)).text
    assert ws.get_deliberation(d, "ballots")["ballots"][-1]["ranking"] == ["s3", "s2", "s1"]
    assert ws.get_deliberation(d)["yet_to"]["rank"]["count"] == 2
