"""Runs, scores, jobs and pages agree on which answers count, and on whether a result is current."""

import shutil

import pytest
from support import ROOT, finish, least, set_up

import vetocore as vc
from vetocore import VetocoreError
from vetocore.deliberation.participants.ballot_page import view

FORWARD, REVERSE = [[0, 1, 2]] * 6, [[2, 1, 0]] * 6


def rank_all(ws, d, ranking, source, voters=range(1, 7)):
    return ws.submit_preferences(d, [{"voter_id": k, "ranking": ranking} for k in voters], source=source)


def token_of(ws, d):
    return ws.ballot_links(d, ["v1"])["links"][0]["url"].rpartition("/")[2]


def everyone_answers_runs(ws, d):
    """Each run ends before its last voters are asked, so it takes a few to hear from all six."""
    for seed in range(4):
        finish(ws, ws.start_run(d, seed=seed), FORWARD, source="person")
    assert ws.score_statements(d)["sources"] == {"person": 6}


def test_peoples_answers_in_a_run_count_over_the_agents_ballots(ws):
    d = set_up(ws, FORWARD)
    everyone_answers_runs(ws, d)
    assert "not counted for v1, v2, v3, v4, v5, v6" in rank_all(ws, d, ["s3", "s2", "s1"], "agent")["notes"][0]
    assert ws.get_deliberation(d)["ballots"] == {}
    step = ws.start_run(d)
    assert step["status"] == "asking"
    done = finish(ws, step, FORWARD, source="person")
    assert (done["winner"]["id"], done["up_to_date"], done["sources"].keys()) == ("s1", True, {"person"})


@pytest.mark.parametrize("source", ["agent", "model"])
def test_a_run_that_contradicts_people_has_no_guarantee_and_announces_nothing(ws, source):
    d = set_up(ws, FORWARD)
    everyone_answers_runs(ws, d)
    done = finish(ws, ws.start_run(d), REVERSE, source=source)
    assert (done["winner"]["id"], done["up_to_date"]) == ("s3", False)
    assert "ε is 0" not in done["guarantee"] and "no guarantee" in done["warning"]
    assert ws.get_deliberation(d)["result"]["winner"]["id"] == "s1"


def test_a_finished_run_loses_its_guarantee_when_people_overrule_it(ws):
    d = set_up(ws, FORWARD)
    relayed = finish(ws, ws.start_run(d, seed=0), REVERSE)
    assert relayed["up_to_date"]
    finish(ws, ws.start_run(d, seed=0), FORWARD, source="person")
    assert not ws.next_query(relayed["run_id"])["up_to_date"]


def test_answers_in_a_run_date_a_selection(ws):
    d = set_up(ws, FORWARD)
    rank_all(ws, d, ["s3", "s2", "s1"], "model")
    ws.select_statement(d)
    token, step = token_of(ws, d), ws.start_run(d)
    assert ws.get_deliberation(d)["result"]["up_to_date"] and not view(ws, token).result.facts.alerts
    for _ in range(2):
        step = ws.answer_query(step["query_id"], least(step, FORWARD), source="person")
    assert not ws.get_deliberation(d)["result"]["up_to_date"] and view(ws, token).result.facts.alerts
    assert "changed since this was chosen" in ws.report(d).markdown()
    assert "had changed" in ws.next_round(d)["notes"][0]


def test_a_ballot_that_does_not_count_dates_nothing(ws):
    d = set_up(ws, FORWARD)
    rank_all(ws, d, ["s1", "s2", "s3"], "person")
    ws.select_statement(d)
    rank_all(ws, d, ["s3", "s2", "s1"], "model")
    assert ws.get_deliberation(d)["result"]["up_to_date"]


def test_resending_an_old_answer_changes_neither_the_winner_nor_a_closed_round(ws):
    d = set_up(ws, FORWARD)
    first = ws.start_run(d)
    second = ws.answer_query(first["query_id"], "s3")
    assert finish(ws, second, FORWARD)["winner"]["id"] == "s1"
    other = next(s for s in range(99) if ws.select_statement(d, "random", s, preview=True)["winner"]["id"] == "s2")
    ws.select_statement(d, "random", other)
    ws.submit_preferences(d, [{"voter_id": "v1", "critique": "Not this."}])
    ws.answer_query(first["query_id"], "s3", source="person")
    assert ws.get_deliberation(d)["result"]["winner"]["id"] == "s2"
    assert [critique["text"] for critique in ws.next_round(d)["critiques"]] == ["Not this."]
    closed = ws.report(d, round=1, names=True).html(), ws.export(d, "csv", round=1)
    ws.answer_query(second["query_id"], "s3", source="person")
    ws.submit_preferences(d, [{"voter_id": "v2", "critique": "A late word."}])
    assert (ws.report(d, round=1, names=True).html(), ws.export(d, "csv", round=1)) == closed


