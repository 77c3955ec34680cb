import numpy as np
import pytest
from support import finish, least, random_ranks, set_up, two_camps

import vetocore as vc
from vetocore import VetocoreError

RANKS = two_camps(6, 9)


def epsilon_of(step, ranks):
    return vc.critical_epsilon(vc.Profile.from_ranks(ranks), step["winner"]["id"])


@pytest.mark.parametrize("query", ["min", "pairwise"])
def test_a_run_proves_its_winner(ws, query):
    d = set_up(ws, RANKS)
    first = ws.start_run(d, query)
    done = finish(ws, first, RANKS, source="person")
    assert epsilon_of(done, RANKS) == 0 and done["questions_answered"] <= first["questions_at_most"]
    assert "6 voters and the 9 statements listed" in done["guarantee"] and "by people" in done["covers"]
    assert ws.score_statements(d, [done["winner"]["id"]])["statements"][0]["epsilon"] == 0


def test_ballots_are_not_asked_again(ws):
    done = ws.start_run(set_up(ws, RANKS, ballots=True), "pairwise")
    assert (done["status"], done["questions_answered"], epsilon_of(done, RANKS)) == ("done", 0, 0)


def test_repeated_conflicting_and_stale_answers(ws):
    first = ws.start_run(set_up(ws, RANKS), "pairwise")
    a, b = first["statement_ids"]
    second = ws.answer_query(first["query_id"], a)
    assert ws.answer_query(first["query_id"], a) == second == ws.next_query(first["run_id"])
    with pytest.raises(VetocoreError, match=f"already answered with {a}"):
        ws.answer_query(first["query_id"], b)
    with pytest.raises(VetocoreError, match="is not in"):
        ws.answer_query(second["query_id"], "s99")
    again = ws.undo_answer(first["query_id"])
    assert (again["statement_ids"], again["questions_answered"]) == ([a, b], 0)
    for stale in (first, second):
        with pytest.raises(VetocoreError, match="stale"):
            ws.answer_query(stale["query_id"], stale["statement_ids"][0])
    assert epsilon_of(finish(ws, again, RANKS), RANKS) == 0


@pytest.mark.parametrize("sampling", [{}, {"epsilon": 0.3, "delta": 0.1}])
def test_a_fresh_process_asks_the_same_questions(ws, sampling):
    d = set_up(ws, RANKS)
    ws.submit_preferences(
        d, [{"voter_id": "v1", "ranking": [f"s{j + 1}" for j in np.argsort(RANKS[0])[::3]]}], unlisted="unknown"
    )
    kept, fresh = (ws.start_run(d, "pairwise", seed=3, **sampling) for _ in range(2))
    while kept["status"] == "asking":
        assert (kept["voter_id"], kept["statement_ids"]) == (fresh["voter_id"], fresh["statement_ids"])
        kept = ws.answer_query(kept["query_id"], least(kept, RANKS))
        with vc.Workspace(ws.db.path, model=None) as other:
            fresh = other.answer_query(fresh["query_id"], least(fresh, RANKS))
    assert kept["winner"] == fresh["winner"]


@pytest.mark.parametrize("seed", range(12))
def test_withdrawing_mid_run_restates_a_true_guarantee(ws, seed):
    ranks = random_ranks(5, 8, seed)
    d = set_up(ws, ranks)
    step = ws.start_run(d, "pairwise", seed=seed)
    for _ in range(9):
        step = ws.answer_query(step["query_id"], least(step, ranks))
    absent, dropped = step["voter_id"], step["statement_ids"][0]
    assert "goes on without" in ws.withdraw(d, voter_ids=[absent], statement_ids=[dropped])["notes"][0]
    done = finish(ws, ws.next_query(step["run_id"]), ranks)
    rows, columns = ([k for k in range(size) if k + 1 != int(gone[1:])] for size, gone in ((5, absent), (8, dropped)))
    assert vc.critical_epsilon(vc.Profile.from_ranks(ranks).subset(rows, columns), done["winner"]["id"]) == 0
    assert "4 voters and the 7 statements" in done["guarantee"] and "Restated" in done["guarantee"]
    assert "warning" not in done


