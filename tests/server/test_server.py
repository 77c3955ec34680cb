import errno
import json
import re
import threading

import pytest
from click.testing import CliRunner
from mcp import MCPError
from support import HOSTILE, TOWN, connect, run, run_across_a_restart, set_up, stdio, tokens, two_camps

import vetocore as vc
from vetocore.cli import main
from vetocore.server.app import Server
from vetocore.tools import TOOLS

pytestmark = pytest.mark.anyio


@pytest.fixture
async def call(ws):
    async with connect(Server(ws)) as caller:
        yield caller


@pytest.mark.parametrize(("query", "mode"), [("min", "legacy"), ("pairwise", "auto")])
async def test_a_run_over_stdio_survives_a_restart(tmp_path, query, mode):
    await run_across_a_restart(stdio(tmp_path / "s.db"), vc.Profile.from_ranks(two_camps(8, 12)), query, mode)


async def test_the_tool_list_is_small_and_flat(call):
    tools = [tool.model_dump(by_alias=True, exclude_none=True) for tool in (await call.client.list_tools()).tools]
    outputs = [tool.pop("outputSchema") for tool in tools]  # For programs; a model reads the rest.
    assert len(tools) <= 34 and tokens(tools) < 8_000
    assert not re.search(r'"(\$defs|\$ref|const|anyOf|oneOf|allOf|additionalProperties|null)"', json.dumps(tools))
    assert not re.search(r'"(\$defs|\$ref|const)"', json.dumps(outputs))

    def typed(node):
        return "type" in node and all(
            map(typed, [*node.get("properties", {}).values(), *filter(None, [node.get("items")])])
        )

    assert all(typed(tool["inputSchema"]) and "readOnlyHint" in tool["annotations"] for tool in tools)


async def test_client_habits(call):
    await call("create_deliberation", topic=2026, seed="3", rule=None)
    await call("add_voters", deliberation_id=1, voters='[{"name": 7, "weight": "2", "persona": null}]', path="")
    await call("add_statements", deliberation_id="D1", statements=['{"text": "A"}', "[B]", {"text": "C"}])
    await call("submit_preferences", deliberation_id=1.0, preferences={"voter_id": 1, "ranking": '[2, "s1"]'})
    assert (await call("select_statement", deliberation_id="1"))["winner"]["text"] == "[B]"


@pytest.mark.parametrize(
    ("tool", "arguments", "message"),
    [
        ("start_run", {"deliberation_id": "d1", "epsilom": 0.1}, "Did you mean `epsilon`"),
        ("start_run", {"deliberation": "d1"}, "Did you mean `deliberation_id`"),
        ("add_voters", {"deliberation_id": "d1", "voters": [{"nmae": "x"}]}, "Did you mean `name`"),
        ("add_voters", {"deliberation_id": "d1", "voters": [{"weight": -1}]}, r"`voters\[0\].weight`"),
        ("add_voters", {"deliberation_id": "d1", "voters": [{"weight": "NaN"}]}, r"`voters\[0\].weight`"),
        ("add_voters", {"deliberation_id": "d1", "panel": 10**7}, "past the limit"),
        ("add_statements", {"deliberation_id": "d1", "statements": ["x" * 9_000]}, "past the limit of 8,000"),
        ("add_statements", {"deliberation_id": "d1", "statements": "[" * 50 + "]" * 50}, "nested"),
        ("start_run", {"deliberation_id": "d1", "query": "max"}, "'min' or 'pairwise'"),
        ("start_run", {"deliberation_id": "d1", "epsilon": 1e-6, "delta": 0.1}, "Raise `epsilon`"),
        ("get_deliberation", {"deliberation_id": "d9"}, "list_deliberations"),
        ("select_statement", {"deliberation_id": "d1"}, "submit_preferences"),
        ("next_query", {}, "`run_id` is required"),
        ("select_statment", {}, "Did you mean 'select_statement'"),
    ],
)
async def test_errors_say_how_to_fix_the_call(call, ws, tool, arguments, message):
    set_up(ws, [[0, 1]])
    assert re.search(message, await call.error(tool, **arguments))


