"""A poll of 400 members over MCP, with a restart of the server in the middle.

The members are made up: two camps, of 70% and 30%, who want a fee high or low. One in ten never answers.
"""

import asyncio
import random
import sys
import tempfile
from contextlib import asynccontextmanager

import mcp

FEES = range(10, 160, 5)
chance = random.Random(0)
IDEAL = {f"v{k}": chance.gauss(40 if chance.random() < 0.7 else 130, 12) for k in range(1, 401)}
PRESENT = [member for member in IDEAL if chance.random() < 0.9]


def distance(member, statement_id):
    return abs(IDEAL[member] - FEES[int(statement_id[1:]) - 1])


def reply(question):
    member, shown = question["voter_id"], question["statement_ids"]
    if question["kind"] == "compare":
        answer = {"least_preferred": max(shown, key=lambda id_: distance(member, id_))}
    else:
        answer = {"rating": max(1, 5 - int(distance(member, shown[0]) / 22))}
    return {"question_id": question["question_id"], **answer}


@asynccontextmanager
async def server(db):
    command = mcp.StdioServerParameters(command=sys.executable, args=["-m", "vetocore", "serve", "--db", db])
    async with mcp.Client(command) as client:

        async def call(tool, **arguments):
            result = await client.call_tool(tool, arguments)
            if result.is_error:
                raise SystemExit(result.content[0].text)
            answer = result.structured_content
            return await call("manage_job", job_id=answer["job_id"]) if answer.get("status") == "running" else answer

        yield call


async def visit(call, poll, members):
    """These members come at once, and answer until they have nothing left."""
    while questions := (await call("poll_questions", poll_id=poll, voter_ids=members))["questions"]:
        # For real people's own answers, the source is "person".
        await call("answer_poll", poll_id=poll, answers=[reply(question) for question in questions], source="model")


async def main(db):
    batches = [PRESENT[start : start + 50] for start in range(0, len(PRESENT), 50)]
    async with server(db) as call:
        created = await call("create_deliberation", topic="What should the club's yearly fee be?")
        on = {"deliberation_id": created["deliberation_id"]}
        await call("add_voters", **on, voters=[{"name": f"Member {k}"} for k in range(1, 401)])
        await call("add_statements", **on, statements=[{"text": f"Set the fee at {fee} euros."} for fee in FEES])
        poll = (await call("start_poll", **on))["poll_id"]
        for members in batches[:4]:
            await visit(call, poll, members)
    async with server(db) as call:
        print(f"After the restart, {(await call('manage_poll', poll_id=poll))['answered']} members' answers are there.")
        for members in batches[4:]:
            await visit(call, poll, members)
        await call("manage_poll", poll_id=poll, action="confirm")
        for members in batches:
            await visit(call, poll, members)
        result = await call("manage_poll", poll_id=poll, action="close")
    print(f"{result['ratings']:,} ratings and {result['comparisons']:,} comparisons.")
    print(result.get("summary"), result["guarantee"], result["covers"], sep="\n")
    assert result["answered"] == len(PRESENT) and result["bound_answered"] < 0.1


with tempfile.TemporaryDirectory() as folder:
    asyncio.run(main(f"{folder}/poll.db"))
