"""The participants' pages on a phone, in real Chromium."""

import re
from urllib.parse import urljoin

import pytest
from browsing import PHONE, audit, chromium, needs_chromium
from playwright.async_api import expect
from support import answer_all, random_ranks

from vetocore.wording.translator import languages

pytestmark = [pytest.mark.anyio, needs_chromium]
STATEMENTS = [
    "Open late on two evenings a week, and review it after six months.",
    "Keep today's hours.",
    "Open on Sundays, and close on Monday mornings to pay for it.",
    "افتحوا المكتبة حتى منتصف الليل في أسابيع الامتحانات.",
    *(f"Open from {hour}:00 to {hour + 9}:00 on every weekday." for hour in range(6, 14)),
]


async def phone(browser, **options):
    context = await browser.new_context(**PHONE, **options)
    context.set_default_timeout(20_000)
    return await context.new_page()


def order(site, group):
    return site.ws.get_deliberation(group.id, "ballots")["ballots"][-1]["ranking"]


@pytest.mark.parametrize("script", [True, False])
async def test_from_the_join_link_through_twelve_ratings_in_13_taps(site, script):
    group = site.group(STATEMENTS)
    poll = site.ws.start_poll(group.id)["poll_id"]
    async with chromium() as browser:
        page, complaints = await phone(browser, java_script_enabled=script), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        await page.goto(group.join)
        await page.get_by_role("button", name="Join").tap()
        tapped = {}
        for k in range(12):
            await expect(page.get_by_role("heading", name=f"Statement {k + 1} of 12")).to_be_focused()
            tapped[STATEMENTS.index(await page.locator(".statement").inner_text()) + 1] = 5 - k % 5
            await page.locator(".answers button").nth(k % 5).tap()
        await expect(page.get_by_text("That is all for now")).to_be_visible()
        assert {statement: rating for _, statement, rating, _ in group.poll_answers()} == tapped

        site.ws.manage_poll(poll, "close")
        await expect(page.locator(".winner")).to_be_visible(timeout=20_000)
        private = page.url.partition("?")[0]
        await page.goto(group.join)
        assert page.url == private and not complaints


async def test_a_double_tap_the_keyboard_and_a_lost_connection(site):
    group = site.group(STATEMENTS, ["One"])
    site.ws.start_poll(group.id)
    async with chromium() as browser:
        page = await phone(browser)
        await page.goto(group.links[0])
        await page.get_by_role("button", name="Neutral").tap(trial=True)
        # A real second tap is too quick to time, so the page is asked what it would land on.
        lands_on = await page.evaluate("""() => new Promise(resolve => {
            new MutationObserver(() => {
                const box = document.querySelectorAll('.answers button')[2].getBoundingClientRect();
                resolve(document.elementFromPoint(box.x + 20, box.y + 20).tagName);
            }).observe(document.getElementById('page'), {childList: true});
            document.querySelectorAll('.answers button')[2].click();
        })""")
        assert lands_on != "BUTTON"
        await expect(page.get_by_role("heading", name="Statement 2 of 12")).to_be_focused()
        for key in ("Tab", "Tab", "Enter"):
            await page.keyboard.press(key)
        await expect(page.get_by_role("heading", name="Statement 3 of 12")).to_be_focused()

        await page.context.set_offline(True)
        await page.get_by_role("button", name="Strongly agree").tap()
        await expect(page.get_by_role("alert")).to_contain_text("may not have arrived")
        await page.context.set_offline(False)
        await page.get_by_role("button", name="Strongly agree").tap()
        await expect(page.get_by_role("heading", name="Statement 4 of 12")).to_be_visible()
        assert [answer for _, _, answer, _ in group.poll_answers()] == [3, 4, 5]


async def test_ranking_by_tapping_dragging_and_tying(site):
    group = site.group(STATEMENTS[:6], ["One"])
    async with chromium() as browser:
        page = await phone(browser)
        await page.goto(group.links[0])

        def row(number):
            return page.get_by_role("listitem").filter(has_text=STATEMENTS[number - 1])

        for number in (1, 2, 3, 4):
            await row(number).locator(".item").tap()
        await row(4).locator(".grip").drag_to(row(1), target_position={"x": 20, "y": 3})
        await row(3).locator(".item").tap()
        await row(3).get_by_role("button", name="Move up").tap()
        await row(3).get_by_role("button", name="Tie with above").tap()
        await expect(page.locator("#live")).to_have_text(f"Place 2: {STATEMENTS[2]}")
        await page.get_by_role("button", name="Save my ranking").tap()
        await expect(page.get_by_text("Saved: your ranking.")).to_be_visible()
        assert order(site, group) == ["s4", "s1=s3", "s2", "s5=s6"]

        await row(6).get_by_role("button", name="Not placed").tap()
        await row(1).locator(".item").tap()
        await row(1).get_by_role("button", name="Take out").tap()
        async with page.expect_navigation():
            await page.get_by_role("button", name="Save my ranking").tap()
        assert order(site, group) == ["s4", "s3", "s2", "s6", "s1=s5"]


