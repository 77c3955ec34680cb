import html
import re

import pytest
from markdown_it import MarkdownIt
from support import DEMO, HOSTILE, TOWN, finish, run, set_up, two_camps

import vetocore as vc
from vetocore.core.cancelling import Cancellation
from vetocore.deliberation.jobs.starting import adopt


def test_the_report_of_a_file(tmp_path):
    run("report", DEMO, "-o", tmp_path / "r.html")
    page, summary = (tmp_path / "r.html").read_text("utf-8"), run("report", DEMO)
    for text in (page, summary):
        assert "Simulated: a model" in text and "4 voters can block it" in text and "Neighbour" not in text
        assert "40% of the group all prefer these 80%" in text and "ranked pairs" in text
    assert "| 2 | 30% |\n| 3 | 70% |" in summary
    assert not re.search(r"""<script|(src|href)="(?!#|data:)|url\((?!#)|@import""", page)
    assert "Neighbour 1, Neighbour 2" in run("report", DEMO, "--names")


def test_users_text_stays_text(ws):
    texts = [*HOSTILE, "| a | ![x](http://127.0.0.1/x) *b*\n# c", "1. `d`"]
    voters = [voter | {"name": f"<i>{k}</i>"} for k, voter in enumerate(TOWN["voters"])]
    d = ws.find_common_ground(HOSTILE[0], texts, voters)["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": "v1", "critique": "<i>Mine</i>"}])
    report = ws.report(d, names=True)
    for page in (report.html(), MarkdownIt("commonmark").enable("table").render(report.markdown())):
        assert not re.search(r"<(script|i|img|em|a|code)\b", page)
        assert all(" ".join(text.split()) in " ".join(html.unescape(page).split()) for text in texts)
    assert "Mine" not in ws.report(d).html()


def test_charts_for_few_and_many_statements():
    for size in (1, 5, 40):
        ranks = two_camps(9, size).astype(float)
        ranks[0, 0] = float("nan")
        assert vc.make_report(vc.Profile.from_ranks(ranks)).chart().startswith(b"\x89PNG")


def test_a_dated_winner_is_flagged(ws):
    d = ws.find_common_ground("T", TOWN["statements"], TOWN["voters"])["deliberation_id"]
    ws.add_voters(d, ["Late"])
    assert "changed since this was chosen" in run("report", d, "--db", ws.db.path)


def test_a_sampled_runs_report_leads_with_its_guarantee(ws):
    ranks = two_camps(200, 8)
    d = set_up(ws, ranks)
    done = finish(ws, ws.start_run(d, epsilon=0.3, delta=0.1), ranks)
    summary = ws.report(d).markdown()
    assert done["guarantee"] in summary and not re.search("not proved|cannot separate|might", summary)


def test_a_past_rounds_report_stays_as_it_was(ws):
    d = ws.find_common_ground("T", TOWN["statements"], TOWN["voters"], source="model")["deliberation_id"]
    ws.submit_preferences(d, [{"voter_id": "v1", "critique": "No."}], source="model")
    before = ws.report(d).markdown()
    ws.next_round(d)
    ws.add_statements(d, ["Revised"])
    ws.withdraw(d, voter_ids=["v2"])
    assert ws.report(d).markdown() == before
    ws.submit_preferences(d, [{"voter_id": "v1", "ranking": ["Revised"]}], source="person")
    assert ws.report(d, round=1).markdown() == before
    assert re.search("(?s)1 critique, 1 of them simulated.*Round 1:.*simulated by a model", ws.report(d).markdown())


def test_a_report_points_only_to_a_resource_that_shows_the_same(ws):
    d = ws.find_common_ground("T", TOWN["statements"], TOWN["voters"])["deliberation_id"]
    assert ws.export_report(d, "html")["resource"] == f"vetocore://deliberations/{d}/report.html"
    assert "resource" not in ws.export_report(d, round=1) | ws.export_report(d, names=True)


def test_a_report_never_replaces_the_database(tmp_path):
    with vc.Workspace(tmp_path / "w.db", model=None, folders=[tmp_path]) as ws:
        d = ws.find_common_ground("T", TOWN["statements"], TOWN["voters"])["deliberation_id"]
        for name in ("w.db", "w.db-wal"):
            with pytest.raises(vc.VetocoreError, match=r"part of the database\. Choose another `path`\.$"):
                ws.export_report(d, path=name, overwrite=True)


def test_a_file_has_no_rounds():
    assert "Leave out --round" in run("report", DEMO, "--round", 2, code=1)


def test_the_command_prints_a_choice_that_became_a_job(ws):
    d = ws.find_common_ground("T", TOWN["statements"], TOWN["voters"])["deliberation_id"]
    job = adopt(ws, "select_statement", {"deliberation_id": d}, lambda: ws.select_statement(d), Cancellation())[
        "job_id"
    ]
    printed = run("job", job, "--db", ws.db.path)
    assert "s3: Put parking" in printed and f"vetocore report {d}" in printed and "Cost" not in printed
