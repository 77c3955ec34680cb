"""Crashes, crowds and broken databases. `pytest tests/server/test_faults.py --kills 50` kills the server 150 times."""

import asyncio
import contextlib
import random
import sqlite3
from collections import Counter

import pytest
from mock_model import unpack
from support import connect, finish, http_server, least, reply_to, run, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.store import schema


async def until_killed(url, process, seconds, work):
    """Do the work as a real client, and kill the server a moment after its first call."""
    killed = []
    try:
        async with connect(f"{url}/mcp") as call:
            await call("list_deliberations")
            asyncio.get_running_loop().call_later(seconds, lambda: (killed.append(True), process.kill()))
            await work(call)
            await asyncio.sleep(seconds)
    except Exception as error:
        refused = (
            error.subgroup(AssertionError) if isinstance(error, ExceptionGroup) else isinstance(error, AssertionError)
        )
        if refused or not killed:
            raise


def answers(ws, run_id):
    with ws.db.read() as tx:
        return [(q.voter, q.shown, q.least, q.id) for q in tx.queries.answered_in(int(run_id[1:]))]


@pytest.mark.anyio
async def test_runs_survive_kills(ws, request):
    ranks, chance = two_camps(12, 14), random.Random(0)
    d, runs, acknowledged = set_up(ws, ranks), [], []

    async def work(call):
        while True:
            if not runs or ws.next_query(runs[-1])["status"] == "done":
                runs.append(ws.start_run(d, "pairwise", seed=len(runs))["run_id"])
            step = await call("next_query", run_id=runs[-1])
            while step["status"] == "asking":
                asked = step["query_id"]
                step = await call("answer_query", query_id=asked, least_preferred=least(step, ranks))
                acknowledged.append(int(asked[1:]))

    for _ in range(request.config.getoption("--kills")):
        with http_server(ws.db.path) as (url, process):
            await until_killed(url, process, chance.uniform(0.02, 0.4), work)
    stored = Counter(answer[3] for run_id in runs for answer in answers(ws, run_id))
    assert acknowledged and all(stored[query] == 1 for query in acknowledged)
    for seed, run_id in enumerate(runs):
        broken, whole = (
            finish(ws, ws.next_query(run_id), ranks),
            finish(ws, ws.start_run(d, "pairwise", seed=seed), ranks),
        )
        assert (broken["winner"], broken["questions_answered"]) == (whole["winner"], whole["questions_answered"])
        assert [a[:3] for a in answers(ws, run_id)] == [a[:3] for a in answers(ws, whole["run_id"])]


@pytest.mark.anyio
async def test_polls_survive_kills(ws, request):
    ranks, chance, acknowledged = two_camps(400, 12), random.Random(0), {}
    poll = ws.start_poll(set_up(ws, ranks))["poll_id"]

    async def work(call):
        while True:
            voters = [f"v{chance.randint(1, 400)}" for _ in range(3)]
            for question in (await call("poll_questions", poll_id=poll, voter_ids=voters))["questions"]:
                answer = reply_to(question, ranks)
                await call("answer_poll", poll_id=poll, answers=[answer])
                acknowledged[int(question["question_id"][2:])] = answer["ratings"][question["statement_ids"][0]]

    kills = request.config.getoption("--kills")
    for _ in range(kills):
        with http_server(ws.db.path) as (url, process):
            await until_killed(url, process, chance.uniform(0.1, 0.6), work)
    with ws.db.read() as tx:
        stored = {question.id: question.answer for question in tx.poll_questions.answered_in(1)}
    assert acknowledged and acknowledged.items() <= stored.items() and len(stored) <= len(acknowledged) + kills


@pytest.mark.anyio
async def test_jobs_survive_kills(open_ws, mock, request):
    mock.delay, mock.write, chance = 0.03, lambda data, n: f"For {data['voter']['persona']}", random.Random(0)
    ws, kills, env = open_ws(), request.config.getoption("--kills"), mock.env | {"VETOCORE_CONCURRENCY": "2"}

    async def work(call):
        while True:
            with ws.db.read() as tx:
                running = [job for row in tx.deliberations.newest(0, 1) for job in tx.jobs.running(row.id)]
            if running:
                await call("manage_job", job_id=running[0].id)
            else:
                await call("find_common_ground", topic="T", panel=12, count=12)

    for _ in range(kills):
        with http_server(ws.db.path, env=env) as (url, process):
            await until_killed(url, process, chance.uniform(0.5, 2), work)
    results = [ws.manage_job(f"j{k}") for k in range(1, ws.list_deliberations()["total"] + 1)]
    # Only calls in flight at a kill, whose replies were never stored, are sent again.
    assert results and len(mock.requests) <= 24 * len(results) + 2 * kills
    with vc.Workspace(ws.db.path.with_name("unbroken.db"), model=ws.model) as unbroken:
        for result in results:
            whole = unbroken.find_common_ground("T", panel=12, count=12)
            assert (result["winner"], result["cost"]) == (whole["winner"], whole["cost"])
            profile = ws.profile(result["deliberation_id"])
            assert sum(profile.mass) == ws.get_deliberation(result["deliberation_id"], "ballots")["total"] == 12


