"""An endpoint that fails, stalls or asks for a pause."""

import threading
import time
from itertools import pairwise

import pytest
from mock_model import fails, says
from mock_providers import gemini_quota, one_at_a_time
from support import two_camps

from vetocore import VetocoreError

KEY = "sk-test-0123456789abcdef"


@pytest.mark.parametrize(
    ("response", "message", "tries"),
    [
        (fails(401, f"Incorrect API key provided: {KEY}", "invalid_api_key"), "rejected the API key", 1),
        (fails(404, "The model `mock` does not exist", "model_not_found"), "does not know the model 'mock'", 1),
        (fails(429, "Check your plan", "insufficient_quota"), "quota is exhausted", 1),
        (fails(400, "Too long", "context_length_exceeded"), "overflows the model's context.*--ctx-size", 2),
        (fails(400, f"Odd request from {KEY}"), "Odd request from \\[key\\]", 1),
        (fails(429, "Slow down", retry_after=9999), "wait of 9999 s", 1),
        (gemini_quota("Day", 58), "used up for the day", 1),
        (fails(402, "Insufficient credits"), "quota is exhausted", 1),
        (fails(403, "Not in your region"), r"denied access.*Not in your region\. Check", 1),
        ((400, [{"error": {"code": 400, "message": "API key not valid."}}], {}), "rejected the API key", 1),
        ((200, {"error": {"code": 401, "message": "User not found."}}, {}), "rejected the API key", 1),
        ((200, {"error": "Unexpected endpoint or method."}, {}), "usually ends in /v1", 1),
        (says("", finish="error"), "keeps failing", 6),
        (fails(503, "Down"), "keeps failing", 6),
        ((200, b"<html>", {}), "not a chat completion", 1),
    ],
)
def test_each_failure_has_its_own_message_and_can_be_resumed(open_ws, mock, known, caplog, response, message, tries):
    ws = open_ws(api_key=KEY)
    d = known(ws, two_camps(1, 3))
    mock.fault = lambda task, data: response
    with pytest.raises(VetocoreError, match=message) as error:
        ws.elicit_preferences(d)
    assert mock.keys == [f"Bearer {KEY}"] * tries
    mock.first()
    assert ws.manage_job("j1", "resume")["answered"] == 1
    stored = b"".join(path.read_bytes() for path in ws.db.path.parent.glob("model.db*") if path.is_file())
    assert KEY.encode() not in stored and KEY not in f"{error.value}{caplog.text}{ws.model}"


def test_retry_after_is_honoured(mws, mock, known):
    d = known(mws, two_camps(1, 3))
    mock.first(fails(429, "Slow down", retry_after=0.4))
    assert mws.elicit_preferences(d)["answered"] == 1 and mock.times[1] - mock.times[0] >= 0.4


def test_a_timeout_is_bounded(open_ws, mock, known):
    ws, mock.delay = open_ws(timeout=0.3), 2
    with pytest.raises(VetocoreError, match="timed out"):
        ws.elicit_preferences(known(ws, two_camps(1, 3)))


@pytest.mark.parametrize(
    ("response", "wait"),
    [
        ((200, {"error": {"code": 502, "message": "Provider disconnected"}}, {}), 0),
        (says('{"ranking": [', finish="error"), 0),
        ((200, {"choices": [{"finish_reason": "error", "error": {"code": 429, "message": "Slow"}}]}, {}), 0),
        (fails(402, "In-flight budget exhausted", retry_after=0.2), 0.2),
        (fails(429, "Rate limit reached on requests per day (RPD). Please try again in 200ms."), 0.2),
        (gemini_quota("Minute", 0.25), 0.25),
    ],
)
def test_a_temporary_failure_is_waited_out_wherever_it_is_reported(open_ws, mock, known, response, wait):
    ws = open_ws(attempts=1)
    mock.first(response)
    result = ws.elicit_preferences(known(ws, two_camps(1, 3)))
    assert result["answered"] == result["cost"]["calls"] == 1 and mock.times[1] - mock.times[0] >= wait


def test_a_server_that_takes_one_call_at_a_time_finishes(open_ws, mock, known):
    ws, mock.delay, mock.serve = open_ws(timeout=2), 0.2, one_at_a_time()
    assert ws.elicit_preferences(known(ws, two_camps(20, 3)))["answered"] == len(mock.requests) == 20


def test_concurrency_falls_when_calls_slow_each_other_past_the_timeout(open_ws, mock, known):
    ws = open_ws(timeout=1)

    def shared(request, respond):
        response = respond(request)
        if 1 < len(mock.requests) <= 9:
            time.sleep(2)
        return response

    mock.serve, mock.delay = shared, 0.3
    assert ws.elicit_preferences(known(ws, two_camps(9, 3)))["answered"] == 9
    assert min(later - earlier for earlier, later in pairwise(mock.times[9:])) >= 0.3


def test_a_limit_on_calls_at_once_is_found(mws, mock, known):
    room, mock.delay = threading.Semaphore(1), 0.05

    def serve(request, respond):
        if not room.acquire(blocking=False):
            return fails(429, "Too many concurrent requests")
        try:
            return respond(request)
        finally:
            room.release()

    mock.serve = serve
    assert mws.elicit_preferences(known(mws, two_camps(20, 3)))["answered"] == 20


@pytest.mark.parametrize("method", ["persona", "blind"])
def test_a_model_that_cannot_write_is_not_told_to_rank_less(mws, mock, method):
    mock.fault = lambda task, data: says("Sure!")
    with pytest.raises(VetocoreError, match=r"Try a stronger model\. "):
        mws.sample_statements(mws.create_deliberation("A topic")["deliberation_id"], count=1, method=method)
