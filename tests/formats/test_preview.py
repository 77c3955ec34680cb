"""Previews, the example ballot, refusals as complete calls, and formats that are only named."""

import gzip
import io
import json
import re
import shlex
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
from support import ROOT, run, spelled

import vetocore as vc
from vetocore import VetocoreError
from vetocore.formats.example import example_ballot

TABLE = "Name,Email,Park,Pool,Library\nAna,ana@example.org,1st,2nd,3rd\nBen,ben@example.org,3rd,1st,2nd\n"
EXAMPLE = "Example: the first ballot likes 'Park' best, then 'Pool', and 'Library' least."
CONTESTS = "Cast Vote Record,Mayor Choice 1,Mayor Choice 2,Clerk Choice 1,Clerk Choice 2\n1,A,B,Y,X\n2,A,no one,Y,X\n"


def test_a_preview_stores_nothing(ws):
    preview = ws.import_file(content=TABLE, preview=True)
    assert ws.list_deliberations()["deliberations"] == [] and "deliberation_id" not in preview
    assert [column["heading"] for column in preview["columns"]] == ["Name", "Email", "Park", "Pool", "Library"]
    assert preview["columns"][2]["samples"] == ["1st", "3rd"] and "example.org" not in json.dumps(preview)
    assert EXAMPLE in preview["reading"] and preview["reading"] == ws.import_file(content=TABLE)["reading"]


def test_a_refusal_gives_whole_options_to_the_tool(ws):
    preview = ws.import_file(content=CONTESTS, options={"blank": ["no one"]}, preview=True)
    assert "several ranked contests" in preview["refusal"] and len(preview["columns"]) == 5
    with pytest.raises(VetocoreError) as refusal:
        ws.import_file(content=CONTESTS, options={"blank": ["no one"]})
    offered = [json.loads(text) for text in re.findall(r"options=(\{.*?\})", str(refusal.value))]
    assert offered == [suggestion["options"] for suggestion in preview["suggestions"]]
    imported = [ws.import_file(content=CONTESTS, options=options)["deliberation_id"] for options in offered]
    assert [spelled(ws.profile(d)) for d in imported] == [{"A>B": 2}, {"Y>X": 2}]


def test_a_refusal_gives_whole_flags_to_the_command(tmp_path):
    path = tmp_path / "two contests.csv"
    path.write_text(CONTESTS)
    assert "--blank 'no one' --question 2" in run("score", path, "--blank", "no one", code=1)
    first, second = re.findall(r"(?m)^vetocore (.*)", run("inspect", path, "--blank", "no one"))
    assert "likes 'A' best, and 'B' least" in run(*shlex.split(first))
    assert run(*shlex.split(second), "--json")["first_statements"] == ["Y", "X"]


def test_text_that_is_refused_shows_its_first_lines(tmp_path):
    (tmp_path / "a.txt").write_text("ana@example.org: A > B\nBen: \x1b[2JB >\n")
    assert run("inspect", tmp_path / "a.txt", "--json")["first_lines"][0] == "…@… A > B"
    assert "\x1b" not in run("inspect", tmp_path / "a.txt")


def test_the_example_shows_a_difference():
    long = ["The council should, after hearing everyone in the town, build a " + end for end in ("park", "pool")]
    for profile, words in [
        (vc.Profile.from_ranks([[0, 0], [1, 0]], texts="AB"), "with a preference likes 'B' best, and 'A' least."),
        (vc.Profile.from_ranks([[0, None, 1, 1]], texts="ABCD"), "likes 'A' best, and 'C' and 'D' (tied) least."),
        (vc.Profile.from_ranks([range(7)], texts="ABCDEFG"), "then 'C', then 3 more, and 'G' least."),
        (vc.Profile.from_ranks([[0] + [1] * 6], texts="ABCDEFG"), "and 'B', 'C' and 4 others (tied) least."),
        (vc.Profile.from_pairs([[("A", "B"), ("B", "A")], [("C", "A")]], "ABC"), "preference prefers 'C' to 'A'."),
        (vc.Profile.from_ranks([[0, 0]]), "no ballot prefers one statement to another."),
        (vc.Profile.from_ranks([[0, 1]], texts=long), "…he town, build a pool' least."),
    ]:
        assert example_ballot(profile).endswith(words)


def test_one_persons_ballot_is_neither_stored_nor_in_an_anonymous_report(ws):
    d = ws.import_file(content=TABLE)["deliberation_id"]
    profile = vc.parse_profile(TABLE)
    for text in (ws.export(d), ws.export(d, "html", names=True), vc.make_report(profile).html()):
        assert "Layout" in text and "first ballot" not in text
    assert "first ballot" in vc.make_report(profile, names=True).html()


def test_only_our_own_json_keeps_an_address_as_a_name():
    assert vc.parse_profile("Ana (ana@example.org): A > B\nBen: B > A").names == ("Voter 1", "Ben")
    document = {"statements": ["A"], "voters": [{"name": "ana@example.org", "ranking": ["A"]}]}
    assert vc.parse_profile(json.dumps(document)).names == ("ana@example.org",)


def zipped(*members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for member in members:
            archive.writestr(member, "x")
    return output.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE t (a)")
        return connection.serialize()


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"$FL2@(#) IBM SPSS STATISTICS\x00", "SPSS"),
        (b"<stata_dta><header><release>118", "Stata"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old or password-protected Excel"),
        ("%PDF-1.7\n", "PDF"),
        (database(), "SQLite"),
        (gzip.compress(b"A,B\n1,2", mtime=0), "archive.*Unpack"),
        (zipped("votes.csv"), "zip archive.*Unpack"),
        (zipped("mimetype", "content.xml"), "ODS.*xlsx or CSV"),
        (zipped("[Content_Types].xml", "word/document.xml"), "Word"),
        (zipped("Index/Document.iwa"), "Numbers"),
        ('{"CVR": [{"@type": "CVR.CVR"}]}', "NIST.*RCTab"),
        ('{"Version": "5", "Sessions": [{"TabulatorId": 1}]}', "Dominion.*RCTab"),
        ("<!DOCTYPE html>\n<html><p>a > b", "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) and value[0].isalpha() else "",
)
def test_a_format_that_is_not_read_is_named(content, what):
    with pytest.raises(VetocoreError, match=f"This is .*{what}"):
        vc.parse_profile(content, "export.csv")


def test_the_manual_shows_real_output(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    shown = re.findall(r"(?ms)^```console\n\$ vetocore ([^\n]*)\n(.*?)^```", page)
    assert shown and (ROOT / "examples" / "ranks.csv").read_text() in page
    for command, output in shown:
        assert run(*shlex.split(command)).split() == output.split()
