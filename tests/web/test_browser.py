"""Three participants in real Chromium, and an MCP client as mediator. Set SCREENSHOTS to a folder to keep pictures."""

import os

import pytest
from browsing import chromium, needs_chromium
from playwright.async_api import expect
from support import HOSTILE, connect, http_server

pytestmark = [pytest.mark.anyio, needs_chromium]
NAMES = ["<b>Participant 1</b>", "مشارك ٢", "Participant 3 🎈"]
REVISED = "Open the library late on two evenings a week, and review it after six months."


async def look(page, name):
    for width in (360, 1200):
        await page.set_viewport_size({"width": width, "height": 800})
        assert await page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("SCREENSHOTS"):
            await page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
    unlabelled = (
        "[...document.querySelectorAll('select,textarea,input:not([type=hidden])')].filter(e => "
        "!e.labels.length && !e.hasAttribute('aria-labelledby')).length"
    )
    assert await page.evaluate(unlabelled) == await page.locator("body script, main b, img").count() == 0


async def tab_to(page, control):
    for _ in range(30):
        if await control.evaluate("element => element === document.activeElement"):
            return
        await page.keyboard.press("Tab")
    pytest.fail("The keyboard cannot reach it")


async def save(page, said, button):
    await tab_to(page, page.get_by_role("button", name=button, exact=True).first)
    async with page.expect_navigation():
        await page.keyboard.press("Enter")
    await expect(page.get_by_role("status").first).to_contain_text(said)


async def write(page, label, text):
    await tab_to(page, page.get_by_role("textbox", name=label))
    await page.keyboard.insert_text(text)


async def test_three_people_deliberate_for_two_rounds_by_keyboard(tmp_path):
    with http_server(tmp_path / "b.db") as (url, _):
        async with connect(f"{url}/mcp") as call, chromium() as browser:
            on = {
                "deliberation_id": (await call("create_deliberation", topic="When should the <library> open? 📚"))[
                    "deliberation_id"
                ]
            }
            await call("add_voters", **on, voters=[{"name": name} for name in NAMES])
            pages, requested = {}, []
            for link, text in zip((await call("ballot_links", **on))["links"], HOSTILE, strict=True):
                page = pages[link["voter_id"]] = await browser.new_page()
                page.on("request", lambda request: requested.append(request.url))
                await page.goto(link["url"])
                await expect(page.get_by_text(link["name"])).to_be_visible()
                await write(page, "Your opinion", text)
                await write(page, "Propose a statement", text)
                await save(page, "your opinion and your proposal", "Send my proposal")
                await expect(page.get_by_role("textbox", name="Your opinion")).to_have_value(text)

            for page, order in zip(pages.values(), [(0, 1, 2), (0,), (1, 2)], strict=True):
                assert (await call("get_deliberation", **on))["yet_to"]["rank"]["count"] > 0
                await page.reload()
                for k in order:
                    await tab_to(page, page.get_by_role("button", name=HOSTILE[k]))
                    await page.keyboard.press("Space")
                await save(page, "your ranking", "Save my ranking")
            first = await call("select_statement", **on)
            assert first["winner"]["epsilon"] == 0 and "given by people" in first["covers"]

            for page in pages.values():
                await page.reload()
                await expect(page.locator(".winner")).to_have_text(first["winner"]["text"])
                await write(page, "Your critique", HOSTILE[0])
                await save(page, "your critique", "Save my critique")
            await look(page, "ballot")
            assert [c["text"] for c in (await call("next_round", **on))["critiques"]] == [HOSTILE[0]] * 3

            await call("add_statements", **on, statements=[{"text": REVISED}])
            step = await call("start_run", **on)
            while step["status"] == "asking":
                page = pages[step["voter_id"]]
                await page.reload()
                await look(page, "question")
                await page.get_by_role("radio", name=first["winner"]["text"]).press("Space")
                await save(page, "your answer", "Send my answer")
                step = await call("next_query", run_id=step["run_id"])
            await page.reload()
            await expect(page.locator(".winner")).to_have_text(REVISED)

            await page.set_content(
                (await call.client.read_resource("vetocore://deliberations/d1/report.html")).contents[0].text
            )
            await expect(page.get_by_text(first["winner"]["text"], exact=True).first).to_be_visible()
            body = await page.inner_text("body")
            assert not any(name in body for name in NAMES)
            await look(page, "report")
            assert all(address.startswith((url, "data:")) for address in requested)
