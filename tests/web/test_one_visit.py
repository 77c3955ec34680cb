"""A group that comes once: its pages, the room's screen, and twelve people in Chromium with no organiser."""

import html
import json
import re
from urllib.parse import urljoin

import httpx2
import pytest
import twelve_people as story
from browsing import PROJECTOR, audit, chromium, needs_chromium
from playwright.async_api import expect
from support import HOSTILE, answer_all, hosted, two_camps

import vetocore as vc
from vetocore.deliberation.hosting import settings
from vetocore.wording.translator import languages

IN_PLACE = {"X-In-Place": "1"}


def buttons(page, name="answer"):
    return re.findall(rf'name="{name}" value="(.+?)"', page.text)


def join(web, url, name):
    page = web.get(url, follow_redirects=True)
    return web.post(page.url, data={"ticket": buttons(page, "ticket")[0], "name": name}, follow_redirects=True)


def set_up_pages(group, length=0, language=None):
    with group.ws.db.write() as tx:
        settings.set_proposal_length(tx, int(group.id[1:]), length)
        settings.set_language(tx, int(group.id[1:]), language)


@pytest.fixture
def poll(site):
    group = site.group([f"Statement {k}" for k in range(1, 6)], ["One"])
    group.poll = site.ws.start_poll(group.id, per_person=2, follow_up=0, one_visit=True)["poll_id"]
    return group


def test_a_skip_is_no_answer_and_can_be_undone(site, poll):
    web, (link,) = site.web, poll.links
    first = web.get(link)
    for _ in range(2):
        second = web.post(link, data={"skip": buttons(first, "skip")[0]}, follow_redirects=True)
    assert buttons(second) != buttons(first) and not poll.poll_answers()
    assert buttons(web.post(link, data={"undo": buttons(second, "undo")[0]}, headers=IN_PLACE)) == buttons(first)
    assert web.post(link, data={"skip": "x"}).status_code == 409


def test_rating_more_and_changing_an_answer(site, poll):
    web, (link,) = site.web, poll.links
    page = web.get(link)
    for left in (3, 1, 0):
        while buttons(page):
            page = web.post(link, data={"answer": buttons(page)[0]}, headers=IN_PLACE)
        assert len(poll.poll_answers()) == 5 - left and 'id="proposal"' in page.text
        assert (f"not seen: {left}" in page.text) == bool(left)
        page = web.post(link, data={"rate_more": 1}, follow_redirects=True)
    review = f"{link}?show=answers"
    assert web.get(review).text.count("<strong>Strongly agree") == 5
    changed = web.post(review, data={"answer": buttons(web.get(review))[8]}, follow_redirects=True)
    assert "Your answer is changed" in changed.text and "<strong>Disagree" in changed.text
    assert "<strong>Skipped" in web.post(review, data={"skip": buttons(changed, "skip")[0]}, follow_redirects=True).text
    assert [answer for _, _, answer, _ in poll.poll_answers()] == [2, 5, 5, 5]
    site.ws.manage_poll(poll.poll, "close")
    assert "<strong>Disagree" in web.get(review).text and not buttons(web.get(review))
    assert web.post(review, data={"answer": buttons(changed)[9]}).status_code == 409


def test_somebody_else_on_the_same_device(site, poll):
    web = site.web
    first = join(web, poll.join, "Ana")
    web.post(first.url, data={"answer": buttons(first)[0]})
    not_me = f"{first.url}?show=not_me"
    assert "should first go back" in web.get(not_me, follow_redirects=True).text
    assert web.get(poll.join, follow_redirects=True).url == first.url  # A slip of the finger loses nothing.
    second = join(web, not_me, "Ben")
    assert "Ben" in second.text and web.get(poll.join, follow_redirects=True).url == second.url
    assert poll.voters() == ["One", "Ana", "Ben"] and [voter for voter, *_ in poll.poll_answers()] == [2]
    # Neither a private link nor a join link that was replaced leads to the current one.
    new = site.ws.ballot_links(poll.id, kind="join", revoke=True)["join_url"].rpartition("/")[2]
    replies = [web.get(url, follow_redirects=True) for url in (not_me, f"{poll.links[0]}?show=not_me")]
    assert [reply.status_code for reply in replies] == [404, 200] and "link of your own" in replies[1].text
    assert not any(new in f"{reply.url}{reply.text}" for reply in replies)


def test_a_long_proposal_is_kept_to_shorten_and_a_rejection_gives_its_reason(site, poll):
    set_up_pages(poll, length=20)
    link = join(site.web, poll.join, "Ana").url
    refused = site.web.post(link, data={"proposal": "é" * 21})
    assert refused.status_code == 409 and "it has 21 characters" in refused.text and "é" * 21 in refused.text
    site.web.post(link, data={"proposal": "é" * 20})
    site.ws.moderate(poll.id, reject=["pr1"], reason=HOSTILE[0])
    page = site.web.get(f"{link}?show=more").text
    assert HOSTILE[0] in html.unescape(page) and "<script>alert" not in page
    assert "alert" not in site.web.get(f"{poll.links[0]}?show=more").text.replace('role="alert"', "")