@pytest.mark.parametrize(
    "filler", ["A plain sentence about the matter. " * 12, "🎉🦩" * 990, "龘靐" * 1300, "xQ7/" * 1990], ids="abcd"
)
async def test_results_stay_short(call, ws, filler):
    texts, plain = [f"{k} {filler}" for k in range(60)], len(filler) < 500
    rankings = [[f"s{j + 1}" for j in row] for row in two_camps(40, 60).argsort(axis=1)]
    results = [await call("find_common_ground", topic="T", statements=texts, voters=[{"ranking": r} for r in rankings])]
    on, seen, offset = {"deliberation_id": "d1"}, [], 0
    while offset is not None:
        results.append(page := await call("score_statements", **on, offset=offset))
        seen, offset = seen + [s["text"] for s in page["statements"]], page.get("next_offset")
    assert sorted(seen) == sorted(map(str.strip, texts))
    results += [
        await call("get_deliberation", **on, view=v)
        for v in ("summary", "statements", "voters", "ballots", "transcript")
    ]
    results += [await call("export_report", **on, format=form) for form in ("markdown", "json")]
    await call("add_voters", **on, voters=["Unranked"])
    results.append(await call("start_run", **on))
    assert max(map(tokens, results)) < (4_000 if plain else 20_000) and all("next_step" in result for result in results)
    assert tokens(await call("score_statements", **on, limit=10**6)) < 20_000


async def test_even_a_huge_list_of_ids_is_cut_short(call):
    await call("create_deliberation", topic="T")
    result = await call("add_voters", deliberation_id="d1", voters=[{}] * 12_000)
    assert tokens(result) < 20_000 and result["cut_short"] and result["voter_ids"][:2] == ["v1", "v2"]


async def test_resources_prompts_and_the_chart(call):
    await call("find_common_ground", topic=HOSTILE[1], statements=TOWN["statements"], voters=TOWN["voters"])
    client, root = call.client, "vetocore://deliberations/d1"
    assert root in [resource.uri for resource in (await client.list_resources()).resources]
    read = {
        path: (await client.read_resource(root + path)).contents[0].text
        for path in ("", "/transcript", "/report", "/report.html", "/export.json")
    }
    assert json.loads(read[""])["result"]["winner"]["id"] == "s3" and "<svg" in read["/report.html"]
    assert [event["event"] for event in json.loads(read["/transcript"])["transcript"]][-2:] == ["stances", "winner"]
    with pytest.raises(MCPError, match="no deliberation"):
        await client.read_resource("vetocore://deliberations/d9")
    assert (await client.call_tool("export_report", {"deliberation_id": "d1"})).content[1].data.startswith("iVBOR")
    for prompt in (await client.list_prompts()).prompts:
        text = (await client.get_prompt(prompt.name, {"topic": HOSTILE[1]})).messages[0].content.text
        assert HOSTILE[1] in text and set(re.findall(r"\b[a-z]+(?:_[a-z]+)+\b", text)) <= {
            *TOOLS,
            "ask_user",
            "job_id",
            "needs_input",
            "next_step",
        }


async def test_a_slow_computation_becomes_a_job(call, ws, monkeypatch):
    d, gate = set_up(ws, [[0, 1]], ballots=True), threading.Event()
    monkeypatch.setattr(
        "vetocore.deliberation.round.state.score", lambda profile, seed: gate.wait() and vc.score(profile)
    )
    with monkeypatch.context() as patch:
        patch.setattr("vetocore.server.app.LONGEST_SECONDS", 0.3)
        job = await call("score_statements", deliberation_id=d)
    assert job["status"] == "running" and (await call("list_deliberations"))["total"] == 1
    gate.set()
    assert (await call("manage_job", job_id=job["job_id"]))["statements"][1]["epsilon"] == 0.5


async def test_a_model_job_reports_progress(mws, mock):
    mock.delay, told = 0.1, []

    async def progress(done, total, message):
        told.append((done, total))

    async with connect(Server(mws)) as call:
        result = await call.client.call_tool("find_common_ground", {"topic": "T"}, progress_callback=progress)
    assert (
        result.structured_content["cost"]["calls"] == 40 and told and all(done <= total == 40 for done, total in told)
    )


def test_the_demo():
    printed = run("demo")
    assert (
        "model-written" in printed
        and "picks a blocked statement: s1" in printed
        and "picks an unblocked statement: s3" in printed
    )
    divided, _, agreed = " ".join(printed.split()).partition("here a script does")
    assert "The group is divided" in divided and "13 of 14 voters accept" in agreed and "s7: Close" in agreed


def test_the_demo_ends_quietly_when_its_reader_leaves(monkeypatch):
    def closed_pipe(heading):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr("vetocore.cli.demo._heading", closed_pipe)
    assert isinstance(CliRunner().invoke(main, ["demo"]).exception, SystemExit)
