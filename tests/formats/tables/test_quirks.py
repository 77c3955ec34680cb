"""Tables that could easily be misread."""

import pytest
from support import run

import vetocore as vc
from vetocore import VetocoreError

AB, BA = [0, 1], [1, 0]


@pytest.mark.parametrize(
    ("lines", "texts", "ranks"),
    [
        ("id,voter,statement,rank/1,a,A,1/2,a,B,2/3,b,A,2/4,b,B,1", "AB", [AB, BA]),
        ("voter_id,name,statement,rank/aB,Sam,A,1/aB,Sam,B,2/Ab,Sam,A,2/Ab,Sam,B,1", "AB", [AB, BA]),
        ("email,statement,rating/a@example.org,A,1/a@example.org,B,5", "AB", [BA]),
        ("judge,model_a,model_b,winner/x,A,B,model_b/y,A,B,tie (both bad)", "AB", [BA, [0, 0]]),
        ("I consent,A,B/Yes,Agree,Disagree/Yes,Disagree,Agree", "AB", [AB, BA]),
        ("Name,A,B,Any other comments?/x,Agree,Disagree,/y,Disagree,Agree,", "AB", [AB, BA]),
        ("Name,A,Points - A,B,Points - B/x,1st,,2nd,", "AB", [AB]),
        ("A,B/1 - Strongly agree,2/4,5 - Strongly disagree", "AB", [AB, AB]),
        ("A,B/Excellent,Poor/Fair,Very good", "AB", [AB, BA]),
        ("Rank (1 = best) [A],Rank (1 = best) [B]/2,1/1,1", "AB", [BA, [0, 0]]),
        ("Name,Score [A],Score [B],Total/x,1,5,6/Average score,1,5,6", "AB", [BA]),
        ("Rank from worst to best/A>B/A>B", "BA", [AB, AB]),
        ("id,Order/1,>1;B;C;/2,C;B;>1;", [">1", "B", "C"], [[0, 1, 2], [2, 1, 0]]),
        ("id,Order/1,\"['A', 'B']\"/2,\"['B', 'A']\"", "AB", [AB, BA]),
        ("1st choice,Last choice/A,B/C,A", "ABC", [[0, 2, 1], [2, 1, 0]]),
        ('1st,2nd/A,"B, C"/B,No preference/C,undervote', "ABC", [[0, 1, 1], [1, 0, 1], [1, 1, 0]]),
        ("Make buses the first choice here,B/Agree,Disagree", ["Make buses the first choice here", "B"], [AB]),
        ("Rate [A],Rate [B]/1 - Best,3 - Worst", "AB", [AB]),
        ("who,statement,rating/x,A,1/x,B,2", "AB", [BA]),
        ("Option 1,Option 2/1,2/2,1", ["Option 1", "Option 2"], [AB, BA]),
        (
            "StartDate,Status,Q2.1,Q2.2/Start Date,Response Type,Pro-life,Pro-choice/"
            "2026-01-01,Survey Preview,Agree,Disagree/2026-01-01,IP Address,Disagree,Agree",
            ["Pro-life", "Pro-choice"],
            [BA],
        ),
    ],
)
def test_it_reads_rightly(lines, texts, ranks):
    profile = vc.parse_profile(lines.replace("/", "\n"))
    assert (profile.texts, profile.ranks.tolist()) == (tuple(texts), ranks)


@pytest.mark.parametrize(
    ("lines", "message", "options", "ranks"),
    [
        ("Support this position? [A],Support this position? [B]/2,2/1,2", "`best`", {"best": "high"}, [[0, 0], BA]),
        ("Rank (higher is better) [A],Rank (higher is better) [B]/1,2", "`best`", {"best": "high"}, [BA]),
        ("Rate [A],Rate [B]/1 - Red,3 - Green", "`best`", {"best": "low"}, [AB]),
        ("Rank [A],Rank [B]/1,0/2,1", "`blank`", {"blank": ["0"]}, [AB, BA]),
        ("Rate [A],Rate [B]/1,99/2,5", "`blank`", {"blank": ["99"]}, [[0, -1], BA]),
        ("Voter,Cost,Time,Taste/x,1,2,3", "`columns`", {"columns": ["Cost", "Time", "Taste"]}, [[0, 1, 2]]),
        ("Name,Price,Weight,Size/x,3,1,2", "`columns`", {"columns": ["Price", "Weight", "Size"]}, [[2, 0, 1]]),
        ("kuka,mikä,rating/x,A,1/x,B,2/y,A,4/y,B,2", "`columns`", {"layout": "long"}, [BA, AB]),
        ("Statement,A,B/x,1,2/y,2,1", "`transpose`", {"layout": "wide"}, [AB, BA]),
        ("A,B/Agree,Disagree/Agree,Meh/Agree,Meh/Agree,Meh", "holds 'Meh'", {"blank": ["meh"]}, [AB] + [[0, -1]] * 3),
    ],
)
def test_it_asks(lines, message, options, ranks):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(lines.replace("/", "\n"))
    assert vc.parse_profile(lines.replace("/", "\n"), **options).ranks.tolist() == ranks


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A,B,C\nAgree,Agree,Disagree,late reply\nAgree,Disagree,Agree", "Row 2 has 4 cells"),
        ("comment-id,agrees,moderated,comment-body\n1,2,1,Hi", "not its votes"),
        (",".join(f"S{k}" for k in range(10_000)) + "\n1,2" * 30_000, "past the limit"),
    ],
    ids=range(3),
)
def test_it_refuses(content, message):
    with pytest.raises(VetocoreError, match=message):
        vc.parse_profile(content)


def test_counts_and_weights():
    assert vc.parse_profile("Votes,1st,2nd\n40,A,B\n2,B,A").counts == (40, 2)
    assert vc.parse_profile("A,B,w\n1,2,0.5\n2,1,3", weight="w").weights == (0.5, 3)


def test_a_command_never_overwrites_its_input(tmp_path):
    survey = tmp_path / "s.csv"
    survey.write_text("A,B\n1st,1st\n")
    assert "is the input" in run("score", survey, "--csv", survey, code=1)
    assert "End it in" in run("convert", survey, tmp_path / "o.xlsx", code=1)
    assert "End the path in .toc" in run("convert", survey, tmp_path / "o.soc", code=1)
    assert "Cannot read" in run("score", "~nobody-at-all/s.csv", code=1)
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"]
