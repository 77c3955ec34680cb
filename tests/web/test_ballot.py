"""The private page when no poll is open: rankings, runs, writing and the result."""

import re
from itertools import product

import pytest
from support import HOSTILE, finish, run

from vetocore.deliberation.hosting.typos import differ_by_one_typo
from vetocore.deliberation.participants.ranking import tiers_from
from vetocore.deliberation.participants.visit import Problem

TWELVE = [f"Statement {k}" for k in range(1, 13)]


@pytest.fixture
def group(site):
    made = site.group(HOSTILE, ["First person", "Second person"], topic=HOSTILE[0])
    return site.ws, made.id, site.web, *made.links


def ranking(*places, round_=1):
    return {"round": round_} | {f"place_{k}": place for k, place in enumerate(places, 1)}


def test_a_bad_link_gets_nothing(group):
    ws, d, web, first, second = group
    assert "revoked: 1" in run("links", d, "--voter", "v1", "--revoke", "--db", ws.db.path)
    before = ws.export(d)
    pages = [
        web.request(method, url, data={"opinion": "x"})
        for url in (first, second[:-1], "/b/")
        for method in ("GET", "POST")
    ]
    assert {(page.status_code, page.text) for page in pages} == {(404, pages[0].text)} and ws.export(d) == before
    assert web.get(second).status_code == 200
    ws.withdraw(d, voter_ids=["v2"])
    assert web.get(second).status_code == 404


def test_a_link_shows_and_changes_only_its_own_answers(group):
    ws, d, web, first, second = group
    step = ws.start_run(d)
    mine, other = (first, second) if step["voter_id"] == "v1" else (second, first)
    assert web.post(other, data={"query": step["query_id"][1:], "least": 1}).status_code == 409
    assert ws.next_query(step["run_id"])["questions_answered"] == 0
    for _ in range(2):
        assert web.post(mine, data={"query": step["query_id"][1:], "least": 1}).status_code == 303
    assert ws.next_query(step["run_id"])["questions_answered"] == 1
    web.post(first, data=ranking(3, 2, 1) | {"opinion": "A private thought"})
    web.post(second, data=ranking(1, 2, 3))
    ws.select_statement(d, "plurality")
    page = web.get(second).text
    assert "part of the group can block it" in page and not re.search(
        r"50% of the|A private thought|First person|\bv1\b", page
    )


def test_double_submits_and_stale_pages_lose_nothing(group):
    ws, d, web, first, _ = group
    form = ranking(2, "", 2) | {"proposal": "Mine", "opinion": "Early"}
    for _ in range(2):
        assert web.post(first, data=form).status_code == 303
    assert (ws.profile(d).ranks[0].tolist(), ws.profile(d).mass) == ([0, 2, 0, -1], (1, 1, 1, 1))
    assert "came in since you ranked" in web.get(first).text
    web.post(first, data={"opinion": "Later", "opinion_was": "Early"})
    web.post(first, data={"opinion": "Early", "opinion_was": "Early", "proposal": "Another"})
    assert ws.get_deliberation(d, "voters")["voters"][0]["opinion"] == "Later"
    long = web.post(first, data={"opinion": "é" * 5_000})
    assert "Shorten it" in long.text and "é" * 5_000 in long.text
    ws.select_statement(d)
    ws.next_round(d)
    assert "too late to count" in web.post(first, data=ranking(3, 2, 1)).text
    assert ws.get_deliberation(d, "ballots")["ballots"][-1]["ranking"] == ["s3", "s2", "s1"]
    assert ws.get_deliberation(d)["yet_to"]["rank"]["count"] == 2


