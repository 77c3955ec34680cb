"""The server on stdio, against an empty MCP server."""

import asyncio
import json
import sys
import tempfile
import time

import bpe_openai
import mcp
import numpy as np
from support import least, set_up, stdio

import vetocore as vc
from benchmarks.common import table, two_camps

EMPTY = """
from mcp.server.mcpserver import MCPServer
server = MCPServer("empty", log_level="WARNING")
@server.tool()
def nothing() -> str:
    return ""
server.run()
"""


async def timed(client, tool, **arguments):
    start = time.perf_counter()
    result = await client.call_tool(tool, arguments)
    assert not result.is_error, result.content
    return time.perf_counter() - start, result.structured_content


async def start_up(server):
    start = time.perf_counter()
    async with mcp.Client(server) as client:
        tools = (await client.list_tools()).tools
        return time.perf_counter() - start, tools


async def measure(db):
    empty, ours = mcp.StdioServerParameters(command=sys.executable, args=["-c", EMPTY]), stdio(db)
    ranks = two_camps(100, 100)
    with vc.Workspace(db, model=None) as ws:
        d, heavy = set_up(ws, ranks), set_up(ws, two_camps(10_000, 100), ballots=True)
    starts = [[(await start_up(server))[0] for server in (empty, ours)] for _ in range(15)]
    yield "Start-up to the tool list ÷ an empty server's", f"{np.median([b / a for a, b in starts]):.2f}x"
    listed = [
        tool.model_dump(by_alias=True, exclude_none=True, exclude={"output_schema"})
        for tool in (await start_up(ours))[1]
    ]
    size = len(
        bpe_openai.get_encoding("o200k_base").encode(json.dumps(listed, ensure_ascii=False, separators=(",", ":")))
    )
    yield f"The list of {len(listed)} tools, as compact JSON without output schemas", f"{size:,} tokens"
    async with mcp.Client(empty) as idle, mcp.Client(ours) as client:
        for query in ("min", "pairwise"):
            answers, nothing = [], []
            for seed in range(3):
                step = (
                    await timed(
                        client,
                        "start_run",
                        deliberation_id=d,
                        query=query,
                        epsilon=0.08,
                        delta=0.05,
                        seed=seed,
                        max_statements=20,
                    )
                )[1]
                for _ in range(710):
                    if step["status"] == "asking":
                        taken, step = await timed(
                            client, "answer_query", query_id=step["query_id"], least_preferred=least(step, ranks)
                        )
                        answers.append(taken)
                        nothing.append((await timed(idle, "nothing"))[0])
            yield f"An answer ({query}) ÷ an empty call", f"{np.median(answers) / np.median(nothing):.1f}x"
            if len(answers) == 3 * 710:
                ratio = np.reshape(answers, (3, 710)) / np.reshape(nothing, (3, 710))
                yield (
                    f"Answers 691–710 ÷ answers 1–20 ({query})",
                    f"{np.median(ratio[:, -20:]) / np.median(ratio[:, :20]):.2f}x",
                )
        calm = np.median([(await timed(client, "next_query", run_id="r1"))[0] for _ in range(200)])
        scoring, during = asyncio.create_task(timed(client, "score_statements", deliberation_id=heavy)), []
        while not scoring.done():
            during.append((await timed(client, "next_query", run_id="r1"))[0])
        yield "A quick call during heavy scoring ÷ when idle (median)", f"{np.median(during) / calm:.1f}x"
        yield "The slowest such call ÷ the scoring's time", f"{max(during) / scoring.result()[0]:.2f}x"


def main(data):
    async def collect(db):
        return [row async for row in measure(db)]

    with tempfile.TemporaryDirectory() as folder:
        table(["Measure", "Result"], asyncio.run(collect(f"{folder}/b.db")))
