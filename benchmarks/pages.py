"""1,000 participants join and rate, 100 at a time and from one address, against a static file of the same server.

Set BASELINE to the folder of another checkout, to compare what a tap costs there and here instead.
"""

import asyncio
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import numpy as np
from support import http_server

import vetocore as vc
from benchmarks.common import table
from benchmarks.populations import lopsided, stars

PARTICIPANTS, AT_ONCE, STATEMENTS, RATINGS = 1_000, 100, 100, 12
# These come afterwards, one at a time.
LATECOMERS = 60
# Run by the checkout that will serve the poll, since an earlier one cannot open this one's database.
SET_UP = """
import sys, vetocore
with vetocore.Workspace(sys.argv[1], model=None) as ws:
    ws.create_deliberation("A topic")
    ws.add_statements("d1", [f"Idea {{k + 1}}, in a sentence of about this length." for k in range({statements})])
    ws.start_poll("d1", {ratings}, **{settings})
    print(ws.ballot_links("d1", kind="join")["join_url"].rpartition("/")[2])
"""


class Phone:
    """A bare HTTP client. A library's own cost would be added to both sides, and flatter the ratio."""

    def __init__(self, reader, writer, ratings, script):
        self.reader, self.writer, self.ratings, self.script = reader, writer, ratings, script
        self.acknowledged = {}

    async def request(self, path, expected, form="", headers=""):
        """The page, or where it redirects to."""
        if form:
            headers += f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(form)}\r\n"
        method = "POST" if form else "GET"
        self.writer.write(f"{method} {path} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n{form}".encode())
        head = (await self.reader.readuntil(b"\r\n\r\n")).decode()
        body = await self.reader.readexactly(int(re.search(r"content-length: (\d+)", head)[1]))
        assert head.startswith(f"HTTP/1.1 {expected}"), head
        return re.search(r"location: (\S+)", head)[1] if expected == 303 else body.decode()

    async def join(self, path):
        ticket = re.search(r'name="ticket" value="(.+?)"', await self.request(path, 200))[1]
        self.path = urljoin(path, await self.request(path, 303, f"ticket={ticket}"))
        self.page = await self.request(self.path, 200)
        self.voter = int(re.search(r"Participant ([\d,]+)", self.page)[1].replace(",", ""))
        self.static_path = urljoin(self.path, re.search(r'href="(\S+\.css)"', self.page)[1])

    async def static(self):
        await self.request(self.static_path, 200)

    async def tap(self):
        """From the answer to the next statement."""
        question = re.search(r'name="answer" value="(\d+):', self.page)[1]
        statement = int(re.search(r"Idea (\d+)", self.page)[1])
        rating = int(self.ratings[statement - 1])
        form = f"answer={question}:{rating}"
        if self.script:
            self.page = await self.request(self.path, 200, form, "X-In-Place: 1\r\n")
        else:
            self.page = await self.request(self.path + await self.request(self.path, 303, form), 200)
        self.acknowledged[self.voter, statement] = rating


@asynccontextmanager
async def joined(link, rows, script):
    address = urlsplit(link)
    phones = [Phone(*await asyncio.open_connection(address.hostname, address.port), row, script) for row in rows]
    await asyncio.gather(*(phone.join(address.path) for phone in phones))
    yield phones
    for phone in phones:
        phone.writer.close()


def processor_seconds(server, threads="stat"):
    """Of all its threads, on Linux. With "task/*/stat", only of those still running, which leaves finished fits out."""
    each = [path.read_text().rpartition(")")[2].split() for path in Path(f"/proc/{server.pid}").glob(threads)]
    return sum(int(fields[11]) + int(fields[12]) for fields in each) / os.sysconf("SC_CLK_TCK")


def taps_and_all(server):
    return np.array([processor_seconds(server, "task/*/stat"), processor_seconds(server)])


async def until_idle(server):
    for _ in range(120):
        used = processor_seconds(server)
        await asyncio.sleep(0.5)
        if processor_seconds(server) == used:
            return


async def timed(server, phones, action, times):
    """Seconds on the clock, and of the server's processor time."""

    async def repeat(phone):
        for _ in range(times):
            await action(phone)

    used, began = processor_seconds(server), time.perf_counter()
    await asyncio.gather(*map(repeat, phones))
    return time.perf_counter() - began, processor_seconds(server) - used


