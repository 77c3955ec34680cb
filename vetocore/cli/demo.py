"""`vetocore demo`: the real server, a real client, and a bundled example."""

import asyncio
import json
import sys
import tempfile
from importlib.resources import files
from typing import Any

import click

from vetocore.cli.output import say
from vetocore.cli.results import print_card
from vetocore.core.errors import VetocoreError
from vetocore.deliberation.choosing.shown import facts_behind
from vetocore.deliberation.workspace import Workspace
from vetocore.wording.card import card
from vetocore.wording.translator import translator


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

        answers = ({key: voter[key] for key in ("ranking", "accepts", "rejects")} for voter in voters)
        ballots = [{"voter_id": id_, **own} for id_, own in zip(ids, answers, strict=True)]
        await call("submit_preferences", **on, preferences=ballots, source="model")
        result = await call("select_statement", **on)
    say()
    say("With everyone's full ranking, and what each can live with, it can say whether they agree:", bold=True)
    say()
    with Workspace(db, model=None) as workspace:
        facts = facts_behind(workspace, on["deliberation_id"], result)
    assert facts is not None
    print_card(card(facts, translator()))
    say()
    say(result["how_decided"], dim=True)