def test_the_pages_open_in_the_deliberations_language(site, poll):
    set_up_pages(poll, language="ar")
    organiser = site.ws.ballot_links(poll.id, kind="organiser")["organiser_url"]
    link = poll.links[0]
    for url in (poll.join, f"{poll.join}/screen", link, f"{link}?show=answers", f"{link}?frame=x", organiser):
        assert '<html lang="ar" dir="rtl">' in site.web.get(url, headers={"Accept-Language": "de"}).text
        assert '<html lang="fr"' in site.web.get(httpx2.URL(url).copy_add_param("lang", "fr")).text


def test_the_report_is_in_the_deliberations_language(site):
    group = site.group(["Early", "Late"], ["One"])
    site.ws.submit_preferences(group.id, [{"voter_id": "v1", "ranking": ["s1", "s2"]}])
    set_up_pages(group, language="de")
    assert (
        'lang="de"' in site.ws.report(group.id).html() and 'lang="en"' in site.ws.report(group.id, language="en").html()
    )


def test_the_screen_shows_nothing_private_and_its_short_address_leads_in(site, poll):
    private = str(join(site.web, poll.join, "Secret name").url)
    site.web.post(private, data={"proposal": "Secret proposal", "opinion": "Secret opinion"})
    screen = httpx2.get(f"{poll.join}/screen", trust_env=False).text
    assert re.findall(r"<dd>(\d+)", screen) == ["2", "0", "0"]
    assert not any(text in screen for text in ("Secret", "Statement 1", "/o/", private.rpartition("/")[2]))
    (code,) = re.findall(r"/j/</span><strong>(\w{4}-\w{4})<", screen)
    for typed in (code, code.upper(), code.replace("-", "") + "/"):
        url = f"{site.url}/j/{typed}"
        assert urljoin(url, site.web.get(url).headers["location"]) == poll.join
    site.ws.ballot_links(poll.id, kind="join", closed=True)
    assert code not in site.web.get(f"{poll.join}/screen").text
    site.ws.ballot_links(poll.id, kind="join", closed=False, revoke=True)
    assert {site.web.get(url).status_code for url in (f"{poll.join}/screen", f"{site.url}/j/{code}")} == {404}


@pytest.mark.anyio
@needs_chromium
async def test_twelve_people_who_come_once_get_a_result_from_one_command(tmp_path):
    command = [story.TOPIC, "--unattended", "--deadline", "3d", "--json"]
    with hosted(tmp_path / "town.db", *command) as (printed, _), vc.Workspace(tmp_path / "town.db", model=None) as ws:
        started, audited = json.loads(printed), set()
        async with chromium() as browser:
            screen = await (await browser.new_context(**PROJECTOR)).new_page()
            await screen.goto(started["screen_url"])

            async def look(name, moment):
                if moment not in audited:
                    audited.add(moment)
                    await audit(page, f"once-{moment}")

            for name in story.NAMES:
                page = await story.new_phone(browser)
                await story.visit(page, name, started["join_url"], look)
                if name != story.NAMES[-1]:
                    await page.context.close()
            assert audited == {"join", "propose", "rate", "compare", "done"}
            await expect(screen.locator("dd")).to_have_text(["12", "12", "12"], timeout=story.PATIENCE)
            await audit(screen, "room-inviting")
            assert await screen.evaluate("document.documentElement.scrollHeight") <= 1080

            story.let_the_days_pass(ws)
            for shown, name in ((page, "once-result"), (screen, "room-result")):
                await expect(shown.locator(".winner").first).to_have_text(story.BEST, timeout=story.PATIENCE)
                await audit(shown, name)
            assert await screen.evaluate("document.documentElement.scrollHeight") <= 1080
        result = ws.manage_poll("p1")
    # The best statement came with the fifth visitor, so eight could see it.
    assert (result["winner"]["text"], result["verdict"]) == (story.BEST, "common_ground")
    assert (result["answered"], result["judged"]) == (12, 8)


