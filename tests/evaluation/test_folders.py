import json
import shutil

import pytest
from support import DATA, ROOT, needs_data, run

import vetocore as vc
from vetocore import VetocoreError

POLIS = ROOT / "tests" / "formats" / "misread" / "polis_no_meta_column"


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "data"
    for group in ("north", "south/coast"):
        (root / group).mkdir(parents=True)
        vc.write_profile(vc.Profile.from_ranks([[0, 1, 2], [2, 1, 0]]), root / group / "rep0.soc")
        (root / group / "rep0.json").write_text(json.dumps({"epsilons": [0], "subsamples": [{"voters": []}]}))
    vc.write_profile(vc.Profile.from_ranks([[0, 1]]), root / "north" / "own.json")
    (root / "north" / "info.txt").write_text("Name: North\n\nDescription: two elections, in 2026\n")
    (root / "north" / "typed.txt").write_text("2: A > B\n1: B > A\n")
    (root / "north" / ".hidden.csv").write_text("junk")
    shutil.copytree(POLIS, root / "south" / "polis")
    return root


def test_a_folder_stands_for_its_files_of_ballots(folder, tmp_path):
    result = vc.evaluate([folder], ["borda"])
    assert [(trial.file, trial.group) for trial in result.trials] == [
        ("north/own.json", "north"),
        ("north/rep0.soc", "north"),
        ("north/typed.txt", "north"),
        ("south/coast/rep0.soc", "south/coast"),
        ("south/polis", "south"),
    ]
    assert result.trials == vc.evaluate([folder / trial.file for trial in result.trials], ["borda"]).trials
    assert "Left out: 3 files with no ballots" in " ".join(result.notes)
    assert sum("Example" in note for note in result.notes) == 3
    assert run("evaluate", folder, "--rules", "borda", "--json")["rules"] == result.rules
    with vc.Workspace(tmp_path / "w.db", folders=[folder]) as ws:
        assert ws.evaluate_rules(paths=["."], rules=["borda"])["rules"] == result.rules


def test_a_folder_that_cannot_be_evaluated(folder, monkeypatch):
    assert "is the input" in run("evaluate", folder, "-o", folder / "north" / "own.json", code=1)
    (folder / "south" / "coast" / "rep0.soc").write_text("# NUMBER ALTERNATIVES: 2\n1: 3,1\n")
    with pytest.raises(VetocoreError, match=r"In south/coast: rep0\.soc: Line 2"):
        vc.evaluate([folder])
    (folder / "empty").mkdir()
    with pytest.raises(VetocoreError, match="no file of ballots"):
        vc.evaluate([folder / "empty"])
    monkeypatch.setattr("vetocore.core.limits.FOLDER_FILES", 4)
    with pytest.raises(VetocoreError, match="more than 4 files"):
        vc.evaluate([folder])


def test_links_do_not_lead_out_of_an_allowed_folder(folder, tmp_path):
    (folder / "south" / "loop").symlink_to(folder)
    with vc.Workspace(tmp_path / "w.db", folders=[folder / "south"]) as ws:
        assert "2 profiles" in ws.evaluate_rules(paths=["."], rules=["borda"])["covers"]
        (folder / "south" / "link.soc").symlink_to(folder / "north" / "rep0.soc")
        with pytest.raises(VetocoreError, match="outside the allowed"):
            ws.evaluate_rules(paths=["."])


def test_mass(tmp_path, ws):
    # Everyone prefers the first statement, so the second's ε is the first's share of the mass.
    path = tmp_path / "p.json"
    vc.write_profile(vc.Profile.from_ratings([[3, 1]], mass=[1, 9]), path)

    def second(profile):
        return 1

    assert vc.evaluate([path], [second]).rules["second"]["mean"] == pytest.approx(0.1)
    uniform = vc.evaluate([path], [second], mass="uniform")
    assert uniform.rules["second"]["mean"] == 0.5 and "uniform mass" in uniform.covers
    assert "utility mass" in run("evaluate", path, "--mass", "utility", "--json")["covers"]
    d = ws.import_file(content=path.read_text())["deliberation_id"]
    assert "uniform mass" in ws.evaluate_rules(deliberation_ids=[d], mass="uniform")["covers"]
    assert "No statement has an author" in " ".join(vc.evaluate([path], mass="authors").notes)
    with pytest.raises(VetocoreError, match=r"profile 1: .*ratings"):
        vc.evaluate([vc.Profile.from_ranks([[0, 1]])], mass="utility")


@needs_data
def test_real_folders():
    paper = vc.evaluate([DATA / "paper" / "conservative" / "environment"], ["plurality"])
    assert len(paper.trials) == 10 and len(paper.notes) < 6
    burlington = vc.evaluate([DATA / "preflib" / "00005-burlington"], ["plurality"])
    assert len(burlington.trials) == 4 and "differ only in their ending" in burlington.notes[-1]