@pytest.mark.parametrize("script", [True, False])
async def test_news_arrives_and_what_was_typed_stays(site, script):
    group = site.group(STATEMENTS, ["One", "Two"])
    step = site.ws.start_run(group.id)
    async with chromium() as browser:
        page = await phone(browser, java_script_enabled=script)
        await page.goto(group.links[step["voter_id"] == "v1"])
        await expect(page.get_by_text("someone else's turn")).to_be_visible()
        if script:
            await page.get_by_role("button", name=STATEMENTS[0]).tap()
        else:
            await page.get_by_role("spinbutton", name=STATEMENTS[0]).press_sequentially("1")
            await page.get_by_role("spinbutton", name=STATEMENTS[1]).press_sequentially("11")
        await page.get_by_role("textbox", name="Your opinion").fill("Half a thou")
        while (turn := site.ws.next_query(step["run_id"]))["voter_id"] == step["voter_id"]:
            site.ws.answer_query(turn["query_id"], turn["statement_ids"][-1])
        if not script:
            await expect(page.frame_locator("iframe").get_by_text("There is news")).to_be_visible(timeout=20_000)
            await page.get_by_role("button", name="Check again").tap()
        await expect(page.get_by_text("Your turn")).to_be_visible(timeout=20_000)
        await expect(page.get_by_role("textbox", name="Your opinion")).to_have_value("Half a thou")
        if script:
            await expect(page.get_by_role("textbox", name="Your opinion")).to_be_focused()
        else:
            await expect(page.locator("#place_2")).to_have_value("11")
        await page.get_by_role("button", name="Save my ranking").tap()
        await expect(page.get_by_text("Saved: your ranking and your opinion.")).to_be_visible()
        assert order(site, group)[0] == "s1"


@pytest.mark.parametrize("code", ["en", "ar"])
async def test_axe_finds_nothing_in_any_state(site, code):
    ws, t = site.ws, languages()[code]
    group = site.group(STATEMENTS[:5], [f"Member {k}" for k in "ABCDE"])
    async with chromium() as browser:
        page = await phone(browser, locale=code, reduced_motion="reduce")

        async def look(name, address=None):
            if address:
                await page.goto(address)
            await audit(page, f"{code}-{name}")

        async def press(key):
            async with page.expect_navigation():
                await page.get_by_role("button", name=t(key), exact=True).tap()

        async def look_without_script(name, address):
            """axe-core needs script, so it gets the page as a browser without any would build it."""
            text = site.web.get(address, headers={"Accept-Language": code}).text
            # The reload is left out: axe-core refuses any, even one like this that can be switched off.
            text = re.sub(r"<script.*?</script>|</?noscript[^>]*>|<meta http-equiv[^>]*>", "", text)
            await page.route(f"{address}?plain", lambda route: route.fulfill(body=text, content_type="text/html"))
            await look(name, f"{address}?plain")

        # The other messages differ from this one only in their words.
        group.change_join_link(closed=True)
        await look("closed", group.join)
        group.change_join_link(closed=False)
        group.set_deadline(2101)
        await page.goto(group.join)
        await page.locator("summary").tap()
        await look("join")
        await page.locator("summary").tap()
        await page.get_by_label(t("join_name")).fill("Robin")
        await press("join")
        link = page.url
        await look_without_script("ranking-plain", link)
        await page.goto(link)
        for text in (*STATEMENTS[:3], STATEMENTS[1]):
            await page.get_by_role("button", name=text).tap()
        await look("ranking")

        poll = ws.start_poll(group.id, per_person=2)["poll_id"]
        await page.goto(urljoin(link, "?show=more"))
        await page.get_by_role("textbox", name=t("proposal")).fill("Ask the students first.")
        await page.get_by_role("textbox", name=t("opinion")).fill("\0")
        await press("save_proposal")
        await page.get_by_text(t("correct"), exact=True).tap()
        await look("writing")
        await page.get_by_role("link", name=t("back_to_questions")).tap()
        await page.get_by_role("button", name=t("rating_5"), exact=True).tap()
        await expect(page.get_by_role("button", name=t("undo"))).to_be_visible()
        await look("rating")
        await page.get_by_role("button", name=t("rating_3"), exact=True).tap()
        await expect(page.get_by_text(t("thanks"))).to_be_visible()
        await look("waiting")
        await look_without_script("waiting-plain", link)

        answer_all(ws, poll, random_ranks(4, 5, seed=1))
        ws.manage_poll(poll, "confirm")
        await look(
            "comparison", next(each for each in [link, *group.links] if "data-tap>Open" in site.web.get(each).text)
        )
        group.set_deadline(2001)
        await look("late", link)
        ws.manage_poll(poll, "close")
        await page.goto(link)
        await page.get_by_text(t("how_decided")).tap()
        await look("result")

        group.set_deadline(2101)
        ws.next_round(group.id, keep=["s1", "s2", "s3", "s4"])
        step = ws.start_run(group.id, "pairwise")
        await page.goto([*group.links, link][int(step["voter_id"][1:]) - 1])
        await page.get_by_role("radio").first.tap()
        await press("send_answer")
        await look("run")
