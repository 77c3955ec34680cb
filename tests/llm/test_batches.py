"""What the Batch API refuses."""

import pytest
from mock_model import fails
from mock_providers import Refusing, deepseek, o200k, text_of

from vetocore import VetocoreError

EXPERIMENT = {"topics": ["T"], "voters": 6, "statements": 6, "subsamples": 1, "rules": ["borda"], "batch": True}


def capped(cap, message):
    def refuse(requests):
        if sum(o200k(text_of(request)) for request in requests) > cap:
            return {"code": "token_limit_exceeded", "message": message}
        return None

    return refuse


@pytest.fixture(autouse=True)
def own_words(mock, monkeypatch):
    mock.write = lambda data, n: f"For {data['voter']['persona'][:60]}"
    monkeypatch.setattr("vetocore.llm.batch.GATHER_SECONDS", 0.02)


@pytest.mark.parametrize(
    ("message", "most_refused"),
    [("Enqueued token limit reached for mock. Limit: 1,500 enqueued tokens.", 1), ("Too many.", 3)],
)
def test_batches_are_split_under_the_cap(mws, mock, message, most_refused):
    mock.refuse_batch = capped(1_500, message)
    study = mws.run_experiment(EXPERIMENT)
    assert 1 <= sum(batch["status"] == "failed" for batch in mock.batches.values()) <= most_refused
    assert study.cost["calls"] == len(mock.requests) == 12
    assert study.evaluation == mws.run_experiment(EXPERIMENT | {"batch": False}).evaluation


def test_a_queue_with_no_room_at_all_stops_the_job(mws, mock):
    mock.refuse_batch = capped(0, "Limit: 2,000,000 enqueued tokens.")
    with pytest.raises(VetocoreError, match="queue for batches is full"):
        mws.run_experiment(EXPERIMENT)
    mock.refuse_batch = lambda requests: None
    assert mws.run_experiment(EXPERIMENT).cost["calls"] == 12


def test_each_line_fails_as_a_single_call_would(mws, mock):
    mock.serve = Refusing(deepseek)
    mock.first(fails(500, "Oops"), fails(400, "Filtered", "content_filter"))
    study = mws.run_experiment(EXPERIMENT)
    assert [profile.statement_count for profile in study.profiles.values()] == [5]


def test_a_cap_below_one_call_is_not_blamed_on_other_batches(mws, mock):
    mock.refuse_batch = capped(100, "Limit: 100 enqueued tokens.")
    with pytest.raises(VetocoreError, match=r"cap of 100 for batches.*batch = false"):
        mws.run_experiment(EXPERIMENT)
