"""BLT, ABIF, Condorcet's format, Pabulib and cast-vote records."""

import csv
import io
import json
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import HOSTILE, run, spelled

import vetocore as vc
from vetocore import VetocoreError

MISREAD = Path(__file__).parent / "misread"
BLT = """4 2 # a comment
-2
(id 1) 3 1 2 3 4 0
/* a longer
comment */ 2 4 - 1=3 0
0.5 3 0
7 0
0
"A"
"Gone"
"B #2"
"C"
"The ""town"" vote"
"""
ABIF = """# a comment
{"title": "Town"}
=a:[A]
=b:[B, or #2]
=c:[C]
3:a>b=c  # another
2: [B, or #2] > a : {"precinct": 5}
1:c/5,a/0,b/2
4:
"""
CVOTES = """#/Candidates: A ; B ; C
#/Weight Allowed: true
a@example.org, early || A > B = C ^7 * 2 # a comment
C > Stranger > B
/EMPTY/ * 3
"""
PABULIB = """META
key;value
description;Town
vote_type;{}
{}PROJECTS
project_id;cost;name
7;100;A
8;900;"B; b"
9;5;C
VOTES
voter_id;vote;points
1;9,7;5,1
2;8;3
3;9,7;5,1
"""
ESS = """Cast Vote Record,Precinct,Ballot Style,Mayor 1st Choice (1),Mayor 2nd Choice (2),Mayor 3rd Choice (3),Bond
1,N,S1,A (11),undervote,B (12),Yes
2,N,S1,overvote,C,C,No
3,N,S1,Write-in,B,A,No
4,N,S2,,,,Yes
"""
RCTAB = """Source Filepath,CVR Provider,Contest Id,Tabulator Id,Batch Id,Record Id,Precinct,Rank 1,Rank 2,Rank 3
x,ess,1,,,1,,A,undervote,B
x,ess,1,,,2,,"C
A",B,skipped
x,ess,1,,,3,,Undeclared Write-ins,B|C,A
"""
_MAYOR = ",".join(['"Mayor (Number of positions=1, Number of ranks=2)"'] * 8)
DOMINION = f"""Town election,5.10
,,,{_MAYOR},Bond (Vote For=1)
,,,A(1),B(1),C(1),Write-in(1),A(2),B(2),C(2),Write-in(2),Yes
CvrNumber,TabulatorNum,BatchId,,,,,,,,,
="1",1,1,1,0,0,0,0,1,0,0,1
2,1,1,0,1,1,0,1,0,0,0,0
3,1,1,0,0,0,1,0,0,1,0,1
4,1,1,,,,,,,,,1
Redacted and aggregated,,,7,3,2,0,1,1,1,0,9
"""
CASES = {
    "blt": (BLT, {"A>B #2>C": 3, "C>A=B #2": 2, "B #2>A=C": 1}),
    "blt on one line": ("2 1 3 1 2 0 1 2 0 0 A B Title", {"A>B": 3, "B>A": 1}),
    "blt with no zeros": ("2 1\n3 1 2\n1 2\n0\nAna Ash\nBen\nTitle\n", {"Ana Ash>Ben": 3, "Ben>Ana Ash": 1}),
    "blt with parties": ('2 1\n3 1 0\n0\n"A" "Red"\n"B" "Blue"\n"Ward"\n', {"A Red>B Blue": 3}),
    "abif": (ABIF, {"A>B, or #2=C": 3, "B, or #2>A>C": 2, "C>B, or #2>A": 1}),
    "abif ratings": ("2:A/5>B/1\n1:C/3>A/3>B/0\n", {"A>B>C": 2, "C>A>B": 1}),
    "abif with a zero": ("2:A/5>B/0\n1:C/3=A/3\n", {"A>B>C": 2, "A=C>B": 1}),
    "abif with a rating missing": ("2:A/1,B,C/4\n", {"C>A>B": 2}),
    "abif approvals": ("2:A/1\n1:B/1=C/1\n", {"A>B=C": 2, "B=C>A": 1}),
    "abif points": ("2:A*1,B*4\n1:C*5\n", {"B>A>C": 2, "C>A=B": 1}),
    "cvotes": (CVOTES, {"A>B=C": 2, "C>B>A": 1, "A=B=C": 3}),
    "cvotes typed unevenly": ("#/Candidates: Café 1;B\nB > Cafe\u0301\xa01\n", {"B>Café 1": 1}),
    "cvotes, not implicit": ("#/Implicit Ranking: false\n" + CVOTES, {"A>B=C": 2, "C>B": 1}),
    "approval": (PABULIB.format("approval", ""), {"A=C>B; b": 2, "B; b>A=C": 1}),
    "ordinal": (PABULIB.format("ordinal", ""), {"C>A>B; b": 2, "B; b>A=C": 1}),
    "cumulative": (PABULIB.format("cumulative", ""), {"C>A>B; b": 2, "B; b>A=C": 1}),
    "scoring": (PABULIB.format("scoring", "default_score;4\n"), {"C>B; b>A": 2, "A=C>B; b": 1}),
    "es&s": (ESS, {"A>B>C": 1, "C>A=B": 1, "B>A>C": 1}),
    "rctab": (RCTAB, {"A>B>C": 1, "A=C>B": 1, "B=C>A": 1}),
    "dominion through a spreadsheet": (DOMINION.replace(",1,0,", ",1.0,0.0,"), {"A>B>C": 1, "B=C>A": 1, "C>A=B": 1}),
    "dominion": (DOMINION, {"A>B>C": 1, "B=C>A": 1, "C>A=B": 1}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_format_is_known_by_its_content(case):
    text, ballots = CASES[case]
    for content in (text, text.replace("\n", "\r\n").encode("utf-16"), f"```\n{text}\n```"):
        assert spelled(vc.parse_profile(content)) == ballots


@pytest.mark.parametrize(
    "name",
    [
        "ballots.blt",
        "abif_plain.abif",
        "condorcet.cvotes",
        "pabulib.pb",
        "clearballot_grid.csv",
        "cvr_ess_layout_places.csv",
    ],
)
def test_files_that_were_misread(name):
    case = next(each for each in json.loads((MISREAD / "expected.json").read_text()) if each["file"] == name)
    right = [">".join("=".join(tier) for tier in ballot) for ballot in case["right"]["ballots"]]
    for options in ({}, case["options"], {"layout": "order"}):
        for profile in (vc.read_profile(MISREAD / name, **options), vc.parse_profile((MISREAD / name).read_text())):
            assert spelled(profile) == {ballot: right.count(ballot) for ballot in right}


def test_weights_titles_and_what_is_said():
    blt, cvotes = vc.parse_profile(BLT), vc.parse_profile(CVOTES)
    assert (blt.weights, blt.topic) == ((3, 2, Fraction(1, 2)), 'The "town" vote')
    assert (cvotes.weights, cvotes.counts, cvotes.names) == ((14, 1, 3), (2, 1, 3), ())
    unweighted = CVOTES.replace("true", "false")
    assert vc.parse_profile(unweighted).weights == (2, 1, 3)
    for text, words in [
        (
            BLT,
            ["1 withdrawn candidate (Gone)", "7 ballots with no statement", "2 seats", "tie for last", "not say who"],
        ),
        (unweighted, ["Weights (^) are ignored", "(Stranger)"]),
        (CASES["approval"][0], ["Costs and the budget are ignored"]),
        (CASES["abif ratings"][0], ["unrated tie for last", "the order is used"]),
        (ESS, ["On 1 ballot, an overvote", "write-ins on 1 ballot", "1 later place", "1 ballot with no statement"]),
        (ESS.replace("3rd", "4th"), ["no column for rank 3"]),
        (DOMINION, ["1 row with no record number", "share a rank"]),
    ]:
        reading = " ".join(vc.parse_profile(text).reading)
        assert [word for word in words if word not in reading] == []
    assert set(vc.parse_profile(ESS).sources) == {"person"} and set(blt.sources) == {"unstated"}


def test_unlisted_overrides_a_formats_own_way():
    assert spelled(vc.parse_profile(ESS, unlisted="unknown")) == {"A>B": 1, "C": 1, "B>A": 1}
    assert spelled(vc.parse_profile("2:A/5>B/1\n1:C/3>B/0\n", unlisted="unknown")) == {"A>B": 2, "C>B": 1}


def test_a_cast_vote_record_as_a_workbook_with_two_contests():
    book, output = openpyxl.Workbook(), io.BytesIO()
    for k, row in enumerate(csv.reader(io.StringIO(ESS))):
        book.active.append(row + (["Y", "X"] if k else ["Clerk Choice 1", "Clerk Choice 2"]))
    book.save(output)
    with pytest.raises(VetocoreError, match=r"1\. 'Mayor', 2\. 'Clerk'") as refusal:
        vc.parse_profile(output.getvalue())
    mayor, clerk = (vc.parse_profile(output.getvalue(), **options) for options in refusal.value.suggestions)
    assert (spelled(mayor), spelled(clerk)) == (CASES["es&s"][1], {"Y>X": 4})
    assert vc.parse_profile(output.getvalue(), question="clerk").topic == "Clerk"


def test_the_limit_is_on_distinct_ballots(monkeypatch):
    monkeypatch.setattr("vetocore.core.limits.VOTERS", 2)
    assert vc.parse_profile("2 1\n" + "1 1 0\n1 2 0\n" * 50 + '0\n"A"\n"B"\n').counts == (50, 50)
    with pytest.raises(VetocoreError, match="past the limit"):
        vc.parse_profile(BLT)
    monkeypatch.setattr("vetocore.core.limits.FILE_LINES", 4)
    for text in (BLT, ABIF, CVOTES):
        with pytest.raises(VetocoreError, match="limit of 4 lines"):
            vc.parse_profile(text)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.blt", "99999999999 1\n0\n", "past the limit"),
        ("a.blt", BLT.replace("0.5 3", f"{10**12} 3"), "Line 6 counts more than"),
        ("a.blt", BLT.replace("0.5 3 0", "1 3"), "Line 6 does not end in 0"),
        ("a.blt", BLT.replace("0.5 3", "1 5"), "Line 6 ranks 5"),
        ("a.blt", BLT.replace("0.5 3", "1 3 3"), "Line 6 ranks 'B #2' twice"),
        ("a.blt", BLT.replace("0.5 3 0", "0"), "Line 7 holds a ballot after"),
        ("a.blt", BLT.partition("\n0\n")[0], "do not end"),
        ("a.blt", BLT.partition('"B')[0], "2 names follow"),
        ("a.abif", "1:A/1>B/5", "their ratings say otherwise"),
        ("a.abif", "1:A/1,B>C", "rates only some"),
        ("a.abif", "1:A>>B", "Line 1 is not a ballot"),
        ("a.abif", "1:A>B>", "Line 1 is not a ballot"),
        ("a.abif", "=a:[A]\n=a:[B]\n1:a", "Line 2 declares"),
        ("a.abif", "100:", "no ballot"),
        ("a.cvotes", "A < B", "Line 1 is not a vote"),
        ("a.cvotes", "A > B * 8 ^7", "Line 1 is not a vote"),
        ("a.cvotes", "A > /EMPTY/", "Line 1 is not a vote"),
        ("a.cvotes", "A > B > A", "twice"),
        ("a.cvotes", "#/Candidates: A;B\na > B", "case-sensitive"),
        ("a.pb", PABULIB.format("quadratic", ""), "vote_type"),
        ("a.pb", PABULIB.format("approval", "").replace("2;8", "2;6"), "Line 13 votes for '6'"),
        ("a.pb", PABULIB.format("scoring", "").replace("8;3", "8;3,4"), "points for 2"),
        ("a.csv", "Cast Vote Record,Ballot Style,Mayor\n1,S,A\n", "no ranked contest"),
        ("a.csv", ESS.replace("1st", "4th"), "ranks start at 2"),
        ("a.csv", DOMINION.replace("2,1,1,0,1", "2,1,1,0,7"), "Row 6 holds '7'"),
    ],
)
def test_a_bad_file_gets_one_clear_error(name, text, message):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(text, name)