@pytest.mark.anyio
async def test_fifty_clients_on_two_servers(tmp_path, mock):
    db, mock.delay, ranks = tmp_path / "crowd.db", 0.05, two_camps(5, 6)
    with (
        http_server(db, env=mock.env) as (one, _),
        http_server(db, env=mock.env) as (two, _),
        vc.Workspace(db, model=None) as ws,
    ):
        shared, simulated = set_up(ws, [[0, 1]]), set_up(ws, [[0, 1]])
        ws.add_voters(simulated, panel=30)
        run_id = ws.start_run(set_up(ws, ranks), "pairwise")["run_id"]

        async def client(k):
            async with connect(f"{(one, two)[k % 2]}/mcp") as call:
                await call("elicit_preferences", deliberation_id=simulated)
                (voter,) = (await call("add_voters", deliberation_id=shared, voters=[{"name": f"Client {k}"}]))[
                    "voter_ids"
                ]
                await call("add_statements", deliberation_id=shared, statements=[{"text": "Statement 1"}])
                await call(
                    "submit_preferences", deliberation_id=shared, preferences=[{"voter_id": voter, "ranking": ["s2"]}]
                )
                step = await call("next_query", run_id=run_id)
                while step["status"] == "asking":
                    step = await call("answer_query", query_id=step["query_id"], least_preferred=least(step, ranks))
                return step["winner"]["id"]

        (winner,) = set(await asyncio.gather(*map(client, range(50))))
        profile = ws.profile(shared)
        assert (profile.voter_count, profile.mass, int((profile.ranks[:, 1] == 0).sum())) == (51, (51, 1), 50)
        assert vc.critical_epsilon(vc.Profile.from_ranks(ranks), winner) == 0
        assert len(mock.requests) == len({str(unpack(request)[1]) for request in mock.requests}) == 30


def sql(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: sql(path, "PRAGMA user_version = 99"), "newer vetocore"),
        (lambda path: (path.unlink(), sql(path, "CREATE TABLE other (x)")), "another program's"),
        (lambda path: path.write_text("Dear diary " * 99), "not a database"),
        (lambda path: overwrite(path, 4096 * 3, b"\xff" * 8192), "corrupt"),
        # A write version above 2 makes SQLite treat a file as read-only, whoever the user is.
        (lambda path: overwrite(path, 18, b"\x03"), "read-only"),
    ],
)
def test_a_bad_database_is_refused_and_left_as_it_was(tmp_path, damage, message):
    path = tmp_path / "bad.db"
    with vc.Workspace(path) as ws:
        set_up(ws, [[0, 1]])
    damage(path)
    before = path.read_bytes()
    with pytest.raises(VetocoreError, match=message), vc.Workspace(path) as ws:
        ws.create_deliberation("More")
    assert message in run("serve", "--http", "--port", 0, "--db", path, code=1) and path.read_bytes() == before


def test_a_full_disk_loses_nothing(ws):
    resource = pytest.importorskip("resource")
    d = set_up(ws, [[0, 1]])
    before = ws.export(d)
    with http_server(ws.db.path) as (url, process):
        if not hasattr(resource, "prlimit"):
            pytest.skip("this system cannot limit another process's files")
        hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]

        async def add():
            async with connect(f"{url}/mcp") as call:
                return await call.client.call_tool(
                    "add_statements", {"deliberation_id": d, "statements": [f"{k}" + "x" * 7_000 for k in range(300)]}
                )

        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1_000_000, hard))
        assert "disk is full" in asyncio.run(add()).content[0].text and ws.export(d) == before
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (hard, hard))
        assert len(asyncio.run(add()).structured_content["statement_ids"]) == 300


def test_a_migration_is_whole_or_nothing(ws, monkeypatch):
    d = set_up(ws, [[0, 1]])
    before = ws.export(d)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "DELETE FROM events; SELECT nonsense;"])
    with pytest.raises(sqlite3.OperationalError), vc.Workspace(ws.db.path) as newer:
        newer.list_deliberations()
    schema.MIGRATIONS[-1] = "CREATE TABLE later (x);"
    with vc.Workspace(ws.db.path) as newer:
        assert newer.export(d) == before
    monkeypatch.undo()
    with pytest.raises(VetocoreError, match="newer vetocore"):
        ws.add_voters(d, ["Too late"])
