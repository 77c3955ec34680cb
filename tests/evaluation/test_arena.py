"""Experiments with several models: their roles, what is paid for, and what is recorded."""

import json
import os
import subprocess
import sys
import threading
import time
import zlib
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import pytest
from mock_model import MockModel, fails, says, unpack
from support import ROOT, run

import vetocore as vc
from vetocore import VetocoreError
from vetocore.core.rules import RULES

KEY = "sk-secret-of-the-judge"
CLASSICAL = ["veto_by_consumption", "borda", "plurality"]
SMALL = {"topics": ["One"], "rules": ["borda", "synthesize"], "voters": 4, "statements": 5, "sample": "3x3"}


def steady(mock, name):
    """Makes what a mock writes depend on the question alone."""
    mock.write = lambda data, n: f"{name} says {zlib.crc32(json.dumps(data).encode())}"
    return mock


@pytest.fixture
def mocks(monkeypatch):
    monkeypatch.setenv("JUDGE_KEY", KEY)
    with ExitStack() as stack:
        yield {name: steady(stack.enter_context(MockModel()), name) for name in "abc"}


@pytest.fixture
def registry(monkeypatch):
    """Rules that a test registers are gone after it."""
    before = dict(RULES)
    yield
    RULES.clear()
    RULES.update(before)


def arena(mocks, **changes):
    """All three endpoints call their model "mock"."""
    models = {name: {"name": "mock", "base_url": mock.url} for name, mock in mocks.items()}
    models["c"]["api_key_env"] = "JUDGE_KEY"
    return SMALL | {"models": models, "mediators": ["a", "b"], "judge": "c"} | changes


def toml_of(config):
    def lines(table):
        return [f"{key} = {json.dumps(value)}" for key, value in table.items() if key != "models"]

    tables = [line for name, table in config.get("models", {}).items() for line in [f"[models.{name}]", *lines(table)]]
    return "\n".join(lines(config) + tables)


def sent(mocks):
    return Counter((name, json.dumps(request)) for name, mock in mocks.items() for request in mock.requests)


@pytest.mark.skipif(os.name == "nt", reason="it sends SIGKILL")
def test_an_arena_is_killed_resumed_and_extended_and_pays_for_nothing_twice(mocks, tmp_path):
    config = arena(mocks, topics=["One", "Two"], rules=[*CLASSICAL, "synthesize+personas"], subsamples=2)
    config["models"]["c"]["concurrency"] = 1
    path = tmp_path / "arena.toml"
    path.write_text(toml_of(config))
    judge, reached, killed = mocks["c"], threading.Event(), threading.Event()

    def hang_while_placing(request, respond):
        """The kill comes while one request waits, unanswered and so unpaid, after three texts were placed."""
        placed = [each for each in judge.requests if len(unpack(each)[1].get("statements", ())) > 5]
        if len(placed) == 3 and not killed.is_set():
            reached.set()
            killed.wait(60)
            return fails(500, "Gone")
        return respond(request)

    judge.serve = hang_while_placing
    with subprocess.Popen([sys.executable, "-m", "vetocore", "experiment", path], stderr=subprocess.DEVNULL) as child:
        assert reached.wait(60)
        time.sleep(0.2)
        child.kill()
    killed.set()

    resumed = run("experiment", path, "--json", "--compare", "synthesize+personas@a,synthesize+personas@b")
    assert list(resumed["rules"]) == [*CLASSICAL, "synthesize+personas@a", "synthesize+personas@b"]
    assert resumed["cost"]["calls"] == sent(mocks).total() == 2 * (5 + 4 + 4 + 4) and max(sent(mocks).values()) == 1
    assert {name: cost["calls"] for name, cost in resumed["cost_by_model"].items()} == {"a": 4, "b": 4, "c": 26}
    assert set(mocks["a"].tasks() + mocks["b"].tasks()) == {"write"} and resumed["comparisons"][0]["profiles"] == 2

    path.write_text(toml_of(config | {"rules": [*config["rules"], "schulze"]}))
    assert run("experiment", path, "--json")["cost"]["calls"] == 0 and sent(mocks).total() == 34
    path.write_text(toml_of(config | {"rules": ["blind@b", *config["rules"]]}))
    extended = run("experiment", path, "--json")
    assert extended["cost"]["calls"] == sent(mocks).total() - 34 == 2 * (2 + 4) and extended["reused"] == 34
    assert {name: extended["rules"][name] for name in resumed["rules"]} == resumed["rules"]


