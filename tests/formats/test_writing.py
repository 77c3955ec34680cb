"""What writing a file changes, and that it can be read back."""

import pytest
from support import run

import vetocore as vc


@pytest.mark.parametrize(
    ("ending", "texts", "names"),
    [
        ("blt", ['"a"', "'a'", "'a' (2)"], ("'a'", "'a' (3)", "'a' (2)")),
        ("abif", ["[a]", "(a)", "b"], ("(a)", "(a) (2)", "b")),
        ("soc", ["a b", "a\nb", "b"], ("a b", "a b (2)", "b")),
    ],
)
def test_names_stay_distinct(ending, texts, names, tmp_path):
    source, out = tmp_path / "a.json", tmp_path / f"a.{ending}"
    vc.write_profile(vc.Profile.from_ranks([[1, 2, 3]], texts=texts), source)
    assert "Names were changed" in run("convert", source, out)
    assert vc.read_profile(out).texts == names


@pytest.mark.parametrize(("ending", "low", "is_lost"), [("abif", -1.5, True), ("abif", 1, False), ("soc", 1, True)])
def test_lost_ratings_are_reported(ending, low, is_lost, tmp_path):
    vc.write_profile(vc.Profile.from_ratings([[low, 3], [4, 2], [4, 2]]), tmp_path / "a.json")
    assert ("cannot hold all these ratings" in run("convert", tmp_path / "a.json", tmp_path / f"a.{ending}")) == is_lost


def test_blank_labels_give_way_to_ids(tmp_path):
    pd = pytest.importorskip("pandas")
    framed = vc.Profile.from_ranks(pd.DataFrame([[1, 2], [2, 1]], columns=["", "b"], index=["Ana", " "]))
    assert (framed.texts, framed.names) == (("s1", "b"), ("Ana", "v2"))
    for profile in (framed, vc.Profile.from_ranks([[1, 2]], texts=["", "b"])):
        vc.write_profile(profile, tmp_path / "a.json")
        assert vc.read_profile(tmp_path / "a.json").texts == ("s1", "b")
