"""Who can open a link, and the stdio server that also serves the pages. Nothing here listens beyond loopback."""

import asyncio
import socket

import httpx2
import pytest
from support import connect, hosted, run, stdio

from vetocore.deliberation.hosting.reach import reach_of, serving_at


@pytest.mark.parametrize(
    ("url", "reach"),
    [
        ("http://127.0.0.1:8765", "this_computer"),
        ("http://[::1]:8765", "this_computer"),
        ("http://localhost", "this_computer"),
        ("http://192.168.1.20:8765", "this_network"),
        ("http://100.70.1.2:8765", "this_network"),
        ("http://laptop.local:8765", "this_network"),
        ("https://intranet/vote", "this_network"),
        ("https://vote.example.org/town", "public"),
    ],
)
def test_the_address_says_who_can_reach_it(url, reach):
    assert reach_of(url) == reach


def test_links_are_said_to_work_only_while_a_server_lives(ws):
    ws.add_voters(ws.create_deliberation("Hours")["deliberation_id"], ["One"])

    def links():
        results = [ws.ballot_links("d1", kind=kind) for kind in ("join", "private", "organiser")]
        (reach,) = {result["reachable"] for result in results}
        return reach, " ".join([*results[0]["notes"], results[0]["next_step"]]).lower()

    reach, said = links()
    assert reach == "nobody" and "--pages --lan" in said and "share it" not in said
    with hosted(ws.db.path, "d1") as (_, process):
        reach, said = links()
        assert reach == "this_computer" and "--lan" in said and "share it" not in said
        process.kill()
        process.wait()
        assert links()[0] == "nobody"
    with serving_at(ws, "https://vote.example.org"):
        reach, said = links()
        assert reach == "public" and "share it" in said


@pytest.mark.anyio
async def test_a_stdio_server_serves_the_pages_and_a_second_one_takes_them_over(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = stdio(tmp_path / "s.db", "--pages", "--port", str(port))
    first_is_up, second_is_up = asyncio.Event(), asyncio.Event()

    async def first():
        async with connect(command) as call:
            await call("create_deliberation", topic="Opening hours")
            joining = await call("ballot_links", deliberation_id="d1", kind="join")
            assert joining["reachable"] == "this_computer" and f":{port}/j/" in joining["join_url"]
            assert "Opening hours" in (await web.get(joining["join_url"])).text
            assert (await web.post(f"http://127.0.0.1:{port}/mcp", json={})).status_code == 404
            first_is_up.set()
            await second_is_up.wait()

    async with httpx2.AsyncClient(trust_env=False, timeout=60) as web, asyncio.TaskGroup() as tasks:
        first_server = tasks.create_task(first())
        await first_is_up.wait()
        async with connect(command) as call, asyncio.timeout(90):
            assert (await call("ballot_links", deliberation_id="d1", kind="join"))["reachable"] == "this_computer"
            second_is_up.set()
            await first_server
            while (joining := await call("ballot_links", deliberation_id="d1", kind="join"))["reachable"] == "nobody":
                await asyncio.sleep(0.3)
            assert "Opening hours" in (await web.get(joining["join_url"])).text


def test_an_address_needs_something_to_serve():
    assert "--pages" in run("serve", "--port", 0, code=1)
    assert "--webhook must" in run("serve", "--pages", "--port", 0, "--webhook", "nonsense", code=1)
