"""`mediate` with plain functions, and with a model."""

import asyncio
import json

import pytest
from mock_model import fails, unpack
from world import World

from vetocore import VetocoreError
from vetocore.deliberation.mediating.starting import start_mediation
from vetocore.wording.translator import languages


@pytest.mark.parametrize(("people", "rated"), [(40, True), (40, False), (6, True), (6, False)])
def test_functions_find_the_trade_and_add_it(with_functions, gather, people, rated):
    world = World(people, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world, rated)
    result = ws.mediate(d)
    first, profile = result["finalists"][0], ws.profile(d)
    assert (result["status"], result["verdict"], result["predicted"]) == ("done", "common_ground", True)
    assert world.acceptance(first["text"]) >= 0.5 and first["text"] in result["message"]
    assert first["acceptance"] == min(group["acceptance"] for group in first["groups"])
    assert profile.texts[profile.position(first["id"])] == first["text"] and "predicted" in result["headline"]
    assert (profile.ranks[:, profile.position(first["id"])] < 0).all(), "a prediction is no answer"
    assert ("judge_check" in result) == rated and result["calls"] == world.writer_calls + world.judge_calls
    assert "Name" not in result["summary"] + result["message"]


def test_finalists_leave_the_yardstick_as_it_was(with_functions, gather):
    world = World(40)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world)
    before = {each["id"]: each["epsilon"] for each in ws.score_statements(d)["statements"]}
    ws.mediate(d)
    after = {each["id"]: each["epsilon"] for each in ws.score_statements(d, limit=20)["statements"]}
    assert {id_: after[id_] for id_ in before} == before


def test_where_nothing_bridges_it_says_so_in_every_language(with_functions, gather):
    world = World(40, tradeable=False)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world)
    result = ws.mediate(d)
    assert result["verdict"] == "divided" and "common ground" not in (result["summary"] + result["message"]).lower()
    assert result["disagreements"][0]["text"] in result["summary"]
    assert len({ws.mediation_status(d, code).result["summary"] for code in languages()}) == len(languages())


def test_async_functions_work_inside_a_running_loop(with_functions, gather):
    world = World(40, seed=2)

    async def writer(brief):
        return world.writer(brief)

    async def judge(audience, texts):
        return world.judge(audience, texts)

    async def main():
        ws = with_functions(writer, judge)
        return ws.mediate(gather(ws, world))

    assert world.acceptance(asyncio.run(main())["finalists"][0]["text"]) >= 0.5


@pytest.mark.parametrize(
    ("writer", "judge", "error"),
    [
        (lambda brief: None, lambda audience, texts: [], "`writer` returned None"),
        (lambda brief: 1 / 0, lambda audience, texts: [], "`writer` raised ZeroDivisionError"),
        (lambda brief: f"D{brief.number}", lambda audience, texts: [0.5], "`judge` returned .* each of the 3 texts"),
        (lambda brief: "D", lambda audience, texts: [80], "share from 0 to 1"),
        (lambda brief: "D", lambda audience, texts: [float("nan")], "share from 0 to 1"),
        (lambda brief: "I'm sorry, but I can't help with that", lambda audience, texts: [1], "No usable draft"),
        (lambda brief: "D", None, "both a `writer` and a `judge`"),
    ],
)
def test_a_faulty_function_is_named_and_adds_nothing(with_functions, gather, writer, judge, error):
    ws = with_functions(writer, judge)
    d = gather(ws, World(4), rated=False)
    with pytest.raises(VetocoreError, match=error):
        ws.mediate(d)
    assert ws.get_deliberation(d, "statements")["statements"] == []


def test_people_who_only_tapped_are_described_by_their_ratings(with_functions, rate):
    world, briefs = World(40), []
    ws = with_functions(lambda brief: briefs.append(brief) or f"D{brief.number}", lambda a, texts: [0.5] * len(texts))
    d = ws.create_deliberation("T")["deliberation_id"]
    ws.add_voters(d, [f"Name {i}" for i in range(40)])
    ws.add_statements(d, [world.proposal(i) for i in range(0, 40, 4)])
    rate(ws, d, world)
    winner = ws.select_statement(d)["winner"]["text"]
    ws.submit_preferences(d, [{"voter_id": "v40", "critique": "I hate it"}], source="person")
    ws.next_round(d)
    ws.mediate(d, 1, 1)
    (brief,), minority = briefs, world.camp == 1
    assert brief.draft == brief.last_winner == winner and [each.share for each in brief.audiences] == [0.65, 0.35]
    assert brief.audiences[1].critiques == ["I hate it"] and brief.audiences[1].acceptance == 0
    assert all(world.ratings(text)[minority].mean() > 3 for text in brief.audiences[1].likes)
    assert all(world.ratings(text)[minority].mean() < 3 for text in brief.audiences[1].dislikes)