def test_relabelling_an_answer_corrects_the_run_and_dates_the_rounds_result(ws):
    d = set_up(ws, [[0, 1]])
    step = ws.start_run(d)
    assert ws.answer_query(step["query_id"], "s2", source="model")["simulated"]
    assert not ws.answer_query(step["query_id"], "s2", source="person")["simulated"]
    assert not ws.get_deliberation(d)["result"]["up_to_date"]


def test_an_answer_on_a_ballots_cycle_proves_nothing(ws):
    d = set_up(ws, [[0, 1]])
    ws.submit_preferences(d, [{"voter_id": "v1", "pairs": ["s1>s2", "s2>s1"]}], source="person")
    done = ws.answer_query(ws.start_run(d)["query_id"], "s2", source="person")
    assert not done["up_to_date"] and "result" not in ws.get_deliberation(d)


@pytest.mark.parametrize(
    "call",
    [
        lambda ws, d: ws.select_statement(d, "select", max_calls=1),
        lambda ws, d: ws.select_statement(d, "synthesize", max_calls=1),
        lambda ws, d: ws.elicit_preferences(d, max_calls=1),
        lambda ws, d: ws.sample_statements(d, 3, max_calls=1),
        lambda ws, d: ws.try_statements(d, ["New"], max_calls=1),
    ],
)
def test_a_job_is_refused_once_its_round_has_closed(mws, mock, call):
    d = set_up(mws, FORWARD, ballots=True)
    mws.add_voters(d, panel=3)
    job = call(mws, d)
    assert job["status"] == "over_budget"
    mws.select_statement(d)
    mws.next_round(d, keep=["s2"])
    before, paid = mws.export(d), len(mock.requests)
    with pytest.raises(VetocoreError, match="for round 1 of d1, which has closed"):
        mws.manage_job(job["job_id"], "resume")
    assert (mws.export(d), len(mock.requests)) == (before, paid)
    assert "manage_job" not in mws.get_deliberation(d)["next_step"]


def test_a_running_job_stops_when_its_round_closes(mws, mock):
    d = mws.find_common_ground("T", ["a", "b"], [{"ranking": ["a"]}])["deliberation_id"]

    def close_the_round(task, data):
        mws.next_round(d)

    mock.fault = close_the_round
    with pytest.raises(VetocoreError, match=r"which has closed.*round 2\.$"):
        mws.select_statement(d, "select")
    assert "result" not in mws.get_deliberation(d)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("answers_first", [1, 99])
def test_a_relabelled_ballot_makes_a_run_simulated(ws, restart, answers_first):
    d = set_up(ws, FORWARD)
    rank_all(ws, d, ["s1", "s2", "s3"], "agent", [1])
    step = ws.start_run(d)
    while step["status"] == "asking" and step["questions_answered"] < answers_first:
        step = ws.answer_query(step["query_id"], least(step, FORWARD))
    rank_all(ws, d, ["s1", "s2", "s3"], "model", [1])
    with vc.Workspace(ws.db.path, model=None) as fresh:
        process = fresh if restart else ws
        done = finish(process, process.next_query(step["run_id"]), FORWARD)
    assert done["simulated"] and done["sources"]["model"] == 1


def test_a_format_1_job_knows_its_round(tmp_path, open_ws):
    shutil.copy(ROOT / "tests" / "compat" / "format1.db", tmp_path / "model.db")
    ws = open_ws()
    d = ws.manage_job("j1", "status")["deliberation_id"]
    ws.add_statements(d, ["Another"])
    statements = ws.profile(d).ids
    ws.submit_preferences(d, [{"voter_id": k, "ranking": list(statements)} for k in (1, 2, 3)])
    ws.select_statement(d)
    ws.next_round(d)
    with pytest.raises(VetocoreError, match="which has closed"):
        ws.manage_job("j1", "resume")


@pytest.mark.parametrize("kind", ["opinion", "critique"])
def test_the_agent_is_told_when_a_persons_own_words_stand(ws, kind):
    d = set_up(ws, FORWARD, ballots=True)
    ws.select_statement(d)
    assert ws.submit_preferences(d, [{"voter_id": "v1", kind: "My own."}], source="person")["notes"] == []
    relayed = [{"voter_id": voter, kind: "A paraphrase."} for voter in ("v1", "v2")]
    (note,) = ws.submit_preferences(d, relayed)["notes"]
    assert f"The {kind} is kept but not counted for v1:" in note
