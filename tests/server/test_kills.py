"""SIGKILL loses nothing that was acknowledged. `pytest tests/server/test_kills.py --kills 1000` is the full check."""

import json
import os
import re
import shutil
import sqlite3
import time
from contextlib import asynccontextmanager, closing

import httpx2
import pytest
from jsonschema import Draft202012Validator
from killing import Killer, Servers, wait_until
from support import ROOT, answer_all, connect, finish, least, reply_to, set_up, two_camps

import vetocore as vc
from vetocore.deliberation.hosting.links import link_owner
from vetocore.deliberation.hosting.unattended import overdue
from vetocore.store import record

pytestmark = [pytest.mark.anyio, pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")]
COMPAT = ROOT / "tests" / "compat"
# Each test's percentage of the kills.
SHARES = {"runs": 15, "polls": 15, "joins": 15, "deadlines": 15, "jobs": 15, "migration": 15, "imports": 10}


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    with closing(Servers(tmp_path_factory.mktemp("servers"))) as servers:
        yield servers


@pytest.fixture
def killer(servers, tmp_path, request, record_property, monkeypatch):
    # Each new client would check the output schemas themselves, which costs more than all the rest of a kill.
    monkeypatch.setattr(Draft202012Validator, "check_schema", lambda schema: None)
    kind = request.node.name.removeprefix("test_")
    kills = max(2, round(request.config.getoption("--kills") * SHARES[kind] / 100))
    killer, start = Killer(servers, tmp_path / "killed.db", kills), time.monotonic()
    yield killer
    figures = ", ".join(f"{count:,} {name}" for name, count in sorted(killer.tally.items()) if name != "kills")
    record_property("kills", f"{kind}: {killer.tally['kills']} kills in {time.monotonic() - start:.0f} s; {figures}")


def workspace(killer, model=None):
    """Never open while a server runs: it would spare the next one the recovery of the log."""
    return vc.Workspace(killer.db, model=model)


@asynccontextmanager
async def client(killer, url):
    async with connect(f"{url}/mcp") as call:
        yield lambda tool, **arguments: killer.acknowledged(call(tool, **arguments))


def number(id_):
    return int(re.search(r"\d+", id_)[0])


async def test_runs(killer):
    ranks, acknowledged, runs = two_camps(12, 14), set(), {}
    with workspace(killer) as ws:
        d = set_up(ws, ranks)

    async def work(url):
        async with client(killer, url) as call:
            latest = len(runs)
            step = await call("next_query", run_id=f"r{latest}") if runs else {"status": "done"}
            while True:
                while step["status"] == "asking":
                    asked, answer = step["query_id"], least(step, ranks)
                    step = await call("answer_query", query_id=asked, least_preferred=answer)
                    acknowledged.add((number(asked), number(answer)))
                latest += 1
                step = await call("start_run", deliberation_id=d, query="pairwise", seed=latest)

    for _ in range(killer.kills):
        await killer.during(work, steps=8)
        with killer.remains() as query:
            assert acknowledged <= set(query("SELECT id, least FROM queries WHERE status = 'answered'"))
            runs = dict(query("SELECT id, answered FROM runs"))
            counted = dict(query("SELECT run, sum(status = 'answered') FROM queries GROUP BY run"))
            assert runs == counted
    assert acknowledged

    def answers(step):
        with ws.db.read() as tx:
            return [(q.voter, q.shown, q.least) for q in tx.queries.answered_in(number(step["run_id"]))]

    with workspace(killer) as ws:
        for run in runs:
            broken = finish(ws, ws.next_query(f"r{run}"), ranks)
            whole = finish(ws, ws.start_run(d, "pairwise", seed=run), ranks)
            assert (broken["winner"], answers(broken)) == (whole["winner"], answers(whole))


async def test_polls(killer):
    """One small poll after another, so that kills also meet confirming and closing."""
    ranks, acknowledged, winners, statuses = two_camps(6, 6), set(), {}, {}
    voters = [f"v{k + 1}" for k in range(len(ranks))]
    with workspace(killer) as ws:
        for _ in range(killer.kills):
            statuses[number(ws.start_poll(set_up(ws, ranks), 3, 2)["poll_id"])] = "rating"

    async def work(url):
        async with client(killer, url) as call:
            for poll in statuses:
                while statuses[poll] != "closed":
                    questions = (await call("poll_questions", poll_id=f"p{poll}", voter_ids=voters))["questions"]
                    for question in questions:
                        answer = reply_to(question, ranks)
                        await call("answer_poll", poll_id=f"p{poll}", answers=[answer])
                        (value,) = answer["ratings"].values() if "ratings" in answer else [answer["least_preferred"]]
                        acknowledged.add((number(question["question_id"]), number(str(value))))
                    if not questions and statuses[poll] == "rating":
                        await call("manage_poll", poll_id=f"p{poll}", action="confirm")
                        statuses[poll] = "confirming"
                    elif not questions:
                        winners[poll] = (await call("manage_poll", poll_id=f"p{poll}", action="close"))["winner"]["id"]
                        statuses[poll] = "closed"

    stage = ["rating", "confirming", "closed"].index
    for kills in range(1, killer.kills + 1):
        await killer.during(work, steps=10)
        with killer.remains() as query:
            stored = set(query("SELECT id, answer FROM poll_questions WHERE status = 'answered'"))
            assert acknowledged <= stored and len(stored) <= len(acknowledged) + kills
            for poll, status in query("SELECT id, status FROM polls"):
                assert stage(status) >= stage(statuses[poll])
                statuses[poll] = status
            # Each deliberation has one poll, under the same number.
            announced = dict(query("SELECT deliberation, json_extract(result, '$.winner.id') FROM rounds"))
            assert winners.items() <= announced.items()
            assert announced.keys() == {poll for poll in statuses if statuses[poll] == "closed"}
    assert acknowledged
    killer.tally["polls closed"] = len(announced)


async def test_joins(killer):
    """People open the join link, give a name and tap through a poll, as a browser without script does."""
    links, acknowledged, arrivals = {}, set(), iter(range(10**6))
    with workspace(killer) as ws:
        d = ws.create_deliberation("A topic")["deliberation_id"]
        ws.add_statements(d, [f"Statement {k}" for k in range(6)])
        ws.start_poll(d, per_person=2)
        door = "/j/" + ws.ballot_links(d, kind="join")["join_url"].rpartition("/")[2]

    async def work(url):
        async with httpx2.AsyncClient(base_url=url, trust_env=False, verify=False) as web:

            async def visit(path, **form):
                page = await killer.acknowledged(web.post(path, data=form) if form else web.get(path))
                assert page.status_code == (303 if form else 200), page.text
                return page

            async def answer(link):
                while taps := re.findall(r'name="answer" value="(\d+):(\d+)"', (await visit(link)).text):
                    question, rating = killer.chance.choice(taps)
                    await visit(link, answer=f"{question}:{rating}")
                    acknowledged.add((int(question), int(rating)))

            if links:
                await answer(f"/b/{list(links.values())[-1]}")  # Whoever was cut off comes back.
            for name in (f"Person {k}" for k in arrivals):
                web.cookies.clear()
                ticket = re.search(r'name="ticket" value="(.+?)"', (await visit(door)).text)[1]
                links[name] = (await visit(door, ticket=ticket, name=name)).headers["location"].rpartition("/")[2]
                await answer(f"/b/{links[name]}")

    for kills in range(1, killer.kills + 1):
        await killer.during(work, steps=14)
        with killer.remains() as query:
            names = [name for (name,) in query("SELECT name FROM voters")]
            assert links.keys() <= set(names) and len(names) <= len(links) + kills
            assert query("SELECT voter FROM links ORDER BY voter") == query("SELECT number FROM voters ORDER BY number")
            assert acknowledged <= set(query("SELECT id, answer FROM poll_questions WHERE source = 'person'"))
    with workspace(killer) as ws, ws.db.read() as tx:
        assert acknowledged and all(link_owner(tx, token).voter.name == name for name, token in links.items())
    killer.tally["people joined"] = len(links)


def test_deadlines(killer, servers):
    """Deadlines passed while no server ran. Each server is killed as it announces, and the next one takes over."""
    ranks, batch = two_camps(6, 6), 3

    def overdue_poll(ws):
        poll = ws.start_poll(d := set_up(ws, ranks), one_visit=True)["poll_id"]
        answer_all(ws, poll, ranks)
        ws.moderate(d, unattended=True, deadline="2001-01-01T00:00Z")
        return d

    with vc.Workspace(killer.db.with_name("unbroken.db"), model=None) as ws:
        export = ws.export(overdue_poll(ws))
        winner = ws.manage_poll("p1", "close")["winner"]["id"]

    def done(query):
        """Those whose deadline is marked as acted on. A result is there whole and once, or not at all."""
        announced = dict(query("SELECT deliberation, json_extract(result, '$.winner.id') FROM rounds"))
        closed = query("SELECT deliberation FROM polls WHERE status = 'closed' ORDER BY 1")
        assert closed == query("SELECT deliberation FROM events WHERE kind = 'winner' ORDER BY 1")
        assert {id_ for (id_,) in closed} == announced.keys() and set(announced.values()) <= {winner}
        marked = {id_ for (id_,) in query("SELECT id FROM deliberations WHERE deadline_done")}
        assert marked <= announced.keys()
        killer.tally["fell between announcing and marking"] += marked != announced.keys()
        return marked

    total, marked = 0, set()
    for _ in range(killer.kills):
        if total - len(marked) < batch:  # Otherwise this server meets what the last one left.
            with workspace(killer) as ws:
                for _ in range(2 * batch):
                    total = number(ws.import_file(content=export)["deliberation_id"])
        # The first few statements are those of starting up. An announcement takes about 25.
        with servers.running(killer.db, dying_at=killer.chance.randint(6, 50)):
            assert wait_until(servers.has_died)
        killer.count_kill()
        with killer.remains() as query:
            earlier, marked = marked, done(query)
            assert earlier <= marked
    with servers.running(killer.db), workspace(killer) as ws:
        assert wait_until(lambda: not overdue(ws), pause=0.1)
    with killer.remains() as query:
        assert len(done(query)) == total
    killer.tally["results announced"] = total


async def test_jobs(killer, mock):
    mock.delay, mock.write = 0.01, lambda data, n: f"For {data['voter']['persona']}"
    jobs, replies, acknowledged = {}, set(), {}

    async def work(url):
        async with client(killer, url) as call:
            for job in jobs:
                while jobs[job] != "done":
                    jobs[job] = (await call("manage_job", job_id=f"j{job}"))["status"]
            while True:
                result = await call("find_common_ground", topic="T", panel=12, count=12)
                acknowledged[number(result["deliberation_id"])] = result["winner"]["id"]

    for _ in range(killer.kills):
        await killer.during(work, 10, lambda: len(mock.requests), mock.env | {"VETOCORE_CONCURRENCY": "2"})
        with killer.remains() as query:
            jobs = dict(query("SELECT id, status FROM jobs"))
            earlier, replies = replies, set(query("SELECT id, reply FROM replies"))
            announced = dict(query("SELECT deliberation, json_extract(result, '$.winner.id') FROM rounds"))
            assert earlier <= replies and acknowledged.items() <= announced.items()
            killer.tally["left a job unfinished"] += "running" in jobs.values()
    model = vc.Model("mock", mock.url)
    with workspace(killer, model) as ws, vc.Workspace(killer.db.with_name("unbroken.db"), model=model) as unbroken:
        results = [ws.manage_job(f"j{job}") for job in jobs]
        # Only calls in flight at a kill, whose replies were never stored, are sent again.
        assert results and len(mock.requests) <= 24 * len(results) + 2 * killer.kills
        whole = unbroken.find_common_ground("T", panel=12, count=12)
        for result in results:
            assert (result["winner"], result["cost"]) == (whole["winner"], whole["cost"])
            profile = ws.profile(result["deliberation_id"])
            assert sum(profile.mass) == ws.get_deliberation(result["deliberation_id"], "ballots")["total"] == 12


async def test_imports(killer):
    """An export with a poll comes in, and older copies are deleted. Each is there whole, or not at all."""
    ranks, kept, deleted = two_camps(20, 6), set(), set()
    with workspace(killer) as ws:
        d = set_up(ws, ranks, ballots=True)
        answer_all(ws, ws.start_poll(d, 3)["poll_id"], ranks)
        export = ws.export(d)
    stored = {number(d)}

    async def work(url):
        async with client(killer, url) as call:
            while True:
                new = number((await call("import_file", content=export))["deliberation_id"])
                kept.add(new)
                stored.add(new)
                while len(stored) > 3:
                    stored.remove(oldest := min(stored))
                    kept.discard(oldest)
                    await call("delete_deliberation", deliberation_id=f"d{oldest}")
                    deleted.add(oldest)

    for _ in range(killer.kills):
        await killer.during(work, steps=2)
        with killer.remains() as query:
            stored = {id_ for (id_,) in query("SELECT id FROM deliberations")}
            assert kept <= stored and not deleted & stored
        with vc.Workspace(killer.db.with_name("remains.db"), model=None) as ws:
            assert kept and all(ws.export(f"d{id_}") == export for id_ in stored)


def large_format_1(path):
    """The released database, with so many more voters that the migration's indexes spill into the log."""
    shutil.copy(COMPAT / "format1.db", path)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("""
            INSERT INTO deliberations (id, topic, rule, seed, created_at) VALUES (3, 'Large', 'borda', 0, '');
            WITH RECURSIVE k (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM k WHERE n < 25000)
            INSERT INTO voters (deliberation, number, name, weight) SELECT 3, n, printf('%0120d', n), '1' FROM k;
        """)


async def test_migration(killer, servers):
    """A server migrates before it takes its first client, so the kill is timed from its first write."""
    original = killer.db.with_name("original.db")
    large_format_1(original)

    def start_afresh():
        for leftover in killer.db.parent.glob(f"{killer.db.name}-*"):
            if leftover.is_file():
                leftover.unlink()
        shutil.copy(original, killer.db)

    def layout(query):
        return query("PRAGMA user_version") + query("SELECT sql FROM sqlite_master ORDER BY name")

    async def goes_on(url):
        async with connect(f"{url}/mcp") as call:
            expected = json.loads((COMPAT / "format1-expected.json").read_text("utf-8"))["open_question"]
            assert expected.items() <= (await call("next_query", run_id="r1")).items()

    start_afresh()
    with killer.remains() as query:
        old_layout = layout(query)
        columns = {
            table: ", ".join(name for (name,) in query("SELECT name FROM pragma_table_info(?)", table))
            for table in [*record.TABLES, "links", "jobs", "steps", "replies"]
            if query("SELECT 1 FROM sqlite_master WHERE name = ?", table)
        }
        rows = {table: query(f"SELECT {names} FROM {table}") for table, names in columns.items()}
    with servers.running(killer.db):
        assert wait_until(servers.is_writing)
        start = time.monotonic()
        url = servers.url()
        seconds = time.monotonic() - start
        await goes_on(url)
    with killer.remains() as query:
        new_layout = layout(query)

    migrated, log = True, killer.db.with_name(f"{killer.db.name}-wal")
    for kills in range(killer.kills):
        if migrated:
            start_afresh()  # Otherwise this server meets what the last one left.
        with servers.running(killer.db):
            assert wait_until(servers.is_writing)
            if kills % 2:
                wait_until(lambda: log.exists() and log.stat().st_size, 5, pause=0.0002)
            time.sleep(killer.chance.uniform(0, seconds / 10 if kills % 2 else seconds))
        killer.count_kill()
        with killer.remains() as query:
            assert layout(query) in (old_layout, new_layout)
            assert all(query(f"SELECT {names} FROM {table}") == rows[table] for table, names in columns.items())
            migrated = layout(query) == new_layout
        killer.tally["came before the commit"] += not migrated
        killer.tally["left uncommitted pages in the log"] += bool(log.stat().st_size) and not migrated
    with servers.running(killer.db):
        await goes_on(servers.url())
