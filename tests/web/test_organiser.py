"""The organiser's page, over HTTP and in Chromium."""

import html
import json
import re
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
from browsing import PHONE, audit, chromium, needs_chromium
from killing import wait_until
from playwright.async_api import expect
from starlette.testclient import TestClient
from support import HOSTILE, answer_all, hosted, propose_by_link, set_up, two_camps
from twelve_people import new_phone

import vetocore as vc
from vetocore.deliberation.hosting.starting import HostingOptions
from vetocore.deliberation.round.group import Group
from vetocore.server.guard import Access
from vetocore.server.http import pages_app
from vetocore.web.organiser.start import StartPage
from vetocore.wording.translator import languages

RANKS = two_camps(12, 8)
VIEWS = ["round", "round&leader=1", "proposals", "statements", "people", "mediator", "progress"]


@pytest.fixture
def page(ws):
    """Of d1, which has twelve voters, six statements and an open poll."""
    ws.start_poll(set_up(ws, RANKS[:, :6]))
    with organiser_page(ws) as opened:
        yield opened


@contextmanager
def organiser_page(ws):
    url = ws.ballot_links("d1", kind="organiser")["organiser_url"]
    with TestClient(pages_app(ws, Access("127.0.0.1", pages_only=True)), base_url="http://127.0.0.1:8765") as web:

        def press(do, status=200, view="round", **fields):
            response = web.post(f"{url}?view={view}", data={"do": do, "round": 1, "poll": "p1", **fields})
            assert response.status_code == status, response.text
            return html.unescape(response.text)

        yield SimpleNamespace(url=url, web=web, press=press, get=lambda view: web.get(f"{url}?view={view}"))


def transcript(ws, d="d1"):
    return ws.get_deliberation(d, "transcript")["total"]


def test_no_other_link_reaches_it_and_it_reaches_no_other_deliberation(ws, page):
    others = [ws.ballot_links("d1")["links"][0]["url"], ws.ballot_links("d1", kind="join")["join_url"]]
    ws.start_poll(set_up(ws, RANKS, ballots=True))
    before = transcript(ws), transcript(ws, "d2")
    for other in others:
        address = re.sub("/[bj]/", "/o/", other)
        assert page.web.get(address).status_code == page.web.post(address, data={"do": "close_link"}).status_code == 404
    for action in ("confirm", "announce"):
        assert "d2" not in page.press(action, 409, poll="p2").partition('role="alert"')[2][:200]
    for view in VIEWS:
        assert page.get(f"{view}&do=close_link&deliberation_id=d2").status_code == 200
    elsewhere = page.web.post(page.url, data={"do": "close_link"}, headers={"Origin": "https://example.org"})
    assert elsewhere.status_code == 403
    assert (transcript(ws), transcript(ws, "d2")) == before


def test_what_people_write_stays_text(ws, page):
    link = ws.ballot_links("d1", kind="join")["join_url"]
    for text in HOSTILE:
        propose_by_link(ws, link, text, name=text)
    shown = [page.get("proposals").text]
    page.press("approve:pr1")
    page.press("reject:pr2")
    answer_all(ws, "p1", RANKS)
    ws.manage_poll("p1", "confirm", statement_id="s7")
    shown += [page.get(view).text for view in VIEWS]
    page.press("announce")
    ws.submit_preferences("d1", [{"voter_id": "v13", "critique": HOSTILE[0]}])
    shown += [page.get(view).text for view in [*VIEWS, "report&names=1"]]
    assert not any("<script>" in text for text in shown)
    assert HOSTILE[0] in html.unescape(shown[0]) and HOSTILE[0] in html.unescape(page.get("round").text)


def test_only_asking_for_the_leader_fits_a_model(ws, page, monkeypatch):
    answer_all(ws, "p1", RANKS, ["v1", "v2", "v3"])
    built, build = [], Group.profile
    monkeypatch.setattr(Group, "profile", lambda *arguments: built.append(1) or build(*arguments))
    ws.caches.clear()
    frame = page.get("progress")
    assert re.findall(r"<dd>(\d+)", frame.text) == ["12", "3", "3"] and frame.headers["refresh"]
    assert "refresh" not in page.get("progress&still=1").headers and "refresh" not in page.get("round").headers
    assert not built and page.get("round&leader=1").status_code == 200 and built


