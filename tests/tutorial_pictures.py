"""Make the pictures of docs/tutorial-hosting.md: `python tests/tutorial_pictures.py`. It needs Chromium."""

import asyncio
import io
import json
import tempfile
from pathlib import Path

import twelve_people as story
from browsing import PROJECTOR, chromium
from PIL import Image
from playwright.async_api import expect
from support import ROOT, hosted

import vetocore as vc

# The pages name this address, as they would with --lan. The browser itself goes to loopback.
SHOWN_ADDRESS = "http://192.168.1.20:8765"
GAP, COLOURS = 24, 64


async def picture(page):
    return Image.open(io.BytesIO(await page.screenshot(animations="disabled"))).convert("RGB")


def save(name, pictures, width=None):
    """Side by side, and with few colours, which keeps the file small."""
    whole = Image.new("RGB", (sum(each.width + GAP for each in pictures) - GAP, pictures[0].height), "white")
    for k, each in enumerate(pictures):
        whole.paste(each, (k * (each.width + GAP), 0))
    if width:
        whole = whole.resize((width, whole.height * width // whole.width), Image.Resampling.LANCZOS)
    few = whole.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    few.save(ROOT / "docs" / f"hosting-{name}.png", optimize=True)


async def main(db):
    command = [story.TOPIC, "--unattended", "--deadline", "3d", "--public-url", SHOWN_ADDRESS, "--json"]
    with hosted(db, *command) as (printed, _), vc.Workspace(db, model=None) as ws:
        started = json.loads(printed)
        url = {key: started[key].replace(SHOWN_ADDRESS, started["listening_on"]) for key in started if "url" in key}
        phones = {}

        async def look(name, moment):
            if moment not in phones and (moment != "rate" or name == story.NAMES[5]):
                phones[moment] = await picture(page)

        async with chromium() as browser:
            for name in story.NAMES:
                page = await story.new_phone(browser)
                await story.visit(page, name, url["join_url"], look)
                if name != story.NAMES[-1]:
                    await page.context.close()
            save("visit", [phones[moment] for moment in ("propose", "rate", "compare")])
            screen, organiser = (
                await (await browser.new_context(**PROJECTOR)).new_page(),
                await story.new_phone(browser),
            )
            await screen.goto(url["screen_url"])
            save("room", [await picture(screen)], width=960)
            await organiser.goto(url["organiser_url"])
            waiting = await picture(organiser)
            story.let_the_days_pass(ws)
            await expect(page.locator(".winner")).to_be_visible(timeout=story.PATIENCE)
            await page.reload()
            save("result", [waiting, await picture(page)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(main(Path(folder) / "town.db"))
