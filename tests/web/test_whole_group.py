"""An organiser with only a phone takes 30 people through two rounds, on the real `vetocore host`.

The organiser and two participants use Chromium, and the others send the same forms over HTTP. PHONES=30 gives everyone
a browser.
"""

import asyncio
import html
import os
import re
from contextlib import AsyncExitStack

import httpx2
import pytest
from browsing import audit, chromium, needs_chromium
from playwright.async_api import expect
from support import hosted
from twelve_people import PATIENCE, new_phone

import vetocore as vc

pytestmark = [pytest.mark.anyio, needs_chromium]
PEOPLE, PHONES = 30, int(os.environ.get("PHONES", "2"))
MIDDLE = "Half park and half parking, with a market on Saturdays."
REVISED = "A park on top, and the parking underground."
PROPOSED = "A playground beside a few parking spaces."
COPY = "Keep every parking space as it is today, please."
# Each statement's rating by the 18 who want a park, and by the 12 who want parking.
RATINGS = {
    "Turn the whole square into a park.": (5, 1),
    "Ban cars from the centre of town.": (4, 1),
    MIDDLE: (3, 3),
    "Keep every parking space as it is today.": (1, 5),
    "Build a car park of four storeys.": (1, 4),
    PROPOSED: (3, 2),
    REVISED: (5, 5),
}


def rating(person, text):
    return RATINGS[text][person % 5 >= 3]


class ByForm:
    """A participant whose browser runs no script."""

    def __init__(self, number, web):
        self.number, self.web = number, web

    async def join(self, link):
        ticket = re.search(r'name="ticket" value="(.*?)"', (await self.web.get(link)).text)[1]
        self.url = (await self.web.post(link, data={"name": f"Guest {self.number}", "ticket": ticket})).url

    async def answer(self):
        page = (await self.web.get(self.url)).text
        while buttons := re.findall(r'name="answer" value="(.*?)"[^>]*>(.*?)</button>', page):
            if len(buttons) == 2:
                value, _ = max(buttons, key=lambda button: rating(self.number, html.unescape(button[1])))
            else:
                text = html.unescape(re.search(r'class="statement text"[^>]*>(.*?)<', page)[1])
                value, _ = buttons[5 - rating(self.number, text)]
            page = (await self.web.post(self.url, data={"answer": value})).raise_for_status().text

    async def write(self, field, text):
        page = (await self.web.get(self.url, params={"show": "more"})).text
        hidden = dict(re.findall(r'type="hidden" name="(critique_of)" value="(.*?)"', page))
        (await self.web.post(self.url, data={**hidden, field: text})).raise_for_status()


class ByPhone:
    def __init__(self, number, page):
        self.number, self.page = number, page

    async def join(self, link):
        await self.page.goto(link)
        await self.page.get_by_label("Your name").fill(f"Guest {self.number}")
        await self.page.get_by_role("button", name="Join").tap()
        await self.page.wait_for_url(re.compile("/b/"))
        self.url = self.page.url

    async def answer(self):
        page = self.page
        await page.goto(self.url)
        buttons = page.locator(".answers button")
        while texts := await buttons.all_inner_texts():
            if len(texts) == 2:
                chosen = texts.index(max(texts, key=lambda text: rating(self.number, text)))
            else:
                chosen = 5 - rating(self.number, await page.locator(".statement").inner_text())
            value = await buttons.nth(chosen).get_attribute("value")
            await buttons.nth(chosen).tap()
            await expect(page.locator(f'.answers button[value="{value}"]')).to_have_count(0, timeout=PATIENCE)

    async def write(self, field, text):
        await self.page.goto(f"{self.url}?show=more")
        await self.page.locator(f"#{field}").fill(text)
        await self.page.get_by_role("button", name=f"my {field}").tap()
        await expect(self.page.locator(".notice.done").first).to_be_visible(timeout=PATIENCE)


async def press(page, button, said, within=None):
    async with page.expect_navigation():
        await (within or page).get_by_role("button", name=button, exact=True).tap()
    await expect(page.get_by_role("status")).to_contain_text(said)


