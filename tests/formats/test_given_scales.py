"""The verdicts that follow from a `scale` that the caller gives."""

from itertools import combinations

import pytest
from support import run

import vetocore as vc
from vetocore.core.acceptance import Acceptance, accepting_shares


def table(*rows):
    header = ",".join("ABCDEFGHIJK"[: len(rows[0])])
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("steps", [2, 3, 4, 5, 6, 7, 11])
def test_the_lower_half_rejects_whichever_steps_were_used(steps, tmp_path):
    scale = [str(step) for step in range(steps, 0, -1)]
    for low, high in combinations(range(1, steps + 1), 2):
        profile = vc.parse_profile(table(*[[low, high, high]] * 3), scale=scale)
        right = {j: float(2 * step >= steps + 1) for j, step in enumerate([low, high, high])}
        assert accepting_shares(profile) == right
        vc.write_profile(profile, tmp_path / "a.json")
        assert accepting_shares(vc.read_profile(tmp_path / "a.json")) == right


def test_five_steps_keep_their_numbers():
    profile = vc.parse_profile(table([1, 2, 2], [3, 1, 1]), scale=["5,4,3,2,1"])
    assert profile.ratings.tolist() == [[1, 2, 2], [3, 1, 1]]


@pytest.mark.parametrize("scale", [["Checked"], ["Checked", "Unchecked"]])
def test_a_blank_beside_ticks_rejects(scale):
    profile = vc.parse_profile(table(["Checked", "", ""], ["", "Checked", ""], ["", "", "Checked"]), scale=scale)
    assert accepting_shares(profile) == dict.fromkeys(range(3), 0.3333)


def test_steps_that_name_places_give_no_verdict():
    scale = ["Gold", "Silver", "Bronze"]
    assert not Acceptance(vc.parse_profile(table(scale, scale[::-1]), scale=scale)).is_known


def test_the_verdict_survives_import_and_export(tmp_path):
    file, db, export, other = (tmp_path / name for name in ("a.csv", "a.db", "a.json", "b.db"))
    file.write_text(table(*[[1, 2, 2], [2, 1, 1]] * 7, [3, 1, 1]))
    assert "every step in" in str(run("find", file, "--best", "high", "--json"))
    run("import", file, "--scale", "5,4,3,2,1", "--db", db)
    run("export", "d1", "-o", export, "--db", db)
    run("import", export, "--db", other)
    for path in (db, other):
        with vc.Workspace(path) as workspace:
            assert workspace.select_statement("d1")["verdict"] == "rejected"