def test_a_button_pressed_twice_or_in_an_old_tab_does_no_more(ws, page):
    assert "Too few" in page.press("announce", 409) and "Too few" in page.press("confirm", 409)
    answer_all(ws, "p1", RANKS)
    for action, fields in [("add", {"statements": "New\r\n\r\nNew"}), ("confirm", {}), ("announce", {})]:
        page.press(action, **fields)
        once = transcript(ws)
        page.press(action, **fields)
        assert transcript(ws) == once
    assert "only one statement" in page.press("next_round", 409)
    assert "Round 2" in page.press("next_round", revised="Revised")
    answer_all(ws, "p2", RANKS)
    once = transcript(ws)
    for action in ("announce", "confirm", "next_round", "choose", "start_poll"):
        assert "out of date" in page.press(action, 409)
    assert transcript(ws) == once


def test_a_refuted_leader_gives_way_to_the_next(ws, page):
    answer_all(ws, "p1", RANKS)
    worst = f"s{vc.critical_epsilons(vc.Profile.from_ranks(RANKS[:, :6])).argmax() + 1}"
    page.press(f"confirm:{worst}")
    answer_all(ws, "p1", RANKS)
    page.press("deadline:now")
    (offered,) = re.findall(r'value="(confirm:s\d)">Clear the deadline', page.get("round").text)
    page.press(offered, clear_deadline=1)
    assert ws.manage_poll("p1")["winner"]["id"] == offered[-2:] != worst
    assert "deadline" not in ws.get_deliberation("d1")


def test_the_other_buttons(ws, page):
    page.press("open_link")
    first = ws.ballot_links("d1", kind="join")["join_url"]
    assert first in page.press("link_settings", cap="40") and page.get("qr").content.startswith(b"\x89PNG")
    propose_by_link(ws, first, "Much the same")
    page.press("merge_proposal", proposal="pr1", into="s2")
    assert first not in page.press("replace_link")
    page.press("close_link")
    page.press("deadline", at="2090-06-01T18:00", zone="America/New_York")
    page.press("withdraw", statement=["s1", "s6"])
    page.press("restore:s6")
    page.press("merge", statement=["s3", "s4"])
    page.press("remove_person:v1")
    summary = ws.get_deliberation("d1")
    assert summary["join_link"] == {"status": "closed", "joined": 1, "cap": 40, "asks_name": False}
    assert (summary["deadline"]["at"], summary["voters"]) == ("2090-06-01T18:00:00-04:00", 12)
    assert ws.profile("d1").ids == ("s2", "s3", "s5", "s6") and "proposals_waiting" not in summary
    (private,) = re.findall(r"http://\S+/b/[\w-]+", page.press("new_link:v2", view="people"))
    assert "Statement 1 of 4" in page.web.get(private).text


def test_a_latecomer_dates_the_result_and_it_can_be_chosen_again(ws, page):
    answer_all(ws, "p1", RANKS)
    page.press("announce")
    ws.add_voters("d1", ["Late"])
    assert "may no longer hold" in page.get("round").text
    assert "may no longer hold" not in page.press("choose")


def test_bad_input_is_explained_and_nothing_typed_is_lost(page):
    assert "Kept\n" in page.press("add", 409, view="statements", statements="Kept\n" + "x" * 9000)
    for action, fields in [
        ("link_settings", {"cap": "-1"}),
        ("deadline", {"at": "2090-06-01T18:00", "zone": "Nowhere/Land"}),
        ("merge", {"statement": "s1"}),
        ("approve:pr9", {}),
        ("new_link:v99", {}),
        ("", {}),
    ]:
        assert 'role="alert"' in page.press(action, 409, **fields)
    assert page.get("report").status_code == 409
    assert page.get("people&from=²").status_code == page.get("nothing&from=999").status_code == 200
    assert page.web.post(page.url, content=b"x" * 1_000_001).status_code == 413


