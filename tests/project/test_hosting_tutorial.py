"""docs/tutorial-hosting.md shows what its commands really print. The server listens on loopback only."""

import re
import shlex
import socket

import twelve_people as story
from support import ROOT, run

import vetocore as vc
from vetocore.deliberation.hosting.joining import join
from vetocore.deliberation.hosting.unattended import announce_at_deadline, overdue
from vetocore.deliberation.participants.ballot_form import save
from vetocore.deliberation.participants.ballot_page import view
from vetocore.deliberation.polls.fitting import refit
from vetocore.server import network


def comparable(text):
    """Without what differs from run to run, or with the terminal: tokens, ports, dates, the QR code and line breaks."""
    text = re.sub(r"(?m)^([ ▀▄█]+|\[a QR code\])$| --port \d+|(?<=1\.20):\d+", "", text)
    return " ".join(re.sub(r"(?<=/[jo]/)\S+|(?<=Deadline: ).*?(?=\(in 3 days|ago\))", "", text).split())


def visit(ws, join_url, name):
    """As `twelve_people.visit`, without a browser."""
    link = join(ws, join_url.rpartition("/")[2], name)
    for proposal in (None, story.PROPOSALS.get(name)):
        if proposal:
            save(ws, link, {"proposal": proposal})
        while (step := view(ws, link).now.step).question:
            ratings = {each.number: story.rating(name, each.text) for each in step.statements}
            answer = min(ratings, key=ratings.get) if step.question.leader else ratings[step.question.statement]
            save(ws, link, {"answer": f"{step.question.id}:{answer}"})
            refit(ws, step.poll)  # People are slower than any fit.


def test_the_tutorial_shows_real_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("vetocore.server.http.serve_pages", lambda *_: None)
    monkeypatch.setattr(network, "listen", lambda *_: socket.create_server(("127.0.0.1", 0)))
    monkeypatch.setattr(network, "lan_address", lambda: "192.168.1.20")
    monkeypatch.setattr(network, "reach", lambda _, url, reach=network.reach: reach("192.168.1.20", url))
    page = (ROOT / "docs" / "tutorial-hosting.md").read_text("utf-8")
    start, during, *afterwards = re.findall(r"(?ms)^```console\n\$ vetocore (.*?)\n(.*?)^```", page)

    def check(command, shown):
        printed = run(*shlex.split(command))
        assert comparable(printed) == comparable(shown), printed
        return printed

    join_url = re.search(r"http://\S+", check(*start))[0]
    with vc.Workspace("town.db", model=None) as ws:
        for name in story.NAMES:
            visit(ws, join_url, name)
        check(*during)
        story.let_the_days_pass(ws)
        announce_at_deadline(ws, *overdue(ws))
    assert afterwards
    for each in afterwards:
        check(*each)