def test_joining_mid_run_is_never_silent(ws):
    d = set_up(ws, RANKS)
    step = ws.start_run(d)
    assert "will not cover" in ws.add_voters(d, ["Latecomer"])["notes"][0]
    done = finish(ws, step, RANKS)
    assert "changed" in done["warning"] and "6 voters" in done["guarantee"] and "not covered" in done["guarantee"]


def test_undoing_a_finished_run_learns_of_withdrawals(ws):
    d = set_up(ws, RANKS)
    first = ws.start_run(d)
    winner = finish(ws, first, RANKS)["winner"]["id"]
    ws.withdraw(d, statement_ids=[winner])
    assert finish(ws, ws.undo_answer(first["query_id"]), RANKS)["winner"]["id"] != winner


def test_planning_both_ways(ws):
    plan = ws.plan_run(0.3, 0.1)
    assert (plan["sample_size"], plan["questions"]) == (48, 47)
    bought = ws.plan_run(delta=0.1, budget=47)
    assert 0.298 < bought["epsilon"] <= 0.3 and bought["questions"] <= 47
    assert ws.plan_run(0.3, 0.1, query="pairwise")["questions"] == 47 * 48 // 2
    assert ws.plan_run(deliberation_id=set_up(ws, RANKS))["whole_group"]["questions"] == 6 + 9 - 2
    with pytest.raises(VetocoreError, match="too small"):
        ws.plan_run(budget=1)


def test_a_superseded_run_cannot_overwrite_the_winner(ws):
    d = set_up(ws, RANKS)
    old = ws.start_run(d)
    ws.withdraw(d, statement_ids=["s1"])
    ws.withdraw(d, statement_ids=["s1"], restore=True)
    ws.submit_preferences(d, [{"voter_id": k, "ranking": ["s1"]} for k in range(1, 7)])
    ws.select_statement(d)
    finish(ws, ws.next_query(old["run_id"]), RANKS)
    assert ws.get_deliberation(d)["result"]["winner"]["id"] == "s1"
    ws.add_voters(d, ["Late"])
    ws.add_statements(d, ["Later"])
    older = ws.start_run(d)
    ws.add_voters(d, ["Last"])
    newer = ws.start_run(d)
    ws.withdraw(d, run_id=newer["run_id"])
    for closed in (older, newer):
        with pytest.raises(VetocoreError, match="was closed"):
            ws.next_query(closed["run_id"])


def test_later_runs_and_ballots_do_not_erase_a_persons_answers(ws):
    d = set_up(ws, RANKS)
    winner = finish(ws, ws.start_run(d, seed=1), RANKS, source="person")["winner"]["id"]
    step = ws.start_run(d, "pairwise", seed=1)
    ws.answer_query(step["query_id"], least(step, RANKS), source="person")
    finish(ws, ws.start_run(d, seed=1), -RANKS, source="model")
    ws.submit_preferences(
        d,
        [
            {
                "voter_id": step["voter_id"],
                "ranking": [f"s{j + 1}" for j in np.argsort(-RANKS[int(step["voter_id"][1:]) - 1])],
            }
        ],
    )
    scored = ws.score_statements(d, [winner])
    assert scored["statements"][0]["epsilon"] == 0 and scored["sources"].keys() <= {"person", "missing"}


@pytest.mark.parametrize("same", [True, False])
def test_a_person_overrides_a_models_answer_in_a_run(ws, same):
    first = ws.start_run(set_up(ws, RANKS), "pairwise")
    own = least(first, RANKS)
    ws.answer_query(first["query_id"], own if same else least(first, -RANKS), source="model")
    done = finish(ws, ws.answer_query(first["query_id"], own, source="person"), RANKS, source="person")
    assert done["sources"] == {"person": done["questions_answered"]} and epsilon_of(done, RANKS) == 0
