"""A poll through a link, as a browser without script sends it."""

import asyncio
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest

from vetocore.deliberation.participants.ballot_page import has_news, view
from vetocore.deliberation.participants.taps import Tap, take_taps
from vetocore.deliberation.round.group import Group
from vetocore.web.batches import Batches


@pytest.fixture
def poll(site):
    group = site.group([f"Statement {k}" for k in range(1, 6)], ["One", "Two", "Three"])
    group.poll = site.ws.start_poll(group.id, per_person=3)["poll_id"]
    return group


def buttons(page, name="answer"):
    return re.findall(rf'name="{name}" value="(.+?)"', page.text)


def test_repeats_and_old_tabs_neither_lose_nor_double_an_answer(site, poll):
    web, link = site.web, poll.links[0]
    old_tab = web.get(link)
    statement = int(re.search(r">Statement (\d)</span>", old_tab.text)[1])
    assert buttons(web.get(link)) == buttons(old_tab)
    for _ in range(2):
        assert web.post(link, data={"answer": buttons(old_tab)[0]}).status_code == 303
    assert poll.poll_answers() == [(1, statement, 5, "person")]
    second_tab = web.get(link)
    assert "Statement 2 of 3" in second_tab.text

    changed = web.post(link, data={"answer": buttons(old_tab)[3]}, follow_redirects=True)
    assert "replaces the old" in changed.text and buttons(changed) == buttons(second_tab)
    assert web.post(link, data={"undo": buttons(second_tab, "undo")[0]}).status_code == 409
    assert web.post(poll.links[1], data={"answer": buttons(old_tab)[1]}).status_code == 409
    assert web.post(poll.links[1], data={"undo": buttons(changed, "undo")[0]}).status_code == 409
    assert poll.poll_answers() == [(1, statement, 2, "person")]


def test_undo_walks_back_one_answer_at_a_time(site, poll):
    web, link = site.web, poll.links[0]
    pages = [web.get(link)]
    for _ in range(3):
        pages.append(web.post(link, data={"answer": buttons(pages[-1])[0]}, headers={"X-In-Place": "1"}))
    page = pages.pop()
    assert "That is all for now" in page.text
    while pages:
        undo = {"undo": buttons(page, "undo")[0]}
        for _ in range(2):
            page = web.post(link, data=undo, follow_redirects=True)
        assert buttons(page) == buttons(pages.pop()) and len(poll.poll_answers()) == len(pages)
    assert not buttons(page, "undo")


def test_the_statement_tapped_in_a_comparison_is_the_one_preferred(site, poll):
    site.ws.manage_poll(poll.poll, "confirm", statement_id="s1")
    page, link = next((page, link) for link in poll.links if buttons(page := site.web.get(link)))
    value = re.search(r'value="([\d:]+)" data-tap>Statement 1<', page.text)[1]
    site.web.post(link, data={"answer": value})
    ((_, rival, liked_less, source),) = poll.poll_answers()
    assert (liked_less, source) == (rival, "person") and rival != 1


@pytest.mark.parametrize("end", ["deadline", "closing"])
def test_a_late_tap_is_said_not_to_count(site, poll, end):
    web, link = site.web, poll.links[0]
    in_time = {"answer": buttons(web.get(link))[0]}
    page = web.post(link, data=in_time, follow_redirects=True)
    if end == "deadline":
        poll.set_deadline(2001)
        assert web.post(link, data={"proposal": "Late"}).status_code == 409
        assert web.post(link, data={"round": 1, "place_1": 1}).status_code == 409
    else:
        site.ws.manage_poll(poll.poll, "close")
    late = web.post(link, data={"answer": buttons(page)[0]})
    assert late.status_code == 409 and re.search("so this (answer )?was not", late.text) and not buttons(late)
    assert web.post(link, data={"undo": buttons(page, "undo")[0]}).status_code == 409
    assert web.post(link, data=in_time).status_code == 303
    assert len(poll.poll_answers()) == 1


def test_neither_a_tap_nor_a_look_for_news_reads_the_group(site, poll, monkeypatch):
    monkeypatch.setattr(Group, "load", lambda *_: pytest.fail("It read the whole group"))
    token = poll.links[0].rpartition("/")[2]
    with site.ws.fitting:  # As if a fit were under way in the background.
        while question := (page := view(site.ws, token)).now.step.question:
            (tapped,) = take_taps(site.ws, [Tap(token, f"{question.id}:4", wants_page=True)])
            assert tapped.saved.parts == ["tap"]
        assert not has_news(site.ws, token, page.now.stamp)
    assert len(poll.poll_answers()) == 3


def test_taps_that_arrive_together_each_get_their_own_reply(site):
    group = site.group([f"Statement {k}" for k in range(12)], [f"Member {k}!" for k in range(12)])
    site.ws.start_poll(group.id)

    def rate(k):
        with httpx2.Client(trust_env=False, headers={"X-In-Place": "1"}) as web:
            page = web.get(group.links[k])
            for _ in range(4):
                assert web.post(f"{group.links[k]}x", data={"answer": buttons(page)[0]}).status_code == 404
                assert web.post(group.links[k], data={"answer": "0:0"}).status_code == 409
                page = web.post(group.links[k], data={"answer": buttons(page)[k % 5]})
                assert page.status_code == 200 and f"Member {k}!" in page.text

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(rate, range(12)))
    given = Counter((voter, answer) for voter, _, answer, _ in group.poll_answers())
    assert given == {(k + 1, 5 - k % 5): 4 for k in range(12)}


@pytest.mark.anyio
async def test_a_batch_that_fails_acknowledges_nothing_and_the_next_goes_on():
    batches = Batches(lambda numbers: [1 / number for number in numbers])
    outcomes = await asyncio.gather(batches.submit(2), batches.submit(0), return_exceptions=True)
    assert [type(outcome) for outcome in outcomes] == [ZeroDivisionError] * 2
    assert await batches.submit(4) == 0.25
