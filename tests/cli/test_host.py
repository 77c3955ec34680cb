"""`vetocore host`, and the commands that run its rounds. Nothing here listens beyond loopback."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from unittest.mock import MagicMock
from urllib.parse import urljoin

import click
import httpx2
import pytest
from click.testing import CliRunner
from support import ROOT, answer_all, hosted, propose_by_link, run, two_camps

import vetocore as vc
from vetocore.cli import main
from vetocore.cli.output import shell_line
from vetocore.cli.qr import qr_lines
from vetocore.server import network
from vetocore.web.qr import qr_code


@pytest.fixture
def no_server(monkeypatch):
    """The command returns where it would begin to serve."""
    monkeypatch.setattr("vetocore.server.http.serve_pages", lambda *_: None)


def test_it_serves_only_pages_and_goes_on_after_a_restart(tmp_path):
    (tmp_path / "s.txt").write_text("Early\nLate\nCafé hours", "utf-8")
    db, web = tmp_path / "h.db", httpx2.Client(trust_env=False, timeout=60)
    windows = {"PYTHONIOENCODING": "cp1252", "VETOCORE_TOKEN": "x" * 20}
    with web, hosted(db, "Hours ⏰", "--statements", tmp_path / "s.txt", env=windows) as (printed, process):
        join, organiser = re.findall(r"http://\S+", printed)
        base = join.partition("/j/")[0]
        assert printed.startswith(f"Join link: {join}") and "/o/" in organiser and "Only this computer" in printed
        assert "##" in printed and "\\u" not in printed and "d1 has 3 statements" in printed
        assert "People are rating" in web.get(organiser).text
        for path in ("/mcp", "/j/../mcp", "/o/%2e%2e/mcp", "/.well-known/oauth-authorization-server"):
            assert web.post(base + path, json={}, headers={"Authorization": "Bearer " + "x" * 20}).status_code == 404
        if sys.platform != "win32":
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        process.kill()
        process.wait()

        port = base.rpartition(":")[2]
        assert f"vetocore host d1 --port {port} --db " in printed
        with hosted(db, "d1", "--port", port, "--statements", tmp_path / "s.txt", "--json") as (again, _):
            assert json.loads(again)["join_url"] == join
            assert web.get(organiser).status_code == 200
    with vc.Workspace(db, model=None) as ws:
        assert (ws.get_deliberation("d1")["statements"], ws.list_deliberations()["total"]) == (3, 1)
        assert [each["mass"] for each in ws.get_deliberation("d1", "statements")["statements"]] == [1, 1, 1]


def test_a_failed_start_leaves_nothing_behind(no_server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Cannot listen" in run("host", "T", "--port", taken.getsockname()[1], code=1)
    for arguments, cause in [
        (["T", "--statements", "absent.txt"], "Cannot read"),
        (["T", "--column", "x"], "Add --statements"),
        (["T", "--deadline", "soon"], "Cannot read 'soon'"),
        (["T", "--public-url", "vote.example.org"], "plain http"),
        ([" "], "empty"),
        (["T", "--language", "xx"], "language"),
        (["T", "--proposal-length", "3"], "from 20 to"),
        (["T", "--webhook", "nonsense"], "--webhook must"),
        (["--deadline", "1h"], "Give its topic"),
        (["d1"], "no deliberation d1"),
    ]:
        assert cause in run("host", *arguments, "--port", 0, code=1)
    assert run("list", "--json") == {"deliberations": []}


def test_the_links_name_the_address_that_others_reach(no_server, monkeypatch):
    asked = []

    def on_loopback(host, port):
        asked.append(host)
        return socket.create_server(("127.0.0.1", 0))

    monkeypatch.setattr(network, "listen", on_loopback)
    monkeypatch.setattr(network, "lan_address", lambda: "192.168.1.20")
    started = run("host", "T", "--lan", "--json")
    assert started["join_url"].startswith("http://192.168.1.20:")
    keys = {"join_url", "organiser_url", "deliberation_id", "statements", "listening_on", "reach", "again", "notes"}
    assert keys <= started.keys()
    assert run("host", "T", "--host", "0.0.0.0", "--json")["join_url"].startswith("http://192.168.1.20:")
    public = run("host", "T", "--public-url", "https://example.org/town/", "--json")
    assert public["organiser_url"].startswith("https://example.org/town/o/") and "proxy" in public["reach"]
    assert asked == ["192.168.1.20", "0.0.0.0", "127.0.0.1"]
    assert "same network" in network.reach("192.168.1.20", None) and "internet" in network.reach("0.0.0.0", None)


def test_finding_the_address_sends_nothing(monkeypatch):
    made = MagicMock()
    probe = made.return_value.__enter__.return_value
    probe.getsockname.return_value = ("10.0.0.7", 1)
    monkeypatch.setattr(socket, "socket", made)
    assert network.lan_address() == "10.0.0.7"
    assert made.call_args.args[1] == socket.SOCK_DGRAM
    assert [call[0] for call in probe.method_calls] == ["connect", "getsockname"]
    probe.connect.side_effect = OSError
    with pytest.raises(vc.VetocoreError, match="--host"):
        network.lan_address()


@pytest.mark.parametrize("encoding", ["utf-8", "cp437", "cp1252"])
def test_the_terminals_code_has_every_module_and_fits(encoding):
    url = "http://192.168.100.100:8765/j/" + "a" * 22
    lines = [click.unstyle(line) for line in qr_lines(url, encoding)]
    assert max(map(len, lines)) <= 80 and "".join(lines).encode(encoding)
    if encoding == "cp1252":
        rows = [[cell == "#" for cell in line[4:-4:2]] for line in lines[2:-2]]
    else:
        rows = [[cell in dark for cell in line[4:-4]] for line in lines for dark in ("▀█", "▄█")][4:-3]
    assert rows == [list(map(bool, row)) for row in qr_code(url).matrix]


def test_two_rounds_by_command(no_server, tmp_path):
    started = run("host", "Hours", "--port", 0, "--cap", 20, "--json")
    assert "Too few" in run("announce", "d1", code=1) and "Too few" in run("confirm", "d1", code=1)
    assert "s1, s2, s3, s4" in run("add", "d1", "Early", "Late", "Noon", "Never")
    with vc.Workspace(model=None) as ws:
        for k in range(6):
            propose_by_link(ws, started["join_url"], f"Idea \x1b[2J{k}")
        listed = run("proposals", "d1", "--approve", "pr1", "--reject", "pr2", "--merge", "pr3", "--into", "s1")
        assert "pr1 is now s5" in listed and "Waiting: 3 proposals" in listed and "\x1b" not in listed
        assert "s4" in run("withdraw", "d1", "s4") and "s3" in run("merge", "d1", "s2", "s3")
        assert "s3 (merged): Noon" in run("status", "d1", "statements")
        assert "1 Jun 2090, 18:00 UTC+09:00" in run("deadline", "d1", "2090-06-01", "18:00", "Asia/Tokyo")
        assert "closed; 6 joined" in run("links", "d1", "--close")
        assert "Wrote 6 links" in run("links", "d1", "--csv", tmp_path / "links.csv")
        ranks = two_camps(6, 7)
        for poll in ("p1", "p2"):
            answer_all(ws, poll, ranks)
            assert "6 have finished" in run("status", "d1", "--leader")
            assert "vetocore announce d1" in run("confirm", "d1")
            answer_all(ws, poll, ranks)
            assert run("announce", "d1", "--method").count("joining twice") == 1
            assert "0 critiques" in run("status", "d1")
            if poll == "p1":
                assert "s6, s7" in run("next-round", "d1", "--add", "Revised", "--approve", "pr4")
    assert "6 people answered" in run("select", "d1", "--preview")
    # Further down, each round's own claim says again whom it covers.
    assert run("report", "d1").partition("The rounds")[0].count("joining twice") == 1


def test_advice_names_commands_and_never_tools(no_server):
    started = run("host", "Hours", "--port", 0, "--json")
    said = [run("status", "d9", code=1), run("links", "d1", code=1), run("select", "d1", code=1)]
    with vc.Workspace(model=None) as ws:
        for k in range(4):
            propose_by_link(ws, started["join_url"], f"Idea {k}")
        said.append(run("select", "d1", code=1))
        run("add", "d1", "Early", "Late", "Open the library on Sundays", "Open the library on Sundays too", "Never")
        said += [run("select", "d1", code=1), run("poll", "d1"), run("poll", "d1", "--per-person", 3, code=1)]
        answer_all(ws, "p1", two_camps(4, 5))
    said += [run("select", "d1", "--preview"), run("confirm", "d1", "s5"), run("withdraw", "d1", "s5")]
    said.append(run("merge", "d1", "s1", "s2"))
    text = "".join(said).replace("veto_by_consumption", "the rule").replace("accepted_core", "the rule")
    assert not re.findall(r"\b[a-z]+_[a-z_]+\b|\b[Cc]all |the user|`\w+`", text)
    for advice in ("`vetocore list`", "`vetocore add`", "`vetocore announce`", "`vetocore confirm`", "add --undo"):
        assert advice in text


def test_the_next_step_can_be_taken_and_keeps_to_the_same_database(no_server, tmp_path):
    db = ["--db", str(tmp_path / "the  club.db")]
    started = run("host", "Hours", "--port", 0, "--json", *db)
    said = [run("status", "d1", *db)]
    assert "vetocore add d1" in said[0] and "confirm" not in said[0]
    run("add", "d1", "Early", "Late", "Noon", *db)
    with vc.Workspace(db[1], model=None) as ws:
        for k in range(4):
            propose_by_link(ws, started["join_url"], f"Idea {k}")
        answer_all(ws, "p1", two_camps(4, 3))
    said += [run(command, "d1", *db) for command in ("poll", "status", "confirm", "status", "announce", "status")]
    steps = re.findall(r": vetocore (\S+) (.*)", "".join(said))
    assert {name for name, _ in steps} - {"confirm"} == {"add", "proposals", "announce", "report", "next-round"}
    assert all(rest.endswith(shell_line(db)) for _, rest in steps)


def test_repeating_the_command_offers_to_resume(no_server, monkeypatch):
    def host(*flags, typed=None):
        result = CliRunner().invoke(main, ["host", "Hours", "--port", "0", *flags], input=typed)
        return re.search(r"(d\d) has 0 statements", result.output)[1], result.output

    assert host("--resume")[0] == host("--resume")[0] == "d1"
    second, said = host()
    assert second == "d2" and "give d1 as the topic" in said
    monkeypatch.setattr("vetocore.cli.hosting.is_interactive", lambda: True)
    resumed, said = host(typed="\n")
    assert resumed == "d2" and "Go on with it? [Y/n]" in said
    assert host(typed="n\n")[0] == "d3" and host("--new")[0] == "d4"


def test_repeating_the_command_does_not_put_off_the_deadline(no_server):
    def deadline():
        return run("status", "d1", "--json")["deadline"]

    command = ("host", "Hours", "--port", 0, "--unattended", "--resume", "--deadline")
    run(*command, "3d")
    run("deadline", "d1", "2020-01-01 12:00")
    said = " ".join(run(*command, "3d").split())
    assert deadline()["passed"] and "keeps its deadline" in said and "announced now" in said
    run(*command, "2090-01-01 12:00")
    assert deadline()["at"].startswith("2090")
    run("host", "d1", "--port", 0, "--deadline", "3d")
    assert not deadline()["at"].startswith("2090")


def test_what_a_hosted_deliberation_starts_with_and_keeps(no_server):
    def stored():
        with vc.Workspace(model=None) as ws, ws.db.read() as tx:
            row = tx.deliberations.get(1)
            return row.rule, tx.polls.open_in(1).one_visit, row.unattended, row.language, row.proposal_length

    assert "abusive" in run("host", "Hours", "--port", 0, "--unattended", "--deadline", "3d", "--language", "de")
    run("host", "d1", "--port", 0)
    assert stored() == ("accepted_core", True, True, "de", 280) and "is announced then" in run("status", "d1")
    run("host", "d1", "--port", 0, "--attended", "--proposal-length", 0)
    assert stored() == ("accepted_core", True, False, "de", None)
    assert run("deadline", "d1", "--unattended", "--json")["unattended"]


def test_the_manuals_service_comes_back_with_the_same_links(tmp_path):
    (unit,) = re.findall(r"(?ms)^```ini\n(.*?)^```", (ROOT / "docs" / "hosting.md").read_text("utf-8"))
    program, *arguments = re.search(r"ExecStart=(.*)", unit)[1].split()
    if shutil.which("systemd-analyze"):
        (tmp_path / "vetocore.service").write_text(unit.replace(program, sys.executable), "utf-8")
        checked = subprocess.run(["systemd-analyze", "verify", tmp_path / "vetocore.service"], capture_output=True)
        assert checked.returncode == 0 and b"vetocore.service" not in checked.stderr, checked.stderr
    assert arguments[0] == "host" and "Restart=always" in unit
    arguments, public = [each.replace("%h", str(tmp_path)) for each in arguments[1:]], "https://vote.example.org"
    organiser = None
    for _ in range(2):  # Leaving the block kills the server.
        with hosted(tmp_path / "town.db", *arguments) as (printed, _):
            # Requests go to loopback, with the headers that a tunnel passes on.
            local, headers = re.search(r"http://[\d.]+:\d+", printed)[0], {"Host": public[8:], "Origin": public}
            with httpx2.Client(base_url=local, headers=headers, trust_env=False, timeout=60) as web:
                start = re.search(rf"{public}(/o/start/\S+)", printed)[1]
                organiser = organiser or urljoin(start, web.post(start, data={"topic": "Hours"}).headers["location"])
                assert f"{public}/j/" in web.get(organiser).text and "Hours" in web.get(start).text
