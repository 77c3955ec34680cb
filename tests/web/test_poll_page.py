"""A poll through a link, as a browser without script sends it."""

import re

import pytest

from vetocore.deliberation.group.members import Group
from vetocore.deliberation.participants.ballot_form import save
from vetocore.deliberation.participants.ballot_page import has_news, view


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
            assert save(site.ws, token, {"answer": f"{question.id}:4"}).parts == ["tap"]
        assert not has_news(site.ws, token, page.now.stamp)
    assert len(poll.poll_answers()) == 3
