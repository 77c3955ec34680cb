"""A process that has loaded all of vetocore, and forks a real server for each line of its input.

A cold start costs seconds, too much for a thousand kills. `killing.Servers` runs this, and speaks to it in JSON lines.
"""

import asyncio
import gc
import json
import mmap
import os
import signal
import sqlite3
import sys
import tempfile
import threading
import traceback
from contextlib import contextmanager

from mock_model import MockModel
from support import answer_all, connect, finish, set_up, two_camps

import vetocore as vc
from vetocore.cli import main
from vetocore.report.render import environment
from vetocore.server import http  # noqa: F401
from vetocore.server.app import Server
from vetocore.store.writer_lock import WriterLock
from vetocore.tools.tool import Tool


def warm_up():
    """Load what the server would load on first use. No connection or thread may be left for a fork to inherit."""
    definitions = {}

    def remembered(tool, define=Tool.definition):
        if tool.name not in definitions:
            definitions[tool.name] = define(tool)
        return definitions[tool.name]

    Tool.definition = remembered

    async def list_tools(ws):
        async with connect(Server(ws)) as call:
            await call.client.list_tools()

    with (
        tempfile.TemporaryDirectory() as folder,
        MockModel() as mock,
        vc.Workspace(f"{folder}/warm.db", model=vc.Model("mock", mock.url)) as ws,
    ):
        asyncio.run(list_tools(ws))
        ranks = two_camps(8, 6)
        finish(ws, ws.start_run(set_up(ws, ranks)), ranks)
        poll = ws.start_poll(set_up(ws, ranks), 3)["poll_id"]
        answer_all(ws, poll, ranks)
        ws.manage_poll(poll, "close")
        ws.import_file(content=ws.export(ws.find_common_ground("T", panel=3, count=3)["deliberation_id"]))
    pages = environment("vetocore.web", "vetocore.report")
    for name in pages.list_templates():
        pages.get_template(name)
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join()
    gc.collect()
    gc.freeze()


def watch_writes(path):
    """The file's first byte is 1 while this process has the turn to write, and outlasts a kill.

    A number put in the second counts down the SQL statements of writes, and at 0 the process kills itself. A kill timed
    from outside hardly ever lands between two statements of a short transaction.
    """
    with open(path, "r+b") as file:
        flag = mmap.mmap(file.fileno(), 2)

    def count_down(statement):
        if flag[0] and flag[1]:
            flag[1] -= 1
            if not flag[1]:
                os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, connect=sqlite3.connect, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(count_down)
        return connection

    sqlite3.connect = traced
    held = WriterLock.held

    @contextmanager
    def shown(lock, seconds):
        with held(lock, seconds):
            before, flag[0] = flag[0], 1
            try:
                yield
            finally:
                flag[0] = before

    WriterLock.held = shown


def serve(order):
    try:
        os.dup2(os.open(order["log"], os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
        os.environ.update(order["env"])
        watch_writes(order["flag"])
        main(["serve", "--http", "--port", "0", "--db", order["db"]])
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


if __name__ == "__main__":
    warm_up()
    for line in sys.stdin:
        pid = os.fork()
        if pid == 0:
            serve(json.loads(line))
        print(pid, flush=True)
        # The server stays a zombie until it is asked for, so its id cannot pass to another process.
        sys.stdin.readline()
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
