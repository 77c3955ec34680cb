"""A poll of 10,000 voters and 1,000 statements on stdio, against an empty MCP server."""

import asyncio
import sys
import tempfile
import time
from pathlib import Path

import mcp
import numpy as np
from support import least, set_up, stdio

import vetocore as vc
from benchmarks.common import in_fresh_process, table
from benchmarks.populations import lopsided, stars
from benchmarks.server import EMPTY, timed

VOTERS, STATEMENTS = 10_000, 1_000
# They answer one call at a time while it is timed. The others have answered before.
TIMED = 300


def reply(question, ranks, ratings):
    if question["kind"] == "compare":
        return {"question_id": question["question_id"], "least_preferred": least(question, ranks)}
    rating = ratings[int(question["voter_id"][1:]) - 1, int(question["statement_ids"][0][1:]) - 1]
    return {"question_id": question["question_id"], "rating": int(rating)}


def fill(db):
    """No fit is stored, so the server begins with one due, and fits while it is being timed."""
    ranks = lopsided(VOTERS, STATEMENTS)
    ratings = stars(ranks)
    with vc.Workspace(db, model=None) as ws:
        poll = ws.start_poll(set_up(ws, ranks))["poll_id"]
        with ws.fitting:
            for start in range(TIMED, VOTERS, 100):
                voters = [f"v{k + 1}" for k in range(start, start + 100)]
                while questions := ws.poll_questions(poll, voters)["questions"]:
                    ws.answer_poll(poll, [reply(question, ranks, ratings) for question in questions])


def server_peak_megabytes(db):
    for process in Path("/proc").glob("[0-9]*"):
        if process.exists() and db.encode() in (process / "cmdline").read_bytes():
            return int((process / "status").read_text().split("VmHWM:")[1].split()[0]) // 1024
    raise LookupError("The server is not running.")


async def finished(client, tool, **arguments):
    result = (await timed(client, tool, **arguments))[1]
    while result.get("status") == "running":
        result = (await timed(client, "manage_job", job_id=result["job_id"]))[1]
    return result


async def measure(db):
    ranks = lopsided(VOTERS, STATEMENTS)
    ratings = stars(ranks)
    empty = mcp.StdioServerParameters(command=sys.executable, args=["-c", EMPTY])
    async with mcp.Client(empty) as idle, mcp.Client(stdio(db)) as client:
        for stage, voters in (("Ratings", TIMED), ("Comparisons", 3 * TIMED)):
            asking, answering, nothing = [], [], []
            for voter in range(1, voters + 1):
                while True:
                    taken, served = await timed(client, "poll_questions", poll_id="p1", voter_ids=[f"v{voter}"])
                    asking.append(taken)
                    nothing.append((await timed(idle, "nothing"))[0])
                    if not served["questions"]:
                        break
                    answers = [reply(served["questions"][0], ranks, ratings)]
                    answering.append((await timed(client, "answer_poll", poll_id="p1", answers=answers))[0])
            calm = np.median(nothing)
            for name, times in (("a question", asking), ("an answer", answering)):
                figures = [np.median(times), np.mean(times), np.percentile(times, 99)]
                yield f"{stage}: {name}", *(f"{figure / calm:.1f}x" for figure in figures)
            began = time.perf_counter()
            action = "confirm" if stage == "Ratings" else "close"
            await finished(client, "manage_poll", poll_id="p1", action=action)
            yield f"One call to {action}", f"{(time.perf_counter() - began) / calm:,.0f}x", "", ""
        yield "The server's peak memory", f"{server_peak_megabytes(db)} MB", "", ""


def main(data):
    async def collect(db):
        return [row async for row in measure(db)]

    with tempfile.TemporaryDirectory() as folder:
        in_fresh_process(fill, f"{folder}/b.db")
        table(["÷ an empty call", "Median", "Mean", "99th percentile"], asyncio.run(collect(f"{folder}/b.db")))