@pytest.mark.parametrize(
    ("given", "above"),
    [
        ({5: 12}, [0, 0, 0, 0, 11, 0, 0, 0, 0, 0, 0, 0]),
        ({1: 1, 2: 2, 3: 11, 4: 12}, [0, 1, 10, 11, 2, 2, 2, 2, 2, 2, 2, 2]),
        ({1: 12, 2: 12}, [10, 10, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
        ({1: 1, 2: 2, 3: 5}, [0, 1, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3]),
    ],
)
def test_the_last_place_is_last_even_if_the_rest_are_blank(site, given, above):
    group = site.group(TWELVE, ["One"])
    form = ranking(*(given.get(k, "") for k in range(1, 13)))
    assert site.web.post(group.links[0], data=form).status_code == 303
    assert site.ws.profile(group.id).ranks[0].tolist() == above


@pytest.mark.parametrize("place", [2, 6, 11, 99])
def test_a_lone_place_in_the_middle_is_not_stored_as_the_favourite(site, place):
    group = site.group(TWELVE, ["One"])
    page = site.web.post(group.links[0], data=ranking(place, *[""] * 11))
    assert page.status_code == 409 and "from 12 for the worst" in page.text and f'value="{place}"' in page.text
    assert not site.ws.get_deliberation(group.id, "ballots")["ballots"]


def test_blanks_never_disturb_the_order_of_the_places_given():
    for places in product(range(5), repeat=4):
        try:
            tiers = tiers_from(dict(enumerate(places)))
        except Problem:
            assert 0 in places and 1 not in places
            continue
        tier_of = {statement: k for k, tier in enumerate(tiers) for statement in tier}
        for a, b in product(range(4), repeat=2):
            if places[a] and places[b]:
                assert (tier_of[a] < tier_of[b]) == (places[a] < places[b])
            elif not places[b] and places[a] in (1, 4):
                assert (tier_of[a] < tier_of[b]) == (places[a] == 1)


def test_check_again_keeps_what_was_typed_and_saves_nothing(group):
    ws, d, web, first, _ = group
    before = ws.export(d)
    page = web.post(first, data=ranking(3, 1, "") | {"places_was": "", "opinion": "Half a thou", "check": 1})
    assert re.search(r'name="place_1"[^>]* value="3"', page.text) and "Half a thou</textarea>" in page.text
    assert page.status_code == 200 and ws.export(d) == before
    ws.start_poll(d)
    page = web.post(first, data=ranking(3, 1, "") | {"places_was": "", "check": 1})
    assert re.search(r'name="place_1"[^>]* value="3"', page.text) and "Back to the questions" in page.text


def test_correcting_a_proposal_lists_it_once(group):
    ws, d, web, first, _ = group
    web.post(first, data={"proposal": "Open on Satruday"})
    assert web.post(first, data={"proposal": "Open on Saturday"}).headers["location"] == "?saved=correction"
    assert ws.profile(d).texts[3:] == ("Open on Saturday",)
    field = re.search(r'name="(correct_\d+)"', web.get(first).text)[1]
    for _ in range(2):
        form = {field: "Open at weekends", f"{field}_was": "Open on Saturday"}
        assert web.post(first, data=form).status_code == 303
    assert ws.profile(d).texts[3:] == ("Open at weekends",)
    for text, status in [("Second", 303), ("Third", 303), ("One too many", 409)]:
        page = web.post(first, data={"proposal": text})
        assert page.status_code == status
    assert "propose 3 statements a round" in page.text and "One too many</textarea>" in page.text


@pytest.mark.parametrize(
    ("old", "new", "is_typo"),
    [
        ("Open the libary", "Open the library", True),
        ("open late", "Open late.", True),
        ("Open untill ten", "Open until ten", True),
        ("Open until 9:00", "Open until 8:00", False),
        ("Meet at teh pub", "Meet at the pub", True),
        ("Buy a car", "Buy a cat", False),
        ("Lights on", "Lights no", False),
        ("Plan A", "Plan B", False),
        ("Open on Monday", "Open on Sunday", False),
        ("Do open late", "Do not open late", False),
        ("图书馆周六开放", "图书馆周日开放", False),
    ],
)
def test_only_a_slip_counts_as_a_typo(old, new, is_typo):
    assert differ_by_one_typo(old, new) == is_typo


def test_its_giver_can_undo_an_answer_in_a_run(group):
    ws, d, web, first, second = group
    step = ws.start_run(d)
    mine, other = (first, second) if step["voter_id"] == "v1" else (second, first)
    query = step["query_id"][1:]
    web.post(mine, data={"query": query, "least": 1})
    assert f'name="undo_query" value="{query}"' in web.get(mine).text
    assert web.post(other, data={"undo_query": query}).status_code == 409
    for _ in range(2):
        assert web.post(mine, data={"undo_query": query}).status_code == 303
    again = ws.next_query(step["run_id"])
    assert (again["questions_answered"], again["voter_id"]) == (0, step["voter_id"])

    # Once there is a winner, only the answer that made it can take it away again.
    latest = {}
    while (turn := ws.next_query(step["run_id"]))["status"] == "asking":
        link = first if turn["voter_id"] == "v1" else second
        latest[link] = {"undo_query": turn["query_id"][1:]}
        web.post(link, data={"query": turn["query_id"][1:], "least": turn["statement_ids"][0][1:]})
    (earlier,) = latest.keys() - {link}
    assert web.post(earlier, data=latest[earlier]).status_code == 409
    assert web.post(link, data=latest[link]).status_code == 303
    assert ws.next_query(step["run_id"])["questions_answered"] == turn["questions_answered"] - 1
    assert "The result" not in web.get(link).text


def test_a_result_says_who_answered_and_whether_it_still_holds(site):
    ws, group = site.ws, site.group(["a", "b", "c"], ["One", "Two", "Three"])

    def shown():
        return site.web.get(group.links[0]).text

    ballots = [{"voter_id": "v1", "ranking": ["s1", "s2", "s3"]}, {"voter_id": "v2", "ranking": ["s1", "s3", "s2"]}]
    ws.submit_preferences(group.id, ballots, source="model")
    ws.select_statement(group.id)
    for said in ("2 of 3 voters answered", "No answer from 1 voter", "Simulated: a model"):
        assert said in shown()
    assert "no longer hold" not in shown()
    site.web.post(group.links[2], data=ranking(3, 2, 1))
    assert "no longer hold" in shown()
    ws.submit_preferences(group.id, [{"voter_id": "v2", "ranking": ["s3", "s2", "s1"]}], source="person")
    ws.submit_preferences(group.id, [{"voter_id": "v1", "ranking": ["s2", "s3", "s1"]}], source="person")
    ws.select_statement(group.id)
    assert "3 people answered" in shown() and "Simulated" not in shown()
    finish(ws, ws.start_run(group.id, epsilon=0.3), [[2, 0, 1], [2, 1, 0], [2, 1, 0]], source="person")
    assert "do not rule out a block" in shown() and "no part of the group can" not in shown()


def test_a_waiting_page_is_told_of_news_and_of_nothing_else(group):
    ws, d, web, first, second = group
    stamp = re.search(r'data-news="\?news=(\w+)"', web.get(first).text)[1]
    web.post(second, data=ranking(1, 2, 3) | {"opinion": "Mine"})
    assert web.get(first, params={"news": stamp}).status_code == 204
    assert 'http-equiv="refresh"' in web.get(first, params={"frame": stamp}).text
    ws.select_statement(d)
    assert "A statement was chosen" in web.get(first, params={"news": stamp}).text
    assert "There is news" in web.get(first, params={"frame": stamp}).text


def test_odd_forms_get_a_plain_refusal(group):
    ws, d, web, first, _ = group
    before = ws.export(d)
    for name in ("answer", "undo", "undo_query", "least", "take_back", "correct_1", "place_9", "place_x", "critique"):
        for value in ("9:9", "9" * 30, "7", "\0"):
            assert web.post(first, data={name: value, "round": 1}).status_code in (303, 409)
    assert ws.export(d) == before
    assert web.post(first, data={"opinion": "x" * 1_000_001}).status_code == 413


def test_proposing_what_is_listed_is_not_called_saved(group):
    ws, d, web, first, _ = group
    listed = ws.profile(d).texts
    page = web.post(first, data={"proposal": listed[0]})
    assert page.status_code == 409 and "already on the list" in page.text and ws.profile(d).texts == listed
    for _ in range(2):
        assert web.post(first, data={"proposal": "My own"}).headers["location"] == "?saved=proposal"
