"""Rules and preference models of the user's own, confinement to the core, and executors."""

import asyncio
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import DEMO, ROOT, brute_force, run, two_camps

import vetocore as vc
from vetocore import VetocoreError

STREETS = ROOT / "examples" / "streets.json"
PROFILES = [vc.Profile.from_ranks(two_camps(30, 12, seed)) for seed in range(3)]
# Voter k has the persona "k", and finds statement s worth minus its place.
RANKS = two_camps(9, 6)
NUMBERED = {"profiles": [vc.Profile.from_ranks(RANKS)], "personas": [str(k) for k in range(9)]}


def reward(persona, texts):
    """A new text such as "place 2.5" is at that place for everyone."""
    return [-float(text[6:]) if text.startswith("place") else -RANKS[int(persona), int(text[1:]) - 1] for text in texts]


def test_an_async_rule_sees_its_samples_personas_and_its_calls_overlap():
    seen, waiting = [], asyncio.Event()

    async def mine(profile, personas):
        seen.append(([f"v{int(persona) + 1}" for persona in personas], list(profile.voter_ids)))
        if len(seen) == 4:
            waiting.set()
        await asyncio.wait_for(waiting.wait(), 30)
        return 0

    async def in_a_notebook():
        return vc.evaluate(rules=["borda", mine], sample="3x3", **NUMBERED)

    result = asyncio.run(in_a_notebook())
    assert [trial.rule for trial in result.trials] == ["borda", "mine"] * 4 and all(a == b for a, b in seen)
    with pytest.raises(VetocoreError, match="takes `personas`"):
        vc.evaluate(PROFILES, [mine])


@pytest.mark.parametrize("place", [-0.5, 2.5, 4.5])
def test_a_written_text_is_placed_by_the_preference_model(place):
    (trial,) = vc.evaluate(rules=[lambda profile: f"place {place}"], preferences=reward, **NUMBERED).trials
    assert trial.winner == "new" and trial.epsilon == pytest.approx(brute_force(place > RANKS, [1] * 9, [1] * 6))


def test_a_written_text_is_placed_by_the_workspaces_model(mws, mock):
    mock.place = lambda voter, text: text != "Best"
    result = mws.evaluate([STREETS], [lambda profile: "Best"], sample="4x4")
    assert {(trial.winner, trial.welfare) for trial in result.trials} == {("new", 1)} and len(mock.requests) == 8
    assert result.provenance["models"]["default"]["roles"] == ["judge"]


@pytest.mark.parametrize(
    ("answer", "preferences", "message"),
    [
        ("A new text", None, "give `preferences`"),
        ("s99", reward, "must return a statement"),
        ("place 1", lambda persona, texts: [1], "one finite number for each of the 7 texts"),
        ("place 1", lambda persona, texts: [np.nan] * 7, "one finite number"),
        ("place 1", lambda texts: [], "must take a persona"),
        (None, None, "No trial gave a result"),
    ],
)
def test_bad_answers_are_explained(answer, preferences, message):
    with pytest.raises(VetocoreError, match=message):
        vc.evaluate(rules=[lambda profile: answer], preferences=preferences, **NUMBERED)


def test_a_rule_that_gives_up_has_a_failure_rate():
    def shy(profile, seed):
        return None if seed % 2 else 0

    result = vc.evaluate(PROFILES, [shy], sample="5x5", repeats=10)
    assert 0 < result.rules["shy"]["failure_rate"] == len(result.failures) / 30 == 1 - len(result.trials) / 30


def test_a_rules_own_error_reaches_the_caller_and_the_terminal(tmp_path):
    with pytest.raises(ZeroDivisionError, match="your rule '<lambda>', on profile 1 in trial 1"):
        vc.evaluate(PROFILES, [lambda profile: 1 / 0])
    (tmp_path / "r.py").write_text("async def mine(profile):\n    return profile.position('oops')\n")
    message = run("evaluate", DEMO, "--rules", f"{tmp_path}/r.py:mine", code=1)
    assert 'r.py", line 2, in mine\n' in message and "own_code.py" not in message