def test_keys_go_only_to_their_own_endpoint_and_into_no_file(mocks, mock, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-secret-of-the-default")
    monkeypatch.setenv("OPENAI_BASE_URL", mock.url)
    config = arena(mocks, writer="w")
    config["models"]["w"] = {"name": "other", "temperature": 0.5}
    (tmp_path / "arena.toml").write_text(toml_of(config))
    outs = [tmp_path / f"out.{suffix}" for suffix in ("csv", "json", "tex", "png", "svg", "pdf")]
    flags = [*(f"-o{out}" for out in outs), "--trials", tmp_path / "trials.csv", "--profiles", tmp_path]
    printed = run("experiment", tmp_path / "arena.toml", *flags)
    assert set(mocks["c"].keys) == {f"Bearer {KEY}"} and set(mocks["a"].keys) == {"Bearer none"}
    assert set(mock.keys) == {"Bearer sk-secret-of-the-default"} and mock.requests[0]["temperature"] == 0.5
    assert not any(b"sk-secret" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())

    provenance = json.loads(outs[1].read_text())["provenance"]
    writer = provenance["models"]["w"]
    assert (provenance["version"], provenance["seed"], provenance["settings"]["voters"]) == (vc.__version__, 0, 4)
    assert (writer["name"], writer["endpoint"], writer["temperature"], writer["roles"]) == (
        "other",
        mock.url,
        0.5,
        ["writer"],
    )
    assert (
        any(each.startswith("rank=") for each in provenance["prompts"][0]["templates"]) and "temperature 0.5" in printed
    )
    for path in (*outs, tmp_path / "trials.csv", *tmp_path.glob("topic1*")):
        assert writer["prompts"].encode() in path.read_bytes(), path


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"api_key": KEY}, "A key does not belong"),
        ({"api_key_env": KEY}, "A key does not belong"),
        ({"base_url": f"http://me:{KEY}@127.0.0.1/v1"}, "no password"),
        ({"api_key_env": "UNSET_KEY"}, "UNSET_KEY, which is not set"),
        ({"temprature": 1}, "Did you mean `temperature`"),
        ({"prompts": "no such folder"}, "must be a folder"),
    ],
)
def test_a_faulty_model_is_refused_before_any_call(ws, mocks, table, message):
    config = arena(mocks)
    config["models"]["a"] |= table
    with pytest.raises(VetocoreError, match=message) as refusal:
        ws.run_experiment(config)
    assert KEY not in str(refusal.value) and not sent(mocks)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"judge": "a"}, "would judge its own text"),
        ({"judge": "d"}, "Unknown model 'd'"),
        ({"judge": "default"}, "No model is the judge"),
        ({"rules": ["borda"]}, "nothing to play"),
        ({"rules": ["borda@a"]}, "No model plays"),
    ],
)
def test_faulty_roles_are_refused(ws, mocks, changes, message):
    with pytest.raises(VetocoreError, match=message):
        ws.run_experiment(arena(mocks, **changes))


def test_a_mediator_judges_its_own_text_only_when_asked(ws, mocks):
    config = arena(mocks)
    config["models"]["a"]["base_url"] = mocks["c"].url + "/"
    with pytest.raises(VetocoreError, match="its own text"):
        ws.run_experiment(config)
    assert "also judged them" in " ".join(
        ws.run_experiment(arena(mocks, judge="a", self_judging=True)).evaluation.notes
    )


def test_an_error_names_its_model_and_the_budget_is_shared(ws, mocks):
    mocks["b"].fault = lambda task, data: fails(401, "Bad key")
    with pytest.raises(VetocoreError, match=r"^The model 'b' at http.*Run this again"):
        ws.run_experiment(arena(mocks))
    mocks["b"].fault = lambda task, data: None
    before = sent(mocks).total()
    with pytest.raises(VetocoreError, match="budget of 10 calls"):
        ws.run_experiment(arena(mocks, seed=1), max_calls=10)
    assert sent(mocks).total() == before + 10
    assert ws.manage_job("j2", "resume")["rules"].keys() == {"borda", "synthesize@a", "synthesize@b"}


def test_each_model_is_priced_at_its_own_prices(ws, mocks):
    config = arena(mocks)
    for price, table in enumerate(config["models"].values(), 1):
        table |= {"input_price": 100 * price, "output_price": 0}
    study = ws.run_experiment(config)
    assert study.cost["price"] == pytest.approx(0.01 * (4 + 2 * 4 + 3 * 13))
    assert ws.estimate_experiment(config)["estimate"]["calls"] == study.cost["calls"]


def test_a_changed_setting_or_prompt_is_asked_afresh_and_the_cost_is_true(open_ws, mock, tmp_path):
    steady(mock, "m")
    (tmp_path / "rank.j2").write_text("Rank these {{ count }} statements.")
    costs = []
    for settings in ({}, {}, {"temperature": 0.3}, {"reasoning_effort": "high"}, {"prompts": str(tmp_path)}):
        before = len(mock.requests)
        costs.append(open_ws(**settings).run_experiment(SMALL).cost["calls"])
        assert costs[-1] == len(mock.requests) - before
    assert costs == [17, 0, 17, 17, 8]


