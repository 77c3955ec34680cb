"""`vetocore demo`: the real server, a real client, and a bundled example."""

import asyncio
import json
import sys
import tempfile
from importlib.resources import files
from typing import Any

import click

from vetocore.cli.output import print_plainly, print_statement, say
from vetocore.core.errors import VetocoreError


@click.command()
def demo() -> None:
    """Mediate a small example through the real server. Needs no key, and keeps nothing."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        asyncio.run(_mediate(f"{folder}/demo.db"))


async def _mediate(db: str) -> None:
    import mcp

    example = json.loads(files("vetocore.cli").joinpath("demo.json").read_text("utf-8"))
    voters, statements = example["voters"], example["statements"]
    say(example["topic"], bold=True)
    say(example["description"], dim=True)
    for number, text in enumerate(statements, 1):
        say(f"s{number}: {text}", 2)
    async with mcp.Client(
        mcp.StdioServerParameters(command=sys.executable, args=["-m", "vetocore", "serve", "--db", db])
    ) as client:

        async def call(tool: str, **arguments: Any) -> Any:
            result = await client.call_tool(tool, arguments)
            if result.is_error:
                raise VetocoreError(f"The demo's call to {tool} failed: {result.content}")
            return result.structured_content

        on = {"deliberation_id": (await call("create_deliberation", topic=example["topic"]))["deliberation_id"]}
        ids = (await call("add_voters", **on, voters=[{"name": voter["name"]} for voter in voters]))["voter_ids"]
        await call("add_statements", **on, statements=[{"text": text} for text in statements], source="model")
        rankings = {id_: voter["ranking"] for id_, voter in zip(ids, voters, strict=True)}

        say()
        say("Over MCP, the server asks voters in turn which statement they like least:", bold=True)
        step = await call("start_run", **on, query="min", seed=0)
        while step["status"] == "asking":
            least = max(step["statement_ids"], key=rankings[step["voter_id"]].index)
            say(f"{step['voter_name']}, of {', '.join(sorted(step['statement_ids']))}: {least}", 2)
            step = await call("answer_query", query_id=step["query_id"], least_preferred=least, source="model")
        say(f"{step['winner']['id']} is left.", 2)

        ballots = [{"voter_id": id_, "ranking": ranking} for id_, ranking in rankings.items()]
        await call("submit_preferences", **on, preferences=ballots, source="model")
        result = await call("select_statement", **on)
    say()
    say("With everyone's full ranking, it can also tell who wanted what:", bold=True)
    say()
    print_plainly(result)
    say()
    say("For those who want the method", underline=True)
    for heading, key, colour in (
        ("A majority rule (Schulze)", "majority_pick", "yellow"),
        ("vetocore", "winner", "green"),
    ):
        print_statement(
            f"{heading} picks {'a blocked' if result[key]['epsilon'] else 'an unblocked'} statement",
            result[key],
            colour,
        )
    say(result["guarantee"], 2)
