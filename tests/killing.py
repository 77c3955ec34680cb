"""Killing real servers at chosen moments, and looking at what they leave."""

import asyncio
import json
import mmap
import os
import random
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import anyio

PATIENCE = 60


def wait_until(condition, seconds=PATIENCE, pause=0.003):
    """Whether it came true in time."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause)
    return True


class Servers:
    """Starts `vetocore serve --http`, one process at a time, through fork_server.py."""

    def __init__(self, folder):
        self._log, self._flag_file = folder / "server.log", folder / "writing"
        self._flag_file.write_bytes(b"\0\0")
        with self._flag_file.open("r+b") as file:
            self._flag = mmap.mmap(file.fileno(), 2)
        env = {name: value for name, value in os.environ.items() if not name.startswith(("OPENAI_", "VETOCORE_"))}
        command = [sys.executable, str(Path(__file__).with_name("fork_server.py"))]
        self._parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=env)

    def close(self):
        self._parent.communicate()

    def _ask(self, line):
        print(line, file=self._parent.stdin, flush=True)
        return int(self._parent.stdout.readline())

    @contextmanager
    def running(self, db, env=None, dying_at=0):
        """With `dying_at`, the server kills itself just before the SQL statement that is this far into its writes."""
        self._log.write_text("")
        self._flag[:] = bytes([0, dying_at])
        order = {"db": str(db), "env": env or {}, "log": str(self._log), "flag": str(self._flag_file)}
        self._pid = self._ask(json.dumps(order))
        try:
            yield
        finally:
            self.kill()
            ending = self._ask("")
            assert ending == -signal.SIGKILL and "Traceback" not in self._log.read_text(), self._log.read_text()

    def url(self):
        assert wait_until(lambda: "/mcp" in self._log.read_text()), self._log.read_text()
        return re.search(r"http://[\d.:]+", self._log.read_text())[0]

    def is_writing(self):
        """Whether the server has the turn to write, or had it when it died."""
        return bool(self._flag[0])

    def kill_at_statement(self, count):
        """Have the server kill itself just before the SQL statement that is this far into its writes."""
        self._flag[1] = count
        assert wait_until(self.has_died), "The server has stopped writing."

    def has_died(self):
        """Whether the server has come to the statement at which it was to kill itself."""
        return not self._flag[1]

    def kill(self):
        os.kill(self._pid, signal.SIGKILL)


class Killer:
    """Kills servers on one database, and counts where the kills landed."""

    def __init__(self, servers, db, kills):
        self.servers, self.db, self.kills = servers, db, kills
        self.chance = random.Random(0)
        self.tally = Counter()
        self._sent = self._answered = 0

    async def acknowledged(self, request):
        """Every request of the client goes through here."""
        self._sent += 1
        reply = await request
        self._answered += 1
        return reply

    async def during(self, work, steps, progress=None, env=None):
        """Start a server, give `work` its address, and kill it within so many steps of `progress`.

        By default a step is an answered request. Every other kill then waits for one of the next writes' statements.
        """
        self._sent = self._answered = 0
        progress = progress or (lambda: self._answered)
        goal, pause = progress() + self.chance.randint(1, steps), self.chance.uniform(0, 0.02)
        statements, sent_at_kill = self.chance.randint(1, 40), None

        def kill():
            nonlocal sent_at_kill
            assert wait_until(lambda: progress() >= goal or client.done()), "The work is stuck."
            time.sleep(pause)
            sent_at_kill = self._sent
            if self.tally["kills"] % 2 and not client.done():
                self.servers.kill_at_statement(statements)
                sent_at_kill = self._sent
            self.servers.kill()

        async def until_killed(url):
            try:
                with anyio.fail_after(2 * PATIENCE):
                    await work(url)
            except Exception as error:
                if sent_at_kill is None or ExceptionGroup("", [error]).subgroup(AssertionError):
                    raise

        with self.servers.running(self.db, env):
            client = asyncio.create_task(until_killed(self.servers.url()))
            await asyncio.gather(client, asyncio.to_thread(kill))
        self.tally["requests acknowledged"] += self._answered
        self.tally["cut a request off"] += sent_at_kill > self._answered
        self.count_kill()

    def count_kill(self):
        self.tally["kills"] += 1
        self.tally["landed in a write"] += self.servers.is_writing()

    @contextmanager
    def remains(self):
        """A function that queries a sound copy of the database. The next server must recover the original itself."""
        copy = self.db.with_name("remains.db")
        for suffix in ("", "-wal", "-shm"):
            Path(f"{copy}{suffix}").unlink(missing_ok=True)
            if Path(f"{self.db}{suffix}").exists():
                shutil.copy(f"{self.db}{suffix}", f"{copy}{suffix}")
        with closing(sqlite3.connect(copy)) as connection:

            def query(sql, *values):
                return connection.execute(sql, values).fetchall()

            assert query("PRAGMA integrity_check") == [("ok",)] and query("PRAGMA foreign_key_check") == []
            yield query
