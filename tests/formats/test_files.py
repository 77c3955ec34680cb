import base64
import csv
import io
import json
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, DEMO, HOSTILE, needs_data, run

import vetocore as vc
from vetocore import VetocoreError

NAMES = ["Café", "Park", "Road"]
EXPECTED = [[0, 1, 2], [2, 0, 1], [1, 2, 0]]
TABLES = {
    "ranks": "Name,Café,Park,Road\nA,1,2,3\nB,3,1,2\nC,2,3,1\n",
    "ordinals": "Timestamp,Café,Park,Road\n1/2/26 9:00,1st,2nd,3rd\n1/2/26 9:01,3rd,1st,2nd\n1/2/26 9:02,2nd,3rd,1st\n",
    "words": (
        "Name,Café,Park,Road\nA,Strongly agree,Agree,Neutral\nB,Strongly disagree,Agree,Disagree\nC,Somewhat "
        "agree,Disagree,Agree\n"
    ),
    "ratings": "Name,Rate it [Café],Rate it [Park],Rate it [Road]\nA,4.5,4.25,1\nB,0,10,9.5\nC,2,1,3\n",
    "places": (
        "Email,1st choice,2nd choice,3rd "
        "choice\na@example.org,Café,Park,Road\nb@example.org,Park,Road,Café\nc@example.org,Road,Café,\n"
    ),
    "order": "ID,Ranking\n1,Café;Park;Road;\n2,Park;Road;Café;\n3,Road;Café;Park;\n",
    "arrows": "Ranking\nCafé > Park > Road\nPark > Road > Café\nRoad > Café > Park\n",
    "long": "voter,statement,rank\nA,Café,1\nA,Park,2\nA,Road,3\n"
    "B,Park,1\nB,Road,2\nB,Café,3\nC,Road,1\nC,Café,2\nC,Park,3\n",
    "pairs": "voter,winner,loser\nA,Café,Park\nA,Park,Road\nB,Park,Road\nB,Road,Café\nC,Road,Café\nC,Café,Park\n",
    "sides": "voter,a,b,winner\nA,Café,Park,Café\nA,Road,Park,b\nB,Park,Road,a\n"
    "B,Road,Café,Road\nC,Road,Café,Road\nC,Café,Park,Café\n",
}
SOC = (
    "# DATA TYPE: soc\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 3\n"
    + "".join(f"# ALTERNATIVE NAME {k}: {name}\n" for k, name in enumerate(NAMES, 1))
    + "1: 1,2,3\n1: 2,3,1\n1: 3,1,2\n"
)


def rewritten(text, change=str, **dialect):
    output = io.StringIO()
    csv.writer(output, **dialect).writerows([change(cell) for cell in row] for row in csv.reader(io.StringIO(text)))
    return output.getvalue()


def workbook(text):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book.save(output)
    return output.getvalue()


