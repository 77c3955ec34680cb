"""1,000 participants join and rate, 100 at a time and from one address, against a static file of the same server."""

import asyncio
import os
import re
import tempfile
import time
from collections import defaultdict
from contextlib import asynccontextmanager
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import numpy as np
from support import http_server

import vetocore as vc
from benchmarks.common import table
from benchmarks.populations import lopsided, stars
from vetocore.deliberation.hosting.joining import join_link_of

PARTICIPANTS, AT_ONCE, STATEMENTS, RATINGS = 1_000, 100, 100, 12
# These come afterwards, one at a time.
LATECOMERS = 60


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


def processor_seconds(server):
    """Of all its threads, on Linux."""
    fields = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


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


def main(data):
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/b.db"
        with vc.Workspace(db, model=None) as ws:
            ws.create_deliberation("A topic")
            ws.add_statements("d1", [f"Idea {k + 1}, in a sentence of about this length." for k in range(STATEMENTS)])
            ws.start_poll("d1", RATINGS)
            with ws.db.write() as tx:
                token = join_link_of(tx, 1).token
        with http_server(db) as (url, server):
            crowd, alone, acknowledged = asyncio.run(measure(server, f"{url}/j/{token}"))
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
