"""DataFrames as profiles, and what a notebook shows of a result."""

import subprocess
import sys

import numpy as np
import pytest
from support import HOSTILE, two_camps

import vetocore as vc
from vetocore import VetocoreError

pandas = pytest.importorskip("pandas")


def survey():
    columns = {
        "Park": pandas.array([5, None, 1], "Int64"),
        "Pool": [3.0, 2.0, np.nan],
        "Road": pandas.array([pandas.NA, 4, 2], object),
    }
    return pandas.DataFrame(columns, index=["Ann", "Bo", "Cy"])


def test_a_frame_keeps_its_labels_and_gaps():
    rated, ranked = vc.Profile.from_ratings(survey()), vc.Profile.from_ranks(survey())
    assert rated.ranks.tolist() == [[0, 1, -1], [-1, 1, 0], [1, -1, 0]]
    assert ranked.ranks.tolist() == [[1, 0, -1], [-1, 0, 1], [0, -1, 1]]
    for profile in (rated, ranked):
        assert (profile.texts, profile.names) == (("Park", "Pool", "Road"), ("Ann", "Bo", "Cy"))
    assert vc.Profile.from_ratings(survey(), texts="abc").texts == ("a", "b", "c")
    plain = vc.Profile.from_ranks(pandas.DataFrame([[0, 1], [1, 0]]))
    assert (plain.texts, plain.names) == (("s1", "s2"), ())


@pytest.mark.parametrize("build", [vc.Profile.from_ratings, vc.Profile.from_ranks])
def test_weights_and_mass_follow_their_labels(build):
    weights, mass = pandas.Series({"Cy": 3, "Ann": 1, "Bo": 2}), pandas.Series({"Road": 6, "Pool": 5, "Park": 4})
    profile = build(survey(), weights, mass)
    assert (profile.weights, profile.mass) == ((1, 2, 3), (4, 5, 6))


def test_a_frame_in_the_wrong_shape_or_place_is_explained():
    with pytest.raises(VetocoreError, match=r"column 'name'.*set_index"):
        vc.Profile.from_ratings(survey().reset_index(names="name"))
    with pytest.raises(VetocoreError, match="from_ratings"):
        vc.evaluate(survey())


def test_the_optional_packages_are_not_imported():
    code = (
        "import sys, vetocore as vc; vc.evaluate([vc.Profile.from_ranks([[0, 1]])]).to_csv(trials=True);"
        "assert not {'pandas', 'dask', 'distributed', 'inspect_ai', 'IPython'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def shown(value):
    formatters = pytest.importorskip("IPython.core.formatters")
    return formatters.DisplayFormatter().format(value)[0]


def test_results_show_as_small_tables_in_which_text_stays_text(mws):
    ranks = two_camps(100, 100).astype(float)
    texts = [f"{HOSTILE[0]} {k} " + "word " * 100 for k in range(100)]
    profile = vc.Profile.from_ranks(ranks, texts=texts)
    gaps = vc.Profile.from_ranks(np.where(np.random.default_rng(0).random((100, 40)) < 0.5, np.nan, ranks[:, :40]))
    results = [
        profile,
        vc.estimate(gaps),
        vc.score(profile),
        vc.score(gaps),
        vc.select(profile),
        vc.make_report(profile),
        vc.evaluate([profile], [vc.Rule(HOSTILE[0], "", lambda profile: 0)], sample="9x9", repeats=200),
        mws.run_experiment({"topics": [HOSTILE[0]], "rules": ["borda"], "voters": 3, "statements": 4}),
    ]
    for result in results:
        forms = shown(result)
        assert len(forms["text/plain"]) < 2_000 and len(forms["text/html"]) < 15_000, type(result)
        assert "<table>" in forms["text/html"] and "<script>" not in forms["text/html"]


@pytest.mark.parametrize(("kind", "form"), [("png", "image/png"), ("svg", "image/svg+xml")])
def test_a_plot_shows_as_a_picture_and_is_still_bytes(kind, form):
    profile = vc.Profile.from_ranks(two_camps(10, 5))
    for picture in (vc.evaluate([profile], ["borda"]).plot(kind), vc.make_report(profile).chart(kind)):
        forms = shown(picture)
        assert isinstance(picture, bytes) and forms.keys() == {"text/plain", form} and len(forms["text/plain"]) < 50


def test_a_series_follows_its_labels_wherever_it_is_given():
    mass = pandas.Series({"Road": 6, "Pool": 5, "Park": 4})
    profile = vc.Profile.from_ratings(survey(), pandas.Series([3, 1, 2]))
    assert profile.weights == (3, 1, 2) and profile.with_mass(mass).mass == (4, 5, 6)
    assert vc.Profile.from_rankings([["Park"]], ["Park", "Pool", "Road"], mass=mass).mass == (4, 5, 6)
    assert vc.Profile.from_ranks(survey(), texts=mass.astype(str)).texts == ("4", "5", "6")
    with pytest.warns(UserWarning, match="no label .?Ann.*Anne"):
        assert vc.Profile.from_ratings(survey(), pandas.Series({"Cy": 3, "Anne": 1, "Bo": 2})).weights == (1, 2, 3)

    seen = []

    def rule(profile, personas):
        seen.append(personas)
        return 0

    vc.evaluate([profile], [rule], personas=pandas.Series({"Cy": "c", "Ann": "a", "Bo": "b"}))
    assert seen == [["a", "b", "c"]]
    with pytest.raises(VetocoreError, match=r"no label .?Ann"):
        vc.evaluate([profile], [rule], personas=pandas.Series({"Cy": "c", "Anne": "a", "Bo": "b"}))