FORMS = {
    "clean": str,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "tabs": lambda text: rewritten(text, delimiter="\t"),
    "decimal commas": lambda text: rewritten(
        text, lambda c: c.replace(".", ",") if c[:1].isdigit() else c, delimiter=";"
    ),
    "upper case": str.upper,
    "spaces": lambda text: rewritten(text, lambda cell: f" {cell}\xa0"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "xlsx": workbook,
    "pasted from a chat": lambda text: f"```csv\n{text}```\n",
}


def check(profile):
    assert [text.casefold() for text in profile.texts] == [name.casefold() for name in NAMES]
    assert profile.ranks.tolist() == EXPECTED and profile.reading[0] == "Read 3 voters and 3 statements."


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", TABLES)
def test_every_layout_in_every_form(layout, form):
    check(vc.parse_profile(FORMS[form](TABLES[layout])))


@pytest.mark.parametrize("layout", TABLES)
def test_a_title_above_the_header(layout):
    profile = vc.parse_profile("Town survey\n\n" + TABLES[layout])
    check(profile)
    assert "above the header" in " ".join(profile.reading)


@pytest.mark.parametrize("form", ["clean", "bom", "utf16", "windows", "upper case", "empty rows"])
def test_preflib_in_every_form(form):
    check(vc.parse_profile(FORMS[form](SOC)))


@pytest.mark.parametrize(
    ("content", "message", "options", "ranks"),
    [
        ("Name,A,B\nx,5,3\ny,2,2", "Set `best`", {"best": "high"}, [[0, 1], [0, 0]]),
        ("Rank them (5 = best) [A],Rank them (5 = best) [B]\n1,2", "Set `best`", {"best": "high"}, [[1, 0]]),
        ("P [A],P [B],Q [A],Q [B]\n1st,2nd,2nd,1st", "several questions: 1. 'P', 2. 'Q'", {"question": "q"}, [[1, 0]]),
        ("1st choice,2nd choice\nA,B\nB,b", "Row 3 ranks 'b' twice", {"twice": "first"}, [[0, 1], [1, 0]]),
        ("id,Likes\n1,A;B\n2,A;C\n3,B;C", "ticked boxes", {"layout": "order"}, [[0, 1, 2], [0, 2, 1], [2, 0, 1]]),
        ("Name,Choice 1,Choice 2\nx,2,1", "Set `layout`", {"layout": "wide"}, [[1, 0]]),
        ("Name,A,B,C\nx,1,2,1\ny,2,1,oops", "Row 3, column 'C' holds 'oops'", {"ignore": ["C"]}, [[0, 1], [1, 0]]),
        (SOC.replace("2,3,1", "2,3"), "Line 8 ranks 2 of 3", {"unlisted": "last"}, EXPECTED),
        (SOC.replace("2,3,1", "2,3,2,1"), "Line 8 ranks 2 twice", {"twice": "first"}, EXPECTED),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, options, ranks):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(content)
    assert vc.parse_profile(content, **options).ranks.tolist() == ranks


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no answers"),
        ("1,2,3\n3,2,1\n", "Add a header"),
        ('Name,A,B\nx,1,2\ny,"2,1\n', "Row 3 is malformed"),
        ("Name,A,B\nx,1,2\ny,2,1,3\n", "Row 3 has 4 cells"),
        ("Name,A,B,weight\nx,1,2,-1\n", "Row 2: the weight"),
        ("Name,A,B,weight\nx,1,2,NaN\n", "Row 2: the weight"),
        ("Name;Score A;Score B\nx;1,234;999\n", "decimal or thousands"),
        (SOC.replace("1: 2,3,1", "1: 2,3 1"), "Line 8 is not a ballot"),
        (SOC.replace("1: 2,3,1", "1: 2,3,4"), "Line 8 ranks 4"),
        (SOC.replace("1: 2,3,1", f"{10**20}: 2,3,1"), "Line 8 counts more than"),
        (SOC.replace("1: 2,3,1\n", ""), "add up to 2"),
        (SOC.replace("ALTERNATIVES: 3", "ALTERNATIVES: 99999999999"), "past the limit"),
        ('{"a":' + "[" * 100_000, "nested"),
        ('{"version": 99}', "newer vetocore"),
        ('{"statements": ["a"], "voters": [{"rankign": []}]}', "Did you mean `ranking`"),
        ('{"statements": ["a"], "voters": [{"weight": NaN}]}', "weight"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
    ],
)
def test_a_bad_file_gets_one_clear_error(content, message):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(content)


def test_a_workbook_that_unpacks_too_far(monkeypatch):
    monkeypatch.setattr("vetocore.core.limits.UNPACKED_BYTES", 100_000)
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 200_000)
    with pytest.raises(VetocoreError, match="unpacks to more than"):
        vc.parse_profile(output.getvalue())


def test_spellings_and_code_pages():
    mixed = "1st,2nd\nCafé,Über\nüber.,café\n".encode() + "Café,Cafe\n".encode("cp1252")
    profile = vc.parse_profile(mixed)
    assert profile.texts == ("Café", "Über", "Cafe") and "Kept apart" in " ".join(profile.reading)
    russian = ("Построить новый парк", "Отремонтировать старую дорогу")
    assert vc.parse_profile(f"{russian[0]};{russian[1]}\n1;2\n".encode("cp1251")).texts == russian


