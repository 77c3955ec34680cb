"""What was released keeps working. The files of each format in compat/ are never rewritten."""

import json
import shutil

import pytest
import snapshots
import tour
from support import ROOT

import vetocore
from vetocore.cli import main
from vetocore.deliberation.hosting import links
from vetocore.deliberation.hosting.joining import join, token_for_code
from vetocore.deliberation.participants import ballot_page
from vetocore.tools import TOOLS

COMPAT = ROOT / "tests" / "compat"
EXPECTED = json.loads((COMPAT / "format1-expected.json").read_text("utf-8"))
EXPECTED_2 = json.loads((COMPAT / "format2-expected.json").read_text("utf-8"))
EXPECTED_3 = json.loads((COMPAT / "format3-expected.json").read_text("utf-8"))


def holds(new, old):
    """Whether everything in `old` is in `new`, which may have gained fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old


def test_no_caller_is_broken():
    released = json.loads(snapshots.SNAPSHOT.read_text())
    assert list(snapshots.breaks(released, snapshots.interface())) == []
    assert list(snapshots.breaks({"a": {}, "required": []}, {"required": ["b"]})) == [
        "/b is now required",
        "/a is gone",
    ]


def test_no_result_loses_a_key():
    released, current = json.loads(snapshots.RESULT_KEYS.read_text()), tour.result_keys()
    assert list(snapshots.breaks(released, current)) == []
    assert current == released, "Run: python tests/snapshots.py"
    assert {case.partition(":")[0] for case in current["tools"]} == set(TOOLS)
    with_json = {name for name, command in main.commands.items() if any("--json" in p.opts for p in command.params)}
    # `host` never returns, so the tests that start it hold its keys.
    assert {line.split()[0] for line in current["commands"]} == with_json - {"host"}


@pytest.mark.parametrize("stored_as", ["database", "export"])
def test_format_1_opens_whole(tmp_path, open_ws, stored_as):
    if stored_as == "database":
        shutil.copy(COMPAT / "format1.db", tmp_path / "model.db")
    ws = open_ws()
    if stored_as == "export":
        ws.import_file(COMPAT / "format1.json")
    assert holds(json.loads(ws.export("d1")), json.loads((COMPAT / "format1.json").read_text("utf-8")))
    assert ws.report("d1", round=1).winner.id == EXPECTED["first_winner"]
    step = ws.next_query("r1")
    assert holds(step, EXPECTED["open_question"])
    while step["status"] == "asking":
        step = ws.answer_query(step["query_id"], min(step["statement_ids"]))
    assert step["winner"]["id"] == EXPECTED["second_winner"]


def test_format_1_links_and_jobs_go_on(tmp_path, open_ws, mock):
    shutil.copy(COMPAT / "format1.db", tmp_path / "model.db")
    ws = open_ws()
    assert ballot_page.view(ws, EXPECTED["token"]).name == "Shopkeeper 1"
    result = ws.manage_job("j1", "resume")
    assert result["sources"] == {"model": 3} and result["cost"]["calls"] == 3 + len(mock.requests)


@pytest.mark.parametrize("stored_as", ["database", "export"])
def test_format_2_opens_whole(tmp_path, open_ws, stored_as):
    """A hosted group in its second round: a closed poll and an open one, a merge, proposals and a deadline."""
    if stored_as == "database":
        shutil.copy(COMPAT / "format2.db", tmp_path / "model.db")
    ws = open_ws()
    if stored_as == "export":
        ws.import_file(COMPAT / "format2.json")
    assert holds(json.loads(ws.export("d1")), json.loads((COMPAT / "format2.json").read_text("utf-8")))
    assert holds(ws.manage_poll("p1"), EXPECTED_2["first_poll"])
    assert ws.report("d1", round=1).winner.id == EXPECTED_2["first_poll"]["winner"]["id"]
    assert [proposal["text"] for proposal in ws.moderate("d1")["proposals"]] == ["Hold a weekly market."]
    assert holds(ws.poll_questions("p2", ["v6"])["questions"][0], EXPECTED_2["open_question"])
    while questions := ws.poll_questions("p2", ["v6", "v7"])["questions"]:
        ratings = {"s2": 1, "s3": 4, "s6": 4, "s8": 5}
        answers = [{"question_id": q["question_id"], "rating": ratings[q["statement_ids"][0]]} for q in questions]
        ws.answer_poll("p2", answers, source="person")
    closed = ws.manage_poll("p2", "close")
    assert (closed["winner"]["id"], closed["sources"]) == (EXPECTED_2["second_winner"], {"person": 7})


def test_format_2_links_and_jobs_go_on(tmp_path, open_ws, mock):
    shutil.copy(COMPAT / "format2.db", tmp_path / "model.db")
    ws = open_ws()
    assert ballot_page.view(ws, EXPECTED_2["token"]).name == "Neighbour 4"
    assert ballot_page.view(ws, join(ws, EXPECTED_2["join_token"], "Latecomer")).name == "Latecomer"
    with ws.db.read() as tx:
        assert links.open_organiser_link(tx, EXPECTED_2["organiser_token"]).id == 1
    result = ws.manage_job("j1", "resume")
    assert result["sources"] == {"model": 3} and result["cost"]["calls"] == 3 + len(mock.requests)


@pytest.mark.parametrize("stored_as", ["database", "export"])
def test_format_3_opens_whole(tmp_path, open_ws, stored_as):
    """An unattended group in its second round: a divided result, a skip, a stance, a mediation, and an open poll."""
    if stored_as == "database":
        shutil.copy(COMPAT / "format3.db", tmp_path / "model.db")
    ws = open_ws()
    if stored_as == "export":
        ws.import_file(COMPAT / "format3.json")
    assert holds(json.loads(ws.export("d1")), json.loads((COMPAT / "format3.json").read_text("utf-8")))
    assert holds(ws.manage_poll("p1"), EXPECTED_3["first_poll"])
    assert ws.manage_poll("p1", language="fr")["headline"] != ws.manage_poll("p1", language="en")["headline"]
    assert holds(ws.mediation_status("d1").result["finalists"], EXPECTED_3["finalists"])
    assert holds(ws.poll_questions("p2", ["v8"])["questions"][0], EXPECTED_3["open_question"])
    ratings = {"s1": 1, "s4": 4, "s5": 4, "s6": 2, "s7": 2}
    ws.answer_poll("p2", [{"voter_id": voter, "ratings": ratings} for voter in ("v8", "v9")], source="person")
    closed = ws.manage_poll("p2", "close")
    assert (closed["winner"]["id"], closed["verdict"]) == (EXPECTED_3["second_winner"], "common_ground")


def test_format_3_links_mediations_and_jobs_go_on(tmp_path, open_ws, mock):
    shutil.copy(COMPAT / "format3.db", tmp_path / "model.db")
    with vetocore.Workspace(tmp_path / "model.db", model=None) as assisted:
        step = assisted.mediate("d2")
        assert holds(step["brief"], EXPECTED_3["open_brief"])
        judged = [{"id": each["id"], "accept": [85, 85, 85]} for each in step["brief"]["judge"]]
        assert assisted.mediate("d2", reply=judged)["verdict"] == "common_ground"
    ws = open_ws()
    page = ballot_page.view(ws, EXPECTED_3["token"])
    assert (page.name, page.language) == ("Neighbour 4", "de")
    with ws.db.read() as tx:
        assert token_for_code(tx, EXPECTED_3["code"]) == EXPECTED_3["join_token"]
    result = ws.manage_job("j1", "resume")
    assert result["status"] == "done" and result["cost"]["calls"] == 10 + len(mock.requests)


def ranked_by_four(ws, statements):
    d = ws.create_deliberation("T")["deliberation_id"]
    ws.add_voters(d, ["A", "B", "C", "D"])
    ws.add_statements(d, statements)
    ws.submit_preferences(d, [{"voter_id": name, "ranking": ["s1", "s2"]} for name in "ABCD"], source="person")
    return d


@pytest.mark.parametrize("mass", ["uniform", "authors"])
@pytest.mark.parametrize("format", ["preflib", "blt", "abif"])
def test_ballots_export_where_only_the_winners_mass_is_equal(ws, mass, format):
    d = ranked_by_four(ws, [{"text": "a", "author": "v1", "mass": 2}, {"text": "b", "author": "v2"}])
    ws.select_statement(d, mass=mass)
    assert ws.import_file(content=ws.export(d, format))["voters"] == 4


def test_an_exported_round_keeps_the_keys_of_format_2(ws):
    d = ranked_by_four(ws, ["a", "b"])
    chosen, exported = ws.select_statement(d), ws.export(d)
    (row,) = json.loads(exported)["record"]["rounds"]
    for key in ("winner", "summary", "guarantee", "covers", "sources", "majority_pick"):
        assert row["result"][key] == chosen[key]
    assert ws.export(ws.import_file(content=exported)["deliberation_id"]) == exported


def test_a_runs_winner_is_explained_with_its_groups(ws):
    d = ws.create_deliberation("T")["deliberation_id"]
    ws.add_voters(d, list("ABCDEF"))
    ws.add_statements(d, list("abcde"))
    step = ws.start_run(d, epsilon=0.5, delta=0.3)
    while step["status"] == "asking":
        step = ws.answer_query(step["query_id"], min(step["statement_ids"]), "person")
    explained = ws.explain_statement(d)
    assert [group["name"] for group in explained["groups"]] == ["Everyone"]
    assert "chance of being wrong" not in explained["summary"]  # Its bound is too loose to be stated.