@pytest.mark.anyio
@needs_chromium
async def test_the_rarer_states_pass_axe(site):
    ws = site.ws
    d = ws.create_deliberation("متى تفتح المكتبة؟ " + HOSTILE[0])["deliberation_id"]
    url = ws.ballot_links(d, kind="organiser")["organiser_url"]
    async with chromium() as browser:
        page = await (await browser.new_context(**PHONE)).new_page()

        async def look(name, address=None):
            if address:
                await page.goto(address)
            await page.evaluate("document.querySelectorAll('details:not(.person ~ *)').forEach(d => d.open = true)")
            await audit(page, f"organiser-{name}")

        await look("empty", url)
        link = ws.ballot_links(d, kind="join")["join_url"]
        for k in range(12):
            propose_by_link(ws, link, f"Open the library late on two evenings{'!' * k}", HOSTILE[k % 3])
        ws.add_statements(d, [*HOSTILE, "Open on Sundays too", "Open on Sundays too, please", "Long" * 40, "Gone"])
        ws.moderate(d, reject=[f"pr{k}" for k in range(3, 13)])
        ws.withdraw(d, statement_ids=["Gone"], voter_ids=["v12"])
        poll = ws.start_poll(d)["poll_id"]
        answer_all(ws, poll, RANKS)
        await look("rating", f"{url}?leader=1")
        await look("frame", f"{url}?view=progress")
        await look("alike", f"{url}?view=proposals")
        await page.goto(f"{url}?view=statements")
        async with page.expect_navigation():
            await page.get_by_role("button", name="Withdraw those ticked").tap()
        await look("refused")
        await page.goto(f"{url}?view=people")
        await page.locator(".person summary").first.tap()
        async with page.expect_navigation():
            await page.get_by_role("button", name="Make a new link").first.tap()
        await look("new-link")
        worst = f"s{vc.critical_epsilons(vc.Profile.from_ranks(RANKS[:, :6])).argmax() + 1}"
        ws.manage_poll(poll, "confirm", statement_id=worst)
        ws.moderate(d, deadline="now")
        await look("refuted", url)
        ws.manage_poll(poll, "close")
        ws.add_voters(d, ["Late"])
        ws.ballot_links(d, kind="join", closed=True)
        await look("dated", url)
        await look("wrong-link", url + "x")


def test_it_says_that_people_rate_and_join_only_while_they_can(ws, page):
    claims = ["People are rating", "Once most have finished", "Anyone who has it can join"]
    ws.link_base = "https://vote.example.org"
    opened = page.press("open_link")
    assert all(claim in opened for claim in claims)
    late = page.press("deadline:now")
    assert not any(claim in late for claim in claims) and "<h2>The deadline has passed" in late
    page.press("deadline:none")
    assert claims[2] not in page.press("close_link")
    ws.link_base = None
    assert "Only the computer that serves" in page.press("open_link")
    empty = ws.create_deliberation("No statements")["deliberation_id"]
    ws.start_poll(empty)
    assert "nothing to rate yet" in page.web.get(ws.ballot_links(empty, kind="organiser")["organiser_url"]).text


def hidden_fields(text):
    """Of the warning's form, with its button."""
    form = text.partition('id="warning"')[2]
    return dict(re.findall(r'name="(\w+)" value="(.*?)"', form))


def test_ending_the_ratings_asks_first_while_people_rate_and_can_be_undone(ws, page):
    answer_all(ws, "p1", RANKS, [f"v{k}" for k in range(1, 11)])
    assert "End the ratings and ask for comparisons" in page.get("round").text
    assert "Announcing closes the poll for them" in page.press("announce", ask_first=1)
    warning = page.press("confirm", ask_first=1)
    assert "Still rating: 2 of 12" in warning and ws.manage_poll("p1")["status"] == "rating"
    assert "Reopen the ratings" in page.press(**hidden_fields(warning))
    page.press("deadline:now")
    page.press("reopen", clear_deadline=1)
    assert len(answer_all(ws, "p1", RANKS)) == 12 and "deadline" not in ws.get_deliberation("d1")
    assert "The ratings have ended" in page.press("confirm", ask_first=1)


def test_a_rejection_is_shown_with_its_reason(ws, page):
    propose_by_link(ws, ws.ballot_links("d1", kind="join")["join_url"], "Paint it pink", name="Ana")
    shown = page.press("reject", view="proposals", proposal="pr1", reason=HOSTILE[0]).partition('id="set-aside"')[2]
    assert all(text in shown for text in ("Paint it pink", "Ana", "Rejected", HOSTILE[0]))
    assert "<script>" not in page.get("proposals").text


def test_mending_typos(ws, page):
    assert ">\nStatement 2</textarea>" in page.get("statements&mend=2").text
    refused = page.press("mend:s2", 409, view="statements", text="Something else")
    assert "more than a typo" in refused and "Something else</textarea>" in refused
    assert "Before a typo was mended: <q" in page.press("mend:s2", view="statements", text="Statements 2")
    page.press("mend", text="A tropic")
    assert (ws.profile("d1").texts[1], ws.get_deliberation("d1")["topic"]) == ("Statements 2", "A tropic")


