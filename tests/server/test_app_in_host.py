"""The app in Chromium, in a host built on the reference bridge, against the real server. .ci/app-host runs this."""

import os

import numpy as np
import pytest
from browsing import PHONE, audit, chromium, needs_chromium
from playwright.async_api import expect
from support import HOSTILE, TOWN, answer_all, camps_and_one_unplaced, http_server, set_up, two_camps

import vetocore

BUNDLE = os.environ.get("APP_HOST")
pytestmark = [pytest.mark.anyio, needs_chromium, pytest.mark.skipif(not BUNDLE, reason=".ci/app-host runs these")]
HOST_PAGE = '<meta name="viewport" content="width=device-width"><body style="margin: 0">'


class Chat:
    """It stands in for a page in `audit`, with the host's theme for the system's."""

    def __init__(self, page):
        self.page, self.app = page, page.frame_locator("iframe")
        self.screenshot = page.screenshot

    @property
    def viewport_size(self):
        return self.page.viewport_size

    async def emulate_media(self, color_scheme):
        await self.page.evaluate("theme => bridge.setHostContext({theme})", color_scheme)
        await expect(self.app.locator("html")).to_have_css("color-scheme", color_scheme)

    async def evaluate(self, *arguments):
        return await self.page.frames[1].evaluate(*arguments)

    async def show(self, tool, **arguments):
        return await self.page.evaluate("([tool, values]) => show(tool, values)", [tool, arguments])

    async def says(self, text):
        await expect(self.app.locator("main")).to_contain_text(text)

    async def tap(self, name):
        await self.app.get_by_role("button", name=name).click()

    async def press(self, name):
        """By keyboard alone."""
        control = self.app.get_by_role("button", name=name)
        for _ in range(12):
            await self.page.keyboard.press("Tab")
            if await control.evaluate("element => element === document.activeElement"):
                return await self.page.keyboard.press("Enter")
        pytest.fail(f"The keyboard cannot reach {name}")

    async def told(self, text):
        await self.page.wait_for_function("text => told.at(-1)?.includes(text)", arg=text)


@pytest.fixture
async def chat(ws):
    errors = []
    with http_server(ws.db.path) as (url, _):
        async with chromium() as browser:
            page = await (await browser.new_context(**PHONE)).new_page()
            page.on("pageerror", lambda error: errors.append(error))
            await page.route(f"{url}/host", lambda route: route.fulfill(body=HOST_PAGE, content_type="text/html"))
            await page.goto(f"{url}/host")
            await page.add_script_tag(path=BUNDLE, type="module")
            await page.wait_for_function("() => 'show' in window")
            yield Chat(page)
    assert not errors


def town(ws):
    d = ws.create_deliberation("What should become of the old rail yard?")["deliberation_id"]
    ws.add_voters(d, ["Participant 1", "Participant 2"])
    ws.add_statements(d, TOWN["statements"])
    return d


async def test_a_result_is_shown_and_a_ranking_given_beside_it(ws, chat):
    given = {"statements": TOWN["statements"], "voters": TOWN["voters"], "source": "model"}
    result = await chat.show("find_common_ground", topic="What should become of the old rail yard?", **given)
    await expect(chat.app.locator("blockquote")).to_have_text(result["winner"]["text"])
    for text in ("Simulated:", "Group B (4 voters)", result["shortlist"][1]["text"], result["guarantee"]):
        await chat.says(text)
    await chat.says(result["headline"])
    await audit(chat, "app-result")

    await chat.tap("Give your own answers")
    await chat.app.get_by_label("Your name").select_option("v2")
    await audit(chat, "app-who")
    await chat.tap("Continue")
    await chat.says("(voter v2)")
    texts = [entry["text"] for entry in ws.get_deliberation("d1", "statements")["statements"]]
    for k in (0, 4, 0, 2):  # The second tap on the first takes it out again.
        await chat.tap(texts[k])
    await audit(chat, "app-ranking")
    await chat.tap("Save, with the other 3 tied for last")
    await chat.told("gave 1 answer in d1")
    await chat.says("The result above is from before your answers.")
    with ws.db.read() as tx:
        cast = {row.source: row.ballot for row in tx.ballots.latest_by_source(1, 1, voter=2)}
    assert cast["person"] == {"tiers": [5, 3, [1, 2, 4]]}
    assert (await chat.show("select_statement", deliberation_id="d1", preview=True))["sources"]["person"] == 1
    await chat.says("This is a preview")

    await chat.page.set_viewport_size({"width": 800, "height": 600})
    await chat.show("explain_statement", deliberation_id="d1", statement_id="s1")
    await chat.says("5 of 9 voters accept this statement")
    await chat.page.evaluate("bridge.setHostContext({styles: {variables: {'--font-sans': 'serif'}}})")
    await expect(chat.app.locator("body")).to_have_css("font-family", "serif")
    await audit(chat, "app-wide")


