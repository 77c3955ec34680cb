"""What the server gives a client that shows apps. test_app_in_host.py runs the page itself."""

import re

import pytest
from mcp.client.extension import advertise
from mcp.server.apps import APP_MIME_TYPE, EXTENSION_ID
from support import camps_and_one_unplaced, connect, set_up, two_camps

from vetocore.server.app import Server
from vetocore.server.chat import apps
from vetocore.tools import TOOLS

pytestmark = pytest.mark.anyio
SHOWS_APPS = {"extensions": [advertise(EXTENSION_ID, {"mimeTypes": [APP_MIME_TYPE]})]}


@pytest.fixture
async def call(ws):
    async with connect(Server(ws), **SHOWS_APPS) as caller:
        yield caller


async def open_app(call, tool, **arguments):
    """The arguments that the app's calls begin with."""
    result = await call.client.call_tool(tool, {"ask_user": "v1", **arguments})
    view = result.meta[apps.META_KEY]
    assert view["ticket"] not in result.content[0].text
    return {key: view[key] for key in ("ticket", "voter", "subject")}


@pytest.mark.parametrize("mode", ["legacy", "auto"])
async def test_only_a_client_that_shows_apps_learns_of_ours(ws, mode):
    set_up(ws, two_camps(8, 4), ballots=True)
    server, on = Server(ws), {"deliberation_id": "d1"}
    async with connect(server, mode=mode, **SHOWS_APPS) as rich, connect(server, mode=mode) as plain:
        listed = await rich.client.list_tools()
        assert (listed.ttl_ms, listed.cache_scope) == (0, "private")
        ui = {tool.name: tool.meta["ui"] for tool in listed.tools if tool.meta}
        assert [ui.pop(name)["visibility"] for name in ("answer_in_app", "open_in_app")] == [["app"], ["app"]]
        assert ui.keys() == apps.SHOWN_FOR
        (page,) = (await rich.client.read_resource(ui["manage_poll"]["resourceUri"])).contents
        assert page.mime_type == APP_MIME_TYPE and not re.search(r"https?:|\bsrc=|href=|innerHTML", page.text)

        tools = (await plain.client.list_tools()).tools
        assert [tool.name for tool in tools] == list(TOOLS) and not any(tool.meta for tool in tools)
        assert apps.URI not in [resource.uri for resource in (await plain.client.list_resources()).resources]
        shown, text = [await each.client.call_tool("select_statement", on) for each in (rich, plain)]
        assert shown.content == text.content and apps.META_KEY not in (text.meta or {})
        assert "Unknown tool" in await plain.error("answer_in_app", ticket=shown.meta[apps.META_KEY]["ticket"])


async def test_the_apps_tool_needs_the_ticket_of_that_deliberation(ws, call):
    for _ in range(2):
        ws.start_poll(set_up(ws, two_camps(3, 4)))
    seat = await open_app(call, "manage_poll", poll_id="p1")
    for ticket in ("d1", "1.", "2" + seat["ticket"][1:], "١.é"):
        assert "out of date" in await call.error("answer_in_app", ticket=ticket, voter="v1")
    assert "not part of d1" in await call.error("answer_in_app", **{**seat, "subject": "p2"})


async def test_a_voter_neither_answers_nor_undoes_anothers_question(ws, call):
    ws.start_poll(set_up(ws, two_camps(3, 4)))
    seat = await open_app(call, "manage_poll", poll_id="p1")
    other = ws.poll_questions("p1", ["v2"])["questions"][0]["question_id"]
    assert not (await call("answer_in_app", **seat, question_id=other, answer="5"))["saved"]
    ws.answer_poll("p1", [{"question_id": other, "rating": 2}], source="person")
    await call.error("answer_in_app", **seat, undo=other)
    with ws.db.read() as tx:
        assert [(each.voter, each.answer) for each in tx.poll_questions.answered_in(1)] == [(2, 2)]


