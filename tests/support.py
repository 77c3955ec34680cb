"""What several test files share."""

import json
import os
import re
import subprocess
import sys
from contextlib import asynccontextmanager, contextmanager
from fractions import Fraction
from functools import cache
from itertools import product
from pathlib import Path

import bpe_openai
import mcp
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

import vetocore as vc
from vetocore.cli import main
from vetocore.deliberation.hosting.joining import join
from vetocore.deliberation.hosting.links import link_owner
from vetocore.deliberation.hosting.proposals import propose
from vetocore.tools import TOOLS

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data is not beside the checkout")
DEMO = ROOT / "vetocore" / "cli" / "demo.json"
TOWN = json.loads(DEMO.read_text("utf-8"))
HOSTILE = ['<script>alert(1)</script> & "q" \'); DROP TABLE voters;--', "=1+1 {{ 7*7 }} [b]x[/b] $a_$", "שלום עולם 🎉"]


def brute_force(prefers, weights, mass):
    """ε from its definition. `prefers[i][j]` says that voter i strictly prefers j to the target."""
    best = Fraction(0)
    for inside in product([False, True], repeat=len(weights)):
        members = [i for i, is_in in enumerate(inside) if is_in]
        shared = [j for j in range(len(mass)) if all(prefers[i][j] for i in members)]
        share = Fraction(sum(weights[i] for i in members)) / sum(weights)
        best = max(best, share + Fraction(sum(mass[j] for j in shared)) / sum(mass) - 1)
    return best


@st.composite
def cases(draw, missing=False):
    voters, statements = draw(st.integers(1, 6)), draw(st.integers(1, 6))
    cell = st.integers(0, 4) | st.none() if missing else st.integers(0, 4)
    ranks = draw(st.lists(st.lists(cell, min_size=statements, max_size=statements), min_size=voters, max_size=voters))
    amount = st.integers(0, 5) | st.sampled_from([Fraction(1, 3), 10**17 + 1])
    weights, mass = (draw(st.lists(amount, min_size=size, max_size=size).filter(any)) for size in (voters, statements))
    return ranks, weights, mass


def random_ranks(voters, statements, seed):
    return np.random.default_rng(seed).random((voters, statements)).argsort(axis=1)


def two_camps(voters, statements, seed=0):
    rng = np.random.default_rng(seed)
    side = np.where(rng.random(voters) < 0.6, 1, -1)
    cost = abs(side[:, None] - rng.normal(size=statements)) + rng.normal(size=(voters, statements)) * 0.4
    return cost.argsort(axis=1).argsort(axis=1)


def set_up(ws, ranks, ballots=False):
    """A deliberation with a voter for each row and a statement for each column."""
    voters, statements = np.shape(ranks)
    d = ws.create_deliberation("A topic")["deliberation_id"]
    ws.add_voters(d, [{"name": f"Voter {i + 1}"} for i in range(voters)])
    ws.add_statements(d, [{"text": f"Statement {j + 1}"} for j in range(statements)])
    if ballots:
        rankings = [[f"s{j + 1}" for j in np.argsort(row)] for row in ranks]
        ws.submit_preferences(d, [{"voter_id": f"v{i + 1}", "ranking": r} for i, r in enumerate(rankings)])
    return d


def camps_and_one_unplaced(ws):
    """Camps of 10 and 8, whose figures would give away those of one more voter, who said too little to be placed."""
    d = set_up(ws, np.array([[0, 1, 2, 3, 4, 5]] * 10 + [[5, 4, 3, 2, 1, 0]] * 8), ballots=True)
    ws.add_voters(d, [{"name": "Brief"}])
    ws.submit_preferences(d, [{"voter_id": "v19", "ratings": {"s1": 5}}])
    return d


def least(step, ranks):
    row = ranks[int(step["voter_id"][1:]) - 1]
    return max(step["statement_ids"], key=lambda id_: row[int(id_[1:]) - 1])


def finish(ws, step, ranks, **options):
    while step["status"] == "asking":
        step = ws.answer_query(step["query_id"], least(step, ranks), **options)
    return step


def reply_to(question, ranks):
    """What a voter with these ranks says to a poll's question. Fifths of their order get 5 to 1."""
    row, answer = ranks[int(question["voter_id"][1:]) - 1], {"question_id": question["question_id"]}
    if question["kind"] == "compare":
        return answer | {"least_preferred": least(question, ranks)}
    (id_,) = question["statement_ids"]
    return answer | {"ratings": {id_: 5 - int(5 * row[int(id_[1:]) - 1] / len(row))}}


def answer_all(ws, poll, ranks, voters=None, source="person"):
    """Answer until these voters have nothing left. Returns the questions."""
    voters, asked = voters or [f"v{k + 1}" for k in range(len(ranks))], []
    while questions := ws.poll_questions(poll, voters)["questions"]:
        ws.answer_poll(poll, [reply_to(question, ranks) for question in questions], source=source)
        asked += questions
    return asked