def test_qualtrics_headers_under_a_title():
    lines = [
        "Survey",
        "StartDate,EndDate,ResponseId,Q1_1,Q1_2",
        "StartDate,EndDate,ResponseId,Rank these - A,Rank these - B",
    ]
    profile = vc.parse_profile(
        "\n".join([*lines, ",".join(["{ImportId}"] * 5), "1/1/26,1/1/26,R_1,2,1", "1/1/26,1/1/26,R_2,-99,1"])
    )
    assert (profile.texts, profile.ranks.tolist()) == (("A", "B"), [[1, 0], [1, 0]])


def test_blank_ranks_are_last_and_blank_ratings_unanswered():
    assert vc.parse_profile("A,B,C\n1st,,").ranks.tolist() == [[0, 1, 1]]
    assert vc.parse_profile("A,B,C\nagree,,disagree\nagree,agree,N/A").ranks.tolist() == [[0, -1, 1], [0, 0, -1]]


def test_polis(tmp_path):
    (tmp_path / "comments.csv").write_text("comment-id,moderated,comment-body\n0,1,Yes\n1,-1,Spam\n2,0,No\n3,1,Late\n")
    (tmp_path / "votes.csv").write_text(
        "timestamp,comment-id,voter-id,vote\n9,0,0,1\n1,0,0,-1\n2,2,0,0\n3,1,0,1\n4,2,1,1\n"
    )
    profile = vc.read_profile(tmp_path)
    assert (profile.texts, profile.ranks.tolist()) == (("Yes", "No"), [[0, 1], [-1, 0]])
    assert vc.read_profile(tmp_path / "votes.csv", min_votes=2).voter_count == 1


@pytest.mark.parametrize("suffix", [".json", ".toi"])
def test_a_written_profile_reads_back(tmp_path, suffix):
    ranks = [[0, 0, 1], [None, 1, 0], [2, 1, 0], [None] * 3]
    profile = vc.Profile.from_ranks(ranks, [0.5, 1.5, 1, 0.25], texts=HOSTILE, source="model")
    vc.write_profile(profile, tmp_path / f"p{suffix}")
    back = vc.read_profile(tmp_path / f"p{suffix}")
    assert vc.score(back) == vc.score(profile) and set(back.sources) == {"model"}


def test_scores_open_as_text_and_print_as_text(tmp_path):
    texts = ["=HYPERLINK(1)", "-2+3", "@x", "\x1b]0;title\x07[bold]plain[/bold]"]
    vc.write_profile(vc.Profile.from_ranks([[0, 1, 2, 3]], texts=texts), tmp_path / "p.json")
    printed = run("score", tmp_path / "p.json", "--csv", tmp_path / "s.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "s.csv").read_text("utf-8-sig"))))
    assert [row["text"] for row in rows[:3]] == ["'" + text for text in texts[:3]]
    assert "\x1b" not in printed and "\x07" not in printed and "[bold]plain[/bold]" in printed


def test_importing_content_and_confined_paths(tmp_path):
    inside = tmp_path / "allowed"
    inside.mkdir()
    for path in (inside / "a.soc", tmp_path / "secret.soc"):
        path.write_text(SOC, "utf-8")
    (inside / "link.soc").symlink_to(tmp_path / "secret.soc")
    with vc.Workspace(tmp_path / "w.db", folders=[inside]) as ws:
        for how in ({"path": "a.soc"}, {"content": base64.b64encode(workbook(TABLES["places"])).decode()}):
            d = ws.import_file(**how)["deliberation_id"]
            assert ws.profile(d).ranks.tolist() == EXPECTED
        for path in (tmp_path / "secret.soc", "../secret.soc", "link.soc"):
            for call in (
                ws.import_file,
                lambda p: ws.export_report(d, path=p),
                lambda p: ws.evaluate_rules(paths=[str(p)]),
            ):
                with pytest.raises(VetocoreError, match="outside the allowed"):
                    call(path)
        with pytest.raises(VetocoreError, match="exists"):
            ws.export_report(d, path="a.soc")


PIECES = [
    *',;\t\n"{}[]:>=#-. \0',
    "1",
    "0",
    "-1",
    "99",
    "1e9",
    "nan",
    "1st",
    "agree",
    "é",
    "voter",
    "weight",
    "null",
    "٣",
    "²",
]
SEEDS = [*TABLES.values(), SOC, DEMO.read_text("utf-8"), "participant,group-id,n-votes,0,1\n0,0,2,1,-1\n1,0,1,,0\n"]


@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 9), st.sampled_from(["", *PIECES])), max_size=4),
)
@settings(max_examples=1500)
def test_a_damaged_file_gives_a_result_or_a_clear_error(text, edits):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    try:
        profile = vc.parse_profile(text)
    except VetocoreError as error:
        assert len(str(error)) > 15
    else:
        assert all(0 <= statement.epsilon <= 1 for statement in vc.score(profile, estimates=False))
        assert not profile.complete or 0 <= vc.select(profile).winner.epsilon <= 1


