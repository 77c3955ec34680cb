"""A deliberation with nobody at the controls, and the webhook that calls people back."""

import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx2
import pytest
from killing import wait_until
from support import answer_all, hosted, propose_by_link, set_up, two_camps

import vetocore as vc
from vetocore.deliberation.hosting import rounds, settings
from vetocore.deliberation.hosting.unattended import announce_at_deadline, overdue
from vetocore.deliberation.hosting.webhook import Webhook, check_webhook_url

RANKS = two_camps(8, 5)
PAST = "2001-01-01T00:00Z"


class Chat(ThreadingHTTPServer):
    """An incoming webhook on loopback. It gives the `statuses` in turn, and then 200."""

    def __init__(self):
        self.posts, self.accepted, self.statuses = [], [], []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(handler):
                body = json.loads(handler.rfile.read(int(handler.headers["Content-Length"])))
                status = self.statuses.pop(0) if self.statuses else 200
                self.posts.append((handler.path, handler.headers["Content-Type"]))
                self.accepted += [body] if status == 200 else []
                handler.send_response(status)
                handler.send_header("Location", "/elsewhere")
                handler.end_headers()

            def log_message(*_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hooks/secret"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def events(self):
        return [message["event"] for message in self.accepted]


@pytest.fixture
def chat():
    with closing(Chat()) as chat:
        yield chat


@pytest.fixture
def link(ws):
    """The join link of d1, which has eight voters, five statements and an open poll."""
    ws.start_poll(set_up(ws, RANKS), one_visit=True)
    return ws.ballot_links("d1", kind="join")["join_url"]


def act_on_deadlines(ws):
    for deliberation in overdue(ws):
        announce_at_deadline(ws, deliberation)


def events(ws, kind):
    return [each for each in ws.get_deliberation("d1", "transcript", limit=500)["transcript"] if each["event"] == kind]


def test_proposals_are_listed_at_once_until_there_is_a_result(ws, link):
    propose_by_link(ws, link, "Sent before the switch")
    notes = " ".join(ws.moderate("d1", unattended=True)["notes"])
    assert "abusive" in notes and "no deadline" in notes
    propose_by_link(ws, link, "Sent after it")
    assert ws.profile("d1").texts[5:] == ("Sent after it",)
    ws.withdraw("d1", statement_ids=["s6"])
    answer_all(ws, "p1", RANKS)
    ws.manage_poll("p1", "close")
    propose_by_link(ws, link, "Too late for this round")
    assert [each["text"] for each in ws.moderate("d1")["proposals"]] == [
        "Sent before the switch",
        "Too late for this round",
    ]


def test_only_an_unattended_deadline_that_has_passed_announces_and_only_once(ws, link):
    answer_all(ws, "p1", RANKS)
    for unattended, deadline in [(False, PAST), (True, "5m"), (True, "none")]:
        ws.moderate("d1", unattended=unattended, deadline=deadline)
        assert not overdue(ws)
    assert "No server" in " ".join(ws.moderate("d1", deadline="now")["notes"])
    act_on_deadlines(ws)
    assert ws.manage_poll("p1")["status"] == "closed" and len(events(ws, "winner")) == 1
    ws.start_poll("d1")
    act_on_deadlines(ws)
    assert ws.manage_poll("p2")["status"] == "rating"


def test_with_too_few_answers_the_poll_waits_for_a_later_deadline(ws, link):
    ws.moderate("d1", unattended=True, deadline=PAST)
    for _ in range(2):
        act_on_deadlines(ws)
    assert ws.manage_poll("p1")["status"] == "rating" and len(events(ws, "no result at the deadline")) == 1
    answer_all(ws, "p1", RANKS)
    ws.moderate("d1", deadline=PAST)
    act_on_deadlines(ws)
    assert "winner" in ws.get_deliberation("d1")["result"]


def test_a_deadline_moved_at_the_last_moment_announces_nothing(ws, link):
    answer_all(ws, "p1", RANKS)
    ws.moderate("d1", unattended=True, deadline=PAST)
    (due,) = overdue(ws)
    ws.moderate("d1", deadline="1h")
    announce_at_deadline(ws, due)
    assert ws.manage_poll("p1")["status"] == "rating"


def test_rankings_without_a_poll_are_announced_and_an_empty_group_is_not(ws):
    for d in (set_up(ws, RANKS, ballots=True), ws.create_deliberation("Nobody came")["deliberation_id"]):
        ws.moderate(d, unattended=True, deadline=PAST)
    act_on_deadlines(ws)
    assert "result" in ws.get_deliberation("d1") and "result" not in ws.get_deliberation("d2") and not overdue(ws)


def test_the_settings_travel_in_an_export(ws, link):
    propose_by_link(ws, link, "No")
    ws.moderate("d1", unattended=True, reject=["pr1"], reason="Off topic")
    with ws.db.write() as tx:
        settings.set_language(tx, 1, "de-AT")
        settings.set_proposal_length(tx, 1, 99)
    assert json.loads(ws.export("d1"))["version"] == 3
    ws.import_file(content=ws.export("d1"))
    with ws.db.read() as tx:
        copy = tx.deliberations.get(2)
        assert (copy.unattended, copy.language, copy.proposal_length) == (True, "de", 99)
        assert tx.proposals.get(2, 1).reason == "Off topic"


def test_the_webhook_tells_of_proposals_the_result_and_the_next_round(ws, link, chat):
    hook = Webhook(ws, chat.url)
    propose_by_link(ws, link, "Nobody else may read this yet", name="Ana")
    hook.send_news()
    ws.moderate("d1", unattended=True)
    propose_by_link(ws, link, "<!channel> @all `[x](y)`")
    propose_by_link(ws, link, "Another")
    hook.send_news()
    answer_all(ws, "p1", two_camps(8, 7))
    winner = ws.manage_poll("p1", "close")["winner"]["text"]
    rounds.next_poll(ws, "d1")
    for sender in (hook, hook, Webhook(ws, chat.url)):
        sender.send_news()
    assert chat.events() == ["proposal", "proposal", "result", "round"]
    assert set(chat.posts) == {("/hooks/secret", "application/json")}
    waiting, listed, result, _ = (message["text"] for message in chat.accepted)
    assert waiting == f"`A topic`\nProposals waiting for the organiser: 1\n{link}"
    assert listed.splitlines()[1:4] == ["New proposals to rate: 2", "`‹!channel› @\u200ball '[x](y)'`", "`Another`"]
    assert winner in result


def test_it_tells_only_of_what_its_server_hosts(ws, link, chat):
    ws.select_statement(set_up(ws, RANKS, ballots=True))  # It has no link, so it is nobody's group.
    other = ws.ballot_links(set_up(ws, RANKS), kind="join")["join_url"]
    of_d1, of_all = Webhook(ws, chat.url, 1), Webhook(ws, chat.url)
    propose_by_link(ws, other, "Elsewhere")
    of_d1.send_news()
    assert not chat.posts
    of_all.send_news()
    assert [message["deliberation_id"] for message in chat.accepted] == ["d3"]


def test_the_past_is_no_news(ws, link, chat):
    propose_by_link(ws, link, "An old one")
    with ws.db.write() as tx:
        tx.connection.execute("UPDATE events SET at = '2020-01-01T00:00:00+00:00'")
    Webhook(ws, chat.url).send_news()
    assert not chat.posts


def test_a_failure_is_tried_again_and_a_refusal_or_a_redirect_is_not(ws, link, chat, monkeypatch, caplog):
    hook, clock = Webhook(ws, chat.url), [0.0]
    monkeypatch.setattr("vetocore.deliberation.hosting.webhook.monotonic", lambda: clock[0])
    chat.statuses = [503, 429, 200, 404, 307]
    propose_by_link(ws, link, "First")
    for clock[0], posts in [(0, 1), (1, 1), (2, 2), (5, 2), (6, 3)]:
        hook.send_news()
        assert len(chat.posts) == posts
    for text in ("Second", "Third"):
        propose_by_link(ws, link, text)
        hook.send_news()
        hook.send_news()
    assert (len(chat.posts), len(chat.accepted)) == (5, 1)
    assert "answered 404" in caplog.text and not any("secret" in each.message for each in caplog.records)


@pytest.mark.parametrize("url", ["hooks.example", "file:///secret", "http://", "http://[secret", "http://a:b/secret"])
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(vc.VetocoreError, match="--webhook must") as refusal:
        check_webhook_url(url)
    assert "secret" not in str(refusal.value)


def test_a_server_that_was_down_at_the_deadline_announces_as_it_starts(ws, link, chat):
    answer_all(ws, "p1", RANKS)
    ws.moderate("d1", unattended=True, deadline=PAST)
    with hosted(ws.db.path, "d1", "--json", "--language", "de", env={"VETOCORE_WEBHOOK": chat.url}) as (printed, _):
        assert wait_until(chat.events, pause=0.05) and "secret" not in printed
        winner = ws.manage_poll("p1")["winner"]["text"]
        assert winner in httpx2.get(json.loads(printed)["screen_url"], trust_env=False).text
    assert chat.events() == ["result"] and "Runde 1 hat ein Ergebnis." in chat.accepted[0]["text"]