async def test_a_ranking_counts_only_for_its_round_and_the_statements_shown(ws, call):
    set_up(ws, [[0, 1, 2]], ballots=True)
    seat = await open_app(call, "select_statement", deliberation_id="d1")
    (question,) = (await call("answer_in_app", **seat))["turn"]["questions"]
    ranking = {"question_id": question["id"], "places": {"s3": 1, "s1": 2, "s2": 2}}
    ws.add_statements("d1", ["Added meanwhile"])
    assert (await call("answer_in_app", **seat, **ranking))["saved"] == 1
    with ws.db.read() as tx:
        cast = {row.source: row.ballot for row in tx.ballots.latest_by_source(1, 1, voter=1)}
    assert cast["person"] == {"tiers": [3, [1, 2]]}
    ws.withdraw("d1", statement_ids=["s4"])
    ws.select_statement("d1")
    ws.next_round("d1")
    assert "round ended" in (await call("answer_in_app", **seat, **ranking))["problems"][0]


async def test_the_app_gets_camps_with_the_few_counted_in(ws, call):
    on = {"deliberation_id": camps_and_one_unplaced(ws)}
    ws.start_poll("d1")
    calls = [("select_statement", on), ("explain_statement", on), ("manage_poll", {"poll_id": "p1", "action": "close"})]
    for tool, arguments in calls:
        reply = await call.client.call_tool(tool, arguments)
        assert [group["people"] for group in reply.structured_content["groups"]] == [10, 8]
        assert camps_in(reply) in ([11, 8], [10, 9])

    # The poll's stored result is stale now, and still shows its own camps.
    ws.submit_preferences("d1", [{"voter_id": "v1", "ranking": ["s6", "s5", "s4", "s3", "s2", "s1"]}])
    stale = await call.client.call_tool("manage_poll", {"poll_id": "p1"})
    assert camps_in(stale) == camps_in(reply) and "no longer hold" in stale.meta[apps.META_KEY]["card"]["alerts"][0]
    lopsided = set_up(ws, [[0, 1, 2, 3, 4, 5]] * 10 + [[5, 4, 3, 2, 1, 0]] * 2, ballots=True)
    assert camps_in(await call.client.call_tool("select_statement", {"deliberation_id": lopsided})) == []


def camps_in(reply):
    """The sizes that the app's bars name."""
    bars = reply.meta[apps.META_KEY]["card"]["winner"]["bars"]
    return [int(size) for bar in bars for size in re.findall(r"\((\d+) ", bar["name"])]


async def test_the_app_speaks_the_callers_language_and_takes_a_stance(ws, call):
    set_up(ws, [[0, 1, 2]], ballots=True)
    reply = await call.client.call_tool("select_statement", {"deliberation_id": "d1", "language": "ar"})
    view = reply.meta[apps.META_KEY]
    assert view["card"]["headline"] == reply.structured_content["headline"] and view["direction"] == "rtl"
    await call("answer_in_app", ticket=view["ticket"], voter="v1", rejects=view["stance"]["id"])
    assert ws.get_deliberation("d1")["result"]["verdict"] == "rejected"


async def test_the_app_gets_again_what_its_host_dropped(ws, call):
    ws.start_poll(camps_and_one_unplaced(ws))
    for tool, arguments in [
        ("select_statement", {"deliberation_id": "d1"}),
        ("select_statement", {"deliberation_id": "1", "ask_user": "Voter 2"}),
        ("manage_poll", {"poll_id": 1, "ask_user": "v3"}),
    ]:
        first = await call.client.call_tool(tool, arguments)
        again = await call.client.call_tool("open_in_app", {"shown": arguments | first.structured_content})
        assert again.meta[apps.META_KEY] == first.meta[apps.META_KEY]
        assert (again.content[0].text, again.structured_content) == ("{}", {})
    assert "not a result" in await call.error("open_in_app", shown={"deliberation_id": "d1", "winner": [1]})