async def test_a_poll_is_answered_by_keyboard_with_undo(ws, chat):
    ws.start_poll(town(ws))
    await chat.show("manage_poll", poll_id="p1")
    await chat.says("No winner yet")
    await audit(chat, "app-no-winner")
    assert (await chat.show("manage_poll", poll_id="p1", ask_user="Participant 1"))["status"] == "shown"
    await chat.says("You are answering as Participant 1 (voter v1).")
    await chat.app.get_by_role("button", name="1, worst").dblclick()
    await chat.says("(2 of 5)")
    await audit(chat, "app-rating")
    await chat.press("Undo")
    given = {}
    for k, stars in enumerate("51342", 1):
        await chat.says(f"({k} of 5)")
        given[await chat.app.locator("blockquote").inner_text()] = (int(stars), "person")
        await chat.press(stars)
    await chat.told("gave 6 answers and took back 1 in p1")
    await audit(chat, "app-done")
    await chat.press("Tell the assistant")
    await chat.told("I have answered in the app")
    with ws.db.read() as tx:
        answers = tx.poll_questions.answered_in(1)
        assert {tx.statements.get(1, each.statement).text: (each.answer, each.source) for each in answers} == given

    ws.manage_poll("p1", "confirm")
    await chat.show("manage_poll", poll_id="p1", ask_user="v2")
    await chat.says("Which do you like LEAST?")
    await audit(chat, "app-comparison")
    await chat.app.locator(".choice").first.click()
    await chat.told("gave 1 answer in p1, most recently as voter v2")
    assert (await chat.show("manage_poll", poll_id="p1"))["comparisons"] == 1
    await chat.says("this statement only leads")
    await audit(chat, "app-leading")
    closed = await chat.show("manage_poll", poll_id="p1", action="close")
    assert closed["sources"] == {"person": 2}
    await chat.says(closed["headline"])
    await expect(chat.app.locator("main")).not_to_contain_text("only leads")


async def test_a_run_with_awkward_texts(ws, chat):
    d = ws.create_deliberation(HOSTILE[0])["deliberation_id"]
    ws.add_voters(d, ["<b>مشارك</b>"])
    ws.add_statements(d, [*HOSTILE, "<img src=x>" + "w" * 300])
    ws.start_run(d)
    await chat.show("next_query", run_id="r1", ask_user="v1")
    await chat.says("<b>مشارك</b>")
    await audit(chat, "app-run")
    await chat.tap(HOSTILE[2])
    await chat.tap("Undo")
    for text in ("<img", *HOSTILE[1:]):
        await chat.tap(text)
    await chat.says("All the questions are answered.")
    assert (await chat.show("next_query", run_id="r1"))["sources"] == {"person": 3}
    await expect(chat.app.locator("blockquote")).to_have_text(HOSTILE[0])
    assert await chat.app.locator("main script, main b, img").count() == 0


async def test_small_camps_copies_estimates_and_errors(ws, chat):
    ranks = [[0, 1, 2, 3, 4, 5]] * 10 + [[5, 4, 3, 2, 1, 0]] * 2
    result = await chat.show("select_statement", deliberation_id=set_up(ws, np.array(ranks), ballots=True))
    (small,) = [group for group in result["groups"] if group.get("too_small_to_show")]
    await chat.says(result["guarantee"])
    await expect(chat.app.locator("main")).not_to_contain_text(small["name"])
    await expect(chat.app.locator("#result > .bars .bar")).to_have_count(1)

    result = await chat.show("select_statement", deliberation_id=camps_and_one_unplaced(ws))
    await expect(chat.app.locator("#result > .bars .bar")).to_have_count(2)
    assert result["unplaced"] == 1

    texts = ["Build a park on the old yard.", "Build a park on the old yard!", "Pave it for cars."]
    voters = [{"ranking": ["s1", "s2", "s3"]}] * 4 + [{"ranking": ["s3", "s2", "s1"]}] * 4
    await chat.show("find_common_ground", topic="T", statements=texts, voters=voters)
    await chat.says("look like copies of")

    ranks = two_camps(40, 12)
    ws.start_poll(set_up(ws, ranks), per_person=6)
    answer_all(ws, "p1", ranks)
    await chat.show("manage_poll", poll_id="p1", action="close")
    await chat.says("Its estimated average place")
    await audit(chat, "app-estimate")

    await chat.show("select_statement", deliberation_id="d9")
    await chat.says("There is no deliberation 'd9'")


async def test_the_result_of_a_job_appears_once_it_is_done(ws, chat, mock):
    with vetocore.Workspace(ws.db.path, model=vetocore.Model("mock", mock.url)) as with_model:
        done = with_model.find_common_ground("A topic", panel=3, count=3)
    await chat.show("select_statement", deliberation_id="d9")
    running = {"job_id": done["job_id"], "status": "running", "job_status": "running"}
    await chat.page.evaluate("result => bridge.sendToolResult({content: [], structuredContent: result})", running)
    await chat.says("Still working")
    await expect(chat.app.locator("blockquote")).to_have_text(done["winner"]["text"], timeout=15_000)


async def test_a_host_that_drops_meta_still_takes_answers_or_says_that_it_cannot(ws, chat):
    ws.start_poll(town(ws))
    await chat.page.evaluate("window.drops = 'handed'")
    await chat.show("manage_poll", poll_id="p1", ask_user="Participant 2")
    await chat.says("(voter v2)")
    await chat.tap("5, best")
    await chat.told("gave 1 answer in p1")
    with ws.db.read() as tx:
        assert [(each.voter, each.answer, each.source) for each in tx.poll_questions.answered_in(1)] == [
            (2, 5, "person")
        ]

    await chat.page.evaluate("window.drops = 'all'")
    await chat.show("manage_poll", poll_id="p1", ask_user="Participant 2")
    await chat.says("This chat cannot take answers here.")
    await chat.told("Give the user a link")
