"""Twelve made-up people, each of whom comes once on a phone. The tests and the tutorial's pictures share them."""

import re

from browsing import PHONE
from playwright.async_api import expect

from vetocore.formats.times import read_time

TOPIC = "What should become of the market square?"
BEST = "Plant trees on half the square, and keep short-stay parking on the other half."
# What each statement is worth to the seven who want a park, and to the five who drive.
RATINGS = {
    "Turn the whole square into a park.": (5, 1),
    "Keep every parking space as it is.": (1, 5),
    "Ban cars from the centre of town.": (4, 1),
    BEST: (4, 4),
    "Build a car park of four storeys.": (1, 3),
    "Put a playground where the cars are now.": (5, 2),
}
NAMES = ["Ana", "Ben", "Chloe", "Dev", "Elif", "Femi", "Gus", "Hana", "Ivo", "Jo", "Kai", "Lena"]
DRIVERS = {"Ben", "Dev", "Femi", "Ivo", "Kai"}
PROPOSALS = dict(zip(["Ana", "Ben", "Chloe", "Elif", "Femi", "Hana"], RATINGS, strict=True))
PATIENCE = 90_000


def rating(name, text):
    return RATINGS[text][name in DRIVERS]


async def new_phone(browser, **options):
    context = await browser.new_context(**PHONE, **options)
    context.set_default_timeout(PATIENCE)
    return await context.new_page()


async def visit(page, name, join_url, look):
    """One person's only visit. `look(name, moment)` is awaited at each page that they see."""
    await page.goto(join_url)
    await page.get_by_label("Your name").fill(name)
    await look(name, "join")
    await page.get_by_role("button", name="Join").tap()
    await page.wait_for_url(re.compile("/b/"))
    await _answer(page, name, look)
    if name in PROPOSALS:
        await page.locator("#proposal").fill(PROPOSALS[name])
        await look(name, "propose")
        await page.get_by_role("button", name="Send my proposal").tap()
        await expect(page.get_by_text("Saved: your proposal")).to_be_visible(timeout=PATIENCE)
        await _answer(page, name, look)
    await look(name, "done")


async def _answer(page, name, look):
    buttons = page.locator(".answers button")
    await page.wait_for_load_state()
    while texts := await buttons.all_inner_texts():
        if len(texts) == 2:
            await look(name, "compare")
            chosen = texts.index(max(texts, key=lambda text: rating(name, text)))
        else:
            await look(name, "rate")
            chosen = 5 - rating(name, await page.locator(".statement").inner_text())
        value = await buttons.nth(chosen).get_attribute("value")
        await buttons.nth(chosen).tap()
        await expect(page.locator(f'.answers button[value="{value}"]')).to_have_count(0, timeout=PATIENCE)


def let_the_days_pass(ws):
    """Stands in for the clock: the stored deadline becomes this moment."""
    with ws.db.write() as tx:
        tx.deliberations.set_deadline(1, read_time("now").isoformat())