_PIECES = ["", *'\n"[]{}():;,>=#/*^|- 0', "1", "-1", "9" * 5000, "1e9", "nan", "²", "٣"]


@given(
    st.sampled_from([text for text, _ in CASES.values()]),
    st.sampled_from(["", "", "a.blt", "a.abif", "a.cvotes", "a.pb"]),
    st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 9), st.sampled_from(_PIECES)), max_size=3),
)
@settings(max_examples=1000)
def test_a_damaged_file_gives_a_profile_or_a_clear_error(text, name, edits):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    try:
        assert vc.parse_profile(text, name).voter_count > 0
    except VetocoreError as error:
        assert len(str(error)) > 15


@pytest.mark.parametrize("ending", ["blt", "abif"])
@pytest.mark.parametrize("seed", range(10))
def test_a_written_profile_reads_back(tmp_path, ending, seed):
    rng = np.random.default_rng(seed)
    ratings = rng.integers(0, 3, (8, 4)).astype(float)
    if ending == "abif" and seed % 2:
        ratings[:, 1:][rng.random((8, 3)) < 0.3] = np.nan
    make = vc.Profile.from_ratings if seed % 3 else vc.Profile.from_ranks
    profile = make(ratings, rng.integers(1, 5, 8) / 2, texts=[*HOSTILE, "a /* # > = b"], source="model")
    vc.write_profile(profile, tmp_path / f"p.{ending}")
    for back in (vc.read_profile(tmp_path / f"p.{ending}"), vc.parse_profile((tmp_path / f"p.{ending}").read_bytes())):
        assert spelled(back).keys() == {
            ballot.translate(str.maketrans("[]", "()") if ending == "abif" else str.maketrans('"\\', "'/"))
            for ballot in spelled(profile)
        }
        assert np.array_equal(vc.critical_epsilons(back), vc.critical_epsilons(profile))
        assert set(back.sources) == {"model"}


