import json
import threading

import numpy as np
import pytest
from mock_model import fails, says
from support import DEMO, ROOT, run, two_camps

import vetocore as vc
from vetocore import VetocoreError

CONFIG = {
    "topics": ["One", "Two"],
    "populations": ["uniform", "conservative"],
    "distributions": ["persona", "blind"],
    "rules": ["veto_by_consumption", "schulze", "select+rankings", "synthesize"],
    "entries": [{"rule": "mine", "topic": "One", "text": "My text"}],
    "voters": 3,
    "statements": 5,
    "sample": "2x3",
    "subsamples": 2,
}
SMALL = {"topics": ["One"], "rules": ["borda", "select"], "voters": 3, "statements": 4, "subsamples": 1}


def test_winners_are_chosen_on_the_sample_and_scored_on_the_whole():
    ranks, seen = two_camps(30, 12), []

    def first(profile):
        seen.append(profile.ranks.shape)
        return 0

    profile = vc.Profile.from_ranks(ranks)
    result = vc.evaluate([profile], [first, "borda"], sample="5x4", repeats=30, seed=1)
    mine = [trial for trial in result.trials if trial.rule == "first"]
    assert seen == [(5, 4)] * 30 and all(trial.winner == trial.statement_ids[0] for trial in mine)
    columns = [int(trial.winner[1:]) - 1 for trial in mine]
    values, stats = vc.critical_epsilons(profile)[columns], result.rules["first"]
    expected = [
        values.mean(),
        values.std(ddof=1) / 30**0.5,
        np.percentile(values, 99),
        (values < 0.01).mean(),
        1 - ranks[:, columns].mean() / 11,
    ]
    assert [stats[key] for key in ("mean", "standard_error", "p99", "share_below_0_01", "welfare")] == pytest.approx(
        expected
    )
    assert (
        values.any()
        and vc.evaluate(profile, ["borda"], sample=(5, 4), repeats=30, seed=1).rules["borda"] == result.rules["borda"]
    )


def test_a_sample_draws_people_and_not_distinct_ballots():
    profile = vc.parse_profile("# NUMBER ALTERNATIVES: 2\n900: 1,2\n100: 2,1\n")
    parts = [vc.subsample(profile, 20, 2, seed).profile for seed in range(50)]
    assert {part.voter_count for part in parts} == {20} and 17 < np.mean([part.weights[0] for part in parts]) < 19


def test_the_command_with_groups_own_rules_and_every_output(tmp_path):
    for folder in ("a_1", "b"):
        (tmp_path / folder).mkdir()
        run("convert", DEMO, tmp_path / folder / "town.json")
    (tmp_path / "rule.py").write_text("def last(profile):\n    return profile.ids[-1]\n")
    (tmp_path / "w.csv").write_text(
        f'file,rule,winner,text,positions\nb/town.json,mine,s1,,\na_1/town.json,mine,,New,"{[5] * 10}"\n'
    )
    outs = [tmp_path / f"out.{suffix}" for suffix in ("csv", "json", "tex", "png")]
    flags = [
        "--rules",
        f"schulze,{tmp_path}/rule.py:last",
        "--winners",
        tmp_path / "w.csv",
        *(f"-o{out}" for out in outs),
    ]
    result = run("evaluate", *sorted(tmp_path.glob("*/town.json")), *flags, "--json")
    assert {name: rule["mean"] for name, rule in result["rules"].items()} == {"schulze": 0.2, "last": 0.4, "mine": 0.6}
    assert result["groups"]["a_1"]["mine"]["mean"] == 1 and len(json.loads(outs[1].read_text())["trials"]) == 6
    assert r"a\_1 & schulze & 1 & 0.2000" in outs[2].read_text("utf-8") and outs[3].read_bytes().startswith(b"\x89PNG")
    assert "20x20" in run("evaluate", DEMO, "--sample", "big", code=1)


def test_model_rules_and_bare_texts_on_existing_profiles(mws, mock):
    assert mws.evaluate([DEMO], ["borda", "select", "full+rankings"], sample="5x3").rules["select"]["trials"] == 4
    with pytest.raises(VetocoreError, match="no personas"):
        mws.evaluate([DEMO], ["blind"])
    d = mws.find_common_ground("T", panel=3, count=4)["deliberation_id"]
    result = mws.evaluate_rules(
        deliberation_ids=[d], rules=["blind"], winners=[{"file": d, "rule": "mine", "text": "New"}]
    )
    assert result["rules"].keys() == {"blind", "mine"}


def test_an_experiment_is_estimated_stops_and_resumes(mws, mock):
    estimate = mws.estimate_experiment(CONFIG)["estimate"]["calls"]
    with pytest.raises(VetocoreError, match="budget of 30 calls"):
        mws.run_experiment(CONFIG, max_calls=30)
    study = mws.run_experiment(CONFIG)
    assert (
        len(mock.requests) == study.cost["calls"] == estimate
        and len(study.profiles) == len(study.evaluation.groups) == 8
    )
    assert {name: rule["trials"] for name, rule in study.evaluation.rules.items()} == dict.fromkeys(
        CONFIG["rules"], 16
    ) | {"mine": 4}
    assert mws.run_experiment(CONFIG).evaluation == study.evaluation and len(mock.requests) == estimate


def test_batches_give_the_same_result_and_are_not_paid_twice(open_ws, mock, tmp_path):
    mock.write = lambda data, n: f"For {data['voter']['persona']}"
    ws = open_ws()
    with vc.Workspace(tmp_path / "direct.db", model=ws.model) as other:
        direct, mock.hold_batches = other.run_experiment(SMALL), True
    mock.requests.clear()

    def cancel_once_sent(state):
        if mock.batches and ws.on_progress:
            ws.on_progress = None
            threading.Thread(target=ws.manage_job, args=[state["job_id"], "cancel"]).start()

    ws.on_progress = cancel_once_sent
    with pytest.raises(VetocoreError, match="cancelled"):
        ws.run_experiment(SMALL | {"batch": True})
    mock.hold_batches = False
    assert ws.run_experiment(SMALL | {"batch": True}).evaluation == direct.evaluation
    assert (len(mock.requests), len(mock.batches)) == (direct.cost["calls"], 3)


def test_a_failed_line_in_a_batch_is_asked_again_alone(mws, mock):
    mock.first(fails(429, "x", "insufficient_quota"))
    with pytest.raises(VetocoreError, match="quota"):
        mws.run_experiment(SMALL | {"batch": True})
    assert mws.run_experiment(SMALL | {"batch": True}).cost["calls"] == len(mock.requests) - 1 == 8


def test_the_example_experiment(mock, monkeypatch, tmp_path):
    config = ROOT / "examples" / "experiment.toml"
    assert "calls" in run("experiment", config, "--estimate")
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    assert "synthetic" in run("experiment", config, "--profiles", tmp_path)
    assert run("score", next(tmp_path.glob("topic*.json")), "--json")["voters"] == 10


def test_a_failed_draw_does_not_make_epsilon_a_bound(open_ws, mock):
    mock.first(says("No."))
    notes = " ".join(open_ws(attempts=1, concurrency=1).run_experiment(SMALL).evaluation.notes)
    assert "statements were written" in notes and "upper bound" not in notes