def propose_by_link(ws, join_url, text, name=""):
    """Somebody new joins, and proposes this."""
    private = join(ws, join_url.rpartition("/")[2], name)
    with ws.db.write() as tx:
        owner = link_owner(tx, private)
        propose(tx, owner.deliberation, owner.voter.number, text)


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return json.loads(result.stdout) if "--json" in arguments and not code else result.output


def tokens(value):
    return len(
        bpe_openai.get_encoding("o200k_base").encode(json.dumps(value, ensure_ascii=False, separators=(",", ":")))
    )


@cache
def _validator(tool):
    schema = TOOLS[tool].definition()["outputSchema"]
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def undeclared(value, schema, path=""):
    """The keys in a value that its schema does not list."""
    for option in schema.get("anyOf", [schema]):
        if isinstance(value, list) and "items" in option:
            for item in value:
                yield from undeclared(item, option["items"], f"{path}[]")
        elif isinstance(value, dict) and option["type"] == "object":
            for key, item in value.items():
                inner = option.get("properties", {}).get(key, option.get("additionalProperties"))
                yield from undeclared(item, inner, f"{path}.{key}") if inner else [f"{path}.{key}"]


def check_result(tool, result):
    """It fits the tool's output schema, which lists every key in it."""
    validator, result = _validator(tool), json.loads(json.dumps(result))
    validator.validate(result)
    # A job returns the result of whichever tool started it, and each kind of event has its own details.
    if tool != "manage_job":
        unlisted = [key for key in undeclared(result, validator.schema) if not key.startswith(".transcript[]")]
        assert not unlisted, f"{tool} does not declare {unlisted}"


class Caller:
    """A real MCP client whose calls return structured results."""

    def __init__(self, client):
        self.client = client

    async def __call__(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert not result.is_error, result.content[0].text
        assert json.loads(result.content[0].text) == result.structured_content
        return result.structured_content

    async def error(self, tool, **arguments):
        result = await self.client.call_tool(tool, arguments)
        assert result.is_error, result.structured_content
        return result.content[0].text


@asynccontextmanager
async def connect(server, **options):
    async with mcp.Client(server, **options) as client:
        yield Caller(client)


def stdio(db, *flags, env=None, command=None):
    program, *start = command or [sys.executable, "-m", "vetocore"]
    return mcp.StdioServerParameters(command=str(program), args=[*start, "serve", "--db", str(db), *flags], env=env)


@contextmanager
def http_server(db, *flags, env=None):
    """The real command on a free loopback port. Gives its address and its process."""
    command = [sys.executable, "-m", "vetocore", "serve", "--http", "--port", "0", "--db", str(db), *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=os.environ | (env or {})) as process:
        try:
            yield re.search(r"http://[\d.:]+", process.stderr.readline())[0], process
        finally:
            process.kill()


@contextmanager
def hosted(db, *arguments, env=None):
    """The real `vetocore host` on a free loopback port. Gives what it printed, and its process."""
    command = [sys.executable, "-m", "vetocore", "host", "--port", "0", "--db", str(db), *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | (env or {})) as process:
        try:
            printed = ""
            while "Ctrl-C" not in printed and 'organiser_url":' not in printed:
                line = process.stdout.readline()
                assert line, printed
                printed += line.decode(errors="replace")
            yield printed, process
        finally:
            process.kill()


async def run_across_a_restart(server, profile, query, mode):
    async with connect(server, mode=mode) as call:
        assert call.client.protocol_version == ("2025-11-25" if mode == "legacy" else "2026-07-28")
        on = {"deliberation_id": (await call("create_deliberation", topic="A topic"))["deliberation_id"]}
        await call("add_voters", **on, voters=[{"name": id_} for id_ in profile.voter_ids])
        await call("add_statements", **on, statements=[{"text": text} for text in profile.texts])
        step = await call("start_run", **on, query=query, seed=1)
        for _ in range(5):
            assert tokens(step) < 4_000
            step = await call("answer_query", query_id=step["query_id"], least_preferred=least(step, profile.ranks))
    async with connect(server, mode=mode) as call:
        assert await call("next_query", run_id=step["run_id"]) == step
        while step["status"] == "asking":
            step = await call("answer_query", query_id=step["query_id"], least_preferred=least(step, profile.ranks))
    assert vc.critical_epsilon(profile, step["winner"]["id"]) == 0


def spelled(profile):
    """A profile's ballots as {"A>B=C": voters}, where unanswered statements are left off."""
    ballots = {}
    for ranks, count in zip(profile.ranks.tolist(), profile.counts, strict=True):
        places = sorted(set(ranks) - {-1})
        tiers = [sorted(t for t, rank in zip(profile.texts, ranks, strict=True) if rank == place) for place in places]
        ballot = ">".join("=".join(tier) for tier in tiers)
        ballots[ballot] = ballots.get(ballot, 0) + count
    return ballots
