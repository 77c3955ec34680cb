"""Standard errors, intervals and comparisons, against scipy and by simulation; and the trials as tables."""

import csv
import io
import json

import numpy as np
import pytest
from scipy import stats
from support import DATA, DEMO, needs_data, run, two_camps

import vetocore as vc
from vetocore import VetocoreError
from vetocore.evaluation.inference import estimate_mean


def evaluation_of(**tables):
    """From a profiles x repeats table of ε for each rule. NaN is a failure."""
    trials, failures = [], []
    for rule, table in tables.items():
        for (profile, repeat), epsilon in np.ndenumerate(np.array(table, float)):
            if np.isnan(epsilon):
                failures.append(vc.FailedTrial(f"p{profile}", "g", repeat + 1, rule, "No."))
            else:
                trials.append(vc.Trial(f"p{profile}", "g", repeat + 1, rule, "s1", "T", epsilon, epsilon, 0.5))
    return vc.Evaluation(trials, "", [], failures)


def test_the_standard_error_is_clustered_by_profile():
    table = np.random.default_rng(0).random((10, 1)) * 0.1 + np.random.default_rng(1).random((10, 100)) * 0.01
    found = evaluation_of(a=table).rules["a"]
    assert found["standard_error"] == pytest.approx(stats.sem(table.mean(axis=1)))
    assert found["standard_error"] > 5 * stats.sem(table.ravel()) and found["profiles"] == 10
    assert evaluation_of(a=[[0, 0.2], [0.1, 0.1]]).rules["a"]["interval"] is None


def test_without_skew_a_comparison_is_the_paired_t_test_on_profiles():
    b = np.random.default_rng(0).random((5, 4)) / 2
    a = b + np.array([[0.01], [0.03], [0.04], [0.05], [0.07]])
    found, expected = evaluation_of(a=a, b=b).compare("a", "b"), stats.ttest_rel(a.mean(axis=1), b.mean(axis=1))
    assert [found.difference, found.p_value, *found.interval] == pytest.approx(
        [0.04, expected.pvalue, *expected.confidence_interval()]
    )


@pytest.mark.parametrize(
    ("effect", "least"), [(lambda rng, n: rng.normal(1, 1, n), 0.94), (lambda rng, n: rng.exponential(1, n), 0.92)]
)
def test_intervals_cover_the_truth_and_agree_with_the_p_value(effect, least):
    rng, covered, naive = np.random.default_rng(0), 0, 0
    for _ in range(1_000):
        clusters = [(mean - 1 + rng.normal(0, 0.5, rng.integers(10, 30))).tolist() for mean in effect(rng, 10)]
        found = estimate_mean(clusters)
        holds = found.interval[0] <= 0 <= found.interval[1]
        assert holds == (found.p_value >= 0.05)
        covered += holds
        naive += abs(found.mean) <= 2 * np.std(pooled := np.concatenate(clusters)) / len(pooled) ** 0.5
    assert least <= covered / 1_000 <= 0.98 and naive / 1_000 < 0.5


def test_what_is_paired():
    result = evaluation_of(a=[[0.1, np.nan], [0.2, 0.4]], b=[[0, 0.9], [0, 0]], entry=[[0.5], [0.5]], c=[[np.nan]])
    assert (result.compare("a", "b").pairs, result.compare("a", "b").difference) == (3, pytest.approx(0.7 / 3))
    assert "1 trial that a failed" in str(result.compare("a", "b"))
    assert result.compare("entry", "b").difference == pytest.approx(0.5 - result.rules["b"]["mean"])
    assert (result.compare("b", "b").p_value, result.compare("b", "b").interval) == (1, (0, 0))
    assert evaluation_of(a=[[0.1]], b=[[0]]).compare("a", "b").interval is None
    assert evaluation_of(a=[[0.1], [0.1]], b=[[0], [0]]).compare("a", "b").p_value is None
    for other, message in (("c", "no trial in common"), ("d", "Unknown rule")):
        with pytest.raises(VetocoreError, match=message):
            result.compare("a", other)


def test_repeats_of_the_same_trial_give_no_p_value():
    found = evaluation_of(a=[[0.2] * 30], b=[[0] * 30]).compare("a", "b")
    assert (found.p_value, found.interval) == (None, None) and "never varied" in str(found)