def test_writing_refuses_what_the_format_would_change(tmp_path):
    for profile, ending, message in [
        (vc.Profile.from_ranks([[0, 1, None]]), "blt", "unanswered"),
        (vc.Profile.from_ranks([[0, 1], [None, None]]), "abif", "no answer"),
        (vc.Profile.from_ranks([[0, 1]], mass=[1, 2]), "blt", "mass"),
        (vc.Profile.from_pairs([[("a", "b")]], "abc"), "abif", "pairwise"),
        (vc.Profile.from_ranks([[0, 1]]), "pb", r"\.abif, .*\.blt"),
    ]:
        with pytest.raises(VetocoreError, match=message):
            vc.write_profile(profile, tmp_path / f"p.{ending}")


def test_the_commands_write_every_ending(tmp_path):
    run("import", MISREAD / "ballots.blt")
    for ending in ("blt", "abif", "soc", "json"):
        run("convert", MISREAD / "ballots.blt", tmp_path / f"a.{ending}")
        run("export", "d1", "-o", tmp_path / f"b.{ending}")
        for name in "ab":
            assert spelled(vc.read_profile(tmp_path / f"{name}.{ending}")) == {
                "Park>Pool>Library": 3,
                "Pool>Library>Park": 2,
            }


def test_abif_agrees_with_pref_voting(tmp_path):
    from pref_voting.io.readers import abif_to_profile_with_ties

    rng = np.random.default_rng(0)
    profile = vc.Profile.from_ranks(rng.integers(0, 4, (30, 5)), rng.integers(1, 9, 30), texts="ABCDE")
    vc.write_profile(profile, tmp_path / "p.abif")
    theirs = abif_to_profile_with_ties(str(tmp_path / "p.abif"))
    above = profile.ranks[:, :, None] < profile.ranks[:, None, :]
    support = [[theirs.support(a, b) for b in theirs.candidates] for a in theirs.candidates]
    assert support == np.tensordot(profile.weights, above, 1).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_blt_agrees_with_votelib(tmp_path, seed):
    from votelib.io import blt

    rng = np.random.default_rng(seed)
    votes = {tuple(rng.permutation(list("ABCDE"))[:size].tolist()): size for size in (1, 2, 3, 3, 5)}
    profile = vc.parse_profile(blt.dumps(votes, 1, list("ABCDE"), "Town"), unlisted="unknown")
    assert spelled(profile) == {">".join(ballot): count for ballot, count in votes.items()}
    vc.write_profile(vc.Profile.from_rankings(votes, "ABCDE", votes.values()), tmp_path / "p.blt")
    theirs, *_ = blt.loads((tmp_path / "p.blt").read_text())
    assert {tuple(person.name for person in ballot): count for ballot, count in theirs.items()} == votes


