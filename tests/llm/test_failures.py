"""An endpoint that fails, stalls or asks for a pause."""

import pytest
from mock_model import fails
from support import two_camps

from vetocore import VetocoreError

KEY = "sk-test-0123456789abcdef"


@pytest.mark.parametrize(
    ("response", "message", "tries"),
    [
        (fails(401, f"Incorrect API key provided: {KEY}", "invalid_api_key"), "rejected the API key", 1),
        (fails(404, "The model `mock` does not exist", "model_not_found"), "does not know the model 'mock'", 1),
        (fails(429, "Check your plan", "insufficient_quota"), "quota is exhausted", 1),
        (fails(400, "Too long", "context_length_exceeded"), "overflows the model's context", 1),
        (fails(400, f"Odd request from {KEY}"), "Odd request from \\[key\\]", 1),
        (fails(429, "Slow down", retry_after=9999), "wait of 9999 s", 1),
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