def between_bounds(**bounds):
    """Each rule has a winner of its own, whose bounds rise a little from one profile to the next."""
    trials = [
        vc.Trial(f"p{k}", "g", 1, rule, rule, "T", upper * (1 + k / 100), lower * (1 + k / 100), 0.5)
        for rule, (lower, upper) in bounds.items()
        for k in range(11)
    ]
    return vc.Evaluation(trials, "")


def test_a_comparison_claims_only_what_the_bounds_give():
    result = between_bounds(a=(0, 0.2), b=(0, 0.4), c=(0.6, 0.8))
    overlapping, apart = result.compare("a", "b"), result.compare("a", "c")
    assert overlapping.bounds == pytest.approx((-0.42, 0.21)) and overlapping.p_value is None
    assert overlapping.interval[0] < -0.42 and overlapping.interval[1] > 0.21
    assert "do not show that either" in str(overlapping) and "0.0000 to 0.2100 for a" in str(overlapping)
    assert apart.bounds == pytest.approx((-0.84, -0.42)) and result.compare("c", "a").p_value == apart.p_value
    assert apart.p_value == pytest.approx(stats.ttest_1samp(0.4 * (1 + np.arange(11) / 100), 0).pvalue)
    assert result.compare("a", "a").bounds is None


def test_tables_and_the_plot_show_both_bounds():
    result = between_bounds(a=(0.1, 0.2))
    assert result.table(["rule", "mean"]) == [["Rule", "Mean ε (lower)", "Mean ε (upper)"], ["a", "0.1050", "0.2100"]]
    latex = result.to_latex(["rule", "p99"])
    assert "0.1050" in latex and "upper bound" in latex.partition("bottomrule")[2]
    assert "(upper)" in result._repr_html_() and b"upper bound" in result.plot("svg")
    exact = between_bounds(a=(0.2, 0.2))
    assert "upper" not in exact.to_latex() and b"upper bound" not in exact.plot("svg")


def test_failures_show_whatever_columns_are_chosen():
    result = evaluation_of(shy=[[0, *[np.nan] * 7]], steady=[[0.1] * 8], mute=[[np.nan] * 8])
    assert r"shy & 0.0000 & 87.5\%" in result.to_latex(["rule", "mean"])
    assert b"failed 87.5%" in result.plot("svg") and b"failed 100.0%" in result.plot("svg")


def test_the_command_and_the_tool_compare(ws):
    expected = vc.evaluate([DEMO], ["plurality", "borda"], sample="5x4").compare("plurality", "borda")
    line = ["evaluate", DEMO, "--rules", "plurality,borda", "--sample", "5x4", "--compare"]
    assert run(*line, "plurality,borda", "--json")["comparisons"] == [expected.to_dict()]
    assert "says nothing of other profiles" in run(*line, "plurality,borda") and "two rules" in run(*line, "x", code=1)
    found = ws.evaluate_rules(paths=[str(DEMO)], sample="5x4", compare=["plurality", "borda"])
    assert found["comparison"] == expected.to_dict()


def test_trials_as_csv_and_as_a_frame():
    profile = vc.Profile.from_ranks(two_camps(20, 6), texts=[f"={k}" for k in range(6)])
    result = vc.evaluate([profile], ["borda", lambda profile: None], sample="3x3", repeats=2)
    rows = list(csv.DictReader(io.StringIO(result.to_csv(trials=True).lstrip("\ufeff"))))
    assert [row["failure"] for row in rows] == ["", "", "It returned None.", "It returned None."]
    assert rows[0]["text"].startswith("'=") and rows[1]["voter_ids"].split() == result.trials[1].voter_ids
    assert json.loads(rows[0]["provenance"]) == result.provenance
    pytest.importorskip("pandas")
    frame = result.to_frame()
    assert frame.groupby("rule").epsilon.mean()["borda"] == pytest.approx(result.rules["borda"]["mean"])
    assert frame.epsilon.isna().tolist() == [False, False, True, True] and frame.attrs["provenance"]["seed"] == 0


@needs_data
def test_the_papers_profiles_by_profile():
    result = vc.evaluate([DATA / "paper" / "uniform" / "abortion"], ["plurality"], sample="20x20", repeats=100)
    assert result.rules["plurality"]["standard_error"] == pytest.approx(0.013, abs=0.001)