async def go(page, link):
    async with page.expect_navigation():
        await page.get_by_role("link", name=link).first.tap()


async def test_thirty_people_two_rounds_and_a_report(tmp_path):
    (tmp_path / "statements.txt").write_text("\n".join(list(RATINGS)[:5]), "utf-8")
    async with AsyncExitStack() as stack:
        arguments = ["What should become of the market square?", "--statements", tmp_path / "statements.txt"]
        printed, _ = stack.enter_context(hosted(tmp_path / "town.db", *arguments))
        join_link, own_link = re.findall(r"http://\S+", printed)
        browser = await stack.enter_async_context(chromium())
        people = [ByPhone(k, await new_phone(browser)) for k in range(PHONES)]
        for k in range(PHONES, PEOPLE):
            web = httpx2.AsyncClient(trust_env=False, follow_redirects=True, timeout=90, verify=False)
            people.append(ByForm(k, await stack.enter_async_context(web)))

        async def all_answer():
            await asyncio.gather(*(person.answer() for person in people))

        page = await new_phone(browser)
        await page.goto(own_link)
        await expect(page.get_by_text(join_link)).to_be_visible()
        await audit(page, "organiser-start")

        # The numbers move by themselves, and what is being typed stays.
        await page.get_by_text("Limit and names").tap()
        await page.get_by_label("Most people").fill("30")
        await asyncio.gather(*(person.join(join_link) for person in people))
        counts = page.frame_locator("iframe").locator("dd")
        await expect(counts).to_have_text(["30", "0", "0"], timeout=PATIENCE)
        await press(page, "Save", "saved")
        await expect(page.get_by_text("the group is full")).to_be_visible()
        await go(page, "Stop updating")

        await people[0].write("proposal", PROPOSED)
        await people[-1].write("proposal", COPY)
        await people[-2].write("proposal", "Drivers are idiots.")
        await go(page, "Proposals")
        await audit(page, "organiser-proposals")
        await press(page, "Merge into that", "Merged")
        await press(page, "Reject", "Rejected", page.locator("section", has=page.get_by_text("idiots")))
        await press(page, "Approve", "Approved")
        await all_answer()
        for view in ("Statements", "People"):
            await go(page, view)
            await audit(page, f"organiser-{view.lower()}")

        await go(page, "Round 1")
        await expect(counts).to_have_text(["30", "30", "30"])
        await page.get_by_text("Ask everyone a second time").tap()
        await press(page, "End the ratings and ask for comparisons", "The ratings have ended")
        await all_answer()
        await go(page, "Look again")
        await audit(page, "organiser-confirming")
        await press(page, "Announce the result", "announced")
        # Either compromise may win. Their tie, which calls for comparisons, is broken by who joined when.
        first = await page.locator(".winner").inner_text()
        assert first in (MIDDLE, PROPOSED)
        await expect(people[0].page.locator(".winner")).to_have_text(first, timeout=PATIENCE)
        assert (await people[0].page.text_content("main")).count("twice") == 1

        await people[0].write("critique", "Could the cars go underground?")
        await go(page, "Look for new ones")
        await expect(page.locator("#critiques")).to_contain_text("Could the cars go underground?")
        await audit(page, "organiser-announced")
        await page.get_by_label("Revised statements").fill(REVISED)
        await press(page, "Start round 2", "The next round has begun")
        await all_answer()
        await press(page, "Announce the result", "announced")

        await go(page, "Read the report")
        await expect(page.locator(".winner").first).to_have_text(REVISED)
        report = await page.text_content("body")
        assert (
            "round 2" in report
            and "30 people" in report
            and report.partition("The rounds")[0].count("joining twice") == 1
        )
        assert "Guest" not in report and "idiots" not in report

    with vc.Workspace(tmp_path / "town.db", model=None) as ws:
        for poll, statements in (("p1", 6), ("p2", len(ws.profile("d1").ids))):
            result = ws.manage_poll(poll)
            assert (result["ratings"], result["sources"]) == (PEOPLE * statements, {"person": PEOPLE})
        assert statements >= 4 and ws.manage_poll("p1")["comparisons"]
