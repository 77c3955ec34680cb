"""The SDK's OAuth client signs in to the real command on loopback, with an owner in real Chromium."""

import sqlite3
from contextlib import asynccontextmanager, closing

import anyio
import httpx2
import pytest
from browsing import PHONE, audit, chromium, needs_chromium
from mcp.client.oauth import AuthorizationFailedError, BrowserAuth
from mcp.client.streamable_http import streamable_http_client
from playwright.async_api import expect
from support import connect, http_server

pytestmark = pytest.mark.anyio
TOKEN = "a-token-of-sixteen-or-more"


@asynccontextmanager
async def signed_in(url, auth, mode="auto"):
    async with (
        httpx2.AsyncClient(auth=auth, trust_env=False) as http,
        connect(streamable_http_client(f"{url}/mcp", http_client=http), mode=mode) as call,
    ):
        yield call


@pytest.mark.parametrize(("mode", "revision"), [("auto", "2026-07-28"), ("legacy", "2025-11-25")])
async def test_one_approval_lasts_through_a_restart_and_a_refresh(tmp_path, mode, revision):
    db, approvals = tmp_path / "shared.db", []

    async def approve(start):
        async with httpx2.AsyncClient(follow_redirects=True, trust_env=False) as browser:
            page = await browser.get(start)
            approvals.append(page.url)
            await browser.post(page.url, data={"token": TOKEN})

    auth = BrowserAuth("A client", open_url=approve)
    with http_server(db, "--token", TOKEN) as (url, server):
        assert f"sign in with OAuth at {url}/mcp" in server.stderr.readline()
        async with signed_in(url, auth, mode) as call:
            assert call.client.protocol_version == revision
            d = (await call("import_file", content="A,B\n1st,2nd"))["deliberation_id"]
    with closing(sqlite3.connect(db)) as connection, connection:
        assert connection.execute("UPDATE oauth_access_tokens SET expires_at = 0").rowcount == 1
    with http_server(db, "--token", TOKEN, "--port", url.rpartition(":")[2]):
        async with signed_in(url, auth, mode) as call:
            assert (await call("select_statement", deliberation_id=d))["winner"]["text"] == "A"
    assert len(approvals) == 1


@needs_chromium
async def test_the_owner_refuses_and_then_approves_on_a_phone(tmp_path):
    opened, to_open = anyio.create_memory_object_stream(1)
    auth = BrowserAuth("<b>A chat</b> & friends", open_url=opened.send)

    async def owner(page):
        await page.goto(await to_open.receive())
        await page.get_by_role("link", name="Refuse").tap()
        await page.wait_for_url(lambda address: "/approve" not in address)

        await page.goto(await to_open.receive())
        await expect(page.get_by_text("<b>A chat</b> & friends")).to_be_visible()
        await audit(page, "approve")
        await page.get_by_label("The server's token").fill("wrong")
        await page.get_by_role("button", name="Approve").tap()
        await expect(page.get_by_role("alert")).to_contain_text("not this server's token")
        await audit(page, "approve-wrong")
        await page.get_by_label("The server's token").fill(TOKEN)
        await page.get_by_role("button", name="Approve").tap()
        await page.wait_for_url(lambda address: "/approve" not in address)

        await page.goto(f"{url}/approve")
        await audit(page, "approve-stopped")

    with opened, to_open, http_server(tmp_path / "shared.db", "--token", TOKEN) as (url, _):
        async with chromium() as browser, anyio.create_task_group() as tasks:
            tasks.start_soon(owner, await browser.new_page(**PHONE))
            with pytest.raises(AuthorizationFailedError, match="access_denied"):
                await auth.for_server(f"{url}/mcp").authorize()
            await auth.for_server(f"{url}/mcp").authorize()
            async with signed_in(url, auth) as call:
                assert (await call("create_deliberation", topic="A topic"))["deliberation_id"] == "d1"
