"""What a command says when its job stops."""

import shlex

import pytest
from mock_model import fails
from support import run

ASK = ("ask", "A topic", "--statement", "One", "--statement", "Two", "--panel", 2)


@pytest.fixture(autouse=True)
def configured(mock, monkeypatch):
    for name, value in mock.env.items():
        monkeypatch.setenv(name, value)
    mock.place = lambda voter, text: len(text)


def follow(advice):
    return run(*shlex.split(advice.rpartition(" vetocore ")[2]))


def test_a_failed_job_names_a_command_that_resumes_it(mock, tmp_path):
    mock.first(fails(402, "Insufficient credits"))
    advice = run(*ASK, "--db", tmp_path / "my own.db", code=1)
    assert "quota is exhausted" in advice and "manage_job" not in advice
    assert "A statement was chosen" in follow(advice)


def test_a_job_at_its_budget_names_a_command_that_resumes_it(tmp_path):
    advice = run(*ASK, "--max-calls", 1, "--db", tmp_path / "my own.db", code=1)
    assert "budget of 1 call." in advice
    assert "A statement was chosen" in follow(advice)


def test_one_call_is_singular():
    assert "About 1 call and" in run(*ASK, "--panel", 1, "--estimate")
