"""Budgets, and jobs that stop and go on."""

import time

import pytest
from mock_model import says
from support import two_camps

from vetocore import VetocoreError


@pytest.mark.parametrize("budget", [{"max_calls": 5}, {"max_tokens": 900}])
def test_the_budget_stops_the_work_and_keeps_it(open_ws, mock, known, budget):
    ws, mock.delay = open_ws(concurrency=3, **budget), 0.02
    d = known(ws, two_camps(12, 4))
    assert ws.elicit_preferences(d, estimate_only=True)["within_budget"] is False and not mock.requests
    stopped = ws.elicit_preferences(d)
    assert stopped["status"] == "over_budget" and 0 < len(mock.requests) <= 8
    assert ws.get_deliberation(d)["ballots"] == {"model": len(mock.requests)}
    assert (
        ws.manage_job(stopped["job_id"], "resume", max_calls=12 - len(mock.requests), max_tokens=10**6)["answered"]
        == 12
    )
    assert len(mock.requests) == 12 and mock.most_in_flight <= 3


def test_a_slow_job_can_be_joined_cancelled_and_resumed(open_ws, mock, known):
    ws, mock.delay = open_ws(wait=0, concurrency=1), 0.1
    d = known(ws, two_camps(20, 3))
    started = ws.elicit_preferences(d)
    assert started["status"] == "running" and ws.elicit_preferences(d)["job_id"] == started["job_id"]
    patient = open_ws()
    while not mock.requests:
        time.sleep(0.01)
    assert patient.manage_job(started["job_id"], "cancel")["status"] == "cancelled" and len(mock.requests) < 20
    assert patient.manage_job(started["job_id"], "resume")["answered"] == len(mock.requests) == 20


def test_resuming_a_failed_job_asks_again_only_what_failed(open_ws, mock):
    mock.fault = lambda task, data: task == "rank" and says("{", finish="length")
    with pytest.raises(VetocoreError, match=r"cut off.*j1 of d1"):
        open_ws().find_common_ground("T", panel=3, count=5)
    mock.first()
    mock.requests.clear()
    assert open_ws(max_output_tokens=4_000).manage_job("j1", "resume")["winner"] and mock.tasks() == ["rank"] * 3


def test_draws_past_the_budget_are_not_begun(mws, mock, known):
    d, asked = known(mws, [[0, 1]]), {"epsilon": 0.1, "delta": 0.05, "draw": "persona"}
    assert mws.start_run(d, **asked, estimate_only=True)["estimate"]["calls"] == 735
    with pytest.raises(VetocoreError, match="nothing was sent"):
        mws.start_run(d, **asked, max_calls=60)
    assert not mock.requests
