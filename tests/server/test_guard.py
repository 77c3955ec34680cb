"""Who gets past the guard, and how often."""

from collections import Counter

import anyio
import pytest
from starlette.responses import PlainTextResponse

from vetocore.server.guard import Access, Guard

pytestmark = pytest.mark.anyio
TOKEN = "a-token-of-sixteen-or-more"
WELCOME = PlainTextResponse("Welcome")


async def status(guard, path, token=None):
    sent = []

    async def send(message):
        sent.append(message)

    headers = [(b"host", b"localhost")]
    if token:
        headers.append((b"authorization", f"Bearer {token}".encode()))
    await guard({"type": "http", "path": path, "headers": headers, "client": ("127.0.0.1", 1)}, None, send)
    return sent[0]["status"]


async def test_pages_strangers_and_the_facilitator_each_have_their_own_rate(monkeypatch):
    monkeypatch.setattr("vetocore.server.rates.time.monotonic", lambda: 0)
    guard = Guard(WELCOME, Access("127.0.0.1", TOKEN))
    assert Counter([await status(guard, "/mcp") for _ in range(1_002)]) == {401: 1_000, 429: 2}
    assert Counter([await status(guard, "/b/x") for _ in range(10_002)]) == {200: 10_000, 429: 2}
    assert Counter([await status(guard, "/mcp", TOKEN) for _ in range(1_002)]) == {200: 1_000, 429: 2}


async def test_pages_cannot_queue_without_end():
    free, seen = anyio.Event(), Counter()

    async def busy(scope, receive, send):
        await free.wait()
        await WELCOME(scope, receive, send)

    async def visit():
        answer = await status(guard, "/j/x")
        seen[answer] += 1
        free.set()

    guard = Guard(busy, Access("127.0.0.1"))
    async with anyio.create_task_group() as room:
        for _ in range(2_501):
            room.start_soon(visit)
    assert seen == {200: 2_500, 429: 1}
    assert await status(guard, "/j/x") == 200


@pytest.mark.parametrize("token", [None, TOKEN])
async def test_a_server_of_pages_needs_no_token_and_serves_nothing_else(token):
    guard = Guard(WELCOME, Access("0.0.0.0", token, "https://vote.example", pages_only=True))
    assert [await status(guard, path) for path in ("/b/x", "/j/x", "/o/x")] == [200] * 3
    assert [await status(guard, path, token) for path in ("/mcp", "/", "/token")] == [404] * 3