@given(
    st.binary(max_size=60) | st.integers(0, 4000).map(lambda n: workbook(TABLES["ranks"])[:n]),
    st.sampled_from(["", "a.soc", "a.json"]),
)
def test_junk_is_refused(content, name):
    with pytest.raises(VetocoreError):
        vc.parse_profile(content, name)


@needs_data
def test_every_preflib_file_agrees_with_preflibtools():
    from preflibtools.instances import get_parsed_instance

    paths = sorted(DATA.glob("preflib/*/0*"))
    assert len(paths) > 170
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            ours, theirs = vc.read_profile(path), get_parsed_instance(str(path))
        ballots = theirs.preferences if path.suffix == ".cat" else theirs.orders
        expected = vc.Profile.from_rankings(ballots, sorted(theirs.alternatives_name))
        assert (ours.ranks == expected.ranks).all() and ours.voter_count == theirs.num_voters, path
        assert ours.weights == tuple(theirs.multiplicity[ballot] for ballot in ballots)


@needs_data
@pytest.mark.parametrize(
    ("folder", "shape"),
    [
        ("london.youth.policing", (26, 36)),
        ("brexit-consensus", (204, 50)),
        ("american-assembly.bowling-green", (2031, 607)),
    ],
)
def test_real_polis_exports(folder, shape):
    profile = vc.read_profile(DATA / "polis" / folder)
    assert profile.ranks.shape == shape
    if (votes := DATA / "polis" / folder / "votes.csv").exists():
        other = vc.read_profile(votes)
        assert np.array_equal(
            other.ratings[[other.names.index(name) for name in profile.names]], profile.ratings, equal_nan=True
        )
        assert "cannot separate" in " ".join(run("find", votes, "--json")["notes"])


@needs_data
def test_real_form_exports():
    google, microsoft, qualtrics = sorted((DATA / "forms").iterdir())
    sizes = [vc.read_profile(google, question=str(k)).ranks.shape for k in range(1, 11)]
    assert sizes == [(34, size) for size in (1, 1, 6, 9, 3, 2, 3, 2, 5, 3)]
    assert "--question" in run("score", microsoft, code=1)
    assert vc.read_profile(microsoft, question="Question").ranks.tolist() == [[0, 1, 2], [2, 1, 0]]
    assert vc.read_profile(microsoft, question="choice", twice="first").ranks.tolist() == [[0, 1, 2], [2, 0, 1]]
    assert vc.read_profile(microsoft, question="candidate", best="low").ranks.tolist() == [
        [3, 1, 2, 0, 3],
        [0, 0, 2, 4, 3],
    ]
    assert vc.read_profile(qualtrics).ranks.tolist() == [[1, 1, 0], [0, 1, 2], [0, 0, 2], [0, 0, 2], [0, 1, 1]]


def test_score_and_find_commands(tmp_path):
    scored = run("score", DEMO, "--json")
    assert scored["voters"] == 10 and [s["epsilon"] for s in scored["statements"]] == [0.2, 0, 0, 0.2, 0.4]
    assert run("find", DEMO, "--rule", "schulze", "--seed", 1, "--json")["tied"] == ["s1"]
    assert "40% of the group all prefer these 80%" in run("find", DEMO, "--method")
    assert run("score", tmp_path / "nothing.soc", code=1).count("\n") == 1
    run("convert", DEMO, tmp_path / "town.soc")
    assert run("import", tmp_path / "town.soc", "--json")["voters"] == 10
    assert json.loads(run("export", "d1"))["record"]["deliberations"][0]["topic"].startswith("What should")