async def measure(server, link):
    """Seconds for static pages and for as many taps, by kind; and the answers that were acknowledged."""
    ratings = stars(lopsided(PARTICIPANTS + LATECOMERS, STATEMENTS))
    crowd, alone, acknowledged = defaultdict(list), defaultdict(list), {}
    for wave, start in enumerate(range(0, PARTICIPANTS, AT_ONCE)):
        script = wave % 4 in (0, 3)  # Fits come more often early on, so each kind gets early waves.
        async with joined(link, ratings[start : start + AT_ONCE], script) as phones:
            for _ in range(2):
                crowd[script].append(
                    [await timed(server, phones, each, RATINGS // 2) for each in (Phone.static, Phone.tap)]
                )
        for phone in phones:
            acknowledged.update(phone.acknowledged)
    await until_idle(server)
    for k, row in enumerate(ratings[PARTICIPANTS:]):
        script = k % 2 == 0
        async with joined(link, [row], script) as phones:
            for _ in range(RATINGS):
                alone[script].append([await timed(server, phones, each, 1) for each in (Phone.static, Phone.tap)])
        acknowledged.update(phones[0].acknowledged)
    return crowd, alone, acknowledged


@contextmanager
def served_poll(db, checkout=None, **settings):
    """The real server of a checkout, with an open poll. Gives its process and its join link."""
    env = {"PYTHONSAFEPATH": "1", "PYTHONPATH": checkout} if checkout else {}
    code = SET_UP.format(statements=STATEMENTS, ratings=RATINGS, settings=settings)
    token = subprocess.check_output([sys.executable, "-c", code, db], env=os.environ | env, text=True).strip()
    with http_server(db, env=env) as (url, server):
        yield server, f"{url}/j/{token}"


async def measure_in_turn(servers, script):
    """Each server's time for the same taps, without and with fits. Taking turns, they meet the same noise."""
    ratings, used = stars(lopsided(PARTICIPANTS, STATEMENTS)), defaultdict(float)
    for start in range(0, PARTICIPANTS, AT_ONCE):
        for name, (server, link) in servers.items():
            async with joined(link, ratings[start : start + AT_ONCE], script) as phones:
                before = taps_and_all(server)
                await timed(server, phones, Phone.tap, RATINGS)
                await until_idle(server)
                used[name] += taps_and_all(server) - before
    return used


def compare_with(baseline):
    polls = {"baseline": (baseline, {}), "The same poll": (None, {}), "One visit": (None, {"one_visit": True})}
    used = []
    # Each kind of browser gets polls of its own. In a shared one, a fit would be charged to whichever set it off.
    for script in (True, False):
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            servers = {
                name: stack.enter_context(served_poll(f"{folder}/{k}.db", checkout, **settings))
                for k, (name, (checkout, settings)) in enumerate(polls.items())
            }
            used.append(asyncio.run(measure_in_turn(servers, script)))
    rows = [
        [name, *("{:.2f}x ({:.2f}x)".format(*each[name] / each["baseline"]) for each in used)]
        for name in list(polls)[1:]
    ]
    table(["A tap's processor time ÷ the baseline's (with the fits it sets off)", "With script", "Without"], rows)


def main(data):
    if baseline := os.environ.get("BASELINE"):
        compare_with(baseline)
        return
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/b.db"
        with served_poll(db) as (server, link):
            crowd, alone, acknowledged = asyncio.run(measure(server, link))
        # By now the server has been killed, with no chance to finish anything.
        with vc.Workspace(db, model=None) as ws, ws.db.read() as tx:
            stored = [((each.voter, each.statement), each.answer) for each in tx.poll_questions.answered_in(1)]
            voters = tx.voters.total(1)

    rows = []
    for script, name in ((True, "With script (one request)"), (False, "Without (a redirect, so two)")):
        static, tap = np.sum(crowd[script], axis=0)
        lone_static, lone_tap = np.median(alone[script], axis=0)
        ratios = [*(tap / static), lone_tap[0] / lone_static[0]]
        rows.append([name, *(f"{ratio:.1f}x" for ratio in ratios)])
    table(["A tap ÷ a static page", f"{AT_ONCE} at a time", "The same, in processor time", "One at a time"], rows)
    lost = len(acknowledged.items() - set(stored))
    table(["Voters", "Answers acknowledged", "Stored", "Lost"], [[voters, len(acknowledged), len(stored), lost]])
    assert voters == PARTICIPANTS + LATECOMERS and sorted(stored) == sorted(acknowledged.items())
