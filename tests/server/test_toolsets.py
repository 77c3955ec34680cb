"""A server offers the sets of tools that its owner chose, and says nothing of any other tool."""

import json
import re
import shutil

import pytest
from support import TOWN, connect, run, set_up, stdio, tokens, two_camps
from valid_calls import VALID, build_world

import vetocore as vc
from vetocore.core.errors import VetocoreError
from vetocore.server.app import Server
from vetocore.tools import TOOLS
from vetocore.wording.advice import offering
from vetocore.wording.toolsets import ALL_TOOLS, TOOLSETS, tools_in

pytestmark = pytest.mark.anyio
each_set = pytest.mark.parametrize("toolset", TOOLSETS)


def assert_names_only(toolset, said):
    named = set(re.findall(r"\w+", said)) & (ALL_TOOLS - TOOLSETS[toolset])
    assert not named, f"{named} in: {said}"


async def say(call, toolset, tool, arguments):
    """Call a tool, and check its result or its error."""
    text = (await call.client.call_tool(tool, arguments)).content[0].text
    assert "vetocore has a fault" not in text
    # A JSON export is data, and one of its tables has the name of a tool.
    assert_names_only(toolset, text.replace(r"\"poll_questions\":", ""))
    return text


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """What a server with every tool left behind: d1 to d3 of `build_world`, and a deliberation in each other state."""
    path = build_world(tmp_path_factory.mktemp("world") / "world.db")
    with vc.Workspace(path, model=None) as ws:
        ws.create_deliberation("Empty")
        ws.ballot_links(ws.create_deliberation("Nobody joined")["deliberation_id"], kind="join")
        ws.add_voters(ws.create_deliberation("No statements")["deliberation_id"], ["Ana"])
        set_up(ws, two_camps(3, 3))
        set_up(ws, two_camps(14, 3))
        ranked = set_up(ws, two_camps(3, 3), ballots=True)
        ws.select_statement(ranked)
        ws.submit_preferences(ranked, [{"voter_id": "v1", "critique": "Too dear."}])
        ws.withdraw(d := set_up(ws, two_camps(3, 3), ballots=True), run_id=ws.start_run(d)["run_id"])
        ws.find_common_ground("Copies", [*TOWN["statements"], TOWN["statements"][0] + " Please."], TOWN["voters"])
        assert ws.list_deliberations()["total"] == 11
    return path


def test_every_tool_is_in_a_set():
    assert TOOLS.keys() == ALL_TOOLS == tools_in("all") == tools_in("Hosting, research")


async def test_the_chat_set_is_small(tmp_path):
    async with connect(stdio(tmp_path / "s.db", env={"VETOCORE_TOOLSETS": "chat"})) as call:
        listed = (await call.client.list_tools()).tools
        assert "hosting set" in await call.error("start_poll", deliberation_id="d1")
    assert {tool.name for tool in listed} == TOOLSETS["chat"]
    read = [tool.model_dump(by_alias=True, exclude_none=True, exclude={"output_schema"}) for tool in listed]
    assert tokens(read) < 3_000


@pytest.mark.parametrize("given", ["chta", "chat,polls", ","])
def test_an_unknown_set_gets_one_error(given, tmp_path):
    printed = run("serve", "--toolsets", given, "--db", tmp_path / "s.db", code=1)
    assert "no set of tools called" in printed and "chat, hosting, research, all" in printed
    assert len(printed.splitlines()) == 1 and not (tmp_path / "s.db").exists()


@each_set
async def test_the_instructions_prompts_and_descriptions_name_only_what_is_offered(toolset, ws):
    async with connect(Server(ws, TOOLSETS[toolset])) as call:
        client = call.client
        said = [client.instructions]
        said += [f"{tool.description} {tool.input_schema}" for tool in (await client.list_tools()).tools]
        for prompt in (await client.list_prompts()).prompts:
            said.append((await client.get_prompt(prompt.name, {"topic": "T"})).messages[0].content.text)
        said += [await call.error(name[:-1]) for name in ALL_TOOLS - TOOLSETS[toolset]]
        said += [await call.error(name) for name in ALL_TOOLS - TOOLSETS[toolset]]
    assert "$" not in said[0]
    for text in said:
        assert_names_only(toolset, text)


@each_set
@pytest.mark.parametrize("with_model", [False, True])
async def test_results_and_errors_name_only_what_is_offered(toolset, with_model, world, mock, tmp_path, monkeypatch):
    """Each tool's ordinary calls; each again, when it may be too late; and each with ids that name nothing."""
    monkeypatch.chdir(tmp_path)
    model = vc.Model("mock", mock.url) if with_model else None
    # The world's job keeps the advice of the server that ran it. A server's own jobs have a test below.
    calls = [(tool, arguments) for tool in sorted(TOOLSETS[toolset] - {"manage_job"}) for arguments in VALID[tool]]
    for k, (tool, arguments) in enumerate(calls):
        with vc.Workspace(shutil.copy(world, tmp_path / f"{k}.db"), model=model) as ws:
            async with connect(Server(ws, TOOLSETS[toolset])) as call:
                lost = json.loads(re.sub(r'"(d|p|pq|q|r|j)\d"', r'"\g<1>99"', json.dumps(arguments)))
                for each in (arguments, arguments, lost):
                    await say(call, toolset, tool, each)


