"""Polis, Remesh and All Our Ideas."""

import csv
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import DATA, needs_data, spelled

import vetocore as vc
from vetocore import VetocoreError

MISREAD = Path(__file__).parent / "misread"
_ABOVE = '"Name","Town"\n"Title","Budget"\n"",""\n'
REMESH = {
    "verbatim_map": _ABOVE
    + "Question ID,Question Text,Participant ID,Thought ID,Thought Text\n"
    + "q1,What to build?,p1,a,Park\nq1,What to build?,p2,b,Pool\nq1,What to build?,p9,c,Zoo\n"
    + "q2,What to cut?,p1,d,Tax\nq2,What to cut?,p2,e,Grass\n",
    "binary": _ABOVE
    + "Question ID,Participant ID,Thought ID,Vote,Timestamp\n"
    + "q1,p1,a,Agree,t\nq1,p1,b,Disagree,t\nq1,p2,a,Agree,t\nq1,p2,b,Agree,t\nq2,p1,d,Agree,t\n",
    "preference": _ABOVE
    + "Question ID,Participant ID,Thought A ID,Thought B ID,Vote,Timestamp\n"
    + "q1,p1,a,c,Thought B,t\nq1,p2,a,c,I'm not sure,t\nq1,p3,b,c,I disagree with both,t\nq1,p3,b,c,Thought A,t\n",
}


def preferences(profile):
    """For each voter, every (better, worse) that is known."""
    known = [set() for _ in profile.ranks]
    for j, worse in enumerate(profile.texts):
        for row, better in zip(*np.nonzero(profile.compare(j)[0]), strict=True):
            known[row].add((profile.texts[better], worse))
    return known


@pytest.fixture
def remesh(tmp_path):
    folder = tmp_path / "remesh"
    folder.mkdir()
    for part, text in REMESH.items():
        (folder / f"town_{part}.csv").write_text(text, "utf-8-sig")
    return folder


def test_polis_votes_with_the_sign_of_the_api():
    with pytest.raises(VetocoreError, match="sign looks reversed") as refusal:
        vc.read_profile(MISREAD / "polis_negated")
    (options,) = refusal.value.suggestions
    assert spelled(vc.read_profile(MISREAD / "polis_negated", **options)) == {"More buses>More parking": 3}
    assert spelled(vc.read_profile(MISREAD / "polis_negated", best="high")) == {"More parking>More buses": 3}
    alone = vc.parse_profile((MISREAD / "polis_negated" / "votes.csv").read_text())
    assert "no totals to check" in " ".join(alone.reading)


def test_a_polis_matrix_is_checked_against_its_own_totals():
    matrix = "participant,group-id,n-votes,n-agree,n-disagree,0,1,2\n0,0,3,2,1,{0},{0},{1}\n"
    assert vc.parse_profile(matrix.format(1, -1), best="low").ranks.tolist() == [[0, 0, 2]]
    with pytest.raises(VetocoreError, match="sign looks reversed"):
        vc.parse_profile(matrix.format(-1, 1))


@pytest.mark.parametrize("ignore", ["0", "c0", "I live here"])
def test_polis_without_is_meta(ignore):
    profile = vc.read_profile(MISREAD / "polis_no_meta_column")
    assert spelled(profile) == {"I live here=More buses>More parking": 2, "I live here=More parking>More buses": 1}
    (note,) = [line for line in profile.reading if "is-meta" in line]
    assert "`ignore`" in note and note.endswith("0 ('I live here').")
    assert vc.read_profile(MISREAD / "polis_no_meta_column", ignore=[ignore]).ids == ("c1", "c2")


def test_polis_downloads_with_a_date_and_an_id(tmp_path):
    folder = tmp_path / "downloads"
    folder.mkdir()
    for file in (MISREAD / "polis_negated").iterdir():
        shutil.copy(file, folder / f"2026-01-02-1030-3abc-{file.name}")
    (folder / "2026-01-02-1030-3abc-summary.csv").write_text("topic,Transport\nurl,none\n")
    (folder / "town-votes.csv").write_text("A,B\n1st,2nd\n")
    for path in (folder, folder / "2026-01-02-1030-3abc-votes.csv"):
        profile = vc.read_profile(path, best="low", ignore=["1"])
        assert (profile.texts, profile.topic) == (("More buses",), "Transport")
    shutil.copy(MISREAD / "polis_negated" / "votes.csv", folder / "2026-02-02-0900-9xyz-votes.csv")
    with pytest.raises(VetocoreError, match=r"several exports: .*3abc.*9xyz"):
        vc.read_profile(folder)


