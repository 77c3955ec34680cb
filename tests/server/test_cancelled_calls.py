"""A real client cancels its calls. The mock holds one request back, so each test knows what was in flight."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import asynccontextmanager
from pathlib import Path

import anyio
import pytest
from support import connect, http_server, set_up, stdio, two_camps

from vetocore.core.cancelling import checkpoint
from vetocore.deliberation.exchange import importing
from vetocore.deliberation.jobs import starting
from vetocore.deliberation.round import recording, state, winner
from vetocore.server.app import Server

pytestmark = pytest.mark.anyio
VOTERS, HELD = 8, 3
ON = {"deliberation_id": "d1"}
ONE_AT_A_TIME = {"VETOCORE_CONCURRENCY": "1"}
CLIENT = """
import asyncio, mcp, sys
async def main():
    async with mcp.Client(sys.argv[1], mode=sys.argv[2]) as client:
        await client.call_tool("elicit_preferences", {"deliberation_id": "d1"})
asyncio.run(main())
"""


@pytest.fixture
def lab(open_ws, mock):
    ws, release = open_ws(concurrency=1), threading.Event()
    ws.create_deliberation("A topic")
    ws.add_voters("d1", [{"name": f"V{k}", "persona": str(k)} for k in range(VOTERS)])
    ws.add_statements("d1", ["One", "Two", "Three"])

    def hold(task, data):
        if len(mock.requests) == HELD:
            release.wait(60)

    mock.fault = hold
    yield Lab(ws, mock, release)
    release.set()


class Lab:
    def __init__(self, ws, mock, release):
        self.ws, self.mock, self.release = ws, mock, release
        self.env = mock.env | ONE_AT_A_TIME

    async def held(self):
        await until(lambda: len(self.mock.requests) == HELD)

    async def waiters(self, count):
        await until(lambda: len(list(Path(f"{self.ws.db.path}-jobs").glob("waiting/*"))) == count)

    async def stops_and_resumes(self):
        await until(lambda: job(self.ws).cancel)
        self.release.set()
        await until(lambda: job(self.ws).status != "running")
        assert (job(self.ws).status, job(self.ws).usage["calls"], len(self.mock.requests)) == ("cancelled", HELD, HELD)
        assert self.ws.manage_job("j1", "resume")["job_status"] == "done" and len(self.mock.requests) == VOTERS

    async def goes_on(self):
        self.release.set()
        await until(lambda: job(self.ws).status != "running")
        assert job(self.ws).status == "done" and len(self.mock.requests) == VOTERS


def job(ws):
    with ws.db.read() as tx:
        return tx.jobs.find(1)


async def until(condition):
    with anyio.fail_after(60):
        while not condition():
            await anyio.sleep(0.01)


@asynccontextmanager
async def cancelled_after(call, tool, **arguments):
    """The call is under way inside the block, and cancelled at its end."""
    async with anyio.create_task_group() as group:
        group.start_soon(lambda: call(tool, **arguments))
        yield
        group.cancel_scope.cancel()


@asynccontextmanager
async def served(lab, transport):
    if transport == "stdio":
        yield stdio(lab.ws.db.path, env=lab.env | {"PYTHONPATH": os.environ.get("PYTHONPATH", "")})
    else:
        with http_server(lab.ws.db.path, env=lab.env) as (url, _):
            yield f"{url}/mcp"


@pytest.mark.parametrize("mode", ["legacy", "auto"])
@pytest.mark.parametrize("transport", ["stdio", "http"])
async def test_a_cancelled_call_stops_its_job_and_keeps_its_replies(lab, transport, mode):
    async with served(lab, transport) as server, connect(server, mode=mode) as call:
        async with cancelled_after(call, "elicit_preferences", **ON):
            await lab.held()
        await lab.stops_and_resumes()


async def test_the_job_of_a_cancelled_call_can_be_found_and_resumed(lab):
    async with connect(Server(lab.ws)) as call:
        async with cancelled_after(call, "find_common_ground", topic="T", panel=4, count=4):
            await lab.held()
        await until(lambda: job(lab.ws).cancel)
        lab.release.set()
        await until(lambda: job(lab.ws).status == "cancelled")
        assert len(lab.mock.requests) == HELD
        assert "Job j1 was cancelled" in (await call("get_deliberation", deliberation_id="d2"))["next_step"]
        done = await call("manage_job", job_id="j1", action="resume")
        assert done["winner"] and len(lab.mock.requests) == done["estimate"]["calls"]


@pytest.mark.parametrize("mode", ["legacy", "auto"])
async def test_a_dropped_connection_cancels_only_on_the_new_revision(lab, mode):
    async with served(lab, "http") as url:
        with subprocess.Popen([sys.executable, "-c", CLIENT, url, mode]) as client:
            try:
                await lab.held()
            finally:
                client.kill()
        if mode == "auto":
            await lab.stops_and_resumes()
        else:
            async with connect(url) as call:  # By its reply, the server has seen the other connection close.
                assert (await call("manage_job", job_id="j1", action="status"))["status"] == "running"
            await lab.goes_on()


async def test_a_shared_job_goes_on_for_a_call_in_another_process(lab):
    async with (
        connect(Server(lab.ws)) as first,
        served(lab, "stdio") as other,
        connect(other) as second,
        anyio.create_task_group() as group,
    ):
        async with cancelled_after(first, "elicit_preferences", **ON):
            await lab.held()
            group.start_soon(lambda: second("elicit_preferences", **ON))
            await lab.waiters(2)
        await lab.waiters(1)
        await lab.goes_on()


async def test_a_shared_job_stops_with_the_last_call_that_waits(lab):
    async with connect(Server(lab.ws)) as call, anyio.create_task_group() as group:
        async with cancelled_after(call, "elicit_preferences", **ON):
            await lab.held()
            await call("manage_job", job_id="j1", action="status")  # Looking is not wanting.
            group.start_soon(lambda: call("manage_job", job_id="j1"))
            await lab.waiters(2)
        await lab.waiters(1)
        assert not job(lab.ws).cancel
        group.cancel_scope.cancel()
    await lab.stops_and_resumes()


async def test_a_waiter_that_was_killed_keeps_no_job_going(lab):
    async with connect(Server(lab.ws)) as call:
        async with cancelled_after(call, "elicit_preferences", **ON):
            await lab.held()
            with command(lab, "job", "j1") as waiter:
                await lab.waiters(2)
                waiter.kill()
        await lab.stops_and_resumes()


@pytest.mark.parametrize("again", [("manage_job", {"job_id": "j1"}), ("elicit_preferences", ON)])
async def test_a_job_that_was_said_to_be_still_running_goes_on(lab, again):
    async with connect(Server(lab.ws)) as call:
        lab.ws.wait = 0
        assert (await call("elicit_preferences", **ON))["status"] == "running"
        lab.ws.wait = None
        async with cancelled_after(call, again[0], **again[1]):
            await lab.waiters(1)
        await lab.waiters(0)
        await lab.goes_on()


async def test_a_cancelled_resume_stops_the_job_again(lab):
    assert lab.ws.elicit_preferences("d1", max_calls=1)["status"] == "over_budget"
    async with connect(Server(lab.ws)) as call:
        async with cancelled_after(call, "manage_job", job_id="j1", action="resume", max_calls=99):
            await lab.held()
        await lab.stops_and_resumes()


@pytest.mark.parametrize("again", [("manage_job", {"job_id": "j1", "action": "resume"}), ("elicit_preferences", ON)])
async def test_asking_again_while_the_job_is_stopping_finishes_it(lab, again):
    async with connect(Server(lab.ws)) as call, anyio.create_task_group() as group:
        async with cancelled_after(call, "elicit_preferences", **ON):
            await lab.held()
        await until(lambda: job(lab.ws).cancel)
        group.start_soon(lambda: call(again[0], **again[1]))
        await until(lambda: not job(lab.ws).cancel)
        await lab.goes_on()


class Endless:
    """Stands in for long work, and ends only by being cancelled."""

    def __init__(self):
        self.began = self.stopped = False

    def __call__(self, *arguments, **options):
        self.began = True
        try:
            for _ in range(60_000):
                checkpoint()
                time.sleep(0.001)
        finally:
            self.stopped = True


async def test_a_cancel_before_the_job_is_stored_sends_nothing(lab, monkeypatch):
    endless = Endless()
    async with connect(Server(lab.ws)) as call:
        with monkeypatch.context() as patch:
            patch.setattr(starting, "_tie", endless)
            async with cancelled_after(call, "elicit_preferences", **ON):
                await until(lambda: endless.began)
            await until(lambda: endless.stopped)
        assert job(lab.ws) is None and not lab.mock.requests
        lab.release.set()
        assert (await call("elicit_preferences", **ON))["answered"] == VOTERS


def command(lab, *arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "vetocore", *arguments, "--db", str(lab.ws.db.path)],
        env=os.environ | lab.env,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts its background commands with Ctrl-C ignored.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None,
    )


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGINT")
async def test_ctrl_c_in_the_command_waits_for_the_reply_in_flight(lab):
    lab.ws.elicit_preferences("d1", max_calls=1)
    with command(lab, "job", "j1", "resume", "--max-calls", "99") as process:
        await lab.held()
        process.send_signal(signal.SIGINT)
        await lab.stops_and_resumes()
        said = process.communicate()[1]
    assert process.returncode == 1 and "vetocore job j1 resume" in said and "Traceback" not in said


def test_ctrl_c_in_the_library_stops_the_job(lab):
    def interrupt(progress):
        if len(lab.mock.requests) == HELD:
            raise KeyboardInterrupt

    def release_once_cancelled():
        anyio.run(until, lambda: job(lab.ws) and job(lab.ws).cancel)
        lab.release.set()

    lab.ws.on_progress = interrupt
    threading.Thread(target=release_once_cancelled).start()
    with pytest.raises(KeyboardInterrupt):
        lab.ws.elicit_preferences("d1")
    assert (job(lab.ws).status, job(lab.ws).usage["calls"], len(lab.mock.requests)) == ("cancelled", HELD, HELD)
    lab.ws.on_progress = None
    assert lab.ws.elicit_preferences("d1")["answered"] == len(lab.mock.requests) == VOTERS


async def test_a_cancelled_computation_stops_and_announces_nothing(ws, monkeypatch):
    set_up(ws, two_camps(8, 4), ballots=True)
    monkeypatch.setattr("vetocore.deliberation.round.state.score", endless := Endless())
    async with connect(Server(ws)) as call:
        async with cancelled_after(call, "select_statement", **ON):
            await until(lambda: endless.began)
        await until(lambda: endless.stopped)
    with ws.db.read() as tx:
        assert tx.rounds.find(1, 1) is None


@pytest.mark.parametrize(
    ("tool", "arguments", "slow", "endless_step"),
    [
        ("import_file", {"content": "2: A > B\n1: B > A"}, (importing, "read_file"), (recording, "record_ballots")),
        # This one is stopped while it holds the write lock.
        ("select_statement", {"deliberation_id": "d2"}, (state, "score"), (winner, "announce")),
    ],
)
async def test_another_process_stops_a_call_that_became_a_job(lab, monkeypatch, tool, arguments, slow, endless_step):
    set_up(lab.ws, two_camps(8, 4), ballots=True)
    is_a_job, endless, original = threading.Event(), Endless(), getattr(*slow)
    monkeypatch.setattr(*slow, lambda *given, **named: is_a_job.wait(60) and original(*given, **named))
    monkeypatch.setattr(*endless_step, endless)
    async with connect(Server(lab.ws)) as call:
        with monkeypatch.context() as patch:
            patch.setattr("vetocore.server.app.LONGEST_SECONDS", 0.3)
            assert (await call(tool, **arguments))["job_id"] == "j1"
        is_a_job.set()
        await until(lambda: endless.began)
        with command(lab, "job", "j1", "cancel", "--json") as process:
            reply = json.loads(process.communicate()[0])
        assert reply["status"] == "cancelled" and f"call {tool} again" in reply["next_step"]
        assert endless.stopped and (await call("list_deliberations"))["total"] == 2
        assert f"call {tool} again" in await call.error("manage_job", job_id="j1", action="resume")