@pytest.mark.anyio
@needs_chromium
async def test_long_texts_leave_the_buttons_on_the_screen_and_are_counted_as_they_are_typed(site):
    group = site.group([f"{k} " + "A long statement about the square. " * 28 for k in range(3)], ["One", "Two"])
    poll = site.ws.start_poll(group.id, one_visit=True)["poll_id"]
    set_up_pages(group, length=20)
    async with chromium() as browser:
        page = await story.new_phone(browser)
        await page.goto(group.links[0])
        for button in await page.locator(".answers button").all():
            await expect(button).to_be_in_viewport(ratio=1)
        await audit(page, "long-statement")
        await page.get_by_role("button", name="Skip this one").tap()
        await page.get_by_role("heading", name="Statement 2 of 3").wait_for()
        await page.get_by_role("link", name="Propose or comment").tap()
        for text, count in [("🎉" * 20, "Characters: 20 of 20"), ("x" * 21, "Too long. Characters: 21 of 20")]:
            await page.locator("#proposal").fill(text)
            await expect(page.locator("#proposal-length")).to_have_text(count)
        await audit(page, "too-long")
        site.ws.add_statements(group.id, ["Short", "Brief"])
        site.ws.withdraw(group.id, statement_ids=["s2", "s3"])
        answer_all(site.ws, poll, two_camps(2, 5))
        for code in ("en", "ar"):
            await page.goto(f"{group.links[1]}?show=answers&lang={code}")
            await page.get_by_text(languages()[code]("change_answer"), exact=True).first.tap()
            await audit(page, f"answers-{code}")


def test_somebody_who_joins_after_the_result_and_answers_nothing_leaves_it_as_it_is(site):
    group = site.group(["Early", "Late", "Noon"], [f"Person {k}" for k in range(6)])
    poll = site.ws.start_poll(group.id, one_visit=True)["poll_id"]
    answer_all(site.ws, poll, two_camps(6, 3))
    site.ws.manage_poll(poll, "close")
    organiser = site.ws.ballot_links(group.id, kind="organiser")["organiser_url"]

    def doubts():
        pages = [site.web.get(url).text for url in (group.links[0], organiser, f"{group.join}/screen")]
        return {"may no longer hold" in text for text in [*pages, site.ws.manage_poll(poll)["summary"]]}

    for name in ("Late", "Later"):
        site.web.cookies.clear()
        late = join(site.web, group.join, name)
    assert 'class="winner' in late.text and doubts() == {False}
    site.ws.submit_preferences(group.id, [{"voter_id": "v8", "ranking": ["s1", "s2", "s3"]}])
    assert doubts() == {True}
    site.web.cookies.clear()
    join(site.web, group.join, "Latest")
    assert doubts() == {True}


def test_what_people_can_live_with_still_counts_after_somebody_has_joined(site):
    group = site.group(["Early", "Late"], [f"Person {k}" for k in range(6)])
    site.ws.submit_preferences(group.id, [{"voter_id": f"v{k + 1}", "ranking": ["s1", "s2"]} for k in range(6)])
    site.ws.select_statement(group.id)
    join(site.web, group.join, "Late")
    for link in group.links:
        page = site.web.post(link, data={"stance": "1:1"}, follow_redirects=True).text
    assert "verdict is-common_ground" in page and "may no longer hold" not in page


def test_those_who_left_before_the_winner_was_proposed_can_still_settle_its_verdict(site):
    group, ws = site.group(["Alps", "Glacier"], [f"Person {k}" for k in range(12)]), site.ws
    poll = ws.start_poll(group.id, one_visit=True)["poll_id"]

    def rate(voters, **ratings):
        ws.answer_poll(poll, [{"voter_id": f"v{k}", "ratings": ratings} for k in voters], source="person")

    rate(range(1, 6), s1=5, s2=5)
    ws.add_statements(group.id, ["Beach", "Island"])
    rate(range(6, 13), s1=1, s2=1, s3=5)
    closed = ws.manage_poll(poll, "close")
    assert (closed["winner"]["text"], closed["verdict"]) == ("Beach", "unknown")
    early, late = site.web.get(group.links[0]), site.web.get(group.links[-1])
    assert "ask those who have not judged it" in early.text and "Everyone" not in early.text
    assert "Left out: too few saw it" in early.text
    assert buttons(early, "stance") == ["3:1", "3:0"] and not buttons(late, "stance")
    assert not buttons(join(site.web, group.join, "Latecomer"), "stance")
    for link in group.links[:5]:
        assert buttons(site.web.get(link), "stance")
        page = site.web.post(link, data={"stance": "3:0"}, follow_redirects=True)
    assert "The group is divided: 7 of 12 people accept" in page.text and buttons(page, "stance")


def test_withdrawing_a_loser_after_the_result_tells_the_organiser_to_choose_again(site):
    group = site.group(["Early", "Late", "An insult"], ["One", "Two"])
    site.ws.submit_preferences(group.id, [{"voter_id": v, "ranking": ["s1", "s2", "s3"]} for v in ("v1", "v2")])
    site.ws.select_statement(group.id)
    assert "choose again" in site.ws.withdraw(group.id, statement_ids=["s3"])["notes"][0]
    assert "An insult" not in site.web.get(group.links[0]).text