@needs_data
@pytest.mark.parametrize("export", ["london.youth.policing", "brexit-consensus"])
def test_real_polis_votes_are_caught_when_negated(export, tmp_path):
    shutil.copy(DATA / "polis" / export / "comments.csv", tmp_path)
    header, *rows = csv.reader((DATA / "polis" / export / "votes.csv").read_text().splitlines())
    negated = [",".join([*row[:-1], str(-int(row[-1]))]) for row in rows]
    (tmp_path / "votes.csv").write_text("\n".join([",".join(header), *negated]))
    with pytest.raises(VetocoreError, match="sign looks reversed"):
        vc.read_profile(tmp_path)
    right = vc.read_profile(DATA / "polis" / export / "votes.csv")
    assert np.array_equal(vc.read_profile(tmp_path, best="low").ratings, right.ratings, equal_nan=True)


def test_all_our_ideas():
    path = MISREAD / "allourideas_votes.csv"
    profile = vc.read_profile(path, best="high")
    assert preferences(profile) == [{("Park", "Pool"), ("Pool", "Library"), ("Park", "Library")}, {("Library", "Park")}]
    assert set(profile.sources) == {"person"} and "1 vote marked as not valid" in " ".join(profile.reading)
    with pytest.raises(VetocoreError, match="Row 5, column 'Valid'"):
        vc.parse_profile(path.read_text().replace("FALSE", "maybe"))
    with pytest.raises(VetocoreError, match="votes file"):
        vc.parse_profile("Wikisurvey ID,Idea ID,Idea Text,Wins,Losses\n1,2,Park,3,4\n")


def test_remesh(remesh):
    with pytest.raises(VetocoreError, match=r"1\. 'What to build\?', 2\. 'What to cut\?'") as refusal:
        vc.read_profile(remesh, source="model")
    assert refusal.value.suggestions == [{"source": "model", "question": "1"}]  # The other holds no preference.
    for profile in (
        vc.read_profile(remesh, question="1"),
        vc.read_profile(remesh / "town_preference.csv", question="build"),
        vc.parse_profile("\ufeff".join(REMESH.values()), question="q1"),
    ):
        assert preferences(profile) == [{("Zoo", "Park"), ("Park", "Pool"), ("Zoo", "Pool")}, set(), {("Pool", "Zoo")}]
        assert np.nan_to_num(profile.ratings).tolist() == [[1, -1, 0], [1, 1, 0], [0, -1, -1]]
        assert [[author.id for author in own] for own in profile.authors] == [["v1"], ["v2"], []]
        assert (profile.topic, set(profile.sources)) == ("What to build?", {"person"})
    with pytest.raises(VetocoreError, match="needs its verbatim_map"):
        vc.parse_profile(REMESH["binary"])


def test_importing_remesh_keeps_its_votes(remesh, ws):
    read = vc.read_profile(remesh, question="1")
    d = ws.import_file(content="".join(REMESH.values()), options={"question": "1"})["deliberation_id"]
    for stored in (ws.profile(d), ws.profile(ws.import_file(content=ws.export(d))["deliberation_id"])):
        assert preferences(stored) == preferences(read)
        assert np.array_equal(stored.ratings, read.ratings, equal_nan=True)


def test_a_sibling_outside_the_allowed_folders_is_refused(remesh, tmp_path):
    (remesh / "town_verbatim_map.csv").rename(tmp_path / "outside.csv")
    (remesh / "town_verbatim_map.csv").symlink_to(tmp_path / "outside.csv")
    with vc.Workspace(tmp_path / "w.db", folders=[remesh]) as ws:
        with pytest.raises(VetocoreError, match="outside the allowed"):
            ws.import_file(".", options={"question": "1"})
        assert "outside the allowed" in ws.import_file(".", preview=True)["refusal"]


@needs_data
def test_the_real_remesh_export():
    with (DATA / "remesh" / "foreign_intervention_binary.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))[9:]
    profile = vc.read_profile(DATA / "remesh", question="Congo")
    own = [row for row in rows if row[0].startswith("674e")]
    assert profile.statement_count == 300 and len(own) == 1485
    given = Counter(f"Participant {row[1]}" for row in own if row[3] == "Agree")
    read = dict(zip(profile.names, (profile.ratings > 0).sum(axis=1), strict=True))
    # "I agree with both" adds two votes, and the whole file has 48 of those.
    assert all(read[name] >= count for name, count in given.items())
    assert sum(read.values()) - given.total() <= 2 * 48