def test_the_switch_and_the_settings(ws, page):
    assert "abusive" in page.get("round").text and "no deadline, so nothing" in page.press("unattended:on")
    assert "You need do nothing" in page.press("deadline:1d") and ws.moderate("d1")["unattended"]
    assert "Unattended: off" in page.press("unattended:off")
    assert "from 20 to 8,000" in page.press("page_settings", 409, proposal_length=5, language="de")
    assert "Die Einstellungen sind gespeichert" in page.press("page_settings", proposal_length=140, language="de")
    assert "Zu wenige" in page.press("announce", 409) and 'value="140"' in page.get("round").text


@pytest.mark.parametrize("code", [code for code in languages() if code != "en"])
def test_no_english_is_left_on_a_translated_page(ws, page, code):
    link = ws.ballot_links("d1", kind="join")["join_url"]
    for text in ("Statement 1!", "Statement 7", "Statement 8"):
        propose_by_link(ws, link, text)
    ws.moderate("d1", reject=["pr3"], deadline="1d")
    answer_all(ws, "p1", RANKS)
    shown = []
    for action in ("status", "confirm", "close"):
        ws.manage_poll("p1", action)
        shown += [page.get(f"{view}&lang={code}").text for view in VIEWS]
    words = set(
        re.findall(
            r"[A-Za-z]+",
            re.sub(r"(?s)<select id=\"zone.*?</select>|<section id=\"result.*?<form|<[^>]*>", " ", "".join(shown)),
        )
    )
    assert not words & {"the", "The", "of", "and", "is", "to", "you", "Voter", "people"}


def test_the_start_page_needs_its_secret_and_offers_to_resume(ws):
    start = StartPage(ws, "the-secret", HostingOptions(language="fr"))
    app = pages_app(ws, Access("127.0.0.1", pages_only=True), start)
    form = {"topic": HOSTILE[0], "statements": "Early\r\nLate", "deadline": "3d", "unattended": 1}
    with TestClient(app, base_url="http://127.0.0.1:8765") as web:
        for path in ("/o/start/wrong", "/o/start/é", "/o/start/", "/o/the-secret"):
            assert web.get(path).status_code == web.post(path, data=form).status_code == 404
        assert 'lang="fr" selected' in web.get(start.path).text
        for bad in ({"topic": " "}, {"deadline": "soon"}, {"statements": "x" * 9000}):
            refused = web.post(start.path, data=form | bad)
            assert refused.status_code == 409 and 'role="alert"' in refused.text
        assert ws.list_deliberations()["total"] == 0
        assert "You need do nothing" in web.post(start.path, data=form).text
        again = web.post(f"{start.path}?lang=en", data=form).text
        assert "Resume that one" in again and "<script>" not in again and ws.list_deliberations()["total"] == 1
        assert "/j/" in web.post(start.path, data={"resume": "d1"}).text
        assert web.post(start.path, data={"resume": "d9"}).status_code == 409
        web.post(start.path, data=form | {"another": 1})
    assert (ws.get_deliberation("d2")["rule"], ws.get_deliberation("d2")["statements"]) == ("accepted_core", 2)


@pytest.mark.anyio
@needs_chromium
async def test_from_the_start_page_to_a_copied_link_in_arabic(tmp_path):
    t = languages()["ar"]
    with hosted(tmp_path / "h.db", "--language", "ar") as (printed, _):
        async with chromium() as browser:
            context = await browser.new_context(**PHONE, permissions=["clipboard-read"], timezone_id="Africa/Cairo")
            page = await context.new_page()
            await page.goto(re.search(r"http://\S+", printed)[0])
            await page.get_by_label(t("org_topic")).fill("متى تفتح المكتبة؟")
            await page.get_by_label(t("org_first_statements")).fill("في الصباح الباكر\nحتى منتصف الليل")
            await audit(page, "organiser-start-page")
            await page.get_by_role("button", name=t("org_start"), exact=True).tap()
            await expect(page.locator("#zone")).to_have_value("Africa/Cairo", timeout=60_000)
            await audit(page, "organiser-arabic")
            # As on a local network, where a page has no clipboard of its own.
            await page.evaluate("window.kept = navigator.clipboard; delete Navigator.prototype.clipboard")
            await page.get_by_role("button", name=t("copy")).tap()
            await expect(page.get_by_role("button", name=t("copied"))).to_be_visible()
            assert await page.evaluate("kept.readText()") == await page.locator("#join-link").inner_text()