def test_an_edited_rule_gives_a_fresh_result_and_its_error_its_traceback(mock, tmp_path, monkeypatch, registry):
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "e.toml").write_text(toml_of(SMALL | {"rules": ["mine"], "sample": "all"}))

    def run_with(body, *flags, code=0):
        (tmp_path / "rules.py").write_text(f"def mine(profile):\n    {body}\n")
        return run("experiment", tmp_path / "e.toml", "--rule", f"{tmp_path}/rules.py:mine", *flags, code=code)

    message = run_with("return {}['oops']", code=1)
    assert 'rules.py", line 2, in mine\n' in message and "KeyError: 'oops'" in message and "playing.py" not in message
    first, second = run_with("return 0", "--json"), run_with("return 1", "--json")
    assert [result["winners"][0]["id"] for result in (first, second)] == ["s1", "s2"]
    assert (second["cost"]["calls"], len(mock.requests)) == (0, 9)
    assert first["provenance"]["own_rules"] != second["provenance"]["own_rules"]


def test_saved_profiles_keep_their_personas(mws, mock, tmp_path):
    study = mws.run_experiment(SMALL)
    (tmp_path / "out").mkdir()
    study.save_profiles(tmp_path / "out")
    from_files = mws.evaluate([tmp_path / "out"], ["synthesize+personas"])
    assert unpack(mock.requests[-1])[1]["voter"]["persona"] in next(iter(study.personas.values()))
    in_memory = mws.evaluate(study.profiles, ["synthesize+personas"], personas=study.personas)
    assert from_files.rules == in_memory.rules and from_files.trials[0].winner == "new"


def test_failures_are_in_the_table_and_are_not_tried_again(ws, mocks):
    calls = iter(range(100))
    mocks["a"].fault = lambda task, data: says("No.") if next(calls) else None
    mocks["b"].fault = lambda task, data: says("No.")
    config = arena(mocks, rules=["borda", "select"])
    evaluation = ws.run_experiment(config).evaluation
    assert evaluation.rules["select@a"]["failure_rate"] == 0.75 and "select@b" not in evaluation.rules
    assert evaluation.table(["rule", "trials", "failure_rate"])[2:] == [
        ["select@a", "1", "75.0%"],
        ["select@b", "0", "100.0%"],
    ]
    assert "select@a gave no winner in 3 of 4 trials" in " ".join(evaluation.notes)
    assert "select@b & 0 & -- & -- & -- & 100.0" in evaluation.to_latex() and '"select@b",0' in evaluation.to_csv()
    assert evaluation.compare("select@a", "borda").pairs == 1
    again = ws.run_experiment(config)
    assert again.cost["calls"] == 0 and again.evaluation == evaluation


def test_an_open_batch_is_collected_by_the_extended_experiment(ws, mocks):
    mocks["a"].hold_batches = True
    config = arena(mocks, mediators=["a"])
    config["models"]["a"]["batch"] = True

    def cancel_once_sent(state):
        if mocks["a"].batches and ws.on_progress:
            ws.on_progress = None
            threading.Thread(target=ws.manage_job, args=[state["job_id"], "cancel"]).start()

    ws.on_progress = cancel_once_sent
    with pytest.raises(VetocoreError, match="cancelled"):
        ws.run_experiment(config)
    mocks["a"].hold_batches = False
    study = ws.run_experiment(config | {"rules": [*SMALL["rules"], "schulze"]})
    assert study.evaluation.rules["synthesize@a"]["trials"] == 4 and len(mocks["a"].batches) == 1


def test_a_preference_model_takes_the_judges_place(ws, mocks):
    async def reward(persona, texts, topic):
        assert topic == "One"
        return [-mocks["c"].place({"persona": persona}, text) for text in texts]

    by_function = ws.run_experiment(arena(mocks, writer="a"), preferences=reward).evaluation
    assert not mocks["c"].requests and by_function.provenance["preferences"]["name"] == "reward"
    assert by_function.trials == ws.run_experiment(arena(mocks, writer="a")).evaluation.trials
    with pytest.raises(VetocoreError, match=r"(?s)in <lambda>.*ZeroDivisionError"):
        ws.run_experiment(arena(mocks, writer="a"), preferences=lambda persona, texts: 1 / 0)
    with pytest.raises(VetocoreError, match="needs your preference model"):
        ws.manage_job("j3", "resume")