def test_it_is_predicted_until_people_have_rated_it(with_functions, gather, rate):
    world = World(40, seed=2)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world)
    first = ws.mediate(d)["finalists"][0]
    rate(ws, d, world)
    calls, again = world.writer_calls, ws.mediate(d)
    assert (again["predicted"], again["verdict"], again["finalists"][0]) == (False, "common_ground", first)
    assert world.writer_calls == calls and "The prediction was" in again["summary"]


def test_a_mediation_survives_export_and_import(with_functions, gather):
    world = World(40)
    ws = with_functions(world.writer, world.judge)
    d = gather(ws, world)
    result = ws.mediate(d)
    copy = ws.import_file(content=ws.export(d, "json"))["deliberation_id"]
    assert ws.mediation_status(copy).result["finalists"] == result["finalists"]


def test_nothing_to_go_by_is_refused(ws):
    d = ws.create_deliberation("T")["deliberation_id"]
    ws.add_voters(d, ["Ann", "Bo"])
    with pytest.raises(VetocoreError, match="nothing to mediate from"):
        ws.mediate(d)


def test_the_estimate_bounds_the_calls_and_sends_nothing(mws, mock, gather):
    d, mock.accept = (
        gather(mws, World(40)),
        lambda audience, text: int(text[-2:].strip(" .")) if "Mediated" in text else 50,
    )
    estimate = mws.mediate(d, estimate_only=True)["estimate"]
    assert not mock.requests
    assert len(mock.requests) <= mws.mediate(d)["cost"]["calls"] <= estimate["calls"] == 24 + 4 + 2 * 6


def test_a_model_writes_in_the_language_asked_for_and_sees_no_names(mws, mock, gather):
    result = mws.mediate(gather(mws, World(3), rated=False), language="de")
    assert unpack(mock.requests[0])[1]["language"] == "German" and "Name 1" not in json.dumps(mock.requests)
    assert result["headline"] == languages()["de"]("mediated_accepted_people")
    assert [group["name"] for group in result["finalists"][0]["groups"]] == ["Name 0", "Name 1", "Name 2"]
    assert "Common ground" in mws.mediate(result["deliberation_id"], 1, 1, language="it")["headline"]
    with pytest.raises(VetocoreError, match="Unknown language"):
        mws.mediate(result["deliberation_id"], language="Klingon")


def test_a_failed_job_resumes_without_paying_twice(mws, mock, gather):
    d, mock.accept = gather(mws, World(3), rated=False), lambda audience, text: 40
    mock.fault = lambda task, data: fails(401, "Bad key") if len(mock.requests) > 10 else None
    with pytest.raises(VetocoreError, match="j1"):
        mws.mediate(d)
    assert "key" in mws.mediation_status(d).problem
    mock.fault = lambda task, data: None
    mock.requests.clear()
    result = mws.manage_job("j1", "resume")
    assert result["cost"]["calls"] == result["calls"] == 10 + len(mock.requests)


def test_a_budget_ends_with_finalists(mws, mock, gather):
    d, mock.accept = gather(mws, World(3), rated=False), lambda audience, text: 40
    result = mws.mediate(d, max_calls=15)
    assert (result["status"], result["stopped"]) == ("done", "budget") and len(mock.requests) <= 15


def test_a_page_starts_one_job_and_reads_its_outcome(mws, mock, gather):
    d, mock.delay = gather(mws, World(3), rated=False), 0.05
    job = start_mediation(mws, d)
    assert start_mediation(mws, d) == job and mws.mediation_status(d).running
    result, status = mws.manage_job(job), mws.mediation_status(d)
    assert (status.running, status.problem, status.awaits_people) == (False, None, True)
    assert status.result["finalists"] == result["finalists"]