def test_a_leader_that_is_not_common_ground_is_announced_only_after_a_warning(ws):
    """Eight people and four propose what their own side wants, and both sides could live with the last statement."""
    ratings = np.array([[5, 5, 5, 5, 5, 1, 3]] * 8 + [[1, 1, 1, 1, 1, 5, 4]] * 4)
    ws.start_poll(set_up(ws, ratings))
    for questions in iter(lambda: ws.poll_questions("p1", [f"v{k + 1}" for k in range(12)])["questions"], []):
        answers = []
        for each in questions:
            (id_,) = each["statement_ids"]
            rating = int(ratings[int(each["voter_id"][1:]) - 1, int(id_[1:]) - 1])
            answers.append({"question_id": each["question_id"], "ratings": {id_: rating}})
        ws.answer_poll("p1", answers, source="person")
    ws.manage_poll("p1", "confirm", statement_id="s1")
    with organiser_page(ws) as page:
        warning = page.press("announce", ask_first=1)
        assert "It divides the group" in warning and "Statement 7" in warning.partition("accepted across")[2]
        assert ws.manage_poll("p1")["status"] == "confirming"
        ws.manage_poll("p1", "confirm", statement_id="s7")
        assert 'id="warning"' not in page.press("announce", ask_first=1)


def test_announcing_from_rankings_warns_that_acceptance_is_unknown(ws):
    set_up(ws, RANKS, ballots=True)
    with organiser_page(ws) as page:
        warning = page.press("choose", ask_first=1)
        assert "whether the group accepts it" in warning and "result" not in ws.get_deliberation("d1")
        assert "The result is announced" in page.press(**hidden_fields(warning))


def test_the_mediator_is_offered_only_with_a_model_and_its_finalists_reach_the_next_round(mws, mock):
    answer_all(mws, mws.start_poll(set_up(mws, RANKS[:, :6]))["poll_id"], RANKS)
    mws.manage_poll("p1", "close")
    with vc.Workspace(mws.db.path, model=None) as without, organiser_page(without) as page:
        assert 'value="mediate"' not in page.get("round").text and "no language model" in page.press("mediate", 409)
    mock.accept = lambda audience, text: 90 if text == "Mediated 2" else 20
    with organiser_page(mws) as page:
        assert 'value="mediate"' in page.get("round").text and not mock.requests
        mock.delay = 0.2
        assert "writing and judging" in page.press("mediate", view="mediator")
        page.press("mediate", view="mediator")
        assert page.get("mediator").headers["refresh"]
        mock.delay = 0
        assert wait_until(lambda: "refresh" not in page.get("mediator").headers, pause=0.1)
        finalists = page.get("mediator").text.partition('id="finalists"')[2]
        # This judge is wrong about every real statement, so its figures are left out.
        assert "Mediated 2" in finalists and "The model predicts" not in finalists
        with mws.db.read() as tx:
            assert len(tx.jobs.newest(1, -1)) == 1
        page.press("next_round", keep=re.findall(r'name="keep" value="(\w+)" checked', page.get("round").text))
    profile = mws.profile("d1")
    assert profile.mass[profile.texts.index("Mediated 2")] > 0


@pytest.mark.anyio
@needs_chromium
async def test_the_warning_a_typo_and_the_mediator_pass_axe(ws, mock):
    answer_all(ws, ws.start_poll(set_up(ws, RANKS[:, :6]))["poll_id"], RANKS, [f"v{k}" for k in range(1, 11)])
    with hosted(ws.db.path, "d1", "--json", env=mock.env) as (printed, _):
        url = json.loads(printed)["organiser_url"]
        async with chromium() as browser:
            page = await new_phone(browser)
            await page.goto(f"{url}?view=statements&mend=1")
            await audit(page, "organiser-mend")
            await page.goto(url)
            await page.get_by_text("Skip the comparisons").tap()
            await page.get_by_role("button", name="Announce the result").tap()
            await page.locator("#warning").wait_for()
            await audit(page, "organiser-warning")
            await page.get_by_role("button", name="Announce it anyway").tap()
            await page.get_by_role("button", name="Ask the model for a compromise").tap()
            await page.locator("#finalists").get_by_text("The model predicts that 90%").first.wait_for()
            await audit(page, "organiser-finalists")
            await page.goto(f"{url}?lang=de")
            await audit(page, "organiser-german")