def pairwise_support(profile):
    above = profile.ranks[:, :, None] < profile.ranks[:, None, :]
    support = np.tensordot(profile.weights, above, 1).tolist()
    return {(a, b): support[i][j] for i, a in enumerate(profile.texts) for j, b in enumerate(profile.texts) if a != b}


def support_by_abiftool(text):
    abiflib = pytest.importorskip("abiflib")
    model = abiflib.convert_abif_to_jabmod(text)
    names = model["candidates"]
    counts = abiflib.pairwise_count_dict(model)
    return {(names[a], names[b]): count for a, row in counts.items() for b, count in row.items() if a != b}


@pytest.mark.parametrize("seed", range(20))
def test_abif_agrees_with_abiftool(tmp_path, seed):
    rng = np.random.default_rng(seed)
    lines = [f"={name}:[{name} {name}]" for name in "ABCDE"]
    for count in range(1, 9):
        names = rng.permutation(list("ABCDE"))[: rng.integers(1, 6)]
        ratings = sorted(rng.integers(0, 6, len(names)).tolist(), reverse=True)
        ties = ["=" if a == b and rng.random() < 0.7 else ">" for a, b in pairwise(ratings)]
        signs = [","] * len(ties) if count % 4 == 0 else ties
        marks = names if count % 4 == 1 else [f"{name}/{rating}" for name, rating in zip(names, ratings, strict=True)]
        lines.append(f"{count}:" + "".join(mark + sign for mark, sign in zip(marks, [*signs, ""], strict=True)))
    profile = vc.parse_profile("\n".join(lines), "a.abif")
    assert pairwise_support(profile) == support_by_abiftool("\n".join(lines))
    vc.write_profile(profile, tmp_path / "p.abif")
    assert pairwise_support(profile) == support_by_abiftool((tmp_path / "p.abif").read_text("utf-8"))


@pytest.mark.parametrize(("topic", "source"), [("", "person"), ('The "town" vote', "model")])
def test_other_programs_read_the_names_and_title_of_our_blt(tmp_path, topic, source):
    from votelib.io import blt

    profile = vc.Profile.from_ranks([[0, 1, 2]], texts=['A "green" park', "Pool #2", "Up\\"], source=source)
    vc.write_profile(replace(profile, topic=topic), tmp_path / "p.blt")
    text = (tmp_path / "p.blt").read_text("utf-8")
    _, _, candidates, title = blt.loads(text)
    assert [person.name for person in candidates] == ["A 'green' park", "Pool #2", "Up/"]
    assert title == ("The 'town' vote (preferences from: model)" if topic else "Untitled")
    assert vc.parse_profile(text).topic == title.removesuffix(" (preferences from: model)")
    assert vc.parse_profile(text + "# Preferences from: model\n").sources == ("model",)