def test_mediate_is_a_rule_that_sees_only_its_sample(ws, mocks):
    config = arena(mocks, rules=["borda", "mediate", "mediate_in_core@a"], subsamples=1)
    mocks["b"].fault = lambda task, data: (
        says({"findings": [{"code": each["code"], "finding": "vague"} for each in data["statements"]]})
        if task == "mediate_vet"
        else None
    )
    study = ws.run_experiment(config)
    (trial,) = [each for each in study.evaluation.trials if each.rule == "mediate@a"]
    (failure,) = study.evaluation.failures
    assert trial.winner == "new" and failure.rule == "mediate@b" and "No usable draft" in failure.reason
    assert set(mocks["a"].tasks()) == {"mediate_draft", "mediate_vet", "mediate_judge"}
    assert set(mocks["c"].tasks()) == {"write", "rank"} and "mediate_in_core@a" in study.evaluation.rules

    shown = json.dumps([unpack(request)[1] for request in mocks["a"].requests])
    (profile,), (personas,) = study.profiles.values(), study.personas.values()
    assert [
        id_ for id_, text in zip(profile.voter_ids, personas, strict=True) if json.dumps(text) in shown
    ] == trial.voter_ids
    assert {id_ for id_, text in zip(profile.ids, profile.texts, strict=True) if text in shown} <= {
        *trial.statement_ids
    }
    assert study.cost["calls"] <= ws.estimate_experiment(config)["estimate"]["calls"]
    assert ws.run_experiment(config).cost["calls"] == 0


def test_jobs_of_the_last_release_resume_without_paying_again(mock, tmp_path):
    """The database holds an experiment (j1) and an evaluation (j2) that release 2 stopped at their budgets."""
    steady(mock, "m")
    (tmp_path / "old.db").write_bytes(Path(__file__).with_name("stopped_jobs.db").read_bytes())
    with vc.Workspace(tmp_path / "old.db", model=vc.Model("mock", mock.url)) as ws:
        experiment, evaluation = (ws.manage_job(job, "resume") for job in ("j1", "j2"))
        assert (experiment["cost"]["calls"], evaluation["cost"]["calls"], len(mock.requests)) == (21, 9, 2 + 4)
        assert experiment["rules"].keys() == {"borda", "synthesize", "synthesize+personas", "mine"}
        assert evaluation["rules"].keys() == {"borda", "blind", "mine"}
        config = SMALL | {"rules": ["borda", "synthesize", "synthesize+personas"]}
        assert ws.run_experiment(config).cost["calls"] == 0


def test_the_example_arena(mocks, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENAI_BASE_URL", mocks["a"].url)
    example = (ROOT / "examples" / "arena.toml").read_text().replace("http://127.0.0.1:11434/v1", mocks["b"].url)
    assert "11434" not in example
    (tmp_path / "arena.toml").write_text(example)
    result = run("experiment", tmp_path / "arena.toml", "--json")
    assert [rule["trials"] for rule in result["rules"].values()] == [12] * 5


def test_a_judge_is_known_by_any_loopback_name_and_a_namesake_is_noted(ws, mocks):
    config = arena(mocks)
    assert "same model name" in " ".join(ws.run_experiment(config).evaluation.notes)
    config["models"]["a"]["base_url"] = mocks["c"].url.replace("127.0.0.1", "localhost")
    with pytest.raises(VetocoreError, match="its own text"):
        ws.run_experiment(config)


@pytest.mark.parametrize("refuses", [False, True])
def test_the_recorded_effort_is_the_one_that_was_sent(ws, mocks, refuses):
    judge, config = mocks["c"], arena(mocks, writer="a")
    config["models"]["c"]["concurrency"] = 1
    if refuses:
        judge.fault = lambda task, data: (
            fails(400, "Unsupported parameter: reasoning_effort") if "reasoning_effort" in judge.requests[-1] else None
        )
    for _ in range(2):
        models = ws.run_experiment(config).evaluation.provenance["models"]
        assert models["c"]["effort_sent"] == judge.requests[-1].get("reasoning_effort")
        assert [models[alias]["effort_sent"] for alias in "ac"] == [None, None if refuses else "low"]


def test_the_command_speaks_of_the_file_and_makes_the_profiles_folder(mocks, tmp_path):
    (file := tmp_path / "e.toml").write_text(toml_of(arena(mocks)))
    assert "Up to about" in run("experiment", file, "--estimate")
    mocks["c"].fault = lambda task, data: fails(404, "The model mock does not exist")
    message = run("experiment", file, code=1)
    assert "name" in message and "[models.c]" in message and "VETOCORE_MODEL" not in message
    mocks["c"].fault = lambda task, data: None
    run("experiment", file, "--profiles", tmp_path / "new" / "folder")
    assert len(list((tmp_path / "new" / "folder").iterdir())) == 1
