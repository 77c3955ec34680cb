"""The built-in panel of personas."""

import pytest

import vetocore as vc
from vetocore import VetocoreError
from vetocore.llm.panel import matching


def test_the_panel_and_its_filters(ws, tmp_path):
    assert vc.persona_panel(50, 1) == vc.persona_panel(50, 1) and len(set(vc.persona_panel(50, 1))) == 50
    sides = [
        {p.split("ideology: ")[1].split("\n")[0] for p in vc.persona_panel(99, 0, [k])}
        for k in ("conservative", "progressive")
    ]
    assert "libertarian" in sides[0] and "environmentalist" in sides[1] and not sides[0] & sides[1]
    d = ws.create_deliberation("T")["deliberation_id"]
    with pytest.raises(VetocoreError, match="No persona has"):
        ws.add_voters(d, panel=3, keywords=["martian"])
    (tmp_path / "p.csv").write_text("age,ideology\n30,Liberal\n50,illiberal\n70,Conservative\n")
    ws.add_voters(d, path=tmp_path / "p.csv", keywords=["progressive"])
    assert [v["persona"] for v in ws.get_deliberation(d, "voters")["voters"]] == ["age: 30\nideology: Liberal"]


def test_every_result_says_that_the_panel_is_synthetic(mws):
    d = mws.find_common_ground("T", panel=3, count=4)["deliberation_id"]
    results = [mws.evaluate_rules(deliberation_ids=[d], rules=[rule]) for rule in ("borda", "select")]
    results += [mws.try_statements(d, ["New"], audit=audit) for audit in (None, 4)]
    assert [result["covers"].count("not representative") for result in results] == [1] * 4
    assert b"synthetic" in mws.report(d).chart("svg")


@pytest.mark.parametrize(
    ("ideology", "side"),
    [
        ("Conservative", "conservative"),
        ("Fiscal Conservatism", "conservative"),
        ("Traditionalist", "conservative"),
        ("Conservationist", None),
        ("Conservatism", None),
        ("Environmental Conservation", "progressive"),
        ("Environmental Justice", None),
        ("Humanist", None),
        ("Humanistic", "progressive"),
        ("Fiscally conservative, socially liberal", "progressive"),
    ],
)
def test_the_presets_are_the_papers_partition(ideology, side):
    persona = f"age: 40\nideology: {ideology}\npolitical views: Conservative"
    sides = [name for name in ("conservative", "progressive") if list(matching([persona], [name]))]
    assert sides == ([side] if side else [])
