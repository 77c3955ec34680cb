"""What the tests in real Chromium share. Set SCREENSHOTS to a folder to keep pictures."""

import os
import shutil
from contextlib import asynccontextmanager

import pytest
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import async_playwright

CHROMIUM = (
    os.environ.get("CHROMIUM")
    or shutil.which("chromium")
    or shutil.which("chromium-browser")
    or shutil.which("google-chrome")
)
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
# For `browser.new_context(**PHONE)`.
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
PROJECTOR = {"viewport": {"width": 1920, "height": 1080}}
# Every rule that axe-core runs by default, and the size of touch targets, which it does not.
_AXE_OPTIONS = {"resultTypes": ["violations"], "rules": {"target-size": {"enabled": True}}}


@asynccontextmanager
async def chromium():
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])
        try:
            yield browser
        finally:
            await browser.close()


async def audit(page, name):
    """In light and in dark, axe-core finds nothing and nothing is wider than the screen. The page must allow script."""
    for scheme in ("dark", "light"):
        await page.emulate_media(color_scheme=scheme)
        if folder := os.environ.get("SCREENSHOTS"):
            await page.screenshot(path=f"{folder}/{name}-{scheme}.png", full_page=True)
        found = await Axe().run(page, options=_AXE_OPTIONS)
        assert not found.violations_count, f"{name}, {scheme}: {found.generate_report()}"
    assert await page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], name
