"""`vetocore demo`: the real server, a real client, and two bundled examples."""

import asyncio
import json
import sys
import tempfile
from collections.abc import Awaitable, Callable
from dataclasses import replace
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

# Calls a tool by name, and gives its result.
Call = Callable[..., Awaitable[Any]]


@click.command()
def demo() -> None:
    """Mediate two small examples through the real server. Needs no key, and keeps nothing."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            asyncio.run(_show(f"{folder}/demo.db"))
        except ExceptionGroup as group:
            # The client's task groups wrap every error, so even a closed pipe would print a traceback.
            error: Exception = group
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            raise error from None


async def _show(db: str) -> None:
    import mcp

    async with mcp.Client(
        mcp.StdioServerParameters(command=sys.executable, args=["-m", "vetocore", "serve", "--db", db])
    ) as client:

        async def call(tool: str, **arguments: Any) -> Any:
            result = await client.call_tool(tool, arguments)
            if result.is_error:
                raise VetocoreError(f"The demo's call to {tool} failed: {result.content}")
            return result.structured_content

        _heading("1. When the common ground is on the list")
        await _choose(call, db)
        _heading("2. When nobody proposed it")
        await _mediate(call, db)


def _heading(text: str) -> None:
    say()
    say(text, bold=True, underline=True)
    say()


async def _begin(call: Call, file: str, **settings: str) -> tuple[Any, dict[str, str], list[str]]:
    """Set an example up. Returns it, the argument that names its deliberation, and its voters' ids."""
    example = json.loads(files("vetocore.cli").joinpath(file).read_text("utf-8"))
    say(example["topic"], bold=True)
    say(example["description"], dim=True)
    for number, text in enumerate(example["statements"], 1):
        say(f"s{number}: {text}", 2)
    created = await call("create_deliberation", topic=example["topic"], **settings)
    on = {"deliberation_id": created["deliberation_id"]}
    voters = [{key: voter[key] for key in ("name", "opinion") if key in voter} for voter in example["voters"]]
    ids = (await call("add_voters", **on, voters=voters, source="model"))["voter_ids"]
    await call("add_statements", **on, statements=[{"text": text} for text in example["statements"]], source="model")
    return example, on, ids


async def _select(call: Call, db: str, on: dict[str, str], ballots: list[dict[str, Any]], lead: str) -> Any:
    """Submit the ballots, choose, and print the result's card without the also-rans. Returns the result."""
    await call("submit_preferences", **on, preferences=ballots, source="model")
    result = await call("select_statement", **on)
    with Workspace(db, model=None) as workspace:
        facts = facts_behind(workspace, on["deliberation_id"], result)
    assert facts is not None
    say()
    say(lead, bold=True)
    say()
    print_card(card(replace(facts, others=[each for each in facts.others if each.majority_pick]), translator()))
    return result


async def _choose(call: Call, db: str) -> None:
    example, on, ids = await _begin(call, "demo.json")
    answers = ({key: voter[key] for key in ("ranking", "accepts", "rejects")} for voter in example["voters"])
    ballots = [{"voter_id": id_, **own} for id_, own in zip(ids, answers, strict=True)]
    result = await _select(call, db, on, ballots, "Over MCP, everyone ranks these and says which they can live with:")
    for rule, pick in (("A majority rule (Schulze)", result["majority_pick"]), ("vetocore", result["winner"])):
        say(f"{rule} picks {'a blocked' if pick['epsilon'] else 'an unblocked'} statement: {pick['id']}.", dim=True)


async def _mediate(call: Call, db: str) -> None:
    example, on, ids = await _begin(call, "demo_divided.json", rule="accepted_core")
    voters = dict(zip(ids, example["voters"], strict=True))
    ballots = [{"voter_id": id_, "ratings": voter["ratings"]} for id_, voter in voters.items()]
    await _select(call, db, on, ballots, "Everyone rates these from 1 to 5:")

    say()
    say("So we call mediate. A model or a chat assistant would answer its briefs; here a script does.", bold=True)
    say("The camps, the briefs, the finalists' order and the verdicts are the server's own work.", dim=True)
    drafts = [draft for step in example["steps"] for draft in step]
    result = await call("mediate", **on, steps=len(example["steps"]), drafts=len(example["steps"][0]))
    for step in example["steps"]:
        result = await call("mediate", **on, reply=step + _judged_again(result["brief"], drafts))
        for draft in step:
            say(f"Draft: {draft['text']}", 2)
            say(f"Predicted acceptance: {draft['accept'][0]}% in Group A, {draft['accept'][1]}% in Group B.", 4)
    say()
    say(result["headline"], bold=True)

    kept = (await call("next_round", **on))["statement_ids"]
    finalists = {finalist["text"]: finalist["id"] for finalist in result["finalists"]}
    statements = [f"s{k + 1}" for k in range(len(example["statements"]))] + [finalists[each["text"]] for each in drafts]
    ballots = []
    for id_, voter in voters.items():
        ratings = dict(zip(statements, voter["ratings"] + voter["ratings_of_drafts"], strict=True))
        ballots.append({"voter_id": id_, "ratings": {statement: ratings[statement] for statement in kept}})
    await _select(call, db, on, ballots, "Everyone rates the drafts, beside the last winner and its rivals:")


def _judged_again(brief: Any, drafts: list[Any]) -> list[dict[str, Any]]:
    """The script's predictions for the earlier texts in a brief. A listed one pleases only the larger camp."""
    texts = {each["id"]: each["text"] for each in brief["improve"]}
    scripted = {draft["text"]: {"accept": draft["accept"], "objection": draft["objection"]} for draft in drafts}
    return [{"id": each["id"], **scripted.get(texts[each["id"]], {"accept": [95, 5]})} for each in brief["judge"]]
