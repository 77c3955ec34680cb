"""The link that everybody shares."""

import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import httpx2
import pytest
from support import HOSTILE, http_server

import vetocore as vc
from vetocore.deliberation.hosting.joining import join_link_of


def join_form(web, url, name=""):
    return {"ticket": re.search(r'name="ticket" value="(.+?)"', web.get(url).text)[1], "name": name}


def test_looking_at_the_link_creates_nothing(site):
    group = site.group(["a", "b"])
    site.ws.start_poll(group.id)
    before = site.ws.export(group.id)
    for method in ("GET", "HEAD"):
        page = site.web.request(method, group.join, params={"name": "A scanner", "ticket": "x" * 22})
        assert page.status_code == 200 and "set-cookie" not in page.headers
    assert site.ws.export(group.id) == before


def test_a_double_tap_makes_one_voter(site):
    group = site.group(["a", "b"])
    group.change_join_link(cap=1)
    form = join_form(site.web, group.join, HOSTILE[0])
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: httpx2.post(group.join, data=form, trust_env=False), range(4)))
    (address,) = {reply.headers["location"] for reply in replies}
    assert group.voters() == [HOSTILE[0]]
    page = site.web.get(urljoin(group.join, address))
    assert not site.web.cookies and page.status_code == 200 and "<script>alert" not in page.text


@pytest.mark.parametrize(
    ("shut", "statuses", "heading"),
    [
        (lambda group: group.change_join_link(closed=True), [200, 409], "Joining is closed"),
        (lambda group: group.change_join_link(cap=1), [200, 409], "This group is full"),
        (lambda group: group.change_join_link(token=f"new-{group.id}"), [404, 404], "was replaced"),
        (lambda group: group.set_deadline(2001), [200, 409], "The deadline has passed"),
    ],
)
def test_a_shut_link_says_why_and_still_knows_those_who_joined(site, shut, statuses, heading):
    group = site.group(["a", "b"])
    private = site.web.post(group.join, data=join_form(site.web, group.join)).headers["location"]
    shut(group)
    for method, status in zip(("GET", "POST"), statuses, strict=True):
        assert site.web.request(method, group.join).headers["location"] == private
        stranger = httpx2.request(method, group.join, trust_env=False)
        assert stranger.status_code == status and heading in stranger.text
    assert group.voters() == ["Voter 1"]


def test_a_place_belongs_to_one_link_and_ends_with_its_voter(site):
    first, second = site.group(["a"]), site.group(["a"])
    site.web.post(first.join, data={"name": "Ann"})
    assert site.web.get(second.join).status_code == 200
    site.ws.withdraw(first.id, voter_ids=["v1"])
    assert site.web.get(first.join).status_code == 200


def test_a_name_that_is_too_long_can_be_shortened(site):
    group = site.group(["a"])
    page = site.web.post(group.join, data={"name": "é" * 300})
    assert page.status_code == 409 and "Shorten it" in page.text and "é" * 300 in page.text and not group.voters()
    group.change_join_link(asks_name=False)
    assert 'name="name"' not in site.web.get(group.join).text


def test_a_proposal_waits_and_can_be_taken_back(site):
    group = site.group(["a", "b"], ["Ann"])
    link = urljoin(group.join, site.web.post(group.join).headers["location"])
    site.web.post(link, data={"proposal": "An insult"})
    assert "Waiting for the organiser" in site.web.get(link).text
    assert "An insult" not in site.web.get(group.links[0]).text
    assert site.web.post(group.links[0], data={"take_back": 1}).status_code == 409
    assert site.web.post(link, data={"take_back": 1}).status_code == 303
    assert "An insult" not in site.web.get(link).text


def test_behind_a_path_prefix(tmp_path):
    public = "https://vote.example/town"
    flags = ("--public-url", public, "--token", "a-token-of-sixteen-or-more")
    with http_server(tmp_path / "p.db", *flags) as (url, _), vc.Workspace(tmp_path / "p.db", model=None) as ws:
        ws.create_deliberation("A topic")
        with ws.db.write() as tx:
            link = f"{public}/j/{join_link_of(tx, 1).token}"

        class Proxy(httpx2.HTTPTransport):
            def handle_request(self, request):
                assert str(request.url).startswith(f"{public}/")
                inner = str(request.url).replace(public, url)
                return super().handle_request(
                    httpx2.Request(request.method, inner, headers=request.headers, stream=request.stream)
                )

        with httpx2.Client(transport=Proxy(), follow_redirects=True, trust_env=False) as web:
            page = web.post(f"{link}?lang=fr", data={"name": "Ann"})
            for cookie in page.history[0].headers.get_list("set-cookie"):
                assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" in cookie
            assert '<html lang="fr"' in page.text and web.get(link).url.path == page.url.path
            files = re.findall(r'(?:href|src)="([^"]+\.(?:css|js))"', page.text)
            assert [web.get(urljoin(str(page.url), name)).status_code for name in files] == [200, 200]


def test_without_script_the_deadline_is_given_in_utc(site):
    group = site.group(["a"])
    group.set_deadline(2101)
    assert '"2101-03-01T18:00:00+01:00">1 Mar 2101, 17:00 UTC<' in site.web.get(group.join).text


def test_after_the_deadline_the_link_leads_a_stranger_to_the_result(site):
    group = site.group(["Early", "Late"], ["One", "Two", "Three"])
    site.ws.submit_preferences(group.id, [{"voter_id": f"v{k}", "ratings": {"s1": 5, "s2": 1}} for k in (1, 2, 3)])
    site.ws.select_statement(group.id)
    group.set_deadline(2001)
    assert "Common ground" in httpx2.get(group.join, trust_env=False, follow_redirects=True).text
