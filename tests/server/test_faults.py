"""Crowds, full disks and broken databases."""

import asyncio
import contextlib
import sqlite3

import pytest
from mock_model import unpack
from support import connect, http_server, least, run, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.store import schema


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