def test_any_rule_can_be_confined_to_the_core(mws, mock, tmp_path):
    def most_hated(profile):
        return int(profile.ranks.sum(axis=0).argmax())

    worst_first = sorted(vc.score(PROFILES[0]), key=lambda statement: -statement.epsilon)
    mock.place = lambda voter, text: [statement.text for statement in worst_first].index(text)
    rules = [most_hated, "select", "full"]
    result = mws.evaluate(PROFILES[:1], [*rules, *map(vc.in_core, rules), "random_in_core"])
    assert {name for name, rule in result.rules.items() if rule["mean"]} == {"most_hated", "select", "full"}
    (tmp_path / "r.py").write_text("def last(profile):\n    return profile.ids[-1]\n")
    rules = run("evaluate", DEMO, "--rules", f"schulze_in_core,{tmp_path}/r.py:last_in_core", "--json")["rules"]
    assert {name: rule["mean"] for name, rule in rules.items()} == {"schulze_in_core": 0, "last_in_core": 0}


@pytest.mark.parametrize(("place", "stands"), [(-0.5, True), (5.5, False)])
def test_a_confined_text_gives_way_if_its_sample_blocks_it(place, stands):
    rules = [vc.in_core(lambda profile: f"place {place}"), "veto_by_consumption"]
    trials = vc.evaluate(rules=rules, sample="5x4", preferences=reward, **NUMBERED).trials
    assert [trial.winner for trial in trials[::2]] == ["new" if stands else trial.winner for trial in trials[1::2]]


def test_threads_and_processes_give_the_same_result():
    terms = {"rules": ["random", "irv_in_core", "vote_by_veto"], "sample": "8x6", "repeats": 30}
    alone = vc.evaluate(PROFILES, **terms)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert vc.evaluate(PROFILES, **terms, executor=threads) == alone
        assert vc.evaluate(PROFILES, **terms, executor=processes) == alone
        with pytest.raises(VetocoreError, match="cannot be sent to another process"):
            vc.evaluate(PROFILES, [lambda profile: 0], executor=processes)


def test_the_command_runs_your_rule_in_other_processes(tmp_path):
    (tmp_path / "r.py").write_text(
        f"import os\ndef mine(profile, seed):\n    open({str(tmp_path)!r} + f'/{{os.getpid()}}.pid', 'w').close()\n"
        "    return seed % 3\n"
    )
    line = ["evaluate", DEMO, "--rules", f"borda,{tmp_path}/r.py:mine", "--sample", "5x4", "--repeats", "9", "--json"]
    assert run(*line, "--jobs", "2") == run(*line) and len(list(tmp_path.glob("*.pid"))) > 1


def test_a_dask_cluster_gives_the_same_result(mws):
    distributed = pytest.importorskip("distributed")

    async def on_a_worker(profile, seed):
        return seed % profile.statement_count

    terms = {"rules": ["borda", "random", on_a_worker], "sample": "8x6", "repeats": 5}
    experiment = {"topics": ["One"], "rules": ["borda", "random"], "voters": 4, "statements": 4, "sample": "2x3"}
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        assert vc.evaluate(PROFILES, **terms, executor=client.get_executor()) == vc.evaluate(PROFILES, **terms)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 15
        spread = mws.run_experiment(experiment, executor=client.get_executor())
    assert spread.evaluation == mws.run_experiment(experiment).evaluation


def test_a_judge_that_cannot_tell_does_not_favour_the_new_text():
    profile = vc.Profile.from_ranks([[0, 1], [1, 0]])
    result = vc.evaluate([profile], [lambda profile: "New."], personas=["a", "b"], preferences=lambda _, texts: [0] * 3)
    assert (result.trials[0].epsilon, result.trials[0].welfare) == (1, 0)


def test_provenance_tells_bound_values_apart_and_a_clash_is_named():
    def pick(profile, k):
        return k

    def closure(k):
        return lambda profile: k

    class Picker:
        def __init__(self, k):
            self.k, self.handle = k, object()

        def __call__(self, profile):
            return self.k

    profile = vc.Profile.from_ranks([[0, 1]])
    for make in (lambda k: partial(pick, k=k), closure, Picker, lambda k: Picker(k).__call__):
        first, again, other = (vc.evaluate([profile], [make(k)]).provenance["own_rules"] for k in (0, 0, 1))
        assert first == again != other
    with pytest.raises(VetocoreError, match="Two rules are called '<lambda>'"):
        vc.evaluate([profile], [closure(0), closure(1)])