@each_set
async def test_no_state_of_a_deliberation_leads_to_another_tool(toolset, world, tmp_path):
    steps = [
        ("get_deliberation", {}),
        ("select_statement", {"ask_user": "v1"}),
        ("select_statement", {"rule": "select"}),
        ("submit_preferences", {"preferences": [{"voter_id": "v1", "critique": "No."}]}),
        ("export_report", {"format": "json"}),
        ("mediate", {}),
        ("select_statement", {}),
        ("submit_preferences", {"preferences": [{"voter_id": "v1", "ratings": {"s1": 4}}], "source": "model"}),
        ("select_statement", {}),
        ("explain_statement", {}),
        ("next_round", {}),
        ("get_deliberation", {}),
    ]
    with vc.Workspace(shutil.copy(world, tmp_path), model=None) as ws:
        async with connect(Server(ws, TOOLSETS[toolset])) as call:
            for d in range(1, 12):
                resource = await call.client.read_resource(f"vetocore://deliberations/d{d}")
                assert_names_only(toolset, resource.contents[0].text)
                for tool, arguments in steps:
                    await say(call, toolset, tool, {"deliberation_id": f"d{d}", **arguments})
            for voters in (None, [{"opinion": "Mine."}]):
                assert "needs_input" in await say(call, toolset, "find_common_ground", {"topic": "T", "voters": voters})


@each_set
async def test_a_job_names_only_what_is_offered(toolset, mws):
    async with connect(Server(mws, TOOLSETS[toolset])) as call:
        stopped = await say(call, toolset, "find_common_ground", {"topic": "T", "panel": 2, "count": 2, "max_calls": 1})
        done = await say(call, toolset, "manage_job", {"job_id": "j1", "action": "resume", "max_calls": 20})
        assert "over_budget" in stopped and "winner" in done
        assert "no job" in await say(call, toolset, "manage_job", {"job_id": "j9"})


async def test_a_step_that_needs_another_set_says_which(world, tmp_path):
    with vc.Workspace(shutil.copy(world, tmp_path), model=None) as ws:
        async with connect(Server(ws, TOOLSETS["chat"])) as call:
            assert "needs the research set" in (await call("get_deliberation", deliberation_id="d1"))["next_step"]
            assert "needs the hosting set" in (await call("get_deliberation", deliberation_id="d2"))["next_step"]
        assert "manage_poll" in ws.get_deliberation("d2")["next_step"]


async def test_the_chat_set_takes_a_divided_file_to_an_accepted_compromise(ws):
    rows = [f"Park {k},5,1,4" for k in range(6)] + [f"Cars {k},1,5,2" for k in range(5)]
    table, on = "\n".join(["Name,A park,A car park,A garden", *rows]), {"deliberation_id": "d1"}
    async with connect(Server(ws, TOOLSETS["chat"])) as call:
        said = [await call("import_file", content=table, options={"best": "high"})]
        said.append(await call("select_statement", **on))
        assert said[-1]["verdict"] == "divided" and "mediate" in said[-1]["next_step"]
        said.append(await call("mediate", **on, steps=1))
        brief = said[-1]["brief"]
        judged = [{"id": each["id"], "accept": [40] * len(brief["audiences"])} for each in brief.get("judge", [])]
        draft = {"text": "Half a park, and half a car park.", "accept": [85] * len(brief["audiences"])}
        said.append(await call("mediate", **on, reply=[draft, *judged]))
        assert said[-1]["predicted"] and "submit_preferences" in said[-1]["next_step"]
        replies = [{"voter_id": f"v{k}", "accepts": [said[-1]["finalists"][0]["id"]]} for k in range(1, 12)]
        said.append(await call("submit_preferences", **on, preferences=replies, source="person"))
        assert "mediate" in said[-1]["next_step"]
        said.append(result := await call("mediate", **on))
    assert result["verdict"] == "common_ground" and not result["predicted"] and draft["text"] in result["message"]
    assert_names_only("chat", json.dumps(said))


@pytest.mark.parametrize(("workspace", "cause"), [("ws", "No model"), ("mws", "persona or an opinion")])
def test_a_rule_that_writes_names_no_absent_tool_when_nobody_has_words(workspace, cause, request):
    ws = request.getfixturevalue(workspace)
    d = ws.import_file(content="name,Tea,Coffee\na,5,1\nb,2,4\n", options={"best": "high"})["deliberation_id"]
    with offering(TOOLSETS["chat"]), pytest.raises(VetocoreError, match=cause) as refusal:
        ws.select_statement(d, "blind")
    assert "add_statements" not in str(refusal.value) and "guesses" not in str(refusal.value)
